"""A reserve for each region, in one layer, one table and one report."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...answers.by_region import COLUMNS, ByRegion, answer_by_region
from ...answers.findings import COVERAGE as COVERAGE_COLUMNS
from ...answers.findings import LIMIT_COLUMNS
from ...answers.regions_report import regions_report
from ...request.options import options_of
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..compat import TABLES
from ..earlier_settings import SETTINGS_FROM
from ..output.outputs import Outputs
from ..parameters import COVERAGE, CROSSINGS, GOAL_TABLES, LOCKED_OUT_LAND, REPORT, Output
from ..reserve_outputs import as_columns, crossing_features, line_maker, write_crossings, write_locked_out


class SelectByRegion(Algorithm):
    key = "selectbyregion"
    added_fields = 4
    title = "Select a reserve for each region"
    about = (
        "Selects the cheapest connected reserve in every region of a layer, such as each state or catchment.",
        "Each region is planned as if it were the whole layer: a target of 17 percent is of what that region holds. "
        "To meet targets jointly, use the segments of 'Select connected reserve' instead.",
        "A region that has no reserve gets its reason in the table, and never stops the others.",
    )
    options = (*options_of(key), SETTINGS_FROM)
    outputs = (
        Output(
            "OUTPUT",
            "Reserves by region",
            "The selected units of every region (rsv_region), with the fields of 'Select connected reserve'.",
        ),
        Output(
            "TABLE",
            "Regions",
            "A row for each region: its status (optimal, feasible, impossible or failed), cost, bound, units, and the "
            "reason or any warning.",
            TABLES,
            usual=True,
        ),
        replace(COVERAGE, help="A row for each region and species that it holds: the target, and what is held."),
        CROSSINGS,
        replace(REPORT, usual=True),
        GOAL_TABLES[0],
        replace(LOCKED_OUT_LAND, help="The units that are locked out, in the regions that have a reserve."),
    )
    values = {
        "STATUS": "Status: optimal, feasible, or incomplete if some region has no reserve",
        "TOTAL_COST": "Cost of all the reserves, with any boundary penalty",
        "LOWER_BOUND": "Lower bound on that cost",
        "UNIT_COUNT": "Units selected",
        "REGION_COUNT": "Regions",
        "FAILED_COUNT": "Regions with no reserve",
        "LAND_COST": "Cost of their land alone",
    }

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        found = outputs.job.solve(lambda: answer_by_region(request), ByRegion.summary)
        outputs.report(found.summary(), partial(regions_report, found, request.units.shapes))
        layers = [(units, *as_columns(fields)) for units, fields in found.layers()]
        style = partial(styles.by_role, buffered=found.buffered)
        outputs.stacked("OUTPUT", layers[0][1], [(units, values) for units, _, values in layers], style)
        outputs.table("TABLE", COLUMNS, (region.row() for region in found.regions))
        coverage = ([region.name, *row] for region, result in found.solved for row in result.coverage() if row.asked)
        outputs.table("COVERAGE", [("region", str), *COVERAGE_COLUMNS], coverage)
        outputs.table("LIMITS", [("rsv_region", str), *LIMIT_COLUMNS], found.limit_rows())
        lines = [
            row
            for region, result in found.solved
            for row in crossing_features(result, line_maker(region.request.units.shapes))
        ]
        write_crossings(outputs, lines)
        locked_out = np.zeros(len(request.units.names), bool)
        for region, result in found.solved:
            locked_out[region.request.units.rows] = result.problem.units.locked_out
        write_locked_out(outputs, locked_out)
        return found.values
