"""Solves a large network on a map of blocks, and then on ever finer maps, in a band round the last answer.

Only reserves come out of it: a bound on blocks, or on a band, says nothing about the whole network.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil, log, sqrt

import numpy as np

from ..arrays import Mask, row_sums
from ..constraints.linear import Cap, budget_of
from ..formulation.selection import AddsSelectionRows
from ..mip.cover_bound import MANY_UNITS, cover_bound
from ..model.handler import SetsRoots, TakesLand, TiesNodes
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..model.precision import Precision
from ..model.sums import LimitsSums
from ..paths import steps_from
from ..presolve.coarsening import coarsen
from ..presolve.reductions import presolve
from ..search.rerouting import reroute
from ..search.search import Search


@dataclass(frozen=True)
class LevelParameters:
    first_blocks: int = 700  # on the map that gives a first reserve
    first_broad_blocks: int = 6000  # the same for a reserve of broad land, whose corridors are then a block wide
    gap: float = 0.005  # at which the solve of one level ends
    ratio: int = 8  # the most by which the side of a block shrinks from one level to the next
    band: int = 2  # sides of a block, by which a corridor may move
    detours: tuple[float, ...] = (30, 15)  # typical nodes; see `reroute`, which is run once with each


PARAMETERS = LevelParameters()

Solve = Callable[[Search], None]


def side_for(network: Network, blocks: int) -> int:
    return max(round(sqrt(network.size / blocks)), 1)


def near(network: Network, nodes: Mask, steps: int) -> Mask:
    return steps_from(network.graph, nodes, steps) < np.inf


def is_mostly_corridors(network: Network) -> bool:
    """Whether one block of the first map can meet any target, so that a reserve is mostly the way between them."""
    minimums = network.limits.matrix[~network.limits.is_maximum]
    enough = max(side_for(network, PARAMETERS.first_blocks) ** 2, MANY_UNITS)
    return all((np.diff(rows.indptr) <= enough * row_sums(rows)).all() for rows in (network.shares, minimums))


class CoarseToFine:
    def __init__(self, search: Search) -> None:
        self.search, self.rng, self.has_corridors = search, search.rng, is_mostly_corridors(search.network)
        self.network = _as_plain_corridors(search.network) if self.has_corridors else search.network

    def first_reserve(self) -> None:
        """Find a reserve by way of blocks, with no solver, whatever the clock says. It may find none."""
        is_broad = not (self.has_corridors or self.network.coverage.may_miss)
        side = side_for(self.network, PARAMETERS.first_broad_blocks if is_broad else PARAMETERS.first_blocks)
        search = self._search_in(self._level(self.network.as_origin(), max(side, 2)))
        if search is not None and is_broad:
            search.run = search.run.unhurried()
            search.round_off(cover_bound(search).x)
        land = _finished(search, None)
        if land is not None and self.has_corridors:
            land = self._solved(self.network.as_origin().without(~land), None)
        self._offer(land)

    def descend(self, blocks: int, solve: Solve) -> None:
        """`solve` a map of about so many blocks, and follow its answer down. It is for a reserve of corridors."""
        side = side_for(self.network, blocks)
        land = self._solved(
            self._level(self.network.as_origin(), side), solve, self.search.latest() if side == 1 else None
        )
        levels = ceil(log(side) / log(PARAMETERS.ratio))
        sides = [round(side ** (level / levels)) for level in reversed(range(levels))]
        for above, below in zip([side, *sides], sides):
            land = None if land is None else self._corridors(land, above, below)
        self._offer(land)

    def _corridors(self, land: Mask, above: int, side: int) -> Mask | None:
        """Lay corridors through the land of the level above, and then move them within a band."""
        band = self.network.as_origin().without(~near(self.network, land, PARAMETERS.band * above))
        search = self._search_in(None if band is None else self._level(band, side))
        if search is None:
            return None
        level, inside = search.network, search.network.project(land)
        first = self._solved(level.as_origin().without(~inside), None)
        search.adopt(inside if first is None else first)
        for detour in PARAMETERS.detours:
            rerouted(search, detour)
        return None if search.incumbent.best is None else level.expand(search.incumbent.best)

    def _level(self, part: Network, side: int) -> Network:
        """The blocks of a part of the network. Their `expand` leads where that of the part does."""
        if side == 1:
            return part
        to_cross = self.has_corridors and not part.handlers_with(TakesLand)
        level = coarsen(part, side, self.rng, to_cross)
        if to_cross and level.coverage.may_miss:
            level = level.with_handler(budget_of(level), replace(budget_of(level), weights=level.cost))
        return replace(level, node_of=np.r_[level.node_of, -1][part.node_of])

    def _search_in(self, level: Network | None) -> Search | None:
        reduced = None if level is None else presolve(level, self.search.run.heartbeat)
        if reduced is None or not reduced.size:
            return None
        incumbent = Incumbent(reduced.value, Precision(), PARAMETERS.gap)
        incumbent.out_of = self.search.incumbent.out_of
        return type(self.search)(reduced, incumbent, self.search.run, self.rng)

    def _solved(self, level: Network | None, solve: Solve | None, start: Mask | None = None) -> Mask | None:
        """The best selection on a level, in the terms of what that was made of."""
        if (search := self._search_in(level)) is not None and start is not None:
            search.adopt(search.network.project(start))
        return _finished(search, solve)

    def _offer(self, land: Mask | None) -> None:
        if land is not None and self.network is self.search.network and self.network.value(land) < np.inf:
            self.search.accept(land)
        elif land is not None:
            self.search.adopt(land)


def _as_plain_corridors(network: Network) -> Network:
    """The network with no constraint on a corridor's shape, in which each node costs what it is likely to add.

    That solves many times faster, and the handlers then repair what it gives.
    """
    kinds = (TiesNodes, SetsRoots, AddsSelectionRows, *(() if network.handlers_with(TakesLand) else (Cap, LimitsSums)))
    kept = tuple(handler for handler in network.handlers if isinstance(handler, kinds))
    if network.coverage.may_miss or len(kept) == len(network.handlers):
        return network
    return replace(network, cost=network.weight, handlers=kept)


def _finished(search: Search | None, solve: Solve | None) -> Mask | None:
    if search is None:
        return None
    if search.incumbent.best is None:
        search.start()
    if solve is not None:
        solve(search)
    return None if search.incumbent.best is None else search.network.expand(search.incumbent.best)


def rerouted(search: Search, detour: float) -> None:
    """Try the best reserve with its corridors moved."""
    if (best := search.incumbent.best) is not None and best.any():
        allowed = detour * float(
            search.cost[best & ~search.network.forced].sum() / max((best & ~search.network.forced).sum(), 1)
        )
        search.adopt(reroute(search.network, best, search.cost, allowed, search.rng, search.run.check))
