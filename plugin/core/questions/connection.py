"""Cost against the number of pieces allowed, from one down to set cover."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from ..arrays import sums_by
from ..constraints.anchors import Anchored
from ..constraints.boundary import BoundaryPenalty
from ..constraints.connectivity import Connection, connection_of, with_max_pieces
from ..errors import TimeLimitError
from ..feasibility.diagnosis import make_feasible, reachable_units, usable_islands
from ..model.check import faults
from ..model.problem import Problem, SetsSegments
from ..model.settings import Settings
from ..model.space import ANY
from ..result import Result
from ..run import Run
from ..solvers import Solver
from ..words import count_pieces, fill, result_figure, spoken, tr
from .compare import set_cover
from .family import BEST_SHARE, Family, Outcome, Variant, open_family
from .select import select

COLUMNS = [("max_pieces", int), ("cost", float), ("bound", float), ("units", int), ("pieces", int), ("status", str)]
COVER_SHARE = 0.1  # of the time, for the unconnected set cover
ESTIMATES_SHARE = 0.6  # of the time then left, for estimates at each number of pieces
SEARCHES_SHARE = 0.6  # of that, for their heuristics
LOOSEST_SHARE = 0.2  # likewise, for the solve with any number of pieces
FIRST_ESTIMATES = 6  # numbers of pieces, spread over the range, that are estimated first


def pieces_allowed(problem: Problem, pieces: int) -> str:
    """A limit on the pieces in words, with where they are counted."""
    if connection_of(problem).kind == "islands":
        return tr("{pieces} on each island", pieces=count_pieces(pieces))
    text = tr("{pieces} in each segment") if problem.constraint(SetsSegments) else "{pieces}"
    return fill(text, pieces=count_pieces(pieces))


@dataclass
class Curve:
    reserves: dict[int, Result]  # by the pieces allowed; a number is missing where there is no reserve
    impossible: list[int]  # numbers of pieces that are proven to allow none
    cover: Result
    problem: Problem
    last_step: int = 0  # counts where the time limit left the last ones untried

    @property
    def status(self) -> str:
        return "optimal" if all(row[-1] in ("optimal", "impossible") for row in self.rows()) else "feasible"

    def rows(self) -> list[list[object]]:
        """The table: pieces allowed (None for set cover), cost, bound, units, pieces, status."""
        steps: list[tuple[int | None, Result | None]] = [
            *(
                (pieces, self.reserves.get(pieces))
                for pieces in range(1, max([*self.reserves, *self.impossible, self.last_step]) + 1)
            ),
            (None, self.cover),
        ]
        return [
            [pieces, r.cost, r.bound, r.unit_count, r.piece_count, r.status]
            if r
            else [pieces, None, None, None, None, "impossible" if pieces in self.impossible else "unknown"]
            for pieces, r in steps
        ]

    def summary(self, brief: bool = False) -> str:
        say = spoken if brief else result_figure
        costs = [
            tr("{cost} in {pieces}", cost=say(r.cost), pieces=pieces_allowed(self.problem, k))
            for k, r in list(self.reserves.items())[:3]
        ]
        text = tr("With no connection at all (set cover), the cost is {cost}.", cost=say(self.cover.cost))
        if costs:
            text = tr("The reserve costs {costs}.", costs=", ".join(costs)) + " " + text
        others = self.problem.without(Connection).without(Anchored)
        if len(others.as_set_cover().constraints) < len(others.constraints):
            text += " " + tr("Set cover also drops the other constraints on shape, so they count in the difference.")
        if self.problem.constraint(BoundaryPenalty):
            text += " " + tr("The costs include the boundary penalty.")
        proven = self.status == "optimal"
        unsure = tr("The costs that are not proven are estimates: each is that of the cheapest reserve found.")
        if any(row[-1] == "unknown" for row in self.rows()):
            unsure += " " + tr("Some numbers of pieces have no cost yet; for those, raise the time limit.")
        return f"{text} {tr('Every cost is proven.') if proven else unsure}"


def cost_curve(problem: Problem, settings: Settings, run: Run, max_pieces: int, share: bool = True) -> Curve:
    """The cheapest reserve for each number of pieces.

    Where pieces count on each island, so do the steps. Where each must be on an existing reserve, that holds too.

    All steps must have the same targets. Unreachable ones are lowered, if asked, for the fewest pieces.
    """
    connection = connection_of(problem)
    anchored, counted = connection.handlers(problem), "islands" if connection.kind == "islands" else "pieces"
    problem = problem.without(Connection).with_constraints(replace(connection, kind=counted), *anchored)
    fewest = _min_pieces(problem, settings, run, max_pieces) if settings.lower_unreachable else ANY
    first = with_max_pieces(problem, fewest)
    with open_family(first, settings, run, share) as family:
        whole, problem = family.run, family.problem
        cover = set_cover(problem, settings, COVER_SHARE * whole.remaining, whole.stage(last=COVER_SHARE))
        cover.asked_targets = first.targets.required
        top = len(problem.split(problem.units.locked_in).segment) if anchored else cover.piece_count
        if top < max_pieces and not anchored:  # where each piece needs an anchor, there can be no more
            top = max(top, _useful_pieces(problem, cover, settings, whole))
        top = min(top, max_pieces)
        outcomes = _Steps(family, cover, top).solve()
        reserves: dict[int, Result] = {}
        for pieces in sorted(outcomes):
            incumbent = outcomes[pieces].incumbent
            if reserves:
                last = reserves[max(reserves)]
                if family.overtime.is_over and not incumbent.proven and incumbent.cost >= last.cost:
                    continue  # it has nothing to add, and there is no time to check it
                incumbent.offer(last.core)
            if incumbent.best is not None:
                reserves[pieces] = family.result(outcomes[pieces]).described()
                if cover.cost > incumbent.cutoff:
                    top = pieces
                    break
        if not reserves:
            make_feasible(with_max_pieces(problem, top), False, family.solver, whole)  # says why
            family.result(outcomes[top])
    return Curve(reserves, [pieces for pieces, outcome in outcomes.items() if outcome.impossible], cover, problem, top)


def _min_pieces(problem: Problem, settings: Settings, run: Run, max_pieces: int) -> int:
    """The minimum number of pieces that can hold the locked-in units.

    Under a buffer, there may be a choice of islands.
    """
    islands = usable_islands(problem)
    fewest = int(sums_by(islands.segment, islands.locked).max(initial=1))
    locks_alone = problem.with_targets(0 * problem.targets.required)
    with Solver(settings.solver, run, settings.seed, settings.threads) as solver:
        while (problem.units.locked_in & ~problem.forced).any() and fewest < max_pieces:
            if reachable_units(with_max_pieces(locks_alone, fewest), solver, run) is not None:
                break
            fewest += 1
    return fewest


def _useful_pieces(problem: Problem, cover: Result, settings: Settings, run: Run) -> int:
    """A number of pieces beyond which more save nothing. Set cover shows it only if it has the shape that is asked."""
    loosest, core = with_max_pieces(problem, ANY), cover.selected
    if loosest.footprint.extends or faults(loosest, core):
        own = replace(settings, time_limit=LOOSEST_SHARE * run.remaining, lower_unreachable=False)
        try:
            found = select(loosest, own, run.stage(first=COVER_SHARE, last=COVER_SHARE), quiet=True)
        except TimeLimitError:
            return ANY
        if not found.proven:
            return ANY
        core = found.core
    return int(np.bincount(loosest.split(core).segment).max())


class _Steps:
    """The solves of a cost curve.

    The fewest pieces are settled first. Unless that is proven, every step gets an estimate before any is solved.
    """

    def __init__(self, family: Family, cover: Result, top: int) -> None:
        self.family, self.run, self.problem, self.cover, self.top = family, family.run, family.problem, cover, top
        self.outcomes: dict[int, Outcome] = {}

    def solve(self) -> dict[int, Outcome]:
        run, outcomes = self.run, self.outcomes
        for first in range(1, self.top + 1):
            self._start_over(first)
            self._step(first, BEST_SHARE * run.remaining, quiet=False)
            if not outcomes[first].impossible:
                break
        useful, others = outcomes[first].useful_seconds(), list(range(first + 1, self.top + 1))
        if useful and outcomes[first].incumbent.best is not None:  # leave time to check and describe each answer
            trial = run.stage()
            self.family.result(outcomes[first]).described()
            run = self.run = self.family.run = run.stage(run.remaining - self.top * trial.elapsed)
        self._start_over(self.top)
        if useful:
            estimating = run.stage(ESTIMATES_SHARE * run.remaining)
            searching = run.stage(SEARCHES_SHARE * estimating.remaining)
            for pieces in [*others[-1:], *_spread(others[:-1], FIRST_ESTIMATES)]:
                self._step(pieces, searching.remaining, estimate=True)
            for pieces in others[::-1]:  # each joins two pieces of the one before
                self._step(pieces, 0, estimate=True)
            for pieces in takewhile(lambda _: estimating.remaining > 0, others):
                self._step(pieces, estimating.remaining, estimate=True)
        while steps := [k for k in others if k not in outcomes or not self._is_closed(k)]:
            steps = _spread(steps, int(min(run.remaining / useful, len(steps)))) if useful else steps
            # From many pieces to few: each bound then holds for the next step, and so does each cut.
            for left, pieces in reversed(list(enumerate(steps, 1))):
                self._step(pieces, run.remaining / left if useful else 2 * run.remaining / (left + 1))
            if not steps or run.remaining <= 0 or run.failures:
                break
            self._start_over(self.top)
        if not self._is_closed(first) and run.remaining > useful:
            self._start_over(first)
            self._step(first, run.remaining)
        return outcomes

    def _is_closed(self, pieces: int) -> bool:
        return self.outcomes[pieces].incumbent.closed

    def _start_over(self, pieces: int) -> None:
        """Build a new model, which serves this many pieces or fewer. One piece has a much tighter model of its own."""
        self.family.rebuild(with_max_pieces(self.problem, pieces))

    def _step(self, pieces: int, seconds: float, estimate: bool = False, quiet: bool = True) -> None:
        """Solve for this many pieces. Reserves for fewer pieces are valid here, and so are bounds for more."""
        if self.family.has_reserve and self.family.overtime.is_over:
            return
        outcomes, known = self.outcomes, {count: outcome.incumbent for count, outcome in self.outcomes.items()}
        minimum = max([self.cover.bound, *(known[count].bound for count in known if count >= pieces)])
        reserves = {count: best for count in sorted(known) if (best := known[count].best) is not None}
        above = [*(reserves[count] for count in reserves if count > pieces), self.cover.selected]
        starts = [above[0], *[reserves[count] for count in reserves if count <= pieces][-1:]]
        variant = Variant(max_pieces=pieces, min_cost=minimum, starts=starts, estimate=estimate)
        outcomes[pieces] = self.family.solve(variant, self.run.stage(seconds, *[self.run.spent] * 2), quiet)
        found = outcomes[pieces].incumbent
        for count, other in known.items():
            if count < pieces:
                other.prove(found.bound)
            elif found.cost < other.cost:
                other.offer(found.best)
        if found.best is not None and not estimate:
            allowed = pieces_allowed(self.problem, pieces)
            self.run.log("At most {pieces}: cost {cost}.", pieces=allowed, cost=result_figure(found.cost))


def _spread(steps: list[int], count: int) -> list[int]:
    """Pick at most `count` of the steps, closer together at the start, where the cost falls fastest."""
    if count >= len(steps):
        return steps
    return [steps[place - 1] for place in np.unique(np.geomspace(1, len(steps), count + 1)[:-1].round().astype(int))]
