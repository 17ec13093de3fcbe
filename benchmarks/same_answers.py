"""Records seeded one-thread runs, or compares them with a record. A change that should alter no answer must agree.

    same_answers.py record FILE      before the change
    same_answers.py compare FILE     after it

A run is described by each reserve, relaxation and proof on its way, in order, so even a different route to the same
optimum shows. Long runs are cancelled after a number of reports, and never by the clock. A record holds for one machine
and one set of libraries.
"""

import json
import sys
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

sys.path += [str(Path(__file__).resolve().parents[1] / folder) for folder in ("scripts", "tests/support")]

import cases
import mid_sized
import numpy as np
from connected_reserves.plugin.core.errors import Cancelled, ReserveError
from connected_reserves.plugin.core.model.incumbent import Incumbent
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.alternatives import find_alternatives
from connected_reserves.plugin.core.questions.budget import maximise_coverage, minimise_shortfall
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.evaluate import evaluate
from connected_reserves.plugin.core.questions.phases import phase_reserve
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.core.solvers import Relaxation

SETTINGS = Settings(solver="highs", time_limit=1e6, threads=1)
SYNTHETIC_RUNS = 132
MAX_REPORTS = 50
QUESTIONS = {
    "select": select,
    "budget": lambda problem, *how: maximise_coverage(problem, 0.15 * problem.cost.sum(), None, *how),
    "shortfall": lambda problem, *how: minimise_shortfall(problem, 0.15 * problem.cost.sum(), None, *how),
    "phases": lambda problem, *how: phase_reserve(problem, 3, None, *how),
    "evaluate": lambda problem, *how: evaluate(problem, np.arange(problem.size) % 17 == 0, *how),
    "alternatives": lambda problem, *how: find_alternatives(problem, *how, count=3, within=30, difference=25),
    "replacement": replacement_costs,
    "curve": lambda problem, *how: cost_curve(problem, *how, 4),
    "quick": lambda problem, settings, run: select(problem, replace(settings, method="quick"), run),
    "set cover": lambda problem, settings, run: select(problem, replace(settings, method="set_cover"), run),
    "lowered": lambda problem, settings, run: select(problem, replace(settings, lower_unreachable=True), run),
}
# For each real case, the number of reports after which it is cancelled.
REAL_RUNS = {
    "Georgia trees": 200,
    "Georgia, 3 pieces": 200,
    "Southern Africa trees": 200,
    "Portugal birds, mainland": 70,
    "Grizzly corridor, 10 km": 200,
    "Tasmania, enlarging its reserves": 50,
    "Tasmania": 70,
    "Tasmania, penalty 5e-4": 50,
    "Tasmania, pieces of 10 or more": 50,
    "Washington": 50,
    "Georgia, 30 %": 70,
    "Georgia, penalty 1e-5": 70,
    "Southern Africa, 5 pieces of 8 or more": 70,
    "Tasmania, 17 %, one ring of buffer": 50,
    "Georgia, every species connected": 70,
}


def reports_of(question, problem, settings, max_reports):
    reports, changed, solved = [], Incumbent._changed, Relaxation._solved

    def report(*figures):
        reports.append(list(figures))
        if len(reports) >= max_reports:
            raise Cancelled

    def note_change(incumbent, new_best):
        if new_best:
            report(zlib.crc32(np.packbits(incumbent.best).tobytes()), float(incumbent.cost))
        elif incumbent.proven:  # a solver's own bounds on the way there are read by the clock
            report("proven", float(incumbent.bound))
        changed(incumbent, new_best)

    def note_solve(relaxation, relaxed):
        report(float(relaxed.bound))
        return solved(relaxation, relaxed)

    with patch.object(Incumbent, "_changed", note_change), patch.object(Relaxation, "_solved", note_solve):
        try:
            question(problem, settings, Run())
        except (Cancelled, ReserveError) as error:
            reports.append(type(error).__name__)
    return reports


def synthetic_run(seed):
    question, instance = list(QUESTIONS)[seed % len(QUESTIONS)], mid_sized.mid_sized_instance(seed)
    if question in ("budget", "shortfall", "evaluate"):
        instance = replace(instance, boundary_penalty=0)
    with ExitStack() as changes:
        for change in mid_sized.WAYS[["as shipped", "as shipped", "as if large", "as if proportional"][seed % 4]]:
            changes.enter_context(patch.object(*change))
        return reports_of(QUESTIONS[question], instance.problem, replace(SETTINGS, seed=seed), MAX_REPORTS)


def real_run(name):
    case = next(case for case in (*cases.PROVED, *cases.PLANS, *cases.WILDLIFE) if case.name == name)
    if not case.present:
        return "skipped: its data is absent"
    return reports_of(select, cases.load(case)[0], replace(SETTINGS, lower_unreachable=case.lowered), REAL_RUNS[name])


def timed_run(key):
    start = time.process_time()
    reports = real_run(key) if key in REAL_RUNS else synthetic_run(int(key))
    return key, {"reports": reports, "seconds": time.process_time() - start}


def main(action, path):
    with ProcessPoolExecutor() as pool:
        runs = dict(pool.map(timed_run, [*REAL_RUNS, *map(str, range(SYNTHETIC_RUNS))]))
    seconds, count = sum(run["seconds"] for run in runs.values()), sum(len(run["reports"]) for run in runs.values())
    print(f"{len(runs)} runs, {count:,} reports, {seconds:.1f} s of CPU")
    if action == "record":
        Path(path).write_text(json.dumps(runs))
        return 0
    recorded = json.loads(Path(path).read_text())
    different = [key for key in runs if runs[key]["reports"] != recorded[key]["reports"]]
    print(f"The record took {sum(run['seconds'] for run in recorded.values()):.1f} s. Runs that differ: {different}")
    return bool(different)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
