"""Hands the strengthened tail-length model, (1) to (7), to the solver's own search."""

from __future__ import annotations

import numpy as np

from ..arrays import Values
from ..formulation.tree import TreeModel, needs_cuts
from ..separators.connectivity import MinCutSearch
from ..separators.cuts import Cuts
from ..separators.separator import FINE
from ..solvers import MilpJob, Rows
from .cutting_planes import CuttingPlanes

SAFE_COST_RANGE = 1e6  # beyond it, a solver's own tolerances could hide the optimum


def suits_solver(planes: CuttingPlanes) -> bool:
    """Whether the solver's own search beats ours: it does where it takes our cuts inside its tree, or needs none."""
    if planes.incumbent.closed or needs_cuts(planes.network):
        return False
    if planes.solver.backend(planes.run).takes_cuts:
        planes.relaxation.solve(iteration_limit=1)  # shows whether the licence admits the cuts
    costs = planes.model.cost[planes.model.cost > 0]
    safe = not len(costs) or costs.max() <= SAFE_COST_RANGE * costs.min()
    return safe and (planes.solver.backend(planes.run).takes_cuts or not len(planes.network.edges))


def cuts_for_solver(tree: TreeModel) -> Cuts:
    """Cuts for the solver's own search. They must hold for every integral solution of the model, not just for some."""
    return Cuts(tree, earliest_roots=tree.network.max_pieces == 1)


def finish_with_solver(planes: CuttingPlanes) -> None:
    tree, incumbent, run = planes.tree, planes.incumbent, planes.run
    planes.fix()
    model = planes.model.copy()
    model.require(planes.pool.inactive_lazy())
    model.lower, model.upper = planes.lower.copy(), planes.upper.copy()
    tree.add_tail_lengths(model, tree.max_nodes(incumbent.cutoff, planes.upper[tree.x.columns] > 0))

    separator = MinCutSearch(cuts_for_solver(tree), planes.rng)

    def separate(point: Values) -> Rows:
        return planes.audit.cuts(separator.separate(np.clip(point[: planes.model.width], 0, None), FINE, lambda: None))

    told = None

    def better() -> Values | None:
        nonlocal told
        before, told = told, incumbent.best
        return None if told is None or told is before else tree.start_values(told, model.width)

    # Should Gurobi fail or refuse the model, our own search does far better than that of the solver that takes over.
    job = MilpJob(model, start=better(), separate=separate, needs_cuts=len(tree.network.edges) > 0, better=better)
    tree.solve(job, incumbent, planes.solver, run)
