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
from .palette import CHANGE_COLOURS
from .sections import Provenance, Report


@dataclass
class Side:
    name: str
    goal: str
    own: Mapping[str, Any]  # cost, km2, units, pieces, met and targets, where known: as it was planned
    measured: Mapping[str, Any] = field(default_factory=dict)  # the same, on planning units that both share


def change_looks(first: str, second: str) -> list[tuple[str, str, str]]:
    labels = (tr("In both"), tr("Added: only in {name}", name=second), tr("Dropped: only in {name}", name=first))
    return [(change, CHANGE_COLOURS[change], label) for change, label in zip(CHANGES, labels)]


def side_by_side(first: Mapping[str, Any], second: Mapping[str, Any], short: bool = False) -> list[list[str]]:
    """A row for each figure that either has: its name, both values, and the change."""
    names = {
        "cost": (tr("Cost of new land"), tr("Cost")),
        "km2": (tr("Area (km²)"), "km²"),
        "units": (tr("Units"),) * 2,
        "pieces": (tr("Pieces"),) * 2,
        "met": (tr("Targets met"), tr("Met")),
        "targets": (tr("Targets set"), tr("Targets")),
    }
    rows = []
    for key, name in names.items():
        before, after = (side[key] if isinstance(side.get(key), (int, float)) else None for side in (first, second))
        change = "" if before is None or after is None else "+" * (after > before) + spoken(round(after - before, 6))
        if before is not None or after is not None:
            texts = ("–" if value is None else spoken(value) for value in (before, after))
            rows.append([name[short], *texts, change.replace("-", "−")])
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
    return report.html()
