"""A planner's own goals, asked through the Python functions. Each row is a case and what it gave."""

import time

import connected_reserves as reserves
import geopandas
import numpy as np
from cases import DATA

COMMON = {"solver": "highs", "threads": 2, "time_limit": 60}
SHARES = {"species": "sp_*", "cost": "cost", "target_kind": "percent"}
THIRTY_BY_THIRTY = {
    **SHARES,
    "target": 30,
    "existing": "locked_in",
    "locked_out": "locked_out",
    "connection": "existing",
    "objective": "shortfall",
    "area_at_most": 30,
}


class Stopwatch(reserves.Monitor):
    def __init__(self):
        self.start, self.first = time.perf_counter(), None

    @property
    def seconds(self):
        return time.perf_counter() - self.start

    def improved(self, selected, cost, bound):
        if self.first is None and selected is not None:
            self.first = self.seconds


def timed_row(name, question, frame, describe, **options):
    watch = Stopwatch()
    found = question(frame, **{**COMMON, **options}, monitor=watch)
    return {"name": name, "first": watch.first, "seconds": watch.seconds, "said": describe(found)}


def cost_and_gap(found):
    return f"Cost {found.cost:,.2f}, " + ("proven" if found.status == "optimal" else f"gap {found.gap:.2f} %")


def cost_and_border(found):
    return f"Cost {found.land_cost:,.0f}, border {found.perimeter / 1000:,.0f} km"


def _shortfall(found):
    share = found.limits.percent.iloc[0]
    return f"Shortfall {found.shortfall:.3f}, on {share:.1f} % of the land. {cost_and_border(found)}"


def _shortfall_and_gap(found):
    gap = 100 * (found.shortfall - found.shortfall_bound) / found.shortfall
    return f"{_shortfall(found)}; gap {gap:.3f} % of the shortfall"


def _with_quadrants(frame):
    centres = frame.centroid
    return frame.assign(quadrant=2 * (centres.y > centres.y.median()) + np.array(centres.x > centres.x.median()))


def goals():
    if not (DATA / "tasmania.gpkg").exists():
        return
    tasmania, washington = (geopandas.read_file(DATA / f"{name}.gpkg") for name in ("tasmania", "washington_birds"))
    spend, select, at_17 = reserves.maximise_coverage, reserves.select_reserve, {**SHARES, "target": 17}
    name = "Washington: 30 % targets, on at most 30 % of the land"
    yield timed_row(name, spend, washington, _shortfall_and_gap, **THIRTY_BY_THIRTY)
    yield timed_row("The same, compactness 10 %", spend, washington, _shortfall, **THIRTY_BY_THIRTY, compactness=10)
    yield timed_row("Tasmania, compactness 12 %", select, tasmania, cost_and_border, **at_17, compactness=12)
    spread = [{"field": "area", "at_least": "10%", "at_most": "40%", "within": "quadrant"}]
    name = "Tasmania, 10 to 40 % of each quadrant"
    yield timed_row(name, select, _with_quadrants(tasmania), cost_and_gap, **at_17, limit_table=spread)
