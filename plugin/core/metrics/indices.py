"""Connectivity indices of a set of patches.

PC and dPC are those of Saura and Pascual-Hortal (2007), IIC that of Pascual-Hortal and Saura (2006), and ECA and
ProtConn those of Saura et al. (2011, 2017).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ..arrays import Mask, Matrix, Values, matrix, with_data
from ..tolerances import TINY

MAX_PATCHES = 5000  # every two have a distance, and several such tables are held at once
STEPPING_STONES = 12  # of each patch's nearest, which are tried in place of a direct move


class Connectivity(NamedTuple):
    eca: float  # km²
    pc: float | None  # these three need the region's area
    iic: float | None
    protconn: float | None  # percent


@dataclass(eq=False)
class PatchGraph:
    """A direct move succeeds with probability 0.5 ** (distance / dispersal), so the best chain is the shortest."""

    areas: Values
    distances: Values  # between every two
    dispersal: float

    @cached_property
    def _moves(self) -> Matrix:
        """The moves that a best chain could use, even with any one patch lost.

        A move is needless if two different patches each give a shorter way: one of them is left, and its two moves are
        shorter, so the same holds for those.
        """
        distances, shorter = self.distances, np.zeros(self.distances.shape, np.int8)
        for stone in np.argsort(distances, axis=1, kind="stable")[:, : STEPPING_STONES + 1].T:
            shorter += distances[np.arange(len(stone)), stone][:, None] + distances[stone] < distances
        tails, heads = np.nonzero(np.maximum(shorter, shorter.T) < 2)
        return matrix(distances[tails, heads] + TINY, tails, heads, distances.shape)

    @cached_property
    def _chains(self) -> tuple[Values, Mask]:
        """The best probability between every two; and for each start, the patches that some chain from it crosses."""
        lengths, before = dijkstra(self._moves, return_predecessors=True)
        crossed, (starts, ends) = np.zeros(before.shape, bool), np.nonzero(before >= 0)
        crossed[starts, before[starts, ends]] = True
        np.fill_diagonal(crossed, False)
        return 0.5 ** (lengths / self.dispersal), crossed

    def indices(self, region: float | None) -> Connectivity:
        eca = float(np.sqrt(self.areas @ self._chains[0] @ self.areas))
        if not region:
            return Connectivity(eca, None, None, None)
        links = sp.csr_matrix(self.distances < self.dispersal)
        iic = float(self.areas @ (1 / (1 + dijkstra(links, unweighted=True))) @ self.areas) / region**2
        return Connectivity(eca, (eca / region) ** 2, iic, 100 * eca / region)

    def importance(self, heartbeat: Callable[[], None]) -> Values:
        """dPC: the percentage of PC that goes with each patch, by its own area and as a stepping stone."""
        (chances, crossed), areas, moves = self._chains, self.areas, self._moves
        lost = 2 * areas * (chances @ areas) - areas**2
        for patch in np.flatnonzero(crossed.any(axis=0)).tolist():
            heartbeat()
            starts, others = np.flatnonzero(crossed[:, patch]), areas * (np.arange(len(areas)) != patch)
            lengths = dijkstra(with_data(moves, moves.data * (moves.indices != patch)), indices=starts)
            lost[patch] += areas[starts] @ (chances[starts] - 0.5 ** (lengths / self.dispersal)) @ others
        return 100 * lost / (areas @ chances @ areas)
