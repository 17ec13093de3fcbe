"""Says before solving when no reserve exists: which species, which units, and what to do."""

from __future__ import annotations

import numpy as np

from ..arrays import Mask, Values, sums_by
from ..constraints.connectivity import connection_of
from ..errors import InputError, NoReserveError
from ..model.check import faults
from ..model.problem import Problem, SetsSegments
from ..run import Run
from ..solvers import Solver
from ..words import figure, listing, named_units, result_figure, tr, wanted_and_held
from .islands import Islands, best_islands


def make_feasible(problem: Problem, lower: bool, solver: Solver, run: Run) -> tuple[Problem, Mask]:
    """The problem, with unreachable targets lowered if asked; and units that hold a reserve between them.

    Only where segments overlap may the solver still find that no reserve exists.
    """
    islands = usable_islands(problem)
    _check_locked_islands(problem, islands)
    if not lower:
        _check_supply(problem, islands)
    kept = best_islands(problem, islands, solver, run)
    reachable = islands.units(kept)
    if not lower and not problem.met(reachable).all():
        raise NoReserveError(_cut_off(problem, islands, kept))
    held = problem.secured(reachable)
    short = np.flatnonzero(held < problem.targets.wanted)
    if len(short):
        targets = problem.targets.required.copy()
        targets[short] = held[short]
        amounts = (map(figure, wanted_and_held(problem.targets.required[s], held[s])) for s in short)
        changes = [f"{problem.targets.names[s]} ({' → '.join(pair)})" for s, pair in zip(short, amounts)]
        if lower:
            run.warn(
                "{count:An unreachable target was|Unreachable targets were} lowered for {count:,} species: {changes}.",
                count=len(short),
                changes=listing(changes, 50),
            )
        problem = problem.with_targets(targets)
    if not (problem.targets.required > 0).any() and not faults(problem, np.zeros(problem.size, bool)):
        raise InputError(
            "There is nothing to select: no species has a target above zero in the units that may be used, "
            "and no unit is locked in. Check the species fields, the target and the locks."
        )
    return problem, reachable


def reachable_units(problem: Problem, solver: Solver, run: Run) -> Mask | None:
    """Units that hold a reserve between them, with no target lowered. None where no reserve exists."""
    try:
        return make_feasible(problem, False, solver, run)[1]
    except (NoReserveError, InputError):
        return None


def kept_units(problem: Problem) -> str:
    if not problem.units.existing.any():
        return tr("the locked-in units")
    return (
        tr("the existing and locked-in units")
        if (problem.units.locked_in > problem.units.existing).any()
        else tr("the existing units")
    )


def check_locks(problem: Problem) -> None:
    both = problem.units.locked_in & problem.units.locked_out
    if both.any():
        raise InputError(
            "Locked both in and out: {units}. Remove one of the two locks.",
            units=named_units(problem.units.names(both)),
        )
    outside = problem.units.locked_in & ~problem.usable
    if outside.any():
        raise InputError(
            "Locked in or existing, but outside the search area or in no segment: {units}. "
            "Widen the area, or unlock them.",
            units=named_units(problem.units.names(outside)),
        )


def usable_islands(problem: Problem) -> Islands:
    check_locks(problem)
    if (hemmed := problem.units.locked_in & ~problem.footprint.reserve(problem.allowed)).any():
        raise NoReserveError(
            "Locked in, but {why}: {units}. {remedy}, or unlock them.",
            why=problem.footprint.rejection.reason,
            remedy=problem.footprint.rejection.remedy,
            units=named_units(problem.units.names(hemmed)),
        )
    islands = Islands.of(problem)
    for handler, usable in islands.left_by:
        why, remedy = handler.rejection()
        if not usable.any():
            raise NoReserveError("Every group of units that may be used is {why}. {remedy}.", why=why, remedy=remedy)
        if (stranded := problem.units.locked_in & ~problem.footprint.reserve(usable)).any():
            raise NoReserveError(
                "Locked in, but on an island {why}: {units}. {remedy}, draw a link to the island, or unlock them.",
                why=why,
                units=named_units(problem.units.names(stranded)),
                remedy=remedy,
            )
    return islands


def _check_locked_islands(problem: Problem, islands: Islands) -> None:
    names = (
        list(problem.segments) if problem.constraint(SetsSegments) and connection_of(problem).kind != "islands" else []
    )
    for segment in np.flatnonzero(sums_by(islands.segment, islands.locked) > problem.max_pieces):
        apart = np.flatnonzero(islands.locked & (islands.segment == segment))
        members = islands.members.tocsc()
        groups = [members[:, island].indices for island in apart]
        raise NoReserveError(
            "No {reserve} can hold {kept}. They lie on {count} separate islands{where}, cut apart by water or by units "
            "that may not be used: {groups}. You can draw links between the islands (for Marxan: add them to the "
            "boundary file), or leave some of these units out.",
            reserve=_reserve(problem),
            kept=kept_units(problem),
            count=len(apart),
            where=tr(" in segment {name}", name=names[segment]) if names else "",
            groups=listing(
                (named_units(problem.units.names(units[problem.units.locked_in[units]])) for units in groups), 3
            ),
        )


def _reserve(problem: Problem) -> str:
    is_single = problem.max_pieces == 1 and problem.constraint(SetsSegments) is None
    return tr("single connected reserve") if is_single else tr("reserve of this many pieces")


def _shortfalls(problem: Problem, held: Values) -> str:
    def in_words(species: int) -> str:
        target, reached = wanted_and_held(problem.targets.required[species], held[species])
        return tr(
            "{species} (target {target}, only {held} within reach, short by {short})",
            species=problem.targets.names[species],
            target=figure(target),
            held=figure(reached),
            short=result_figure(target - reached),
        )

    return listing(map(in_words, np.flatnonzero(~problem.targets.are_met_by(held)).tolist()))


def _check_supply(problem: Problem, islands: Islands) -> None:
    """Blame the first cause that leaves too little: the layer, locks, area, footprint, a handler, or the measure."""
    above = tr(
        "The {count:target|targets} of {count:,} species {count:exceeds its total amount|exceed their total amounts}: "
        "{species}."
    )
    rest = tr("too much of {count:,} species: {species}. {count:It occurs|They occur} in {units}.")
    causes = [
        (np.ones(problem.size, bool), above, tr("Lower those targets")),
        (~problem.units.locked_out, tr("Locked-out units hold {rest}", rest=rest), tr("Unlock some of those units")),
        (problem.usable, tr("The search area or segments leave out {rest}", rest=rest), tr("Widen the area")),
        (
            problem.footprint.counted(problem.allowed),
            tr("Units {why} hold {rest}", why=problem.footprint.rejection.reason, rest=rest),
            tr("{remedy}, or unlock land there", remedy=problem.footprint.rejection.remedy),
        ),
    ]
    for handler, usable in islands.left_by:
        why, remedy = handler.rejection()
        text = tr("Islands {why} hold {rest}", why=why, rest=rest)
        causes.append(
            (problem.footprint.counted(usable), text, tr("{remedy}, or draw links to the islands", remedy=remedy))
        )
    for units, text, remedy in causes:
        short = ~problem.targets.are_met_by(problem.targets.held(units))
        if short.any():
            lost = (problem.targets.amounts.T @ short.astype(float) > 0) & ~units
            text += f" {remedy}."
            names = named_units(problem.units.names(lost))
            species = _shortfalls(problem, problem.targets.held(units))
            raise NoReserveError(text, count=int(short.sum()), species=species, units=names)
    if broken := problem.measure.refusal(problem.footprint.counted(islands.usable)):
        raise NoReserveError(broken)


def _cut_off(problem: Problem, islands: Islands, kept: Mask) -> str:
    reachable = islands.units(kept)
    short = ~problem.met(reachable)
    holders = (problem.supply.T @ short.astype(float) > 0) & ~reachable
    others = np.flatnonzero((islands.members.T @ holders.astype(float) > 0) & ~kept)
    members = islands.members.tocsc()
    return tr(
        "No {reserve} can hold {count:,} species: {species}. The rest of what {count:it needs|they need} is cut off "
        "by water or by units that may not be used, on {islands}. You can draw a link to the island (for Marxan: add "
        "it to the boundary file).",
        reserve=_reserve(problem),
        count=int(short.sum()),
        species=_shortfalls(problem, problem.secured(reachable)),
        islands=listing(
            (tr("an island of {units}", units=named_units(problem.units.names(members[:, i].indices))) for i in others),
            3,
        ),
    )
