"""The problem as the methods see it: a graph of nodes, each standing for one or more units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, Matrix, graph_of, grouping, matrix, merge_edges, pieces_of, row_lists, row_sums, shares_of
from ..constraints import Coverage, LeastCost, Objective, Pieces, Reduction, Renumbering, Rule, Ruled, Selection
from ..tolerances import SLACK
from .land import Land
from .problem import Problem, indispensable


@dataclass
class Network(Ruled):
    """A unit has a node in each of its segments. The first carries its cost and amounts."""

    cost: Array
    edges: Array
    amounts: Matrix  # targets by nodes; see Problem.supply
    wanted: Array
    forced: Array
    segment: Array
    node_of: Array  # for each item of the problem or network that this came from; -1 if dropped
    objective: Objective
    coverage: Coverage
    pieces: Pieces
    others: tuple[Rule, ...]

    @classmethod
    def of(cls, problem: Problem) -> Network:
        allowed = problem.allowed
        members = [units[allowed[units]] for units in problem.segment_units]
        unit = np.concatenate(members)
        segment = np.repeat(np.arange(len(members)), [len(units) for units in members])
        node_of = np.full(problem.size, -1)
        present, first = np.unique(unit, return_index=True)
        node_of[present] = first
        edges = []
        for number, units in enumerate(members):
            index = np.full(problem.size, -1)
            index[units] = np.flatnonzero(segment == number)
            edges.append(index[problem.edges])
        joined, to = np.concatenate(edges), Renumbering(node_of, len(unit), unit)
        return cls(
            cost=to.summed(problem.cost),
            edges=merge_edges(joined, np.zeros(len(joined)))[0],
            amounts=(problem.supply @ grouping(node_of, len(unit))).sorted_indices(),
            wanted=problem.wanted,
            forced=problem.forced[unit],
            segment=np.concatenate([place[units] for place, units in zip(problem.counted_in, members)]),
            node_of=node_of,
            objective=problem.objective,
            coverage=problem.coverage,
            pieces=problem.pieces.moved(to),
            others=tuple(rule.moved(to) for rule in problem.others),
        )

    @classmethod
    def of_one_target(cls, shares: Array, edges: Array, coverage: Coverage) -> Network:
        """One piece must hold shares that sum to 1, at no cost."""
        size, nothing = len(shares), np.zeros(len(shares), int)
        nodes = (matrix(shares, nothing, np.arange(size), (1, size)), np.ones(1), nothing > 0, nothing, np.arange(size))
        return cls(0.0 * nothing, edges, *nodes, LeastCost(), coverage, Pieces(1), ())

    @property
    def size(self) -> int:
        return len(self.cost)

    @cached_property
    def segment_count(self) -> int:
        return int(self.segment.max(initial=0)) + 1

    @cached_property
    def together(self) -> Array:
        return np.concatenate([rule.together for rule in self.rules])

    @cached_property
    def weight(self) -> Array:
        """What each node is likely to add to the cost."""
        return sum((penalty.estimates() for penalty in self.penalties), self.cost)

    def permits(self, reduction: Reduction) -> bool:
        """As a whole. A rule may still forbid it at some nodes; see `idle`."""
        return reduction in self.objective.reductions and all(reduction in rule.reductions for rule in self.rules)

    def idle(self, reduction: Reduction) -> Array:
        """Nodes that are not forced and hold nothing, where every rule permits the reduction."""
        return self._idle[reduction]

    @cached_property
    def _idle(self) -> dict[Reduction, Array]:
        found = {}
        for reduction in (Reduction.DROP_LEAF, Reduction.DROP_PIECE):
            found[reduction] = ~self.forced & (np.diff(self.node_shares.indptr) == 0) & self.permits(reduction)
            for rule in self.rules:
                found[reduction][rule.exceptions(reduction, self)] = False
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
        return next(filter(None, (rule.land(self) for rule in self.others)), self._own_land)

    @property
    def counted(self) -> Land:
        """What counts toward the targets."""
        return self._own_land if self.land.shares is None else self.land

    @property
    def node_shares(self) -> Matrix:
        return self._own_land.by_item

    @cached_property
    def graph(self) -> Matrix:
        return graph_of(self.size, self.edges)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return row_lists(self.graph, self.graph.indices)

    def reserve(self, chosen: Array) -> Array:
        return self.land.taken(chosen)

    def lack(self, chosen: Array) -> Array:
        return 1 - self.counted.shares @ self.counted.taken(chosen).astype(float)

    def shortfalls(self, chosen: Array) -> Array:
        short = np.maximum(self.lack(chosen), 0)
        for rule in self.others if len(self.coverage.weights) else ():
            targets, shares = rule.misses(chosen)
            short[targets] = np.maximum(short[targets], shares)
        return short

    def met(self, chosen: Array) -> Array:
        return self.shortfalls(chosen) <= SLACK

    def split(self, chosen: Array) -> Selection:
        count, piece = pieces_of(chosen, self.edges)
        members, segment = np.flatnonzero(chosen), np.zeros(count, int)
        segment[piece[members]] = self.segment[members]
        return Selection(self, chosen, members, piece[members], segment)

    def value(self, chosen: Array) -> float:
        """The objective of a valid reserve; infinity for any other selection."""
        selection = self.split(chosen)
        valid = chosen[self.forced].all() and all(rule.holds(selection) for rule in self.rules)
        return self.objective.value(self, chosen) if valid else np.inf

    def expand(self, chosen: Array) -> Array:
        """The same selection in terms of what this network came from."""
        return np.r_[chosen, False][self.node_of]

    def project(self, selected: Array) -> Array:
        """The nodes that stand for any of the selected items, and the forced ones."""
        return self.with_partners(
            np.bincount(self.node_of[selected] + 1, minlength=self.size + 1)[1:] + self.forced > 0
        )

    def with_partners(self, nodes: Array) -> Array:
        while (half := nodes[self.together].sum(axis=1) == 1).any():
            nodes[self.together[half].ravel()] = True
        return nodes

    def with_indispensable(self) -> Network:
        """Also force the nodes that some target cannot do without."""
        if not self.permits(Reduction.MEET_TARGETS):
            return self
        needed = indispensable(self.amounts, row_sums(self.amounts), self.wanted)
        return replace(self, forced=self.with_partners(self.forced | needed))

    def as_origin(self) -> Network:
        """The same network, with `expand` leading back to here from whatever is made of it."""
        return replace(self, node_of=np.arange(self.size))

    def without(self, nodes: Array) -> Network | None:
        """None if one of them is forced."""
        nodes = self.with_partners(nodes.copy())
        if (nodes & self.forced).any():
            return None
        return self.contract(np.where(nodes, -1, np.arange(self.size))) if nodes.any() else self

    def contract(self, label: Array) -> Network:
        """Merge nodes that have the same label, and drop those labelled -1."""
        label, kept = label.copy(), label >= 0
        names, label[kept] = np.unique(label[kept], return_inverse=True)
        to, segment = Renumbering(label, len(names)), np.zeros(len(names), int)
        segment[label[kept]] = self.segment[kept]
        return replace(
            self,
            cost=to.summed(self.cost),
            edges=merge_edges(label[self.edges], np.zeros(len(self.edges)))[0],
            amounts=(self.amounts @ grouping(label, len(names))).sorted_indices(),
            forced=to.summed(self.forced) > 0,
            segment=segment,
            node_of=np.r_[label, -1][self.node_of],
            pieces=self.pieces.moved(to),
            others=tuple(rule.moved(to) for rule in self.others),
        )
