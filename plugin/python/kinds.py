"""The types of the Python functions' arguments."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Union

import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from shapely.geometry.base import BaseGeometry

from ..core.arrays import Array

Species = Union[str, Sequence[str], None]  # a column, a pattern such as "sp_*", or a list of columns
PerUnit = Union[str, Sequence[Any], Array, pd.Series, Mapping[Any, Any]]  # a column, or a value for each row
Geometries = Union[GeoDataFrame, GeoSeries, BaseGeometry, Iterable[BaseGeometry]]  # in any CRS
FilePath = Union[str, Path]
Table = Union[pd.DataFrame, pd.Series, Mapping[str, Any], Sequence[Mapping[str, Any]], FilePath]
