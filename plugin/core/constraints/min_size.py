"""Minimum size: every piece has at least a stated size, in units or in km², unless it holds an existing unit."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Indices, Mask, Values, grouping, mask_of, sums_by
from ..formulation.forest import AddsForestRows, Forest
from ..formulation.tree import AddsCuts, AddsRows, Tree
from ..model.handler import Rejection, RejectsPieces, Renumbering, Selection
from ..model.inputs import Inputs
from ..model.network import Network
from ..model.problem import Constraint, Problem, Reason, Suggestion
from ..model.reduction import ON_PIECES, USUAL, Reduction
from ..option_groups import EXACT_QUICK_OR_TWO_STAGE, IMPORT, READS_UNITS
from ..options import Number
from ..paths import find
from ..search.grow import Grower, Repairs
from ..search.prune import GuardsRemoval
from ..solvers import Linear, Rows
from ..tolerances import COORDINATE_TOLERANCE, SLACK
from ..words import count_units, figure, rounded, tr
from .connectivity import connection_of
from .min_size_cuts import SizeCuts

WASTED_SHARE = 0.5  # of the land that fills up a new piece, the share that is of no use
PRICELESS = 1e30  # the price of growing a piece that cannot reach the minimum size
MAX_FLOW = 1000  # the minimum size in the model's unit of area, which keeps coefficients in range


@dataclass(frozen=True)
class MinSize(Constraint):
    units: int = 1
    area: float = 0.0  # km²

    priority = 30
    options = (
        Number(
            "MIN_PIECE_UNITS",
            "Minimum number of units in a piece",
            "Every piece must have at least this many units, to be viable. One on an existing reserve is exempt.",
            1,
            READS_UNITS | IMPORT,
            EXACT_QUICK_OR_TWO_STAGE,
            also_neutral=0,
        ),
        Number(
            "MIN_PIECE_AREA",
            "Minimum area of a piece (km²)",
            "Every piece must be at least this large. One on an existing reserve is exempt. "
            "For a layer with no CRS it is in the layer's own units, squared.",
            0.0,
            READS_UNITS | IMPORT,
            EXACT_QUICK_OR_TWO_STAGE,
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> MinSize | None:
        units, area = inputs["MIN_PIECE_UNITS"], inputs["MIN_PIECE_AREA"]
        return cls(units, area) if units > 1 or area else None

    def handlers(self, problem: Problem) -> Iterator[PieceSizes]:
        existing, areas, connection = problem.units.existing, problem.units.areas, connection_of(problem)
        if connection.kind == "existing" and not (connection.anchors_in(problem) & ~existing).any():
            return  # every piece is exempt
        if self.units > 1:
            counts = 1.0 if problem.units.counts is None else problem.units.counts
            yield PieceSizes(
                np.where(existing, self.units, counts), self.units, count_units(self.units), "MIN_PIECE_UNITS"
            )
        if self.area:
            if areas is None:
                raise ValueError("a minimum area needs the units' areas")
            # Sizes near 1 suit the solvers, as long as the flow that fills a piece stays moderate.
            typical = max(float(np.median(areas[areas > 0])) if areas.any() else 0.0, self.area / MAX_FLOW)
            minimum = self.area / typical * (1 - COORDINATE_TOLERANCE)
            yield PieceSizes(
                np.where(existing, self.area, areas) / typical, minimum, f"{figure(self.area)} km²", "MIN_PIECE_AREA"
            )

    def reasons(self, problem: Problem, core: Mask) -> Iterator[Reason]:
        pieces = problem.split(core)
        for handler in self.handlers(problem):
            rest = pieces.totals(handler.sizes)[pieces.piece] - handler.sizes[pieces.members]
            text = tr("Without it, its piece would be smaller than the minimum of {size}.", size=handler.words)
            yield Reason(mask_of(pieces.members[(rest > 0) & (rest < handler.minimum)], problem.size), text)

    def describe(self, inputs: Inputs) -> str:
        sizes = [f"{figure(self.area)} km²"] * bool(self.area) + [count_units(self.units)] * (self.units > 1)
        return tr("A new piece must have at least {size}.", size=tr(" and ").join(sizes))

    def log_notes(self, problem: Problem, inputs: Inputs) -> None:
        if self.area and (areas := problem.units.areas) is not None:
            inputs.run.log(
                "A typical unit has an area of {area}, against a minimum area of {minimum}.",
                area=rounded(float(np.median(areas[areas > 0])), 3),
                minimum=figure(self.area),
            )

    def relaxations(self) -> Iterator[Suggestion]:
        yield Suggestion(tr("ask for no minimum size of a piece (MIN_PIECE_UNITS, MIN_PIECE_AREA)"), None)


@dataclass(eq=False)
class PieceSizes(RejectsPieces, AddsRows, AddsCuts, AddsForestRows, Repairs, GuardsRemoval):
    sizes: Values
    minimum: float
    words: str  # for that size
    option: str  # that sets it
    reductions = USUAL - ON_PIECES - {Reduction.DROP_LEAF}  # a unit that holds nothing still adds to its piece's size
    holds_with_more_land = True

    def rejects(self, selection: Selection) -> Mask:
        return selection.totals(self.sizes) < self.minimum

    def rejection(self) -> Rejection:
        why = tr("too small for a piece of {minimum}", minimum=self.words)
        return Rejection(why, tr("Lower the minimum size of a piece ({option})", option=self.option))

    def remap(self, to: Renumbering) -> PieceSizes:
        return replace(self, sizes=to.copied(self.sizes))

    def rows(self, tree: Tree) -> Iterator[Rows]:
        """A flow model: each root sends out the minimum size, and each selected node absorbs at most its own."""
        minimum, inner = self.minimum, slice(tree.inner_arcs)
        sizes = np.minimum(self.sizes, minimum)
        maximum = minimum - sizes[tree.tail[inner]]  # a node absorbs its share before it passes any on
        flow = tree.model.variables(tree.inner_arcs, upper=maximum)
        yield flow <= maximum * tree.y[inner]
        sent = minimum * (tree.arcs_into[:, tree.inner_arcs :] @ tree.entry)
        passed = (tree.arcs_into[:, inner] - tree.arcs_from[:, inner]) @ flow
        yield sent + passed <= sizes * tree.x

    def cuts(self, tree: Tree, point: Values) -> Iterator[Rows]:
        return SizeCuts(self.sizes, self.minimum).separate(tree, point)

    def forest_rows(self, nodes: Indices, forest: Forest, x: Linear, sure: Mask) -> Iterator[Rows]:
        """Rows by which a tree whose root is selected reaches the minimum size."""
        root, column = forest.roots(), np.full(len(sure), -1)
        column[nodes] = np.arange(len(nodes))
        lack = self.minimum - sums_by(root[sure], self.sizes[sure], len(root))
        roots = np.unique(root[nodes][lack[root[nodes]] > 0])
        held = grouping(root[nodes], len(root)).T.tocsr()[roots] @ (np.minimum(self.sizes[nodes], self.minimum) * x)
        yield held >= lack[roots] * (grouping(column[roots], len(nodes)) @ x + 1.0 * sure[roots])

    def new_piece_factor(self) -> Values | float:
        return np.maximum(WASTED_SHARE * self.minimum / np.maximum(self.sizes, SLACK), 1)

    def repair(self, grower: Grower) -> bool:
        """Bridge a piece that is too small to another, where that costs less than enlarging it. Enlarge the rest."""
        network, chosen = grower.network, grower.chosen
        selection = network.split(chosen)
        if not self.rejects(selection).any():
            return True
        sizes, weight = selection.totals(self.sizes).tolist(), grower.weight.tolist()
        firsts, rates = selection.members[np.unique(selection.piece, return_index=True)[1]].tolist(), []
        for first, size in zip(firsts, sizes):
            added = self._enlarged(network, chosen, first, weight) if size < self.minimum else []
            price = PRICELESS if added is None else sum(weight[node] for node in added)
            rates.append(price / max(self.minimum - size, SLACK))
        paths, leader = grower.paths(), list(range(len(sizes)))
        for ends, pieces in grower.bridges(selection, paths):
            a, b = (find(leader, piece) for piece in pieces)
            lack = [max(self.minimum - size, 0) for size in (sizes[a], sizes[b], sizes[a] + sizes[b])]
            saved = rates[a] * lack[0] + rates[b] * lack[1] - min(rates[a], rates[b]) * lack[2]
            if a != b and saved > paths.distance[ends].sum():
                leader[a], sizes[b], rates[b] = b, sizes[a] + sizes[b], min(rates[a], rates[b])
                chosen[paths.trace(ends[0], chosen) + paths.trace(ends[1], chosen)] = True
        for first in firsts:
            grower.heartbeat()
            if (added := self._enlarged(network, chosen, first, weight)) is None:
                return False
            chosen[added] = True
        return True

    @cached_property
    def _sizes(self) -> list[float]:
        return list(self.sizes.tolist())

    def _enlarged(self, network: Network, chosen: Mask, first: int, weight: list[float] | None) -> list[int] | None:
        """The nodes that make this one's piece large enough, cheapest first. Without weights, only test the piece."""
        heap, seen, added, lack = [(-1.0, first)], {first}, [], self.minimum
        while heap:
            price, node = heapq.heappop(heap)
            lack -= self._sizes[node]
            if price >= 0:
                added.append(node)
            if lack <= 0:
                return added
            for other in network.neighbours[node]:
                if other not in seen and (weight is not None or chosen[other]):
                    seen.add(other)
                    size = min(max(self._sizes[other], SLACK), self.minimum)
                    heapq.heappush(heap, (-1.0 if weight is None or chosen[other] else weight[other] / size, other))
        return None

    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        around = (other for node in nodes for other in network.neighbours[node] if rest[other])
        return all(self._enlarged(network, rest, other, None) is not None for other in around)
