"""Branch and cut on the units, with new cuts at every node.

HiGHS takes no cuts inside its own search tree, so this tree is ours and the solver does its relaxations.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...solvers import Relaxed
from .prover import FINE, E, Prover

WHOLE = 1e-6
CUT_ROUNDS = int(E("CUTR", 2))
TRIALS = int(E("TRIALS", 6))  # candidates tried at a node, while their worth is unknown
TRIAL_ITERATIONS = int(E("TIT", 100))


@dataclass(order=True)
class Node:
    bound: float
    number: int
    ones: Array = field(compare=False)  # packed bits, since there may be many nodes
    zeros: Array = field(compare=False)
    decision: tuple[int, int, float] | None = field(compare=False, default=None)  # unit, side, distance


class BranchAndCut:
    def __init__(self, prover: Prover) -> None:
        self.prover, self.record = prover, prover.record
        self.size = prover.network.size
        self.numbers = itertools.count(0, -1)
        self.open = [self._node(self.record.bound, prover.lower, prover.upper)]
        self.gain, self.seen = np.zeros((2, self.size)), np.zeros((2, self.size))  # pseudo-costs
        self.explored = 0

    def explore(self, most_nodes: float = np.inf) -> None:
        record = self.record
        while self.open and not record.closed and self.explored < most_nodes:
            node = heapq.heappop(self.open)
            if node.bound <= record.cutoff:
                self.explored += 1
                for child in self._expand(node):
                    heapq.heappush(self.open, child)
            record.prove(self.open[0].bound if self.open else np.inf)
            if E("V", 0) and self.explored % int(E("V", 0)) == 0:
                print(
                    "node",
                    self.explored,
                    len(self.open),
                    round(node.bound, 3),
                    record.cost,
                    self.prover.exact.iterations,
                    len(self.prover.model.rows),
                    round(self.prover.run.elapsed, 2),
                )

    def _node(self, bound: float, lower: Array, upper: Array, decision: tuple[int, int, float] | None = None) -> Node:
        return Node(bound, next(self.numbers), np.packbits(lower > 0), np.packbits(upper == 0), decision)

    def _expand(self, node: Node) -> list[Node]:
        prover = self.prover
        prover.fix()
        width = prover.model.width
        lower = np.maximum(prover.lower, np.unpackbits(node.ones, count=width))
        upper = prover.upper * (1 - np.unpackbits(node.zeros, count=width))
        if (lower > upper).any():
            return []
        prover.exact.set_bounds(lower, upper)
        relaxed = self._relax(node)
        if relaxed is None:
            return []
        bound = max(prover.bound_of(relaxed), node.bound)
        lower, upper = prover.fixed_by(relaxed, lower, upper)
        x = relaxed.values[: self.size]
        free = np.flatnonzero(lower[: self.size] < upper[: self.size])
        if not len(free):
            self.record.offer(lower[: self.size] > 0)
            return []
        unit, bounds = self._choose(relaxed, free, lower, upper)
        children = []
        for side in (0, 1):
            lower[unit] = upper[unit] = side
            decision = (unit, side, max(abs(side - x[unit]), WHOLE))
            children.append(self._node(max(bound, bounds[side]), lower, upper, decision))
        return children

    def _relax(self, node: Node) -> Relaxed | None:
        """The node's relaxation after a few rounds of cuts; None where it rules out a better reserve."""
        prover, rounds, last = self.prover, 0, node.bound
        while True:
            relaxed = prover.exact.solve(meanwhile=lambda: prover.search.improve(1))
            bound, x = prover.bound_of(relaxed), relaxed.values[: self.size]
            whole = np.abs(x - np.round(x)).max() < WHOLE
            if whole:
                self.record.offer(x > 0.5)
            if bound > self.record.cutoff or bound == np.inf:
                break
            if (rounds >= CUT_ROUNDS or (rounds and bound - last < 0.02 * (self.record.cutoff - bound))) and not whole:
                break
            if not prover.add_cuts(relaxed, FINE, 1):
                break
            rounds, last = rounds + 1, bound
        if node.decision is not None:
            self._learn(*node.decision, min(bound, self.record.cost) - node.bound)
        if bound <= self.record.cutoff and bound < np.inf:
            prover.search.build(x)
        return relaxed if bound <= self.record.cutoff and bound < np.inf else None

    def _learn(self, unit: int, side: int, distance: float, gain: float) -> None:
        if np.isfinite(gain):
            self.gain[side, unit] += max(gain, 0) / max(distance, 0.01)
            self.seen[side, unit] += 1

    def _choose(self, relaxed: Relaxed, free: Array, lower: Array, upper: Array) -> tuple[int, list[float]]:
        """The unit to branch on, and a bound for each side."""
        prover, x = self.prover, relaxed.values
        bound = prover.bound_of(relaxed)
        distance = np.array([x[free], 1 - x[free]])
        fractional = distance.min(axis=0) > WHOLE
        if not fractional.any():  # only rounding error is left between this relaxation and a proof
            return int(free[np.argmax((x[free] + WHOLE) * (prover.network.cost[free] + 1e-300))]), [bound, bound]
        free, distance = free[fractional], distance[:, fractional]
        typical = (self.gain.sum(axis=1) + 1e-9) / (self.seen.sum(axis=1) + 1e-9)
        seen = self.seen[:, free]
        prior = typical[:, None] * self._promise()[free]
        gains = distance * np.where(seen > 0, self.gain[:, free] / np.maximum(seen, 1), prior)
        floor = prover.tree.scale
        score = np.maximum(gains, floor).prod(axis=0)
        ranked = np.argsort(-score, kind="stable")
        known: dict[int, list[float]] = {}
        for index in [index for index in ranked[: 2 * TRIALS] if not seen[:, index].all()][:TRIALS]:
            unit = int(free[index])
            known[unit] = [self._trial(unit, side, lower, upper) for side in (0, 1)]
            rises = np.minimum(known[unit], min(self.record.cost, 2 * abs(bound))) - bound
            for side in (0, 1):
                self._learn(unit, side, distance[side, index], rises[side])
            score[index] = np.maximum(rises, floor).prod()
            if max(known[unit]) > self.record.cutoff:
                return unit, known[unit]
        trusted = seen.all(axis=0) | np.isin(free, list(known))
        unit = int(free[np.argmax(np.where(trusted, score, -1) if trusted.any() else score)])
        return unit, known.get(unit, [bound, bound])

    def _promise(self) -> Array:
        """Holders of rare targets decide more than the corridors between them."""
        shares = self.prover.network.shares
        weight = shares.T @ (1 / np.maximum(np.diff(shares.indptr), 1))
        return 0.3 + weight / max(weight.max(initial=0), 1e-300)

    def _trial(self, unit: int, side: int, lower: Array, upper: Array) -> float:
        low, high = lower.copy(), upper.copy()
        low[unit] = high[unit] = side
        self.prover.exact.set_bounds(low, high)
        return self.prover.bound_of(self.prover.exact.solve(TRIAL_ITERATIONS))
