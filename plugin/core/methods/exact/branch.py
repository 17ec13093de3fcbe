"""Branch and cut on the units, with new cuts at every node.

HiGHS takes no cuts inside its own search tree, so this tree is ours. Nodes are solved roughly,
and go to the solver only when they are small or a rough bound is too coarse to settle them.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...solvers import Relaxed
from .dive import dive
from .pool import Snapshot
from .prover import ROUGH_PRECISION, Prover
from .separator import MEDIUM

WHOLE = 1e-6
CUT_ROUNDS = 2
SMALL_MODEL = 500  # free variables up to which the simplex is the faster
MOST_SNAPSHOT_VALUES = 50_000_000


@dataclass(order=True)
class Node:
    bound: float
    number: int
    ones: Array = field(compare=False)  # packed bits, since there may be many nodes
    zeros: Array = field(compare=False)
    start: Snapshot | None = field(compare=False, default=None)
    decision: tuple[int, int, float] | None = field(compare=False, default=None)  # unit, side, distance


class BranchAndCut:
    def __init__(self, prover: Prover) -> None:
        self.prover, self.record = prover, prover.record
        self.size = prover.network.size
        self.numbers = itertools.count(0, -1)
        first = -np.inf if prover.root is None else prover.bound_of(prover.root)
        self.open = [Node(first, next(self.numbers), np.packbits(prover.lower > 0), np.packbits(prover.upper == 0))]
        self.gain, self.seen = np.zeros((2, self.size)), np.zeros((2, self.size))  # pseudo-costs
        self.explored = 0
        self.next_dive = 3.0 + 15 * prover.wide
        shares = prover.network.shares
        weight = shares.T @ (1 / np.maximum(np.diff(shares.indptr), 1))
        # Holders of rare targets decide more than the corridors between them.
        self.promise = 0.3 + weight / max(weight.max(initial=0), 1e-300)
        # A node with no neighbours is a whole piece, or a waived target: deciding it splits the problem in kind.
        self.urgency = np.where(np.diff(prover.network.graph.indptr) == 0, 100, 1)

    def explore(self) -> Iterator[None]:
        """Pauses after each node."""
        record = self.record
        while self.open and not record.closed:
            node = heapq.heappop(self.open)
            if node.bound <= record.cutoff:
                self.explored += 1
                yield from self._expand(node)
            record.prove(self.open[0].bound if self.open else np.inf)
            yield

    def _expand(self, node: Node) -> Iterator[None]:
        """Settle the node, or open its two children."""
        prover = self.prover
        prover.fix()
        width = prover.model.width
        lower = np.maximum(prover.lower, np.unpackbits(node.ones, count=width))
        upper = prover.upper * (1 - np.unpackbits(node.zeros, count=width))
        if (lower > upper).any():
            return
        prover.relaxation.set_bounds(lower, upper)
        if node.start is not None:
            prover.pool.restore(node.start)
        relaxed = self._relax(node, exact=(prover.model.integer & (lower < upper)).sum() <= SMALL_MODEL)
        bound = max(prover.bound_of(relaxed), node.bound)
        if node.decision is not None:
            unit, side, distance = node.decision
            self.gain[side, unit] += (min(bound, self.record.cost, 2 * abs(node.bound)) - node.bound) / distance
            self.seen[side, unit] += 1
        x = relaxed.values[: self.size]
        if not prover.rules_out(relaxed):
            prover.find_reserve()
            if self.explored >= self.next_dive and not relaxed.exact:
                self.next_dive = 1.5 * self.explored + 3 + 30 * prover.wide
                yield from dive(prover)
        if prover.rules_out(relaxed):
            return
        lower, upper = prover.fixed_by(relaxed, lower, upper)
        free = np.flatnonzero(lower[: self.size] < upper[: self.size])
        if not len(free):
            self.record.offer(lower[: self.size] > 0)
            return
        unit = self._choose(x, free)
        start = prover.pool.snapshot() if len(self.open) * width < MOST_SNAPSHOT_VALUES else None
        for side in (0, 1):
            lower[unit] = upper[unit] = side
            decision = (unit, side, max(abs(side - x[unit]), 0.05))
            heapq.heappush(
                self.open,
                Node(bound, next(self.numbers), np.packbits(lower > 0), np.packbits(upper == 0), start, decision),
            )

    def _relax(self, node: Node, exact: bool) -> Relaxed:
        """The node's relaxation after a few rounds of cuts."""
        prover, record, rounds, last = self.prover, self.record, 0, node.bound
        while True:
            relaxed = prover.relaxation.solve(meanwhile=lambda: prover.search.improve(1)) if exact else prover.settle()
            bound, x = prover.bound_of(relaxed), relaxed.values[: self.size]
            whole = np.abs(x - np.round(x)).max() < (WHOLE if exact else 0.05)
            if whole:
                record.offer(x > 0.5)
            if prover.rules_out(relaxed):
                return relaxed
            if not exact and (
                whole or min(record.cost, record.ceiling) - bound < ROUGH_PRECISION * (bound - prover.tree.offset)
            ):
                exact = rounds >= CUT_ROUNDS
            elif not whole and (rounds >= CUT_ROUNDS or (rounds and bound - last < 0.02 * (record.cutoff - bound))):
                return relaxed
            if not prover.add_cuts(relaxed, MEDIUM) and relaxed.exact:
                return relaxed
            rounds, last = rounds + 1, bound

    def _choose(self, x: Array, free: Array) -> int:
        """The unit that promises to raise the bound most on both sides."""
        distance = np.array([x[free], 1 - x[free]])
        if distance.min(axis=0).max() <= WHOLE:  # only rounding error is left between this relaxation and a proof
            return int(free[np.argmax((x[free] + WHOLE) * (self.prover.network.cost[free] + 1e-300))])
        typical = (self.gain.sum(axis=1) + 1e-9) / (self.seen.sum(axis=1) + 1e-9)
        guess = np.maximum(typical, 1e-9)[:, None] * self.promise[free]
        gains = distance * (self.gain[:, free] + 0.5 * guess) / (self.seen[:, free] + 0.5)
        return int(free[np.argmax(gains.prod(axis=0) * self.urgency[free])])
