"""Measures the connectivity of any layer of patches."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Values
from ..core.errors import InputError
from ..core.geometry.changes import changes
from ..core.geometry.patch_distances import between_centres, between_edges
from ..core.geometry.shapes import Shapes, read_shapes
from ..core.metrics.indices import MAX_PATCHES, Connectivity, PatchGraph
from ..core.options import Choice, Layer, Number
from ..core.tolerances import NEGLIGIBLE
from ..core.words import figure, rounded, spoken, tr
from ..request.options import option
from ..request.request import Request

OPTIONS = (
    option(
        "INPUT",
        label="Patches",
        help="Habitat or protected areas, as polygons in any CRS. Each feature is one patch, so dissolve a "
        "result first.",
    ),
    Layer(
        "REGION",
        "Region",
        "The polygons of the study area. PC, IIC and ProtConn are shares of its area, and need it.",
    ),
    Number(
        "DISPERSAL",
        "Dispersal distance (metres)",
        "The gap that an animal crosses half of the time. For a layer with no CRS it is in the layer's own units.",
        required=True,
    ),
    Choice(
        "DISTANCE",
        "Measure distances between",
        "Edges let an animal cross a patch freely. Centroids suit small patches, and some published figures.",
        choices={"edges": "Edges", "centroids": "Centroids"},
    ),
    option("UNIT_ID"),
)
DIGITS = 4


@dataclass
class Measured:
    indices: Connectivity
    importance: Values  # dPC; NaN for a feature with no geometry
    summary: str


def measure_connectivity(request: Request) -> Measured:
    whole, run, dispersal = request.units.shapes, request.run, request["DISPERSAL"]
    if not dispersal:
        raise InputError("Give a distance above 0 for {option}.", option=request.title("DISPERSAL"))
    present = np.flatnonzero(~whole.empty)
    if len(present) > MAX_PATCHES:
        raise InputError(
            "The layer has {count:,} patches; the limit is {maximum:,}. Dissolve those that touch, or leave out the "
            "smallest.",
            count=len(present),
            maximum=MAX_PATCHES,
        )
    patch = np.searchsorted(present, whole.part_unit)
    shapes = replace(whole, unit_count=len(present), part_unit=patch)
    if request["DISTANCE"] == "edges":
        distances = between_edges(shapes, np.arange(len(present)), dispersal, run.heartbeat)
        if touching := int(np.count_nonzero(np.triu(distances == 0, 1))):
            text = tr(
                "Patches touch or overlap in {count:,} {count:pair|pairs}. Each still counts as a patch with "
                "its whole area. To count them as one, dissolve them first."
            )
            run.warn(text, count=touching)
    else:
        distances = between_centres(shapes, run.heartbeat)
    graph, importance = PatchGraph(shapes.unit_areas, distances, dispersal), np.full(whole.unit_count, np.nan)
    found, importance[present] = graph.indices(_region_area(request, shapes)), graph.importance(run.heartbeat)
    text = tr(
        "At a dispersal distance of {distance}, {count:,} {count:patch|patches} with {area} km² {count:has|have} "
        "an equivalent connected area (ECA) of {eca} km².",
        distance=f"{figure(dispersal)} {shapes.ruler.unit}",
        count=len(present),
        area=spoken(float(shapes.unit_areas.sum())),
        eca=spoken(found.eca),
    )
    pc, iic, protconn = (rounded(value or 0, DIGITS) for value in (found.pc, found.iic, found.protconn))
    more = tr("PC is {pc}, IIC {iic}, and ProtConn {protconn} %.", pc=pc, iic=iic, protconn=protconn)
    text += " " + (tr("For PC, IIC and ProtConn, give the region too.") if found.pc is None else more)
    run.log(text)
    return Measured(found, importance, text)


def _region_area(request: Request, patches: Shapes) -> float | None:
    """On the patches' own map, so that the two are stretched alike."""
    if not request.given("REGION"):
        return None
    drawn, heartbeat = request.source.drawn(request.options["REGION"]), request.run.heartbeat
    back = None if drawn.projection is None else drawn.projection.reversed()
    region = read_shapes(
        [wkb for _, wkb, _ in drawn.features()], patches.ruler if back is None else back.source, heartbeat
    )
    region = region if back is None or region.empty.all() else back.shapes(region, heartbeat, patches.typical_width)
    if region.empty.all():
        raise InputError("{option} has no polygons on the patches' map. Check its CRS.", option=request.title("REGION"))
    area = float(changes(region, region, heartbeat).unit_areas[0])
    if patches.unit_areas.sum() > area * (1 + NEGLIGIBLE):
        request.run.warn("The patches are larger than the region, so the shares are too high. Clip them to it first.")
    return area
