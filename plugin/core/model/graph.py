"""Which units are neighbours, and how long their borders are."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Indices, Mask, Values, sums_by
from ..tolerances import NEGLIGIBLE
from .terrain import Terrain


@dataclass
class Outline:
    """The lengths of the units' borders, from which the outer border of any selection follows."""

    perimeters: Values  # of each unit
    pairs: Indices  # units with a common border
    lengths: Values
    unit: str = "m"

    def __post_init__(self) -> None:
        # Overlapping units can share more border than they have; no outline may come out negative.
        shared = sums_by(self.pairs.ravel(), np.repeat(self.lengths, 2), len(self.perimeters))
        self.perimeters = np.maximum(self.perimeters, shared)

    def exposed(self) -> Values:
        """The part of each unit's border that it shares with no other."""
        return self.perimeters - sums_by(self.pairs.ravel(), np.repeat(self.lengths, 2), len(self.perimeters))

    def on_the_border(self, selected: Mask) -> Mask:
        """The selected units that selected ones do not surround."""
        return selected & (self._inner(selected) < self.perimeters * (1 - NEGLIGIBLE))

    def shortening(self, selected: Mask) -> Mask:
        """The selected units without any one of which the outer border would be longer."""
        return selected & (2 * self._inner(selected) > self.perimeters * (1 + NEGLIGIBLE))

    def _inner(self, selected: Mask) -> Values:
        """The border that each selected unit shares with others."""
        return sums_by(self.pairs.ravel(), np.repeat(self.lengths * selected[self.pairs].all(axis=1), 2), len(selected))

    def length(self, selected: Mask) -> float:
        inner = self.lengths[selected[self.pairs[:, 0]] & selected[self.pairs[:, 1]]]
        return max(float(self.perimeters[selected].sum() - 2 * inner.sum()), 0.0)


@dataclass(eq=False)
class Graph:
    """The neighbours of the units. Each array of edge data has an entry for each row of `edges`."""

    edges: Indices  # pairs of neighbouring units, each once
    gaps: Values | None = None  # the length of an edge that is a crossing or a drawn link; NaN for a border
    outline: Outline | None = None
    species_edges: dict[str, Indices] = field(default_factory=dict)  # of species with their own crossing distance
    terrain: Terrain | None = None  # where there are existing or locked-in units to move between

    def edges_for(self, species: str) -> Indices:
        """The pairs of units that a species can move between."""
        return self.species_edges.get(species, self.edges)
