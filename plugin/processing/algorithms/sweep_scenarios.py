"""A reserve for every combination of some options' values, in one table, one map and one report."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...answers.sweep import Sweep, answer_sweep
from ...answers.sweep_report import sweep_classes, sweep_report
from ...core.options import Choice
from ...core.result import Result
from ...request.options import options_of
from ...request.request import Request
from ..base import Algorithm
from ..compat import TABLES
from ..earlier_settings import SETTINGS_FROM
from ..output.outputs import Outputs
from ..parameters import LOCKED_OUT_LAND, REPORT, Output
from ..reserve_outputs import as_columns, by_classes, write_locked_out, write_stack


class SweepScenarios(Algorithm):
    key = "sweepscenarios"
    section = "explore"
    added_fields = 4
    title = "Sweep scenarios"
    about = (
        "Selects a reserve for every combination of some values, such as three targets by two boundary penalties.",
        "Write a line for each option that is to vary, with semicolons between its values: TARGET = 10; 17; 30. All "
        "the other settings are the same in each scenario.",
        "You get one table, a map of how often each unit is chosen, and a report with a chart. The scenarios share "
        "the computer's cores, and one that has no reserve never stops the others.",
    )
    options = (*options_of(key), SETTINGS_FROM)
    outputs = (
        Output(
            "OUTPUT",
            "Selection frequency",
            "Every unit that a scenario uses: in what share of the reserves (rsv_freq), and in how many (rsv_count).",
        ),
        Output(
            "TABLE",
            "Scenarios",
            "A row for each scenario: its values, status (optimal, feasible, impossible or failed), cost, bound, area "
            "and outer border, and the reason or any warning.",
            TABLES,
            usual=True,
        ),
        Output(
            "RESERVES",
            "Reserves by scenario",
            "All the reserves in one layer, numbered by scenario in rsv_number. Tick one in the legend to see it.",
            usual=True,
        ),
        replace(REPORT, usual=True),
        replace(LOCKED_OUT_LAND, help="The units that are locked out in every scenario that has a reserve."),
    )
    values = {
        "STATUS": "Status: optimal, feasible, or incomplete if some scenario has no reserve",
        "SCENARIO_COUNT": "Scenarios",
        "FAILED_COUNT": "Scenarios with no reserve",
    }

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        found = outputs.job.solve(lambda: answer_sweep(request), Sweep.summary)
        outputs.report(found.summary(), partial(sweep_report, found, request.units.shapes))
        fields, style = by_classes(found.fields, sweep_classes(found))
        outputs.units("OUTPUT", found.times_chosen > 0, *as_columns(fields), style)
        outputs.table("TABLE", *found.table)
        reserves = {scenario.number: result for scenario, result in found.solved}
        names = {scenario.number: scenario.name for scenario in found.scenarios}
        settings = partial(_parameters, found)
        write_stack(outputs, "rsv_number", reserves, names.__getitem__, settings, partial(Result.summary, brief=True))
        write_locked_out(outputs, np.all([result.problem.units.locked_out for result in reserves.values()], axis=0))
        return found.values


def _parameters(found: Sweep, number: int) -> dict[str, Any]:
    """A scenario's own values, as a dialog takes them."""
    return {
        one.option.name: list(one.option.choices).index(value) if isinstance(one.option, Choice) else value
        for one, value in zip(found.variations, found.scenarios[number - 1].values)
    }
