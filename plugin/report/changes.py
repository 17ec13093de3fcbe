"""Two reserves side by side: a table, and a map of what changes from the first to the second."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Values
from ..core.constraints.zones import UNZONED
from ..core.geometry.changes import CHANGES
from ..core.geometry.shapes import Shapes
from ..core.result import Result
from ..core.words import fill, spoken, tr
from ..core.zones.result import ZonedResult
from .corridors import index_names
from .palette import CHANGE_COLOURS
from .sections import Provenance, Report

SEPARATOR = "\x1f"  # between the parts of a key, since no name holds it


@dataclass
class Side:
    name: str
    goal: str
    own: Mapping[str, Any]  # cost, km2, units, pieces, met and targets, where known: as it was planned
    measured: Mapping[str, Any] = field(default_factory=dict)  # the same, on planning units that both share


def change_looks(first: str, second: str) -> list[tuple[str, str, str]]:
    labels = (tr("In both"), tr("Added: only in {name}", name=second), tr("Dropped: only in {name}", name=first))
    return [(change, CHANGE_COLOURS[change], label) for change, label in zip(CHANGES, labels)]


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


def amounts_side_by_side(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[list[str]]:
    keys = sorted((key for key in by_zone({**first, **second}) if key[1] == "amount"), key=lambda key: key[2])
    return _rows(first, second, {SEPARATOR.join(key): f"{key[2]}: {key[0]}" for key in keys})


def side_by_side(first: Mapping[str, Any], second: Mapping[str, Any], short: bool = False) -> list[list[str]]:
    """A row for each figure that either has: its name, both values, and the change."""
    names = {
        "cost": (tr("Cost of new land"), tr("Cost")),
        "km2": (tr("Area (km²)"), "km²"),
        "units": (tr("Units"),) * 2,
        "pieces": (tr("Pieces"),) * 2,
        "met": (tr("Targets met"), tr("Met")),
        "targets": (tr("Targets set"), tr("Targets")),
        **{key: (name, key.upper().replace("PROTCONN", "ProtConn")) for key, name in index_names().items()},
    }
    labels, each = {key: name[short] for key, name in names.items()}, {"km2": "km²", "cost": tr("Cost")}
    zones = (key for key in by_zone({**first, **second}) if key[1] in each)
    return _rows(first, second, {**labels, **{SEPARATOR.join(key): f"{each[key[1]]}: {key[0]}" for key in zones}})


def _rows(first: Mapping[str, Any], second: Mapping[str, Any], labels: dict[str, str]) -> list[list[str]]:
    rows = []
    for key, label in labels.items():
        before, after = (side[key] if isinstance(side.get(key), (int, float)) else None for side in (first, second))
        change = "" if before is None or after is None else "+" * (after > before) + spoken(round(after - before, 9))
        if before is not None or after is not None:
            texts = ("–" if value is None else spoken(value) for value in (before, after))
            rows.append([label, *texts, change.replace("-", "−")])
    return rows


def change_summary(first: Side, second: Side, land: Shapes, areas: Values) -> str:
    both, added, dropped = (f"{spoken(float(area))} {'km²' * land.ruler.on_earth}".strip() for area in areas)
    text = tr("{first} and {second} have {both} in common. The second adds {added}, and drops {dropped}.")
    return fill(text, first=first.name, second=second.name, both=both, added=added, dropped=dropped)


def changes_report(sides: Sequence[Side], land: Shapes, summary: str, provenance: Provenance) -> str:
    first, second = sides
    report = Report(tr("Two reserves compared"), summary, land, provenance)
    for side in sides:
        if side.goal:
            report.paragraph(f"{side.name}: {side.goal}")
    header = [first.name, second.name, tr("Change")]
    report.table([tr("Each as it was planned"), *header], side_by_side(first.own, second.own))
    if first.measured:
        report.paragraph(tr("The common goal: {goal}", goal=provenance.goal.words))
        report.table([tr("Both by the common goal"), *header], side_by_side(first.measured, second.measured))
    looks = enumerate(change_looks(first.name, second.name))
    shown = [((np.arange(3) == at) & ~land.empty, colour, label) for at, (_, colour, label) in looks]
    report.map(tr("What changes"), shown, np.zeros((0, 2), int), counts=False)
    if amounts := amounts_side_by_side(first.own, second.own):
        report.heading(tr("What each zone holds"))
        report.long_table([tr("Species and zone"), *header], amounts)
    return report.html()
