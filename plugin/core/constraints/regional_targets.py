"""Targets by region: each species' target holds in each region, within one connected plan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Matrix, mask_of, matrix, row_of_entries
from ..model.inputs import Inputs
from ..model.problem import Constraint, Problem
from ..option_groups import COMPARE, CONSTRAINED
from ..options import Field
from ..words import named_units, tr


@dataclass(frozen=True, eq=False)
class RegionalTargets(Constraint):
    """It needs no handler: the problem's targets have a row for each species in each region that holds it."""

    regions: dict[str, Indices]
    field: str = ""

    options = (
        Field(
            "TARGETS_BY",
            "Targets by region (a field)",
            "Units with the same value form a region. Each species' target then holds in every region where it "
            "occurs, and is worked out from what that region holds. It is still one connected plan.",
            questions=CONSTRAINED | COMPARE,
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> RegionalTargets | None:
        if not inputs.given("TARGETS_BY"):
            return None
        return cls(inputs.groups("TARGETS_BY"), field if isinstance(field := inputs["TARGETS_BY"], str) else "region")

    def split(self, amounts: Matrix) -> tuple[Matrix, Indices, Indices]:
        """A row of amounts for each species in each region that holds it; with each row's species and region."""
        region = np.full(amounts.shape[1], -1)
        for number, units in enumerate(self.regions.values()):
            region[units] = number
        inside, count = region[amounts.indices] >= 0, np.int64(len(self.regions))
        keys, row = np.unique((row_of_entries(amounts) * count + region[amounts.indices])[inside], return_inverse=True)
        split = matrix(amounts.data[inside], row, amounts.indices[inside], (len(keys), amounts.shape[1]))
        return split, keys // count, keys % count

    def in_set_cover(self, problem: Problem) -> RegionalTargets:
        return self

    def describe(self, inputs: Inputs) -> str:
        return tr("The targets hold in each of {count:,} {count:region|regions}.", count=len(self.regions))

    def log_notes(self, problem: Problem, inputs: Inputs) -> None:
        inputs.run.log(
            "{regions:,} {regions:region has|regions have} {count:,} {count:target|targets} in all.",
            regions=len(self.regions),
            count=int((problem.targets.required > 0).sum()),
        )
        outside = ~mask_of(np.concatenate(list(self.regions.values())), problem.size) & ~inputs.shapes.empty
        if outside.any():
            inputs.run.warn(
                "In no region of {option}, so that what they hold counts toward no target: {units}.",
                option=inputs.title("TARGETS_BY"),
                units=named_units(problem.units.names(outside)),
            )
