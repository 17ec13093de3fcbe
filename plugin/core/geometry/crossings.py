"""Units that lie less than a stated distance apart, and so count as linked, or as a buffer."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, cKDTree
from shapely.geometry import Polygon
from shapely.ops import nearest_points

from ..arrays import Indices, Mask, Values, merge_edges, pair_keys
from ..tolerances import COORDINATE_TOLERANCE, ROUNDING
from .boxes import meeting_boxes
from .crowding import check_pairs, max_pairs
from .globe import moved, near_the_west_edge, turns_toward
from .shapes import Shapes

MAX_VERTICES = 60_000  # in the search for bridges


def near_parts(
    shapes: Shapes, distance: float, known: Indices, heartbeat: Callable[[], None]
) -> tuple[Indices, Values]:
    """The pairs of parts that lie less than `distance` apart, but for the `known` ones; and their gaps."""
    pairs = _candidates(shapes, distance, np.arange(len(shapes.part_unit)), heartbeat)[0]
    pairs = pairs[~np.isin(pair_keys(pairs), pair_keys(np.sort(known, axis=1)))]
    gaps = gaps_between(shapes, pairs, heartbeat)
    near = gaps < distance * (1 - COORDINATE_TOLERANCE)
    return pairs[near], gaps[near]


def near_units(shapes: Shapes, distance: float, among: Mask, heartbeat: Callable[[], None]) -> Indices:
    """The pairs, among some units, that lie less than `distance` apart."""
    pairs, near = _candidates(shapes, distance, np.flatnonzero(among[shapes.part_unit]), heartbeat)
    near[~near] = gaps_between(shapes, pairs[~near], heartbeat) < distance * (1 - COORDINATE_TOLERANCE)
    return merge_edges(shapes.part_unit[pairs[near]], np.zeros(near.sum()))[0]


def _candidates(shapes: Shapes, distance: float, parts: Indices, heartbeat: Callable[[], None]) -> tuple[Indices, Mask]:
    """The pairs of parts whose boxes are near enough, and whether their first points are."""
    boxes, ruler = shapes.part_boxes[parts], shapes.ruler
    # In degrees, a metre is widest on the side nearest the pole.
    scale = ruler.scale(np.abs(boxes[:, 1::2]).max(axis=1) + distance / shapes.part_scales[parts, 1])
    scale[:, 1] = ruler.scale(np.zeros(1))[0, 1]
    first = shapes.xy[shapes.ring_start[shapes.part_first_ring[parts]]]
    margins = np.c_[-1 / scale, 1 / scale] * distance / 2
    # A layer that goes round the globe gets a copy of its western parts in the east.
    index = np.r_[np.arange(len(parts)), near_the_west_edge(boxes + margins, ruler.period)]
    is_copy = np.arange(len(index)) >= len(parts)
    turns = ruler.period * is_copy
    boxes, first = boxes[index] + np.outer(turns, [1, 0, 1, 0]), moved(first[index], turns)
    parts, scale = parts[index], scale[index]
    found, sure, count = [np.zeros((0, 2), np.int64)], [np.zeros(0, bool)], 0
    for a, b in meeting_boxes(boxes + margins[index]):
        heartbeat()
        near = np.hypot(*(_apart(boxes[a], boxes[b]) * np.minimum(scale[a], scale[b])).T) < distance
        near &= ~(is_copy[a] & is_copy[b])
        a, b = a[near], b[near]
        found.append(np.sort(np.c_[parts[a], parts[b]], axis=1))
        sure.append(shapes.ruler.between(first[a], first[b]) < distance * (1 - COORDINATE_TOLERANCE))
        count += int(sure[-1].sum())
        check_pairs(shapes, count)
    return np.concatenate(found), np.concatenate(sure)


def _apart(a: Values, b: Values) -> Values:
    return np.maximum(np.maximum(a[:, :2] - b[:, 2:], b[:, :2] - a[:, 2:]), 0)


def gaps_between(shapes: Shapes, pairs: Indices, heartbeat: Callable[[], None]) -> Values:
    """The shortest distance between the two parts of each pair."""
    ruler, boxes = shapes.ruler, shapes.part_boxes[pairs]
    middles = boxes[:, :, ::2].mean(axis=2)
    turns = turns_toward(middles[:, 1], middles[:, 0], ruler.period)  # the short way round the globe
    boxes[:, 1, ::2] += turns[:, None]
    # A layer in degrees gets its true shape near the meridian where the two face each other: a sinusoidal projection.
    meridians = np.round((boxes[:, :, 0].max(axis=1) + boxes[:, :, 2].min(axis=1)) / 2) * ruler.degrees
    north = ruler.scale(np.zeros(1))[0, 1]

    @cache
    def polygon(part: int, meridian: float) -> Any:
        rings = shapes.rings(part)
        shell, *holes = (np.c_[(xy[:, 0] - meridian) * ruler.scale(xy[:, 1])[:, 0], xy[:, 1] * north] for xy in rings)
        return Polygon(shell, holes)

    gaps, ends = np.hypot(*_apart(boxes[:, 0], boxes[:, 1]).T) * north, np.zeros((len(pairs), 2, 2))
    sides = boxes[:, :, 2:] - boxes[:, :, :2]
    are_cells = (shapes.part_areas[pairs] >= sides.prod(axis=2) * (1 - ROUNDING)).all(axis=1)
    for number in np.flatnonzero(~are_cells | ruler.degrees).tolist():  # cells are as far apart as their boxes
        (a, b), meridian = pairs[number].tolist(), float(meridians[number])
        one, other = polygon(a, meridian), polygon(b, meridian - float(turns[number]))
        heartbeat()
        if ruler.degrees:
            ends[number] = [point.coords[0] for point in nearest_points(one, other)]
        else:
            gaps[number] = one.distance(other)
    if not ruler.degrees:
        return gaps
    start, end = (np.c_[x / ruler.scale(y / north)[:, 0], y / north] for x, y in ends.transpose(1, 2, 0))
    return shapes.ruler.between(start, end)


def joined(edges: Indices, pairs: Indices, gaps: Values) -> tuple[Indices, Values]:
    """The edges with these pairs added, each once; and each one's least gap, which is NaN for an edge."""
    every, lengths = np.sort(np.r_[edges, pairs], axis=1), np.r_[np.full(len(edges), -1.0), gaps]
    order = np.argsort(lengths, kind="stable")
    order = order[every[order, 0] != every[order, 1]]
    kept = order[np.unique(pair_keys(every[order]), return_index=True)[1]]
    return every[kept], np.where(lengths[kept] < 0, np.nan, lengths[kept])


def bridges(shapes: Shapes, island: Indices, heartbeat: Callable[[], None]) -> tuple[Indices, Values]:
    """A short way between each two islands that face each other, as pairs of units and their gaps, shortest first."""
    part = shapes.ring_part[shapes.point_ring]
    points = np.flatnonzero(island[shapes.part_unit[part]] >= 0)
    points = points[np.unique(shapes.xy[points], axis=0, return_index=True)[1]]
    points = np.random.default_rng(0).permutation(points)[:MAX_VERTICES]
    xy = shapes.xy[points] - shapes.xy[points].mean(axis=0)
    corners = points[Delaunay(xy * shapes.part_scales.mean(axis=0), qhull_options="QJ").simplices]
    ends = np.r_[corners[:, :2], corners[:, 1:], corners[:, ::2]]
    ends = ends[np.argsort(shapes.ruler.between(shapes.xy[ends[:, 0]], shapes.xy[ends[:, 1]]), kind="stable")]
    islands = np.sort(island[shapes.part_unit[part[ends]]], axis=1)
    shortest = np.unique(pair_keys(islands), return_index=True)[1]
    pairs = part[ends[shortest[islands[shortest, 0] != islands[shortest, 1]]]]
    gaps = gaps_between(shapes, pairs, heartbeat)
    return shapes.part_unit[pairs[np.argsort(gaps)]], np.sort(gaps)


def is_workable(shapes: Shapes, distance: float) -> bool:
    """Whether a crossing distance is likely to stay well within the limit on pairs."""
    centres = cKDTree((shapes.part_boxes[:, :2] + shapes.part_boxes[:, 2:]) / 2 * shapes.part_scales.mean(axis=0))
    return bool(centres.count_neighbors(centres, distance + 2 * shapes.typical_width) / 2 < max_pairs(shapes))
