"""The classes of units that each kind of map shows, and their legend."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np

from ..core.arrays import Values
from ..core.result import Result
from ..core.words import count_units, figure, tr
from ..core.zones.result import ZonedResult
from .basemap import Class
from .palette import (
    ACCENT,
    BLUES,
    BUFFER,
    EXISTING,
    HATCH,
    NEW,
    REDS,
    ROLE_COLOURS,
    UNUSABLE,
    role_looks,
    zone_colours,
)

PINCH_GRADES = (0.05, 0.2, 1)  # the most that each cuts off, as a share of the reserve
IMPORTANCE_LIMITS = (0, 0.01, 0.1, 1, 10, 101)  # percent; the last leaves room for rounding


def role_classes(result: Result) -> list[Class]:
    shown = np.where(result.buffer, BUFFER, result.role_names())
    return [(shown == role, *look) for role, look in role_looks(result.problem.footprint.extends).items()]


def zone_classes(result: ZonedResult) -> list[Class]:
    """Existing reserves, and then the new land of each zone."""
    existing, names = result.problem.units.existing, result.zoning.names
    zones = (((result.plan == n) & ~existing, *look) for n, look in enumerate(zip(zone_colours(len(names)), names)))
    return [(existing, EXISTING, tr("Existing reserves")), *zones]


def land_classes(result: Result) -> list[Class]:
    """The classes of land that a decision maker wants to tell apart."""
    problem, new = result.problem, result.selected & ~result.problem.units.existing
    locked_in = new & problem.units.locked_in & ~result.buffer
    unusable = ~problem.usable & ~result.selected & (True if problem.units.areas is None else problem.units.areas > 0)
    taken = [
        (problem.units.existing, EXISTING, tr("Existing reserves")),
        (new & ~locked_in & ~result.buffer, NEW, tr("New core") if problem.footprint.extends else tr("New land")),
        (locked_in, ROLE_COLOURS["locked"], tr("New land, locked in")),
        (result.buffer, BLUES[1], tr("New buffer")),
    ]
    return [
        *(zone_classes(result) if isinstance(result, ZonedResult) else taken),
        (
            unusable,
            UNUSABLE,
            tr("Locked out")
            if (unusable <= problem.units.locked_out).all()
            else tr("Locked out, or outside the search area"),
        ),
    ]


def pinch_grades(result: Result) -> list[tuple[int, int, str, str]]:
    """The minimum and maximum number of units that a pinch point of each grade cuts off, its colour and its label."""
    cut, grades, minimum = result.pinch_points.units, [], 1
    for share, colour in zip(PINCH_GRADES, REDS):
        maximum = int(share * result.unit_count)
        if len(found := cut[(cut >= minimum) & (cut <= maximum)]):
            low, high = int(found.min()), int(found.max())
            span = tr("{low:,} to {high}", low=low, high=count_units(high)) if low < high else count_units(high)
            grades.append((low, high, colour, tr("Its loss cuts off {units}", units=span)))
        minimum = maximum + 1
    return grades[::-1]


def importance_grades(importance: Values) -> list[tuple[float, float, str, str]]:
    """Grades of dPC that rise tenfold, with the most important first."""
    limits = list(zip(IMPORTANCE_LIMITS, IMPORTANCE_LIMITS[1:], BLUES))
    return [
        (low, high, colour, tr("{low} to {high} % of PC", low=figure(low), high=figure(min(high, 100))))
        for low, high, colour in limits[::-1]
        if ((importance >= low) & (importance <= high)).any()
    ]


def pinch_classes(result: Result) -> list[Class]:
    """Existing reserves keep their colour, whatever their loss would cut off."""
    existing = result.problem.units.existing
    cut = result.pinch_points.units * ~existing
    graded = [((cut >= low) & (cut <= high), colour, label) for low, high, colour, label in pinch_grades(result)]
    rest = (result.selected & (cut == 0) & ~existing, BLUES[1], tr("The rest of the reserve"))
    return [*graded, (existing, EXISTING, tr("Existing reserves")), rest]


def legend(classes: Sequence[Class], counts: bool = True, crossings: int = 0) -> str:
    hatched = f"repeating-linear-gradient(135deg,{UNUSABLE} 0 3px,{HATCH} 3px 4px)"
    entries = [
        (f"background:{hatched if colour == UNUSABLE else colour}", label, units.sum())
        for units, colour, label in classes
    ]
    entries.append((f"height:0;margin-bottom:.3em;border-color:{ACCENT}", tr("Crossing"), crossings))
    items = "".join(
        f'<li><i style="{style}"></i>{escape(label)}{f" ({count:,})" * counts}</li>'
        for style, label, count in entries
        if count
    )
    return f'<ul class="legend">{items}</ul>'
