"""A raster layer's cells through GDAL, with the CRS and NoData that the layer has in QGIS."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ..core.arrays import Mask, Values
from ..core.errors import InputError
from ..core.geometry.cells import Window
from ..prepare.raster import Band, Raster
from .crs import crs_of


class LayerRaster(Raster):
    def __init__(self, layer: QgsRasterLayer, name: str = "") -> None:
        stem = Path(layer.source()).stem  # QGIS names a layer after it, but only up to the first dot
        name = name or (stem if layer.name() == stem.partition(".")[0] else layer.name())
        self.dataset: Any = None
        with suppress(RuntimeError):  # from 3.38, QGIS asks GDAL for exceptions
            self.dataset = gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
        if self.dataset is None or not self.dataset.RasterCount:
            raise InputError(
                "The raster {name} is not a file that GDAL can read. Export it as a GeoTIFF first.", name=name
            )
        bands = [self._described(number, layer.dataProvider()) for number in range(self.dataset.RasterCount)]
        size = self.dataset.RasterXSize, self.dataset.RasterYSize
        super().__init__(name, crs_of(layer), size, self.dataset.GetGeoTransform(), bands)

    def _band(self, number: int) -> Any:
        return self.dataset.GetRasterBand(number + 1)

    def _described(self, number: int, provider: Any) -> Band:
        band = self._band(number)
        has_nodata = band.GetMaskFlags() == gdal.GMF_NODATA and provider.useSourceNoDataValue(number + 1)
        return Band(
            description=band.GetDescription().strip(),
            is_float=band.DataType in (gdal.GDT_Float32, gdal.GDT_Float64),
            nodata=band.GetNoDataValue() if has_nodata else None,
            has_mask=not band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA | gdal.GMF_ALPHA),
            is_marked_alpha=band.GetColorInterpretation() == gdal.GCI_AlphaBand,
            scale=band.GetScale() or 1,
            offset=band.GetOffset() or 0,
            hidden=[(span.min(), span.max()) for span in provider.userNoDataValues(number + 1)],
        )

    def _stored(self, window: Window, numbers: Sequence[int]) -> Values | None:
        data = None
        with suppress(RuntimeError):
            data = self.dataset.ReadRaster(*window, buf_type=gdal.GDT_Float64, band_list=[n + 1 for n in numbers])
        return None if data is None else np.frombuffer(data, float).reshape(len(numbers), -1)

    def _mask(self, number: int, window: Window) -> Mask:
        return np.frombuffer(self._band(number).GetMaskBand().ReadRaster(*window, buf_type=gdal.GDT_Byte), np.uint8)

    def _coarse_bytes(self, number: int, size: Sequence[int]) -> bytes:
        return bytes(self._band(number).ReadRaster(0, 0, *self.size, *size, gdal.GDT_Byte) or b"")

    def labels(self, number: int) -> dict[int, str]:
        band = self._band(number)
        table, labels = band.GetDefaultRAT(), dict(enumerate(band.GetCategoryNames() or []))
        columns = range(table.GetColumnCount()) if table else ()
        values = [column for column in columns if table.GetNameOfCol(column).lower() == "value"]
        texts = [column for column in columns if table.GetTypeOfCol(column) == gdal.GFT_String]
        if labels or not values or len(texts) != 1:
            return labels
        rows = range(table.GetRowCount())
        return {table.GetValueAsInt(row, values[0]): table.GetValueAsString(row, texts[0]).strip() for row in rows}
