"""The figures by which a reserve is presented, remembered and compared. None is negative."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.constraints.limits import limits_of
from ..core.constraints.zones import UNZONED
from ..core.model.limit import COST
from ..core.result import Result
from ..core.words import spoken, tr
from ..core.zones.result import ZonedResult
from .caption import Caption

SEPARATOR = "\x1f"  # between the parts of a key, since no name holds it
MAX_LIMITS = 60  # with each region counted as one; the report has all


def key_figures(result: Result) -> dict[str, Any]:
    """The figures that are quick to work out. Those in km or km² are left out for a layer with no CRS, but for km2."""
    problem, is_asked = result.problem, result.asked_targets > 0
    met = result.met & is_asked & (problem.targets.required == result.asked_targets)
    figures: dict[str, Any] = {"cost": result.land_cost, "units": result.unit_count, "km2": result.area}
    figures.update(met=int(met.sum()), targets=int(is_asked.sum()))
    if (areas := problem.units.areas) is not None and areas.any():
        figures["share"] = float(100 * areas[result.reserve].sum() / areas.sum())
        if (outline := problem.graph.outline) is not None and outline.unit == "m":
            figures["new_km2"] = float(areas[result.reserve & ~problem.units.existing].sum())
            figures["border_km"] = max(outline.length(result.reserve), 0) / 1000
    return figures


def figures_of(result: Result) -> dict[str, Any]:
    indices = {} if result.movement.indices is None else result.movement.indices[1]._asdict()
    own = {**key_figures(result), "pieces": result.piece_count}
    return {**own, **indices, **zone_figures(result), **limit_figures(result)}


def limit_figures(result: Result) -> dict[str, float]:
    """The sum that each limit reached, by what is summed ("cost" or "sum") and by its label."""
    found = {}
    for limit in limits_of(result.problem):
        kind = "cost" if limit.column == COST and not limit.is_field else "sum"
        for row in result.rows_of_limit(limit):
            found[SEPARATOR.join((kind, ", ".join(filter(None, (limit.label(), row.region)))))] = row.value
    return dict(list(found.items())[:MAX_LIMITS])


def limit_labels(figures: Mapping[str, Any]) -> dict[str, str]:
    """The label of each limit among a reserve's figures, by its key."""
    return {key: key.partition(SEPARATOR)[2] for key in figures if key.count(SEPARATOR) == 1}


def is_a_cost(key: str) -> bool:
    parts = key.split(SEPARATOR)
    return parts[1 if len(parts) == 3 else 0] == "cost"


def zone_figures(result: Result) -> dict[str, float | None]:
    """Each zone's units, area and cost, and its amount of each species; by zone, figure and species."""
    if not isinstance(result, ZonedResult):
        return {}
    found, names, is_overall = {}, result.problem.targets.names, result.zoning.target_zone == UNZONED
    for row, held in zip(result.zone_rows(), result.held_by_zone()):
        own = [(figure, "", getattr(row, figure)) for figure in ("units", "km2", "cost")]
        own += [("amount", names[at], float(held[at])) for at in np.flatnonzero(is_overall)]
        found.update({SEPARATOR.join((row.zone, figure, species)): value for figure, species, value in own})
    return found


def by_zone(figures: Mapping[str, Any]) -> dict[tuple[str, ...], Any]:
    """Those among a reserve's figures, by zone, figure and species."""
    return {tuple(key.split(SEPARATOR)): value for key, value in figures.items() if key.count(SEPARATOR) == 2}


def headline(figures: Mapping[str, Any], has_cost: bool, caption: Caption = Caption()) -> dict[str, str]:
    """The four that a plan leads with, or those of them that it has; each by the words that follow it."""
    shown, new, whole = {}, figures.get("new_km2"), figures.get("km2")
    has_parks = new is not None and whole is not None and round(whole - new, 6) > 0
    if new is not None:
        shown[tr("of new land") if has_parks else tr("in area")] = f"{spoken(new)} km²"
    elif figures.get("units") is not None:
        shown[tr("planning units")] = f"{figures['units']:,}"
    if (share := figures.get("share")) is not None:
        words = tr("of the region, with parks") if has_parks else tr("of the region")
        shown[words] = f"{spoken(round(share, 1) or share)} %"
    if figures.get("cost") is not None:
        cost = (caption if has_cost else Caption()).money(spoken(figures["cost"]))
        shown[tr("land cost") if has_cost else tr("new units (no cost is set)")] = cost
    if figures.get("targets"):
        shown[tr("targets met")] = tr("{met:,} of {count:,}", met=figures.get("met") or 0, count=figures["targets"])
    return shown
