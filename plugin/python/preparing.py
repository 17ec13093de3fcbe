"""Preparing data in Python. A layer is a GeoDataFrame or a file's path; a raster is a path, and needs rasterio."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from pandas import DataFrame
from shapely.geometry import MultiPolygon, Polygon

from ..core.options import Option
from ..formats import accounts
from ..formats.columns import free_names, warn_of_changes
from ..prepare import add_species as adding
from ..prepare import make_units as making
from ..prepare import sample, targets
from ..prepare import split_units as splitting
from ..prepare.species import species_list
from ..request.request import Request
from .documentation import documented
from .gis import FrameGis, as_crs
from .kinds import FilePath, Geometries, Species
from .source import request_for

UNITS = "The planning units: polygons in any CRS. They are never changed."


@dataclass
class Prepared:
    """Planning units, and their amounts again as a long `table`."""

    units: GeoDataFrame = field(repr=False)
    table: DataFrame = field(repr=False)
    warnings: list[str]


@dataclass
class WithSpecies(Prepared):
    """Planning units with their species.

    `species` has a row for each, to edit and give back as `edited_list`. `sources` says what became of each.
    """

    species: DataFrame = field(repr=False)
    sources: DataFrame = field(repr=False)


def _open(options: Sequence[Option], frame: Any, species: Species, given: dict[str, Any]) -> tuple[Request, FrameGis]:
    given.update({name: as_crs(given[name]) for name in ("crs", "source_crs") if given.get(name) is not None})
    request = request_for(options, frame.units if isinstance(frame, Prepared) else frame, species, given)
    return request, FrameGis(request.source, request.title)  # type: ignore[arg-type]


def _table(columns: Sequence[tuple[str, type]], rows: Any) -> DataFrame:
    return DataFrame(list(rows), columns=[name for name, _ in columns])


@documented(making.OPTIONS, opens_files=True)
def make_units(boundary: Geometries | FilePath | None = None, **options: Any) -> GeoDataFrame:
    """Make planning units: hexagons or squares over a boundary or a cost raster, or a raster's own cells.

    Returns
    -------
    GeoDataFrame
        The units, with an id and a cost for each.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> import geopandas, shapely.geometry
    >>> boundary = geopandas.GeoSeries([shapely.geometry.box(500_000, 0, 510_000, 10_000)], crs="EPSG:32631")
    >>> squares = reserves.make_units(boundary, shape="squares", area=4)
    >>> len(squares), list(squares.columns)
    (25, ['pu_id', 'cost', 'existing', 'geometry'])
    """
    made = making.make_units(*_open(making.OPTIONS, None, None, {"boundary": boundary, **options}))
    drawn, parts = made.drawn()
    shapes = [
        MultiPolygon(list(map(drawn.polygon, own))) if made.is_multipart else drawn.polygon(own[0]) for own in parts
    ]
    return GeoDataFrame(made.columns, geometry=GeoSeries(shapes, crs=made.crs))


@documented(adding.OPTIONS, opens_files=True, frame=UNITS)
def add_species(frame: GeoDataFrame | Prepared, **options: Any) -> WithSpecies:
    """Add a column for each species to the planning units, from `ranges`, `records`, `rasters` or a `species_folder`.

    Returns
    -------
    WithSpecies
        Its `units` have the new columns. Its `species` lists anything doubtful.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> ranges = units[["geometry"]].head(2).assign(species=["Lynx lynx", "Ursus arctos"])
    >>> found = reserves.add_species(units[["geometry"]], ranges=ranges)
    >>> list(found.units.columns)
    ['geometry', 'sp_Lynx_lynx', 'sp_Ursus_arctos']
    """
    request, gis = _open(adding.OPTIONS, frame, None, options)
    found, frame = adding.add_species(request, gis), request["INPUT"]
    names = free_names(found.fields, request.source.fields)
    warn_of_changes(found.fields, names, request.run)
    amounts = DataFrame(found.by_unit.toarray(), frame.index, names)
    units = GeoDataFrame(pd.concat([frame, amounts], axis=1), geometry=frame.geometry.name, crs=frame.crs)
    table = _table(found.table_columns(request), found.table_rows(request))
    lists = _table(species_list.COLUMNS, found.listed), _table(accounts.COLUMNS, (one.row() for one in found.accounts))
    return WithSpecies(units, table, request.run.warnings, *lists)


@documented(targets.OPTIONS, opens_files=True)
def make_targets(frame: GeoDataFrame | Prepared, species: Species = None, **options: Any) -> DataFrame:
    """Make a table of targets that asks for a larger share of the smaller ranges.

    Returns
    -------
    DataFrame
        A row for each species. Give it to any question as `target_table`.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> table = reserves.make_targets(units, "sp_*", small_range=20, large_range=200)
    >>> reserves.select_reserve(units, "sp_*", cost="cost", target_table=table).species_met
    12
    """
    return _table(targets.COLUMNS, targets.make_targets(*_open(targets.OPTIONS, frame, species, options)))


@documented(splitting.OPTIONS, opens_files=True, cost="The column of costs. By default, one called cost.")
def split_units(frame: GeoDataFrame | Prepared, species: Species = None, **options: Any) -> Prepared:
    """Split each multipart unit into its separate parts, and share out its cost and amounts by area.

    Returns
    -------
    Prepared
        Its `units` have a row for each part.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> multipart = units.iloc[[0, -1]].drop(columns="region").dissolve(by="source", aggfunc="sum")
    >>> parts = reserves.split_units(multipart, "sp_*", cost="cost")
    >>> len(multipart), len(parts.units)
    (1, 2)
    """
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


@documented(sample.OPTIONS)
def sample_data(**options: Any) -> GeoDataFrame:
    """Make a synthetic island to try the functions on. Its units, costs and species are all made up.

    Returns
    -------
    GeoDataFrame
        Polygons with an id, a region, a cost, a 1 for a few existing reserves, and a count for each species.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> list(reserves.sample_data(units=100, species_count=2).columns)
    ['pu_id', 'source', 'region', 'cost', 'existing', 'sp_001', 'sp_002', 'geometry']
    """
    made = sample.sample_for(request_for(sample.OPTIONS, None, None, options))
    table = _table(made.columns, made.rows())
    return GeoDataFrame(table, geometry=GeoSeries(list(map(Polygon, made.rings)), crs=sample.CRS))
