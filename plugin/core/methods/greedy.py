"""The greedy heuristic of Önal and Briers (2006), with two additions that make it always end.

Where nothing is irreplaceable, it starts from the unit that serves the most species. Where no
neighbour serves any, it lays a whole bridge at once, which step (c) would otherwise undo unit by unit.
Each round then either meets more of the targets or leaves fewer blocks.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Indices, Mask, Values, pieces_of, with_data
from ..mip.cover_bound import cover_bound
from ..model.network import Network
from ..paths import cheapest_paths
from ..presolve.islands import drop_islands
from ..run import OutOfTime
from ..search.prune import prune
from ..search.search import Search
from ..tolerances import ROUNDING, SLACK
from .task import Task


def solve(task: Task) -> None:
    network = Network.of(task.problem).with_indispensable()
    viable = drop_islands(network)
    if viable is None:
        task.incumbent.prove(np.inf)
        return
    search = Search(viable, task.incumbent.within(viable, is_whole_problem=True), task.run, task.rng)
    chosen = viable.forced.copy()  # (a)
    try:
        while (added := _next_units(viable, chosen, search.cost)) is not None:  # (b), (d)
            task.run.check()
            chosen[added] = True
            chosen = prune(viable, chosen, search.cost, task.run.heartbeat)  # (c)
    except OutOfTime:
        task.run.warn("The greedy method ran out of time, so its reserve was completed by a quick search.")
        search.adopt(chosen)
        raise
    search.incumbent.offer(chosen)
    cover_bound(search)


def _next_units(network: Network, chosen: Mask, cost: Values) -> list[int] | None:
    unmet = network.shares[network.lack(chosen) > SLACK]
    count, block = pieces_of(chosen, network.edges)
    if count == 1 and not unmet.shape[0]:
        return None
    serves = (with_data(unmet, np.ones(unmet.nnz)).T @ np.ones(unmet.shape[0])) * ~chosen
    beside = network.graph @ chosen.astype(float) > 0 if count else ~chosen
    merit = np.where(beside, serves / cost, 0)  # with equal costs, simply the number of species served
    weight = np.where(chosen, 0, cost)
    if merit.max() > 0:
        tied = np.flatnonzero(merit >= merit.max() * (1 - ROUNDING))
        return [int(tied[np.argmin(_distances_to_other_blocks(network, block, weight, tied))])]
    # A bridge from the first block to the nearest other; with one block left, to the nearest unit that serves.
    paths = cheapest_paths(network.graph, weight, np.flatnonzero(block == 0), np.zeros((block == 0).sum()))
    goals = np.flatnonzero(block > 0 if count > 1 else serves > 0)
    return paths.trace(int(goals[np.argmin(paths.distance[goals])]), block == 0)


def _distances_to_other_blocks(network: Network, block: Indices, weight: Values, units: Indices) -> Values:
    distances = np.zeros(len(units))
    if len(units) > 1 and block.max() > 0:
        own = np.array([block[network.neighbours[unit]].max() for unit in units])
        for number in np.unique(own):
            others = np.flatnonzero((block >= 0) & (block != number))
            reach = cheapest_paths(network.graph, weight, others, np.zeros(len(others))).distance
            distances[own == number] = (reach - weight)[units[own == number]]
    return distances
