"""Connectivity cuts by maximum flow: which demands to test, and which cuts to make of those that are not met."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array, row_sums
from ..formulation.tree import AddsCuts, TreeModel
from ..model.network import Network
from ..solvers import Rows
from .cuts import Cuts
from .demands import Demands
from .distance_cuts import ascent_cuts
from .min_cuts import short_cuts
from .separator import FINE, Round, Separator, is_large_and_plain, is_spread_out

MOST_UNITS_NEEDED, MOST_HOLDERS = 12, 400  # a target spread wider is tested only at the root
NEARLY_BINDING, MOST_WIDE_HOLDERS = 1.1, 40_000  # and only if it is met so narrowly; in one round
MOST_REST, MOST_SUCCESSES_IN_A_ROW = 4, 8
# Unmet nodes to find in a round: sure ones; others, after other cuts or alone. And one more for so many nodes.
SURE_NODES, FEW_NODES, MANY_NODES, NODES_FOR_ONE_MORE = 10, 3, 20, 300
MOST_UNMET_IN_TREE = 20  # targets in a round below the root, where many quick rounds do better than a few full ones
SURE, WAITING_BONUS = 1 / 4, 0.1  # of the tolerance; of a target, for each round that it was passed over


class ConnectivitySeparator(Separator):
    is_divisible = True

    def __init__(self, tree: TreeModel, rng: np.random.Generator, wide: bool) -> None:
        super().__init__(tree, rng, wide)
        self.search, self.spread_out = MinCutSearch(Cuts(tree), rng), is_spread_out(tree.network, wide)

    @staticmethod
    def supports(network: Network, wide: bool) -> bool:
        return True

    def separate(self, ask: Round, pulse: Callable[[], None]) -> list[Rows]:
        reduced_costs = ask.reduced_costs if ask.is_at_root and self.spread_out else None
        multipliers = ask.multipliers if self.wide and ask.is_last_part else None
        return [
            self.search.separate(
                ask.point, ask.tolerance, pulse, ask.layers, reduced_costs, multipliers, ask.part, ask.parts
            )
        ]


class MinCutSearch:
    """Also serves the solver's callback, the barrier cuts and the trees of single species."""

    def __init__(self, cuts: Cuts, rng: np.random.Generator) -> None:
        self.cuts, self.network, self.rng = cuts, cuts.tree.network, rng
        shares = self.network.shares
        holders = np.diff(shares.indptr)
        self.narrow = (holders <= MOST_UNITS_NEEDED * row_sums(shares)) & (holders <= MOST_HOLDERS)
        # Most targets are connected round after round, so each success earns a longer rest.
        self.successes, self.rest, self.waited = np.zeros((3, len(holders)), int)
        self.inner = [MinCutSearch(Cuts(tree), rng) for tree in cuts.tree.inner_trees]

    def separate(
        self,
        point: Array,
        tolerance: float,
        pulse: Callable[[], None],
        layers: int = 1,
        reduced_costs: Array | None = None,
        multipliers: Array | None = None,
        part: int = 0,
        parts: int = 1,
    ) -> Rows:
        """With reduced costs it adds dual ascent and wide targets; with the targets' multipliers, cuts for patches.

        Of several parts, each takes some of the targets, and the first takes the nodes and the handlers' own cuts.
        """
        network, more = self.network, self.network.size // NODES_FOR_ONE_MORE
        demands, sure = Demands(self.cuts, point, tolerance, pulse), 1 - SURE * tolerance
        if part:
            demands.make_sources(np.flatnonzero(demands.x > sure).tolist())
        else:
            demands.test_forced(self.rng)
            if self.narrow.any():  # sure nodes become sources, which keeps the targets' flows short
                demands.test_nodes(sure, most_unmet=SURE_NODES + more)
        ours = np.arange(len(self.narrow)) % parts == part
        self._test_targets(demands, ours, tolerance <= FINE, np.inf if layers > 1 else MOST_UNMET_IN_TREE)
        if reduced_costs is not None and is_large_and_plain(network):
            self._test_wide_targets(demands, ours)
        if not part:
            demands.test_nodes(2 * tolerance, most_unmet=(FEW_NODES if demands.unmet else MANY_NODES) + more)
        groups = [demands]
        if multipliers is not None:
            groups.append(Demands(self.cuts, point, tolerance, pulse))
            groups[1].test_patches(network.node_shares @ multipliers - network.cost)
        blocks = [short_cuts(group, point, layers, tolerance) for group in groups]
        if reduced_costs is not None:
            blocks += [ascent_cuts(group, point, reduced_costs) for group in groups]
        if not part:
            blocks += [rows for one in network.handlers_with(AddsCuts) for rows in one.cuts(self.cuts.tree, point)]
        blocks += [inner.separate(point, tolerance, pulse, layers, reduced_costs) for inner in self.inner[part::parts]]
        return Rows.stack(blocks, len(point))

    def _test_targets(self, demands: Demands, ours: Array, thorough: bool, most: float) -> None:
        """Those with the least to spare come first, and a long run of successes ends the round."""
        self.rest[self.rest > 0] -= 1
        due = np.flatnonzero(self.narrow & ours & ((self.rest == 0) | thorough))
        cover = self.network.shares @ demands.x + demands.missed
        run = 0
        for target in due[np.argsort(cover[due] - WAITING_BONUS * self.waited[due], kind="stable")].tolist():
            if (run >= MOST_SUCCESSES_IN_A_ROW or len(demands.unmet) >= most) and not thorough:
                self.waited[target] += 1
                continue
            unmet = demands.test_target(target)
            run, self.successes[target] = (0, 0) if unmet else (run + 1, self.successes[target] + 1)
            self.rest[target], self.waited[target] = min(self.successes[target], MOST_REST), 0

    def _test_wide_targets(self, demands: Demands, ours: Array) -> None:
        """Those with few holders are the likelier to come first."""
        shares = self.network.shares
        due = np.flatnonzero(~self.narrow & ours & (shares @ demands.x + demands.missed < NEARLY_BINDING))
        holders = np.diff(shares.indptr)[due]
        order = np.argsort(holders * self.rng.random(len(due)), kind="stable")
        for target in due[order[np.cumsum(holders[order]) <= MOST_WIDE_HOLDERS]].tolist():
            demands.test_wide_target(target)
