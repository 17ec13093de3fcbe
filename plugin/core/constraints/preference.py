"""A preference for or against some land: a factor on each unit's cost, which only steers the choice."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..arrays import Values
from ..errors import InputError
from ..model.inputs import Inputs
from ..model.problem import Problem, WeighsCost
from ..option_groups import COMPARE, CONSTRAINED
from ..options import Formula
from ..words import named_units, rounded, tr


@dataclass(eq=False)
class Preference(WeighsCost):
    factors: Values = field()

    options = (
        Formula(
            "PREFERENCE",
            "Preference (a factor on the cost)",
            "Steers the choice: 0.5 makes a unit count as half as costly, and 2 as twice. An empty value is 1. "
            "The cost of the land is still reported as it is, and a budget is still spent at true prices.",
            questions=CONSTRAINED | COMPARE,
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> Preference | None:
        if not inputs.given("PREFERENCE"):
            return None
        factors = inputs.numbers("PREFERENCE", empty=1.0)
        factors[inputs.shapes.empty] = 1
        return cls(factors)

    def log_notes(self, problem: Problem, inputs: Inputs) -> None:
        if (self.factors == 0).any():
            raise InputError(
                "{option} is 0 for {units}. Give a factor above 0, such as 0.1; or lock those units in.",
                option=inputs.title("PREFERENCE"),
                units=named_units(problem.units.names(self.factors == 0)),
            )
        low, high = rounded(float(self.factors.min())), rounded(float(self.factors.max()))
        inputs.run.log("The preference multiplies costs by factors from {low} to {high}.", low=low, high=high)

    def in_set_cover(self, problem: Problem) -> Preference:
        return self

    def describe(self, inputs: Inputs) -> str:
        return tr("Some land is preferred to other land of the same cost.")
