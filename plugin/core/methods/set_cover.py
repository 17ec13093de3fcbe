"""Constraints (1) and (2) alone: the cheapest units that meet the targets, connected or not."""

from __future__ import annotations

from dataclasses import replace

from ..formulation.selection import SelectionModel
from ..mip.cover_bound import cover_bound
from ..model.network import HUGE_NODES, Network
from ..presolve.targets import reduce_targets
from ..search.search import Search
from ..solvers import MilpJob
from . import exact
from .task import Task


def solve(task: Task) -> None:
    """Solve the set cover. The problem allows any number of pieces, so its edges do not matter."""
    graph = task.problem.graph
    has_limits = len(task.problem.handlers) > len(task.problem.penalties)  # which the model below does not state
    if has_limits or task.problem.size > HUGE_NODES:
        return exact.solve(task)
    network = reduce_targets(Network.of(replace(task.problem, graph=replace(graph, edges=graph.edges[:0]))))
    if network is None:
        task.incumbent.prove(float("inf"))
        return
    incumbent = task.incumbent.within(network, is_whole_problem=True)
    search = Search(network, incumbent, task.run, task.rng)
    search.start()
    search.build(cover_bound(search).x)
    cover = SelectionModel(network, incumbent.best)
    cover.model.require(network.shares @ cover.x >= 1)  # (2) every target is met
    cover.minimise()
    cover.solve(job := MilpJob(cover.model), incumbent, task.solver, task.run)
    if job.finished and not incumbent.closed:  # the costs differ more finely than the solver can tell
        exact.prove(search, task.solver)
