"""Maps as inline SVG, with north up, and outlines thinned to what a page can show."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np

from ..core.arrays import Indices, Mask
from ..core.geometry.pixels import covered_runs, pixel_spans
from ..core.geometry.shapes import Shapes
from ..core.words import figure, tr
from .map_labels import Label, place_labels
from .palette import ACCENT, HATCH, LAND, OUTLINE, UNUSABLE

PIXELS = 1600  # along the longer side; coordinates are rounded to these
MAX_OUTLINED_UNITS = 4000
MAX_DRAWN_UNITS = 50_000  # in a larger layer, small units are painted as pixels, or the page would run to megabytes
MAX_DOT_PIXELS = 8  # across a unit that counts as small
MIN_TILT = np.radians(2)  # less is not seen, and turning would blur the edges of a grid
PRINTED_WIDTH = 170  # millimetres, at most
PRINTED_HEIGHT = 115
TEXT_SIZE = 2.8  # millimetres, in print
MARGIN = 1.2  # round the map, in sizes of its text
MIN_WIDTH = 16  # in the same sizes; for the scale bar and the north arrow
HATCHING = (
    '<pattern id="hatch" width="12" height="12" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    f'<path d="M0 0h12v12H0z" fill="{UNUSABLE}"/><path d="M6 0v12" stroke="{HATCH}" stroke-width="2"/></pattern>'
)

Class = tuple[Mask, str, str]  # a mask of units, its colour and its label


class Basemap:
    """The outlines of one layer, prepared once for any number of maps."""

    def __init__(self, shapes: Shapes, tilt: float | None = None) -> None:
        """The map is turned back by the `tilt` of north. Without one, it has no north arrow."""
        turn = tilt if tilt is not None and abs(tilt) >= MIN_TILT else 0.0
        scale = shapes.ruler.scale(shapes.centre[1:])[0]
        to_ground = np.diag(scale) @ [[np.cos(turn), -np.sin(turn)], [-np.sin(turn), -np.cos(turn)]]  # y runs down
        ground = shapes.xy @ to_ground
        low, extent = ground.min(axis=0), np.ptp(ground, axis=0)
        self.per_pixel, self.on_earth = float(extent.max()) / PIXELS, shapes.ruler.on_earth
        self.width, self.height = np.maximum(np.round(extent / self.per_pixel), 1).astype(int).tolist()
        self.has_north, self.shapes = tilt is not None, shapes
        self.text_size = TEXT_SIZE * max(self.width / PRINTED_WIDTH, self.height / PRINTED_HEIGHT)
        pixels = np.round((ground - low) / self.per_pixel).astype(int)
        self._place = lambda unit: np.round((np.array(shapes.inner_point(unit)) @ to_ground - low) / self.per_pixel)
        ring = shapes.point_ring
        unit_of_point = shapes.part_unit[shapes.ring_part[ring]]
        boxes = np.where(shapes.empty[:, None], 0, shapes.unit_boxes).reshape(-1, 2, 2)
        centres, reach = boxes.mean(axis=1) @ to_ground - low, np.diff(boxes, axis=1)[:, 0] @ np.abs(to_ground) / 2
        corners = np.stack([centres - reach, centres + reach], axis=1) / self.per_pixel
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
        hidden = 'width="0" height="0" style="position:absolute" aria-hidden="true"'
        return f"<svg {hidden}><defs>{HATCHING}{land}</defs></svg>"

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

    def draw(self, classes: Sequence[Class], title: str, crossings: Indices, labels: Sequence[Label] = ()) -> str:
        layers = "".join(self._path(np.flatnonzero(units), self._paint(colour)) for units, colour, _ in classes)
        if len(crossings):
            ends = ([*self._place(a), *self._place(b)] for a, b in crossings.tolist())
            lines = "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*line) for line in ends)
            layers += f'<path d="{lines}" stroke="{ACCENT}" stroke-width="5" stroke-linecap="round"/>'
        size, metres = self.text_size, 1000 if self.on_earth else 1
        width, height = max(self.width, round(MIN_WIDTH * size)), self.height
        spots = [(*self._place(one.unit), np.sqrt(one.area) * metres / self.per_pixel) for one in labels]
        margin = round(MARGIN * size)
        marks = place_labels(labels, spots, size, (-margin, -margin, width + margin, height + margin))
        return (
            f'<svg class="map" role="img" aria-label="{escape(title)}" font-size="{size:.0f}" '
            f'viewBox="{-margin} {-margin} {width + 2 * margin} {height + margin + round(3.2 * size)}">'
            f'<use href="#land"/>{layers}{marks}{self._scale_bar()}{self._north_arrow(width)}</svg>'
        )

    def _paint(self, colour: str) -> str:
        fill = "url(#hatch)" if colour == UNUSABLE else colour
        return f'fill="{fill}" stroke="{OUTLINE if self.outlined else colour}"'

    def _scale_bar(self) -> str:
        if not self.on_earth:
            return ""
        maximum, size = PIXELS * self.per_pixel / 6, self.text_size
        power = 10 ** np.floor(np.log10(maximum))
        metres = float(max(step * power for step in (1, 2, 5) if step * power <= maximum))
        label = f"{figure(metres / 1000)} km" if metres >= 1000 else f"{figure(metres)} m"
        length, y = round(metres / self.per_pixel), round(self.height + 2.4 * size)
        return (
            f'<path d="M0 {y}h{length}" stroke="{OUTLINE}" stroke-width="{size / 5:.0f}"/>'
            f'<text x="{length + size / 2:.0f}" y="{y + size / 3:.0f}" fill="{OUTLINE}">{label}</text>'
        )

    def _north_arrow(self, right: int) -> str:
        size = self.text_size
        arrow = (
            f'<g class="north" fill="{OUTLINE}" transform="translate({right} {self.height + 2.9 * size:.0f})">'
            f'<path d="M0 0l-4-15-4 15 4-4z" transform="scale({size / 10:.1f})"/>'
            f'<text x="{-1.1 * size:.0f}" text-anchor="end">{escape(tr("N"))}</text></g>'
        )
        return arrow * self.has_north
