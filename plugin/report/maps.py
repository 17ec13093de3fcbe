"""Maps as inline SVG, with outlines thinned to what a page can show."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np

from ..core.arrays import Indices, Mask, Values
from ..core.geometry.pixels import covered_runs, pixel_spans
from ..core.geometry.shapes import Shapes
from ..core.result import Result
from ..core.words import count_units, figure, tr
from ..core.zones.result import ZonedResult
from .palette import (
    ACCENT,
    BLUES,
    BUFFER,
    EXISTING,
    LAND,
    NEW,
    OUTLINE,
    REDS,
    ROLE_COLOURS,
    UNUSABLE,
    role_looks,
    zone_colours,
)

PIXELS = 1600  # along the longer side; coordinates are rounded to these
MAX_OUTLINED_UNITS = 4000
MAX_DRAWN_UNITS = 50_000  # in a larger layer, small units are painted as pixels, or the page would run to megabytes
MAX_DOT_PIXELS = 8  # across a unit that counts as small
PINCH_GRADES = (0.05, 0.2, 1)  # the most that each cuts off, as a share of the reserve
IMPORTANCE_LIMITS = (0, 0.01, 0.1, 1, 10, 101)  # percent; the last leaves room for rounding

Class = tuple[Mask, str, str]  # a mask of units, its colour and its label


class Basemap:
    """The outlines of one layer, prepared once for any number of maps."""

    def __init__(self, shapes: Shapes) -> None:
        low, high = shapes.xy.min(axis=0), shapes.xy.max(axis=0)
        scale = shapes.ruler.scale((low[1:] + high[1:]) / 2)[0]
        extent = (high - low) * scale
        self.per_pixel, self.on_earth = float(extent.max()) / PIXELS, shapes.ruler.on_earth
        self.width, self.height = np.maximum(np.round(extent / self.per_pixel), 1).astype(int)
        pixels = np.round((shapes.xy - [low[0], high[1]]) * scale * [1, -1] / self.per_pixel).astype(int)
        self._place = lambda unit: np.round(
            (shapes.inner_point(unit) - np.r_[low[0], high[1]]) * scale * [1, -1] / self.per_pixel
        )
        ring = shapes.point_ring
        unit_of_point = shapes.part_unit[shapes.ring_part[ring]]
        corners = np.nan_to_num(
            (shapes.unit_boxes.reshape(-1, 2, 2) - [low[0], high[1]]) * scale * [1, -1] / self.per_pixel
        )
        self._first_pixel, self._end_pixel = pixel_spans(corners, PIXELS)
        is_small = (self._end_pixel - self._first_pixel <= MAX_DOT_PIXELS).all(axis=1)
        self._is_dot = is_small & ~shapes.empty & (shapes.unit_count > MAX_DRAWN_UNITS)
        first = np.r_[True, ring[1:] != ring[:-1]]
        steps = np.where(first[:, None], pixels, np.diff(pixels, axis=0, prepend=pixels[:1]))
        keep = (first | steps.any(axis=1)) & ~self._is_dot[unit_of_point]
        words = [
            f"zM{x} {y}" if start else f"l{x} {y}" for start, (x, y) in zip(first[keep].tolist(), steps[keep].tolist())
        ]
        bounds = np.searchsorted(unit_of_point[keep], np.arange(shapes.unit_count + 1))
        self._words, self._bounds = words, bounds
        self.outlined = shapes.unit_count <= MAX_OUTLINED_UNITS

    def definitions(self) -> str:
        """The SVG definitions that the maps share. Put them on a page once, before its maps."""
        stroke = "#c5cbd0" if self.outlined else LAND
        land = self._path(np.arange(len(self._is_dot)), f'id="land" fill="{LAND}" stroke="{stroke}"')
        return f'<svg width="0" height="0" style="position:absolute" aria-hidden="true"><defs>{land}</defs></svg>'

    def _path(self, units: Indices, attributes: str) -> str:
        drawn = units[~self._is_dot[units]]
        spans = zip(self._bounds[drawn].tolist(), self._bounds[drawn + 1].tolist())
        outline = "".join("".join(self._words[start:end]) for start, end in spans) + self._runs(
            units[self._is_dot[units]]
        )
        return f'<path {attributes} stroke-width="1.2" stroke-linejoin="round" d="{outline[1:]}z"/>' if outline else ""

    def _runs(self, units: Indices) -> str:
        """The pixels that the boxes of some small units cover, as a rectangle for each run along a row."""
        if not len(units):
            return ""
        runs = covered_runs(self._first_pixel[units], self._end_pixel[units], PIXELS).tolist()
        return "".join(f"zM{start} {row}h{end - start}v1h{start - end}" for row, start, end in runs)

    def draw(self, classes: Sequence[Class], title: str, crossings: Indices) -> str:
        layers = "".join(
            self._path(np.flatnonzero(units), f'fill="{colour}" stroke="{OUTLINE if self.outlined else colour}"')
            for units, colour, _ in classes
        )
        if len(crossings):
            ends = ([*self._place(a), *self._place(b)] for a, b in crossings.tolist())
            lines = "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*line) for line in ends)
            layers += f'<path d="{lines}" stroke="{ACCENT}" stroke-width="5" stroke-linecap="round"/>'
        return (
            f'<svg class="map" role="img" aria-label="{escape(title)}" '
            f'viewBox="-10 -10 {max(self.width, 450) + 20} {self.height + 90}">'
            f'<use href="#land"/>{layers}{self._scale_bar()}</svg>'
        )

    def _scale_bar(self) -> str:
        if not self.on_earth:
            return ""
        maximum = PIXELS * self.per_pixel / 6
        power = 10 ** np.floor(np.log10(maximum))
        metres = float(max(step * power for step in (1, 2, 5) if step * power <= maximum))
        label = f"{figure(metres / 1000)} km" if metres >= 1000 else f"{figure(metres)} m"
        length, y = round(metres / self.per_pixel), self.height + 55
        return (
            f'<path d="M0 {y}h{length}" stroke="{OUTLINE}" stroke-width="7"/>'
            f'<text x="{length + 16}" y="{y + 13}" font-size="40" fill="{OUTLINE}">{label}</text>'
        )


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
    entries = [(f"background:{colour}", label, units.sum()) for units, colour, label in classes]
    entries.append((f"height:0;margin-bottom:.3em;border-color:{ACCENT}", tr("Crossing"), crossings))
    items = "".join(
        f'<li><i style="{style}"></i>{escape(label)}{f" ({count:,})" * counts}</li>'
        for style, label, count in entries
        if count
    )
    return f'<ul class="legend">{items}</ul>'
