"""The reserve as trees that grow from a source: constraints (1) to (5), made strong.

Arcs here point away from the source, against the paper's Y, which drains to a sink.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Array, grouping, matrix, pieces_of
from ..constraints import Reduction, Rule
from ..model.network import Network
from ..solvers import Linear, Model, Rows
from .selection import SelectionModel


class Tree:
    """Over any network, in a model that may hold others. Its last arcs lead from the source to the roots."""

    inner_trees: tuple[Tree, ...] = ()
    own: dict[Rule, Linear]

    def __init__(self, network: Network, model: Model, missed: Linear) -> None:
        self.network, self.model, self.missed = network, model, missed
        self.x = self.counted = self.land = model.variables(network.size)
        self.derived: list[tuple[Linear, Callable[[Array], Array]]] = []
        self._span(None, whole=False)

    def _lay(self, roots: Array, tail: Array, head: Array, y: Linear) -> None:
        size = self.source = self.network.size
        self.roots, self.rank, self.inner_arcs = roots, np.full(size, len(roots)), len(tail)
        self.rank[roots] = np.arange(len(roots))
        self.tail, self.head = np.r_[tail, np.full(len(roots), size)], np.r_[head, roots]
        self.y, self.entry = y, y[self.inner_arcs :]
        self.arcs_into = grouping(self.head, size).T.tocsr()
        self.arcs_from = grouping(np.where(self.tail < size, self.tail, -1), size).T.tocsr()

    def _span(self, regret: Array | None, whole: bool) -> None:
        network, model, x, edges = self.network, self.model, self.x, self.network.edges
        roots, edge = network.pieces.roots(network, regret), np.tile(np.arange(len(edges)), 2)
        tail, head = np.r_[edges[:, 0], edges[:, 1]], np.r_[edges[:, 1], edges[:, 0]]
        live = _arcs_worth_having(network, roots, tail, head)
        y = model.variables(int(live.sum()) + len(roots), integer=whole)
        self._lay(roots, tail[live], head[live], y)
        self.parent_rows = len(model.rows) + np.arange(network.size)
        model.require(self.arcs_into @ y == x)  # a selected node has one parent
        for rows in [rows for rule in network.rules for rows in rule.rows(self)]:
            model.require(rows)

        # Few of these ever bind, so they wait in the cut pool until a relaxation breaks them.
        arcs_on = matrix(1, edge[live], np.arange(self.inner_arcs), (len(edges), len(self.tail)))
        used, idle = arcs_on @ y, np.flatnonzero(network.idle(Reduction.DROP_LEAF))
        lazy = [
            *(rows for rule in network.rules for rows in rule.lazy_rows(self)),  # the targets' come first
            x[edges[:, 0]] >= used,  # an edge is used one way at most,
            x[edges[:, 1]] >= used,  # and only between selected nodes
            self.arcs_from[idle] @ y >= x[idle],  # an idle node is no leaf
            *(tree.lazy for tree in self.inner_trees),
        ]
        self.lazy: Rows = Rows.stack(lazy, model.width)

    def waived(self, targets: Array, rest: Array) -> Linear | float:
        """What comes off the 1 of a cut for each target (-1 for none), where it is rescaled to this `rest` of it."""
        if not self.missed.terms.nnz:
            return 0.0
        missed = grouping(targets, len(self.missed.constant)) @ self.missed
        return missed * (1 / rest) if self.network.coverage.counts_progress else missed

    def add_tree(self, network: Network, missed: Linear, part: Callable[[Array], Array]) -> Tree:
        """A further tree, which gets cuts of its own. `part` gives its nodes, for a reserve."""
        tree = Tree(network, self.model, missed)
        self.inner_trees += (tree,)
        self.derived += [(tree.x, part), (tree.y, lambda chosen: tree.arcs_of(part(chosen)))]
        return tree

    def arcs_of(self, chosen: Array, roots: Array | None = None) -> Array:
        """A piece's root is its first in `roots`."""
        size, roots = self.network.size, self.roots if roots is None else roots
        piece = pieces_of(chosen, self.network.edges)[1]
        candidates = roots[chosen[roots]]
        firsts = candidates[np.unique(piece[candidates], return_index=True)[1]]
        usable = chosen[self.head] & np.r_[chosen, True][self.tail]
        usable[self.inner_arcs :] = np.isin(self.roots, firsts)
        graph = matrix(1, self.tail[usable], self.head[usable], (size + 1, size + 1))
        return breadth_first_order(graph, self.source)[1][self.head] == self.tail


class TreeModel(SelectionModel, Tree):
    def __init__(self, network: Network, best: Array | None, regret: Array | None, only_better: bool) -> None:
        super().__init__(network, best, only_better)
        self.arguments = network, best, regret, only_better  # from which another process builds the same model
        self.minimise()
        self._span(regret, whole=True)

    def add_tail_lengths(self, model: Model, most_nodes: int) -> None:
        """Constraints (6) and (7), on the arcs that `model` has not fixed at zero."""
        size, m = self.network.size, most_nodes
        arcs = np.flatnonzero(model.upper[self.y.columns[: self.inner_arcs]] > 0)
        tails = model.variables(size, upper=m - 1)
        carried = model.variables(len(arcs), upper=m - 1)
        model.require(carried >= tails[self.head[arcs]] + 1 - m * (1 - self.y[arcs]))  # (6)
        model.require(tails == self.arcs_from[:, arcs] @ carried)  # (7)

    def start_values(self, chosen: Array, width: int, roots: Array | None = None) -> Array:
        """The variables of a reserve; NaN for those that nothing here works out."""
        values = np.full(width, np.nan)
        values[self.x.columns], values[self.y.columns] = chosen, self.arcs_of(chosen, roots)
        for variables, of in self.derived:
            values[variables.columns] = of(chosen)
        return values


def _arcs_worth_having(network: Network, roots: Array, tail: Array, head: Array) -> Array:
    """A segment's first root, if forced, has no parent; and its neighbours need no other."""
    firsts = roots[np.unique(network.segment[roots], return_index=True)[1]]
    is_anchor = np.zeros(network.size, bool)
    is_anchor[firsts[network.forced[firsts]]] = True
    beside_anchor = network.graph @ is_anchor.astype(float) > 0
    return ~is_anchor[head] & (is_anchor[tail] | ~beside_anchor[head])
