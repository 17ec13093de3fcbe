"""Where no reserve exists, finds the changes of setting that give one.

A quick check finds the likely ones. Each is then put to the planner's own question, with all its other settings, and
is offered only if that gives a reserve.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from ..core.arrays import Indices, Mask, pieces_of
from ..core.constraints.compactness import Compactness
from ..core.constraints.connectivity import Connection, connection_of, with_max_pieces
from ..core.constraints.habitat_patch import connected_species
from ..core.constraints.limits import Limits, limits_of
from ..core.constraints.zones import Zoning
from ..core.errors import NoReserveError, ReserveError
from ..core.feasibility.diagnosis import make_feasible
from ..core.feasibility.islands import Islands
from ..core.geometry.crossings import bridges, is_workable, joined, near_units
from ..core.methods import METHODS
from ..core.model.check import faults
from ..core.model.problem import Constraint, Problem, Suggestion
from ..core.model.settings import Settings
from ..core.model.space import ANY
from ..core.questions.select import select
from ..core.run import Run, Silent
from ..core.solvers import Solver
from ..core.words import figure, tr
from ..core.zones.expansion import Expansion
from ..core.zones.result import ZonedResult
from .limit_advice import STEP_SECONDS, LimitAdvice, Verdict
from .options import option
from .patch_advice import Mend, distance_above, in_words, mends
from .request import Request

SECONDS_FOR_A_CHECK = 3  # that a change leaves no obvious obstacle
SECONDS_FOR_A_TRIAL = 10  # to find a reserve with that change

Question = Callable[[Problem, Settings, Run], object]  # raises a ReserveError unless it finds a reserve


class Change(NamedTuple):
    words: list[str]
    problem: Problem
    needs_exact: bool = False  # the planner's method cannot honour it


@contextmanager
def advising(
    request: Request, problem: Problem, unit_of: Indices | None = None, question: Question = select
) -> Iterator[None]:
    """Adds the advice to a NoReserveError. `unit_of` leads from the layer's rows to the units, if they differ."""
    try:
        yield
    except NoReserveError as error:
        raise NoReserveError(f"{error}\n{advice(request, problem, unit_of, question)}".strip()) from None


def advice(request: Request, problem: Problem, unit_of: Indices | None = None, question: Question = select) -> str:
    trials = _Trials(request, unit_of, question)
    problem = problem if METHODS[request.settings.method].connected else problem.as_set_cover()
    is_lowered = request["UNREACHABLE"] == "lower" or "UNREACHABLE" not in request.options or request.spends
    if limits_of(problem) and (said := _about_limits(request, problem, trials, is_lowered)):
        return said
    if trials.looks_possible(problem, is_lowered) and request.spends and _only_whole_islands_matter(problem):
        return ""  # only money is short, and the error says how much
    broken = mends(problem, request.units.shapes, request.run.heartbeat) if connected_species(problem) else {}
    found: list[list[str]] = []
    for words, start, lowered in _loosened(problem, is_lowered):
        if found and len(words) > min(map(len, found)):
            break
        if words and trials.looks_possible(start, lowered) and trials.gives_a_reserve(Change([], start), lowered):
            found.append(words)
        elif not found or not words:
            changes = [*trials.connections(start, lowered), *trials.patch_crossings(start, lowered, broken)]
            found += [[*change.words, *words] for change in changes if trials.gives_a_reserve(change, lowered)]
    offers = [tr(", and ").join(words) for words in found if len(words) == min(map(len, found))]
    lines = [in_words(broken, request.units.shapes)] if broken else []
    return "\n".join(lines + _listed(offers))


def _listed(offers: list[str]) -> list[str]:
    listed = "".join(f"\n({number}) {text[0].upper()}{text[1:]}." for number, text in enumerate(offers, 1))
    tried = tr("{count:This|Each of these} was tried, and gives a reserve.", count=len(offers))
    return [tried + listed] * bool(offers)


def _about_limits(request: Request, problem: Problem, trials: _Trials, is_lowered: bool) -> str:
    """Empty where there is no reserve without the limits either."""
    found = LimitAdvice(problem, lambda changed, seconds: trials.verdict(Change([], changed), is_lowered, seconds))
    if found.unlimited is None:
        return ""
    conflict = found.conflict()
    offers = found.offers(conflict)
    ways = [(one, list(one.relaxations())) for one in problem.constraints if not isinstance(one, (Connection, Limits))]
    if problem.max_pieces < ANY and METHODS[request.settings.method].connected:
        connection = connection_of(problem)
        ways.insert(0, (connection, [connection.more_pieces(problem.max_pieces + 1)]))
    for constraint, suggestions in ways:
        for way in suggestions:
            change = Change([], problem.with_replaced(constraint, way.replacement))
            if trials.verdict(change, is_lowered, STEP_SECONDS).reserve is not None:
                offers.append(way.words)
                break
    lines = [found.explanation(conflict), *_listed(offers)]
    if not request.spends and any(side.name == "maximum" for side in conflict):
        lines.append(
            tr("To come as close to the targets as the limits allow, choose an objective (OBJECTIVE).")
            if request.given("ZONE_TABLE")
            else tr(
                "To come as close to the targets as the limits allow, use 'Spend a budget', which then needs no "
                "budget. In the panel, change the aim on the page 'Goal'."
            )
        )
    return "\n".join(lines)


def _only_whole_islands_matter(problem: Problem) -> bool:
    return all(handler.holds_on_whole_islands for handler in _as_solved(problem).handlers)


def _as_solved(problem: Problem) -> Problem:
    return problem if problem.constraint(Zoning) is None else Expansion(problem).problem


def _loosened(problem: Problem, is_lowered: bool) -> Iterator[tuple[list[str], Problem, bool]]:
    """The problem as it is; then with one requirement relaxed, and with two. Each with whether targets are lowered."""
    ways: list[tuple[Constraint | None, Suggestion]]
    ways = [(constraint, way) for constraint in problem.constraints for way in constraint.relaxations()]
    if not is_lowered:
        ways.append((None, Suggestion(tr("choose to lower unreachable targets (UNREACHABLE)"), None)))
    for some in chain.from_iterable(combinations(ways, count) for count in range(3)):
        if len(some) == 2 and some[0][0] is some[1][0]:
            continue
        relaxed = problem
        for constraint, way in some:
            relaxed = relaxed if constraint is None else relaxed.with_replaced(constraint, way.replacement)
        yield [way.words for _, way in some], relaxed, is_lowered or any(constraint is None for constraint, _ in some)


class _UntilTheFirstReserve(Silent):
    reserve: Mask | None = None

    def improved(self, selected: Mask | None, cost: float, bound: float) -> None:
        if selected is not None and selected.any():
            self.reserve = selected

    def stopped(self) -> bool:
        return self.reserve is not None or super().stopped()


class _Trials:
    """Tries changes to a problem. A trial says nothing in the log, but can be cancelled."""

    def __init__(self, request: Request, unit_of: Indices | None, question: Question) -> None:
        self.request, self.unit_of, self.question = request, unit_of, question

    def looks_possible(self, problem: Problem, lower: bool) -> bool:
        """Whether taking whole islands passes the check. It knows nothing of the question."""
        run = Run(Silent(self.request.run), SECONDS_FOR_A_CHECK)
        try:
            with Solver(self.request.settings.solver, run) as solver:
                feasible, islands = make_feasible(_as_solved(problem), lower, solver, run)
        except ReserveError:
            return False
        unjudged = {type(one).__name__ for one in feasible.handlers if not one.holds_on_whole_islands}
        return set(faults(feasible, islands)) <= unjudged

    def gives_a_reserve(self, change: Change, lower: bool) -> bool:
        """Whether the run that the planner would make, with this change, finds a reserve."""
        return self.verdict(change, lower, SECONDS_FOR_A_TRIAL).reserve is not None

    def verdict(self, change: Change, lower: bool, seconds: float) -> Verdict:
        settings, monitor = self.request.settings, _UntilTheFirstReserve(self.request.run)
        settings = replace(
            settings,
            method="exact" if change.needs_exact else settings.method,
            lower_unreachable=lower and "UNREACHABLE" in self.request.options,
        )
        try:
            found = self.question(change.problem.without(Compactness), settings, Run(monitor, seconds))
        except ReserveError as error:
            return Verdict(is_impossible=isinstance(error, NoReserveError))
        if isinstance(zoned := getattr(found, "result", found), ZonedResult):
            return Verdict(zoned.plan)
        return Verdict(change.problem.units.locked_in if monitor.reserve is None else monitor.reserve)

    def connections(self, problem: Problem, lower: bool) -> Iterator[Change]:
        request, choice = self.request, option("CONNECTION")
        if not METHODS[request.settings.method].connected:
            return
        needs_exact = request["METHOD"] not in choice.methods
        exact = " " + tr("with the exact method") if needs_exact else ""
        connection = connection_of(problem)
        for way in connection.other_kinds():
            if self.looks_possible(changed := problem.with_replaced(connection, way.replacement), lower):
                yield Change([way.words + exact], changed, needs_exact)
        if problem.max_pieces < ANY and (count := self._pieces(problem, lower)):
            way = connection.more_pieces(count)
            yield Change([way.words + exact], problem.with_replaced(connection, way.replacement), needs_exact)
        if request.given("INPUT") and (distance := self._crossing(problem, lower)):
            yield self._with_crossing(problem, distance)

    def _pieces(self, problem: Problem, lower: bool) -> int:
        """A larger number of pieces that looks enough; else 0."""
        islands = Islands.of(problem)
        if not islands.usable.any():
            return 0
        needed = problem.with_targets(0 * problem.targets.required) if lower else problem
        holds_a_lock = (
            islands.members.T @ problem.footprint.core_near(problem.units.locked_in & ~problem.forced).astype(float) > 0
        )
        for kept in (islands.locked, islands.locked | holds_a_lock):
            maximum = islands.pieces_that_suffice(needed, kept)
            if maximum > problem.max_pieces and self.looks_possible(with_max_pieces(problem, maximum), lower):
                return maximum
        return 0 if _only_whole_islands_matter(problem) else problem.max_pieces + 1  # a corridor may be what is barred

    def _with_crossing(self, problem: Problem, distance: float) -> Change:
        """The change to a longer crossing distance.

        With every link that the distance makes, since one more can also join two islands that each had a piece.
        """
        shapes = self.request.units.shapes
        pairs = near_units(shapes, distance, ~shapes.empty, self.request.run.heartbeat)
        pairs = pairs if self.unit_of is None else self.unit_of[pairs]
        pairs = pairs[(pairs >= 0).all(axis=1)]
        edges, gaps = joined(problem.graph.edges, pairs, np.zeros(len(pairs)))
        length = f"{figure(distance)} {self.request.source.ruler.unit}"
        words = tr("set a crossing distance of {length} (CROSSING)", length=length)
        return Change([words], replace(problem, graph=replace(problem.graph, edges=edges, gaps=gaps)))

    def patch_crossings(self, problem: Problem, lower: bool, broken: dict[str, Mend]) -> Iterator[Change]:
        if not broken:
            return
        own = {name: np.r_[problem.graph.edges_for(name), mend.pairs] for name, mend in broken.items()}
        graph = replace(problem.graph, species_edges={**problem.graph.species_edges, **own})
        if self.looks_possible(changed := replace(problem, graph=graph), lower):
            yield Change([tr("give those species those distances (TARGET_TABLE)")], changed)
        distance = max(mend.distance for mend in broken.values())
        if is_workable(self.request.units.shapes, distance):
            yield self._with_crossing(problem, distance)

    def _crossing(self, problem: Problem, lower: bool) -> float:
        """A crossing distance that looks enough, by bisection over some of the links that each distance would make."""
        shapes = self.request.units.shapes
        unit_of = np.arange(problem.size) if self.unit_of is None else self.unit_of
        count, island = pieces_of(problem.allowed, problem.graph.edges)
        if count < 2:
            return 0
        pairs, gaps = bridges(shapes, np.r_[island, -1][unit_of], self.request.run.heartbeat)
        too_few, enough = 0, len(gaps) + 1
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            edges = joined(problem.graph.edges, unit_of[pairs[:middle]], gaps[:middle])[0]
            works = self.looks_possible(replace(problem, graph=replace(problem.graph, edges=edges)), lower)
            too_few, enough = (too_few, middle) if works else (middle, enough)
        if enough > len(gaps):
            return 0
        distance = distance_above(gaps[enough - 1], shapes)
        return distance if is_workable(shapes, distance) else 0
