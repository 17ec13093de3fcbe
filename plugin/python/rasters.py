"""A raster file's cells through rasterio."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree  # nosec B405: it reads only what GDAL has just written

import numpy as np
import rasterio
import rasterio.shutil
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window as Extent

from ..core.arrays import Mask, Values
from ..core.geometry.cells import Window
from ..prepare.raster import Band, Raster

TEXT_COLUMN = "2"  # GDAL's code, in an attribute table


def variables_in(source: str) -> list[str]:
    try:
        with rasterio.open(source) as dataset:
            tags = {} if dataset.count else dataset.tags(ns="SUBDATASETS")
    except OSError:
        return []
    return [value for key, value in tags.items() if key.endswith("_NAME")]


class FileRaster(Raster):
    def __init__(self, source: str, name: str) -> None:
        self.dataset = data = rasterio.open(source)
        self._bands_xml: list[Any] = []
        columns = data.descriptions, data.dtypes, data.nodatavals, data.mask_flag_enums, data.colorinterp
        bands = [
            Band(
                description=(description or "").strip(),
                is_float=kind.startswith("float"),
                nodata=nodata if flags == [MaskFlags.nodata] else None,
                has_mask=flags == [MaskFlags.per_dataset] or not flags,
                is_marked_alpha=colour == ColorInterp.alpha,
                scale=scale or 1,
                offset=offset or 0,
            )
            for description, kind, nodata, flags, colour, scale, offset in zip(*columns, data.scales, data.offsets)
        ]
        crs = CRS.from_wkt(data.crs.to_wkt()) if data.crs else None
        super().__init__(name, crs, (data.width, data.height), data.get_transform(), bands)

    def _stored(self, window: Window, numbers: Sequence[int]) -> Values | None:
        try:
            values = self.dataset.read([number + 1 for number in numbers], window=Extent(*window), out_dtype=float)
        except OSError:
            return None
        return np.reshape(values, (len(numbers), -1))

    def _mask(self, number: int, window: Window) -> Mask:
        return np.ravel(self.dataset.read_masks(number + 1, window=Extent(*window)))

    def _coarse_bytes(self, number: int, size: Sequence[int]) -> bytes:
        return bytes(self.dataset.read(number + 1, out_shape=size[::-1], out_dtype=np.uint8).tobytes())

    def labels(self, number: int) -> dict[int, str]:
        """The names of the classes. rasterio does not give them, but a virtual copy of the raster lists them."""
        if not self._bands_xml:
            with rasterio.MemoryFile(ext=".vrt") as copy:
                rasterio.shutil.copy(self.dataset, copy.name, driver="VRT")
                self._bands_xml = ElementTree.fromstring(copy.read()).findall("VRTRasterBand")  # nosec B314
        band = self._bands_xml[number]
        labels = dict(enumerate(node.text or "" for node in band.findall("CategoryNames/Category")))
        fields = band.findall("GDALRasterAttributeTable/FieldDefn")
        values = [at for at, field in enumerate(fields) if field.findtext("Name", "").lower() == "value"]
        texts = [at for at, field in enumerate(fields) if field.findtext("Type") == TEXT_COLUMN]
        if labels or not values or len(texts) != 1:
            return labels
        rows = band.findall("GDALRasterAttributeTable/Row")
        return {int(float(row[values[0]].text or 0)): (row[texts[0]].text or "").strip() for row in rows}
