"""The islands that a reserve could use, and which few of them meet the most targets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .arrays import Array, Matrix, grouping, mask_of, pieces_of, row_of_entries, with_data
from .errors import TimeLimitError
from .problem import Problem
from .run import OutOfTime, Run
from .solvers import MilpJob, Model, Solver
from .words import tr


@dataclass
class Islands:
    """Groups of usable units that no border or link joins, within each segment."""

    members: Matrix  # units by islands
    zone: Array
    locked: Array  # whether the island holds a locked-in unit
    usable: Array  # units that are allowed, and on an island large enough for a piece

    @classmethod
    def of(cls, problem: Problem) -> Islands:
        usable, zones = problem.allowed, [mask_of(zone, problem.size) for zone in problem.zones]
        while True:  # a unit lost in one segment may split another that overlaps it
            found = [pieces_of(usable & zone, problem.edges) for zone in zones]
            members = sp.hstack([grouping(label, count) for count, label in found]).tocsr()
            too_small = members.T @ np.ones(problem.size) < problem.min_piece_units
            if not too_small.any():
                zone = np.repeat(np.arange(len(zones)), [count for count, _ in found])
                return cls(members, zone, members.T @ problem.locked_in.astype(float) > 0, usable)
            usable = usable & ~(members @ too_small.astype(float) > 0)

    def units(self, islands: Array) -> Array:
        return self.members @ islands.astype(float) > 0


def best_islands(problem: Problem, islands: Islands, solver: Solver, run: Run) -> Array:
    """As many islands as pieces are allowed: those that meet the most targets, then come nearest to the rest."""
    room = problem.max_pieces - np.bincount(islands.zone, islands.locked, len(problem.zones))
    if (np.bincount(islands.zone, minlength=len(room)) <= problem.max_pieces).all():
        return np.ones(len(islands.zone), bool)
    wanted = problem.wanted
    held = (problem.amounts[wanted > 0] @ islands.members).tocsr()
    shares = with_data(held, np.minimum(held.data / wanted[wanted > 0][row_of_entries(held)], 1))
    # Sorting by what they hold settles ties the same way in any row order.
    order = np.argsort(-(shares.T @ np.sqrt(np.arange(2, shares.shape[0] + 2))).round(9), kind="stable")
    chosen, left = islands.locked.copy(), room.copy()
    while len(candidates := order[~chosen[order] & (left[islands.zone[order]] > 0)]):
        run.pulse()
        lack = np.maximum(1 - shares @ chosen.astype(float), 0)[row_of_entries(shares)]
        meets = (lack > 0) & (shares.data >= lack)
        gain = np.bincount(shares.indices, meets + np.minimum(shares.data, lack) / (shares.shape[0] + 1), len(chosen))
        best = candidates[np.argmax(gain[candidates].round(9))]
        chosen[best] = True
        left[islands.zone[best]] -= 1
    if room.sum() <= 1 or problem.met(islands.units(chosen)).all():
        return chosen
    return _best_by_solver(shares, islands, order, problem.max_pieces, solver, run)


def _best_by_solver(shares: Matrix, islands: Islands, order: Array, most: int, solver: Solver, run: Run) -> Array:
    model = Model()
    used = model.binaries(len(order), lower=islands.locked[order])
    met, reached = model.binaries(shares.shape[0]), model.variables(shares.shape[0])
    model.require(grouping(islands.zone[order], int(islands.zone.max()) + 1).T @ used <= most)
    model.require(shares[:, order] @ used >= reached)
    model.require(reached >= met)
    model.minimise(-1 * (met.sum() + reached.sum() * (1 / (shares.shape[0] + 1))))
    job = MilpJob(model, seconds=run.remaining)
    try:
        solver.solve(job, run)
    except OutOfTime:
        job.finished = False
    if not job.finished:
        raise TimeLimitError(tr("Time ran out while choosing among the islands. Raise the time limit."))
    return mask_of(order[job.found[-1][used.columns] > 0.5], len(order))
