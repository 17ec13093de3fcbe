"""Cuts cells along the borders of a region and of reserves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from shapely.geometry import LineString, Polygon, box
from shapely.ops import polygonize, unary_union
from shapely.prepared import prep

from ..arrays import Indices, Mask, Matrix, Values, grouping, matrix
from ..tolerances import COORDINATE_TOLERANCE
from . import wkb
from .overlay import Overlay, units_at
from .shapes import Shapes, read_shapes
from .slivers import HAIRLINE, merged_slivers

SEAM = 1e-7  # of a cell's width; pieces that rounding has left so far apart are joined all the same


@dataclass
class Cut:
    units: Shapes
    existing: Mask
    shares: Matrix  # units by cells: how much of the cell the unit has
    gained: float  # km² of other land that became existing, for want of a neighbour of its own kind
    lost: float  # and the other way round


def cut_cells(cells: Shapes, region: Any, reserves: Any, min_share: float, heartbeat: Callable[[], None]) -> Cut:
    """Cut the cells along the region's and the reserves' borders.

    Either polygon may be None. A piece with less than `min_share` of a cell joins a neighbour.
    """
    overlay = Overlay(cells, heartbeat)
    frame = box(*overlay.frame.box)
    if region is not None:
        region = _without_cracks(region, HAIRLINE * np.sqrt(np.median(cells.part_areas)))
    covers = [frame if cover is None else overlay.beside(cover) for cover in (region, reserves)]
    in_region = np.ones(cells.unit_count) if region is None else _shares(overlay, region)
    in_reserve = np.zeros(cells.unit_count) if reserves is None else _shares(overlay, reserves)
    is_cut = (in_region > 0) & ((in_region < 1) | (in_reserve % 1 > 0))
    whole = np.flatnonzero((in_region > 0) & ~is_cut)
    borders = [wkb.polygons_only(own & frame) for own, cover in zip(covers, (region, reserves)) if cover is not None]
    faces, cell, points = _faces(overlay, is_cut, borders)
    within, protected = (_holds(cover, points, heartbeat) for cover in covers)
    faces = [face for face, is_kept in zip(faces, within) if is_kept]
    wkbs = [wkb.polygon(cells.rings(part)) for part in whole.tolist()] + [face.wkb for face in faces]
    cell = np.r_[whole, cell[within]]
    existing = np.r_[in_reserve[whole] == 1, protected[within] & (reserves is not None)]

    pieces = read_shapes(wkbs, heartbeat=heartbeat)
    share = np.r_[np.ones(len(whole)), [face.area for face in faces] / cells.part_areas[cell[len(whole) :]]]
    leader = merged_slivers(pieces, share, existing, min_share, heartbeat)
    leaders = np.unique(leader)
    leaders = leaders[np.argsort(cell[leaders], kind="stable")]
    unit = np.zeros(len(leader), int)
    unit[leaders] = np.arange(len(leaders))
    members = grouping(unit[leader], len(leaders)).T.tocsr()
    joined = []
    for own in np.split(members.indices, members.indptr[1:-1]):
        heartbeat()
        joined.append(wkbs[own[0]] if len(own) == 1 else _joined([wkb.load(wkbs[piece]) for piece in own]))
    area = share * cells.ground_areas[cell]
    return Cut(
        units=read_shapes(joined, cells.ruler, heartbeat),
        existing=existing[leaders],
        shares=matrix(share, unit[leader], cell, (len(leaders), cells.unit_count)),
        gained=float(area[existing[leader] & ~existing].sum()),
        lost=float(area[existing & ~existing[leader]].sum()),
    )


def _without_cracks(region: Any, width: float) -> Any:
    """Fill the thin holes in a region.

    Counties that were drawn a little apart leave holes along their borders, which would cut the cells there.
    """
    parts = [part for part in getattr(region, "geoms", [region]) if not part.is_empty]
    holes = [[ring for ring in part.interiors if 2 * Polygon(ring).area > width * ring.length] for part in parts]
    if all(len(kept) == len(part.interiors) for kept, part in zip(holes, parts)):
        return region
    return unary_union([Polygon(part.exterior, kept) for part, kept in zip(parts, holes)])


def _shares(overlay: Overlay, cover: Any) -> Values:
    whole, pieces = overlay.covered(cover, 0)
    shares = np.zeros(overlay.units.unit_count)
    shares[whole] = 1
    for cell, piece in pieces:
        shares[cell] = piece.area / overlay.units.part_areas[cell]
    return np.where(np.abs(shares - shares.round()) < COORDINATE_TOLERANCE, shares.round(), shares)


def _faces(overlay: Overlay, is_cut: Mask, covers: list[Any]) -> tuple[list[Any], Indices, list[Any]]:
    """The pieces of the cells that are cut, with each one's cell and a point inside it.

    All lines are crossed with each other at once, so that two pieces have the very same points along their border.
    """
    cut = np.flatnonzero(is_cut)
    # Among plain lines, rings would make the union take quadratic time.
    lines = [LineString(overlay.units.rings(cell)[0]) for cell in cut.tolist()]
    lines += [cover.boundary for cover in covers if not cover.is_empty]
    faces = [face for face in polygonize(unary_union(lines)) if face.area > 0] if len(cut) else []
    overlay.heartbeat()
    points = [face.representative_point() for face in faces]
    found = units_at(
        overlay.units.take(cut), np.reshape([point.coords[0] for point in points], (-1, 2)), overlay.heartbeat
    )
    kept = np.flatnonzero(found >= 0).tolist()
    return [faces[face] for face in kept], cut[found[kept]], [points[face] for face in kept]


def _holds(cover: Any, points: list[Any], heartbeat: Callable[[], None]) -> Mask:
    heartbeat()
    prepared = prep(cover)
    return np.array([prepared.intersects(point) for point in points], bool)


def _joined(polygons: list[Any]) -> bytes:
    whole = unary_union(polygons)
    if whole.geom_type != "Polygon":
        seam = SEAM * np.sqrt(whole.area)
        whole = whole.buffer(seam, join_style=2).buffer(-seam, join_style=2)
    return bytes(whole.wkb)
