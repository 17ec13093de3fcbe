"""Everything that `import connected_reserves` offers."""

# ruff: noqa: F401
from ..core.errors import Cancelled, InputError, NoReserveError, ReserveError, SolverError, TimeLimitError
from ..core.run import Monitor
from .answers import Answer, Connectivity, Corridors, Reserve, Several, Updated, WithinBudget, Zoned
from .preparing import Prepared, WithSpecies, add_species, make_targets, make_units, sample_data, split_units
from .questions import (
    alternatives,
    compare_methods,
    cost_of_connection,
    design_corridors,
    evaluate_reserve,
    maximise_coverage,
    measure_connectivity,
    phase_reserve,
    replacement_cost,
    select_by_region,
    select_reserve,
    select_zones,
    sweep_scenarios,
    update_reserve,
)
