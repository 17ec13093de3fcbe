"""QGIS as the GIS that preparing data works with."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDistanceArea,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..core.geometry.projection import Projection
from ..core.geometry.shapes import Ruler
from ..core.words import tr
from ..prepare.gis import Gis, Vector
from ..prepare.raster import Raster
from ..prepare.sources import opened
from .compat import plain
from .crs import projection_between, ruler_for
from .datasets import subdatasets, vector_tables
from .features import FeatureLayer, warn_if_one_part
from .job import Job
from .output.destinations import Destinations
from .parameters import is_a_file
from .places import Place
from .raster import LayerRaster
from .tables import is_just_its_file

WGS_84 = "EPSG:7030"


class QgisGis(Gis):
    def __init__(self, job: Job, destinations: Destinations) -> None:
        self.job, self.run, self.destinations, self._inputs = job, job.run, destinations, list(destinations.inputs)
        self.units_crs = job.units.crs if job.given("INPUT") else QgsCoordinateReferenceSystem()

    def crs_named(self, text: str) -> Any:
        return QgsCoordinateReferenceSystem.fromProj(text) if text[0] == "+" else QgsCoordinateReferenceSystem(text)

    def ruler(self, crs: Any) -> Ruler:
        return ruler_for(crs)

    def projection(self, source: Any, target: Any, title: str) -> Projection | None:
        return projection_between(self.job, source, target, title)

    def area_on_the_ellipsoid(self, crs: Any, longest_side: float) -> Callable[[Any], float]:
        ellipsoid, name = QgsDistanceArea(), crs.ellipsoidAcronym()
        ellipsoid.setSourceCrs(crs, self.job.context.transformContext())
        # QGIS 3.22 measures NaN on an ellipsoid that has no name, and on a sphere.
        is_known = not name.startswith("PARAMETER") and ellipsoid.setEllipsoid(name)
        if not (is_known and 0 < ellipsoid.ellipsoidSemiMinor() < ellipsoid.ellipsoidSemiMajor()):
            ellipsoid.setEllipsoid(WGS_84)

        def measure(shape: Any) -> float:
            geometry = QgsGeometry()
            geometry.fromWkb(shape.wkb)
            return float(ellipsoid.measureArea(geometry.densifyByDistance(longest_side)))

        return measure

    def layer(self, option: str) -> Vector:
        job, value = self.job, self.job.parameters[option]
        found, layer = FeatureLayer(job, job.source(option), job.label(option)), job.layer(option)
        if (place := Place.parse(value if isinstance(value, str) else "")).path and Path(place.path).is_file():
            found.name = place.table_or_stem
        if layer is not None:
            found.aliases = {field.alias(): field.name() for field in layer.fields()}
            warn_if_one_part(job, option, layer)
        return found

    def whole_file(self, option: str, tables_only: bool = False) -> tuple[Path, str] | None:
        value, layer = self.job.parameters[option], self.job.layer(option)
        if tables_only and isinstance(layer, QgsVectorLayer) and layer.isSpatial():
            return None
        if isinstance(value, str) and is_a_file((place := Place.parse(value)).path):
            if "|subset=" in value or (_is_in_a_zip(value) and not tables_only):
                return None
        elif layer is not None and is_just_its_file(layer, value) and (tables_only or _is_as_stored(layer)):
            place = Place.parse(self.job.file_of(layer))
        else:
            return None
        return (Path(place.path), place.table) if is_a_file(place.path) else None

    def rasters(self, option: str) -> list[Raster | Path]:
        value, found = plain(self.job.parameters[option]), list["Raster | Path"]()
        for one in value if isinstance(value, list) else [value]:
            if is_a_file(one) and self.variables_in(one):
                found.append(Path(one))
            else:
                layers = self.job.algorithm.parameterAsLayerList({option: [one]}, option, self.job.context)
                found += map(LayerRaster, opened(layers or None, one))
        return found

    def tables_in(self, source: str) -> list[str]:
        return vector_tables(source)

    def variables_in(self, source: str) -> list[str]:
        return subdatasets(source)

    def open_vector(self, source: str, table: str, title: str) -> Vector | None:
        uri = f"{source}|layername={table}" if table else source
        layer = QgsVectorLayer(uri, table or Path(source).stem, "ogr", QgsVectorLayer.LayerOptions(False))
        if not layer.isValid():
            return None
        return FeatureLayer(self.job, QgsProcessingFeatureSource(layer, self.job.context), title, layer)

    def open_raster(self, source: str, name: str) -> Raster | None:
        layer = QgsRasterLayer(source, name, "gdal")
        return LayerRaster(layer, name) if layer.isValid() else None

    def is_an_input(self, source: str) -> bool:
        place = Place.parse(source)
        return any(place.shares_a_file(other) for other in self._inputs)

    def protect(self, source: str, title: str) -> None:
        self.destinations.protect(tr("the species' file {name}", name=title), Place.parse(source))


def _is_in_a_zip(source: str) -> bool:
    return ".zip/" in source.lower()


def _is_as_stored(layer: Any) -> bool:
    """Whether a layer is just as its file has it: not one member of a zip, and with no CRS set by the planner."""
    return not _is_in_a_zip(layer.source()) and layer.crs() == layer.dataProvider().crs()
