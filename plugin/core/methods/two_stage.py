"""Solve on merged blocks, then on the units in and around the chosen blocks (Önal and Briers 2006)."""

from __future__ import annotations

import numpy as np

from ..arrays import Mask
from ..mip.cover_bound import cover_bound
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..run import Run
from ..words import count_units, result_figure, tr
from . import exact
from .blocks import merge_in_blocks
from .task import Task

STAGES_SHARE = 0.95  # of the time; the rest is for the bound
FIRST_STAGE_SHARE = 0.4  # of the time left for an aggregation


def solve(task: Task) -> None:
    settings, run = task.settings, task.run
    network = Network.of(task.problem)
    incumbent = task.incumbent.within(network, is_whole_problem=True)
    boxes = None if task.problem.units.boxes is None else task.problem.units.boxes[network.node_of >= 0]
    network = network.as_origin()
    seen: set[bytes] = set()
    for variant in range(settings.aggregations):
        label, is_grid = merge_in_blocks(network, boxes, settings.block_size, variant)
        if label.tobytes() in seen:
            continue
        seen.add(label.tobytes())
        both = run.stage(STAGES_SHARE * run.remaining / (settings.aggregations - variant))
        coarse = Incumbent(network.value, incumbent.precision, incumbent.gap)
        _solve_stage(task, network.contract(label), coarse, both.stage(FIRST_STAGE_SHARE * both.remaining), False)
        area = (
            np.ones(network.size, bool)
            if coarse.best is None
            else _with_ring(network, coarse.best, settings.ring_width)
        )
        incumbent.offer(coarse.best)
        # A stage's bound holds only for its own area, so it counts only where that is everything.
        _solve_stage(
            task,
            network.contract(np.where(area, np.arange(network.size), -1)),
            incumbent,
            both,
            is_whole_problem=bool(area.all()),
        )
        run.log(
            "Aggregation {number}: {blocks:,} {kind}; the second stage searched {units}; best cost {cost}.",
            number=variant + 1,
            blocks=len(np.unique(label)),
            kind=tr("square blocks") if is_grid else tr("clusters"),
            units=count_units(int(area.sum())),
            cost=result_figure(incumbent.cost),
        )
        if incumbent.closed or run.remaining <= 0:
            return
    if incumbent.best is None and len(network.limits):  # the blocks were too coarse to keep to them
        return _solve_stage(task, network, incumbent, run, is_whole_problem=True)
    search = task.search_in(network, incumbent)
    if search is not None:
        cover_bound(search)


def _solve_stage(task: Task, network: Network, incumbent: Incumbent, run: Run, is_whole_problem: bool) -> None:
    search = task.search_in(network, incumbent, run, is_whole_problem)
    if search is not None:
        search.start(np.ones(search.network.size, bool))
        with run.attempt():
            exact.prove(search, task.solver)


def _with_ring(network: Network, chosen: Mask, width: int) -> Mask:
    for _ in range(min(width, network.size)):
        chosen = chosen | (network.graph @ chosen.astype(float) > 0)
    return chosen
