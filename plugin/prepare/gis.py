"""What preparing data needs of a GIS. QGIS gives it in the toolbox, and geopandas, pyproj and rasterio in Python.

A CRS is the GIS's own object, which is only handed back to it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.geometry.projection import Projection
from ..core.geometry.shapes import Ruler
from ..core.run import Run
from ..formats.record_table import Row
from ..request.source import Features
from .raster import Raster

DEGREES = "EPSG:4326"


class Vector(Features):
    """A layer of polygons or points, or a table."""

    title: str  # for messages
    name: str  # its own, which may be a species'
    crs: Any
    has_geometry: bool
    aliases: Mapping[str, str] = {}  # other names of its fields

    @abstractmethod
    def box(self) -> Sequence[float]:
        """The extent: west, south, east and north."""

    @abstractmethod
    def kind(self) -> str:
        """ "polygons" if the layer has any; else "points" if it has any; else empty."""

    @abstractmethod
    def cells(self) -> Iterator[tuple[Any, Sequence[Any]]]:
        """Every feature's id and attributes."""

    @abstractmethod
    def points(self) -> Iterator[Row]:
        """Every point with its attributes. Raises `not_a_point` for a line or a polygon."""


class Gis(ABC):
    run: Run
    units_crs: Any

    @abstractmethod
    def crs_named(self, text: str) -> Any:
        """The CRS of a code such as DEGREES, or of a PROJ string."""

    @abstractmethod
    def ruler(self, crs: Any) -> Ruler: ...

    @abstractmethod
    def projection(self, source: Any, target: Any, title: str) -> Projection | None:
        """The projection between two CRSs.

        None where coordinates are taken as they stand. `title` names the layer that is not the planning units.
        """

    @abstractmethod
    def area_on_the_ellipsoid(self, crs: Any, longest_side: float) -> Callable[[Any], float]:
        """A function for a shapely polygon's square metres, which adds points to any side that is longer than this."""

    @abstractmethod
    def layer(self, option: str) -> Vector: ...

    @abstractmethod
    def whole_file(self, option: str, tables_only: bool = False) -> tuple[Path, str] | None:
        """The path, and any table's name, where what was chosen is just a file: no filter, selection or edits."""

    @abstractmethod
    def rasters(self, option: str) -> list[Raster | Path]:
        """The rasters that were chosen. A file that may hold several is left to be opened."""

    @abstractmethod
    def tables_in(self, source: str) -> list[str]:
        """The layers in a file. Here and below, `source` is a file's name for GDAL."""

    @abstractmethod
    def variables_in(self, source: str) -> list[str]:
        """The sources of the rasters in a file that holds several."""

    @abstractmethod
    def open_vector(self, source: str, table: str, title: str) -> Vector | None:
        """Open a layer. Here and below, the answer is None where that fails."""

    @abstractmethod
    def open_raster(self, source: str, name: str) -> Raster | None: ...

    def is_an_input(self, source: str) -> bool:
        """Whether the run has this file under another option."""
        return False

    def protect(self, source: str, title: str) -> None:
        """Refuse any output that would overwrite this file."""
        return

    def progress(self, share: float) -> None:
        self.run.monitor.progress(share)


def not_a_point(title: str, feature: object) -> InputError:
    return InputError(
        "{source}: feature {id} is not a point. Give polygons as range polygons, and leave lines out.",
        source=title,
        id=feature,
    )
