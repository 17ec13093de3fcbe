"""Branch and cut on the units, with new cuts in every subproblem.

HiGHS takes no cuts inside its own search tree, so this tree is ours. Subproblems are solved approximately,
and go to the solver only when they are small or an approximate bound is too coarse to settle them.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Bits, Indices, Values
from ..separators.separator import MEDIUM, is_large_and_plain
from ..solvers import TYPICAL_COST, Relaxed
from ..tolerances import NEGLIGIBLE, TINY
from .cut_pool import Snapshot
from .cutting_planes import APPROXIMATE_PRECISION, CuttingPlanes


@dataclass(frozen=True)
class BranchingParameters:
    min_promise: float = 0.3  # the prior pseudo-cost of a node that holds no target; the best holder has 1 more
    urgency: int = 100  # the factor on the score of a decision that splits the problem in kind
    cut_rounds: int = 1  # in a subproblem
    sparse_cuts: int = 8  # subproblems to one round of cuts, where a round takes long and gains little
    small_model: int = 500  # free variables, up to which the simplex method is the faster
    max_snapshot_values: int = 50_000_000  # stored as warm starts for all open subproblems
    nearly_integral: float = 0.05  # the distance from 0 or 1 that counts as none, in an approximate LP solve
    first_dive: tuple[int, int] = (3, 18)  # subproblems before the first dive: without and with proportional targets
    dive_pause: tuple[int, int] = (3, 33)  # likewise, between later dives
    dive_growth: float = 1.5  # the factor by which the search tree grows between dives
    pause_per_wasted_step: int = 3  # more subproblems, for each step of a dive that brought nothing
    # Failed roundings that lengthen the pause between two, by kind of target.
    failures_for_a_pause: tuple[int, int] = (6, 1)
    max_pause: int = 8  # subproblems between two roundings
    prior: float = 1e-9  # a pseudo-cost before any is known


PARAMETERS = BranchingParameters()


@dataclass(order=True)
class Subproblem:
    bound: float
    number: int
    ones: Bits = field(compare=False)  # packed bits, since there may be many subproblems
    zeros: Bits = field(compare=False)
    start: Snapshot | None = field(compare=False, default=None)
    decision: tuple[int, int, float] | None = field(compare=False, default=None)  # unit, side, distance


class BranchAndCut:
    def __init__(self, planes: CuttingPlanes, dive: Callable[[CuttingPlanes], Iterator[None]]) -> None:
        self.planes, self.incumbent, self.dive = planes, planes.incumbent, dive
        self.size = planes.tree.decisions
        self.numbers = itertools.count(0, -1)
        first = -np.inf if planes.root is None else planes.bound_of(planes.root)
        self.open = [
            Subproblem(first, next(self.numbers), np.packbits(planes.lower > 0), np.packbits(planes.upper == 0))
        ]
        self.lent: dict[int, Subproblem] = {}
        self.pseudo_costs: Values = np.zeros((2, 2, self.size))  # total gains in bound and counts, by side and unit
        self.explored = self.next_search = self.failures = 0
        self.cut_every = PARAMETERS.sparse_cuts if planes.proportional and is_large_and_plain(planes.network) else 1
        self.next_dive = float(PARAMETERS.first_dive[planes.proportional])
        shares = planes.network.shares
        weight = shares.T @ (1 / np.maximum(np.diff(shares.indptr), 1))
        # Holders of rare targets decide more than the corridors between them.
        promise = PARAMETERS.min_promise + weight / max(weight.max(initial=0), TINY)
        # And where costs vary widely, most of the gap lies in fractions of a few dear nodes.
        promise *= np.maximum(planes.model.cost[planes.tree.x.columns] / TYPICAL_COST, 1)
        given_up = (0, self.size - planes.network.size)
        self.promise = np.pad(promise, given_up, constant_values=1)
        # A node with no neighbours is a whole piece. Deciding that, or a target, splits the problem in kind.
        self.urgency = np.where(np.pad(np.diff(planes.network.graph.indptr), given_up) == 0, PARAMETERS.urgency, 1)

    def explore(self, share: Callable[[BranchAndCut], None] = lambda _: None) -> Iterator[None]:
        """Run the search, and yield after each subproblem.

        `share` may lend open subproblems to other processes, and settle those that are lent.
        """
        incumbent = self.incumbent
        while (self.open or self.lent) and not incumbent.closed:
            if not self.open:  # sooner than wait for it
                self.reopen(next(reversed(self.lent)))
            for _ in self.take_next():
                share(self)
                yield
            share(self)
            incumbent.prove(
                min((subproblem.bound for subproblem in (*self.open[:1], *self.lent.values())), default=np.inf)
            )
            yield

    def take_next(self) -> Iterator[None]:
        subproblem = heapq.heappop(self.open)
        if subproblem.bound <= self.incumbent.cutoff:
            self.explored += 1
            self.planes.run.effort["subproblems"] += 1
            yield from self._expand(subproblem)

    def lend(self) -> tuple[int, Subproblem]:
        """Lend the best open subproblem to a worker. It counts in the bound until it is settled or reopened."""
        subproblem, number, planes = heapq.heappop(self.open), next(self.numbers), self.planes
        self.lent[number] = subproblem
        ones, zeros = subproblem.ones | np.packbits(planes.lower > 0), subproblem.zeros | np.packbits(planes.upper == 0)
        return number, replace(subproblem, ones=ones, zeros=zeros)

    def reopen(self, number: int) -> None:
        if number in self.lent:
            heapq.heappush(self.open, self.lent.pop(number))

    def add(self, subproblems: Iterable[Subproblem]) -> None:
        for subproblem in subproblems:
            start = subproblem.start if self._has_room else None
            heapq.heappush(self.open, replace(subproblem, number=next(self.numbers), start=start))

    @property
    def _has_room(self) -> bool:
        return len(self.open) * self.planes.model.width < PARAMETERS.max_snapshot_values

    def _expand(self, subproblem: Subproblem) -> Iterator[None]:
        """Settle the subproblem, or open its two children."""
        planes = self.planes
        planes.fix()
        width = planes.model.width
        lower = np.maximum(planes.lower, np.unpackbits(subproblem.ones, count=width))
        upper = planes.upper * (1 - np.unpackbits(subproblem.zeros, count=width))
        if (lower > upper).any():
            return
        planes.relaxation.set_bounds(lower, upper)
        if subproblem.start is not None:
            planes.pool.restore(subproblem.start)
        relaxed = self._relax(exact=(planes.model.integer & (lower < upper)).sum() <= PARAMETERS.small_model)
        bound = max(planes.bound_of(relaxed), subproblem.bound)
        if subproblem.decision is not None:
            unit, side, distance = subproblem.decision
            gain = min(bound, self.incumbent.cost, 2 * abs(subproblem.bound)) - subproblem.bound
            self.pseudo_costs[:, side, unit] += gain / distance, 1
        x = relaxed.values[: self.size]
        if not planes.rules_out(relaxed):
            self._find_reserve()
            if self.explored >= self.next_dive and not relaxed.exact:
                yield from self._dive()
        if planes.rules_out(relaxed):
            return
        lower, upper = planes.fixed_by(relaxed, lower, upper)
        free = np.flatnonzero(lower[: self.size] < upper[: self.size])
        if not len(free):
            self.incumbent.offer(lower[: planes.network.size] > 0)
            return
        unit = self._choose(x, free)
        start = planes.pool.snapshot() if self._has_room else None
        for side in (0, 1):
            lower[unit] = upper[unit] = side
            decision = (unit, side, max(abs(side - x[unit]), PARAMETERS.nearly_integral))
            heapq.heappush(
                self.open,
                Subproblem(bound, next(self.numbers), np.packbits(lower > 0), np.packbits(upper == 0), start, decision),
            )

    def _dive(self) -> Iterator[None]:
        before, steps = self.incumbent.cost, 0
        for _ in self.dive(self.planes):
            steps += 1
            yield
        wasted = 0 if self.incumbent.cost < before else steps
        self.next_dive = (
            PARAMETERS.dive_growth * self.explored
            + PARAMETERS.dive_pause[self.planes.proportional]
            + PARAMETERS.pause_per_wasted_step * wasted
        )

    def _find_reserve(self) -> None:
        if self.explored >= self.next_search:
            before = self.incumbent.cost
            self.planes.find_reserve()
            self.failures = 0 if self.incumbent.cost < before else self.failures + 1
            pause = 1 + self.failures // PARAMETERS.failures_for_a_pause[self.planes.proportional]
            self.next_search = self.explored + min(pause, PARAMETERS.max_pause)

    def _relax(self, exact: bool) -> Relaxed:
        """The subproblem's relaxation after a few rounds of cuts."""
        planes, incumbent, rounds = self.planes, self.incumbent, 0
        while True:
            relaxed = planes.solve_exactly(searches=1) if exact else planes.settle()
            bound, x = planes.bound_of(relaxed), relaxed.values[: self.size]
            integral = np.abs(x - np.round(x)).max() < (NEGLIGIBLE if exact else PARAMETERS.nearly_integral)
            if integral:
                incumbent.offer(x[: planes.network.size] > 0.5)
            if planes.rules_out(relaxed):
                return relaxed
            if not exact and (
                integral
                or min(incumbent.cost, incumbent.ceiling) - bound < APPROXIMATE_PRECISION * (bound - planes.tree.offset)
            ):
                exact = rounds >= PARAMETERS.cut_rounds
            elif not integral and (rounds >= PARAMETERS.cut_rounds or self.explored % self.cut_every):
                return relaxed
            if not planes.add_cuts(relaxed, MEDIUM) and relaxed.exact:
                return relaxed
            rounds += 1

    def _choose(self, x: Values, free: Indices) -> int:
        """The variable to branch on: the one that promises to raise the bound most on both sides."""
        distance = np.array([x[free], 1 - x[free]])
        if distance.min(axis=0).max() <= NEGLIGIBLE:  # only rounding error is left between this relaxation and a proof
            return int(free[np.argmax((x[free] + NEGLIGIBLE) * (self.planes.model.cost[free] + TINY))])
        gain, seen = self.pseudo_costs
        typical = (gain.sum(axis=1) + PARAMETERS.prior) / (seen @ self.promise + PARAMETERS.prior)
        guess = np.maximum(typical, PARAMETERS.prior)[:, None] * self.promise[free]
        gains = distance * (gain[:, free] + 0.5 * guess) / (seen[:, free] + 0.5)
        return int(free[np.argmax(gains.prod(axis=0) * self.urgency[free])])
