"""The maximums that questions set themselves: a budget, and a cap on the units that a reserve shares with another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices, Mask, Values, mask_of, row_of_entries, sums_by
from ..formulation.forest import AddsForestRows, Forest
from ..formulation.selection import SelectionModel, at_most
from ..formulation.tree import AddsLazyRows, Tree
from ..model.handler import Renumbering, Selection
from ..model.network import Network
from ..model.problem import Constraint, Problem
from ..model.reduction import USUAL
from ..paths import cheapest_paths, cut_nodes, stays_joined
from ..presolve.reductions import Presolves
from ..search.grow import Grower, Repairs
from ..solvers import Linear, Rows
from ..tolerances import SLACK, TARGET_TOLERANCE, TINY

PARTIAL_WORTH = 0.1  # of a share of a target, against meeting it
INNER_STEP = 0.5  # a cluster that is cleared spreads more readily within the reserve
MAX_AT_ONCE = 0.25  # of the excess, to give up in one step
MAX_AT_ONCE_IF_HUGE = 0.7  # the same on a huge network, where each step takes long
SHORT_SEARCH = 60  # steps of a search for another way round a node


@dataclass(eq=False)
class Cap(Constraint, Presolves, AddsLazyRows, AddsForestRows, Repairs):
    weights: Values
    maximum: float
    on_land: bool = False  # the weights are then those of the units that the nodes take
    reductions = USUAL  # no weight is negative, so leaving units out never breaks it

    def handlers(self, problem: Problem) -> list[Cap]:
        return [replace(self, on_land=problem.footprint.extends)]

    def total(self, network: Network, chosen: Mask) -> float:
        return float(self.weights[network.land.taken(chosen) if self.on_land else chosen].sum())

    def holds(self, selection: Selection) -> bool:
        return bool(self.weights[selection.land if self.on_land else selection.chosen].sum() <= self.maximum)

    def remap(self, to: Renumbering) -> Cap:
        return self if self.on_land else replace(self, weights=to.summed(self.weights))

    def presolve(self, network: Network) -> Network | None:
        return network.without((network.land.each(self.weights) if self.on_land else self.weights) > self.maximum)

    def row(self, model: Tree | SelectionModel) -> Rows:
        return at_most(self.weights, model.land if self.on_land else model.x, self.maximum)

    def lazy_rows(self, tree: Tree) -> Iterator[Rows]:
        yield self.row(tree)

    def forest_rows(self, nodes: Indices, forest: Forest, x: Linear, sure: Mask) -> Iterator[Rows]:
        if not self.on_land:
            yield at_most(self.weights[nodes], x, max(self.maximum - self.weights[sure].sum(), 0))

    def repair(self, grower: Grower) -> bool:
        """Clear a cluster of the nodes that count toward the limit, and make up for it with nodes that do not."""
        network, chosen, land = grower.network, grower.chosen, grower.network.land
        if self.total(network, chosen) <= self.maximum:
            return True
        weights = land.each if self.on_land else np.asarray
        counts = weights(self.weights) > 0
        nodes = np.flatnonzero(chosen & counts & ~network.forced & (grower.weight < grower.last_resort))
        if not len(nodes):
            return False
        centre = nodes[[np.argmax(grower.weight[nodes] / (network.weight[nodes] + TINY))]]  # by the search's noise
        steps = cheapest_paths(network.graph, np.where(chosen, INNER_STEP, 1.0), centre, np.zeros(1)).distance
        nodes, too_few, enough = nodes[np.argsort(steps[nodes], kind="stable")], 0, len(nodes)
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            fits = self.total(network, chosen & ~mask_of(nodes[:middle], network.size)) <= self.maximum
            too_few, enough = (too_few, middle) if fits else (middle, enough)
        chosen[nodes[:enough]] = False
        grower.shun(weights(self.weights * ~(land.taken(chosen) if self.on_land else chosen)) > 0)
        return grower.meet_targets(leap=False)


@dataclass(eq=False)
class Budget(Cap):
    """A limit on the cost, under which targets may be missed."""

    is_implied: bool = False  # by the planner's maximums, of which the cost is then a sum that steers the search

    def forest_rows(self, nodes: Indices, forest: Forest, x: Linear, sure: Mask) -> Iterator[Rows]:
        """No rows: the forest's model states the budget itself, since it needs the multiplier."""
        yield from ()

    def repair(self, grower: Grower) -> bool:
        return give_up_ends(grower, self.weights, self.maximum)


def give_up_ends(grower: Grower, weights: Values, maximum: float, only_counted: bool = False) -> bool:
    """Give up the ends that are worth the least until the sum of the weights over the land fits."""
    network, chosen, shares = grower.network, grower.chosen, grower.network.counted.shares
    kept = network.forced.copy()
    for handler in network.handlers_with(Repairs) if weights[network.land.taken(chosen)].sum() > maximum else ():
        kept |= handler.relied_on(network, chosen)
    while (excess := weights[network.land.taken(chosen)].sum() - maximum) > 0:
        grower.heartbeat()
        joints = mask_of(list(cut_nodes(set(np.flatnonzero(chosen).tolist()), network.neighbours)), network.size)
        ends = np.flatnonzero(chosen & ~kept & ~joints)
        ends = ends[network.land.alone(1.0 * network.land.kept, ends, chosen) == 0]
        ends = ends[network.land.alone(weights, ends, chosen) > 0] if only_counted else ends
        if not len(ends):
            return False
        lack, rows = network.lack(chosen), row_of_entries(shares)
        if network.coverage.counts_progress:
            lost = np.clip(lack[rows] + shares.data, 0, shares.data)
        else:
            lost = ((lack[rows] <= SLACK) & (lack[rows] + shares.data > SLACK)) + PARTIAL_WORTH * shares.data
        worth = network.coverage.weights[rows] * lost
        loss = network.counted.alone(sums_by(shares.indices, worth, shares.shape[1]), ends, chosen)
        ends = ends[np.argsort((loss + TARGET_TOLERANCE) / grower.weight[ends], kind="stable")]
        spent = np.cumsum(network.land.alone(weights, ends, chosen))
        if network.is_huge:
            _give_up_in_turn(network, chosen, ends[1 : np.searchsorted(spent, MAX_AT_ONCE_IF_HUGE * excess)], ends[0])
        else:
            leaves = (network.graph @ chosen.astype(float))[ends] <= 1  # these cannot split a piece together
            chosen[ends[(leaves & (spent <= MAX_AT_ONCE * excess)) | (np.arange(len(ends)) == 0)]] = False
    return True


def _give_up_in_turn(network: Network, chosen: Mask, nodes: Indices, first: int) -> None:
    """Give up the first node, and then each of the others whose neighbours are soon seen to stay joined."""
    chosen[first] = False
    members = set(np.flatnonzero(chosen).tolist())
    for node in nodes.tolist():
        if stays_joined(node, members, network.neighbours, SHORT_SEARCH)[0]:
            members.remove(node)
            chosen[node] = False


def budget_of(network: Network) -> Budget:
    return network.handlers_with(Budget)[0]
