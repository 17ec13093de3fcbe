"""The tail-length model as Önal and Briers (2006) give it: constraints (1) to (7), and no cuts."""

from __future__ import annotations

import numpy as np

from ..arrays import grouping
from ..formulation.selection import SelectionModel
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..solvers import MilpJob
from .task import Task

PENALTY_ROOM = 0.4  # of a step of cost


def solve(task: Task) -> None:
    # The solver never sees this reserve. It sizes m, and stands in if the solver finds none.
    spare = Incumbent(task.incumbent.value, task.incumbent.precision)
    task.first_search(spare)
    network = Network.of(task.problem).with_indispensable()
    incumbent = task.incumbent.within(network, is_whole_problem=True)
    paper = SelectionModel(network, None if spare.best is None else network.project(spare.best))
    model, x, size = paper.model, paper.x, network.size

    m = paper.max_nodes(spare.cost, np.ones(size, bool))
    start, end = np.r_[network.edges, network.edges[:, ::-1]].T
    leaving, entering = grouping(start, size).T, grouping(end, size).T
    sink = np.flatnonzero(network.forced)[:1]
    y = model.binaries(len(start), upper=~np.isin(start, sink))
    w = model.variables(size, upper=m - 1)
    z = model.variables(len(start), upper=m - 1)
    model.require(network.shares @ x >= 1)  # (2) every target is met
    model.require(entering @ y <= np.bincount(end, minlength=size) * x)  # (3) arcs end at selected units
    if len(sink):
        others = np.setdiff1d(np.arange(size), sink)
        model.require((leaving @ y)[others] == x[others])  # (4) all but the sink have one arc out
    else:
        model.require(leaving @ y <= x)  # (4) a selected unit has at most one arc out
    model.require(y.sum() == x.sum() - 1)  # (5) one arc fewer than units
    model.require(z >= w[start] + 1 - m * (1 - y))  # (6) an arc in use carries its tail plus one
    model.require(w == entering @ z)  # (7) tails add up, so no cycle can close

    # The whole penalty stays below half a step of cost, so it cannot change which reserve is cheapest.
    room = PENALTY_ROOM * incumbent.precision.tolerance(spare.cost)
    surcharge = room if task.settings.tail_penalty else 0.0
    paper.minimise(z.sum() * (surcharge / max(m * (m - 1) / 2, 1)))
    with task.run.attempt():
        paper.solve(MilpJob(model, absolute_gap=surcharge / paper.scale), incumbent, task.solver, task.run, surcharge)
    if task.incumbent.best is None and task.incumbent.offer(spare.best):
        task.run.warn(
            "The model as published found no reserve in this run, so this one comes from a quick search. "
            "The exact method solves the same model much faster."
        )
