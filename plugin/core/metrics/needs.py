"""Which targets depend on which units of a reserve. Each matrix is units by targets, with the share at stake."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Matrix, Values, for_entries, grouping, with_data
from ..model.problem import Problem
from ..tolerances import ROUNDING, TARGET_TOLERANCE


@dataclass
class Needs:
    essential: Matrix  # no reserve meets the target without the unit
    failing: Matrix  # this reserve would miss it, though another might not
    lacking: Matrix  # this reserve misses it, and would lack more of it

    @classmethod
    def of(cls, problem: Problem, counted: Mask, irreplaceable: Mask) -> Needs:
        """`counted` are the reserve's units that count toward the targets."""
        targets, measure = problem.targets, problem.measure
        secured, is_wanted = measure.secured(counted), targets.required > 0
        is_met, scale = targets.are_met_by(secured) & is_wanted, np.where(is_wanted, targets.required, 1)

        def beyond(amounts: Matrix, units: Mask, spare: Values, rows: Mask) -> Matrix:
            """The entries that exceed what their row can spare. `amounts` has a column for each of the `units`."""
            exceeds = amounts.data > for_entries(amounts, np.where(rows, spare, np.inf))
            shares = with_data(amounts, exceeds * amounts.data / for_entries(amounts, scale))
            return (shares @ grouping(np.flatnonzero(units), len(units))).T.tocsr()

        available = measure.useful_amounts @ problem.footprint.counted(problem.allowed).astype(float)
        spare = (available - targets.wanted) + ROUNDING * available
        essential = beyond(measure.useful_amounts[:, np.flatnonzero(irreplaceable)], irreplaceable, spare, is_met)
        losses = measure.losses(counted)
        failing = beyond(losses, counted, secured - targets.required * (1 - 2 * TARGET_TOLERANCE), is_met)
        failing = failing - failing.multiply(essential > 0)
        return cls(essential, failing.tocsr(), beyond(losses, counted, 0 * secured, is_wanted & ~is_met))
