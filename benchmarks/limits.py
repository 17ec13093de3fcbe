"""How long each question runs, against its time limit."""

import time
from dataclasses import replace
from itertools import product

import numpy as np
from cases import COUNTIES, PLANS, WASHINGTON, WILDLIFE, Case, load
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.alternatives import find_alternatives
from connected_reserves.plugin.core.questions.budget import maximise_coverage, minimise_shortfall
from connected_reserves.plugin.core.questions.compare import compare_methods, cover_beside
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.evaluate import evaluate
from connected_reserves.plugin.core.questions.phases import phase_reserve
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Monitor, Run

CASES = [replace(WASHINGTON, name="Washington"), PLANS[1], Case("US county trees", COUNTIES), WILDLIFE[1]]
SECONDS = (3, 10)


def _budget(problem):
    return 0.03 * problem.cost.sum() + problem.cost[problem.units.locked_in].sum()


def _drawn(problem):
    return (np.arange(problem.size) % 200 == 0) & problem.usable


QUESTIONS = {
    "Cheapest reserve": lambda problem, settings, run: cover_beside(select(problem, settings, run), run),
    "Most targets": lambda problem, *rest: maximise_coverage(problem, _budget(problem), None, *rest),
    "Minimum shortfall": lambda problem, *rest: minimise_shortfall(problem, _budget(problem), None, *rest),
    "10 phases": lambda problem, *rest: phase_reserve(problem, 10, None, *rest),
    "100 phases": lambda problem, *rest: phase_reserve(problem, 100, None, *rest),
    "Evaluation": lambda problem, *rest: evaluate(problem, _drawn(problem), *rest),
    "Alternatives": lambda *given: find_alternatives(*given, 5, 10, 20),
    "Replacement costs": replacement_costs,
    "Cost of connection": lambda *given: cost_curve(*given, 30),
    "The same, up to 500 pieces": lambda *given: cost_curve(*given, 500),
    "Methods compared": lambda problem, *rest: compare_methods(
        problem, *rest, greedy=problem.max_pieces == 1 and not problem.handlers
    ),
}


class Stopwatch(Monitor):
    def __init__(self):
        self.start, self.first = time.perf_counter(), None

    def read(self):
        return time.perf_counter() - self.start

    def improved(self, selected, cost, bound):
        if self.first is None and selected is not None and selected.any():
            self.first = self.read()


def limits():
    for case, limit in product(filter(lambda case: case.present, CASES), SECONDS):
        settings = Settings(solver="highs", time_limit=limit, threads=1, lower_unreachable=True)
        problem = load(case)[0]
        for question, ask in QUESTIONS.items():
            ask(problem, settings, Run(watch := Stopwatch()))
            yield {"name": question, "case": case.name, "limit": limit, "first": watch.first, "seconds": watch.read()}
