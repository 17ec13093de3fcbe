"""One tree model with its cuts, and the rounds that raise its bound."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Mask, Values
from ..formulation.tree import TreeModel
from ..model.network import Network
from ..search.search import Search
from ..separators.dual_ascent import first_ascent, node_costs
from ..separators.separation import Separation
from ..separators.separator import FINE, SMALL_NETWORK, Round, is_spread_out
from ..solvers import Relaxation, Relaxed, Rows, Solver, dual_bound
from .cover_bound import SetCoverRelaxation, land_prices
from .cut_pool import CutPool, Snapshot
from .path_fixing import within_reach
from .tree_audit import TreeAudit

APPROXIMATE_PRECISION = 5e-4  # a smaller relative gap takes an exact LP solve to close
BATCHES = 2  # of steps, in an approximate LP solve


@dataclass(frozen=True)
class CuttingPlaneParameters:
    max_exact_variables: int = 10_000  # a larger model is not solved exactly between rounds of cuts
    tiny_model: int = 200  # variables, up to which every lazy row is in the LP from the start
    layers: int = 4  # of cuts, one behind the other, in a round at the root
    small_layers: int = 3  # the same on a small network, unless a penalty needs many barriers
    steps: int = 100  # of an approximate LP solve, between two looks at the pool
    first_iterations: int = 1000  # of the simplex method, which gives a small model a good start
    max_first_variables: int = 50_000  # a larger model goes without that start
    long_batches: int = 5  # of steps, in one at the root where corridors are long


PARAMETERS = CuttingPlaneParameters()


class CuttingPlanes:
    """The LP relaxation of a tree model, with its pool of cuts and its separators."""

    lower: Values  # these bounds hold for every reserve that is better than the best
    upper: Values

    def __init__(
        self,
        search: Search,
        solver: Solver,
        tree: TreeModel,
        proportional: bool,
        bounds: tuple[Values, Values] | None = None,
    ) -> None:
        self.search, self.solver, self.tree, self.proportional = search, solver, tree, proportional
        self.network, self.incumbent = tree.network, search.incumbent
        self.run, self.rng = search.run, search.rng
        self.alone = True  # no other process searches, so this one does while it waits for the solver
        self.spread_out = is_spread_out(self.network, proportional)
        self.model = self.tree.model
        self.lower, self.upper = bounds or (self.model.lower.copy(), self.model.upper.copy())
        self._first_bounds = self.lower.copy(), self.upper.copy()
        self.relaxation = Relaxation(self.model, solver, self.run)
        self.pool = CutPool(self.relaxation, self.tree.lazy)
        self.separation = Separation(tree, self.rng, proportional)
        self.share: Callable[[Round], Round] = lambda this_round: (
            this_round
        )  # gives parts of a round to others, and leaves the rest
        self.arrived: list[Rows] = []  # their cuts
        self.root: Relaxed | None = None  # the best relaxation of the whole problem
        self._start_audit()

    @classmethod
    def begin(
        cls, search: Search, solver: Solver, cover: SetCoverRelaxation | None, general: Network | None = None
    ) -> CuttingPlanes:
        """Build the model and its first relaxation.

        With proportional targets, it starts from the `cover`'s solution.

        With a `general` network the model is built on that, assumes nothing from the best reserve, and can `restart`.
        """
        network, incumbent = general or search.network, search.incumbent
        regret = cover.regret(network, incumbent.cost) if cover and not general else None
        tree = TreeModel(network, incumbent.best, regret, only_better=not general)
        planes = cls(search, solver, tree, proportional=cover is not None)
        pool, relaxation = planes.pool, planes.relaxation
        if cover is None:
            if tree.model.width <= PARAMETERS.tiny_model:  # one solve with every row often settles it
                pool.activate(np.arange(len(tree.lazy)))
            pool.recall()
            if tree.model.width <= PARAMETERS.max_first_variables:
                planes.note_root(relaxation.solve(PARAMETERS.first_iterations))
            if not planes.incumbent.closed and not network.penalties:
                planes._ascend()
        else:
            values, binding = relaxation.values, np.flatnonzero(cover.multipliers)
            values[tree.x.columns] = cover.x
            if network.coverage.may_miss:
                values[tree.missed.columns] = np.maximum(1 - network.shares @ cover.x, 0)
            pool.restore(Snapshot(values, np.r_[relaxation.duals, cover.multipliers[binding] / tree.scale], binding))
        pool.recall()
        return planes

    def _ascend(self) -> None:
        """Start from the multipliers of a dual ascent, where its bound is the better."""
        cuts, multipliers = first_ascent(self.tree, self.run.check)
        if not len(cuts):
            return
        self.pool.store(self.audit.cuts(cuts))
        if self.root is not None and multipliers.sum() < self.root.bound:
            return
        duals: Values = np.zeros(self.pool.fixed_rows)
        duals[self.tree.parent_rows] = -node_costs(self.tree)  # each node passes its cost on to its arcs
        self.pool.restore(Snapshot(self.relaxation.values, np.r_[duals, multipliers], self.pool.serials[-len(cuts) :]))
        bound, duals, reduced_costs = dual_bound(self.model, self.relaxation.duals)
        self.note_root(Relaxed(bound, self.relaxation.values, duals, reduced_costs, exact=False))

    def restart(self, search: Search, usable: Mask) -> None:
        """Turn to a narrower problem on the same nodes, keeping the cuts."""
        self.search, self.incumbent, self.root = search, search.incumbent, None
        self.run = self.relaxation.run = search.run
        self.lower, self.upper = (bounds.copy() for bounds in self._first_bounds)
        self.lower[self.tree.x.columns] = search.network.forced
        self.upper[self.tree.x.columns] *= usable | search.network.forced
        self._start_audit()
        self.pool.recall()

    def _start_audit(self) -> None:
        self.audit = TreeAudit(self.tree, self.incumbent)
        self.relaxation.on_solved = self.audit.relaxation
        for rows in (self.model.rows, self.pool.rows):
            self.audit.model(rows, self.lower, self.upper)

    @property
    def x(self) -> Values:
        return self.tree.guide(self.relaxation.values)

    def find_reserve(self) -> None:
        """Make a reserve of the present point."""
        if self.proportional:
            self.search.round_off(self.x)
        else:
            self.search.build(self.x)

    def bound_of(self, relaxed: Relaxed) -> float:
        return self.tree.cost_of(relaxed.bound)

    def rules_out(self, relaxed: Relaxed) -> bool:
        return self.bound_of(relaxed) > self.incumbent.cutoff or relaxed.bound == np.inf

    def add_cuts(self, relaxed: Relaxed, tolerance: float, layers: int = 1) -> int:
        """Cut off the present point, and say how many rows that took."""
        multipliers = self.pool.duals()[: self.network.shares.shape[0]] * self.tree.scale
        multipliers = land_prices(self.network, multipliers) if self.proportional else multipliers
        self.pool.retire()
        this_round = Round(
            relaxed.values, relaxed.reduced_costs, multipliers, FINE if relaxed.exact else tolerance, layers
        )
        # Finding no cut for an exact point ends the rounds, so that takes a whole round of our own.
        self.arrived.append(
            self.separation.cuts(this_round if relaxed.exact else self.share(this_round), self.run.check)
        )
        self.run.effort["rounds"] += 1
        return self._recall()

    def _recall(self) -> int:
        if self.arrived:
            cuts, self.arrived[:] = Rows.stack(self.arrived, self.model.width), []
            self.pool.store(self.audit.cuts(cuts))
            self.run.effort["cuts"] += len(cuts)
        return self.pool.recall()

    def settle(self, batches: int = BATCHES) -> Relaxed:
        """Solve the LP approximately, adding on the way the cuts from the pool that become violated."""
        for _ in range(batches - 1):
            relaxed = self.relaxation.solve_approximately(PARAMETERS.steps)
            if self.rules_out(relaxed):
                return relaxed
            self._recall()
        return self.relaxation.solve_approximately(PARAMETERS.steps)

    def solve_exactly(self, searches: int) -> Relaxed:
        return self.relaxation.solve(meanwhile=partial(self.search.improve, searches) if self.alone else None)

    def note_root(self, relaxed: Relaxed) -> None:
        self.incumbent.prove(self.bound_of(relaxed))
        if self.root is None or relaxed.bound > self.root.bound:
            self.root = relaxed
        self.fix()

    def fix(self) -> None:
        """Fix every variable whose reduced cost, or that of the paths through it, rules out a better reserve."""
        if self.root is not None:
            self.lower, self.upper = self.fixed_by(self.root, self.lower, self.upper)

    def fixed_by(self, relaxed: Relaxed, lower: Values, upper: Values) -> tuple[Values, Values]:
        room = self.tree.objective_of(self.incumbent.cutoff) - relaxed.bound if relaxed.bound < np.inf else np.inf
        before, free = (lower, upper), self.model.integer & (lower < upper)
        upper = np.where(free & (relaxed.reduced_costs > room), lower, upper)
        lower = np.where(free & (-relaxed.reduced_costs > room), upper, lower)
        # Under proportional targets the gap is worth more than any path. A mean of trees need hold no whole path.
        if not (self.proportional or self.tree.is_mean) and 0 <= room < np.inf:
            upper *= within_reach(self.tree, relaxed.reduced_costs, room, *before) | (lower > 0)
        upper[self.tree.y.columns] *= upper[self.tree.head] * np.r_[upper[: self.network.size], 1][self.tree.tail]
        lower = np.minimum(lower, upper)
        self.audit.fixing(before, (lower, upper))
        return lower, upper

    def cut_rounds(self, tolerance: float, patience: int, min_gain: float) -> Iterator[None]:
        """Solve approximately and add cuts, until `patience` rounds close less than `min_gain` of the gap."""
        bounds: list[float] = []
        is_small = self.network.size < SMALL_NETWORK and not self.network.penalties
        layers = PARAMETERS.small_layers if is_small else PARAMETERS.layers
        while not self.incumbent.closed:
            self.relaxation.set_bounds(self.lower, self.upper)
            gap = self.incumbent.cost - self.incumbent.bound
            if (
                gap < APPROXIMATE_PRECISION * (self.incumbent.bound - self.tree.offset)
                and self.model.width <= PARAMETERS.max_exact_variables
            ):
                relaxed = self.solve_exactly(searches=2)
            else:
                relaxed = self.settle(PARAMETERS.long_batches if self.spread_out else BATCHES)
            self.note_root(relaxed)
            bounds.append(max([self.bound_of(relaxed), *bounds[-1:]]))
            yield
            gap = min(self.incumbent.cutoff, 2 * abs(bounds[-1])) - bounds[-1]
            if self.incumbent.closed or (
                len(bounds) > patience and bounds[-1] - bounds[-1 - patience] <= min_gain * gap
            ):
                return
            if not self.add_cuts(relaxed, tolerance, layers) and relaxed.exact:
                return
