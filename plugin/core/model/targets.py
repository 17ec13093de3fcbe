"""(2) The reserve meets every target; or, under a budget, enough of them, or comes near enough to them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, row_of_entries, row_sums, with_data
from ..constraints.linear import at_most
from ..tolerances import SLACK
from .handler import ON_TARGETS, USUAL, Reduction, Rule, Selection

if TYPE_CHECKING:
    from ..formulation.tree import Tree
    from ..solvers import Rows
    from .network import Network
    from .problem import Problem

MOST_IMPLYING_TARGETS = 500  # the rarest; comparing every pair would be quadratic
MOST_COMPARISONS = 3e7


class Coverage(Rule):
    weights: Array = np.zeros(0)  # of the targets, where they may be missed
    counts_progress = False  # a target can then be missed in part

    def missed(self, space: Problem | Network, chosen: Array) -> Array:
        """How much of each target, from 0 to 1."""
        return space.shortfalls(chosen) if self.counts_progress else 1.0 * ~space.met(chosen)

    def lazy_rows(self, tree: Tree) -> Iterator[Rows]:
        yield tree.network.counted.shares @ tree.counted + tree.missed >= 1


class AllTargets(Coverage):
    reductions = USUAL

    def holds(self, selection: Selection) -> bool:
        return bool(selection.space.met(selection.chosen).all())

    def presolve(self, network: Network) -> Network | None:
        if (row_sums(network.shares) < 1 - SLACK).any():
            return None
        network = network.with_indispensable()
        return drop_implied_targets(take_off_forced(network)) if network.permits(Reduction.TRIM_TARGETS) else network


@dataclass(eq=False)
class SomeTargets(Coverage):
    """The targets that are missed weigh at most this much. Every target must be above zero."""

    weights: Array = field()
    most_missed: float
    reductions = USUAL - ON_TARGETS

    def holds(self, selection: Selection) -> bool:
        return bool(self.weights @ self.missed(selection.space, selection.chosen) <= self.most_missed)

    def lazy_rows(self, tree: Tree) -> Iterator[Rows]:
        yield from super().lazy_rows(tree)
        yield at_most(self.weights, tree.missed, self.most_missed)
        if not self.counts_progress:
            yield tree.missed[self.weights > self.most_missed] <= 0


class PartialTargets(SomeTargets):
    """The same, where a target weighs only by the share of it that is lacking."""

    counts_progress = True


def take_off_forced(network: Network) -> Network:
    """What the forced nodes hold is sure, so only the rest of each target is left."""
    wanted = network.wanted - network.amounts @ network.forced.astype(float)
    is_open = wanted > SLACK * network.wanted
    amounts = network.amounts[is_open]
    return replace(
        network, amounts=with_data(amounts, amounts.data * ~network.forced[amounts.indices]), wanted=wanted[is_open]
    )


def drop_implied_targets(network: Network) -> Network:
    """Target a follows from b where b's fewest holders must include enough holders of a."""
    shares = network.shares
    if shares.shape[0] < 2:
        return network
    holders = np.diff(shares.indptr)
    fewest = np.ceil((1 - SLACK) / np.maximum.reduceat(shares.data, shares.indptr[:-1]))
    enough = np.ceil((1 - SLACK) / np.minimum.reduceat(shares.data, shares.indptr[:-1]))
    order = np.lexsort((-fewest, holders - fewest))
    pattern = with_data(shares, np.ones(shares.nnz))
    work = np.bincount(row_of_entries(shares), np.diff(network.node_shares.indptr)[shares.indices])
    rare = order[:MOST_IMPLYING_TARGETS]
    rare = rare[np.cumsum(work[rare]) <= MOST_COMPARISONS]
    common = (pattern[rare] @ pattern.T).tocoo()
    b, a = rare[common.row], common.col
    rank: Array = np.argsort(order)
    implied = (fewest[b] - (holders[b] - common.data) >= enough[a]) & (rank[b] < rank[a])
    if not implied.any():
        return network
    keep = np.flatnonzero(network.wanted > 0)[np.bincount(a[implied], minlength=len(holders)) == 0]
    return replace(network, amounts=network.amounts[keep], wanted=network.wanted[keep])
