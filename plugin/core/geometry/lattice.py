"""Hexagons and squares. Their corners lie on a lattice of whole numbers, so that neighbours share them exactly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Indices, Values, pair_keys, ranges
from ..errors import InputError
from .shapes import Ruler, Shapes

SQUARE = np.array([(-1, 1), (1, 1), (1, -1), (-1, -1), (-1, 1)])  # round the centre, with y pointing south
HEXAGON = np.array([(-2, 0), (-1, 1), (1, 1), (2, 0), (1, -1), (-1, -1), (-2, 0)])
AROUND = np.argwhere(np.ones((3, 3))) - 1
LONGEST_STEP = 0.9  # between two points of a border, in tiles
LONGEST_BORDER = 2_000_000  # in tiles
SCAN_LINE = 0.25  # of the way down a row: it passes through the tiles of both odd and even columns


def tiles_over(region: Shapes, hexagons: bool, area: float) -> Shapes:
    """Every tile in the region or near its border, row by row from the north-west. `area` is in the map's units."""
    half = np.sqrt(area / 6 / np.sqrt(3)) * np.array([1, -np.sqrt(3)]) if hexagons else np.sqrt(area) * np.r_[0.5, -0.5]
    pitch, origin = np.array([3 if hexagons else 2, 2]), np.array([region.xy[:, 0].min(), region.xy[:, 1].max()])
    border = _in_short_steps(replace(region, xy=(region.xy - origin) / half / pitch))
    places = np.floor(border.xy[:, ::-1]).astype(np.int64)
    near = (_distinct(places + 1)[:, None] - 1 + AROUND).reshape(-1, 2)
    row, column = _distinct(np.r_[near, _places_inside(border)] + 2).T - 2
    centres = np.c_[column, row] * pitch + np.c_[np.ones_like(row), column % 2 if hexagons else np.ones_like(row)]
    return of_rings(origin + (centres[:, None] + (HEXAGON if hexagons else SQUARE)) * half, region.ruler)


def _in_short_steps(region: Shapes) -> Shapes:
    """The region, with its border in short steps.

    Coordinates count columns and rows. Every tile that the border touches is then next to one of its points.
    """
    if np.hypot(*np.diff(region.xy, axis=0)[np.diff(region.point_ring) == 0].T).sum() > LONGEST_BORDER:
        raise InputError("Units of that area are too small for this boundary. Give a larger one, or plan by region.")
    return region.densified(LONGEST_STEP)


def _places_inside(border: Shapes) -> Indices:
    """The tiles inside a border. Rows and columns. A line along a row enters and leaves each part by turns."""
    line = np.floor(border.xy[:, 1] - SCAN_LINE).astype(np.int64)
    at = np.flatnonzero((np.diff(line) != 0) & (np.diff(border.point_ring) == 0))
    row, column = np.maximum(line[at], line[at + 1]), np.floor(border.xy[at, 0]).astype(np.int64)
    enters, leaves = np.lexsort((column, row, border.ring_part[border.point_ring[at]])).reshape(-1, 2).T
    counts = column[leaves] - column[enters]
    return np.c_[row[enters].repeat(counts), ranges(column[enters], counts)]


def _distinct(places: Indices) -> Indices:
    """The distinct places, in order. None may be negative."""
    return places[np.unique(pair_keys(places), return_index=True)[1]]


def of_rings(rings: Values, ruler: Ruler) -> Shapes:
    """A unit for each closed ring. All have the same number of points."""
    count, points, _ = rings.shape
    return Shapes.of_parts(rings.reshape(-1, 2), np.full(count, points), np.ones(count), range(count), count, ruler)
