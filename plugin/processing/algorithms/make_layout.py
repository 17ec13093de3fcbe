"""A print layout of any result, with an atlas of its sites; and both as one PDF."""

from __future__ import annotations

from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...core.errors import InputError
from ...core.geometry.shapes import EARTH_RADIUS, Shapes
from ...core.options import Choice, Flag, Layer
from ...core.words import listing, tr
from ...report.basemap import MIN_TILT
from ...report.caption import Caption
from ...report.figures import headline
from ...request.options import option
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..crs import DEGREES, crs_of, tilt_of, transformer
from ..features import each_feature
from ..job import Job
from ..layout import surroundings
from ..layout.content import Content, merged, read_content
from ..layout.export import export
from ..layout.layers import MapLayers
from ..layout.pages import MAX_PAGES, Pages
from ..output.destinations import writing
from ..output.outputs import Outputs
from ..parameters import Output
from ..project_files import new_file
from ..record import Record

BORDER = 1.08  # the map's extent, as a multiple of the land's
MIN_SHARE = 0.1  # of the region's box; a plan that fills less is shown with only the land near it


class MakeLayout(Algorithm):
    key = "makelayout"
    section = "share"
    takes_a_result = True
    title = "Make a map"
    about = (
        "Makes a map of any result to hand over, as a PDF: with a title, key figures, a legend, a scale bar, a north "
        "arrow, the names of the parks and the numbers of the new sites. An atlas follows, with a page for each site.",
        "The layers that are ticked in your project lie beneath the plan, so tick a base map first.",
        "The layout and the atlas stay in the project, to be edited under Project → Layouts. They draw a copy of the "
        "plan, so a later solve does not change them.",
    )
    options = (
        Layer(
            "INPUT",
            "Result",
            "A plan, or any other result with polygons. It is drawn in its own colours.",
            required=True,
        ),
        option("TITLE", advanced=False),
        option("AUTHOR", advanced=False),
        option("CURRENCY", advanced=False),
        Choice("PAPER", "Paper", "The page is turned to suit the land.", choices={"a4": "A4", "letter": "Letter"}),
        Flag("ATLAS", "Add a page for each new site", "Each has its area, cost, parks, and why it is needed.", True),
    )
    outputs = (Output("OUTPUT", "Map", "The map, and then the atlas.", "pdf"),)
    values = {"PAGE_COUNT": "Pages", "LAYOUT": "Name of the layout"}

    def flags(self) -> Any:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading  # a layout belongs to the main thread

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        job = outputs.job
        project, layer = job.context.project() or QgsProject(), _styled(job)
        record = Record.on(layer) or Record()
        content = _content(job, layer, record)
        own = Caption.of(lambda name: request[name] or record.parameters.get(name))
        caption = own if own.title else replace(own, title=_usual_title(job, layer, record))
        name, pages_made = _free_name(project, caption.title), list[int]()
        with ExitStack() as undo:
            with writing(tr("The map's layers")):
                layers = MapLayers(new_file(project, tr("Map {title}", title=name)), crs_of(layer))
                undo.callback(_discard, layers)
                pages = _pages(job, project, layer, record, content, layers, caption)
            figures = headline(record.figures, bool(record.cost_formula), caption) if content.has_figures else {}
            first, second = pages.whole_plan(figures, record.goal), None
            if request["ATLAS"] and layers.sites is not None:
                second = pages.atlas(max((site["facts"] for site in layers.sites.getFeatures()), key=len))
                if len(content.sites) > MAX_PAGES:
                    text = tr("The atlas has the {count} largest sites. For more, change its filter in the layout.")
                    job.run.warn(text, count=MAX_PAGES)

            def write(staged: Path) -> None:
                pages_made.append(export(first, second, staged, job.run.monitor))

            outputs.file("OUTPUT", lambda path: outputs.files.write(path, write))
            undo.pop_all()
        _add_to(project, name, layers, first, second)
        job.run.log("The layout is '{name}', under Project → Layouts. Save the project, to keep it.", name=name)
        return {"PAGE_COUNT": pages_made[0], "LAYOUT": name}


def _styled(job: Job) -> Any:
    """Processing opens a file without its style. A result that has none gets the usual one."""
    layer: Any = job.layer("INPUT")
    if layer is None:
        raise InputError("{option}: the layer cannot be opened. Check that it exists.", option=job.label("INPUT"))
    if layer.providerType() == "ogr" and (
        (project := job.context.project()) is None or project.mapLayer(layer.id()) is None
    ):
        layer = QgsVectorLayer(layer.source(), layer.name())
    if layer.renderer().type() == "singleSymbol" and "rsv_role" in layer.fields().names():
        layer = layer.clone()
        layer.setRenderer(styles.by_role(str))
    return layer


def _content(job: Job, layer: Any, record: Record) -> Content:
    content = read_content(layer, each_feature(job, job.source("INPUT")), record, job.run.heartbeat)
    if not content.looks:
        raise InputError(
            "{option} shows no polygons. Tick some in its legend. A temporary layer is empty once its project has been "
            "reopened.",
            option=job.label("INPUT"),
        )
    if record.figures and not content.has_figures:
        job.run.warn("Only a part of the result is shown, so its key figures and its sites' costs are left out.")
    return content


def _usual_title(job: Job, layer: Any, record: Record) -> str:
    title = tr("Plan for a reserve") if record.figures else layer.name()
    job.run.log("No title was given, so it is '{title}'.", title=title)
    return str(title)


def _free_name(project: QgsProject, title: str) -> str:
    """An earlier layout may have been edited, so it is never replaced."""
    taken = {layout.name() for layout in project.layoutManager().layouts()}
    names = chain([title], (f"{title} ({number})" for number in count(2)))
    return next(name for name in names if not {name, _atlas_name(name)} & taken)


def _atlas_name(name: str) -> str:
    return tr("{name}: sites", name=name)


def _pages(
    job: Job, project: QgsProject, layer: Any, record: Record, content: Content, layers: MapLayers, caption: Caption
) -> Pages:
    units, looks = surroundings.planning_units(job, record, project), content.looks
    plan = region = merged([look.geometry for look in looks])
    if units is not None and crs_of(units) == layers.crs:
        region, locked_out = surroundings.region_of(job, units, record, plan)
        layers.add_region(region)
        looks = [*looks, *locked_out]
    elif record.units:
        job.run.note("The planning units were not found, so the outline of the region is not drawn.")
    if content.sites:
        layers.add_locator(region)
    layers.add_looks([*looks, *surroundings.companions(job, layer, project)])
    layers.add_sites(content, caption, bool(record.cost_formula))
    backgrounds = surroundings.backgrounds(project, job.layer("INPUT"), units)
    job.run.log("Beneath the plan: {names}.", names=listing(one.name() for one in backgrounds) or tr("no other layer"))
    crs = _north_up(layers.crs, content.shapes)
    near, whole = (_box(one, QgsCoordinateTransform(layers.crs, crs, project)) for one in (plan, region))
    extent = (
        whole.scaled(BORDER)
        if near.area() >= MIN_SHARE * whole.area()
        else near.scaled(2).intersect(whole.scaled(BORDER))
    )
    return Pages(project, layers, backgrounds, crs, extent, job.request["PAPER"], caption)


def _north_up(crs: Any, shapes: Shapes) -> Any:
    """The layer's own CRS, unless it is tilted or has no true scale. Then one of equal area, centred on the plan."""
    ruler, tilt = shapes.ruler, tilt_of(crs, shapes.centre)
    span = (shapes.xy.max(axis=0) - shapes.xy.min(axis=0)) * ruler.scale(shapes.centre[1:])[0]
    if tilt is None or span.max() > EARTH_RADIUS or not (ruler.period or abs(tilt) >= MIN_TILT):
        return crs
    to_degrees = transformer(crs, QgsCoordinateReferenceSystem(DEGREES), QgsProject.instance().transformContext())
    ((longitude, latitude),) = to_degrees(shapes.centre[None]).tolist()
    centre = f"+lat_0={latitude:.2f} +lon_0={(longitude + 180) % 360 - 180:.2f}"
    return QgsCoordinateReferenceSystem.fromProj(f"+proj=laea {centre} +datum=WGS84 +units=m")


def _box(geometry: QgsGeometry, transform: QgsCoordinateTransform) -> Any:
    carried = QgsGeometry(geometry)
    if transform.isValid():
        carried.transform(transform)
    return carried.boundingBox()


def _discard(layers: MapLayers) -> None:
    for layer in layers.all:
        sip.delete(layer)
    with suppress(OSError):
        layers.path.unlink()


def _add_to(project: QgsProject, name: str, layers: MapLayers, first: Any, second: Any) -> None:
    """The map's layers go in a group that is unticked, where their colours and labels can be changed."""
    group = project.layerTreeRoot().addGroup(tr("Map: {name}", name=name))
    for layer in layers.all[::-1]:
        group.addLayer(project.addMapLayer(layer, False))
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)
    for layout, title in ((first, name), (second, _atlas_name(name))):
        if layout is not None:
            layout.setName(title)
            layout.undoStack().stack().clear()  # or Undo would take the map apart
            project.layoutManager().addLayout(layout)
