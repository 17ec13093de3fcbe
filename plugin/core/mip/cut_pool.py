"""Every cut found so far. Only those that bind stay in the relaxation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices, Mask, Values, sums_by
from ..solvers import Relaxation, Rows
from ..tolerances import NEGLIGIBLE, SOLVER_TOLERANCE

MAX_IDLE_ROUNDS = 1  # after which a slack cut leaves the LP
MAX_ENTRIES = 2_000_000  # beyond the model's own lazy rows
MAX_ENTRIES_AT_ONCE = 100_000  # in the cuts that enter the LP together, beyond two for each variable


@dataclass
class Snapshot:
    """Where a relaxation stood, so that a later solve can start there."""

    values: Values
    duals: Values  # of the fixed rows, then of the cuts
    cuts: Indices  # serial numbers


@dataclass
class Parcel:
    """Snapshots for another process's pool. Their cuts are numbered by the rows here."""

    rows: Rows
    snapshots: list[Snapshot]


def fingerprints(rows: Rows) -> Values:
    """A number for each row, which two rows share only if they are alike."""
    sides = np.nan_to_num(np.c_[rows.lower, rows.upper], posinf=0, neginf=0)
    probe = np.random.default_rng(0).uniform(1, 2, rows.matrix.shape[1] + 2)
    return rows.matrix @ probe[2:] + sides[:, 0] * probe[0] + sides[:, 1] * probe[1]


def _narrowed(values: Values, kind: type) -> Values:
    """Values in a smaller type, to save memory. They are only a start, so one that is too large may be clipped."""
    maximum = float(np.finfo(kind).max)
    return np.clip(values, -maximum, maximum).astype(kind)


class CutPool:
    def __init__(self, relaxation: Relaxation, lazy: Rows) -> None:
        self.relaxation, self.rows = relaxation, lazy
        self.permanent = np.ones(len(lazy), bool)  # part of the model, and not mere cuts
        self.lazy_entries = lazy.matrix.nnz
        self.fixed_rows = len(relaxation.model.rows)
        self.serials = np.arange(len(lazy))  # a row keeps its number when the pool is thinned
        self.active = np.zeros(0, int)  # the pool's index of each row after the fixed ones
        self.idle = np.zeros(0, int)

    def retire(self) -> None:
        """Take out of the relaxation the cuts that have been slack for a few solves."""
        relaxation = self.relaxation
        slack = relaxation.model.rows.violations(relaxation.values)[self.fixed_rows :] < -SOLVER_TOLERANCE
        self.idle = np.where(np.abs(relaxation.duals[self.fixed_rows :]) > SOLVER_TOLERANCE, 0, self.idle + 1)
        self._deactivate((self.idle > MAX_IDLE_ROUNDS) & slack)

    def recall(self) -> int:
        """Put back the cuts that the relaxation breaks the most, and say how many."""
        violation = self.rows.violations(self.relaxation.values)
        violation[self.active] = 0
        broken = np.flatnonzero(violation > NEGLIGIBLE)
        lengths = np.diff(self.rows.matrix.indptr)[broken]
        order = np.argsort(-violation[broken] / np.sqrt(lengths + 1), kind="stable")
        room = MAX_ENTRIES_AT_ONCE + 2 * self.relaxation.model.width
        broken = np.sort(broken[order[np.cumsum(lengths[order]) - lengths[order] < room]])
        self.activate(broken)
        return len(broken)

    def store(self, cuts: Rows, permanent: bool = False) -> None:
        serials = self.serials.max(initial=0) + 1 + np.arange(len(cuts))
        if self.rows.matrix.nnz > self.lazy_entries + MAX_ENTRIES:
            cut_rows = np.flatnonzero(~self.permanent)
            keep = np.unique(np.r_[np.flatnonzero(self.permanent), self.active, cut_rows[len(cut_rows) // 2 :]])
            self.rows, self.serials, self.permanent = self.rows.take(keep), self.serials[keep], self.permanent[keep]
            self.active = np.searchsorted(keep, self.active)
        self.rows = Rows.stack([self.rows, cuts], self.rows.matrix.shape[1])
        self.serials, self.permanent = (
            np.r_[self.serials, serials],
            np.r_[self.permanent, np.full(len(cuts), permanent)],
        )

    def duals(self) -> Values:
        """The dual value of every row of the pool; zero for those that are not in the relaxation."""
        return sums_by(self.active, self.relaxation.duals[self.fixed_rows :], len(self.rows))

    def snapshot(self) -> Snapshot:
        duals = self.relaxation.duals
        binding = duals[self.fixed_rows :] != 0
        kept = np.r_[duals[: self.fixed_rows], duals[self.fixed_rows :][binding]]
        values = _narrowed(self.relaxation.values, np.float16)
        return Snapshot(values, _narrowed(kept, np.float32), self.serials[self.active[binding]])

    def _find(self, serials: Indices) -> tuple[Indices, Mask]:
        """The index of each of these cuts, and whether it is still in the pool."""
        index = np.minimum(np.searchsorted(self.serials, serials), len(self.serials) - 1)
        return index, self.serials[index] == serials

    def pack(self, snapshots: list[Snapshot]) -> Parcel:
        index, present = self._find(np.unique(np.concatenate([np.zeros(0, int), *(one.cuts for one in snapshots)])))
        serials = self.serials[index[present]]
        places = [np.where(np.isin(one.cuts, serials), np.searchsorted(serials, one.cuts), -1) for one in snapshots]
        return Parcel(self.rows.take(index[present]), [replace(one, cuts=at) for one, at in zip(snapshots, places)])

    def unpack(self, parcel: Parcel) -> list[Snapshot]:
        """Store the cuts that are new here. A mistaken match would only make a poorer start."""
        theirs, ours = fingerprints(parcel.rows), fingerprints(self.rows)
        order = np.argsort(ours)
        match = order[np.minimum(np.searchsorted(ours[order], theirs), len(ours) - 1)]
        serials, new = np.r_[self.serials[match], -1], np.flatnonzero(ours[match] != theirs)
        if len(new):
            self.store(parcel.rows.take(new))
            serials[new] = self.serials[-len(new) :]
        return [replace(one, cuts=serials[one.cuts]) for one in parcel.snapshots]

    def restore(self, snapshot: Snapshot) -> None:
        index, present = self._find(snapshot.cuts)
        self.activate(np.setdiff1d(index[present], self.active))
        duals = np.zeros(len(self.rows))
        duals[index[present]] = snapshot.duals[self.fixed_rows :][present]
        self.relaxation.values = snapshot.values.astype(float)
        self.relaxation.duals = np.r_[snapshot.duals[: self.fixed_rows], duals[self.active]]

    def inactive_lazy(self) -> Rows:
        return self.rows.take(np.setdiff1d(np.flatnonzero(self.permanent), self.active))

    def activate(self, index: Indices) -> None:
        self.relaxation.add(self.rows.take(index))
        self.active, self.idle = np.r_[self.active, index], np.r_[self.idle, np.zeros(len(index), int)]

    def _deactivate(self, stale: Mask) -> None:
        self.relaxation.delete(np.r_[np.zeros(self.fixed_rows, bool), stale])
        self.active, self.idle = self.active[~stale], self.idle[~stale]
