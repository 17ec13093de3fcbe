"""Which targets and nodes a relaxation leaves unconnected."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, grouping, pieces_of
from ...network import SLACK
from .flow import UNLIMITED, Flows
from .tree import TreeModel

MOST_GRANTS = 3
NEVER = 2**30


@dataclass
class Demand:
    """Something that the tree must reach, and the nodes that a relaxation cuts off with it.

    A target has `shares` and is always due. A node or a patch is due only as far as it is selected:
    by the mean of its x, under the weights in `due`.
    """

    shares: dict[int, float]
    due: dict[int, float]
    last_root: int  # a piece hangs from its earliest root, so later entries cannot feed these nodes
    starved: list[int]


class Demands:
    """Tests demands in turn. A set that holds an earlier node is that node's business, so flow may start there."""

    def __init__(self, tree: TreeModel, point: Array, tolerance: float, pulse: Callable[[], None]) -> None:
        self.tree, self.tolerance, self.pulse = tree, tolerance, pulse
        self.x = point[: tree.network.size]
        self.unmet: list[Demand] = []
        self.source_from = np.full(tree.network.size, NEVER)  # the first unmet demand whose flow could start there
        self._values = self.x.tolist()
        self._flows = Flows(tree, point[tree.y.columns], tolerance / 6)

    def _test(self, shares: dict[int, float], due: dict[int, float]) -> None:
        self.pulse()
        flows, x = self._flows, self._values
        last_root = min(max(map(flows.rank.__getitem__, due or shares)), len(self.tree.roots) - 1)
        drain = dict.fromkeys(due, UNLIMITED) if due else {v: b * x[v] for v, b in shares.items()}
        wanted = sum(weight * x[v] for v, weight in due.items()) if due else 1.0
        starved = flows.starved(drain, wanted - self.tolerance, last_root)
        if starved is not None:
            self.unmet.append(Demand(shares, due, last_root, starved))
        self._make_sources(list(due))

    def _make_sources(self, nodes: list[int]) -> None:
        self._flows.sources.update(nodes)
        self.source_from[nodes] = np.minimum(self.source_from[nodes], len(self.unmet))

    def test_forced(self, rng: np.random.Generator) -> None:
        forced = rng.permutation(np.flatnonzero(self.tree.network.forced))
        for node in forced[np.argsort(self.tree.rank[forced], kind="stable")].tolist():
            self._test({}, {node: 1.0})

    def test_target(self, target: int) -> bool:
        """Whether it is unmet."""
        shares, before = self.tree.network.shares, len(self.unmet)
        entries = slice(shares.indptr[target], shares.indptr[target + 1])
        for variant in _strengthened(shares.indices[entries], shares.data[entries], self.x):
            self._test(variant, {})
        return len(self.unmet) > before

    def test_nodes(self, least: float, most_unmet: int) -> None:
        """The nodes not yet tested that are selected at least this strongly, surest first."""
        network, x, limit = self.tree.network, self.x, len(self.unmet) + most_unmet
        loose = np.flatnonzero((x > least) & (network.useful | (not network.lean)) & (self.source_from == NEVER))
        for node in loose[np.lexsort((self.tree.rank[loose], -np.round(x[loose], 2)))].tolist():
            if len(self.unmet) >= limit:
                break
            self._test({}, {node: 1.0})

    def test_patches(self, profit: Array) -> None:
        """Land that pays its way comes in patches. One cut for a patch does the work of one for each of its nodes."""
        network = self.tree.network
        self._make_sources(np.flatnonzero(network.forced).tolist())
        count, patch = pieces_of((profit > 0) & ~network.forced, network.edges)
        members = grouping(patch, count).T.tocsr()
        worth = members @ profit
        selected = (members @ (profit * self.x)) / worth
        for number in np.lexsort((-worth, -np.round(selected, 1))):
            if selected[number] > 2 * self.tolerance:
                nodes = members.indices[members.indptr[number] : members.indptr[number + 1]]
                self._test({}, dict(zip(nodes.tolist(), (profit[nodes] / worth[number] * (1 - 1e-12)).tolist())))


def _strengthened(holders: Array, shares: Array, x: Array) -> Iterator[dict[int, float]]:
    """The target; then, with its likeliest holders granted, what the others must still supply."""
    variant = dict(zip(holders.tolist(), shares.tolist()))
    yield variant
    rest = 1.0
    for index in np.argsort(-x[holders], kind="stable")[:MOST_GRANTS].tolist():
        rest -= float(shares[index])
        if rest <= 1e-4 or len(variant) == 1:
            return
        granted = int(holders[index])
        variant = {v: b for v, b in variant.items() if v != granted}
        yield {v: min(b / (rest - SLACK), 1.0) for v, b in variant.items()}
