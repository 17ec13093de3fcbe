"""Solves a relaxation roughly and fast, by restarted Halpern PDHG (Lu and Yang, 2024).

A step is two sparse products, and a solve carries on from the last. Its points lie inside
the optimal face, where cuts bite deeper than at a vertex. Its bound is valid however rough it is.
"""

from __future__ import annotations

import os

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Matrix, row_of_entries, row_sums
from ..run import Run
from .model import TYPICAL_COST, Model, Rows
from .relaxation import Relaxed, dual_bound

STEPS_BETWEEN_RESTARTS = int(os.environ.get("RS", 100))
BALANCE = float(os.environ.get("OM", 0.5))  # size of the duals against the primal values, per typical cost


class FirstOrder:
    def __init__(self, model: Model, run: Run, values: Array, duals: Array) -> None:
        self.model, self.run, self.values, self.duals = model, run, values, duals

    def add(self, rows: Rows) -> None:
        self.model.require(rows)
        self.duals = np.r_[self.duals, np.zeros(len(rows))]

    def delete(self, doomed: Array) -> None:
        self.model.keep_rows(~doomed)
        self.duals = self.duals[~doomed]

    def set_bounds(self, lower: Array, upper: Array) -> None:
        self.model.lower, self.model.upper = lower.copy(), upper.copy()

    def solve(self, steps: int) -> Relaxed:
        model, rows, single = self.model, self.model.rows, np.float32
        free = np.flatnonzero(model.lower < model.upper)
        values = np.where(model.lower < model.upper, 0, model.lower)
        entries = rows.matrix if len(free) == model.width else rows.matrix[:, free]
        primal_step, dual_step = _step_sizes(entries)
        balance = BALANCE * TYPICAL_COST
        primal_step, dual_step = primal_step / balance, dual_step * balance
        forward, backward = _scaled(entries, dual_step), _scaled(entries.T.tocsr(), primal_step)
        side = np.where(np.isfinite(rows.lower), rows.lower, rows.upper) - rows.matrix @ values
        side, cost = (dual_step * side).astype(single), (primal_step * model.cost[free]).astype(single)
        lower, upper = model.lower[free].astype(single), model.upper[free].astype(single)
        least_dual = np.where(np.isfinite(rows.upper), -np.inf, 0).astype(single)
        most_dual = np.where(np.isfinite(rows.lower), np.inf, 0).astype(single)

        x, y = self.values[free].astype(single), self.duals.astype(single)
        for _ in range(max(steps // STEPS_BETWEEN_RESTARTS, 1)):
            first_x, first_y, at_x, at_y = x, y, x, y
            for step in range(STEPS_BETWEEN_RESTARTS):
                if not step % 10:
                    self.run.check()
                x = np.minimum(np.maximum(at_x - cost + backward @ at_y, lower), upper)
                mirror_x = x + x - at_x
                y = np.minimum(np.maximum(at_y + side - forward @ mirror_x, least_dual), most_dual)
                mirror_y = y + y - at_y
                pull = 1 / (step + 2)
                at_x, at_y = mirror_x + pull * (first_x - mirror_x), mirror_y + pull * (first_y - mirror_y)
        values[free] = x
        self.values = values
        bound, self.duals, reduced = dual_bound(model, y.astype(float))
        return Relaxed(bound, values, self.duals, reduced, steps, complete=True)


def _scaled(entries: Matrix, row_factors: Array) -> Matrix:
    data = (entries.data * row_factors[row_of_entries(entries)]).astype(np.float32)
    return sp.csr_matrix((data, entries.indices, entries.indptr), shape=entries.shape)


def _step_sizes(entries: Matrix) -> tuple[Array, Array]:
    """Diagonal steps after Pock and Chambolle, under which the iteration cannot diverge."""
    sizes = abs(entries)
    row_size = np.maximum(row_sums(sizes), 1e-3)
    weight = 1 / np.maximum(np.sqrt(row_sums(sizes.multiply(sizes))), 1e-3)  # as if each row had length one
    return 1 / np.maximum(sizes.T @ weight, 0.1), weight / row_size
