"""The problem as the methods see it: a graph of nodes, each standing for one or more units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import (
    Indices,
    Mask,
    Matrix,
    Neighbours,
    Values,
    graph_of,
    grouping,
    matrix,
    merge_columns,
    merge_edges,
    neighbour_lists,
    pieces_of,
    row_sums,
    shares_of,
)
from ..tolerances import SLACK
from .handler import Handler, MissesTargets, Renumbering, Selection, SetsRoots, TakesLand, TiesNodes
from .land import Land
from .objective import MinCost, Objective
from .problem import Problem
from .reduction import Reduction
from .space import Space
from .sums import SumRows, sum_rows_of
from .targets import Coverage, indispensable

LARGE_NODES = 8000  # a larger network is also searched on coarser maps
HUGE_NODES = 20_000  # in a larger one, growing a whole reserve along paths is too slow


@dataclass
class Network(Space):
    """A problem as a graph of nodes. A unit has one in each of its segments; the first carries its cost and amounts."""

    cost: Values
    edges: Indices
    amounts: Matrix  # targets by nodes; see Problem.supply
    wanted: Values
    forced: Mask
    segment: Indices
    node_of: Indices  # for each item of the problem or network that this came from; -1 if dropped
    objective: Objective
    coverage: Coverage
    max_pieces: int
    handlers: tuple[Handler, ...]
    moments: Values | None = None  # on a large map, each node's area, and that times its centre's two coordinates

    @classmethod
    def of(cls, problem: Problem, within: Mask | None = None) -> Network:
        """The network of the units that may be selected, or of those `within` a mask."""
        allowed = problem.allowed if within is None else problem.allowed & within
        members = [units[allowed[units]] for units in problem.segments.values()]
        unit = np.concatenate(members)
        segment = np.repeat(np.arange(len(members)), [len(units) for units in members])
        node_of = np.full(problem.size, -1)
        present, first = np.unique(unit, return_index=True)
        node_of[present] = first
        edges = []
        for number, units in enumerate(members):
            index = np.full(problem.size, -1)
            index[units] = np.flatnonzero(segment == number)
            edges.append(index[problem.graph.edges])
        joined, to = np.concatenate(edges), Renumbering(node_of, len(unit), unit, problem.footprint.extends)
        return cls(
            cost=to.summed(problem.cost),
            edges=merge_edges(joined, np.zeros(len(joined)))[0],
            amounts=merge_columns(problem.supply, node_of, len(unit)),
            wanted=problem.targets.wanted,
            forced=problem.forced[unit],
            segment=np.concatenate([place[units] for place, units in zip(problem.counted_in, members)]),
            node_of=node_of,
            objective=problem.objective,
            coverage=problem.coverage,
            max_pieces=problem.max_pieces,
            handlers=tuple(handler.remap(to) for handler in problem.handlers),
            moments=_moments(problem.units.boxes, unit) if len(unit) > LARGE_NODES else None,
        )

    @classmethod
    def of_one_target(cls, shares: Values, edges: Indices, coverage: Coverage) -> Network:
        """A network with no costs, in which one piece must hold shares that sum to 1."""
        size, nothing = len(shares), np.zeros(len(shares), int)
        nodes = (matrix(shares, nothing, np.arange(size), (1, size)), np.ones(1), nothing > 0, nothing, np.arange(size))
        return cls(0.0 * nothing, edges, *nodes, MinCost(), coverage, 1, ())

    @property
    def size(self) -> int:
        return len(self.cost)

    @property
    def is_large(self) -> bool:
        return self.size > LARGE_NODES

    @property
    def is_huge(self) -> bool:
        return self.size > HUGE_NODES

    @cached_property
    def segment_count(self) -> int:
        return int(self.segment.max(initial=0)) + 1

    @cached_property
    def together(self) -> Indices:
        """Pairs of nodes that are chosen both or not at all."""
        return np.concatenate([np.zeros((0, 2), np.int64), *(ties.together for ties in self.handlers_with(TiesNodes))])

    @cached_property
    def anchors(self) -> Mask | None:
        """Nodes of which every piece must hold one, if a constraint asks for that."""
        return next((handler.anchors for handler in self.handlers_with(SetsRoots)), None)

    @property
    def is_one_piece(self) -> bool:
        return self.max_pieces == 1 and self.segment_count == 1

    def room_for_pieces(self, chosen: Mask) -> Indices:
        """How many more pieces each segment may have."""
        return self.max_pieces - np.bincount(self.split(chosen).segment, minlength=self.segment_count)

    @cached_property
    def weight(self) -> Values:
        """What each node is likely to add to the cost."""
        return sum((penalty.estimates() for penalty in self.penalties), self.cost)

    def permits(self, reduction: Reduction) -> bool:
        """Whether the reduction is valid in general. A handler may still forbid it at some nodes; see `idle`."""
        lists = (self.objective.reductions, self.coverage.reductions, *(one.reductions for one in self.handlers))
        return all(reduction in permitted for permitted in lists)

    def idle(self, reduction: Reduction) -> Mask:
        """Nodes that are not forced and hold nothing, where every handler permits the reduction."""
        return self._idle[reduction]

    @cached_property
    def _idle(self) -> dict[Reduction, Mask]:
        found, holds_nothing = {}, self.shares.T @ np.ones(self.shares.shape[0]) == 0
        for reduction in (Reduction.DROP_LEAF, Reduction.DROP_PIECE):
            found[reduction] = ~self.forced & holds_nothing & self.permits(reduction)
            for handler in self.handlers:
                found[reduction][handler.exceptions(reduction, self.edges)] = False
        return found

    @cached_property
    def shares(self) -> Matrix:
        """What each node holds of each open target, scaled so that the target reads shares @ x >= 1."""
        return shares_of(self.amounts, self.wanted)

    @cached_property
    def _own_land(self) -> Land:
        return Land(self.graph, self.cost, self.shares, self.forced)

    @cached_property
    def land(self) -> Land:
        """What is paid for."""
        return next((one.land(self.graph, self.forced) for one in self.handlers_with(TakesLand)), self._own_land)

    @property
    def counted(self) -> Land:
        """What counts toward the targets."""
        return self._own_land if self.land.shares is None else self.land

    @cached_property
    def limits(self) -> SumRows:
        """The planner's limits, by the items of `land`."""
        return sum_rows_of(self, len(self.land.cost))

    @cached_property
    def requirements(self) -> SumRows:
        """The targets and then the limits, where the nodes are the items."""
        targets = SumRows(self.shares, np.ones(self.shares.shape[0]))
        return SumRows.stack([targets, self.limits], self.size) if len(self.limits) else targets

    @property
    def node_shares(self) -> Matrix:
        return self._own_land.by_item

    @cached_property
    def graph(self) -> Matrix:
        return graph_of(self.size, self.edges)

    @cached_property
    def neighbours(self) -> Neighbours:
        return neighbour_lists(self.graph)

    def lack(self, chosen: Mask) -> Values:
        return 1 - self.counted.shares @ self.counted.taken(chosen).astype(float)

    def shortfalls(self, chosen: Mask) -> Values:
        short = np.maximum(self.lack(chosen), 0)
        for handler in self.handlers_with(MissesTargets) if self.coverage.may_miss else ():
            targets, shares = handler.misses(chosen)
            short[targets] = np.maximum(short[targets], shares)
        return short

    def met(self, chosen: Mask) -> Mask:
        return self.shortfalls(chosen) <= SLACK

    def split(self, chosen: Mask) -> Selection:
        count, piece = pieces_of(chosen, self.edges)
        members, segment = np.flatnonzero(chosen), np.zeros(count, int)
        segment[piece[members]] = self.segment[members]
        return Selection(chosen, members, piece[members], segment, lambda nodes: self.land.taken(nodes))

    def value(self, chosen: Mask) -> float:
        """The objective of a valid reserve; infinity for any other selection."""
        valid = chosen[self.forced].all() and not any(self.broken(chosen))
        return self.objective.value(self, chosen) if valid else np.inf

    def expand(self, chosen: Mask) -> Mask:
        """The same selection in terms of what this network came from."""
        return np.r_[chosen, False][self.node_of]

    def project(self, selected: Mask) -> Mask:
        """The nodes that stand for any of the selected items, and the forced ones."""
        return self.with_partners(
            np.bincount(self.node_of[selected] + 1, minlength=self.size + 1)[1:] + self.forced > 0
        )

    def with_partners(self, nodes: Mask) -> Mask:
        while (half := nodes[self.together].sum(axis=1) == 1).any():
            nodes[self.together[half].ravel()] = True
        return nodes

    def with_indispensable(self) -> Network:
        """Also force the nodes that some target cannot do without."""
        if not self.permits(Reduction.MEET_TARGETS):
            return self
        needed = indispensable(self.amounts, row_sums(self.amounts), self.wanted)
        forced = self.with_partners(self.forced | needed)
        return self if np.array_equal(forced, self.forced) else replace(self, forced=forced)

    def with_known_shares(self, shares: Matrix, by_node: Matrix) -> Network:
        """The same network, which need not work out its `shares` and `node_shares`."""
        twin = replace(self)
        twin.shares = shares
        twin._own_land.by_item = by_node
        return twin

    def with_handler(self, old: Handler, new: Handler | None) -> Network:
        """The same network with one handler replaced, or dropped."""
        return replace(self, handlers=tuple(filter(None, (new if one is old else one for one in self.handlers))))

    def as_origin(self) -> Network:
        """The same network, with `expand` leading back to here from whatever is made of it."""
        return replace(self, node_of=np.arange(self.size))

    def without(self, nodes: Mask) -> Network | None:
        """The network without these nodes. None if one of them is forced."""
        nodes = self.with_partners(nodes.copy())
        if (nodes & self.forced).any():
            return None
        return self.contract(np.where(nodes, -1, np.arange(self.size))) if nodes.any() else self

    def renumbering(self, node_of: Indices, count: int) -> Renumbering:
        return Renumbering(node_of, count, land_is_by_unit=bool(self.handlers_with(TakesLand)))

    def contract(self, label: Indices) -> Network:
        """Merge nodes that have the same label, and drop those labelled -1."""
        label, kept = label.copy(), label >= 0
        names, label[kept] = np.unique(label[kept], return_inverse=True)
        to, segment = self.renumbering(label, len(names)), np.zeros(len(names), int)
        segment[label[kept]] = self.segment[kept]
        return replace(
            self,
            cost=to.summed(self.cost),
            edges=merge_edges(label[self.edges], np.zeros(len(self.edges)))[0],
            amounts=merge_columns(self.amounts, label, len(names)),
            forced=to.summed(self.forced) > 0,
            segment=segment,
            node_of=np.r_[label, -1][self.node_of],
            handlers=tuple(handler.remap(to) for handler in self.handlers),
            moments=None if self.moments is None else grouping(label, len(names)).T @ self.moments,
        )


def _moments(boxes: Values | None, unit: Indices) -> Values | None:
    if boxes is None:
        return None
    low, high = boxes[unit, :2], boxes[unit, 2:]
    area = (high - low).prod(axis=1, keepdims=True)
    if not (typical := np.median(area)) > 0:
        return None
    return np.c_[np.ones(len(unit)), (low + high) / 2] * np.where(area > 0, area, typical)
