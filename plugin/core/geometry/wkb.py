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


def load(wkb: bytes) -> Any:
    try:
        return shapely.wkb.loads(wkb)
    except (shapely.errors.ShapelyError, NotImplementedError):  # such as a ring of two points
        return None


def validity(wkbs: Sequence[bytes | None]) -> list[bool]:
    if VECTORISED:
        return list(shapely.is_valid(shapely.from_wkb(np.array(wkbs, object), on_invalid="ignore")))
    loaded = (load(wkb) if wkb else None for wkb in wkbs)
    return [geometry is not None and geometry.is_valid for geometry in loaded]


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
