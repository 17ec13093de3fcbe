"""A raster layer's cells, with the CRS and NoData that the layer has in QGIS."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ..core.arrays import Array, Matrix, row_sums
from ..core.errors import InputError
from ..core.geometry.cells import Window, cell_shares
from ..core.geometry.globe import moved
from ..core.geometry.overlay import Frame
from ..core.geometry.shapes import Shapes
from ..core.tolerances import TINY
from .crs import crs_of

NODATA_ROUNDING = 2e-6  # files often state it to six digits, as -3.40282e+38
VALUES_AT_ONCE = 8_000_000  # of all bands together
WINDOW_SIDES = (64, 1024)
MOSTLY = 0.99  # a unit that a raster covers so far is covered


class Raster:
    def __init__(self, layer: QgsRasterLayer) -> None:
        self.layer, self.name, self.crs = layer, layer.name(), crs_of(layer)
        self.dataset: Any = None
        with suppress(RuntimeError):  # from 3.38, QGIS asks GDAL for exceptions
            self.dataset = gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
        if self.dataset is None or not self.dataset.RasterCount:
            raise InputError(
                "The raster {name} is not a file that GDAL can read. Export it as a GeoTIFF first.", name=self.name
            )
        self.bands = [self.dataset.GetRasterBand(number + 1) for number in range(self.dataset.RasterCount)]
        # GDAL also marks the last of any four bands of bytes as alpha, though it may be a species' 0 and 1.
        last = self.bands[-1]
        is_marked = len(self.bands) > 1 and last.GetColorInterpretation() == gdal.GCI_AlphaBand
        self.alpha = self.bands.pop() if is_marked and not last.GetDescription() and _is_opaque(last) else None
        self.size = self.dataset.RasterXSize, self.dataset.RasterYSize
        self.to_map = np.reshape(self.dataset.GetGeoTransform(), (2, 3))

    def on_the_map(self, cells: Array) -> Array:
        return self.to_map[:, 0] + cells[:, :1] * self.to_map[:, 1] + cells[:, 1:] * self.to_map[:, 2]

    def read(self, window: Window, count: int = 1) -> Iterator[tuple[Array, Array]]:
        """For each of the first bands: its values, row by row; and which are data.

        They are read in one go, since a file that stores a cell's bands side by side is unpacked anew for each.
        """
        try:
            data = self.dataset.ReadRaster(*window, buf_type=gdal.GDT_Float64, band_list=list(range(1, count + 1)))
        except RuntimeError:  # where QGIS has asked GDAL for exceptions
            data = None
        if data is None:
            raise InputError("The raster {name} is damaged. Download or export it again.", name=self.name)
        for number, stored in enumerate(np.frombuffer(data, float).reshape(count, -1)):
            yield self._as_shown(number, stored, window)

    def _as_shown(self, number: int, stored: Array, window: Window) -> tuple[Array, Array]:
        band, provider, valid = self.bands[number], self.layer.dataProvider(), ~np.isnan(stored)
        slack = NODATA_ROUNDING * (band.DataType in (gdal.GDT_Float32, gdal.GDT_Float64))
        if band.GetMaskFlags() == gdal.GMF_NODATA:
            valid &= ~np.isclose(stored, band.GetNoDataValue(), slack, 0) | (
                not provider.useSourceNoDataValue(number + 1)
            )
        has_mask = not band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA | gdal.GMF_ALPHA)
        if (mask := band.GetMaskBand() if has_mask else self.alpha) is not None:
            valid &= np.frombuffer(mask.ReadRaster(*window, buf_type=gdal.GDT_Byte), np.uint8) > 0
        values = stored * (band.GetScale() or 1) + (band.GetOffset() or 0)
        for span in provider.userNoDataValues(number + 1):  # an open end is NaN
            low, high = (end + side * slack * abs(end) for end, side in ((span.min(), -1), (span.max(), 1)))
            valid &= (values < low) | (values > high)
        return np.where(valid, values, 0), valid

    def check_amounts(self, values: Array, number: int) -> None:
        if (bad := ~np.isfinite(values) | (values < 0)).any():
            raise InputError(
                "Raster {name}, band {band}: {value:.8g} cannot be an amount. If it marks missing data, enter it as "
                "the additional NoData value, under Transparency in the layer's properties. Then choose that layer, "
                "and not its file or folder.",
                name=self.name,
                band=number + 1,
                value=values[bad][0],
            )


def _is_opaque(band: Any) -> bool:
    """Somewhere, judged by a coarse copy."""
    coarse = band.ReadRaster(0, 0, band.XSize, band.YSize, min(band.XSize, 1000), min(band.YSize, 1000), gdal.GDT_Byte)
    return 255 in (coarse or b"")


class Zones:
    """Units over a raster's cells. They must be in its CRS."""

    def __init__(self, raster: Raster, units: Shapes, pulse: Callable[[], None]) -> None:
        self.raster, self.units, self.pulse = raster, units, pulse
        self.part_cells = units.part_areas / abs(np.linalg.det(raster.to_map[:, 1:]))
        self._covered = np.zeros(len(units.part_unit))

    def windows(self) -> Iterator[tuple[Window, Matrix]]:
        """Each with how much of each of its cells lies in each part."""
        raster, units, (width, height) = self.raster, self.units, self.raster.size
        if units.ruler.period and not raster.to_map[0, 2]:  # a worldwide raster may repeat its first column
            width = min(width, int(np.ceil(units.ruler.period / abs(raster.to_map[0, 1]) - 0.5)))
        corners = raster.on_the_map(np.array([[0, 0], [width, 0], [0, height], [width, height]]))
        side = int(np.clip(np.sqrt(VALUES_AT_ONCE / len(raster.bands)), *WINDOW_SIDES))
        for turn in Frame.around(units).turns_of([*corners.min(axis=0), *corners.max(axis=0)]):
            cells = (moved(units.xy, -turn) - raster.to_map[:, 0]) @ np.linalg.inv(raster.to_map[:, 1:]).T
            for window, shares in cell_shares(replace(units, xy=cells), (width, height), side, self.pulse):
                self._covered += row_sums(shares)
                yield window, shares

    def by_unit(self, by_part: Array) -> Array:
        return np.bincount(self.units.part_unit, by_part, self.units.unit_count)

    def share_of_units(self, cells: Array) -> Array:
        """From a number of cells in each part."""
        return self.by_unit(cells) / (self.by_unit(self.part_cells) + TINY)

    def beyond(self) -> tuple[Array, Array]:
        """After the windows: the units that lie outside the raster, and those that partly do."""
        share = self.share_of_units(self._covered)
        return share == 0, (share > 0) & (share < MOSTLY)
