"""A reserve's new land as numbered sites: what each costs, the parks that it adjoins, and why it is needed."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Indices, Values, grouping, sums_by, without_columns
from ..core.constraints.limits import limits_of
from ..core.constraints.zones import species_of
from ..core.metrics.sites import adjoining
from ..core.result import Result
from ..core.words import in_letters, tr
from .coverage import species_listing, species_names

MAX_SITES = 1000  # that are described one by one; the smaller ones are summed
MAX_NAMED = 2  # species, in the reason for a site


class Site(NamedTuple):
    number: int
    km2: float  # in the layer's own units, where it has no CRS
    cost: float
    units: int
    parks: list[str]
    why: str


def lettered_park(number: int) -> str:
    """The name of a park that has none."""
    return tr("Park {letters}", letters=in_letters(number))


def park_names(result: Result) -> list[str]:
    """By the park's number, with an empty one for 0. A park of several names goes by that of its largest part."""
    areas, found = areas_of(result), defaultdict[int, Counter[str]](Counter)
    for unit, name in (result.problem.units.park_names or {}).items():
        found[int(result.park[unit])][name] += areas[unit]

    def name_of(number: int) -> str:
        if not (names := found.get(number)):
            return lettered_park(number)
        name = names.most_common(1)[0][0]
        return name if len(names) == 1 else tr("{name} and others", name=name)

    return ["", *map(name_of, range(1, int(result.park.max(initial=0)) + 1))]


def site_fields(result: Result) -> dict[str, Array]:
    """The second is only for a reserve that has parks."""
    parks = {"rsv_park": np.array(park_names(result), object)[result.park]} if result.existing_count else {}
    return {"rsv_site": result.site, **parks}


def areas_of(result: Result) -> Values:
    return np.ones(result.problem.size) if result.problem.units.areas is None else result.problem.units.areas


def sites_of(result: Result) -> list[Site]:
    """The largest ones, in order."""
    problem, count = result.problem, min(int(result.site.max(initial=0)), MAX_SITES)
    site, names = np.where(result.site <= count, result.site, 0), park_names(result)
    parks = defaultdict[int, list[str]](list)
    for number, park in adjoining(site, result.park, problem.graph.edges).tolist():
        parks[number].append(names[park])
    areas, costs, units, locked = (
        sums_by(site, values, count + 1).tolist()
        for values in (areas_of(result), problem.units.cost, np.ones(problem.size), problem.units.locked_in)
    )
    sites, needs = [], _needs(result, site, count)
    for number in range(1, count + 1):
        said = [tr("It joins {count:,} parks.", count=len(parks[number]))] * (len(parks[number]) > 1)
        said += [tr("It has land that is locked in.")] * bool(locked[number])
        why = " ".join(filter(None, [needs[number - 1], *said])) or _other_reason(result)
        own = list(dict.fromkeys(parks[number]))
        sites.append(Site(number, float(areas[number]), float(costs[number]), int(units[number]), own, why))
    return sites


def _needs(result: Result, site: Indices, count: int) -> list[str]:
    """For each site, the targets that would be missed without it; or else the missed ones that it helps."""
    targets = result.problem.targets
    fields = species_of(result.problem)  # in which a zone's own target has the name of its species
    names, scale = species_names(list(dict.fromkeys(fields))), np.where(targets.required > 0, targets.required, np.inf)
    amounts = (without_columns(targets.amounts, ~result.counted) @ grouping(site - 1, count)).T.tocsr()
    held, is_met, found = targets.held(result.counted), result.met, []
    for own in (amounts[number].toarray().ravel() for number in range(count)):
        needed, helped = (own > 0) & is_met & ~targets.are_met_by(held - own), (own > 0) & ~is_met
        rows = np.flatnonzero(needed if needed.any() else helped)
        ranked = rows[np.argsort(-own[rows] / scale[rows], kind="stable")].tolist()
        species = species_listing(list(dict.fromkeys(names[fields[row]] for row in ranked)), MAX_NAMED)
        text = tr("Needed for {species}.", species=species)
        found.append(text if needed.any() else tr("Helps toward {species}.", species=species) * bool(ranked))
    return found


def _other_reason(result: Result) -> str:
    if any(limit.minimum for limit in limits_of(result.problem)):
        return tr("No species' target depends on it alone; the plan also has minimums to reach.")
    return tr("No target depends on it alone.")


def middle_unit(result: Result, units: Indices) -> int:
    """The one of these units that lies nearest to their centre, to carry a label."""
    if (boxes := result.problem.units.boxes) is None:
        return int(units[0])
    centres = (boxes[units, :2] + boxes[units, 2:]) / 2
    return int(units[np.hypot(*(centres - centres.mean(axis=0)).T).argmin()])
