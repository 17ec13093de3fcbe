"""A raster's cells, whichever library reads them, and the planning units laid over them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Array, Mask, Matrix, Values, row_sums, sums_by
from ..core.errors import InputError
from ..core.geometry.cells import Window, cell_shares
from ..core.geometry.globe import moved
from ..core.geometry.overlay import Frame
from ..core.geometry.shapes import Shapes
from ..core.tolerances import TINY

NODATA_ROUNDING = 2e-6  # files often state it to six digits, as -3.40282e+38
VALUES_AT_ONCE = 8_000_000  # of all bands together
CELLS_IN_A_STRIP = 2_000_000
COARSE_SIDE = 1000  # cells, of a copy that is only glanced at
WINDOW_SIDES = (64, 1024)  # the minimum and maximum side of a window that is read at once, in cells
MOSTLY = 0.99  # a unit that a raster covers so far is covered


@dataclass
class Band:
    description: str
    is_float: bool
    nodata: float | None
    has_mask: bool  # apart from NoData and transparency
    is_marked_alpha: bool
    scale: float = 1
    offset: float = 0
    hidden: Sequence[tuple[float, float]] = ()  # ranges of values that the planner has set as NoData


class Raster(ABC):
    def __init__(
        self, name: str, crs: Any, size: tuple[int, int], transform: Sequence[float], bands: list[Band]
    ) -> None:
        """`transform` is in GDAL's order."""
        self.name, self.crs, self.size, self.to_map = name, crs, size, np.reshape(transform, (2, 3))
        # GDAL also marks the last of any four bands of bytes as alpha, though it may be a species' 0 and 1.
        is_marked = len(bands) > 1 and bands[-1].is_marked_alpha and not bands[-1].description
        self.has_alpha = is_marked and 255 in self._coarse_bytes(len(bands) - 1, np.minimum(size, COARSE_SIDE).tolist())
        self.bands = bands[: len(bands) - self.has_alpha]

    @abstractmethod
    def _stored(self, window: Window, numbers: Sequence[int]) -> Values | None:
        """A row for each of these bands, which count from 0. None where the file is damaged."""

    @abstractmethod
    def _mask(self, number: int, window: Window) -> Mask: ...

    @abstractmethod
    def _coarse_bytes(self, number: int, size: Sequence[int]) -> bytes: ...

    @abstractmethod
    def labels(self, number: int) -> dict[int, str]:
        """The classes' names: from a band's categories, or from its attribute table if one column can name them."""

    def on_the_map(self, cells: Array) -> Values:
        return self.to_map[:, 0] + cells[:, :1] * self.to_map[:, 1] + cells[:, 1:] * self.to_map[:, 2]

    @property
    def box(self) -> list[float]:
        corners = self.on_the_map(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * self.size)
        return [*corners.min(axis=0), *corners.max(axis=0)]

    def strips(self) -> Iterator[Window]:
        width, height = self.size
        step = max(CELLS_IN_A_STRIP // width, 1)
        return ((0, row, width, min(step, height - row)) for row in range(0, height, step))

    def read(self, window: Window, count: int = 1) -> Iterator[tuple[Values, Mask]]:
        """For each of the first bands: its values, row by row; and which are data.

        They are read in one go, since a file that stores a cell's bands side by side is unpacked anew for each.
        """
        data = self._stored(window, [*range(count), *[len(self.bands)] * self.has_alpha])
        if data is None:
            raise InputError("The raster {name} is damaged. Download or export it again.", name=self.name)
        for number, (band, stored) in enumerate(zip(self.bands, data[:count])):
            valid, slack = ~np.isnan(stored), NODATA_ROUNDING * band.is_float
            if band.nodata is not None:
                valid &= ~np.isclose(stored, band.nodata, slack, 0)
            if band.has_mask or self.has_alpha:
                valid &= (self._mask(number, window) if band.has_mask else data[-1]) > 0
            values = stored * band.scale + band.offset
            for low, high in band.hidden:  # an open end is NaN
                valid &= (values < low - slack * abs(low)) | (values > high + slack * abs(high))
            yield np.where(valid, values, 0), valid

    def check_amounts(self, values: Values, number: int) -> None:
        if (bad := ~np.isfinite(values) | (values < 0)).any():
            raise InputError(
                "Raster {name}, band {band}: {value:.8g} cannot be an amount. If it marks missing data, enter it as "
                "the additional NoData value, under Transparency in the layer's properties. Then choose that layer, "
                "and not its file or folder.",
                name=self.name,
                band=number + 1,
                value=values[bad][0],
            )


class Zones:
    """Units over a raster's cells. They must be in its CRS."""

    def __init__(self, raster: Raster, units: Shapes, heartbeat: Callable[[], None]) -> None:
        self.raster, self.units, self.heartbeat = raster, units, heartbeat
        self.part_cells = units.part_areas / abs(np.linalg.det(raster.to_map[:, 1:]))
        self._covered = np.zeros(len(units.part_unit))

    def windows(self) -> Iterator[tuple[Window, Matrix]]:
        """Each window of the raster, with how much of each of its cells lies in each part."""
        raster, units, (width, height) = self.raster, self.units, self.raster.size
        if units.ruler.period and not raster.to_map[0, 2]:  # a worldwide raster may repeat its first column
            width = min(width, int(np.ceil(units.ruler.period / abs(raster.to_map[0, 1]) - 0.5)))
        corners = raster.on_the_map(np.array([[0, 0], [width, 0], [0, height], [width, height]]))
        side = int(np.clip(np.sqrt(VALUES_AT_ONCE / len(raster.bands)), *WINDOW_SIDES))
        for turn in Frame.around(units).turns_of([*corners.min(axis=0), *corners.max(axis=0)]):
            cells = (moved(units.xy, -turn) - raster.to_map[:, 0]) @ np.linalg.inv(raster.to_map[:, 1:]).T
            for window, shares in cell_shares(replace(units, xy=cells), (width, height), side, self.heartbeat):
                self._covered += row_sums(shares)
                yield window, shares

    def by_unit(self, by_part: Values | Mask) -> Values:
        return sums_by(self.units.part_unit, by_part, self.units.unit_count)

    def share_of_units(self, cells: Array) -> Values:
        """The share of each unit, from a number of cells in each part."""
        return self.by_unit(cells) / (self.by_unit(self.part_cells) + TINY)

    def beyond(self) -> tuple[Mask, Mask]:
        """After the windows: the units that lie outside the raster, and those that partly do."""
        share = self.share_of_units(self._covered)
        return share == 0, (share > 0) & (share < MOSTLY)
