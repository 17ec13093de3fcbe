"""Some of a raster's cells, as a polygon."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from shapely.affinity import affine_transform
from shapely.geometry import MultiPolygon, box
from shapely.ops import unary_union

from ...core.arrays import Mask, Values
from ...core.geometry.cells import Window
from ..raster import Raster

RUNS_AT_ONCE = 2000


def outline(
    raster: Raster, windows: Iterable[Window], takes: Callable[[Values, Mask], Mask], heartbeat: Callable[[], None]
) -> Any:
    """The outline of some of a raster's cells.

    `takes` chooses cells by their values, and by which are data. Runs of cells are joined in whole numbers.
    """
    pieces = []
    for window in windows:
        heartbeat()
        chosen = takes(*next(raster.read(window))).reshape(window[3], window[2])
        row, column = np.nonzero(np.diff(np.pad(chosen, ((0, 0), (1, 1)))))
        runs = np.c_[column[::2], row[::2], column[1::2], row[::2] + 1] + np.tile(window[:2], 2)
        for first in range(0, len(runs), RUNS_AT_ONCE):
            heartbeat()
            pieces.append(unary_union([box(*run) for run in runs[first : first + RUNS_AT_ONCE].tolist()]).simplify(0))
    if not pieces:
        return MultiPolygon()
    return affine_transform(unary_union(pieces), [*raster.to_map[:, 1:].ravel(), *raster.to_map[:, 0]])
