"""Compactness for a stated price. It changes the question and not the valid reserves; see `questions/compact.py`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ..arrays import Mask
from ..errors import InputError
from ..model.inputs import Inputs
from ..model.problem import Constraint, Problem, Reason
from ..option_groups import COMPARE, CONSTRAINED
from ..options import Number
from ..words import figure, tr


@dataclass(frozen=True)
class Compactness(Constraint):
    percent: float

    options = (
        Number(
            "COMPACTNESS",
            "Compactness: extra cost (percent)",
            "With 10, you get the reserve with the shortest outer border that costs at most 10 % more than the "
            "cheapest. Under a budget or a maximum share of the land, that part of it is kept back for the shape.",
            0.0,
            CONSTRAINED | COMPARE,
            ("exact",),
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> Compactness | None:
        if not inputs["COMPACTNESS"]:
            return None
        for other in filter(inputs.__getitem__, ("BUFFER", "BOUNDARY_PENALTY")):
            raise InputError(
                "{one} and {other} cannot be used together. Both make a reserve compact: set one of them to 0.",
                one=inputs.title("COMPACTNESS"),
                other=inputs.title(other),
            )
        return cls(inputs["COMPACTNESS"])

    @property
    def factor(self) -> float:
        return 1 + self.percent / 100

    def reasons(self, problem: Problem, core: Mask) -> Iterator[Reason]:
        if problem.graph.outline is not None:
            yield Reason(problem.graph.outline.shortening(core), tr("It shortens the outer border."))

    def describe(self, inputs: Inputs) -> str:
        return tr("Up to {percent} % more may be spent on a compact shape.", percent=figure(self.percent))
