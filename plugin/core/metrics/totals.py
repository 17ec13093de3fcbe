"""A reserve's figures against each limit, and in each region."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Values, row_sums
from ..model.limit import Limit
from ..model.units import Units
from ..tolerances import SLACK, TARGET_TOLERANCE


class LimitRow(NamedTuple):
    field: str
    within: str
    region: str
    counts: str  # "all" or "new"
    at_least: float | None  # as amounts
    at_most: float | None
    value: float
    percent: float | None  # of the column's total in the region
    met: bool
    zone: str


class RegionRow(NamedTuple):
    within: str
    region: str
    units: int
    new_units: int
    km2: float | None
    percent: float | None  # of the region's area
    cost: float
    met: int | None  # targets, where they are by these regions
    targets: int | None


def limit_rows(limit: Limit, values: Values) -> list[LimitRow]:
    """`values` are the sums that were reached in its regions."""
    totals, (low, high), room = row_sums(limit.by_region()), limit.asked(), 2 * (TARGET_TOLERANCE + SLACK)
    return [
        LimitRow(
            limit.column,
            limit.within,
            name,
            "all" if limit.counts_existing else "new",
            float(low[at]) if limit.minimum else None,
            float(high[at]) if limit.maximum else None,
            float(values[at]),
            float(100 * values[at] / totals[at]) if totals[at] else None,
            bool(low[at] * (1 - room) <= values[at] <= high[at] * (1 + room)),
            limit.zone,
        )
        for at, name in enumerate(limit.region_names)
    ]


def region_row(within: str, name: str, members: Indices, units: Units, land: Mask, met: list[bool] | None) -> RegionRow:
    taken, areas = members[land[members]], units.areas
    area = None if areas is None else float(areas[taken].sum())
    share = (
        None if areas is None or not areas[members].any() else float(100 * areas[taken].sum() / areas[members].sum())
    )
    counts = (None, None) if met is None else (sum(met), len(met))
    new = int(np.count_nonzero(~units.existing[taken]))
    return RegionRow(within, name, len(taken), new, area, share, float(units.cost[taken].sum()), *counts)
