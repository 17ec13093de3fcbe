"""Which targets and nodes a relaxation leaves unconnected."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Values, grouping, pieces_of
from ..model.reduction import Reduction
from .cuts import Cuts, Demand
from .flow import UNLIMITED, Flows

MAX_GRANTS = 3  # holders of a target that count as selected in one demand
GRANT_LEVELS = (0.95, 0.6)  # values above which a holder may count as selected
NEVER = 2**30  # later than any demand
MIN_FLOW = 1 / 6  # as a share of the tolerance; an arc with less is ignored


class Demands:
    """Tests demands in turn. A set that holds an earlier node is that node's business, so flow may start there."""

    def __init__(self, cuts: Cuts, point: Values, tolerance: float, heartbeat: Callable[[], None]) -> None:
        tree = cuts.tree
        self.cuts, self.tree, self.tolerance, self.heartbeat = cuts, tree, tolerance, heartbeat
        self.x, self.y = point[tree.x.columns], point[tree.y.columns]
        self.unmet: list[Demand] = []
        self.wanted: list[float] = []  # for each of those, the flow that it needs
        self.starved: list[list[int]] = []  # and the nodes that the relaxation cuts off with it
        self.source_from = np.full(tree.network.size, NEVER)  # the first unmet demand whose flow could start there
        self._values, self.missed = self.x.tolist(), tree.missed.at(point)
        self._flows = Flows(tree, self.y, tolerance * MIN_FLOW)

    def _test(self, demand: Demand) -> None:
        self.heartbeat()
        held = {v: weight * self._values[v] for v, weight in demand.weights.items()}
        is_target = demand.target >= 0
        drain = held if is_target else dict.fromkeys(held, UNLIMITED)
        rest = demand.rest if self.tree.network.coverage.counts_progress else 1.0
        wanted = 1 - float(self.missed[demand.target]) / rest if is_target else sum(held.values())
        starved = (
            self._flows.starved(drain, wanted - self.tolerance, demand.last_root) if wanted > self.tolerance else None
        )
        if starved is not None:
            self.unmet.append(demand)
            self.wanted.append(wanted)
            self.starved.append(starved)
        if not is_target:
            self.make_sources(list(held))

    def make_sources(self, nodes: list[int]) -> None:
        self._flows.sources.update(nodes)
        self.source_from[nodes] = np.minimum(self.source_from[nodes], len(self.unmet))

    def test_forced(self, rng: np.random.Generator) -> None:
        forced = rng.permutation(np.flatnonzero(self.tree.network.forced))
        for node in forced[np.argsort(self.tree.rank[forced], kind="stable")].tolist():
            self._test(self.cuts.of_nodes({node: 1.0}))

    def test_target(self, target: int) -> bool:
        """Whether a target is cut off: as it stands, or with its likeliest holders granted."""
        shares, before = self.tree.network.shares, len(self.unmet)
        holders = shares.indices[shares.indptr[target] : shares.indptr[target + 1]]
        likeliest = holders[np.argsort(-self.x[holders], kind="stable")[:MAX_GRANTS]]
        for demand in self.cuts.of_target(target, likeliest.tolist()):
            self._test(demand)
        return len(self.unmet) > before

    def test_proportional_target(self, target: int) -> None:
        """Test a proportional target, with all strongly selected nodes granted. The rest often lies far away."""
        for level in GRANT_LEVELS:
            for demand in self.cuts.of_rest(target, self.x > level):
                self._test(demand)

    def test_nodes(self, minimum: float, max_unmet: int) -> None:
        """Test the nodes that are selected at least this strongly and not yet tested, the surest first."""
        network, x, limit = self.tree.network, self.x, len(self.unmet) + max_unmet
        loose = np.flatnonzero((x > minimum) & ~network.idle(Reduction.DROP_LEAF) & (self.source_from == NEVER))
        for node in loose[np.lexsort((self.tree.rank[loose], -np.round(x[loose], 2)))].tolist():
            if len(self.unmet) >= limit:
                break
            self._test(self.cuts.of_nodes({node: 1.0}))

    def test_clusters(self, profit: Values) -> None:
        """Test each cluster of profitable nodes. One cut for a cluster does the work of one for each of its nodes."""
        network = self.tree.network
        self.make_sources(np.flatnonzero(network.forced).tolist())
        count, cluster = pieces_of((profit > 0) & ~network.forced, network.edges)
        members = grouping(cluster, count).T.tocsr()
        worth = members @ profit
        selected = (members @ (profit * self.x)) / worth
        for number in np.lexsort((-worth, -np.round(selected, 1))):
            if selected[number] > 2 * self.tolerance:
                nodes = members.indices[members.indptr[number] : members.indptr[number + 1]]
                self._test(self.cuts.of_nodes(dict(zip(nodes.tolist(), profit[nodes].tolist()))))
