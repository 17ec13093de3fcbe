"""Connected Reserves: the cheapest connected reserve that meets every species' target, with a proof.

Start with `help(select_reserve)`. Nothing heavy is imported until it is used.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .plugin.python.api import (
        Answer,
        Cancelled,
        Connectivity,
        Corridors,
        InputError,
        Monitor,
        NoReserveError,
        Prepared,
        Reserve,
        ReserveError,
        Several,
        SolverError,
        TimeLimitError,
        Updated,
        WithinBudget,
        WithSpecies,
        Zoned,
    )
    from .plugin.python.signatures import (
        add_species,
        alternatives,
        compare_methods,
        cost_of_connection,
        design_corridors,
        evaluate_reserve,
        make_targets,
        make_units,
        maximise_coverage,
        measure_connectivity,
        phase_reserve,
        replacement_cost,
        sample_data,
        select_by_region,
        select_reserve,
        select_zones,
        split_units,
        sweep_scenarios,
        update_reserve,
    )

__all__ = [
    "Answer",
    "Cancelled",
    "Connectivity",
    "Corridors",
    "InputError",
    "Monitor",
    "NoReserveError",
    "Prepared",
    "Reserve",
    "ReserveError",
    "Several",
    "SolverError",
    "TimeLimitError",
    "Updated",
    "WithSpecies",
    "WithinBudget",
    "Zoned",
    "add_species",
    "alternatives",
    "compare_methods",
    "cost_of_connection",
    "design_corridors",
    "evaluate_reserve",
    "make_targets",
    "make_units",
    "maximise_coverage",
    "measure_connectivity",
    "phase_reserve",
    "replacement_cost",
    "sample_data",
    "select_by_region",
    "select_reserve",
    "select_zones",
    "split_units",
    "sweep_scenarios",
    "update_reserve",
]


def classFactory(iface: Any) -> Any:
    """The entry point for QGIS."""
    from .plugin.main import ConnectedReserves

    return ConnectedReserves(iface)


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(".plugin.python.api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
