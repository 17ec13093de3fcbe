"""What there is to say of one unit, in a plan or not: its cost, what it holds, and why."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import Indices, Values
from ..core.constraints.zones import UNZONED
from ..core.words import spoken, tr
from ..report.coverage import species_listing, species_names
from .draft import Draft

MAX_HELD = 4  # species that are named, of those that a unit holds
MAX_MISSED = 3  # and of the missed targets that it would help


class UnitFacts(NamedTuple):
    title: str
    size: str  # its cost and area
    why: str
    holds: str


def facts_of(draft: Draft, unit: int, with_reason: bool = True) -> UnitFacts:
    """The reason for a selected unit takes longer to find than all the rest."""
    problem, zone = draft.rules.problem, int(draft.plan[unit])
    name = tr("Unit {name}", name=problem.units.names([unit])[0])
    amounts = problem.targets.amounts[:, unit].toarray().ravel()
    if zone == UNZONED:
        title, why = tr("{unit}: not in the plan", unit=name), _why_not(draft, unit, amounts)
    else:
        where = draft.rules.zone_names[zone]
        title = (
            tr("{unit}: in the zone {zone}", unit=name, zone=where) if where else tr("{unit}: in the plan", unit=name)
        )
        why = str(draft.reasons[unit]) if with_reason else ""
    if draft.put_in[unit] and problem.units.locked_out[unit]:
        why = tr("It is locked out, but your edit overrides that.")
    return UnitFacts(title, _size(draft, unit), why, _holds(draft, amounts))


def _size(draft: Draft, unit: int) -> str:
    problem = draft.rules.problem if draft.plan[unit] == UNZONED else draft.result.problem
    units, outline = problem.units, problem.graph.outline
    said = [] if units.existing[unit] else [tr("Cost: {cost}.", cost=spoken(float(units.cost[unit])))]
    if units.areas is not None and outline is not None and outline.unit == "m":
        said.append(tr("Area: {area} km².", area=spoken(float(units.areas[unit]))))
    return " ".join(said)


def _by_share(draft: Draft, amounts: Values) -> list[tuple[str, float]]:
    """The species with these amounts, each with its percent of the target; the largest first."""
    targets, names = draft.rules.asked_targets, draft.rules.problem.targets.names
    shares, plain = 100 * amounts / np.where(targets > 0, targets, np.inf), species_names(names)
    rows = np.flatnonzero(amounts)
    return [(plain[names[row]], float(shares[row])) for row in rows[np.argsort(-shares[rows], kind="stable")].tolist()]


def _holds(draft: Draft, amounts: Values) -> str:
    if not (held := _by_share(draft, amounts)):
        return tr("It holds none of the species.") if len(amounts) else ""
    each = (f"{name} ({spoken(float(f'{share:.2g}'))} %)" if share else name for name, share in held)
    return tr("It holds, as a share of each target: {species}.", species=species_listing(list(each), MAX_HELD))


def _why_not(draft: Draft, unit: int, amounts: Values) -> str:
    problem, result = draft.rules.problem, draft.result
    if draft.taken_out[unit]:
        said = [tr("You took it out.")]
    elif problem.units.locked_out[unit]:
        return tr("It is locked out.")
    elif not problem.usable[unit]:
        return tr("It is outside the search area or the segments.")
    else:
        edges = problem.graph.edges
        touches = result.reserve[edges[(edges == unit).any(axis=1)]].any()
        said = [tr("It borders on the reserve.") if touches else tr("It does not touch the reserve.")]
    if helped := [name for name, _ in _by_share(draft, amounts * ~result.met)]:
        text = tr(
            "It would help toward the missed {count:target|targets} for {species}.",
            count=len(helped),
            species=species_listing(helped, MAX_MISSED),
        )
        return " ".join([*said, text])
    return " ".join([*said, *[tr("The targets for what it holds are met without it.")] * bool(amounts.any())])


def changes_since(before: Indices, draft: Draft, maximum: int) -> tuple[list[tuple[int, str, str]], int]:
    """The first few units that an update changed, each with what happened to it and why; and how many there are."""
    units, changed = draft.rules.problem.units, np.flatnonzero(before != draft.plan)
    is_ordered = (units.locked_in | units.locked_out)[changed]
    rows = []
    for unit in changed[np.lexsort((draft.plan[changed] != UNZONED, ~is_ordered))][:maximum].tolist():
        name, zone = units.names([unit])[0], int(draft.plan[unit])
        if zone == UNZONED:
            why = tr("It is locked out.") if units.locked_out[unit] else tr("It was cut off, or broke a rule.")
            rows.append((unit, tr("Dropped {name}", name=name), why))
        elif before[unit] == UNZONED:
            rows.append((unit, tr("Added {name}", name=name), str(draft.reasons[unit])))
        else:
            title = tr("Moved {name} to {zone}", name=name, zone=draft.rules.zone_names[zone])
            rows.append((unit, title, str(draft.reasons[unit])))
    return rows, len(changed)
