"""Every cut found so far. Only those that bind stay in the relaxation."""

from __future__ import annotations

import os

import numpy as np

from ...arrays import Array
from ...solvers import FirstOrder, Relaxation, Relaxed, Rows

MOST_IDLE_ROUNDS = int(os.environ.get("IDLE", 2))
MOST_ENTRIES = 3_000_000  # beyond the model's own lazy rows
LEAST_VIOLATION = 1e-6
MOST_AT_ONCE = int(os.environ.get("ATONCE", 1000))


class CutPool:
    def __init__(self, relaxation: Relaxation | FirstOrder, lazy: Rows) -> None:
        self.relaxation, self.rows = relaxation, lazy
        self.lazy_count, self.lazy_entries = len(lazy), lazy.matrix.nnz
        self.fixed_rows = len(relaxation.model.rows)
        self.active = np.zeros(0, int)  # the pool's index of each row after the fixed ones
        self.idle = np.zeros(0, int)

    def retire(self, relaxed: Relaxed) -> None:
        """Take out of the relaxation the cuts that have been slack for a few solves."""
        slack = self.relaxation.model.rows.violations(relaxed.values)[self.fixed_rows :] < -1e-7
        self.idle = np.where(np.abs(relaxed.duals[self.fixed_rows :]) > 1e-9, 0, self.idle + 1)
        stale = (self.idle > MOST_IDLE_ROUNDS) & slack
        self.relaxation.delete(np.r_[np.zeros(self.fixed_rows, bool), stale])
        self.active, self.idle = self.active[~stale], self.idle[~stale]

    def recall(self, point: Array) -> int:
        """Put back the cuts that the point breaks, and say how many."""
        violation = self.rows.violations(point)
        violation[self.active] = 0
        broken = np.flatnonzero(violation > LEAST_VIOLATION)
        known, cuts = broken[broken < self.lazy_count], broken[broken >= self.lazy_count]
        if len(cuts) > MOST_AT_ONCE:
            depth = violation[cuts] / np.sqrt(np.diff(self.rows.matrix.indptr)[cuts])
            broken = np.r_[known, cuts[np.argsort(-depth, kind="stable")[:MOST_AT_ONCE]]]
        self.activate(broken)
        return len(broken)

    def store(self, cuts: Rows) -> None:
        if self.rows.matrix.nnz > self.lazy_entries + MOST_ENTRIES:
            recent = np.arange((self.lazy_count + len(self.rows)) // 2, len(self.rows))
            keep = np.unique(np.r_[np.arange(self.lazy_count), self.active, recent])
            self.rows, self.active = self.rows.take(keep), np.searchsorted(keep, self.active)
        self.rows = Rows.stack([self.rows, cuts], self.rows.matrix.shape[1])

    def activate(self, index: Array) -> None:
        self.relaxation.add(self.rows.take(index))
        self.active, self.idle = np.r_[self.active, index], np.r_[self.idle, np.zeros(len(index), int)]

    def inactive_lazy(self) -> Rows:
        return self.rows.take(np.setdiff1d(np.arange(self.lazy_count), self.active))
