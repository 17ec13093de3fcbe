"""The islands that a reserve could use, and which few of them meet the most targets."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..arrays import (
    Indices,
    Mask,
    Matrix,
    grouping,
    mask_of,
    matrix,
    row_lists,
    row_of_entries,
    shares_of,
    sums_by,
    with_data,
)
from ..errors import NoReserveError, TimeLimitError
from ..model.handler import RejectsPieces
from ..model.problem import Problem
from ..run import OutOfTime, Run
from ..solvers import MilpJob, Model, Solver
from ..tolerances import SLACK, TIE_DECIMALS, TINY


@dataclass
class Islands:
    """Groups of usable units that no border or link joins, within each segment."""

    members: Matrix  # units by islands
    segment: Indices
    locked: Mask  # whether the island holds a unit that must be selected
    usable: Mask  # units that are allowed, and on an island that no handler rejects
    left_by: list[
        tuple[RejectsPieces, Mask]
    ]  # each handler that rejected some, and the units that were usable after it

    @classmethod
    def of(cls, problem: Problem) -> Islands:
        usable = problem.allowed
        left_by: list[tuple[RejectsPieces, Mask]] = []
        while True:  # a unit lost in one segment may split another that overlaps it
            found = problem.split(usable)
            members = matrix(1, found.members, found.piece, (problem.size, len(found.segment)))
            handler = next((one for one in problem.handlers_with(RejectsPieces) if one.rejects(found).any()), None)
            if handler is None:
                return cls(members, found.segment, found.totals(problem.forced) > 0, usable, left_by)
            usable = usable & (members @ handler.rejects(found).astype(float) == 0)
            left_by.append((handler, usable))

    def units(self, islands: Mask) -> Mask:
        """The units that can be selected on these islands. A unit in several segments needs its island in each."""
        return self.usable & (self.members @ (~islands).astype(float) == 0)

    def pieces_that_suffice(self, problem: Problem, kept: Mask) -> int:
        """Enough pieces for these islands, and for as many more as it takes to meet every reachable target."""
        enough, reachable = kept.copy(), problem.met(self.usable)
        while (short := reachable & ~problem.met(reached := self.units(enough))).any():
            gain = self.members.T @ (problem.supply.T @ (short / np.maximum(problem.targets.required, TINY)) * ~reached)
            enough[np.argmax(np.where(enough, -1, gain))] = True
        return int(sums_by(self.segment, enough).max())


def best_islands(problem: Problem, islands: Islands, solver: Solver, run: Run) -> Mask:
    """Choose as many islands as pieces are allowed: those that meet the most targets, then come nearest to the rest."""
    room = problem.max_pieces - sums_by(islands.segment, islands.locked)
    if (np.bincount(islands.segment) <= problem.max_pieces).all():
        return np.ones(len(islands.segment), bool)
    shares = _shares(problem, islands.members)
    # Sorting by what they hold settles ties the same way in any row order.
    order = np.argsort(-(shares.T @ np.sqrt(np.arange(2, shares.shape[0] + 2))).round(TIE_DECIMALS), kind="stable")
    chosen, left = islands.locked.copy(), room.copy()
    while len(candidates := order[~chosen[order] & (left[islands.segment[order]] > 0)]):
        run.heartbeat()
        lack = np.maximum(1 - shares @ chosen.astype(float), 0)[row_of_entries(shares)]
        meets = (lack > SLACK) & (shares.data >= lack - SLACK)
        gain = sums_by(shares.indices, meets + np.minimum(shares.data, lack) / (shares.shape[0] + 1), len(chosen))
        best = candidates[np.argmax(gain[candidates].round(TIE_DECIMALS))]
        chosen[best] = True
        left[islands.segment[best]] -= 1
    # One greedy step is exact, unless it overstates what islands hold: in common, or by footprint or measure.
    is_plain = not problem.footprint.extends and problem.measure.is_additive
    is_exact = room.sum() <= 1 and np.diff(islands.members.indptr).max() <= 1 and is_plain
    units = islands.units(chosen)
    if (is_exact or problem.met(units).all()) and problem.footprint.reserve(units)[problem.units.locked_in].all():
        return chosen
    return _best_by_solver(problem, islands, order, solver, run)


def _shares(problem: Problem, groups: Matrix) -> Matrix:
    """The most that each group of units holds of each open target."""
    return shares_of((problem.supply @ groups).tocsr(), problem.targets.wanted)


def _best_by_solver(problem: Problem, islands: Islands, order: Indices, solver: Solver, run: Run) -> Mask:
    """Choose the islands by an integer programme.

    A plot is the units that lie on just the same islands. Without overlapping segments, it is an island.
    """
    members, numbers = islands.members[:, order].sorted_indices(), {(): -1}
    plot = np.array([numbers.setdefault(tuple(on), len(numbers) - 1) for on in row_lists(members, members.indices)])
    plots = grouping(plot, len(numbers) - 1)
    shares, lies_on = _shares(problem, plots), (plots.T @ members).tocoo()

    model = Model()
    used, is_open = model.binaries(len(order), lower=islands.locked[order]), model.variables(plots.shape[1])
    met, reached = model.binaries(shares.shape[0]), model.variables(shares.shape[0])
    model.require(grouping(islands.segment[order], int(islands.segment.max()) + 1).T @ used <= problem.max_pieces)
    model.require(is_open[lies_on.row] <= used[lies_on.col])  # a plot needs all its islands
    model.require(shares @ is_open >= reached)
    model.require(reached >= met)
    if problem.footprint.extends:
        model.require(problem.footprint.takes(problem.size).T.tocsr()[problem.units.locked_in] @ plots @ is_open >= 1)
    model.minimise(-1 * (met.sum() + reached.sum() * (1 / (shares.shape[0] + 1))))
    while True:
        job = MilpJob(model, seconds=run.remaining)
        with suppress(OutOfTime):
            solver.solve(job, run)
        if not job.finished:
            raise TimeLimitError("Time ran out while choosing among the islands. Raise the time limit.")
        if not job.found:
            raise NoReserveError(
                "No reserve of this many pieces can hold the locked-in units. They lie apart, across water or gaps "
                "that are too narrow for a core with its buffer."
            )
        chosen = mask_of(order[job.found[-1][used.columns] > 0.5], len(order))
        reachable = islands.units(chosen)
        # A target that only seems to be met, by overstated shares or the solver's tolerance, needs some further plot.
        wrong = np.flatnonzero((job.found[-1][met.columns] > 0.5) & ~problem.met(reachable)[problem.targets.wanted > 0])
        if not len(wrong):
            return chosen
        further = shares[wrong]
        further = with_data(further, (plots.T @ reachable.astype(float) == 0)[further.indices])
        model.require(further @ is_open >= met[wrong])
