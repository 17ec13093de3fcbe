"""From a request's units and layers to a Problem."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Mask, pieces_of, row_sums, without_columns
from ..core.constraints.regional_targets import RegionalTargets
from ..core.constraints.zones import UNZONED
from ..core.errors import InputError
from ..core.geometry.adjacency import Adjacency, AdjacencyRule, find_adjacency
from ..core.geometry.shapes import EARTH_RADIUS
from ..core.model.graph import Graph, Outline
from ..core.model.problem import Problem
from ..core.model.targets import Targets
from ..core.model.terrain import Terrain
from ..core.model.units import Units
from ..core.run import Run
from ..core.words import count_units, listing, named_units, rounded, tr
from ..formats.target_table import TARGET_HEADINGS, read_targets
from ..formats.zone_tables import split_by_zone
from .connected_species import read_connected
from .existing import read_existing
from .inputs import RequestInputs, constrained
from .layers import LayerRequest
from .memory import check_memory
from .options import option as declared
from .targets import TargetRule
from .zone_options import FURTHER_TABLES
from .zones import read_zones

MEASURED = (
    "MIN_PIECE_AREA",
    "CROSSING",
    "BUFFER",
    "BOUNDARY_PENALTY",
    "MIN_SHARED_LENGTH",
    "EXISTING_AREAS",
    "MAX_DETOUR",
)
NEED_NO_SPECIES = ("LOCKED_IN", "EXISTING", "EXISTING_AREAS", "AREA_AT_LEAST", "LIMIT_TABLE", "ZONE_TABLE")
MAX_STRETCH = 1.05  # of lengths by a Mercator projection, before the log warns of it


@dataclass
class Plan:
    """A problem, with the geometry behind it."""

    problem: Problem
    adjacency: Adjacency
    descriptions: list[str]  # a sentence for each constraint
    has_usual_targets: bool  # whether the table of targets leaves any species to TARGET

    def warn_about(self, selected: Mask, run: Run) -> None:
        bridges = self.adjacency.joined_only_by_parts(selected)
        if len(bridges):
            run.warn(
                "Some land is connected only through the separate parts of multipart units: {units}. If wildlife "
                "cannot cross between those parts, run 'Split multipart units', and solve on that layer. It shares "
                "out each unit's cost and amounts.",
                units=named_units(self.problem.units.names(bridges)),
            )


def read_plan(request: LayerRequest) -> Plan:
    run = request.run
    request.need_species(*NEED_NO_SPECIES)
    units, shapes = request.units, request.units.shapes
    if "rsv_role" in request.source.fields:
        run.warn(
            "These units look like an earlier result, since they have the field rsv_role. Targets are then taken "
            "from that reserve alone. To plan afresh, choose the layer of all the planning units."
        )
    if not units.species and request.uses("TARGET") and request["TARGET"]:
        run.warn(
            "No species were given, so the target was not applied. Choose the species fields; or, to protect a share "
            "of the land, set {option}.",
            option=declared("AREA_AT_LEAST").title,
        )
    check_memory(shapes, units.amounts.nnz, max(len(units.zone_entries), 1), run)
    kind, overrides, table, by_zone = request["TARGET_KIND"], {}, None, {}
    if request.given("TARGET_TABLE"):
        table = request.table("TARGET_TABLE", TARGET_HEADINGS, units.species)
    if table is not None and units.zone_entries:
        by_zone = split_by_zone(table, [entry.name for entry in units.zone_entries])
        table = by_zone.pop(UNZONED, None)
    if table is not None:
        overrides = read_targets(table, kind, units.species, request.source.fields, run)
    present = without_columns(units.amounts, shapes.empty)
    rule = TargetRule(kind, request["TARGET"], overrides)
    amounts, targets = rule.apply(units.species, present)
    if absent := [units.species[s] for s in np.flatnonzero(row_sums(amounts) == 0)]:
        run.note(
            "{count:,} species {count:occurs|occur} in no unit and {count:was|were} skipped: {species}.",
            count=len(absent),
            species=listing(absent),
        )
    existing, park_names = read_existing(request)
    locked_in, locked_out = units.flags("LOCKED_IN"), units.flags("LOCKED_OUT")
    cost = units.cost(existing | units.without_cost(locked_out))
    if (existing & locked_out).any():
        run.warn("Locked out, but existing, and so kept: {units}.", units=units.named(existing & locked_out))
    adjacency = read_adjacency(request)
    connected, species_edges = read_connected(request, table, amounts, adjacency)
    outline = Outline(adjacency.perimeters, adjacency.borders, adjacency.border_lengths, shapes.ruler.unit)
    problem = Problem(
        Units(
            cost,
            locked_in,
            locked_out | shapes.empty,
            existing,
            units.names,
            units.labels,
            shapes.unit_areas,
            shapes.unit_boxes,
            park_names={**units.titles(existing), **park_names},
        ),
        Graph(
            adjacency.edges, adjacency.gaps, outline, species_edges, _terrain(request, existing | locked_in, locked_out)
        ),
        Targets(units.species, amounts, targets),
    )
    if (regional := RegionalTargets.read(RequestInputs(request))) is not None:
        problem, connected = _by_region(problem, regional, rule, connected)
    if units.zone_entries:
        problem = read_zones(request, problem, present, by_zone)
    elif unused := [one.title for one in FURTHER_TABLES if request.given(one.name)]:
        run.warn("With no table of zones, these were not used: {options}.", options=listing(unused))
    inputs = RequestInputs(request, {"CONNECTED_SPECIES": connected}, cost=problem.cost)
    problem = constrained(problem, inputs)
    _warn_of_stretch(request)
    descriptions = [constraint.describe(inputs) for constraint in problem.constraints]
    return Plan(problem, adjacency, descriptions, bool(set(units.species) - {*overrides, *absent}))


def _terrain(request: LayerRequest, kept: Mask, locked_out: Mask) -> Terrain | None:
    """None where no reserves lie apart, so that there are no routes to measure."""
    units, shapes = request.units, request.units.shapes
    resistance = np.ones(shapes.unit_count)
    if request.given("RESISTANCE"):
        needed = ~shapes.empty & (kept | ~locked_out)
        resistance[needed] = units.numbers("RESISTANCE", needed=needed)[needed]
        if not resistance.all():
            raise InputError(
                "{option} is 0 for {units}. Give a value above 0, such as 1 for the easiest land.",
                option=units.label("RESISTANCE"),
                units=units.named(resistance == 0),
            )
    return Terrain(shapes.centroids, resistance, shapes.ruler) if kept.sum() > 1 or units.zone_entries else None


def _by_region(
    problem: Problem, regional: RegionalTargets, rule: TargetRule, connected: list[str]
) -> tuple[Problem, list[str]]:
    """The problem with a target for each species in each region; and the names of the connected ones."""
    amounts, species, region = regional.split(problem.targets.amounts)
    regions, edges = list(regional.regions), problem.graph.species_edges
    places = [(problem.targets.names[s], regions[r]) for s, r in zip(species.tolist(), region.tolist())]
    names = [f"{name} ({where})" for name, where in places]
    targets = Targets(names, *rule.apply([name for name, _ in places], amounts), places=places)
    graph = replace(
        problem.graph, species_edges={new: edges[old] for new, (old, _) in zip(names, places) if old in edges}
    )
    chosen = set(connected)
    return replace(problem, targets=targets, graph=graph), [
        new for new, (old, _) in zip(names, places) if old in chosen
    ]


def _warn_of_stretch(request: LayerRequest) -> None:
    shapes = request.units.shapes
    if not shapes.ruler.mercator or not any(declared(name).changes_the_problem(request[name]) for name in MEASURED):
        return
    radius = shapes.ruler.cylinder / (2 * np.pi)
    if (stretch := np.cosh(np.median(shapes.xy[:, 1]) / radius) * radius / EARTH_RADIUS) > MAX_STRETCH:
        request.run.warn(
            "The units are on a Mercator map, which makes lengths here {length} times too long, and areas {area} times "
            "too large. For true metres and km², reproject them.",
            length=rounded(stretch, 2),
            area=rounded(stretch**2, 2),
        )


def read_adjacency(request: LayerRequest) -> Adjacency:
    """Find the neighbours, and report on overlaps and islands."""
    names, shapes, run = request.units.labels, request.units.shapes, request.run
    rule = AdjacencyRule(request["ADJACENCY"] == "queen", links=request.links, **request.values_for(AdjacencyRule))
    adjacency = find_adjacency(shapes, rule, run.heartbeat)
    if len(adjacency.overlapping):
        run.warn(
            "Some units overlap or are duplicates, in {count:,} {count:pair|pairs}: {pairs}. They count as "
            "neighbours, and amounts in the overlaps may count twice.",
            count=len(adjacency.overlapping),
            pairs=listing((f"{names[a]} & {names[b]}" for a, b in adjacency.overlapping), 4),
        )
    count, island = pieces_of(~shapes.empty, adjacency.edges)
    text = tr(
        "{units}, with {edges:,} {edges:pair|pairs} of neighbours.",
        units=count_units(int((~shapes.empty).sum())),
        edges=len(adjacency.edges),
    )
    if count > 1:
        largest = count_units(int(np.bincount(island[island >= 0]).max()))
        text += " " + tr("They form {count:,} separate islands; the largest has {units}.", count=count, units=largest)
    run.log(text)
    return adjacency
