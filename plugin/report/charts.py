"""Line charts as inline SVG."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ..core.arrays import Values
from ..core.tolerances import NEGLIGIBLE
from ..core.words import figure
from .palette import OUTLINE

WIDTH = 720  # of a chart, in pixels
HEIGHT = 250
LEFT = 90  # this and the next three are its margins
RIGHT = 130
TOP = 26
BOTTOM = 44


@dataclass
class Series:
    label: str
    colour: str
    x: Sequence[float]
    y: Sequence[float]
    steps: bool = False  # hold each value until the next
    dashed: bool = False
    dots: bool = False


def ticks(low: float, high: float, min_step: float = 0.0) -> Values:
    """About five round values that span the range."""
    span = high - low or abs(high) / 10 or 1.0
    power = 10 ** np.floor(np.log10(span / 5))
    step = max(next(step * power for step in (1, 2, 5, 10) if span / (step * power) <= 5.5), min_step)
    first, last = np.floor(low / step + NEGLIGIBLE), np.ceil(high / step - NEGLIGIBLE)
    return np.arange(first, max(last, first + 1) + 1) * step


def line_chart(series: Sequence[Series], x_label: str, y_label: str, whole_x: bool = False) -> str:
    xs, ys = np.concatenate([line.x for line in series]), np.concatenate([line.y for line in series])
    x_ticks, y_ticks = ticks(xs.min(), xs.max(), float(whole_x)), ticks(ys.min(), ys.max())

    def across(values: Sequence[float] | Values) -> Values:
        return np.interp(values, x_ticks[[0, -1]], [LEFT, WIDTH - RIGHT]).round(1)

    def up(values: Sequence[float] | Values) -> Values:
        return np.interp(values, y_ticks[[0, -1]], [HEIGHT - BOTTOM, TOP]).round(1)

    parts = [_text(LEFT - 8, 12, y_label, "end"), _text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 5, x_label, "middle")]
    for value, y in zip(y_ticks, up(y_ticks)):
        parts += [
            f'<path d="M{LEFT} {y}H{WIDTH - RIGHT}" stroke="#dde1e4"/>',
            _text(LEFT - 8, y + 4, figure(value), "end"),
        ]
    parts += [_text(x, HEIGHT - BOTTOM + 18, figure(value), "middle") for value, x in zip(x_ticks, across(x_ticks))]
    label_y, dots = np.inf, list[str]()
    for line in sorted(series, key=lambda line: line.y[-1]):  # labels stack upward, clear of the axis's own
        points = list(dict.fromkeys(zip(across(line.x), up(line.y))))
        path = "".join(f"H{x}V{y}" if line.steps else f"L{x} {y}" for x, y in points[1:])
        dashes = ' stroke-dasharray="6 4"' * line.dashed
        parts.append(
            f'<path d="M{points[0][0]} {points[0][1]}{path}" fill="none" '
            f'stroke="{line.colour}" stroke-width="2"{dashes}/>'
        )
        dots += [
            f'<circle cx="{x}" cy="{y}" r="3.5" fill="{line.colour}"/>'
            for x, y in (points if line.dots else points[-1:])
        ]
        label_y = min(points[-1][1] + 4, label_y - 15)
        parts.append(_text(WIDTH - RIGHT + 10, label_y, line.label, "start", line.colour))
    parts += sorted(dots, key=lambda dot: series[-1].colour in dot)  # the last series is on top
    opening = f'<svg class="chart" role="img" aria-label="{escape(y_label)}" viewBox="0 0 {WIDTH} {HEIGHT}">'
    return f"{opening}{''.join(parts)}</svg>"


def _text(x: float, y: float, text: str, anchor: str, colour: str = OUTLINE) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" font-size="12" fill="{colour}">{escape(text)}</text>'
