"""From a problem to a checked result."""

from __future__ import annotations

import numpy as np

from ..arrays import Mask, pieces_of
from ..errors import NoReserveError, ReserveError, SolverError, TimeLimitError
from ..feasibility.diagnosis import make_feasible
from ..methods import METHODS
from ..methods.task import Task
from ..model.audit import Witness
from ..model.check import faults
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..model.problem import Problem
from ..model.settings import Settings
from ..result import Result
from ..run import Run
from ..search.prune import prune
from ..solvers import Solver
from ..tolerances import NEGLIGIBLE
from ..words import tr
from .progress import Progress


def select(
    problem: Problem,
    settings: Settings = Settings(),
    run: Run | None = None,
    quiet: bool = False,
    start: Mask | None = None,
) -> Result:
    """The cheapest reserve that the method can find within the time limit.

    `quiet` keeps the running figures from the log and the monitor, for a solve that serves another.
    `start` is an earlier answer to search from; it need not be valid any more.
    """
    method = METHODS[settings.method]
    problem = problem if method.connected else problem.as_set_cover()
    run = (run or Run()).stage(settings.time_limit)
    with Solver(settings.solver, run, settings.seed, settings.threads) as solver:
        if method.uses_solver:
            solver.backend(run)
        elif settings.solver != "automatic":
            run.log("The method '{method}' uses no solver.", method=method.label())
        feasible, islands = make_feasible(problem, settings.lower_unreachable, solver, run)
        progress = Progress(run, problem, quiet)
        incumbent = new_incumbent(feasible, settings)
        incumbent.on_change = progress.changed
        with run.attempt():
            start = None if start is None else problem.footprint.core_within(start)
            method.solve(Task(feasible, settings, run, solver, incumbent, islands, start))
        progress.flush()
        return conclude(problem, feasible, settings, incumbent, solver, progress)


def new_incumbent(problem: Problem, settings: Settings) -> Incumbent:
    """An incumbent that takes a selection only after the independent check."""

    def value(selected: Mask) -> float:
        return np.inf if faults(problem, selected) else problem.objective.value(problem, selected)

    incumbent = Incumbent(value, problem.precision(), settings.gap / 100)
    incumbent.witness = Witness.find(value, problem)
    return incumbent


def conclude(
    asked: Problem, problem: Problem, settings: Settings, incumbent: Incumbent, solver: Solver, progress: Progress
) -> Result:
    """The incumbent's best reserve, pruned and checked once more."""
    run = progress.run
    if incumbent.best is None:
        raise no_reserve(problem, incumbent, run)
    selected = incumbent.best
    if not run.is_over and (
        not incumbent.proven or problem.cost[selected].min(initial=np.inf) <= NEGLIGIBLE * incumbent.cost
    ):
        # Units that cost nothing come along for free in any method, and merged nodes can hide one.
        with run.attempt():
            network = Network.of(problem, within=selected)
            selected = network.expand(prune(network, network.project(selected), network.weight, run.heartbeat))
            incumbent.offer(selected)
    refuse_if_faulty(faults(problem, selected))
    cost = problem.cost_of(selected)
    proven = incumbent.status == "optimal"
    bound = cost if proven else min(incumbent.bound, cost)
    return Result(
        problem=problem,
        settings=settings,
        asked_targets=asked.targets.required,
        selected=problem.footprint.reserve(selected),
        cost=cost,
        bound=bound,
        proven=proven,
        solver=solver.name,
        seconds=run.elapsed,
        history=[*progress.history, (run.elapsed, cost, bound)],
        warnings=run.warnings,
        core=_widest_core(problem, selected),
    )


def refuse_if_faulty(broken: list[str]) -> None:
    """`broken` names what an answer's final check has found."""
    if broken:
        raise SolverError("The answer failed its final check ({faults}). Please report this.", faults="; ".join(broken))


def _widest_core(problem: Problem, core: Mask) -> Mask:
    """Of the cores that give the same land, the one that leaves no buffer within it, as a planner expects."""
    if not problem.footprint.extends:
        return core
    piece = pieces_of(problem.footprint.core_within(problem.footprint.reserve(core)), problem.graph.edges)[1]
    widest = np.isin(piece, piece[core])
    return core if faults(problem, widest) else widest


def no_reserve(problem: Problem, incumbent: Incumbent, run: Run) -> ReserveError:
    """The error for a solve that has ended without a reserve."""
    if incumbent.status == "impossible":
        text = tr("It is proven that no reserve meets the targets and all the constraints together.")
        if np.bincount(np.concatenate(list(problem.segments.values()))).max() > 1:
            text += " " + tr("Where segments overlap, a unit must be connected in each of its segments.")
        return NoReserveError(text)
    if run.failures:
        return run.failures[-1]
    return TimeLimitError(
        "No valid reserve was found in time, though one may exist. Raise the time limit, with the exact method."
    )
