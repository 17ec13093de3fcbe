"""geopandas, pyproj and rasterio as the GIS that preparing data works with."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError

from ..core.arrays import Values
from ..core.errors import InputError
from ..core.geometry.projection import Projection
from ..core.geometry.shapes import Ruler
from ..core.geometry.wkb import rings_in
from ..formats.record_table import Row
from ..prepare.gis import Gis, Vector, not_a_point
from ..prepare.raster import Raster
from ..prepare.sources import opened
from .source import FrameFeatures, FrameSource, crs_of, projection_between, ruler_for

UNREADABLE = (OSError, RuntimeError, ValueError)  # as pyogrio, Fiona and rasterio raise them


class FrameVector(FrameFeatures, Vector):
    def __init__(self, data: Any, title: str, name: str) -> None:
        self.has_geometry = hasattr(data, "geom_type") and bool(data.geometry.notna().any() or not len(data))
        if not self.has_geometry:
            data = geopandas.GeoDataFrame(
                pd.DataFrame(data), geometry=geopandas.GeoSeries([None] * len(data), data.index)
            )
        super().__init__(data)
        self.title, self.name, self.crs = title, name, crs_of(data)

    def box(self) -> Sequence[float]:
        return list(self.shapes.total_bounds) if self.shapes.notna().any() else [np.nan] * 4

    def kind(self) -> str:
        types = " ".join(self.shapes.geom_type.dropna().unique())
        return "polygons" if "Polygon" in types or "Collection" in types else "points" * ("Point" in types)

    def cells(self) -> Iterator[tuple[Any, Sequence[Any]]]:
        return enumerate(self.rows())

    def features(self, frame: Any = None) -> Iterator[tuple[str, bytes | None, Sequence[Any]]]:
        self.shapes = self.shapes.reset_index(drop=True)  # an index may repeat, and these are keys
        return super().features(frame)

    def points(self) -> Iterator[Row]:
        for number, (shape, cells) in enumerate(zip(self.shapes, self.rows())):
            if shape and "Point" not in shape.geom_type:
                raise not_a_point(self.title, number)
            points = [(point.x, point.y) for point in getattr(shape, "geoms", [shape])] if shape else []
            yield number, cells, points if self.has_geometry else None


class FrameGis(Gis):
    def __init__(self, source: FrameSource, titles: Callable[[str], str]) -> None:
        self.values, self.run, self.title_of = source.values, source.run, titles
        self.units_crs = None if source.frame is None else crs_of(source.frame)

    def crs_named(self, text: str) -> Any:
        return as_crs(text)

    def ruler(self, crs: Any) -> Ruler:
        return ruler_for(crs)

    def projection(self, source: Any, target: Any, title: str) -> Projection | None:
        return projection_between(source, target, title, self.run)

    def area_on_the_ellipsoid(self, crs: Any, longest_side: float) -> Callable[[Any], float]:
        to_degrees = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform
        degrees = np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
        earth = crs.get_geod() if crs.get_geod().f else Geod(ellps="WGS84")  # a sphere is only a map's convention

        def ring_area(ring: Values) -> float:
            steps = np.r_[0, (np.hypot(*np.diff(ring, axis=0).T) // longest_side + 1).cumsum()]
            east, north = to_degrees(*(np.interp(np.arange(steps[-1] + 1), steps, along) for along in ring.T))
            return abs(float(earth.polygon_area_perimeter(east * degrees, north * degrees)[0]))

        return lambda shape: sum(ring_area(shell) - sum(map(ring_area, holes)) for shell, *holes in rings_in(shape))

    def layer(self, option: str) -> Vector:
        value, title = self.values[option], self.title_of(option)
        if (file := self.whole_file(option)) is not None:
            return opened(self.open_vector(str(file[0]), file[1], title), value)
        if hasattr(value, "wkb"):
            value = geopandas.GeoSeries([value])
        if not isinstance(value, (pd.DataFrame, geopandas.GeoSeries)):
            raise InputError("{option} takes a GeoDataFrame, or the path of a file.", option=title)
        return FrameVector(value, title, option.lower())

    def whole_file(self, option: str, tables_only: bool = False) -> tuple[Path, str] | None:
        value = self.values[option]
        path, _, table = str(value).partition("|layername=") if isinstance(value, (str, Path)) else ("", "", "")
        return (Path(path), table) if path else None

    def rasters(self, option: str) -> list[Raster | Path]:
        value = self.values[option]
        paths = list(value) if isinstance(value, (list, tuple)) else [value]
        if not all(isinstance(path, (str, Path)) for path in paths):
            raise InputError("{option} takes the paths of raster files.", option=self.title_of(option))
        return list(map(Path, paths))

    def tables_in(self, source: str) -> list[str]:
        try:
            if hasattr(geopandas, "list_layers"):
                names = list(geopandas.list_layers(source)["name"])
            else:  # before geopandas 1.0, which reads with Fiona
                import fiona

                names = fiona.listlayers(source)
        except UNREADABLE:
            return []
        return [name for name in names if name != "layer_styles"]

    def variables_in(self, source: str) -> list[str]:
        return list(_rasters().variables_in(source))

    def open_vector(self, source: str, table: str, title: str) -> Vector | None:
        try:
            data = geopandas.read_file(source, layer=table or 0)
        except UNREADABLE:
            return None
        return FrameVector(data, title, table or Path(source).stem)

    def open_raster(self, source: str, name: str) -> Raster | None:
        try:
            raster: Raster = _rasters().FileRaster(source, name)
        except UNREADABLE:
            return None
        return raster


def _rasters() -> Any:
    try:
        from . import rasters
    except ImportError as error:
        raise InputError("Rasters need the package rasterio ({why}). Run: pip install rasterio", why=error) from None
    return rasters


def as_crs(value: Any) -> Any:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise InputError(
            "{value!r} is not a CRS. Give a code such as 'EPSG:4326', or a pyproj CRS.", value=value
        ) from None
