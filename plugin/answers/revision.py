"""The ways in which a plan comes to be in the panel: solved afresh, updated, or taken as it stands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Indices, Mask
from ..core.constraints.zones import UNZONED
from ..core.errors import NoReserveError
from ..core.model.problem import Problem
from ..core.questions.staying_close import Price, price_of_staying_close
from ..core.questions.update import update_reserve
from ..core.questions.zones import update_zones
from ..core.run import Run
from ..core.words import count_units, tr
from ..report.reserve import standing_report
from ..report.update import update_report
from ..request.advice import advising
from ..request.existing import covered
from ..request.request import Request
from .draft import Draft, Rules
from .findings import answer


@dataclass
class Revision:
    draft: Draft
    summary: str
    brief: str  # with round figures
    report: Callable[..., str]  # takes the shapes and the provenance
    is_checked: bool = True  # and so is valid
    before: Indices | None = None  # the plan that an update began with
    price: Callable[[Run], Price] | None = None  # of that update; it takes a solve


def solved(question: str, request: Request, start: Mask | None) -> Revision:
    found = answer(question, request, start)
    return Revision(Draft.of(request, found.main), found.summary, found.brief, found.report)


def _draft(rules: Rules, start: Indices, plan: Indices) -> Draft:
    """Existing reserves are in every plan."""
    problem, zones = rules.problem, 0 if rules.zoning is None else rules.zoning.locks(rules.problem)
    return Draft(rules, np.where(problem.units.existing, zones, start), np.where(problem.units.existing, zones, plan))


def as_it_stands(request: Request, start: Indices, plan: Indices) -> Revision:
    """`start` is the plan before any edits by hand."""
    draft = _draft(Rules.of(request).lowered(request.run), start, plan).with_roles()
    summary = draft.summary()
    return Revision(draft, summary, summary, partial(standing_report, draft.result, summary), is_checked=False)


def updated(request: Request, start: Indices, plan: Indices) -> Revision:
    """The valid plan that adds the least, and respects the edits by hand that led from `start` to it."""
    edits = _draft(Rules.of(request), start, plan)
    update = _update_reserve if edits.rules.zoning is None else _update_zones
    try:
        found = update(request, edits)
    except NoReserveError as error:
        if not edits.has_edits:
            raise
        raise NoReserveError(
            "No valid plan can respect all of your edits, so undo some. Here the units that you took out count as "
            "locked out, and those that you put in as locked in. {reason}",
            reason=error,
        ) from None
    result = found.draft.result
    request.plan.warn_about(result.reserve, request.run)
    request.run.log(found.summary)
    price = partial(price_of_staying_close, result, edits.plan != UNZONED, edits.locked(pinned=False))
    return replace(found, before=edits.plan, price=price)


def _ask(request: Request, edits: Draft, problem: Problem, question: Callable[..., Any]) -> Any:
    if edits.has_edits:  # advice on the settings would be beside the point
        return question(problem, request.settings, request.run)
    with advising(request, problem, question=question):
        return question(problem, request.settings, request.run)


def _update_reserve(request: Request, edits: Draft) -> Revision:
    earlier, problem = edits.plan != UNZONED, edits.locked(pinned=True) if edits.has_edits else edits.rules.problem
    found = _ask(request, edits, problem, lambda own, *how: update_reserve(own, earlier, False, *how))
    draft = Draft.of(request, found.result)
    return Revision(draft, found.summary(), found.summary(brief=True), partial(update_report, found))


def _update_zones(request: Request, edits: Draft) -> Revision:
    units = edits.locked(pinned=False).units
    problem = edits.rules.problem.with_locks(edits.rules.problem.units.locked_in & ~edits.taken_out, units.locked_out)
    result = _ask(request, edits, problem, lambda own, *how: update_zones(own, edits.plan, edits.put_in, *how))
    before, after = edits.plan != UNZONED, result.plan != UNZONED
    summary = tr(
        "The update adds {added}, drops {dropped:,}, and moves {moved:,} to another zone.",
        added=count_units(int((after & ~before).sum())),
        dropped=int((before & ~after).sum()),
        moved=int((before & after & (edits.plan != result.plan)).sum()),
    )
    return Revision(Draft.of(request, result), summary, summary, partial(standing_report, result, summary))


def drawn_plan(request: Request) -> Indices:
    """The plan that the polygons of RESERVE stand for, with any zones that they name in rsv_zone."""
    plan, rules = np.where(covered(request, "RESERVE"), 0, UNZONED), Rules.of(request)
    drawn = request.source.drawn(request.options["RESERVE"])
    if rules.zoning is None or "rsv_zone" not in drawn.fields:
        return plan
    numbers, column = {name: number for number, name in enumerate(rules.zone_names)}, drawn.fields.index("rsv_zone")
    zones, covering = (
        {key: numbers.get(cells[column], 0) for key, _, cells in drawn.features()},
        request.cover("RESERVE"),
    )
    cover = np.asarray(covering.shares().argmax(axis=0)).ravel()
    return np.where(plan == UNZONED, plan, np.array([zones[key] for key in covering.names])[cover])
