"""Which units are neighbours, and how long their common borders are."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from shapely.geometry import Point

from ..arrays import Array, Indices, Mask, Values, matrix, merge_edges, pair_keys, pieces_of, sums_by
from ..errors import InputError
from ..tolerances import COORDINATE_TOLERANCE
from .borders import SLIVER_SLOPE, Sides, near_contacts, point_keys, twin_sides
from .crossings import gaps_between, joined, near_parts
from .crowding import check_a_sample, check_pairs
from .globe import near_the_west_edge
from .overlaps import overlaps
from .shapes import Shapes

AUTOMATIC_TOLERANCE = 1e-4  # a narrower gap is closed; as a share of the typical unit's width
SHORTEST_BORDER = 2e-5  # a shorter contact is a corner; likewise

Link = tuple[str, Sequence[float], Sequence[float]]  # a name for messages, and the line's two ends
FINEST_TOLERANCE = 1e-4  # of the automatic one; coordinates are no more exact


@dataclass(frozen=True)
class AdjacencyRule:
    queen: bool = False
    tolerance: float | None = None
    min_shared_length: float = 0.0
    links: Sequence[Link] = ()
    crossing: float = 0.0


@dataclass
class Adjacency:
    edges: Indices  # pairs of units, low end first
    lengths: Values  # of the common border; zero for a corner, a link or a crossing
    gaps: Values  # between the units, where only a link or a crossing joins them; else NaN
    linked: Mask  # of those, the edges that a drawn link makes
    borders: Indices  # every pair with a common border, even one too short to count as an edge
    border_lengths: Values
    perimeters: Values
    overlapping: Indices  # pairs of units that overlap widely
    part_edges: Indices
    part_unit: Indices
    tolerance: float

    def joined_only_by_parts(self, selected: Mask) -> Indices:
        """Multipart units that a piece of the reserve needs as a bridge between their own separate parts."""
        _, piece = pieces_of(selected, self.edges)
        chosen = selected[self.part_unit]
        count, land = pieces_of(chosen, self.part_edges)
        holds = matrix(1, self.part_unit[chosen], land[chosen], (len(selected), count)) > 0
        land_piece = np.zeros(count, int)
        land_piece[land[chosen]] = piece[self.part_unit[chosen]]
        whole = np.asarray(holds.sum(axis=0)).ravel() == np.bincount(piece[selected])[land_piece]
        shared_land = np.asarray(holds.sum(axis=0)).ravel() > 1
        bridges = holds @ shared_land.astype(float) > 1
        return np.flatnonzero(bridges & ~np.isin(piece, land_piece[whole]))


class _Contacts(NamedTuple):
    """The contacts between parts: common borders, corners and overlaps."""

    pairs: Indices
    lengths: Values
    corners: Indices  # every pair that touches at all, where a corner counts
    overlapping: Indices


def _tolerances(shapes: Shapes, given: float | None) -> tuple[float, float]:
    """The gap tolerance in use, and the automatic one."""
    automatic = AUTOMATIC_TOLERANCE * shapes.typical_width
    return max(automatic * FINEST_TOLERANCE, automatic if given is None else given), automatic


def linked_units(
    shapes: Shapes, links: Sequence[Link], tolerance: float | None, heartbeat: Callable[[], None]
) -> Indices:
    """The two units at the ends of each drawn link."""
    return shapes.part_unit[_link_parts(shapes, links, _tolerances(shapes, tolerance)[0], heartbeat)]


def find_adjacency(
    shapes: Shapes, rule: AdjacencyRule = AdjacencyRule(), heartbeat: Callable[[], None] = lambda: None
) -> Adjacency:
    tolerance, automatic = _tolerances(shapes, rule.tolerance)
    check_a_sample(shapes, tolerance)
    sides = Sides.of(shapes)
    within = _contacts(shapes, sides, rule.queen, tolerance, automatic, heartbeat)
    across = _across_the_edge(shapes, rule.queen, tolerance, automatic, heartbeat)
    contacts: list[Array] = [np.concatenate(both) for both in zip(within, across)]
    pairs, lengths, corners, overlapping = contacts
    # Where the map's edge cuts one unit in two, that is no border.
    is_cut = (np.arange(len(pairs)) >= len(within.pairs)) | (shapes.turns[pairs[:, 0]] != shapes.turns[pairs[:, 1]])
    is_cut &= shapes.part_unit[pairs[:, 0]] == shapes.part_unit[pairs[:, 1]]
    perimeters = sums_by(shapes.part_unit[sides.part], sides.length, shapes.unit_count)
    perimeters -= 2 * sums_by(shapes.part_unit[pairs[is_cut, 0]], lengths[is_cut], shapes.unit_count)
    real = lengths > SHORTEST_BORDER * shapes.typical_width
    pairs, lengths = pairs[real], lengths[real]
    borders, border_lengths = merge_edges(shapes.part_unit[pairs], lengths)

    pairs, lengths = np.r_[pairs, corners], np.r_[lengths, np.zeros(len(corners))]
    unit_pairs = np.sort(shapes.part_unit[pairs], axis=1)
    natural, natural_lengths = merge_edges(unit_pairs, lengths)
    natural = natural[natural_lengths >= rule.min_shared_length * (1 - COORDINATE_TOLERANCE)]
    counts = np.isin(pair_keys(unit_pairs), pair_keys(natural)) | (unit_pairs[:, 0] == unit_pairs[:, 1])
    links = _link_parts(shapes, rule.links, tolerance, heartbeat)
    leaps, leap_gaps = links, gaps_between(shapes, links, heartbeat)
    if rule.crossing:
        near_pairs, near_gaps = near_parts(shapes, rule.crossing, pairs[counts], heartbeat)
        leaps, leap_gaps = np.r_[leaps, near_pairs], np.r_[leap_gaps, near_gaps]
    part_edges = np.r_[pairs[counts], leaps]
    edges, edge_lengths = merge_edges(shapes.part_unit[part_edges], np.r_[lengths[counts], np.zeros(len(leaps))])
    check_pairs(shapes, len(edges))
    gaps = joined(natural, shapes.part_unit[leaps], leap_gaps)[1]  # in the same order
    return Adjacency(
        edges=edges,
        lengths=edge_lengths,
        gaps=gaps,
        linked=~np.isnan(gaps) & np.isin(pair_keys(edges), pair_keys(np.sort(shapes.part_unit[links], axis=1))),
        borders=borders,
        border_lengths=border_lengths,
        perimeters=perimeters,
        overlapping=merge_edges(shapes.part_unit[overlapping], np.zeros(len(overlapping)))[0],
        part_edges=part_edges,
        part_unit=shapes.part_unit,
        tolerance=tolerance,
    )


def _contacts(
    shapes: Shapes, sides: Sides, queen: bool, tolerance: float, automatic: float, heartbeat: Callable[[], None]
) -> _Contacts:
    heartbeat()
    a, b = twin_sides(sides)
    heartbeat()
    twinned = np.zeros(len(sides.part), bool)
    twinned[a] = twinned[b] = True
    loose = sides.take(np.flatnonzero(~twinned))
    near = near_contacts(loose, shapes, tolerance, heartbeat)
    overlap_pairs, overlap_lengths, wide = overlaps(
        shapes, loose.take(np.flatnonzero(near.unexplained)), near.stacked, min(tolerance, automatic), heartbeat
    )

    # Noise at a corner gives a contact about as long as its gap, which is no border.
    near_pairs, near_lengths, mean_gaps = near.pairs, near.length, near.area / near.length
    real = near_lengths > np.maximum(np.minimum(2 * automatic, mean_gaps / SLIVER_SLOPE), mean_gaps)
    pairs, lengths = merge_edges(
        np.r_[np.c_[sides.part[a], sides.part[b]], near_pairs[real]], np.r_[sides.length[a], near_lengths[real]]
    )
    new = ~np.isin(pair_keys(overlap_pairs), pair_keys(pairs)) & (wide | (overlap_lengths > 2 * automatic))
    pairs, lengths = np.r_[pairs, overlap_pairs[new]], np.r_[lengths, overlap_lengths[new]]
    corners = np.r_[near.touching, _shared_vertices(sides), overlap_pairs] if queen else pairs[:0]
    return _Contacts(pairs, lengths, corners, overlap_pairs[wide])


def _across_the_edge(
    shapes: Shapes, queen: bool, tolerance: float, automatic: float, heartbeat: Callable[[], None]
) -> _Contacts:
    """The contacts across the map's edge, for a layer that goes round the globe."""
    period, pad = shapes.ruler.period, tolerance / shapes.part_scales
    boxes = shapes.part_boxes + np.c_[-pad, pad]
    west, none = near_the_west_edge(boxes, period), np.zeros((0, 2), np.int64)
    if not len(west):
        return _Contacts(none, np.zeros(0), none, none)
    east = np.flatnonzero(boxes[:, 2] >= boxes[:, 0].min() + period)
    parts, is_west = np.r_[east, west], np.arange(len(east) + len(west)) >= len(east)
    strip = shapes.take(parts, period * is_west)
    found = _contacts(strip, Sides.of(strip), queen, tolerance, automatic, heartbeat)

    def across(pairs: Indices) -> Mask:
        return is_west[pairs[:, 0]] != is_west[pairs[:, 1]]

    pairs, corners, overlapping = (parts[p[across(p)]] for p in (found.pairs, found.corners, found.overlapping))
    return _Contacts(pairs, found.lengths[across(found.pairs)], corners, overlapping)


def _shared_vertices(sides: Sides) -> Indices:
    if not len(sides.part):
        return np.zeros((0, 2), np.int64)
    keys, vertex = np.unique(point_keys(sides.start), return_inverse=True)
    uses = matrix(1, sides.part, vertex, (int(sides.part.max()) + 1, len(keys)))
    common = sp.triu(uses @ uses.T, 1).tocoo()
    return np.c_[common.row, common.col]


def _link_parts(shapes: Shapes, links: Sequence[Link], tolerance: float, heartbeat: Callable[[], None]) -> Indices:
    """The part under each end of each drawn line."""
    pad = tolerance / shapes.part_scales
    boxes = shapes.part_boxes + np.c_[-pad, pad]
    found = []
    for name, *ends in links:
        heartbeat()
        for end in shapes.beside_them(np.array(ends, float)):
            candidates = np.flatnonzero(((boxes[:, :2] <= end) & (boxes[:, 2:] >= end)).all(axis=1))
            distances = np.array([shapes.polygon(part).distance(Point(end)) for part in candidates.tolist()])
            if not (distances <= pad[candidates].max(axis=1)).any():
                raise InputError(
                    "Link {name} has an end that lies in no planning unit. "
                    "Draw each link from inside one unit to inside another.",
                    name=name,
                )
            found.append(candidates[distances.argmin()])
    return np.array(found, np.int64).reshape(-1, 2)
