"""Budgets, phases, regions, and the follow-ups where no proof is in reach. Each row is a case and what it gave."""

import tempfile
import time

import numpy as np
from cases import COUNTIES, DATA, GEORGIA, TASMANIA, WASHINGTON, Case, load
from connected_reserves.plugin.core.model.check import faults
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.alternatives import find_alternatives
from connected_reserves.plugin.core.questions.budget import minimise_shortfall
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.family import Variant, open_family
from connected_reserves.plugin.core.questions.phases import phase_reserve
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.run import Run
from headless import start_qgis
from scipy.stats import spearmanr

CHECKED_UNITS, SECONDS_FOR_A_CHECK = 16, 5


def _settings(seconds):
    return Settings(solver="highs", time_limit=seconds, threads=2)


def _shortfall(problem, budget):
    found = minimise_shortfall(problem, budget, None, _settings(60), Run())
    assert found.result.cost <= budget and not faults(
        problem.with_targets(0 * problem.targets.required), found.result.core
    )
    figures = f"Shortfall {found.shortfall:.3f} of {found.weights.sum():.0f}, bound {found.shortfall_bound:.3f}"
    return f"{figures}: gap {found.gap:.2f} % of the total weight"


def _phases(problem):
    found = phase_reserve(problem, 4, None, _settings(60), Run())
    held = ", ".join(f"{step.held:.0f}" for step in found.steps)
    gap = max(step.shortfall - step.bound for step in found.steps) / (problem.targets.required > 0).sum()
    return f"Holds {held} % of a target; the widest gap of a step is {100 * gap:.2f} % of the total weight"


def _replacement(problem):
    """The estimates of some units are held against a longer solve for each."""
    found = replacement_costs(problem, _settings(20), Run())
    units, best = np.flatnonzero(np.isfinite(found.estimate)), found.result
    sample = np.random.default_rng(0).choice(units, CHECKED_UNITS, replace=False)
    yield f"{len(units)} of the {int(np.isfinite(found.minimum).sum())} units that can be replaced have an estimate"
    with open_family(problem, _settings(np.inf), Run()) as family:
        settled = family.solve(Variant(starts=[best.core]), family.run.stage(30)).incumbent
        sample = sample[settled.best[sample]]
        solves = (
            family.solve(Variant(int(unit), starts=[settled.best]), family.run.stage(SECONDS_FOR_A_CHECK))
            for unit in sample
        )
        longer = np.maximum([outcome.incumbent.cost - settled.cost for outcome in solves], 0)
    yield (
        f"against {SECONDS_FOR_A_CHECK} s for each of {len(sample)}, their mean is {found.estimate[sample].mean():.1f} "
        f"for {longer.mean():.1f}, and the rank correlation {spearmanr(found.estimate[sample], longer)[0]:.2f}"
    )


def _curve(problem):
    reserves = cost_curve(problem, _settings(20), Run(), 30).reserves
    costs, bounds = ({round(getattr(r, name), 3) for r in reserves.values()} for name in ("cost", "bound"))
    span = f"from {max(costs):,.0f} to {min(costs):,.0f}"
    return f"{len(reserves)} steps, {span}, with {len(costs)} different costs and {len(bounds)} different bounds"


def _alternatives(problem, count, seconds):
    reserves = find_alternatives(problem, _settings(seconds), Run(), count, 10, 20).reserves
    return f"{len(reserves)} found; the best costs {reserves[0].cost:,.0f} ({reserves[0].status})"


def _regions():
    with tempfile.TemporaryDirectory() as folder:
        files = {"OUTPUT": f"{folder}/all.gpkg", "TABLE": f"{folder}/table.csv", "REPORT": f"{folder}/all.html"}
        job = {"INPUT": str(DATA / COUNTIES), "SPECIES_PATTERN": "sp_*", "REGION_FIELD": "state", "CONNECTION": 2}
        found = start_qgis().run("connectedreserves:selectbyregion", {**job, **files, "SOLVER": 2})
    return f"{found['REGION_COUNT']} regions, {found['STATUS']}, with layer, table and report"


def spending():
    if not all(case.present for case in (TASMANIA, WASHINGTON, Case("", COUNTIES))):
        return
    start_qgis()
    tasmania, washington, georgia = (load(case)[0] for case in (TASMANIA, WASHINGTON, Case("", GEORGIA)))
    checks = _replacement(tasmania)
    for name, work in {
        "Tasmania, minimum shortfall for 2,000": lambda: _shortfall(tasmania, 2000),
        "Washington, minimum shortfall for 8,000": lambda: _shortfall(washington, 8000),
        "Tasmania in 4 steps": lambda: _phases(tasmania),
        "Washington in 4 steps": lambda: _phases(washington),
        "US county trees by state, one piece on each island, through QGIS": _regions,
        "Tasmania, replacement costs": lambda: next(checks),
        "Tasmania, cost of connection": lambda: _curve(tasmania),
        "Tasmania, 5 alternatives": lambda: _alternatives(tasmania, 5, 20),
        "Georgia, 1,000 alternatives": lambda: _alternatives(georgia, 1000, 10),
    }.items():
        start, said = time.perf_counter(), work()
        seconds = time.perf_counter() - start
        yield {"name": name, "seconds": seconds, "said": "; ".join([said, *checks]) if "replacement" in name else said}
