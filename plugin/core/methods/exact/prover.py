"""Raises the lower bound with cuts, and lets each relaxation guide the search for a reserve."""

from __future__ import annotations

import os
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...search import Search
from ...solvers import Relaxation, Relaxed, Rows, Solver
from .cuts import short_cuts
from .demands import find_demands
from .pool import CutPool
from .tree import TreeModel

E = lambda k, d: float(os.environ.get(k, d))
ROUGH, FINE = E("LV", 0.03), 0.005  # violations that are worth a cut, after a rough and an exact solve
ROUGH_STEPS = int(E("N", 200))
LAYERS = int(E("NEST", 3))
FIRST_ITERATIONS = 1000


class Prover:
    """One tree model with its cuts. `lower` and `upper` hold for every reserve better than the best."""

    def __init__(self, search: Search, solver: Solver) -> None:
        self.search, self.solver = search, solver
        self.network, self.record, self.run, self.rng = search.network, search.record, search.run, search.rng
        self.tree = TreeModel(self.network, self.record.best)
        self.model = self.tree.model
        self.lower, self.upper = self.model.lower.copy(), self.model.upper.copy()
        self.relaxation = Relaxation(self.model, solver, self.run)
        self.pool = CutPool(self.relaxation, self.tree.lazy)
        self.root: Relaxed | None = None  # the best relaxation of the whole problem

    def bound_of(self, relaxed: Relaxed) -> float:
        return self.tree.cost_of(relaxed.bound)

    def rules_out(self, relaxed: Relaxed) -> bool:
        return self.bound_of(relaxed) > self.record.cutoff or relaxed.bound == np.inf

    def separate(self, point: Array, tolerance: float, layers: int, pulse: Callable[[], None]) -> Rows:
        most_nodes = int(E("NODE_CUTS", 20) + self.network.size * E("NC", 0.01))
        demands = find_demands(self.tree, point, tolerance, most_nodes, self.rng, pulse)
        return short_cuts(self.tree, point, demands, layers, tolerance, pulse)

    def add_cuts(self, relaxed: Relaxed, layers: int = 1) -> int:
        self.pool.retire()
        self.pool.store(self.separate(relaxed.values, FINE if relaxed.exact else ROUGH, layers, self.run.check))
        return self.pool.recall()

    def settle(self, steps: int = ROUGH_STEPS) -> Relaxed:
        """Solve roughly, taking up on the way the cuts from the pool that come to be broken."""
        for _ in range(steps // 100 - 1):
            relaxed = self.relaxation.solve_roughly(100)
            if self.rules_out(relaxed):
                return relaxed
            self.pool.recall()
        return self.relaxation.solve_roughly(100)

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
        room = self.tree.objective_of(self.record.cutoff) - relaxed.bound if relaxed.bound < np.inf else np.inf
        free = self.model.integer & (lower < upper)
        upper = np.where(free & (relaxed.reduced_costs > room), lower, upper)
        lower = np.where(free & (-relaxed.reduced_costs > room), upper, lower)
        upper[self.tree.y.columns] *= upper[self.tree.head] * np.r_[upper[: self.network.size], 1][self.tree.tail]
        return np.minimum(lower, upper), upper

    def cut_rounds(self) -> None:
        """Solve roughly and cut, until the bound stalls."""
        self.pool.recall()
        self.note_root(self.relaxation.solve(FIRST_ITERATIONS))
        self.pool.recall()
        bounds: list[float] = []
        while not self.record.closed:
            self.relaxation.set_bounds(self.lower, self.upper)
            t0 = self.run.elapsed
            relaxed = self.settle()
            t1 = self.run.elapsed
            self.note_root(relaxed)
            bounds.append(max([self.bound_of(relaxed), *bounds[-1:]]))
            self.search.build(relaxed.values[: self.network.size])
            self.search.improve(int(E("IMP", 2)))
            t2 = self.run.elapsed
            if self.record.closed or self._stalled(bounds, int(E("WIN", 6)), E("STALL", 0.05)):
                break
            self.add_cuts(relaxed, LAYERS)
            if E("V", 0): print("rough", len(bounds), round(self.bound_of(relaxed), 3), round(self.tree.cost_of(self.model.cost @ relaxed.values), 3), round(self.record.cost, 3), len(self.model.rows), self.model.rows.matrix.nnz, int((self.upper > self.lower).sum()), np.round([t1 - t0, t2 - t1, self.run.elapsed - t2, self.run.elapsed], 2))

    def _stalled(self, bounds: list[float], rounds: int, share: float) -> bool:
        """Whether the last few rounds closed less than a share of the gap."""
        gap = min(self.record.cutoff, 2 * abs(bounds[-1])) - bounds[-1]
        return len(bounds) > rounds and bounds[-1] - bounds[-1 - rounds] <= share * gap
