"""The same jobs on a GeoDataFrame, without QGIS.

`species` is a column, a pattern such as "sp_*", or a list of columns. `monitor` follows, stops or cancels the run.
The other options are listed at the end of this text.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from ..answers.by_region import answer_by_region
from ..answers.findings import Findings, answer
from ..core.errors import Cancelled, InputError, NoReserveError, ReserveError, SolverError, TimeLimitError
from ..core.run import Monitor
from ..formats.columns import free_names, warn_of_changes
from ..request.options import OPTIONS, option, options_of
from ..request.request import Request
from .answers import Answer, Reserve, Several, WithinBudget, by_region, one_reserve, several, within_budget
from .preparing import Prepared, WithSpecies, add_species, make_targets, make_units, split_units
from .source import Species, request_for

__all__ = ["Cancelled", "InputError", "Monitor", "NoReserveError", "ReserveError", "SolverError", "TimeLimitError"]
__all__ += ["Answer", "Reserve", "Several", "alternatives", "compare_methods", "cost_of_connection", "evaluate_reserve"]
__all__ += [
    "WithinBudget",
    "maximise_coverage",
    "phase_reserve",
    "replacement_cost",
    "select_by_region",
    "select_reserve",
]
__all__ += ["Prepared", "WithSpecies", "add_species", "make_targets", "make_units", "split_units"]

__doc__ = "\n\n".join([__doc__ or "", *(f"{option.name.lower()}: {option.help}" for option in OPTIONS[1:])])


def select_reserve(frame: GeoDataFrame, species: Species = None, **options: Any) -> Reserve:
    """The cheapest connected reserve that meets every target."""
    return one_reserve(*_ask("selectreserve", frame, species, **options))


def maximise_coverage(
    frame: GeoDataFrame, species: Species = None, *, budget: float, weight_table: Any = None, **options: Any
) -> WithinBudget:
    """The reserve that meets the most targets within the budget; or, with objective="shortfall", falls least short.

    Weights are a dict, a DataFrame or a file.
    """
    request, found = _ask("maximisecoverage", frame, species, budget=budget, weight_table=weight_table, **options)
    return within_budget(request, found)


def phase_reserve(
    frame: GeoDataFrame,
    species: Species = None,
    *,
    steps: int = option("STEPS").default,
    reserve: Any = None,
    **options: Any,
) -> Several:
    """A reserve in nested steps, each connected on its own. `reserves` has it as it stands after each.

    `reserve` is as for `evaluate_reserve`. Without it, the cheapest is selected.
    """
    options.setdefault(_option_for(reserve), reserve)
    return several(*_ask("phasereserve", frame, species, steps=steps, **options))


def select_by_region(frame: GeoDataFrame, species: Species = None, *, executor: Any = None, **options: Any) -> Several:
    """A reserve for each value of `region_field`, or each of the polygons in `regions`.

    `executor` is any of `concurrent.futures`, or a Dask client. Without one, the regions share this computer's cores.
    """
    request = _request("selectbyregion", frame, species, **options)
    return by_region(request, answer_by_region(request, executor))


def evaluate_reserve(frame: GeoDataFrame, species: Species = None, *, reserve: Any, **options: Any) -> Several:
    """How good a reserve is: a column, a value for each row, polygons, or an earlier answer.

    `reserves` has "existing" and "completed".
    """
    options[_option_for(reserve)] = reserve
    return several(*_ask("evaluatereserve", frame, species, **options))


def alternatives(
    frame: GeoDataFrame,
    species: Species = None,
    *,
    count: int = option("COUNT").default,
    within: float = option("WITHIN").default,
    difference: float = option("DIFFERENCE").default,
    **options: Any,
) -> Several:
    """Up to `count` reserves within `within` percent of the best, which differ by `difference` percent."""
    return several(*_ask("alternatives", frame, species, count=count, within=within, difference=difference, **options))


def replacement_cost(frame: GeoDataFrame, species: Species = None, **options: Any) -> Several:
    """For each selected unit, the extra cost without it: about `rsv_extra`, from `rsv_least` to `rsv_most`."""
    request, found = _ask("replacementcost", frame, species, **options)
    columns = {name: found.fields[name] for name in ("rsv_state", "rsv_least", "rsv_most", "rsv_extra")}
    return replace(several(request, found), table=pd.DataFrame({"unit": request.units.names, **columns})[found.units])


def cost_of_connection(frame: GeoDataFrame, species: Species = None, **options: Any) -> Several:
    """Cost against the pieces allowed, up to `max_pieces`. In `reserves`, 0 stands for set cover."""
    return several(*_ask("costofconnection", frame, species, **options))


def compare_methods(frame: GeoDataFrame, species: Species = None, **options: Any) -> Several:
    """Set cover, greedy, two-stage and exact, on the same problem."""
    return several(*_ask("comparemethods", frame, species, **options))


def _option_for(reserve: Any) -> str:
    return "reserve" if isinstance(reserve, Answer) or hasattr(reserve, "geom_type") else "selected"


def _request(question: str, frame: GeoDataFrame, species: Species, /, **given: Any) -> Request:
    given = {name: value.units if isinstance(value, Answer) else value for name, value in given.items()}
    return request_for(options_of(question), frame.units if isinstance(frame, Prepared) else frame, species, given)


def _ask(question: str, frame: GeoDataFrame, species: Species, /, **given: Any) -> tuple[Request, Findings]:
    request = _request(question, frame, species, **given)
    found = answer(question, request)
    warn_of_changes(list(found.fields), free_names(list(found.fields), request.source.fields), request.run)
    return request, found
