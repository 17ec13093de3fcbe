"""The reserve as trees that grow from a source: constraints (1) to (5), made strong.

Arcs here point away from the source, against the paper's Y, which drains to a sink.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Array, Indices, Mask, Matrix, Values, grouping, matrix, pieces_of
from ..model.handler import AddsCost, Handler
from ..model.network import Network
from ..model.reduction import Reduction
from ..model.space import ANY
from ..solvers import Linear, Model, Rows
from .roots import candidate_roots
from .selection import SelectionModel, at_most


class AddsRows(Handler):
    """A handler that states itself in the tree model."""

    @abstractmethod
    def rows(self, tree: Tree) -> Iterable[Rows]:
        """Rows that every valid reserve satisfies. It may add variables to the tree's model."""


class AddsLazyRows(Handler):
    """A handler whose rows seldom bind, and so wait in the cut pool until a relaxation breaks them."""

    @abstractmethod
    def lazy_rows(self, tree: Tree) -> Iterable[Rows]: ...


class AddsCuts(Handler):
    """A handler that separates cuts of its own."""

    needs_cuts: ClassVar[bool] = False  # its rows alone let integral solutions break it

    @abstractmethod
    def cuts(self, tree: Tree, point: Values) -> Iterable[Rows]:
        """Rows that the point breaks, and no valid reserve does; nor any integral solution, unless it `needs_cuts`."""


class AddsWindowRows(Handler):
    """A handler that needs cuts, and so must tell a search by the solver how to keep to it without them."""

    implies_connection: ClassVar[bool] = False  # so that the search can do without the tree

    @abstractmethod
    def window_rows(self, tree: Tree, chosen: Mask, rng: np.random.Generator) -> Iterable[Rows]:
        """Rows that the chosen reserve satisfies, and few invalid ones. They may rule out valid ones."""


class AveragesTrees(Handler):
    """A handler whose rows hold for the mean of several trees that span a reserve from the same roots.

    Every row and cut that holds for each of those trees holds for their mean. But the arcs are then not integral.
    """

    @abstractmethod
    def mean_arcs(self, tree: Tree, point: Values) -> Values:
        """For the audit: such a mean, for the reserve and the roots of a point that has a single tree."""


class PricesBarriers(AddsCost):
    """A penalty that a reserve pays wherever it crosses a barrier of nodes. That makes barrier cuts possible."""

    @abstractmethod
    def crossing(self, tree: Tree, barriers: Matrix, point: Values) -> Linear:
        """For each row of nodes: never below 0, at least 1 if one of them is selected, and small at the point."""

    @abstractmethod
    def crossing_estimates(self, tree: Tree, point: Values) -> Values:
        """About what each node would add to that."""


def needs_cuts(network: Network) -> bool:
    """Whether an integral solution of the tree model can still break some constraint."""
    return any(handler.needs_cuts for handler in network.handlers_with(AddsCuts))


class Tree:
    """A tree's variables and rows, in a model that may hold others. Its last arcs lead from the source to the roots."""

    inner_trees: tuple[Tree, ...] = ()
    own: dict[Handler, Linear]

    def __init__(self, network: Network, model: Model, missed: Linear) -> None:
        self.network, self.model, self.missed = network, model, missed
        self.x = self.counted = self.land = model.variables(network.size)
        self.derived: list[tuple[Linear, Callable[[Mask], Array]]] = []
        self._span(None, integral=False)

    def _lay(self, roots: Indices, tail: Indices, head: Indices, y: Linear) -> None:
        size = self.source = self.network.size
        self.roots, self.rank, self.inner_arcs = roots, np.full(size, len(roots)), len(tail)
        self.rank[roots] = np.arange(len(roots))
        self.tail, self.head = np.r_[tail, np.full(len(roots), size)], np.r_[head, roots]
        self.y, self.entry = y, y[self.inner_arcs :]
        self.arcs_into = grouping(self.head, size).T.tocsr()
        self.arcs_from = grouping(np.where(self.tail < size, self.tail, -1), size).T.tocsr()

    def _span(self, regret: Values | None, integral: bool) -> None:
        network, model, x, edges = self.network, self.model, self.x, self.network.edges
        roots, edge = candidate_roots(network, regret), np.tile(np.arange(len(edges)), 2)
        tail, head = np.r_[edges[:, 0], edges[:, 1]], np.r_[edges[:, 1], edges[:, 0]]
        live = _arcs_worth_having(network, roots, tail, head)
        y = model.variables(int(live.sum()) + len(roots), integer=integral)
        self._lay(roots, tail[live], head[live], y)
        self.parent_rows = len(model.rows) + np.arange(network.size)
        model.require(self.arcs_into @ y == x)  # a selected node has one parent
        for rows in [
            *self._piece_rows(),
            *(rows for one in network.handlers_with(AddsRows) for rows in one.rows(self)),
        ]:
            model.require(rows)

        # Few of these ever bind, so they wait in the cut pool until a relaxation breaks them.
        arcs_on = matrix(1, edge[live], np.arange(self.inner_arcs), (len(edges), len(self.tail)))
        used, idle = arcs_on @ y, np.flatnonzero(network.idle(Reduction.DROP_LEAF))
        lazy = [
            *self._target_rows(),  # first, so that their multipliers can be found
            *(rows for handler in network.handlers_with(AddsLazyRows) for rows in handler.lazy_rows(self)),
            x[edges[:, 0]] >= used,  # an edge is used one way at most,
            x[edges[:, 1]] >= used,  # and only between selected nodes
            self.arcs_from[idle] @ y >= x[idle],  # an idle node is no leaf
            *(tree.lazy for tree in self.inner_trees),
        ]
        self.lazy: Rows = Rows.stack(lazy, model.width)

    def _target_rows(self) -> Iterator[Rows]:
        coverage = self.network.coverage
        yield self.network.counted.shares @ self.counted + self.missed >= 1  # (2) a target is met, or given up
        if coverage.may_miss:
            yield at_most(coverage.weights, self.missed, coverage.max_missed)
            if not coverage.counts_progress:
                yield self.missed[coverage.weights > coverage.max_missed] <= 0

    def piece_limit(self, max_pieces: int) -> Rows:
        """The limit on pieces: each has one root, and each segment has at most this many."""
        return grouping(self.network.segment[self.roots], self.network.segment_count).T @ self.entry <= max_pieces

    def _piece_rows(self) -> Iterator[Rows]:
        max_pieces, segments, count = self.network.max_pieces, self.network.segment[self.roots], len(self.roots)
        if max_pieces < ANY:
            yield self.piece_limit(max_pieces)
        order = np.argsort(segments, kind="stable")
        follows = np.flatnonzero(segments[order][1:] == segments[order][:-1])
        if max_pieces == 1 and len(follows):  # of the many ways to root one tree, allow only the earliest
            entered = self.model.variables(count)  # at this root or an earlier one
            yield entered == matrix(1, order[follows + 1], order[follows], (count, count)) @ entered + self.entry
            yield self.x[self.roots] <= entered

    def waived(self, targets: Indices, rest: Values) -> Linear | float:
        """What comes off the 1 of a cut for each target (-1 for none), where it is rescaled to this `rest` of it."""
        if not self.missed.terms.nnz:
            return 0.0
        missed = grouping(targets, len(self.missed.constant)) @ self.missed
        return missed * (1 / rest) if self.network.coverage.counts_progress else missed

    def add_tree(self, network: Network, missed: Linear, part: Callable[[Mask], Mask]) -> Tree:
        """A further tree, which gets cuts of its own. `part` gives its nodes, for a reserve."""
        tree = Tree(network, self.model, missed)
        self.inner_trees += (tree,)
        self.derived += [(tree.x, part), (tree.y, lambda chosen: tree.arcs_of(part(chosen)))]
        return tree

    def arcs_of(self, chosen: Mask, roots: Indices | None = None) -> Mask:
        """The arcs of a tree that spans a reserve. A piece's root is its first node in `roots`."""
        size, roots = self.network.size, self.roots if roots is None else roots
        piece = pieces_of(chosen, self.network.edges)[1]
        candidates = roots[chosen[roots]]
        firsts = candidates[np.unique(piece[candidates], return_index=True)[1]]
        usable = chosen[self.head] & np.r_[chosen, True][self.tail]
        usable[self.inner_arcs :] = np.isin(self.roots, firsts)
        graph = matrix(1, self.tail[usable], self.head[usable], (size + 1, size + 1))
        return breadth_first_order(graph, self.source)[1][self.head] == self.tail


class TreeModel(SelectionModel, Tree):
    def __init__(self, network: Network, best: Mask | None, regret: Values | None, only_better: bool) -> None:
        super().__init__(network, best, only_better)
        self.arguments = network, best, regret, only_better  # from which another process builds the same model
        self.minimise()
        self.is_mean = bool(network.handlers_with(AveragesTrees))
        self._span(regret, integral=not self.is_mean)

    def add_tail_lengths(self, model: Model, max_nodes: int) -> None:
        """Constraints (6) and (7), on the arcs that `model` has not fixed at zero."""
        size, m = self.network.size, max_nodes
        arcs = np.flatnonzero(model.upper[self.y.columns[: self.inner_arcs]] > 0)
        tails = model.variables(size, upper=m - 1)
        carried = model.variables(len(arcs), upper=m - 1)
        model.require(carried >= tails[self.head[arcs]] + 1 - m * (1 - self.y[arcs]))  # (6)
        model.require(tails == self.arcs_from[:, arcs] @ carried)  # (7)

    def start_values(self, chosen: Mask, width: int, roots: Indices | None = None) -> Values:
        """The variables of a reserve; NaN for those that nothing here works out."""
        values = np.full(width, np.nan)
        values[self.x.columns], values[self.y.columns] = chosen, self.arcs_of(chosen, roots)
        for variables, of in self.derived:
            values[variables.columns] = of(chosen)
        return values


def _arcs_worth_having(network: Network, roots: Indices, tail: Indices, head: Indices) -> Mask:
    """The arcs to keep. A segment's first root, if forced, has no parent; and its neighbours need no other."""
    firsts = roots[np.unique(network.segment[roots], return_index=True)[1]]
    is_anchor = np.zeros(network.size, bool)
    is_anchor[firsts[network.forced[firsts]]] = True
    beside_anchor = network.graph @ is_anchor.astype(float) > 0
    return ~is_anchor[head] & (is_anchor[tail] | ~beside_anchor[head])
