"""The questions about a reserve, asked of a GeoDataFrame and without QGIS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from ..answers import connectivity as measuring
from ..answers.by_region import answer_by_region
from ..answers.findings import Findings, answer
from ..answers.sweep import answer_sweep
from ..formats.columns import free_names, warn_of_changes
from ..request.options import option, options_of
from ..request.request import Request
from .answers import (
    Answer,
    Connectivity,
    Corridors,
    Reserve,
    Several,
    Updated,
    WithinBudget,
    Zoned,
    by_region,
    connectivity,
    corridors,
    one_reserve,
    several,
    swept,
    updated,
    within_budget,
    zoned,
)
from .documentation import documented
from .kinds import Geometries, PerUnit, Species, Table
from .preparing import Prepared
from .source import request_for

VARY_FORMS = 'The values of each option that is to vary, as in {"target": [10, 17, 30]}; or lines of text, as in QGIS.'
RESERVE_FORMS = "The reserve: a column, True or False for each row, polygons, or an earlier answer."


@documented(options_of("selectreserve"))
def select_reserve(frame: GeoDataFrame | Prepared, species: Species = None, **options: Any) -> Reserve:
    """Select the cheapest connected reserve that meets every target.

    Returns
    -------
    Reserve
        Its `table` has the target and the amount held of each species.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> reserve = reserves.select_reserve(units, "sp_*", cost="cost", target=2)
    >>> reserve.status, reserve.piece_count, bool(reserve.table["met"].all())
    ('optimal', 1, True)
    >>> reserve.cost
    1493.0
    """
    return one_reserve(*_ask("selectreserve", frame, species, **options))


@documented(options_of("maximisecoverage"))
def maximise_coverage(
    frame: GeoDataFrame | Prepared,
    species: Species = None,
    *,
    budget: float | None = None,
    weight_table: Table | None = None,
    **options: Any,
) -> WithinBudget:
    """Select the reserve that meets the most targets within a budget, or that has the minimum shortfall.

    Returns
    -------
    WithinBudget
        Where the objective is "shortfall", its `curve` shows what other budgets would achieve.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> reserve = reserves.maximise_coverage(units, "sp_*", cost="cost", budget=400)
    >>> reserve.species_met, reserve.cost <= 400
    (7, True)
    """
    request, found = _ask("maximisecoverage", frame, species, budget=budget, weight_table=weight_table, **options)
    return within_budget(request, found)


@documented(options_of("selectzones"))
def select_zones(
    frame: GeoDataFrame | Prepared, species: Species = None, *, zone_table: Table, **options: Any
) -> Zoned:
    """Select the cheapest plan with several zones, whose connecting zones form one reserve.

    Returns
    -------
    Zoned
        Its `units` have the column `rsv_zone`, and `zones` has the figures of each zone.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=60, species_count=6)
    >>> zones = [{"zone": "strict", "share": 0.5}, {"zone": "easement", "cost": 0.2, "counts": 0.5}]
    >>> plan = reserves.select_zones(units, "sp_*", cost="cost", zone_table=zones)
    >>> plan.status, plan.piece_count, list(plan.zones["zone"])
    ('optimal', 1, ['strict', 'easement'])
    """
    return zoned(*_ask("selectzones", frame, species, zone_table=zone_table, **options))


@documented(options_of("designcorridors"))
def design_corridors(frame: GeoDataFrame | Prepared, **options: Any) -> Corridors:
    """Join existing reserves by the cheapest corridors, within a maximum detour. It needs no species.

    Returns
    -------
    Corridors
        Its `routes` has a line for each route, and `curve` the cost at other detours.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> found = reserves.design_corridors(units, existing="existing", cost="cost", max_detour=25)
    >>> found.piece_count, bool(found.routes["detour"].max() <= 25)
    (1, True)
    """
    return corridors(*_ask("designcorridors", frame, None, **options))


@documented(measuring.OPTIONS, frame="The patches, as polygons. Each row is one patch.")
def measure_connectivity(frame: GeoDataFrame, *, dispersal: float, **options: Any) -> Connectivity:
    """Measure the connectivity indices ECA, PC, IIC and ProtConn of some patches, and each one's importance.

    Returns
    -------
    Connectivity
        Its `units` have each patch's dPC in the column `rsv_dpc`.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> import geopandas, shapely.geometry
    >>> squares = [shapely.geometry.box(x, 0, x + 1000, 1000) for x in (0, 3000)]
    >>> patches = geopandas.GeoDataFrame(geometry=squares, crs="EPSG:32631")
    >>> round(reserves.measure_connectivity(patches, dispersal=2000).eca ** 2, 6)
    3.0
    """
    request = request_for(measuring.OPTIONS, frame, None, {"dispersal": dispersal, **options})
    return connectivity(request, measuring.measure_connectivity(request))


@documented(options_of("phasereserve"), reserve=f"{RESERVE_FORMS} By default, the cheapest is selected.")
def phase_reserve(
    frame: GeoDataFrame | Prepared,
    species: Species = None,
    *,
    steps: int = option("STEPS").default,
    reserve: PerUnit | Geometries | Answer | None = None,
    **options: Any,
) -> Several:
    """Divide a reserve into steps of buying, so that it is connected after each.

    Returns
    -------
    Several
        `reserves[1]`, `reserves[2]` and so on are the reserve as it stands after each step.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> phases = reserves.phase_reserve(units, "sp_*", cost="cost", steps=3)
    >>> [step.piece_count for step in phases.reserves.values()]
    [1, 1, 1]
    """
    options.setdefault(_option_for(reserve), reserve)
    return several(*_ask("phasereserve", frame, species, steps=steps, **options))


@documented(options_of("selectbyregion"))
def select_by_region(
    frame: GeoDataFrame | Prepared, species: Species = None, *, executor: Executor | Any = None, **options: Any
) -> Several:
    """Select a reserve for each value of `region_field`, or for each of the polygons in `regions`.

    Returns
    -------
    Several
        `reserves` is by the name of the region, and `table` has a row for each.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> found = reserves.select_by_region(units, "sp_*", cost="cost", region_field="region", threads=1)
    >>> sorted(found.reserves)
    ['north-east', 'north-west', 'south-east', 'south-west']
    """
    request = _request("selectbyregion", frame, species, **options)
    return by_region(request, answer_by_region(request, executor))


@documented(options_of("sweepscenarios"), vary=VARY_FORMS)
def sweep_scenarios(
    frame: GeoDataFrame | Prepared,
    species: Species = None,
    *,
    vary: Mapping[str, Sequence[Any]] | str,
    executor: Executor | Any = None,
    **options: Any,
) -> Several:
    """Select a reserve for every combination of the values in `vary`.

    Returns
    -------
    Several
        `table` has a row for each scenario, and `reserves` is by its number. In `units`, the column `rsv_freq` is the
        share of the reserves that take each unit.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> found = reserves.sweep_scenarios(units, "sp_*", cost="cost", vary={"max_pieces": [1, 2]}, threads=1)
    >>> found.table["cost"].tolist()
    [1493.0, 1266.0]
    """
    request = _request("sweepscenarios", frame, species, vary=vary, **options)
    return swept(request, answer_sweep(request, executor))


@documented(options_of("evaluatereserve"), reserve=RESERVE_FORMS)
def evaluate_reserve(
    frame: GeoDataFrame | Prepared, species: Species = None, *, reserve: PerUnit | Geometries | Answer, **options: Any
) -> Several:
    """Measure a given reserve against the targets, and find the cheapest way to complete it.

    Returns
    -------
    Several
        `reserves["existing"]` is the reserve as given, and `reserves["completed"]` the one that meets every target.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> found = reserves.evaluate_reserve(units, "sp_*", cost="cost", reserve="existing")
    >>> found.reserves["existing"].species_met, found.reserves["completed"].species_met
    (1, 12)
    """
    options[_option_for(reserve)] = reserve
    return several(*_ask("evaluatereserve", frame, species, **options))


@documented(options_of("updatereserve"), reserve=RESERVE_FORMS)
def update_reserve(
    frame: GeoDataFrame | Prepared, species: Species = None, *, reserve: PerUnit | Geometries | Answer, **options: Any
) -> Updated:
    """Bring an earlier reserve into line with new settings or locks, by adding the least.

    Returns
    -------
    Updated
        Its `units` have the column `rsv_change`, and `dropped` has the earlier units that did not stay.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> first = reserves.select_reserve(units, "sp_*", cost="cost")
    >>> lost = units.index == first.units.query("rsv_role == 'connector'").index[0]
    >>> found = reserves.update_reserve(units, "sp_*", cost="cost", reserve=first, locked_out=lost)
    >>> found.status, found.piece_count, found.added_cost > 0
    ('optimal', 1, True)
    """
    options[_option_for(reserve)] = reserve
    return updated(*_ask("updatereserve", frame, species, **options))


@documented(options_of("alternatives"))
def alternatives(
    frame: GeoDataFrame | Prepared,
    species: Species = None,
    *,
    count: int = option("COUNT").default,
    within: float = option("WITHIN").default,
    difference: float = option("DIFFERENCE").default,
    **options: Any,
) -> Several:
    """Find several reserves that differ from each other, and cost little more than the cheapest.

    Returns
    -------
    Several
        `reserves[1]` is the cheapest, `reserves[2]` the next, and so on.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> found = reserves.alternatives(units, "sp_*", cost="cost", count=2, within=25)
    >>> found.reserves[2].cost <= 1.25 * found.reserves[1].cost
    True
    """
    return several(*_ask("alternatives", frame, species, count=count, within=within, difference=difference, **options))


@documented(options_of("replacementcost"))
def replacement_cost(frame: GeoDataFrame | Prepared, species: Species = None, **options: Any) -> Several:
    """Find, for each selected unit, how much more the reserve would cost without it.

    Returns
    -------
    Several
        In `table`, the extra cost is about `rsv_extra`, and lies between `rsv_least` and `rsv_most`.
        `reserves["best"]` is the reserve itself.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> found = reserves.replacement_cost(units, "sp_*", cost="cost")
    >>> float(found.table["rsv_extra"].min())
    48.0
    """
    request, found = _ask("replacementcost", frame, species, **options)
    columns = {name: found.fields[name] for name in ("rsv_state", "rsv_least", "rsv_most", "rsv_extra")}
    return replace(several(request, found), table=pd.DataFrame({"unit": request.units.names, **columns})[found.units])


@documented(options_of("costofconnection"))
def cost_of_connection(frame: GeoDataFrame | Prepared, species: Species = None, **options: Any) -> Several:
    """Find how the cost falls as more pieces are allowed, up to `max_pieces`.

    Returns
    -------
    Several
        `reserves` is by the number of pieces allowed; 0 stands for set cover, which ignores connection.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> found = reserves.cost_of_connection(units, "sp_*", cost="cost", max_pieces=3)
    >>> {pieces: reserve.cost for pieces, reserve in found.reserves.items()}
    {1: 1493.0, 2: 1266.0, 3: 1197.0, 0: 985.0}
    """
    return several(*_ask("costofconnection", frame, species, **options))


@documented(options_of("comparemethods"))
def compare_methods(frame: GeoDataFrame | Prepared, species: Species = None, **options: Any) -> Several:
    """Solve the same problem by set cover and by the greedy, two-stage and exact methods.

    Returns
    -------
    Several
        `reserves` is by the name of the method, and `table` has a row for each.

    Examples
    --------
    >>> import connected_reserves as reserves
    >>> units = reserves.sample_data(units=100, species_count=12)
    >>> found = reserves.compare_methods(units, "sp_*", cost="cost")
    >>> found.reserves["set_cover"].cost <= found.reserves["exact"].cost <= found.reserves["greedy"].cost
    True
    """
    return several(*_ask("comparemethods", frame, species, **options))


def _option_for(reserve: Any) -> str:
    return "reserve" if isinstance(reserve, Answer) or hasattr(reserve, "geom_type") else "selected"


def _request(question: str, frame: GeoDataFrame | Prepared, species: Species, /, **given: Any) -> Request:
    given = {name: value.units if isinstance(value, Answer) else value for name, value in given.items()}
    return request_for(options_of(question), frame.units if isinstance(frame, Prepared) else frame, species, given)


def _ask(question: str, frame: GeoDataFrame | Prepared, species: Species, /, **given: Any) -> tuple[Request, Findings]:
    request = _request(question, frame, species, **given)
    found = answer(question, request)
    warn_of_changes(list(found.fields), free_names(list(found.fields), request.source.fields), request.run)
    return request, found
