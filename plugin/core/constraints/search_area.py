"""A search area: only some of the units may be used."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Mask
from ..model.inputs import Inputs
from ..model.problem import LimitsLand, Problem
from ..model.units import Units
from ..option_groups import READS_UNITS
from ..options import Layer
from ..words import tr


@dataclass(frozen=True, eq=False)
class SearchArea(LimitsLand):
    """Limits the reserve to some units. Existing reserves may be used wherever they lie."""

    inside: Mask

    options = (
        Layer(
            "SEARCH_AREA",
            "Search area",
            "Only units that overlap these polygons may be selected. Targets still come from the whole layer.",
            questions=READS_UNITS,
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> SearchArea | None:
        return cls(inputs.overlaps("SEARCH_AREA").overlapped()) if inputs.given("SEARCH_AREA") else None

    def usable(self, units: Units) -> Mask:
        return self.inside | units.existing

    def in_set_cover(self, problem: Problem) -> SearchArea:
        return self

    def describe(self, inputs: Inputs) -> str:
        return tr("Only land in a search area may be used.")
