"""The comparison that Önal and Briers make: set cover, greedy, two-stage and exact."""

from __future__ import annotations

from dataclasses import replace

from ..errors import SolverError, TimeLimitError
from ..methods import METHODS
from ..model.problem import Problem
from ..model.settings import Settings
from ..result import Result
from ..run import OutOfTime, Run
from .select import select

COMPARED = ("set_cover", "greedy", "two_stage", "exact")
MAX_COVER_SECONDS = 30  # for the unconnected set cover
COVER_OVERTIME = 0.03  # of the time limit, where the reserve itself used all of it

COLUMNS = [
    ("method", str),
    ("cost", float),
    ("units", int),
    ("pieces", int),
    ("connectors", int),
    ("bound", float),
    ("seconds", float),
    ("status", str),
]


def compare_methods(problem: Problem, settings: Settings, run: Run, greedy: bool = True) -> dict[str, Result]:
    """Solve the problem by each method.

    The methods share the time limit; what one leaves goes to the next. The first and the exact one always answer.
    """
    whole = run.stage(settings.time_limit)
    results: dict[str, Result] = {}
    # A connected method goes first, so that all four get the same targets where some must be lowered.
    names = ["greedy", "set_cover", "two_stage", "exact"] if greedy else ["two_stage", "set_cover", "exact"]
    before_exact = whole
    for number, name in enumerate(names):
        run.log("Method: {name}", name=METHODS[name].label())
        own = replace(settings, method=name, time_limit=whole.remaining / (len(names) - number))
        stage = whole.stage(first=number / len(names), last=(number + 1) / len(names))
        if results and name != "exact":
            if (found := _in_time(problem, own, stage.with_overtime(before_exact))) is None:
                run.warn(
                    "No time was left for the method '{method}'. Raise the time limit.", method=METHODS[name].label()
                )
                continue
        else:
            found = select(problem, own, stage)
        if not results:  # the exact method will need about as long for its first reserve
            before_exact = whole.stage(settings.time_limit - whole.elapsed - found.history[0][0])
        results[name] = found
        found.asked_targets = results[names[0]].asked_targets
        problem = problem.with_targets(found.problem.targets.required)
        run.log(found.summary())
    return {name: results[name] for name in COMPARED if name in results}


def _in_time(problem: Problem, settings: Settings, run: Run) -> Result | None:
    try:
        return None if run.is_over else select(problem, settings, run)
    except (OutOfTime, TimeLimitError):
        return None


def comparison_rows(results: dict[str, Result]) -> list[list[object]]:
    return [
        [
            METHODS[name].label(),
            r.cost,
            r.unit_count,
            r.piece_count,
            r.connector_count,
            r.bound,
            round(r.seconds, 2),
            r.status,
        ]
        for name, r in results.items()
    ]


def set_cover(problem: Problem, settings: Settings, seconds: float, run: Run) -> Result:
    """The cheapest units for the same targets, costs and locks, with no constraint on shape."""
    solver = settings.solver if METHODS[settings.method].uses_solver else "automatic"
    own = Settings("set_cover", solver, seconds, seed=settings.seed, threads=settings.threads)
    return select(problem, own, run, quiet=True)


def cover_beside(result: Result, run: Run) -> Result | None:
    """The set cover to measure a reserve against, in the time that the reserve left. None if it finds none."""
    if not METHODS[result.settings.method].connected:
        return None
    limit = result.settings.time_limit
    seconds = min(max(limit - result.seconds, COVER_OVERTIME * limit), MAX_COVER_SECONDS)
    try:
        stage = run.stage(seconds, first=1 - COVER_OVERTIME).with_overtime()
        return set_cover(result.problem, result.settings, seconds, stage)
    except (SolverError, OutOfTime, TimeLimitError):
        return None
