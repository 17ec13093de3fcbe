"""Finds the cuts that a relaxation breaks: which demands to test, and which kinds of cut to make of them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, row_sums
from ...solvers import Rows
from .cuts import short_cuts
from .demands import Demands
from .moats import moat_cuts
from .tree import TreeModel

COARSE, MEDIUM, FINE = 0.06, 0.02, 0.005  # violations that are worth a cut, as solves get more exact
MOST_UNITS_NEEDED, MOST_HOLDERS = 12, 400  # a target spread wider is served by patches and nodes
MOST_REST = 3


class Separator:
    def __init__(self, tree: TreeModel, rng: np.random.Generator) -> None:
        self.tree, self.rng = tree, rng
        shares = tree.network.shares
        holders = np.diff(shares.indptr)
        self.narrow = (holders <= MOST_UNITS_NEEDED * row_sums(shares)) & (holders <= MOST_HOLDERS)
        # Most targets are connected round after round, so each success earns a longer rest.
        self.successes, self.rest = np.zeros((2, len(holders)), int)

    def separate(
        self,
        point: Array,
        tolerance: float,
        pulse: Callable[[], None],
        layers: int = 1,
        reduced_costs: Array | None = None,
        prices: Array | None = None,
    ) -> Rows:
        """With reduced costs it adds moats; with the targets' prices, cuts for patches."""
        tree, network = self.tree, self.tree.network
        demands = Demands(tree, point, tolerance, pulse)
        demands.test_forced(self.rng)
        self.rest[self.rest > 0] -= 1
        due = np.flatnonzero(self.narrow & ((self.rest == 0) | (tolerance <= FINE)))
        self.successes[due] = np.where(demands.test_targets(due), 0, self.successes[due] + 1)
        self.rest[due] = np.minimum(self.successes[due], MOST_REST)
        demands.test_nodes(most_unmet=(3 if demands.unmet else 20) + network.size // 300)
        groups = [demands]
        if prices is not None:
            groups.append(Demands(tree, point, tolerance, pulse))
            groups[1].test_patches(network.node_shares @ prices - network.cost)
        blocks = [short_cuts(tree, point, group, layers, tolerance, pulse) for group in groups]
        if reduced_costs is not None:
            blocks += [moat_cuts(tree, point, reduced_costs, group, pulse) for group in groups]
        return Rows.stack(blocks, len(point))
