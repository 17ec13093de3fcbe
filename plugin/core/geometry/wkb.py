"""Polygons to and from WKB, through which shapely 1.8 and 2 give the same."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
import shapely.errors
import shapely.geometry
import shapely.ops
import shapely.validation
import shapely.wkb

from ..arrays import Values

VECTORISED = hasattr(shapely, "from_wkb")  # shapely 2; some builds do not know their own version
POLYGON = b"\x01\x03\x00\x00\x00"  # little-endian, no Z or M
MULTIPOLYGON = b"\x01\x06\x00\x00\x00"
MIN_TURN = 1e-6  # radians; at a straighter corner, rounding could hide which way a ring turns


def load(wkb: bytes) -> Any:
    try:
        return shapely.wkb.loads(wkb)
    except (shapely.errors.ShapelyError, NotImplementedError):  # such as a ring of two points
        return None


def validity(wkbs: Sequence[bytes | None]) -> list[bool]:
    if VECTORISED:
        return list(shapely.is_valid(shapely.from_wkb(np.array(wkbs, object), on_invalid="ignore")))
    return [
        convex or bool(wkb and (geometry := load(wkb)) is not None and geometry.is_valid)
        for wkb, convex in zip(wkbs, _plainly_convex(wkbs))
    ]


def _plainly_convex(wkbs: Sequence[bytes | None]) -> list[bool]:
    """Which are cells like the first: one ring that turns the same way at each corner, and once round in all.

    Such a ring is valid, and this finds that for a grid many times faster than shapely 1 does.
    """
    first, found = wkbs[0] or b"", np.zeros(len(wkbs), bool)
    start = 13 if first[:5] == POLYGON else 22  # where the coordinates begin
    corners = (len(first) - start) // 16
    ring = POLYGON + struct.pack("<II", 1, max(corners, 0))
    header = ring if start == 13 else MULTIPOLYGON + struct.pack("<I", 1) + ring
    alike = [at for at, wkb in enumerate(wkbs) if wkb and len(wkb) == start + 16 * corners and wkb[:start] == header]
    if alike and corners > 3:
        points = np.frombuffer(b"".join(wkbs[at][start:] for at in alike), "<c16").reshape(-1, corners)  # type: ignore[index]
        with np.errstate(all="ignore"):
            sides = np.diff(points, axis=1)
            turns = np.angle(sides / np.roll(sides, 1, axis=1))
            turns *= np.sign(turns[:, :1])
            is_convex = ((turns > MIN_TURN) & (turns < np.pi - MIN_TURN)).all(axis=1) & (turns.sum(axis=1) < 3 * np.pi)
        found[alike] = is_convex & (points[:, 0] == points[:, -1]) & np.isfinite(points).all(axis=1)
    return found.tolist()


def made_valid(geometry: Any) -> Any:
    if hasattr(shapely.validation, "make_valid"):
        return shapely.validation.make_valid(geometry)
    # Before shapely 1.8. The usual buffer(0) would lose half of a bow tie.
    union, members = shapely.ops.unary_union, getattr(geometry, "geoms", None)
    if members is not None or geometry.geom_type != "Polygon":
        return union([made_valid(member) for member in members or ()])
    shell, *holes = (
        union(list(shapely.ops.polygonize(union([shapely.geometry.LineString(ring)]))))
        for ring in (geometry.exterior, *geometry.interiors)
    )
    return shell.difference(union(holes)) if holes else shell


def tidy(geometry: Any) -> bytes:
    """The valid polygons in a geometry, as one flat multipolygon in little-endian WKB."""
    return multipolygon(rings_in(made_valid(geometry)) if np.isfinite(geometry.bounds).all() else [])


def is_polygonal(wkb: bytes) -> bool:
    """Whether its type can hold polygons, and is no point or line."""
    kind = int.from_bytes(wkb[1:5], "little" if wkb[0] else "big") % 2**16 % 1000
    return kind not in (1, 2, 4, 5)


def polygons_only(geometry: Any) -> Any:
    """A geometry without the lines and points that an overlay leaves where borders touch."""
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    members = [polygons_only(member) for member in getattr(geometry, "geoms", [])]
    return shapely.geometry.MultiPolygon(
        [part for m in members for part in getattr(m, "geoms", [m]) if not part.is_empty]
    )


def rings_in(geometry: Any) -> list[list[Values]]:
    """The rings of each of a geometry's polygons, shell first."""
    pending, parts = [geometry], []
    while pending:
        item = pending.pop()
        if item.geom_type == "Polygon" and not item.is_empty:
            parts.append([np.asarray(ring.coords, "<f8")[:, :2] for ring in (item.exterior, *item.interiors)])
        pending += getattr(item, "geoms", [])
    return parts


def polygon(rings: Sequence[Values]) -> bytes:
    body = b"".join(struct.pack("<I", len(ring)) + ring.tobytes() for ring in rings)
    return POLYGON + struct.pack("<I", len(rings)) + body


def multipolygon(parts: Sequence[Sequence[Values]]) -> bytes:
    return MULTIPOLYGON + struct.pack("<I", len(parts)) + b"".join(map(polygon, parts))


def parts_of(wkb: bytes) -> Iterator[list[bytes]]:
    """For each polygon, the coordinate bytes of its rings."""
    read = struct.Struct("<I").unpack_from
    count, at = (read(wkb, 5)[0], 9) if wkb[:5] == MULTIPOLYGON else (1, 0)
    for _ in range(count):
        ring_count, at = read(wkb, at + 5)[0], at + 9
        rings = []
        for _ in range(ring_count):
            end = at + 4 + 16 * read(wkb, at)[0]
            if end > at + 4:
                rings.append(wkb[at + 4 : end])
            at = end
        if rings:
            yield rings
