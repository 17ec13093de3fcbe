"""Brings an earlier reserve into line with new settings or locks, by adding the least."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices, Mask, graph_of, mask_of, pieces_of
from ..constraints.boundary import BoundaryPenalty
from ..constraints.compactness import Compactness
from ..constraints.zone_borders import ZoneBorders
from ..errors import InputError, TimeLimitError
from ..methods import METHODS
from ..model.check import faults
from ..model.network import Network
from ..model.problem import Problem, WeighsCost
from ..model.settings import Settings
from ..paths import steps_from
from ..result import Result, gap_percent
from ..run import Run
from ..search.prune import prune
from ..words import count_units, result_figure, spoken, tr
from .evaluate import certainty_of_addition
from .free_land import gains_from_more_land, sure_free_land
from .select import refuse_if_faulty, select

ADDING_SHARE = 0.6  # of the time limit, where spare units are to be dropped afterwards


@dataclass
class Update:
    result: Result  # at the true costs; it makes no claim to be the cheapest
    earlier: Mask  # with the existing reserves
    adding: Result  # of the problem in which the earlier units are free
    dropping: Result | None = None  # of the problem of which earlier units to keep

    @property
    def added(self) -> Mask:
        return self.result.selected & ~self.earlier

    @property
    def dropped(self) -> Mask:
        return self.earlier & ~self.result.selected

    @property
    def added_cost(self) -> float:
        return float(self.result.problem.cost[self.added].sum())

    @property
    def dropped_cost(self) -> float:
        return float(self.result.problem.units.cost[self.dropped].sum())

    @property
    def added_bound(self) -> float:
        return self.added_cost if self.adding.proven else min(self.adding.bound, self.added_cost)

    @property
    def gap(self) -> float:
        """On the cost of what is added; once that is proven, on what remains after dropping."""
        return gap_percent(self.added_cost, self.added_bound) or (0.0 if self.dropping is None else self.dropping.gap)

    @property
    def status(self) -> str:
        return "optimal" if self.adding.proven and (self.dropping or self.adding).proven else "feasible"

    def summary(self, brief: bool = False) -> str:
        result, say = self.result, spoken if brief else result_figure
        said = [tr("The earlier reserve is valid as it stands.")] * (not (self.added | self.dropped).any())
        if self.added.any():
            units = count_units(int(self.added.sum()))
            said.append(tr("The update adds {units}, at a cost of {cost}.", units=units, cost=say(self.added_cost)))
            said += [tr("That includes the preference.")] * (result.problem.constraint(WeighsCost) is not None)
            said.append(certainty_of_addition(self.added_cost, self.added_bound, self.adding.proven, brief))
        elif self.dropped.any():
            said.append(tr("The update needs no further land."))
        if self.dropped.any():
            units = count_units(int(self.dropped.sum()))
            said.append(tr("It drops {units}, which saves {cost}.", units=units, cost=say(self.dropped_cost)))
        if self.dropping is not None:
            is_proven = self.dropping.proven
            said.append(tr("No more can be saved by dropping units.") if is_proven else tr("More may be spare."))
        text = tr("The reserve has {extent} and costs {cost}.", extent=result.extent(), cost=say(result.land_cost))
        return " ".join([*said, text])


def update_reserve(problem: Problem, earlier: Mask, drop_spare: bool, settings: Settings, run: Run) -> Update:
    """The valid reserve whose further units cost the least, with the earlier units that can stay."""
    _check_shape(problem, drop_spare, run)
    problem = (problem if METHODS[settings.method].connected else problem.as_set_cover()).without(Compactness)
    earlier, whole = earlier | problem.units.existing, run.stage(settings.time_limit)
    share = ADDING_SHARE if drop_spare else 1
    free = problem.without(BoundaryPenalty).without(ZoneBorders).with_cost(problem.cost * ~earlier)
    adding = _least_addition(free, earlier, settings, whole.stage(share * settings.time_limit, last=share))
    problem, growth = problem.with_targets(adding.problem.targets.required), _Growth(adding, earlier)
    if not growth.keep_what_can_stay(whole.with_overtime()):
        run.warn("Time ran out before every earlier unit was tried, so more of them may be able to stay.")
    core, dropping = growth.core, None
    if drop_spare:
        dropping = _without_spare(problem, core, earlier, settings, whole.stage(first=share))
        core = min(dropping.core, core, key=problem.cost_of)
    refuse_if_faulty(faults(problem, core))
    result = replace(adding, problem=problem, selected=problem.footprint.reserve(core), core=core)
    result = replace(result, cost=problem.cost_of(core), bound=0.0, proven=False, seconds=whole.elapsed)
    return Update(result, earlier, adding, dropping)


def _check_shape(problem: Problem, drop_spare: bool, run: Run) -> None:
    if problem.constraint(Compactness) and drop_spare:
        raise InputError(
            "A compact shape (COMPACTNESS) and dropping spare units (DROP_SPARE) cannot be used together, since the "
            "units that make a reserve compact are spare. Set the compactness to 0, or keep the spare units."
        )
    if problem.constraint(Compactness) or problem.constraint(BoundaryPenalty):
        run.note("An update adds the cheapest land that will do, so the length of its border does not count there.")


def _least_addition(free: Problem, earlier: Mask, settings: Settings, run: Run) -> Result:
    """A first reserve shows which of the earlier land is sure to stay. What is left to solve is then small."""
    first = None
    if gains_from_more_land(free):
        with suppress(TimeLimitError):
            at_once = replace(settings, method="exact", time_limit=0)
            first = select(free, at_once, run.stage(last=0), quiet=True, start=earlier)
    if first is None:
        return select(free, settings, run, start=earlier)
    if first.proven:
        return replace(first, settings=settings)
    solved = first.problem
    sure = sure_free_land(solved, first.cost, run.heartbeat)
    locked = solved.pinned().with_locks(locked_in=solved.units.locked_in | sure)
    found = select(locked, replace(settings, lower_unreachable=False), run, start=first.selected)
    best = min(found, first, key=lambda result: result.cost)
    claims = replace(best, bound=min(max(found.bound, first.bound), best.cost), proven=found.proven)
    return replace(claims, problem=solved, settings=settings, asked_targets=first.asked_targets, history=found.history)


class _Growth:
    """Gives the earlier units back to a reserve that has none to spare."""

    def __init__(self, adding: Result, earlier: Mask) -> None:
        self.problem, self.core, self.earlier = adding.problem, adding.core, earlier
        # Then a part of a linked group can stay only if all of it can.
        self.whole_groups_only = gains_from_more_land(self.problem) and len(self.problem.segments) == 1

    def keep_what_can_stay(self, run: Run) -> bool:
        """False if time ran out."""
        with run.attempt():
            self._grow(run)
            if self._drop_needless_additions(run):
                self._grow(run)
            return True
        return False

    def _grow(self, run: Run) -> None:
        """Until no further earlier unit, and no linked group of them, can be added."""
        problem, edges = self.problem, self.problem.graph.edges
        land = problem.footprint.reserve(self.core) | self.earlier
        wanted = problem.footprint.core_within(land) & problem.allowed
        while (left := wanted & ~self.core).any() and not self._add(np.flatnonzero(left)):
            before, piece = self.core, pieces_of(wanted | self.core, edges)[1]
            if self._add(np.flatnonzero(left & np.isin(piece, piece[self.core]))):
                continue
            group, steps = pieces_of(left, edges)[1], steps_from(graph_of(problem.size, edges), self.core)
            for number in np.argsort(-np.bincount(group[left]), kind="stable"):
                units = np.flatnonzero(group == number)
                self._add_in_parts(units[np.argsort(steps[units], kind="stable")], run)
            if self.core is before:
                return

    def _add_in_parts(self, units: Indices, run: Run) -> None:
        run.heartbeat()
        if not self._add(units) and len(units) > 1 and not self.whole_groups_only:
            for half in np.array_split(units, 2):
                self._add_in_parts(half, run)

    def _add(self, units: Indices) -> bool:
        larger = self.core | mask_of(units, self.problem.size)
        if is_valid := bool(len(units)) and not faults(self.problem, larger):
            self.core = larger
        return is_valid

    def _drop_needless_additions(self, run: Run) -> bool:
        """The solve cannot tell a free unit from an earlier one, so it may have added one that is of no use now."""
        problem = self.problem
        staying = problem.footprint.reserve(self.core) & self.earlier
        kept = problem.pinned().with_locks(locked_in=problem.units.locked_in | staying)
        network = Network.of(kept, within=self.core)
        smaller = network.expand(prune(network, network.project(self.core), network.weight, run.heartbeat))
        if is_smaller := smaller.sum() < self.core.sum() and not faults(kept, smaller):
            self.core = smaller
        return bool(is_smaller)


def _without_spare(problem: Problem, core: Mask, earlier: Mask, settings: Settings, run: Run) -> Result:
    """The cheapest reserve within this one that has all the added units."""
    land, units = problem.footprint.reserve(core), problem.units
    within = problem.pinned().with_locks(units.locked_in | (land & ~earlier), units.locked_out | ~land)
    return select(within, replace(settings, lower_unreachable=False), run, quiet=True, start=land)
