"""The planning units of a request, and the other layers that it lays over them."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely.wkb

from ..core.errors import InputError
from ..core.geometry.adjacency import Link
from ..core.geometry.overlay import Frame, Overlay
from ..core.geometry.polygon_shares import Covering
from ..core.geometry.wkb import is_polygonal
from ..core.words import listing
from ..formats.parks import park_sieve
from .arguments import Arguments
from .source import Features
from .units import LayerUnits


class LayerRequest(Arguments):
    def cover(self, name: str) -> Covering:
        drawn = self.source.drawn(self.options[name])
        overlay = Overlay(self.units.shapes, self.run.heartbeat, drawn.projection)
        self.units.warn_of_unplaced(overlay.units, self.title(name))
        return Covering(overlay, polygons_in(self, name, drawn, overlay.frame), self.title(name))

    @cached_property
    def units(self) -> LayerUnits:
        return LayerUnits(self)

    @cached_property
    def links(self) -> list[Link]:
        return read_links(self)


def polygons_in(request: Arguments, name: str, drawn: Features, frame: Frame) -> list[tuple[str, bytes | None]]:
    """A layer's polygons near the frame.

    Sites that are not protected are not existing reserves, but may be evaluated.
    """
    sieve, sifts = park_sieve(request.title(name), drawn.fields), name == "EXISTING_AREAS" and not request["EVERY_SITE"]
    polygons = [(key, wkb) for key, wkb, cells in drawn.features(frame) if sieve.passes(cells) or not sifts]
    points = [key for key, wkb in polygons if wkb and not is_polygonal(wkb)]
    if points and len(points) < len(polygons):
        request.run.warn(
            "{option}: {count:,} {count:is a point or a line, and was|are points or lines, and were} left out: "
            "{count:feature|features} {ids}. To count {count:it, give it an|them, give them an} area with QGIS's "
            "'Buffer'.",
            option=sieve.title,
            count=len(points),
            ids=listing(points),
        )
    if sieve.reasons and sifts:
        request.run.note(
            "{option} was taken for the World Database on Protected Areas. Of its sites nearby, these were left out: "
            "{sites}. To count them, tick '{every}'.",
            option=sieve.title,
            sites=sieve.left_out(),
            every=request.title("EVERY_SITE"),
        )
    elif sieve.reasons and name in ("EXISTING_AREAS", "RESERVE"):
        request.run.warn(
            "{option}: these sites count, though they are usually not taken as protected: {sites}.",
            option=sieve.title,
            sites=sieve.left_out(),
        )
    return polygons


def read_links(request: Arguments) -> list[Link]:
    return read_lines(request, "LINKS") if request.given("LINKS") else []


def read_lines(request: Arguments, option: str) -> list[Link]:
    """The two ends of each line, on the units' map."""
    links, drawn = list[Link](), request.source.drawn(request.options[option])
    for name, wkb, _ in drawn.features():
        if wkb is None:
            request.run.warn("Link {id} has no geometry, and was left out.", id=name)
            continue
        for part in getattr(line := shapely.wkb.loads(wkb), "geoms", [line]):
            if part.geom_type != "LineString":
                raise InputError("{option} must be lines.", option=request.title(option))
            ends = np.array([part.coords[0][:2], part.coords[-1][:2]])
            start, end = drawn.projection.reversed().points(ends, request.run.heartbeat) if drawn.projection else ends
            links.append((name, start, end))
    return links
