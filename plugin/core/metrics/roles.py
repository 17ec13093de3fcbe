"""Why each unit is in a reserve: its role."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Mask
from ..model.problem import Problem
from ..model.sums import sum_rows_of
from ..tolerances import TARGET_TOLERANCE

ROLES = ("locked", "irreplaceable", "primary", "connector", "existing")
LOCKED = 0
IRREPLACEABLE = 1
PRIMARY = 2
CONNECTOR = 3
EXISTING = 4


def assign_roles(problem: Problem, selected: Mask, core: Mask, counts_progress: bool = False) -> Indices:
    """The role of each selected unit.

    Primary units are a minimal set that, with the locked and irreplaceable ones, holds what the targets need.
    """
    units = selected if problem.footprint.counts_extension else core
    role = np.where(units, PRIMARY, np.where(selected, CONNECTOR, -1))
    met = problem.targets.are_met_by(problem.measure.secured(units)) & (problem.targets.required > 0)
    role[selected & problem.with_targets(problem.targets.required * met).irreplaceable()] = IRREPLACEABLE
    role[selected & problem.units.locked_in] = LOCKED
    role[selected & problem.units.existing] = EXISTING
    targets = np.minimum(problem.targets.required, problem.measure.secured(units)) * (met | counts_progress)
    amounts, targets = problem.measure.counting(units)[targets > 0].T.tocsr(), targets[targets > 0]
    if (minimums := ~(limits := sum_rows_of(problem, problem.size)).is_maximum).any():  # these count like targets
        shares = limits.matrix[minimums]
        amounts, reached = sp.hstack([amounts, shares.T]).tocsr(), np.minimum(shares @ units.astype(float), 1)
        targets = np.r_[targets, np.maximum(reached, TARGET_TOLERANCE)]
    spare = amounts.T @ units.astype(float) - targets * (1 - TARGET_TOLERANCE)
    candidates = np.flatnonzero(role == PRIMARY)
    for unit in candidates[np.argsort((amounts @ (1 / targets))[candidates], kind="stable")]:
        entries = slice(amounts.indptr[unit], amounts.indptr[unit + 1])
        if (amounts.data[entries] <= spare[amounts.indices[entries]]).all():
            spare[amounts.indices[entries]] -= amounts.data[entries]
            role[unit] = CONNECTOR
    return role
