"""Solves many neighbouring problems on one model, so that each starts with the cuts of those before it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Mask, mask_of, with_data
from ..constraints.connectivity import with_max_pieces
from ..constraints.linear import Cap
from ..feasibility.diagnosis import make_feasible, reachable_units
from ..heuristics.detours import detour
from ..heuristics.multilevel import improver_for
from ..methods import exact
from ..mip.cover_bound import SetCoverRelaxation
from ..mip.cutting_planes import CuttingPlanes
from ..model.check import faults
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..model.problem import Problem
from ..model.settings import Settings
from ..model.space import ANY
from ..presolve.reductions import presolve
from ..result import Result
from ..run import Run
from ..search.search import Search
from ..solvers import Rows, Solver
from ..words import result_figure
from .progress import Progress
from .select import conclude, new_incumbent

STARTS_TO_MEND = 2  # reserves of related problems that are repaired into starts for this one
BEST_SHARE = 0.4  # of the time limit, for the best reserve itself, unless it is proven sooner
USEFUL_SHARE = 0.2  # of the time that the best reserve took without a proof: a shorter solve would tell nothing


@dataclass
class Variant:
    """How one problem differs from the family's. A limit, or a lower number of pieces, stays for all later ones."""

    without: int | None = None  # a unit that may not be used
    max_pieces: int | None = None
    min_cost: float = 0.0  # known from another solve
    max_cost: float = np.inf  # dearer reserves are of no interest
    starts: Sequence[Mask] = field(default_factory=list)  # reserves to begin from, valid here or not
    estimate: bool = False  # only the first start is mended, with a short search if time allows


@dataclass
class Outcome:
    incumbent: Incumbent
    problem: Problem
    progress: Progress

    @property
    def impossible(self) -> bool:
        return self.incumbent.status == "impossible"

    def useful_seconds(self) -> float:
        """The minimum time worth giving to a solve of a similar problem. Ask when this one has just ended."""
        return 0.0 if self.incumbent.closed else USEFUL_SHARE * self.progress.run.elapsed


@contextmanager
def open_family(problem: Problem, settings: Settings, run: Run, share: bool = True) -> Iterator[Family]:
    """Open a family with its solver. With `share` off, every solve starts afresh: the benchmark's baseline."""
    run = run.stage(settings.time_limit)
    with Solver(settings.solver, run, settings.seed, settings.threads) as solver:
        solver.backend(run)
        yield Family(problem, settings, run, solver, share)


class Family:
    def __init__(self, asked: Problem, settings: Settings, run: Run, solver: Solver, share: bool) -> None:
        self.asked, self.settings, self.run, self.solver, self.share = asked, settings, run, solver, share
        self.problem = make_feasible(asked, settings.lower_unreachable, solver, run)[0]
        self.overtime, self.rng = run.with_overtime(), np.random.default_rng(abs(settings.seed))
        self.limits: tuple[Cap, ...] = ()
        self.has_reserve = False
        self.rebuild(self.problem)

    def rebuild(self, problem: Problem) -> None:
        """Start over on a problem that the present model cannot express."""
        self.problem = problem
        vars(self).pop("network", None)
        self._planes: CuttingPlanes | None = None
        self._cover: SetCoverRelaxation | None = None
        self._detours: Search | None = None
        self._limits_in_model = 0

    @cached_property
    def network(self) -> Network | None:
        return presolve(Network.of(self.problem), self.run.heartbeat)

    def limit(self, units: Mask, maximum: int) -> None:
        """From now on, a reserve may hold at most this many of the units."""
        self.limits += (Cap(units.astype(float), maximum),)

    def solve_best(self, start: Mask | None, run: Run) -> Outcome:
        """Solve the problem itself. A valid `start`, the land of a reserve, gives way only to a cheaper one."""
        return self.solve(Variant(starts=[] if start is None else [self._core_of(start)]), run, quiet=False)

    def say_what_became_of(self, start: Mask | None, best: Result) -> None:
        if start is None:
            return
        if ((start | self.problem.units.existing) == best.selected).all():
            self.run.log("The reserve to start from is taken as the best: none was found that is cheaper.")
        elif faults(self.problem, core := self._core_of(start)):
            self.run.note("The reserve to start from does not meet these settings, so another was selected.")
        else:
            self.run.note(
                "The reserve to start from costs {given}. Another, which costs {cost}, takes its place.",
                given=result_figure(self.problem.cost_of(core)),
                cost=result_figure(best.cost),
            )

    def _core_of(self, land: Mask) -> Mask:
        return self.problem.footprint.core_within(land | self.problem.units.existing)

    def solve(self, variant: Variant, run: Run, quiet: bool = True) -> Outcome:
        problem = self.problem if variant.max_pieces is None else with_max_pieces(self.problem, variant.max_pieces)
        problem = problem.with_constraints(*self.limits)
        if variant.without is not None:
            problem = problem.pinned().with_locks(
                locked_out=problem.units.locked_out | mask_of(variant.without, problem.size)
            )
        if not self.share:
            self.rebuild(self.problem)
        run = run.with_overtime(self.overtime) if self.has_reserve else run
        outcome = Outcome(new_incumbent(problem, self.settings), problem, Progress(run, problem, quiet))
        incumbent = outcome.incumbent
        incumbent.admit_up_to(variant.max_cost)
        incumbent.on_change = outcome.progress.changed
        for start in variant.starts if self.share else ():
            incumbent.offer(start)
        incumbent.prove(variant.min_cost if self.share else 0)
        if not incumbent.closed and (self.run.remaining > 0 or not self.has_reserve):
            with run.attempt():
                self._solve(variant, problem, incumbent, run)
        self.has_reserve |= incumbent.best is not None
        outcome.progress.flush()
        return outcome

    def detour(self, core: Mask, unit: int, tries: int, run: Run) -> Mask | None:
        """A reserve near this one that does without the unit, by a search alone."""
        base, problem = self.network, self.problem
        if base is None:
            return None
        self._detours = self._detours or Search(base, Incumbent(base.value), run, self.rng)
        self._detours.run = run = run.with_overtime(self.overtime)
        nodes = base.node_of[problem.footprint.core_near(mask_of(unit, problem.size))]
        lost, found = base.with_partners(mask_of(nodes[nodes >= 0], base.size)), None
        if not (lost & base.forced).any():
            with run.attempt():
                found = detour(self._detours, base.project(core), lost, tries)
        return None if found is None else base.expand(found)

    def result(self, outcome: Outcome) -> Result:
        return conclude(self.asked, outcome.problem, self.settings, outcome.incumbent, self.solver, outcome.progress)

    def _solve(self, variant: Variant, problem: Problem, incumbent: Incumbent, run: Run) -> None:
        base, islands = self.network, reachable_units(problem, self.solver, run)
        if base is None or islands is None:
            incumbent.prove(np.inf)
            return
        nodes = base.node_of[~problem.allowed]
        usable = ~base.with_partners(mask_of(nodes[nodes >= 0], base.size))
        if (base.forced & ~usable).any():
            incumbent.prove(np.inf)
            return
        to_nodes = base.renumbering(base.node_of, base.size)
        limits = [handler.remap(to_nodes) for limit in self.limits for handler in limit.handlers(problem)]
        network = _varied(base, usable, variant.max_pieces, limits)
        inner = incumbent.within(network, is_whole_problem=True)
        search = Search(network, inner, run, self.rng)
        if variant.estimate and incumbent.best is not None:
            inner.offer(base.project(incumbent.best))
            search.adopt(base.project(variant.starts[0]) & usable)
        elif self.share:
            for start in [*variant.starts[:STARTS_TO_MEND], *([] if incumbent.best is None else [incumbent.best])]:
                search.adopt(base.project(start) & usable)
        if inner.best is None:
            search.start(base.project(islands) & usable)
        if variant.estimate:
            run.check()
            improver = improver_for(search, self.solver, self._cover)
            try:
                return improver.estimate()
            finally:
                self._cover = improver.cover

        def planes(search: Search, cover: SetCoverRelaxation | None) -> CuttingPlanes:
            if self._planes is None:
                self._planes = CuttingPlanes.begin(search, self.solver, cover, general=base)
            model = self._planes
            rows = [rows for limit in limits[self._limits_in_model :] for rows in limit.lazy_rows(model.tree)]
            if network.max_pieces < base.max_pieces:
                rows.append(model.tree.piece_limit(network.max_pieces))
            model.pool.store(Rows.stack(rows, model.model.width), permanent=True)
            self._limits_in_model = len(limits)
            model.restart(search, usable)
            return model

        exact.prove(search, self.solver, planes)


def _varied(network: Network, usable: Mask, max_pieces: int | None, limits: list[Cap]) -> Network:
    """A variant's network. Nodes keep their numbers, so that one model fits all: a lost one has no edges or amounts."""
    handlers = network.handlers
    if not usable.all():
        to = network.renumbering(np.where(usable, np.arange(network.size), -1), network.size)
        handlers = (*(handler.remap(to) for handler in handlers), Cap(1.0 * ~usable, 0))
    return replace(
        network,
        amounts=with_data(network.amounts, network.amounts.data * usable[network.amounts.indices]),
        edges=network.edges[usable[network.edges].all(axis=1)],
        max_pieces=min(max_pieces or ANY, network.max_pieces),
        handlers=(*handlers, *limits),
    ).with_indispensable()
