"""Preparing data in Python. A layer is a GeoDataFrame or a file's path; a raster is a path, and needs rasterio."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from shapely.geometry import MultiPolygon

from ..core.options import Option
from ..formats import accounts
from ..formats.columns import free_names, warn_of_changes
from ..prepare import add_species as adding
from ..prepare import make_units as making
from ..prepare import split_units as splitting
from ..prepare import targets
from ..prepare.species import species_list
from ..request.request import Request
from .gis import FrameGis, as_crs
from .source import Species, request_for

F = TypeVar("F", bound=Callable[..., Any])


@dataclass
class Prepared:
    """Planning units, and their amounts again as a long `table`."""

    units: GeoDataFrame = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    warnings: list[str]


@dataclass
class WithSpecies(Prepared):
    """`species` has a row for each, to edit and give back as `edited_list`. `sources` says what became of each."""

    species: pd.DataFrame = field(repr=False)
    sources: pd.DataFrame = field(repr=False)


def _takes(options: Sequence[Option]) -> Callable[[F], F]:
    def described(function: F) -> F:
        own = (f"{option.name.lower()}: {option.help}" for option in options if option.name != "INPUT")
        function.__doc__ = "\n\n".join([function.__doc__ or "", *own])
        return function

    return described


def _open(options: Sequence[Option], frame: Any, species: Species, given: dict[str, Any]) -> tuple[Request, FrameGis]:
    given.update({name: as_crs(given[name]) for name in ("crs", "source_crs") if given.get(name) is not None})
    request = request_for(options, frame.units if isinstance(frame, Prepared) else frame, species, given)
    return request, FrameGis(request.source, request.title)  # type: ignore[arg-type]


def _table(columns: Sequence[tuple[str, type]], rows: Any) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=[name for name, _ in columns])


@_takes(making.OPTIONS)
def make_units(boundary: Any = None, **options: Any) -> GeoDataFrame:
    """Hexagons or squares over a boundary or a cost raster; or a raster's own cells. With a cost for each."""
    made = making.make_units(*_open(making.OPTIONS, None, None, {"boundary": boundary, **options}))
    drawn, parts = made.drawn()
    shapes = [
        MultiPolygon(list(map(drawn.polygon, own))) if made.is_multipart else drawn.polygon(own[0]) for own in parts
    ]
    return GeoDataFrame(made.columns, geometry=GeoSeries(shapes, crs=made.crs))


@_takes(adding.OPTIONS)
def add_species(frame: GeoDataFrame, **options: Any) -> WithSpecies:
    """The planning units with a column for each species, from `ranges`, `records`, `rasters` or a `species_folder`."""
    request, gis = _open(adding.OPTIONS, frame, None, options)
    found, frame = adding.add_species(request, gis), request["INPUT"]
    names = free_names(found.fields, request.source.fields)
    warn_of_changes(found.fields, names, request.run)
    amounts = pd.DataFrame(found.by_unit.toarray(), frame.index, names)
    units = GeoDataFrame(pd.concat([frame, amounts], axis=1), geometry=frame.geometry.name, crs=frame.crs)
    table = _table(found.table_columns(request), found.table_rows(request))
    lists = _table(species_list.COLUMNS, found.listed), _table(accounts.COLUMNS, (one.row() for one in found.accounts))
    return WithSpecies(units, table, request.run.warnings, *lists)


@_takes(targets.OPTIONS)
def make_targets(frame: GeoDataFrame, species: Species = None, **options: Any) -> pd.DataFrame:
    """A table of targets, to give as `target_table`, that asks for a larger share of the smaller ranges."""
    return _table(targets.COLUMNS, targets.make_targets(*_open(targets.OPTIONS, frame, species, options)))


@_takes(splitting.OPTIONS)
def split_units(frame: GeoDataFrame, species: Species = None, **options: Any) -> Prepared:
    """A unit for each separate part. The cost and the amounts are shared out by area."""
    request = _open(splitting.OPTIONS, frame, species, options)[0]
    frame = request["INPUT"].rename(columns=str)
    split = splitting.split_units(request, lambda name: pd.api.types.is_numeric_dtype(frame[name]), True)
    units, owner = request.units, request.units.shapes.part_unit
    parts = frame.iloc[owner].reset_index(drop=True)
    parts[units.species[: units.field_count]] = split.amounts[:, : units.field_count].toarray()
    drawn = units.shapes.as_in_layer(np.arange(len(owner)))
    shapes = GeoSeries(list(map(drawn.polygon, range(len(owner)))), crs=frame.crs)
    parts = parts.assign(**split.values, **{frame.geometry.name: shapes})
    return Prepared(parts, _table(split.table_columns, split.table_rows(units.species)), request.run.warnings)
