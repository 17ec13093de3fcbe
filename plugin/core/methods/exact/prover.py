"""Raises the lower bound with cuts, and lets each relaxation guide the search for a reserve."""

from __future__ import annotations

import os
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...record import Record
from ...run import Run
from ...search import Search
from ...solvers import FirstOrder, Relaxation, Relaxed, Rows, Solver
from .cuts import short_cuts
from .demands import find_demands
from .pool import CutPool
from .tree import TreeModel

E = lambda k, d: float(os.environ.get(k, d))
ROUGH, FINE = E("LV", 0.03), 0.005  # violations that are worth a cut, after a rough and an exact solve
ROUGH_STEPS = int(E("N", 200))
LAYERS = int(E("NEST", 3))
FIRST_ITERATIONS = 2000


class Prover:
    """One tree model with its cuts. `lower` and `upper` hold for every reserve better than the best."""

    def __init__(self, search: Search, solver: Solver) -> None:
        self.search, self.solver = search, solver
        self.network, self.rng = search.network, search.rng
        self.record: Record = search.record
        self.run: Run = search.run
        self.tree = TreeModel(self.network, self.record.best)
        self.model = self.tree.model
        self.lower, self.upper = self.model.lower.copy(), self.model.upper.copy()
        self.exact = Relaxation(self.model, solver, self.run)
        self.pool = CutPool(self.exact, self.tree.lazy)
        self.root: Relaxed | None = None  # the best relaxation of the whole problem

    def bound_of(self, relaxed: Relaxed) -> float:
        return self.tree.cost_of(relaxed.bound)

    def separate(
        self, point: Array, tolerance: float, layers: int = LAYERS, pulse: Callable[[], None] | None = None
    ) -> Rows:
        pulse = pulse or self.run.check
        most_nodes = int(E("NODE_CUTS", 20) + self.network.size * E("NC", 0.01))
        demands = find_demands(self.tree, point, tolerance, most_nodes, self.rng, pulse)
        return short_cuts(self.tree, point, demands, layers, tolerance, pulse)

    def add_cuts(self, relaxed: Relaxed, tolerance: float, layers: int = LAYERS) -> int:
        self.pool.retire(relaxed)
        self.pool.store(self.separate(relaxed.values, tolerance, layers))
        return self.pool.recall(relaxed.values)

    def note_root(self, relaxed: Relaxed) -> None:
        self.record.prove(self.bound_of(relaxed))
        if self.root is None or relaxed.bound > self.root.bound:
            self.root = relaxed
        self.fix()

    def fix(self) -> None:
        """Fix every variable whose reduced cost alone rules out a better reserve."""
        if self.root is not None:
            self.lower, self.upper = self.fixed_by(self.root, self.lower, self.upper)

    def fixed_by(self, relaxed: Relaxed, lower: Array, upper: Array) -> tuple[Array, Array]:
        room = self.tree.objective_of(self.record.cutoff) - relaxed.bound
        free = self.model.integer & (lower < upper)
        upper = np.where(free & (relaxed.reduced_costs > room), lower, upper)
        lower = np.where(free & (-relaxed.reduced_costs > room), upper, lower)
        upper[self.tree.y.columns] *= upper[self.tree.head] * np.r_[upper[: self.network.size], 1][self.tree.tail]
        return np.minimum(lower, upper), upper

    def rough_rounds(self) -> None:
        """Cut rounds on rough solves, until the bound stalls."""
        first = self.exact.solve(FIRST_ITERATIONS)
        self.note_root(first)
        rough = self.pool.relaxation = FirstOrder(self.model, self.run, first.values, first.duals)
        self.pool.recall(first.values)
        bounds: list[float] = []
        while not self.record.closed:
            rough.set_bounds(self.lower, self.upper)
            relaxed = rough.solve(ROUGH_STEPS)
            self.note_root(relaxed)
            bounds.append(max([self.bound_of(relaxed), *bounds[-1:]]))
            self.search.build(relaxed.values[: self.network.size])
            self.search.improve(int(E("IMP", 2)))
            if E("V", 0):
                print(
                    "rough",
                    len(bounds),
                    round(self.bound_of(relaxed), 3),
                    round(self.tree.cost_of(self.model.cost @ relaxed.values), 3),
                    self.record.cost,
                    len(self.model.rows),
                    self.model.rows.matrix.nnz,
                    int((self.upper > self.lower).sum()),
                    round(self.run.elapsed, 2),
                )
            if self.record.closed or self._stalled(bounds, int(E("WIN", 6)), E("STALL", 0.05)):
                break
            self.add_cuts(relaxed, ROUGH)
        self.exact = self.pool.relaxation = Relaxation(self.model, self.solver, self.run)

    def exact_rounds(self) -> None:
        bounds: list[float] = []
        while not self.record.closed:
            self.exact.set_bounds(self.lower, self.upper)
            relaxed = self.exact.solve(meanwhile=lambda: self.search.improve(5))
            self.note_root(relaxed)
            bounds.append(self.bound_of(relaxed))
            self.search.build(relaxed.values[: self.network.size], 2)
            if E("V", 0):
                print(
                    "exact",
                    len(bounds),
                    round(bounds[-1], 3),
                    self.record.cost,
                    relaxed.iterations,
                    len(self.model.rows),
                    self.model.rows.matrix.nnz,
                    int((self.upper > self.lower).sum()),
                    round(self.run.elapsed, 2),
                )
            if self.record.closed or self._stalled(bounds, 2, 0.05) or not self.add_cuts(relaxed, FINE, 1):
                break

    def _stalled(self, bounds: list[float], rounds: int, share: float) -> bool:
        """Whether the last few rounds closed less than a share of the gap."""
        gap = min(self.record.cutoff, 2 * abs(bounds[-1])) - bounds[-1]
        return len(bounds) > rounds and bounds[-1] - bounds[-1 - rounds] <= share * gap
