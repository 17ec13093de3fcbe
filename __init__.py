"""Connected Reserves: the cheapest connected reserve, with a proof. Nothing heavy is imported until it is used."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .plugin.python.api import *  # noqa: F403


def classFactory(iface: Any) -> Any:
    from .plugin.main import ConnectedReserves

    return ConnectedReserves(iface)


def __getattr__(name: str) -> Any:
    if name in _API:
        return getattr(import_module(".plugin.python.api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_API})


_API = (
    *("select_reserve", "maximise_coverage", "evaluate_reserve", "alternatives", "replacement_cost"),
    *("cost_of_connection", "compare_methods", "phase_reserve", "select_by_region", "WithinBudget"),
    *("make_units", "add_species", "make_targets", "split_units", "Prepared", "WithSpecies"),
    *("Answer", "Reserve", "Several", "Monitor"),
    *("ReserveError", "InputError", "NoReserveError", "TimeLimitError", "SolverError", "Cancelled"),
)
