"""A dispersal distance. It changes no reserve, and only adds the connectivity indices to each result."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Mask, pieces_of, sums_by
from ..geometry.patch_distances import between_edges
from ..geometry.shapes import Shapes
from ..metrics.indices import MAX_PATCHES, Connectivity, PatchGraph
from ..model.graph import Graph
from ..model.inputs import Inputs
from ..model.problem import Constraint, Problem
from ..option_groups import COMPARE, CONSTRAINED, CORRIDORS
from ..options import Number


@dataclass(frozen=True, eq=False)
class Dispersal(Constraint):
    distance: float
    shapes: Shapes
    _known: dict[bytes, Connectivity | None] = field(default_factory=dict)

    options = (
        Number(
            "DISPERSAL",
            "Dispersal distance (metres)",
            "The gap that an animal crosses half of the time. With it, the result gives the connectivity indices ECA, "
            "PC, IIC and ProtConn, before and after the plan. It does not change the reserve.",
            questions=CONSTRAINED | COMPARE | CORRIDORS,
            also_neutral=0,
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> Dispersal | None:
        return cls(inputs["DISPERSAL"], inputs.shapes) if inputs["DISPERSAL"] else None

    def in_set_cover(self, problem: Problem) -> Dispersal:
        return self

    def of(self, land: Mask, graph: Graph) -> Connectivity | None:
        """The indices of some land, within the whole layer. A patch is units that touch. None if there are too many."""
        if (key := np.packbits(land).tobytes()) not in self._known:
            self._known[key] = self._measured(land & ~self.shapes.empty, graph)
        return self._known[key]

    def _measured(self, land: Mask, graph: Graph) -> Connectivity | None:
        shapes, borders = self.shapes, graph.edges if graph.gaps is None else graph.edges[np.isnan(graph.gaps)]
        count, patch = pieces_of(land, borders)
        if not 0 < count <= MAX_PATCHES:
            return None if count else Connectivity(0.0, 0.0, 0.0, 0.0)
        # Only a unit that does not lie within its patch can be the nearest to another.
        is_outer = land if graph.outline is None else graph.outline.on_the_border(land)
        parts = np.flatnonzero((is_outer | ~np.isin(patch, patch[is_outer]))[shapes.part_unit] & land[shapes.part_unit])
        distances = between_edges(shapes.take(parts), patch[shapes.part_unit[parts]], self.distance, lambda: None)
        areas = sums_by(patch[land], shapes.unit_areas[land], count)
        return PatchGraph(areas, distances, self.distance).indices(float(shapes.unit_areas.sum()))
