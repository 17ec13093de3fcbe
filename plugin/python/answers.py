"""Findings as GeoDataFrames: what the Python functions return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from shapely.geometry import LineString

from ..answers.by_region import COLUMNS as REGION_COLUMNS
from ..answers.by_region import ByRegion
from ..answers.connectivity import Measured
from ..answers.findings import (
    CROSSING_COLUMNS,
    DETOUR_COLUMNS,
    PATCH_COLUMNS,
    ROUTE_COLUMNS,
    Findings,
    goal_tables,
    of_reserve,
    patch_rows,
    pinch_fields,
    route_rows,
    zone_table,
)
from ..answers.regions_report import region_classes, regions_report
from ..answers.sweep import Sweep
from ..answers.sweep_report import sweep_classes, sweep_report
from ..core.arrays import Array, Mask
from ..core.geometry.shapes import Shapes
from ..core.questions.shortfall import CURVE_COLUMNS
from ..core.result import Result
from ..core.words import tr
from ..formats.columns import free_names, warn_of_changes
from ..formats.staging import Staging
from ..report.basemap import Class
from ..report.palette import ACCENT, LAND, OUTLINE
from ..report.sections import Provenance
from ..report.tables import spreadsheet_of
from ..request.request import Request


@dataclass
class Answer:
    """The answer to any question: units to map, a table, and a summary.

    Attributes
    ----------
    summary : str
        The answer in a few sentences.
    status : str
        "optimal" only with a proof, and otherwise "feasible".
    units : GeoDataFrame
        The selected rows of the frame, with columns such as `rsv_role` and `rsv_why`.
    table : DataFrame
        The question's own table.
    warnings : list[str]
        What to know before trusting the answer.
    crossings : GeoDataFrame
        A line for each crossing or link that the reserve relies on.
    pinch_points : GeoDataFrame
        The units whose loss would split the reserve, and how much each would cut off.
    limits : DataFrame
        Each limit in each of its regions, with the value reached.
    by_region : DataFrame
        The reserve's figures in each region that the targets or a limit go by.
    indices : DataFrame
        With `dispersal`, the connectivity indices before and after the plan.
    border_curve : DataFrame
        With `compactness`, the cost and outer border of the reserves that were found on the way.
    """

    summary: str
    status: str
    units: GeoDataFrame = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    warnings: list[str] = field(repr=False)
    _frame: GeoDataFrame = field(repr=False)
    _classes: Sequence[Class] = field(repr=False)
    _page: Callable[[], str] = field(repr=False)
    crossings: GeoDataFrame = field(repr=False)
    pinch_points: GeoDataFrame = field(repr=False)
    _patches: Callable[[], GeoDataFrame] = field(repr=False)
    limits: pd.DataFrame = field(repr=False)
    by_region: pd.DataFrame = field(repr=False)
    indices: pd.DataFrame = field(repr=False)
    border_curve: pd.DataFrame = field(repr=False)
    _routes: Callable[[], GeoDataFrame] = field(repr=False)

    @cached_property
    def routes(self) -> GeoDataFrame:
        """A line for the route between each two areas that are neighbours, with its length, resistance and detour."""
        return self._routes()

    @cached_property
    def patches(self) -> GeoDataFrame:
        """Every patch of the connected species. Where none is connected, each species' largest."""
        return self._patches()

    def plot(self, ax: Any = None) -> Any:
        """Draw the map with its legend, on new matplotlib axes unless given some. Returns the axes."""
        from matplotlib.patches import Patch

        shapes = self._frame.geometry
        ax = shapes[~(shapes.isna() | shapes.is_empty)].plot(ax=ax, color=LAND, edgecolor="#c5cbd0", linewidth=0.3)
        handles = []
        for units, colour, label in self._classes:
            if units.any():
                shapes[units].plot(ax=ax, color=colour, edgecolor=OUTLINE, linewidth=0.3)
                handles.append(Patch(facecolor=colour, edgecolor=OUTLINE, label=label))
        if len(self.crossings):
            self.crossings.plot(ax=ax, color=ACCENT, linewidth=1.5)
            handles.append(Patch(color=ACCENT, label=tr("Crossing")))
        ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False)
        ax.set_axis_off()
        return ax

    def report(self, path: str | Path) -> None:
        """Write the self-contained HTML report. If that fails, an earlier file stays as it was."""
        with Staging() as staging:
            staging.write_text(Path(path), self._page())
            staging.commit()

    def spreadsheet(self, path: str | Path) -> None:
        """Write the report's tables as one workbook (.xlsx). If that fails, an earlier file stays as it was."""
        with Staging() as staging:
            staging.write_bytes(Path(path), spreadsheet_of(self._page()))
            staging.commit()


@dataclass
class Reserve(Answer):
    """One reserve. Its `table` has each species' target, the amount held, and whether the target is met.

    Attributes
    ----------
    cost : float
        The cost of the land, plus any boundary penalty.
    bound : float
        No reserve can cost less.
    gap : float
        The most that a cheaper reserve could save, in percent.
    land_cost : float
        The cost without the penalty.
    perimeter : float | None
        The length of the outer border, in metres.
    piece_count : int
        The number of separate pieces.
    species_met : int
        The number of species that meet their target.
    solver : str
        The solver that was used.
    """

    cost: float
    bound: float
    gap: float
    land_cost: float = field(repr=False)
    perimeter: float | None = field(repr=False)
    piece_count: int = field(repr=False)
    species_met: int = field(repr=False)
    solver: str = field(repr=False)


@dataclass
class WithinBudget(Reserve):
    """The best reserve within a budget.

    Attributes
    ----------
    shortfall : float
        The share of each target that is lacking, times its weight, summed over the targets.
    shortfall_bound : float | None
        No reserve within the budget has a smaller shortfall. None unless that was the objective.
    curve : DataFrame
        What other budgets would achieve, where the shortfall was the objective.
    """

    shortfall: float
    shortfall_bound: float | None = field(repr=False)
    curve: pd.DataFrame = field(repr=False)


@dataclass
class Zoned(Reserve):
    """A plan with zones. Its `table` also has the amount of each species in each zone.

    Attributes
    ----------
    zones : DataFrame
        The units, area, cost and pieces of each zone.
    shortfall : float
        The share of each target that is lacking, times its weight, summed. It is 0 unless targets may be missed.
    """

    zones: pd.DataFrame = field(repr=False)
    shortfall: float = field(repr=False)


@dataclass
class Corridors(Reserve):
    """Corridors between existing reserves. Its `routes` has a line for each.

    Attributes
    ----------
    curve : DataFrame
        The cost at other maximum detours, from 0 to no limit.
    """

    curve: pd.DataFrame = field(repr=False)


@dataclass
class Updated(Reserve):
    """An updated reserve. Its `units` have the column `rsv_change`. `status` and `gap` are about the change.

    Attributes
    ----------
    added_cost : float
        The cost of the units that the earlier reserve did not have.
    added_bound : float
        No valid reserve adds less.
    dropped : GeoDataFrame
        The earlier units that are no longer in the reserve.
    """

    added_cost: float
    added_bound: float = field(repr=False)
    dropped: GeoDataFrame = field(repr=False)


@dataclass
class Connectivity:
    """The connectivity of a layer of patches.

    Attributes
    ----------
    summary : str
        The answer in a few sentences.
    eca : float
        The equivalent connected area, in km².
    pc, iic, protconn : float | None
        The other indices, which need a region. ProtConn is in percent.
    units : GeoDataFrame
        The patches, with each one's importance in `rsv_dpc`.
    warnings : list[str]
        What to know before trusting the answer.
    """

    summary: str
    eca: float
    pc: float | None
    iic: float | None
    protconn: float | None
    units: GeoDataFrame = field(repr=False)
    warnings: list[str] = field(repr=False)


@dataclass
class Several(Answer):
    """An answer that holds other reserves: by number, step, pieces allowed, method, region or scenario."""

    reserves: dict[Any, Reserve] = field(repr=False)


def _table(columns: Sequence[tuple[str, type]], rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=[name for name, _ in columns])


def _answer(request: Request, found: Findings) -> Answer:
    frame, run = request["INPUT"].iloc[request.units.rows], request.run
    units, table = _with_fields(request, found.units, found.explained_fields()), _table(*found.table)
    page = partial(found.report, request.units.shapes, Provenance.of(request))
    crossings = _crossings(request, found.main)
    shapes = frame[[frame.geometry.name]]
    pinched = _with_fields(request, found.subject.pinch_points.where, pinch_fields(found.subject))
    limits, regions, indices, borders = (_table(*rows) for rows in goal_tables(found).values())
    tables = limits, regions, indices, borders
    routes = partial(_routes, found.subject, request.units.shapes, frame.crs)
    more = crossings, pinched, partial(_patches, found.subject, request.units.shapes, frame.crs)
    return Answer(
        found.summary, found.status, units, table, run.warnings, shapes, found.classes, page, *more, *tables, routes
    )


def _with_fields(request: Request, units: Mask, fields: dict[str, Array]) -> GeoDataFrame:
    names = free_names(list(fields), request.source.fields)
    chosen = request["INPUT"].iloc[np.arange(request.source.count)[request.units.rows][units]]
    return chosen.copy().assign(**{name: v[units] for name, v in zip(names, fields.values())})


def _patches(result: Result, shapes: Shapes, crs: Any) -> GeoDataFrame:
    rows = list(patch_rows(result, shapes))
    table = _table(PATCH_COLUMNS, [values for _, values in rows])
    return GeoDataFrame(table, geometry=GeoSeries([shape for shape, _ in rows], crs=crs))


def _routes(result: Result, shapes: Shapes, crs: Any) -> GeoDataFrame:
    rows = list(route_rows(result, shapes))
    lines = GeoSeries([LineString(points) for points, _ in rows], crs=crs)
    return GeoDataFrame(_table(ROUTE_COLUMNS, [values for _, values in rows]), geometry=lines)


def _crossings(request: Request, result: Result) -> GeoDataFrame:
    names, line, rows = request.units.names, request.units.shapes.line_maker(), result.crossing_rows()
    table = _table(CROSSING_COLUMNS, [(names[a], names[b], gap) for a, b, gap in rows])
    lines = GeoSeries([LineString(line(a, b)) for a, b, _ in rows], crs=request["INPUT"].crs)
    return GeoDataFrame(table, geometry=lines)


def one_reserve(request: Request, found: Findings) -> Reserve:
    best, names = (
        found.main,
        ("cost", "bound", "land_cost", "perimeter", "piece_count", "species_met", "solver"),
    )
    figures = {name: getattr(best, name) for name in names}
    return Reserve(**vars(_answer(request, found)), gap=found.values["FINAL_GAP"], **figures)


def several(request: Request, found: Findings) -> Several:
    reserves = {key: one_reserve(request, of_reserve(result)) for key, result in found.reserves.items()}
    return Several(**vars(_answer(request, found)), reserves=reserves)


def within_budget(request: Request, found: Findings) -> WithinBudget:
    figures = {name: found.values[name.upper()] for name in ("shortfall", "shortfall_bound")}
    return WithinBudget(**vars(one_reserve(request, found)), **figures, curve=_table(CURVE_COLUMNS, found.curve))


def zoned(request: Request, found: Findings) -> Zoned:
    figures = _table(*zone_table(found.main))
    return Zoned(**vars(one_reserve(request, found)), zones=figures, shortfall=found.values["SHORTFALL"])


def corridors(request: Request, found: Findings) -> Corridors:
    return Corridors(**vars(one_reserve(request, found)), curve=_table(DETOUR_COLUMNS, found.curve))


def updated(request: Request, found: Findings) -> Updated:
    figures, change = (
        {name: found.values[name.upper()] for name in ("added_cost", "added_bound")},
        found.fields["rsv_change"],
    )
    dropped = _with_fields(request, change == "dropped", {"rsv_change": change})
    return Updated(**vars(one_reserve(request, found)), **figures, dropped=dropped)


def connectivity(request: Request, found: Measured) -> Connectivity:
    units = _with_fields(request, ~request.units.shapes.empty, {"rsv_dpc": found.importance})
    return Connectivity(found.summary, *found.indices, units, request.run.warnings)


def by_region(request: Request, found: ByRegion) -> Several:
    frame, shapes = request["INPUT"], request.units.shapes
    reserves = {region.name: one_reserve(region.request, of_reserve(result)) for region, result in found.solved}
    layers = found.layers()
    warn_of_changes(list(layers[0][1]), free_names(list(layers[0][1]), request.source.fields), request.run)
    return Several(
        found.summary(),
        found.status,
        pd.concat([_with_fields(request, *layer) for layer in layers]),
        _table(REGION_COLUMNS, [region.row() for region in found.regions]),
        request.run.warnings,
        frame[[frame.geometry.name]],
        region_classes(found),
        partial(regions_report, found, shapes, Provenance.of(request)),
        _gathered(reserves, "crossings", frame.crs),
        _gathered(reserves, "pinch_points", frame.crs),
        partial(_gathered, reserves, "patches", frame.crs),
        _stacked(reserves, "limits"),
        _stacked(reserves, "by_region"),
        _stacked(reserves, "indices"),
        _stacked(reserves, "border_curve"),
        partial(_gathered, reserves, "routes", frame.crs),
        reserves,
    )


def swept(request: Request, found: Sweep) -> Several:
    """Its crossings, patches and other parts are those of the first reserve."""
    reserves = {scenario.number: one_reserve(scenario.request, of_reserve(result)) for scenario, result in found.solved}
    shown = replace(of_reserve(found.solved[0][1]), units=found.times_chosen > 0, fields=found.fields, explained=None)
    said = replace(shown, summary=found.summary(), status=found.status, report=partial(sweep_report, found))
    whole = _answer(request, replace(said, table=found.table, classes=sweep_classes(found)))
    return Several(**vars(whole), reserves=reserves)


def _gathered(reserves: dict[str, Reserve], part: str, crs: Any) -> GeoDataFrame:
    frames = [getattr(reserve, part).assign(rsv_region=name) for name, reserve in reserves.items()]
    frames = [frame for frame in frames if len(frame)] or frames[:1]  # an empty one's columns have no types
    return pd.concat(frames) if frames else GeoDataFrame(geometry=[], crs=crs)


def _stacked(reserves: dict[str, Reserve], part: str) -> pd.DataFrame:
    tables = [getattr(one, part).assign(rsv_region=name) for name, one in reserves.items() if len(getattr(one, part))]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
