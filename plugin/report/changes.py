"""Two reserves side by side: a table, and a map of what changes from the first to the second."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Values
from ..core.geometry.changes import CHANGES
from ..core.geometry.shapes import Shapes
from ..core.words import fill, spoken, tr
from .contents import Contents, changed_parcels, changed_species
from .corridors import index_names
from .coverage import MAX_BARS
from .figures import SEPARATOR, by_zone, is_a_cost, limit_labels
from .listings import changed_units
from .palette import CHANGE_COLOURS, EXISTING
from .sections import Provenance, Report


@dataclass
class Side:
    name: str
    goal: str
    own: Mapping[str, Any]  # cost, km2, units, pieces, met and targets, where known: as it was planned
    measured: Mapping[str, Any] = field(default_factory=dict)  # the same, on planning units that both share
    contents: Contents | None = None  # as measured, or else as planned


def change_looks(first: str, second: str) -> list[tuple[str, str, str]]:
    labels = (tr("In both"), tr("Added: only in {name}", name=second), tr("Dropped: only in {name}", name=first))
    return [(change, CHANGE_COLOURS[change], label) for change, label in zip(CHANGES, labels)]


def amounts_side_by_side(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[list[str]]:
    keys = sorted((key for key in by_zone({**first, **second}) if key[1] == "amount"), key=lambda key: key[2])
    return _rows(first, second, {SEPARATOR.join(key): f"{key[2]}: {key[0]}" for key in keys})


def figure_labels(figures: Mapping[str, Any], short: bool = False) -> dict[str, str]:
    """A label for each of these figures that is worth comparing, by its key."""
    names = {
        "cost": (tr("Cost of new land"), tr("Cost")),
        "new_km2": (tr("Area of new land (km²)"), tr("New km²")),
        "km2": (tr("Area with parks (km²)"), tr("All km²")),
        "share": (tr("Share of the region (%)"), tr("Share (%)")),
        "border_km": (tr("Outer border (km)"), tr("Border (km)")),
        "units": (tr("Units"),) * 2,
        "pieces": (tr("Pieces"),) * 2,
        "met": (tr("Targets met"),) * 2,
        "targets": (tr("Targets set"), tr("Targets")),
        **{key: (name, key.upper().replace("PROTCONN", "ProtConn")) for key, name in index_names().items()},
    }
    labels, each = {key: name[short] for key, name in names.items()}, {"km2": "km²", "cost": tr("Cost")}
    labels.update({SEPARATOR.join(key): f"{each[key[1]]}: {key[0]}" for key in by_zone(figures) if key[1] in each})
    labels.update({key: tr("Limit: {sum}", sum=label) for key, label in limit_labels(figures).items()})
    return {key: label for key, label in labels.items() if key in figures}


def side_by_side(
    first: Mapping[str, Any], second: Mapping[str, Any], short: bool = False, costs_alike: bool = True
) -> list[list[str]]:
    """A row for each figure that either has: its name, both values, and the change."""
    return _rows(first, second, figure_labels({**first, **second}, short), costs_alike)


def _rows(
    first: Mapping[str, Any], second: Mapping[str, Any], labels: dict[str, str], costs_alike: bool = True
) -> list[list[str]]:
    rows = []
    for key, label in labels.items():
        before, after = (side[key] if isinstance(side.get(key), (int, float)) else None for side in (first, second))
        change = "" if before is None or after is None else "+" * (after > before) + spoken(round(after - before, 9))
        change *= (costs_alike or not is_a_cost(key)) and (
            key != "met" or first.get("targets") == second.get("targets")
        )
        if before is not None or after is not None:
            texts = ("–" if value is None else spoken(value) for value in (before, after))
            rows.append([label, *texts, change.replace("-", "−")])
    return rows


def change_summary(first: Side, second: Side, land: Shapes, areas: Values) -> str:
    both, added, dropped = (f"{spoken(float(area))} {'km²' * land.ruler.on_earth}".strip() for area in areas)
    text = tr("{first} and {second} have {both} in common. The second adds {added}, and drops {dropped}.")
    return fill(text, first=first.name, second=second.name, both=both, added=added, dropped=dropped)


def changes_report(sides: Sequence[Side], land: Shapes, summary: str, caution: str, provenance: Provenance) -> str:
    """`land` has a unit for each kind of change, and then one for the parks. `caution` is on the costs as planned."""
    first, second = sides
    report = Report(tr("Two reserves compared"), summary, land, provenance)
    for side in sides:
        if side.goal:
            report.paragraph(f"{side.name}: {side.goal}")
    header = [first.name, second.name, tr("Change")]
    report.table([tr("Each as it was planned"), *header], side_by_side(first.own, second.own, False, not caution))
    if caution and not first.measured:
        report.paragraph(caution, "caution")
    if first.measured:
        report.paragraph(tr("The common goal: {goal}", goal=provenance.goal.words))
        report.table([tr("Both by the common goal"), *header], side_by_side(first.measured, second.measured))
    looks = [*change_looks(first.name, second.name), ("existing", EXISTING, tr("Existing reserves"))]
    shown = [((np.arange(len(looks)) == at) & ~land.empty, *look[1:]) for at, look in enumerate(looks)]
    report.map(tr("What changes"), shown, np.zeros((0, 2), int), counts=False)
    if first.contents is not None and second.contents is not None:
        _lists(report, first.contents, second.contents, header[:2])
    if amounts := amounts_side_by_side(first.own, second.own):
        with report.in_appendix():
            report.heading(tr("What each zone holds"))
            report.long_table([tr("Species and zone"), *header], amounts)
    return report.html()


def _lists(report: Report, first: Contents, second: Contents, names: Sequence[str]) -> None:
    if species := changed_species(first, second):
        remark = tr("The share of each one's total that a reserve holds, and whether that meets its target.")
        report.digest(tr("The species that change"), [tr("Species or habitat"), *names], species, MAX_BARS, remark)
    if first.layer == second.layer:
        changed_units(report, changed_parcels(first, second))
