"""Finds where a relaxation fails to connect something, by maximum flow.

Flow is traced backwards from a target's holders, over the arcs that the relaxation uses.
While the search stays in their neighbourhood, plain Python beats a solver for the whole graph. Where the relaxation is
spread so thinly that it does not, scipy takes over.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ..arrays import Matrix, Values, matrix, sums_by
from ..formulation.tree import Tree

UNLIMITED = 9.0  # a supply that no demand can use up
FLOW_UNIT = 10_000  # scipy's maximum flow takes whole numbers


@dataclass(frozen=True)
class FlowParameters:
    call_visits: int = 800  # what one call of SciPy's maximum flow costs, in nodes visited by our own search
    visits_per_arc: float = 0.5  # and so much more for each arc
    trial: float = 0.2  # the share of that cost which each demand earns toward another try of our own search
    patience: int = 60  # nodes to go on searching after a path is found


PARAMETERS = FlowParameters()


class _TooFar(Exception):
    pass


class Flows:
    """The relaxation's arc values as capacities. Capacities below `tiny` count as none."""

    def __init__(self, tree: Tree, y: Values, tiny: float) -> None:
        self.tail, self.head, self.rank = tree.tail.tolist(), tree.head.tolist(), tree.rank.tolist()
        self.y, self.tiny, self.first_entry = y.tolist(), tiny, tree.inner_arcs
        self.sources: set[int] = set()  # nodes that flow may start from, besides the tree's entries
        self.used_into: dict[int, list[int]] = {}
        self._tree, self._y, self._used = tree, y, np.flatnonzero(y[: tree.inner_arcs] > tiny)
        for arc in self._used.tolist():
            self.used_into.setdefault(self.head[arc], []).append(arc)
        self._price, self._credit = PARAMETERS.call_visits + PARAMETERS.visits_per_arc * len(self._used), 0.0

    def starved(self, drain: dict[int, float], wanted: float, last_root: int) -> list[int] | None:
        """The nodes behind a bottleneck that lets less than `wanted` through; None if there is none.

        `drain` is what each holder can absorb. Entries after `last_root` are closed.
        """
        self._credit = min(self._credit + PARAMETERS.trial * self._price, self._price)
        if self._credit > 0:
            with suppress(_TooFar):
                return self._nearby(dict(drain), wanted, last_root)
        return self._anywhere(drain, wanted, last_root)

    @cached_property
    def _graph(self) -> Matrix:
        """The reversed graph, from a last node for the holders to one before it for the source."""
        tree, used, size = self._tree, self._used, self._tree.network.size
        nodes, whole = np.arange(size), np.round(self._y[used] * FLOW_UNIT)
        starts = np.r_[tree.head[used], nodes, np.full(size, size + 1)]
        ends = np.r_[tree.tail[used], np.full(size, size), nodes]
        return matrix(np.r_[whole, np.ones(2 * size)], starts, ends, (size + 2,) * 2).sorted_indices().astype(np.int32)

    def _anywhere(self, drain: dict[int, float], wanted: float, last_root: int) -> list[int] | None:
        tree, graph, size = self._tree, self._graph, self._tree.network.size
        supply = sums_by(tree.roots[: last_root + 1], self._y[tree.inner_arcs :][: last_root + 1], size)
        supply[list(self.sources)] = UNLIMITED
        graph.data[graph.indptr[1 : size + 1] - 1] = np.round(supply * FLOW_UNIT)
        graph.data[-size:] = np.rint(np.bincount(list(drain), list(drain.values()), size) * FLOW_UNIT)
        flow = maximum_flow(graph, size + 1, size)
        if flow.flow_value >= wanted * FLOW_UNIT:
            return None
        spare = graph - (flow.flow if hasattr(flow, "flow") else flow.residual) > self.tiny * FLOW_UNIT
        behind = breadth_first_order(spare, size + 1, return_predecessors=False)
        return list(behind[behind < size].tolist())

    def _nearby(self, drain: dict[int, float], wanted: float, last_root: int) -> list[int] | None:
        y, tail, head, rank, tiny = self.y, self.tail, self.head, self.rank, self.tiny
        used_into, sources, first_entry = self.used_into, self.sources, self.first_entry
        flow: dict[int, float] = {}
        flow_from: dict[int, list[int]] = {}
        visits = 0
        while True:
            # `toward` is the arc that leads on to a holder; ~arc undoes flow on that arc.
            toward: dict[int, int | None] = {v: None for v, room in drain.items() if room > tiny}
            queue, patience = list(toward), -1
            for v in queue:
                is_source = v in sources
                entry = first_entry + rank[v]
                if is_source or (rank[v] <= last_root and y[entry] - flow.get(entry, 0) > tiny):
                    wanted -= self._push(v, None if is_source else entry, toward, drain, flow, flow_from)
                    if wanted <= 0:
                        return None
                    patience = PARAMETERS.patience  # one search often finds paths to several holders
                    if is_source:
                        continue
                patience -= 1
                if not patience:
                    break
                for arc in used_into.get(v, ()):
                    if (u := tail[arc]) not in toward and y[arc] - flow.get(arc, 0) > tiny:
                        toward[u] = arc
                        queue.append(u)
                for arc in flow_from.get(v, ()):
                    if (u := head[arc]) not in toward and flow[arc] > tiny:
                        toward[u] = ~arc
                        queue.append(u)
            if patience < 0:
                return queue
            visits += len(queue)
            if visits > self._price:
                self._credit -= 2 * self._price
                raise _TooFar

    def _push(
        self,
        v: int,
        entry: int | None,
        toward: dict[int, int | None],
        drain: dict[int, float],
        flow: dict[int, float],
        flow_from: dict[int, list[int]],
    ) -> float:
        """Send what the path from `v` to its holder can carry."""
        y, tail, head = self.y, self.tail, self.head
        path, push = ([], UNLIMITED) if entry is None else ([entry], y[entry] - flow.get(entry, 0))
        while (step := toward[v]) is not None:
            path.append(step)
            room, v = (y[step] - flow.get(step, 0), head[step]) if step >= 0 else (flow[~step], tail[~step])
            if room < push:
                if room <= 0:
                    return 0.0
                push = room
        push = min(push, drain[v])
        drain[v] -= push
        for step in path:
            if step < 0:
                flow[~step] -= push
            elif step in flow:
                flow[step] += push
            else:
                flow[step] = push
                flow_from.setdefault(tail[step], []).append(step)
        return push
