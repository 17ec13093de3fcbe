"""What it costs an animal to move between units. That has nothing to do with the price of land."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Indices, Values
from ..geometry.shapes import Ruler


@dataclass(eq=False)
class Terrain:
    centres: Values  # of the units
    resistance: Values
    ruler: Ruler

    def distances(self, steps: Indices) -> Values:
        return self.ruler.between(self.centres[steps[:, 0]], self.centres[steps[:, 1]])

    def lengths(self, steps: Indices) -> Values:
        """The distance of each step between two units, times the mean of their resistances."""
        return self.distances(steps) * self.resistance[steps].mean(axis=1)
