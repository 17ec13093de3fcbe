"""Boundary penalty: a cost for each metre of the reserve's outer border."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ..arrays import (
    Indices,
    Mask,
    Matrix,
    Values,
    mask_of,
    matrix,
    merge_edges,
    pair_keys,
    row_sums,
    sums_by,
    with_data,
)
from ..formulation.selection import AddsTerms, SelectionModel
from ..formulation.tree import AddsRows, PricesBarriers, Tree
from ..model.handler import Layout, Renumbering, Selection
from ..model.inputs import Inputs
from ..model.network import Network
from ..model.problem import Constraint, Problem, Reason
from ..model.reduction import USUAL, Reduction
from ..option_groups import BUDGET, CONSTRAINED, EVALUATE, EXACT_QUICK_OR_TWO_STAGE, EXPORT, IMPORT
from ..options import Number
from ..search.grow import Grower, Repairs
from ..search.prune import GuardsRemoval
from ..solvers import Linear, Rows
from ..words import tr
from .boundary_faces import face_rows

COAST = 0.05  # of its perimeter; a node with more outer border than this can end a barrier
MAX_NODES_FOR_FACES = 4000  # on a larger network, their rows slow every round too much
RISE = 0.7  # the part of the rises around a node that a barrier through it pays


@dataclass(frozen=True)
class BoundaryPenalty(Constraint):
    rate: float

    priority = 10
    options = (
        Number(
            "BOUNDARY_PENALTY",
            "Boundary penalty (cost per metre of outer border)",
            "Makes the reserve more compact, at a price. Start near a tenth of a typical unit's cost divided by its "
            "width in metres. For a layer with no CRS, lengths are in the layer's own units.",
            0.0,
            (CONSTRAINED | EXPORT | IMPORT) - BUDGET - EVALUATE,
            (*EXACT_QUICK_OR_TWO_STAGE, "set_cover"),
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> BoundaryPenalty | None:
        return cls(inputs["BOUNDARY_PENALTY"]) if inputs["BOUNDARY_PENALTY"] else None

    def handlers(self, problem: Problem) -> Iterator[Borders]:
        outline, boxes = problem.graph.outline, problem.units.boxes
        if outline is None or problem.footprint.extends:
            raise ValueError("a boundary penalty needs the graph's outline, and does not combine with a buffer")
        units = np.arange(problem.size)
        layout = None if boxes is None else Layout((boxes[:, :2] + boxes[:, 2:]) / 2, outline.pairs, units)
        yield Borders(self.rate * outline.perimeters, outline.pairs, 2 * self.rate * outline.lengths, layout)

    def in_set_cover(self, problem: Problem) -> BoundaryPenalty:
        return self

    def reasons(self, problem: Problem, core: Mask) -> Iterator[Reason]:
        if problem.graph.outline is not None:
            yield Reason(problem.graph.outline.shortening(core), tr("It shortens the outer border."))

    def describe(self, inputs: Inputs) -> str:
        return tr("A compact shape is worth some extra cost.")


@dataclass(eq=False)
class Borders(AddsTerms, AddsRows, PricesBarriers, Repairs, GuardsRemoval):
    """The handler of a boundary penalty.

    A node pays for its whole perimeter, and two selected ones get their common border back.
    """

    charges: Values
    pairs: Indices
    refunds: Values
    layout: Layout | None = field()
    reductions = USUAL - {Reduction.DROP_LEAF}  # a unit that holds nothing may fill a bay
    holds_on_whole_islands = True

    def holds(self, selection: Selection) -> bool:
        return True

    def cost(self, chosen: Mask) -> float:
        inner = chosen[self.pairs[:, 0]] & chosen[self.pairs[:, 1]]
        return max(float(self.charges[chosen].sum() - self.refunds[inner].sum()), 0.0)

    def coefficients(self) -> Values:
        return np.r_[self.charges, self.refunds]

    def estimates(self) -> Values:
        return self.charges - self._by_node @ np.full(len(self.charges), 1 / 4)  # half of its border is inner

    def remap(self, to: Renumbering) -> Borders:
        ends = to.node_of[self.pairs]
        inner = (ends[:, 0] == ends[:, 1]) & (ends[:, 0] >= 0)
        charges = to.summed(self.charges) - sums_by(ends[inner, 0], self.refunds[inner], to.count)
        layout = self.layout and replace(self.layout, node_of=np.r_[to.node_of, -1][self.layout.node_of])
        return Borders(charges, *merge_edges(ends, self.refunds), layout)

    def exceptions(self, reduction: Reduction, edges: Indices) -> Indices:
        """The nodes that may shorten the outline of another piece.

        A common border that is no edge (between segments, or too short) lets one piece shorten another's outline.
        """
        return self.pairs[~np.isin(pair_keys(self.pairs), pair_keys(edges))].ravel()

    def terms(self, model: SelectionModel) -> Linear:
        x, both = model.x, model.model.variables(len(self.pairs))
        model.model.require(both <= x[self.pairs[:, 0]])  # a border is inner only if
        model.model.require(both <= x[self.pairs[:, 1]])  # both sides are selected
        model.own[self] = both
        model.derived.append((both, lambda chosen: chosen[self.pairs[:, 0]] & chosen[self.pairs[:, 1]]))
        return self.charges @ x - self.refunds @ both

    def rows(self, tree: Tree) -> Iterator[Rows]:
        if len(tree.network.edges) and tree.network.size <= MAX_NODES_FOR_FACES:
            yield from face_rows(tree, self.pairs, tree.own[self])

    def crossing_estimates(self, tree: Tree, point: Values) -> Values:
        """About what each node adds to a barrier crossing.

        A barrier pays half of every rise and fall along it, and has two of a node's borders.
        """
        x = point[tree.x.columns]
        steps = np.abs(x[self.pairs[:, 0]] - x[self.pairs[:, 1]])
        sides = np.bincount(self.pairs.ravel(), minlength=len(x))
        rim = np.clip(self.charges - row_sums(self._by_node) / 2, 0, None) > COAST * self.charges
        return RISE * sums_by(self.pairs.ravel(), np.repeat(steps, 2), len(x)) / np.maximum(sides, 1) + rim * x / 2

    def crossing(self, tree: Tree, barriers: Matrix, point: Values) -> Linear:
        """A barrier crossing.

        The selected nodes, less the inner borders of a forest among them: at least the runs that they form.
        """
        site = with_data(barriers, 1 + np.arange(barriers.nnz)).tocsc()
        a, b = site[:, self.pairs[:, 0]], site[:, self.pairs[:, 1]]
        first, second = (one.multiply(other > 0).tocsr().sorted_indices() for one, other in ((a, b), (b, a)))
        order = np.argsort(-point[tree.own[self].columns][first.indices], kind="stable")
        ranks = matrix(
            1 + np.arange(len(order)), first.data[order] - 1, second.data[order] - 1, (barriers.nnz + 1,) * 2
        )
        forest = mask_of(order[minimum_spanning_tree(ranks).data.astype(int) - 1], first.nnz)
        return barriers @ tree.x - with_data(first, forest) @ tree.own[self]

    def repair(self, grower: Grower) -> bool:
        """Fill each bay that costs less than the border that it saves."""
        network, chosen = grower.network, grower.chosen
        while not len(network.together) and network.permits(Reduction.BOUND_BY_COST):
            saves = self._by_node @ (1.0 * chosen) > network.cost + self.charges
            if not (bays := saves & ~chosen & ~grower.given_up & (network.graph @ (1.0 * chosen) > 0)).any():
                break
            chosen |= bays
        return True

    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        refunds, saved, lost = self._by_node, 0.0, 0.0
        for node in nodes:
            row = slice(refunds.indptr[node], refunds.indptr[node + 1])
            saved += network.cost[node] + self.charges[node]
            lost += refunds.data[row][rest[refunds.indices[row]]].sum()
        return bool(lost <= saved)

    @cached_property
    def _by_node(self) -> Matrix:
        half = matrix(self.refunds, self.pairs[:, 0], self.pairs[:, 1], (len(self.charges),) * 2)
        return (half + half.T).tocsr()


def penalty_rate(problem: Problem) -> float:
    return 0.0 if (penalty := problem.constraint(BoundaryPenalty)) is None else penalty.rate
