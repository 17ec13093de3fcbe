"""The handler of a buffer: the land that a core takes, in the model and in the search.

The selection is the core, so the constraints on pieces and size need know nothing of this one. With c for the core and
x for the land, and F(u) for the footprint of u, which is u and its buffer:

    x[v] >= c[u]  for v in F(u)          x[v] <= the sum of c[u] over those u
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..arrays import (
    Indices,
    Mask,
    Matrix,
    Values,
    entries_of,
    mask_of,
    matrix,
    row_lists,
    row_of_entries,
    row_sums,
    smallest_entries,
    sums_by,
    with_data,
)
from ..formulation.selection import AddsTerms, SelectionModel
from ..formulation.tree import AddsCuts, AddsLazyRows, PricesBarriers, Tree
from ..model.handler import Renumbering, Selection, TakesLand
from ..model.land import Land
from ..model.network import Network
from ..model.reduction import ON_IDLE, USUAL, Reduction
from ..paths import Paths, shortest_paths
from ..presolve.reductions import Presolves
from ..search.grow import Grower, Repairs
from ..search.prune import GuardsRemoval
from ..solvers import Linear, Rows
from ..tolerances import TINY
from .fractional_cover import cheap_cover

MIN_STEP = 1e-3  # of a usual one, for a node that takes no new land
CREEP = 0.02  # on each unit's price, which keeps a barrier crossing short
CROWD = 2  # a unit with this many times its own value in core around it gives no cut
MAX_ENTRIES = 300_000  # in the cuts of one round, roughly
MIN_VIOLATION = 0.02  # that is worth a cut


@dataclass(eq=False)
class BufferLand(AddsTerms, PricesBarriers, TakesLand, Presolves, AddsLazyRows, AddsCuts, Repairs, GuardsRemoval):
    """The handler of a buffer. As a penalty, it is the cost of the land outside the core."""

    footprint: Matrix  # nodes by units
    own: Matrix  # the same, without the buffers
    prices: Values  # of the units
    locked: Mask  # units that must be core or buffer
    shares: Matrix  # targets by units; None where they count in the core alone
    # A node that holds nothing may bring land that does. The network's amounts only overstate those of that land.
    reductions = USUAL - ON_IDLE - {Reduction.TRIM_TARGETS}
    holds_on_whole_islands = True

    @cached_property
    def providers(self) -> Matrix:
        """For each unit, the nodes that take it."""
        return self.footprint.T.tocsr()

    @cached_property
    def _owners(self) -> Matrix:
        return self.own.T.tocsr()

    def taken(self, chosen: Mask) -> Mask:
        return self.providers @ chosen.astype(float) > 0

    def holds(self, selection: Selection) -> bool:
        return bool(self.taken(selection.chosen)[self.locked].all())

    def cost(self, chosen: Mask) -> float:
        return float(self.prices[self.taken(chosen) & (self._owners @ chosen.astype(float) == 0)].sum())

    def coefficients(self) -> Values:
        return self.prices

    def estimates(self) -> Values:
        """About what each node's buffer adds to the cost: a step along a corridor takes one row of the footprint."""
        return self.footprint @ self.prices / np.sqrt(np.maximum(row_sums(self.footprint), 1)) - self.own @ self.prices

    def remap(self, to: Renumbering) -> BufferLand:
        return replace(self, footprint=to.joined(self.footprint), own=to.joined(self.own))

    def land(self, graph: Matrix, forced: Mask) -> Land:
        return Spread(graph, self.prices, self.shares, self.locked, self, forced)

    def presolve(self, network: Network) -> Network | None:
        """Force each node that is the only one able to take some locked-in unit."""
        providers = self.providers[self.locked]
        choices = np.diff(providers.indptr)
        forced = network.forced | mask_of(providers[choices == 1].indices, network.size)
        return replace(network, forced=network.with_partners(forced)) if choices.all() else None

    def terms(self, model: SelectionModel) -> Linear:
        core, sure = model.x, self.locked | self.taken(model.network.forced)
        land = model.land = model.model.binaries(len(sure), sure, sure | (self.prices <= model.max_spent))
        model.counted = core if self.shares is None else land
        model.derived.append((land, self.taken))
        model.model.require(land <= self.providers @ core)  # land needs a core unit near it
        model.model.require(land >= self._owners @ core)
        return self.prices @ land - (self.own @ self.prices) @ core

    def lazy_rows(self, tree: Tree) -> Iterator[Rows]:
        ring = self.footprint - self.own
        nodes, units = ring[~tree.network.forced].nonzero()
        yield tree.land[units] >= tree.x[np.flatnonzero(~tree.network.forced)[nodes]]  # the core takes all its buffer

    def crossing_estimates(self, tree: Tree, point: Values) -> Values:
        width = np.sqrt(np.maximum(row_sums(self.footprint), 1))
        return np.minimum(self.own @ point[tree.land.columns], 1) / width

    def crossing(self, tree: Tree, barriers: Matrix, point: Values) -> Linear:
        """A barrier crossing: land, with weights that sum to 1 or more over the footprint of each of its nodes."""
        copies, units = row_sums(self.own) == 0, len(self.prices)
        barrier, node = with_data(barriers, ~copies[barriers.indices]).nonzero()
        taken = self.footprint[node]
        keys, column = np.unique(
            barrier[row_of_entries(taken)].astype(np.int64) * units + taken.indices, return_inverse=True
        )
        needs = sp.csr_matrix((taken.data, column, taken.indptr), (len(node), len(keys)))
        weights = cheap_cover(needs, point[tree.land.columns][keys % units] + CREEP) if len(node) else 0
        land = matrix(weights, keys // units, keys % units, (barriers.shape[0], units)) @ tree.land
        return land + with_data(barriers, copies[barriers.indices]) @ tree.x  # these take no land

    def cuts(self, tree: Tree, point: Values) -> Iterator[Rows]:
        """Cuts on the land. A unit needs one of the nodes that can take it, and so a whole footprint near it."""
        land = point[tree.land.columns]
        support = self.providers @ point[tree.x.columns]
        lonely = np.argsort(support - CROWD * land)[: MAX_ENTRIES * len(land) ** 2 // max(self.footprint.nnz, 1) ** 2]
        lonely = lonely[((support < CROWD * land) & (land > MIN_VIOLATION))[lonely]]
        rows = Rows.stack([self.crossing(tree, self.providers[lonely], point) >= tree.land[lonely]], len(point))
        yield rows.take(np.flatnonzero(rows.violations(point) > MIN_VIOLATION))

    def repair(self, grower: Grower) -> bool:
        """Give each locked-in unit the node that takes the least other land with it."""
        taken = self.taken(grower.chosen)
        if (missing := self.locked & ~taken).any():
            paths = grower.paths((grower.room_for_pieces() > 0)[grower.network.segment])
            price = self.footprint @ (self.prices * ~(taken | self.locked)) + MIN_STEP * paths.distance
            nodes = smallest_entries(self.providers[missing], price)
            if (nodes < 0).any() or not np.isfinite(price[nodes]).all():
                return False
            grower.chosen[nodes] = True
        return True

    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        return not (self._has_locks and self.locked[self.freed(nodes[0], rest)].any())

    @cached_property
    def _has_locks(self) -> bool:
        return bool(self.locked.any())

    @cached_property
    def _lists(self) -> list[list[list[int]]]:
        return [row_lists(rows, rows.indices) for rows in (self.footprint, self.providers)]

    def freed(self, node: int, rest: Mask) -> Indices:
        """The units that this node takes, and none of the rest does."""
        (takes, takers), stays = self._lists, rest.data.__getitem__
        return np.array([unit for unit in takes[node] if not any(map(stays, takers[unit]))], int)


@dataclass(eq=False)
class Spread(Land):
    """The land under a buffer: its items are units, of which neighbouring nodes share some."""

    buffer: BufferLand
    forced: Mask

    @property
    def footprint(self) -> Matrix:
        return self.buffer.footprint

    @property
    def own(self) -> Matrix:
        return self.buffer.own

    @cached_property
    def _steps(self) -> Matrix:
        """For each arc, the units that its head takes and its tail does not; but for those that are sure."""
        footprint = self.buffer.footprint
        footprint = with_data(footprint, ~self.taken(self.forced)[footprint.indices])
        ahead = footprint[self.graph.indices]
        return (ahead - ahead.multiply(footprint[row_of_entries(self.graph)])).tocsr()

    @cached_property
    def _arc_keys(self) -> Indices:
        return row_of_entries(self.graph).astype(np.int64) * self.graph.shape[0] + self.graph.indices

    @cached_property
    def _usual_steps(self) -> Values:
        return self.buffer.estimates() + self.buffer.own @ self.cost + TINY

    def taken(self, chosen: Mask) -> Mask:
        return self.buffer.taken(chosen)

    def untaken(self, nodes: Indices, taken: Mask) -> Indices:
        units = self.footprint.indices[entries_of(self.footprint, nodes)]
        return np.fromiter(set(units[~taken[units]].tolist()), int)

    def each(self, values: Values) -> Values:
        return self.buffer.footprint @ values

    def alone(self, values: Any, nodes: Indices, chosen: Mask) -> Any:
        own = self.buffer.footprint[nodes]
        return with_data(own, (self.buffer.providers @ chosen.astype(float) == 1)[own.indices]) @ values

    def along(self, paths: Paths, values: Values) -> Values:
        """For the path to each node, the sum over its units. A unit counts again if the path comes back to it."""
        size, added = self.graph.shape[0], self.each(values)
        led = np.flatnonzero(paths.before != np.arange(size))
        added[led] = (self._steps @ values)[
            np.searchsorted(self._arc_keys, paths.before[led].astype(np.int64) * size + led)
        ]
        return paths.sums(added)[0]

    def paths(self, chosen: Mask, weight: Values, starts: Indices, start_factor: Values) -> Paths:
        """The cheapest paths from the starts.

        A step costs the new land that it takes, with the discount that `weight` has against the usual step.
        """
        price, graph = self.cost * ~self.taken(chosen), self.graph
        lengths = (self._steps @ price / self._usual_steps[graph.indices] + MIN_STEP) * weight[graph.indices]
        first = (self.each(price) / self._usual_steps + MIN_STEP) * weight
        return shortest_paths(
            sp.csr_matrix((lengths, graph.indices, graph.indptr), graph.shape), starts, first[starts] * start_factor
        )

    def loss(self, node: int, rest: Mask) -> tuple[Indices, Values]:
        units, held = self.buffer.freed(node, rest), self.by_item
        entries = entries_of(held, units)
        shares = sums_by(held.indices[entries], held.data[entries], held.shape[1])
        return np.arange(len(shares)), shares

    def appeal(self, values: Values) -> Values:
        return (self.each(values) / np.maximum(row_sums(self.buffer.footprint), 1)) ** 2
