"""A MIP large-neighbourhood search: the solver decides a window of the reserve, while the rest stays fixed.

The nodes are put in an order, and may join only through earlier ones. That rules out cycles without any cut.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Values, mask_of
from ..formulation.tree import AddsWindowRows, Tree, TreeModel
from ..mip.cover_bound import SetCoverRelaxation
from ..model.network import Network
from ..paths import cheapest_paths
from ..presolve.reductions import between
from ..search.search import Search
from ..solvers import MilpJob, Model, Relaxation, Solver
from ..tolerances import NEGLIGIBLE
from .annealing import Annealing
from .heuristic import Heuristic


@dataclass(frozen=True)
class WindowParameters:
    size: int = 90  # free nodes in a local window
    spots: tuple[int, int] = (1, 4)  # the range of the number of places that it is split among
    border_size: int = 1500  # free nodes in a window along the whole border
    kernel_size: int = 100  # of which the relaxation leaves so many to the solver
    border_chance: float = 0.5  # that a window lies along the whole border
    max_solver_nodes: int = 20  # of the solver's search tree
    windows: int = 4  # in a step, after the one during which the proof advances
    annealing_share: float = 1 / 8  # of a step of annealing, run while the solver works on each
    step_noise: tuple[float, float] = (0.5, 1.5)  # the range of a random factor on the distances that shape a window
    cost_noise: float = 0.002  # on the costs, as a share
    inner_step: float = 0.5  # the length of a step within the reserve, so that a window spreads there first
    min_step: float = 0.1  # the length of a step where the relaxation and the reserve disagree fully


PARAMETERS = WindowParameters()


class WindowSearch(Heuristic):
    def __init__(self, search: Search, solver: Solver, cover: SetCoverRelaxation | None) -> None:
        super().__init__(search, solver, cover)
        self.annealing = Annealing(search, solver, cover)
        self.graph = self.network.graph  # along which a window spreads

    @staticmethod
    def supports(network: Network, cover: SetCoverRelaxation | None) -> bool:
        """Where annealing does, but not under a penalty: the relaxation is then weak, which makes the solver slow."""
        return not network.penalties and Annealing.supports(network, cover)

    def step(self, guide: Values, meanwhile: Callable[[], object]) -> None:
        self.solve_window(guide, meanwhile)
        rounds = int(self.annealing.rounds_in_a_step() * PARAMETERS.annealing_share)
        for _ in range(PARAMETERS.windows):
            self.solve_window(guide, lambda: self.annealing.run(rounds))

    def solve_window(self, guide: Values, meanwhile: Callable[[], object]) -> None:
        search, network = self.search, self.network
        current, part = search.latest(), None
        along_border = self.rng.random() < PARAMETERS.border_chance
        if current is not None and not search.incumbent.closed:
            free = self._border(current, guide) if along_border else self._spots(current)
            part = between(network, current & ~free, current | free, search.run.check)
        if current is None or part is None:
            meanwhile()
            return
        chosen = part.project(current)
        tree = TreeModel(part, chosen, None, only_better=False)
        model, start = self._ordered(tree, chosen), tree.start_values(chosen, tree.model.width)
        if along_border:
            self._leave_kernel(model, tree, start)
        job = MilpJob(model, search.run.remaining, node_limit=PARAMETERS.max_solver_nodes)
        job.start = np.where(model.integer, start, np.nan)
        try:
            self.solver.solve(job, search.run, meanwhile=meanwhile)
        finally:
            for values in job.found[-1:]:
                search.adopt(part.expand(values[tree.x.columns] > 0.5))

    def _near(self, starts: Indices, count: int, weight: Values) -> Mask:
        network = self.network
        distance = cheapest_paths(self.graph, weight * self._steps(network), starts, np.zeros(len(starts))).distance
        nearest = np.argsort(np.where(network.forced, np.inf, distance), kind="stable")[:count]
        return mask_of(nearest, network.size)

    def _steps(self, network: Network) -> Values:
        return self.rng.uniform(*PARAMETERS.step_noise, network.size)

    def _rim(self, current: Mask) -> Indices:
        return np.flatnonzero(current & (self.graph @ (~current).astype(float) > 0))

    def _spots(self, current: Mask) -> Mask:
        rim = self._rim(current)
        starts = np.unique(self.rng.choice(rim, self.rng.integers(*PARAMETERS.spots))) if len(rim) else rim
        return self._near(starts, PARAMETERS.size, np.where(current, PARAMETERS.inner_step, 1))

    def _border(self, current: Mask, guide: Values) -> Mask:
        return self._near(
            self._rim(current), PARAMETERS.border_size, np.where(current, guide, 1 - guide) + PARAMETERS.min_step
        )

    def _ordered(self, whole: TreeModel, chosen: Mask) -> Model:
        model = whole.model.copy()
        model.require(whole.lazy)
        model.integer[whole.decisions :] = False
        if self.search.incumbent.precision.step:  # so that the solver moves among reserves of equal cost
            model.cost = model.cost * self.rng.uniform(1, 1 + PARAMETERS.cost_noise, model.width)
        values = whole.start_values(chosen, model.width)
        guides = whole.network.handlers_with(AddsWindowRows)
        for rows in (rows for handler in guides for rows in handler.window_rows(whole, chosen, self.rng)):
            model.require(rows)
        is_connected = any(handler.implies_connection for handler in guides)
        if is_connected:  # the main tree is then only a burden
            model.keep_rows(model.rows.matrix[:, whole.y.columns].getnnz(axis=1) == 0)
            model.upper[whole.y.columns] = 0
        for tree in (whole, *whole.inner_trees)[is_connected:]:
            order, inner = self._order(tree, values), slice(tree.inner_arcs)
            model.upper[tree.y.columns[inner][order[tree.tail[inner]] >= order[tree.head[inner]]]] = 0
            if tree is not whole:
                model.upper[tree.entry.columns] = values[tree.entry.columns]
        return model

    def _order(self, tree: Tree, values: Values) -> Indices:
        """Rank the nodes by distance from the roots: those of the reserve first, so that it remains a solution."""
        graph, steps, chosen = tree.network.graph, self._steps(tree.network), values[tree.x.columns] > 0
        roots = tree.roots[values[tree.entry.columns] > 0]
        within = cheapest_paths(graph, np.where(chosen, steps, np.inf), roots, np.zeros(len(roots))).distance
        members = np.flatnonzero(np.isfinite(within))
        return np.argsort(
            np.argsort(np.where(chosen, within, cheapest_paths(graph, steps, members, within[members]).distance))
        )

    def _leave_kernel(self, model: Model, tree: TreeModel, start: Values) -> None:
        """Fix all but the nodes that are nearest to changing sides."""
        relaxed, nodes = Relaxation(model, self.solver, self.search.run, for_proof=False).solve(), tree.x.columns
        agrees = np.abs(relaxed.values[nodes] - start[nodes]) < NEGLIGIBLE
        doubt = np.where(agrees, np.abs(relaxed.reduced_costs[nodes]), -1) + self.rng.random(len(nodes)) * NEGLIGIBLE
        settled = np.argsort(np.where(tree.network.forced, np.inf, doubt), kind="stable")[PARAMETERS.kernel_size :]
        fixed = nodes[settled[agrees[settled]]]
        model.lower[fixed] = model.upper[fixed] = start[fixed]
