"""Puts the numbers of sites and the names of parks on a map, so that none covers another."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from .palette import EXISTING, INK

LETTER_WIDTH = 0.56  # of the text's size, on average
MAX_LETTERS = 28
DIRECTIONS = np.radians([-45, -135, 45, 135, 0, 180, -90, 90])  # in which a label may move from its place
DISTANCES = (0.5, 1.5)  # of a moved label's edge from its place, in sizes of the text
Box = tuple[float, float, float, float]


class Label(NamedTuple):
    unit: int  # that it points to
    area: float  # of its site or park
    text: str
    is_site: bool


def place_labels(labels: Sequence[Label], spots: Sequence[tuple[float, float, float]], size: float, frame: Box) -> str:
    """The SVG. A spot is x, y and the width of what is labelled. A label that finds no room is left out."""
    taken, parts = list[Box](), []
    for label, (x, y, width) in zip(labels, spots):
        text = label.text if len(label.text) <= MAX_LETTERS else f"{label.text[: MAX_LETTERS - 1]}…"
        half = size * np.array([max(LETTER_WIDTH * len(text) / 2 + 0.2, 0.7), 0.7])
        ways = np.c_[np.cos(DIRECTIONS), np.sin(DIRECTIONS)]
        moves = [way * (half + distance * size) for distance in DISTANCES for way in ways]
        for move in [*[np.zeros(2)] * bool(width > 3 * half[1]), *moves]:  # on a small one, it would hide it
            (left, top), (right, bottom) = move + np.array([x, y]) + np.array([-half, half])
            is_inside = frame[0] <= left and frame[1] <= top and right <= frame[2] and bottom <= frame[3]
            if is_inside and all(right < a or c < left or bottom < b or d < top for a, b, c, d in taken):
                taken.append((left, top, right, bottom))
                parts.append(_drawn(text, label.is_site, (x, y), move.tolist(), half.tolist(), size))
                break
    return f'<g text-anchor="middle">{"".join(parts)}</g>' if parts else ""


def _drawn(
    text: str, is_site: bool, spot: Sequence[float], move: Sequence[float], half: Sequence[float], size: float
) -> str:
    x, y = spot[0] + move[0], spot[1] + move[1]
    pen = f'stroke="{INK}" stroke-width="{size / 14:.1f}"'
    share = 1 - 1 / max(abs(move[0]) / half[0], abs(move[1]) / half[1], 1)  # of the way, to the label's edge
    leader = f'<path d="M{spot[0]:.0f} {spot[1]:.0f}l{share * move[0]:.0f} {share * move[1]:.0f}" {pen}/>' * bool(share)
    words = f'<text x="{x:.0f}" y="{y + 0.35 * size:.0f}"'
    if is_site:
        ring = f'<ellipse cx="{x:.0f}" cy="{y:.0f}" rx="{half[0]:.0f}" ry="{half[1]:.0f}" fill="#fff" {pen}/>'
        return f'{leader}{ring}{words} fill="{INK}" font-weight="bold">{escape(text)}</text>'
    halo = f'stroke="#fff" stroke-width="{size / 4:.0f}" stroke-linejoin="round" paint-order="stroke"'
    return f'{leader}{words} fill="{EXISTING}" font-style="italic" {halo}>{escape(text)}</text>'
