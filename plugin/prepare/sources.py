"""Opens the layers and rasters that were chosen, with all the parts of a download, and settles their CRSs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..core.errors import InputError
from ..core.geometry.overlay import Frame
from ..core.geometry.shapes import Shapes
from ..core.options import Crs
from ..core.words import listing, tr
from ..formats.accounts import Account
from ..formats.archives import CONTAINERS, VECTORS, entries_of
from ..request.request import Request
from .gis import Gis, Vector
from .raster import Raster

T = TypeVar("T")
SOURCE_CRS = Crs(
    "SOURCE_CRS",
    "CRS of sources that state none",
    "Such as EPSG:4326 for Maxent's maps in degrees. If not given, they are taken to be in the units' CRS, where "
    "their coordinates make that plausible.",
    advanced=True,
)


def opened(found: T | None, title: object) -> T:
    if found is None:
        raise InputError("{name} cannot be opened. Download it again, or leave it out.", name=title)
    return found


def polygon_layers(request: Request, gis: Gis, option: str) -> tuple[list[Vector], list[Account]]:
    """Of a file with several layers, the first of polygons, and those with the same fields: the parts of one."""
    path, table = gis.whole_file(option) or (Path(), "")
    entries = entries_of(path) if path.suffix.lower() in CONTAINERS and not table else ()
    parts = [(entry, name) for entry in entries if entry.suffix in VECTORS for name in gis.tables_in(entry.source)]
    if len(parts) < 2 and not (parts and path.suffix.lower() == ".zip"):
        return [gis.layer(option)], []
    layers = []
    for entry, name in parts:
        title = str(entry.title) if entry.title.stem == name else f"{entry.title}: {name}"
        layers.append(opened(gis.open_vector(entry.source, name, title), title))
    polygons = [layer for layer in layers if layer.kind() == "polygons"]
    if not polygons:
        raise InputError("{option}: {name} has no layer of polygons.", option=request.title(option), name=path.name)
    used = [layer for layer in polygons if layer.fields == polygons[0].fields]
    if others := [layer for layer in layers if layer not in used]:
        request.run.warn(
            "{option}: of the layers in {file}, {used} was read, and these were not: {others}. To take another, add "
            "it to the project and choose it.",
            option=request.title(option),
            file=path.name,
            used=listing(layer.title for layer in used),
            others=listing(f"{layer.title} ({_unfit(layer)})" for layer in others),
        )
    return used, [Account(path.name, tr("layers"), len(layers), len(used), Counter(map(_unfit, others)))]


def _unfit(layer: Vector) -> str:
    return {"polygons": tr("other fields"), "points": tr("points")}.get(layer.kind(), tr("no polygons"))


def rasters_in(gis: Gis, source: str, name: str) -> list[Raster]:
    """The rasters in a file. A NetCDF file has one for each variable."""
    if variables := gis.variables_in(source):
        names = (variable.rpartition(":")[2].strip('/"') for variable in variables)
        return [opened(gis.open_raster(variable, own), variable) for variable, own in zip(variables, names)]
    return [opened(gis.open_raster(source, name), name)]


def chosen_rasters(gis: Gis, option: str) -> list[Raster]:
    found = ([one] if isinstance(one, Raster) else rasters_in(gis, str(one), one.stem) for one in gis.rasters(option))
    return [raster for some in found for raster in some]


def chosen_raster(request: Request, gis: Gis, option: str) -> Raster:
    first, *others = chosen_rasters(gis, option)
    if others:
        raise InputError(
            "{option}: the file holds several rasters: {names}. Choose one of them.",
            option=request.title(option),
            names=listing(raster.name for raster in (first, *others)),
        )
    if len(first.bands) > 1:
        request.run.warn(
            "{option}: only the first band of {name} was read.", option=request.title(option), name=first.name
        )
    return first


def stated_crs(request: Request, gis: Gis, crs: Any, title: str) -> Any:
    """A source's own CRS; or, if it has none, the one that the planner gave for such sources."""
    stated = request["SOURCE_CRS"]
    if gis.ruler(crs).on_earth or stated is None or not gis.ruler(stated).on_earth:
        return crs
    request.run.log("{source} states no CRS, so {option} was taken.", source=title, option=request.title("SOURCE_CRS"))
    return stated


def plausible_crs(request: Request, gis: Gis, crs: Any, box: Sequence[float], title: str, units: Shapes) -> Any:
    """The CRS to take for a source, if its coordinates make that plausible.

    Where only one of a source and the units has a CRS, coordinates are taken as they stand. They must then agree.
    """
    crs = stated_crs(request, gis, crs, title) if units.ruler.on_earth else crs
    ruler, in_degrees = gis.ruler(crs), _could_be_degrees(Frame.around(units).box)
    if ruler.degrees and not units.ruler.on_earth and not in_degrees:
        raise InputError(
            "{source} is in degrees, but the planning units have no CRS, and their coordinates are not degrees. Set "
            "their CRS in the layer's properties.",
            source=title,
        )
    if ruler.on_earth or not units.ruler.on_earth or not np.isfinite(box).all() or box[0] > box[2]:
        return crs
    if _could_be_degrees(box) and not (units.ruler.degrees or in_degrees):
        text = tr(
            "{source} states no CRS. Its coordinates look like degrees, but the planning units' are not. "
            "Give its CRS as '{option}'; for longitude and latitude, that is usually EPSG:4326."
        )
    elif units.ruler.degrees and not _could_be_degrees(box):
        text = tr(
            "{source} states no CRS. The planning units are in degrees, but its coordinates are too large for that. "
            "Give its CRS as '{option}'."
        )
    else:
        return crs
    raise InputError(text, source=title, option=request.title("SOURCE_CRS"))


def _could_be_degrees(box: Sequence[float]) -> bool:
    """Whether a box could be in degrees. A grid may overshoot a little."""
    return bool((np.abs(box) <= (365, 95, 365, 95)).all())
