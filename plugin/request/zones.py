"""From a request's tables of zones to a problem with zones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Mask, Matrix, Values, row_of_entries, with_data
from ..core.constraints.zones import NEVER, Zone, usual_weights, with_zones
from ..core.errors import InputError
from ..core.model.problem import Problem
from ..core.model.targets import Targets
from ..core.options import CellFormula
from ..core.words import count_units, figure, listing, tr
from ..formats import zone_tables
from ..formats.table import Table
from ..formats.target_table import read_targets
from ..formats.zone_tables import PerUnit, ZoneEntry
from .layers import LayerRequest
from .targets import TargetRule

REFUSED = ("BUFFER", "CONNECTED_SPECIES", "SEGMENTS", "SEGMENT_FIELD", "COMPACTNESS")


def refuse_what_zones_cannot_take(request: LayerRequest) -> None:
    instead = {
        "BUFFER": tr(
            "To wrap a core, add a buffer zone, and forbid the core's border with unzoned land (BORDER_TABLE)."
        ),
        "COMPACTNESS": tr("For a compact shape, give a boundary penalty (BOUNDARY_PENALTY)."),
    }
    for name in filter(request.uses, REFUSED):
        raise InputError(
            "{option} does not work with zones. Put it back to its default. {instead}",
            option=request.title(name),
            instead=instead.get(name, tr("Or plan without zones.")),
        )
    if request.spends and request["BOUNDARY_PENALTY"]:
        raise InputError(
            "{option} does not work with a budget or an objective. Set the penalty to 0, or leave those unset.",
            option=request.title("BOUNDARY_PENALTY"),
        )


def read_zones(request: LayerRequest, problem: Problem, amounts: Matrix, tables: dict[int, Table]) -> Problem:
    """`amounts` are the species' own. `tables` has the rows of the table of targets for each zone."""
    refuse_what_zones_cannot_take(request)
    entries, species = request.units.zone_entries, request.units.species
    names, counts = [entry.name for entry in entries], [dict[str, float]() for _ in entries]
    if request.given("CONTRIBUTION_TABLE"):
        table = request.table("CONTRIBUTION_TABLE", zone_tables.CONTRIBUTION_HEADINGS, species)
        counts = zone_tables.read_contributions(table, names, species, request.source.fields, request.run)
    zones = [_zone(request, problem, *each) for each in zip(entries, counts)]
    weights = _weights(request, zones)
    if not any(zone.is_reserve for zone in zones):
        request.run.note("No zone connects, so the land may form any number of pieces. All zones count as the reserve.")
        request.put("CONNECTION", "any")
        zones = [replace(zone, connects="yes") for zone in zones]
    own = [_own_targets(request, problem.targets, amounts, one, tables.get(n)) for n, one in enumerate(entries)]
    return with_zones(problem, zones, own, weights)


def _zone(request: LayerRequest, problem: Problem, entry: ZoneEntry, counts: dict[str, float]) -> Zone:
    units, run, targets = request.units, request.run, problem.targets

    def flags(value: PerUnit) -> Mask:
        return units.formula_flags(value) if isinstance(value, CellFormula) else ~units.shapes.empty & bool(value)

    allowed, locked = flags(entry.allowed), flags(entry.locked)
    if (locked & ~allowed).any():
        text = tr("Locked to the zone {zone}, and so in it, though it is not allowed there: {units}.")
        run.warn(text, zone=entry.name, units=units.named(locked & ~allowed))
    if isinstance(entry.cost, CellFormula):
        needed = (allowed | locked) & ~problem.units.locked_out & ~problem.units.existing
        cost, price = units.formula_numbers(entry.cost, needed), entry.cost.text
    else:
        cost, price = entry.cost * problem.units.cost, tr("{factor} times each unit's cost", factor=figure(entry.cost))
    run.log(
        "Zone {zone}: its cost is {cost}. It counts {share} %, may take {allowed}, and must take {locked}.",
        zone=entry.name,
        cost=price,
        share=figure(100 * entry.counts),
        allowed=count_units(int((allowed | locked).sum())),
        locked=count_units(int(locked.sum())),
    )
    shares = np.array([counts.get(name, entry.counts) for name in targets.species])
    counted = with_data(targets.amounts, targets.amounts.data * shares[row_of_entries(targets.amounts)])
    terms = [tr("costs {percent} %", percent=figure(100 * entry.cost))] if isinstance(entry.cost, float) else []
    terms.append(tr("counts by species") if counts else tr("counts {percent} %", percent=figure(100 * entry.counts)))
    terms += [tr("holds {percent} % of each target", percent=figure(100 * entry.share))] * bool(entry.share)
    return Zone(entry.name, cost, counted, allowed | units.shapes.empty, locked, entry.connects, ", ".join(terms))


def _weights(request: LayerRequest, zones: Sequence[Zone]) -> Values:
    weights, penalty = usual_weights(zones), request.title("BOUNDARY_PENALTY")
    if request.given("BORDER_TABLE"):
        table = request.table("BORDER_TABLE", zone_tables.BORDER_HEADINGS)
        given = zone_tables.read_border_weights(table, [zone.name for zone in zones], request.run)
        for pair, weight in given.items():
            weights[pair] = weights[pair[::-1]] = weight
        if not request["BOUNDARY_PENALTY"] and any(0 < weight < NEVER for weight in given.values()):
            request.run.warn(
                "The border weights multiply {option}, which is 0. Give it a value to apply them.", option=penalty
            )
    if request["BOUNDARY_PENALTY"] and not np.isfinite(weights[weights > 0]).any():
        request.run.warn("{option} changes nothing, since no border between zones has a weight.", option=penalty)
    return weights


def _own_targets(
    request: LayerRequest, overall: Targets, amounts: Matrix, entry: ZoneEntry, table: Table | None
) -> Targets:
    """A zone's share of each overall target, except where the table of targets has a row for it."""
    own, species = replace(overall, required=entry.share * overall.required), request.units.species
    if table is None:
        return own
    if overall.places is not None:
        raise InputError(
            "{option} does not work with targets for one zone in the table of targets. Give that zone a share of "
            "every target instead, in the column 'share' of the table of zones.",
            option=request.title("TARGETS_BY"),
        )
    listed = read_targets(table, request["TARGET_KIND"], species, request.source.fields, request.run)
    request.run.log("Zone {zone} has targets of its own for: {names}.", zone=entry.name, names=listing(listed))
    in_terms, required = TargetRule(request["TARGET_KIND"], 0, listed).apply(species, amounts)
    is_listed = np.array([name in listed for name in species], bool)
    rows = np.where(is_listed, len(species), 0) + np.arange(len(species))
    return Targets(
        species, sp.vstack([own.amounts, in_terms]).tocsr()[rows], np.where(is_listed, required, own.required)
    )
