"""Connectivity cuts by maximum flow: which demands to test, and which cuts to make of those that are not met."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Values, row_sums
from ..formulation.tree import AddsCuts, TreeModel
from ..model.network import Network
from ..solvers import Rows
from .cuts import Cuts
from .demands import Demands
from .distance_cuts import ascent_cuts
from .min_cuts import short_cuts
from .separator import FINE, Round, Separator, is_large_and_plain, is_spread_out


@dataclass(frozen=True)
class ConnectivityParameters:
    max_units_needed: int = 12  # a target that needs more units is proportional, and tested only at the root
    max_holders: int = 400  # likewise one that more units hold
    nearly_binding: float = 1.1  # and only if the point supplies less than this share of it
    max_proportional_holders: int = 40_000  # of all such targets that one round tests
    max_rest: int = 4  # rounds for which a target is skipped, after it was found connected
    max_successes_in_a_row: int = 8  # connected targets, after which a round ends
    selected_nodes: int = 10  # unmet demands to find in a round, among the fully selected nodes
    few_nodes: int = 3  # among the other nodes, if the round has found cuts already
    many_nodes: int = 20  # and if it has not
    nodes_for_one_more: int = 300  # each of these three grows by one for so many nodes
    max_unmet_in_tree: int = 20  # targets in a round below the root, where many quick rounds do best
    selected_margin: float = 1 / 4  # a node within this share of the tolerance of 1 is fully selected
    waiting_bonus: float = 0.1  # in a target's priority, for each round in which it was passed over


PARAMETERS = ConnectivityParameters()


class ConnectivitySeparator(Separator):
    is_divisible = True

    def __init__(self, tree: TreeModel, rng: np.random.Generator, proportional: bool) -> None:
        super().__init__(tree, rng, proportional)
        self.search, self.spread_out = MinCutSearch(Cuts(tree), rng), is_spread_out(tree.network, proportional)

    @staticmethod
    def supports(network: Network, proportional: bool) -> bool:
        return True

    def separate(self, this_round: Round, heartbeat: Callable[[], None]) -> list[Rows]:
        reduced_costs = this_round.reduced_costs if this_round.is_at_root and self.spread_out else None
        multipliers = this_round.multipliers if self.proportional and this_round.is_last_part else None
        return [
            self.search.separate(
                this_round.point,
                this_round.tolerance,
                heartbeat,
                this_round.layers,
                reduced_costs,
                multipliers,
                this_round.part,
                this_round.parts,
            )
        ]


class MinCutSearch:
    """Finds connection cuts by minimum cuts.

    It also serves the solver's callback, barriers and single species' trees.
    """

    def __init__(self, cuts: Cuts, rng: np.random.Generator) -> None:
        self.cuts, self.network, self.rng = cuts, cuts.tree.network, rng
        shares = self.network.shares
        holders = np.diff(shares.indptr)
        self.narrow = (holders <= PARAMETERS.max_units_needed * row_sums(shares)) & (holders <= PARAMETERS.max_holders)
        # Most targets are connected round after round, so each success earns a longer rest.
        self.successes, self.rest, self.waited = np.zeros((3, len(holders)), int)
        self.inner = [MinCutSearch(Cuts(tree), rng) for tree in cuts.tree.inner_trees]

    def separate(
        self,
        point: Values,
        tolerance: float,
        heartbeat: Callable[[], None],
        layers: int = 1,
        reduced_costs: Values | None = None,
        multipliers: Values | None = None,
        part: int = 0,
        parts: int = 1,
    ) -> Rows:
        """Cuts that the point violates.

        Reduced costs add dual ascent and proportional targets; the targets' multipliers add cuts for clusters.

        Of several parts, each takes some of the targets, and the first takes the nodes and the handlers' own cuts.
        """
        network, more = self.network, self.network.size // PARAMETERS.nodes_for_one_more
        demands, sure = Demands(self.cuts, point, tolerance, heartbeat), 1 - PARAMETERS.selected_margin * tolerance
        if part:
            demands.make_sources(np.flatnonzero(demands.x > sure).tolist())
        else:
            demands.test_forced(self.rng)
            if self.narrow.any():  # sure nodes become sources, which keeps the targets' flows short
                demands.test_nodes(sure, max_unmet=PARAMETERS.selected_nodes + more)
        ours = np.arange(len(self.narrow)) % parts == part
        self._test_targets(demands, ours, tolerance <= FINE, np.inf if layers > 1 else PARAMETERS.max_unmet_in_tree)
        if reduced_costs is not None and is_large_and_plain(network):
            self._test_proportional_targets(demands, ours)
        if not part:
            demands.test_nodes(
                2 * tolerance, max_unmet=(PARAMETERS.few_nodes if demands.unmet else PARAMETERS.many_nodes) + more
            )
        groups = [demands]
        if multipliers is not None:
            groups.append(Demands(self.cuts, point, tolerance, heartbeat))
            groups[1].test_clusters(network.node_shares @ multipliers - network.cost)
        blocks = [short_cuts(group, point, layers, tolerance) for group in groups]
        if reduced_costs is not None:
            blocks += [ascent_cuts(group, point, reduced_costs) for group in groups]
        if not part:
            blocks += [rows for one in network.handlers_with(AddsCuts) for rows in one.cuts(self.cuts.tree, point)]
        blocks += [
            inner.separate(point, tolerance, heartbeat, layers, reduced_costs) for inner in self.inner[part::parts]
        ]
        return Rows.stack(blocks, len(point))

    def _test_targets(self, demands: Demands, ours: Mask, thorough: bool, maximum: float) -> None:
        """Test the targets, those with the least to spare first. A long run of successes ends the round."""
        self.rest[self.rest > 0] -= 1
        due = np.flatnonzero(self.narrow & ours & ((self.rest == 0) | thorough))
        cover = self.network.shares @ demands.x + demands.missed
        run = 0
        for target in due[np.argsort(cover[due] - PARAMETERS.waiting_bonus * self.waited[due], kind="stable")].tolist():
            if (run >= PARAMETERS.max_successes_in_a_row or len(demands.unmet) >= maximum) and not thorough:
                self.waited[target] += 1
                continue
            unmet = demands.test_target(target)
            run, self.successes[target] = (0, 0) if unmet else (run + 1, self.successes[target] + 1)
            self.rest[target], self.waited[target] = min(self.successes[target], PARAMETERS.max_rest), 0

    def _test_proportional_targets(self, demands: Demands, ours: Mask) -> None:
        """Test the proportional targets. Those with few holders are the likelier to come first."""
        shares = self.network.shares
        due = np.flatnonzero(~self.narrow & ours & (shares @ demands.x + demands.missed < PARAMETERS.nearly_binding))
        holders = np.diff(shares.indptr)[due]
        order = np.argsort(holders * self.rng.random(len(due)), kind="stable")
        for target in due[order[np.cumsum(holders[order]) <= PARAMETERS.max_proportional_holders]].tolist():
            demands.test_proportional_target(target)
