"""GeoDataFrames and Python values as the source of a request."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoSeries
from pyproj import Transformer

from ..core.arrays import Values, stack_rows
from ..core.errors import InputError
from ..core.geometry.globe import cylinder_period
from ..core.geometry.north import tilt
from ..core.geometry.overlay import Frame
from ..core.geometry.projection import Projection
from ..core.geometry.shapes import Ruler, is_undefined
from ..core.options import Formula, Option
from ..core.run import Monitor, Run
from ..core.words import listing
from ..formats.reader import read_file, table_from_rows
from ..formats.table import Table, nearest
from ..request.options import options_of
from ..request.request import Request
from ..request.source import Columns, Drawn, Features, Source, find_field, unit_name, warn_of_one_crs
from .kinds import Species

TABLES_OF_ROWS = ("LIMIT_TABLE", "ZONE_TABLE", "CONTRIBUTION_TABLE", "BORDER_TABLE")

logger = logging.getLogger("connected_reserves")


class FrameSource(Source):
    def __init__(self, frame: Any, values: Mapping[str, Any], run: Run) -> None:
        """`values` are by the options' names. There is no frame where units are yet to be made."""
        self.frame, self.values, self.run, self.title, self.fields = frame, values, run, "GeoDataFrame", []
        if "INPUT" not in values:
            return
        if not hasattr(frame, "crs") or not hasattr(frame, "geometry"):
            raise InputError("The planning units must be a GeoDataFrame of polygons.")
        self.count = len(frame)
        self.labels = {str(name): name for name in frame.columns if name != frame.geometry.name}
        self.fields, self.ruler = list(self.labels), ruler_for(crs_of(frame))
        if len(self.fields) < len(frame.columns) - 1:
            twice = frame.columns[frame.columns.astype(str).duplicated()]
            raise InputError("The frame has columns of the same name: {names}. Rename one.", names=listing(twice))

    def value(self, option: Option) -> Any:
        value = self.values.get(option.name)
        return None if isinstance(value, str) and not value.strip() and option.default is None else value

    def put(self, name: str, value: Any) -> None:
        self.values = {**self.values, name: value}

    def tilt(self, centre: Values) -> float | None:
        if (crs := crs_of(self.frame)) is None or not crs.is_projected:
            return 0.0 if crs is not None and crs.is_geographic else None
        return tilt(centre, _transformer(crs, crs.geodetic_crs), _transformer(crs.geodetic_crs, crs))

    def describe(self, option: Option) -> str:
        value = self.values[option.name]
        if isinstance(value, (str, Path)):
            return Path(value).name
        return str(value) if isinstance(value, (int, float, dict)) else type(value).__name__

    def read(
        self,
        id_field: str | None,
        name_field: str | None,
        species: Sequence[str],
        options: Sequence[Option],
        further: Sequence[str],
    ) -> Columns:
        frame, cells, texts = self.frame, {}, {}
        for option in options:
            value = self.values[option.name]
            if isinstance(value, str):
                label = f"{option.title}, {value}" if isinstance(option, Formula) else option.title
                value = frame[self.labels[find_field(label, value, self.fields)]]
            cells[option.name] = self._cells(value)

        def numbers(number: int, column: Any) -> Any:
            self.run.heartbeat()
            if pd.api.types.is_numeric_dtype(column):
                return column.to_numpy(float, na_value=0)  # pandas marks a missing value as NaN
            texts[number] = self._cells(column)
            return np.zeros(len(frame))

        amounts = stack_rows((numbers(n, frame[self.labels[name]]) for n, name in enumerate(species)), len(frame))
        ids = self._cells(frame[self.labels[id_field]]) if id_field else frame.index
        names = list(map(unit_name, ids, frame.index))
        titles = self._cells(frame[self.labels[name_field]]) if name_field else []
        others = {name: self._cells(frame[self.labels[name]]) for name in further}
        return Columns(
            names, frame.geometry.to_wkb().tolist(), np.zeros(len(frame), bool), cells, amounts, texts, titles, others
        )

    def _cells(self, value: Any) -> list[Any]:
        """A value for each row, with None for what pandas counts as missing."""
        index = self.frame.index
        if np.ndim(value) and len(value) != len(index):
            raise InputError(
                "Got {count:,} {count:value|values} for {rows:,} {rows:row|rows}. Give one for each row.",
                count=len(value),
                rows=len(index),
            )
        labels = pd.Index(value.keys()) if isinstance(value, (pd.Series, Mapping)) else index
        if not (labels.equals(index) or (labels.is_unique and labels.isin(index).all())):
            raise InputError(
                "These values are labelled {labels}, but the frame's rows {rows}. "
                "Give them the frame's index, or pass a plain list in the order of its rows.",
                labels=listing(labels, 3),
                rows=listing(index, 3),
            )
        cells = pd.Series(value, index=index).astype(object)
        return list(cells.where(cells.notna(), None))

    def joins_on_own_ids(self, column: str) -> bool:
        """Whether a table may join on the frame's index. A numeric one with no name only counts the rows."""
        return self.frame.index.name is not None or not pd.api.types.is_numeric_dtype(self.frame.index)

    def drawn(self, option: Option) -> Drawn:
        value = self.values[option.name]
        if not hasattr(value, "crs"):
            shapes = list(value) if isinstance(value, Iterable) and not hasattr(value, "wkb") else [value]
            if not all(shape is None or hasattr(shape, "wkb") for shape in shapes):
                raise InputError("{option} takes shapes: a GeoDataFrame, such as frame[mask].", option=option.title)
            return _DrawnFrame(GeoSeries(shapes), None)
        return _DrawnFrame(value, projection_between(crs_of(self.frame), crs_of(value), option.title, self.run))

    def table(self, option: Option, headings: Sequence[str], expected: Sequence[str]) -> Table:
        value, title = self.values[option.name], option.name.lower()
        if isinstance(value, (str, Path)):
            return read_file(Path(value), headings, self.run, expected=expected)
        if isinstance(value, (list, tuple)) or (option.name in TABLES_OF_ROWS and isinstance(value, Mapping)):
            value = pd.DataFrame([value] if isinstance(value, Mapping) else list(value))  # a dict for each row
        if isinstance(value, (Mapping, pd.Series)):
            rows = [("species", title.removesuffix("_table")), *value.items()]
        else:
            rows = [tuple(value.columns), *value.astype(object).where(value.notna(), None).to_numpy().tolist()]
        return table_from_rows(title, rows, headings, self.run)


class FrameFeatures(Features):
    def __init__(self, data: Any) -> None:
        self.shapes, self.table = data.geometry, pd.DataFrame(data).select_dtypes(exclude="geometry")
        if data.index.name is not None and data.index.name not in self.table:  # as after dissolve
            self.table[data.index.name] = data.index
        self.fields = list(map(str, self.table.columns))

    def rows(self) -> list[list[Any]]:
        return list(self.table.astype(object).where(self.table.notna(), None).to_numpy().tolist())

    def features(self, frame: Frame | None = None) -> Iterator[tuple[str, bytes | None, Sequence[Any]]]:
        for (name, shape), row in zip(self.shapes.items(), self.rows()):
            if frame is None or (shape and frame.may_meet(shape.bounds)):
                yield str(name), shape.wkb if shape else None, row


class _DrawnFrame(FrameFeatures, Drawn):
    def __init__(self, data: Any, projection: Projection | None) -> None:
        super().__init__(data)
        self.projection = projection


class _Logged(Monitor):
    def log(self, text: str) -> None:
        logger.info("%s", text)

    def warn(self, text: str) -> None:
        logger.warning("%s", text)


def request_for(options: Sequence[Option], frame: Any, species: Species, given: dict[str, Any]) -> Request:
    """A request from a function's arguments. One that it does not take is let through only if it changes nothing."""
    run = Run(given.pop("monitor", None) or _Logged())
    known = [option.name.lower() for option in options if option.name not in ("INPUT", "SPECIES")]
    neutral = {option.name.lower(): option.default for option in options_of("selectreserve")}
    for name, value in given.items():
        if name not in known and value is not None and not (np.isscalar(value) and value == neutral.get(name)):
            raise TypeError(f"This function has no option {name!r}.{nearest(name, known)}")
    values = {name.upper(): value for name, value in given.items()}
    values.update({"INPUT": frame} if any(option.name == "INPUT" for option in options) else {})
    source = FrameSource(frame, values, run)
    if isinstance(species, str) and species not in source.fields:
        values["SPECIES_PATTERN"] = species
    elif species is not None:
        values["SPECIES"] = [species] if isinstance(species, str) else [str(name) for name in species] or None
    return Request(options, source, run)


def projection_between(source: Any, target: Any, title: str, run: Run) -> Projection | None:
    if bool(source) != bool(target):
        warn_of_one_crs(title, run)
    if not (source and target) or source == target:
        return None
    return Projection(ruler_for(source), ruler_for(target), _transformer(source, target), _transformer(target, source))


def crs_of(data: Any) -> Any:
    return None if data.crs is None or is_undefined(data.crs.name) else data.crs


def ruler_for(crs: Any) -> Ruler:
    if crs is None:
        return Ruler()
    cylinder = cylinder_period(_transformer(crs.geodetic_crs, crs)) if crs.is_projected else 0.0
    mercator = bool(cylinder) and "Mercator" in getattr(crs.coordinate_operation, "method_name", "")
    return Ruler(crs.axis_info[0].unit_conversion_factor, crs.is_geographic, True, cylinder, mercator)


def _transformer(source: Any, target: Any) -> Callable[[Values], Values]:
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return lambda xy: np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
