"""From a request's units and layers to a Problem."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely.wkb

from ..core.arrays import Array, pieces_of, row_sums, with_data
from ..core.errors import InputError
from ..core.geometry.adjacency import Adjacency, AdjacencyRule, Link, find_adjacency
from ..core.geometry.polygon_shares import segments_by_value, segments_of
from ..core.geometry.shapes import EARTH_RADIUS
from ..core.model.problem import Outline, Problem
from ..core.run import Run
from ..core.words import count_units, figure, listing, named_units, rounded, tr
from ..formats.table import cell_text
from ..formats.target_table import TARGET_HEADINGS, read_targets
from .existing import read_existing
from .options import option as declared
from .targets import TargetRule
from .wildlife import note_buffer, read_buffer, read_connected

if TYPE_CHECKING:
    from .request import Request

MEASURED = ("MIN_PIECE_AREA", "CROSSING", "BUFFER", "BOUNDARY_PENALTY", "MIN_SHARED_LENGTH", "EXISTING_AREAS")
MOST_STRETCH = 1.05


@dataclass
class Plan:
    """A problem, with the geometry behind it."""

    problem: Problem
    adjacency: Adjacency

    def warn_about(self, selected: Array, run: Run) -> None:
        bridges = self.adjacency.joined_only_by_parts(selected)
        if len(bridges):
            run.warn(
                "The reserve hangs together only through the separate parts of multipart units: {units}. "
                "If wildlife cannot cross between those parts, run 'Split multipart units', and solve on that layer. "
                "It shares out each unit's cost and amounts.",
                units=named_units(self.problem.names(bridges)),
            )


def read_plan(request: Request) -> Plan:
    run = request.run
    request.need_species("LOCKED_IN", "EXISTING", "EXISTING_AREAS")
    units, shapes = request.units, request.units.shapes
    if "rsv_role" in request.source.fields:
        run.warn(
            "These units look like an earlier result, since they have the field rsv_role. Targets are then taken "
            "from that reserve alone. To plan afresh, choose the layer of all the planning units."
        )
    kind, overrides, table = request["TARGET_KIND"], {}, None
    if request.given("TARGET_TABLE"):
        table = request.table("TARGET_TABLE", TARGET_HEADINGS, units.species)
        overrides = read_targets(table, kind, units.species, request.source.fields, run)
    present = with_data(units.amounts, units.amounts.data * ~shapes.empty[units.amounts.indices])
    amounts, targets = TargetRule(kind, request["TARGET"], overrides).apply(units.species, present)
    if absent := [units.species[s] for s in np.flatnonzero(row_sums(amounts) == 0)]:
        run.note(
            "{count:,} species occur in no unit and were skipped: {species}.",
            count=len(absent),
            species=listing(absent),
        )
    existing = read_existing(request)
    locked_in, locked_out = units.flags("LOCKED_IN"), units.flags("LOCKED_OUT")
    cost = units.cost(existing | units.without_cost(locked_out))
    if (existing & locked_out).any():
        run.warn("Locked out, but existing, and so kept: {units}.", units=units.named(existing & locked_out))
    segments, adjacency = _segments(request), read_adjacency(request)
    problem = Problem(
        cost=cost,
        edges=adjacency.edges,
        amounts=amounts,
        targets=targets,
        locked_in=locked_in,
        locked_out=locked_out | shapes.empty,
        species=units.species,
        unit_names=units.names,
        unit_labels=units.labels,
        segments=segments,
        search_area=request.cover("SEARCH_AREA").overlapped() if request.given("SEARCH_AREA") else None,
        outline=Outline(adjacency.perimeters, adjacency.borders, adjacency.border_lengths, shapes.ruler.unit),
        boxes=shapes.unit_boxes,
        existing=existing,
        areas=shapes.unit_areas,
        gaps=adjacency.gaps,
        near=read_buffer(request),
        **read_connected(request, table, amounts, adjacency),
        **request.values_for(Problem),
    )
    outside = (np.bincount(np.concatenate(problem.segment_units), minlength=problem.size) == 0) & ~shapes.empty
    if outside.any():
        run.warn("In no segment, and so never selected: {units}.", units=units.named(outside))
    _warn_of_stretch(request)
    note_shape(problem, request)
    note_buffer(problem, request)
    return Plan(problem, adjacency)


def note_shape(problem: Problem, request: Request) -> None:
    """Says where the options on shape do not mean what they may seem to."""
    run, is_free = request.run, problem.connection in ("existing", "any")
    if is_free and problem.max_pieces not in (1, request.options["MAX_PIECES"].default):
        run.warn("{option} does not apply to this kind of connection.", option=request.title("MAX_PIECES"))
    if problem.connection == "any" and problem.min_piece_units <= 1 and not problem.min_piece_area:
        run.note("With any number of pieces and no least size, units may be scattered singly, as in set cover.")
    if problem.min_piece_area and problem.areas is not None:
        run.log(
            "A typical unit has an area of {area}, against a least area of {least}.",
            area=rounded(np.median(problem.areas[problem.areas > 0]), 3),
            least=figure(problem.min_piece_area),
        )


def _warn_of_stretch(request: Request) -> None:
    shapes = request.units.shapes
    if not shapes.ruler.mercator or not any(declared(name).changes_the_problem(request[name]) for name in MEASURED):
        return
    radius = shapes.ruler.cylinder / (2 * np.pi)
    if (stretch := np.cosh(np.median(shapes.xy[:, 1]) / radius) * radius / EARTH_RADIUS) > MOST_STRETCH:
        request.run.warn(
            "The units are on a Mercator map, which makes lengths here {length} times too long, and areas {area} times "
            "too large. For true metres and km², reproject them.",
            length=rounded(stretch, 2),
            area=rounded(stretch**2, 2),
        )


def _segments(request: Request) -> dict[str, Array]:
    if request.given("SEGMENTS") and request.given("SEGMENT_FIELD"):
        raise InputError(
            "Both SEGMENTS and SEGMENT_FIELD are set. Give the segments as polygons or as a field, not both."
        )
    if request.given("SEGMENTS"):
        return segments_of(request.cover("SEGMENTS"))
    cells = request.units.cells.get("SEGMENT_FIELD")
    return {} if cells is None else segments_by_value(list(map(cell_text, cells)), request.title("SEGMENT_FIELD"))


def read_links(request: Request) -> list[Link]:
    links: list[Link] = []
    if not request.given("LINKS"):
        return links
    drawn = request.source.drawn(request.options["LINKS"])
    for name, wkb, _ in drawn.features():
        if wkb is None:
            request.run.warn("Link {id} has no geometry, and was left out.", id=name)
            continue
        for part in getattr(line := shapely.wkb.loads(wkb), "geoms", [line]):
            if part.geom_type != "LineString":
                raise InputError("The links must be lines.")
            ends = np.array([part.coords[0][:2], part.coords[-1][:2]])
            start, end = drawn.projection.reversed().points(ends, request.run.pulse) if drawn.projection else ends
            links.append((name, start, end))
    return links


def read_adjacency(request: Request) -> Adjacency:
    """Find the neighbours, and report on overlaps and islands."""
    names, shapes, run = request.units.labels, request.units.shapes, request.run
    rule = AdjacencyRule(request["ADJACENCY"] == "queen", links=request.links, **request.values_for(AdjacencyRule))
    adjacency = find_adjacency(shapes, rule, run.pulse)
    if len(adjacency.overlapping):
        run.warn(
            "Some units overlap or are duplicates, in {count:,} pairs: {pairs}. They count as neighbours, "
            "and amounts in the overlaps may count twice.",
            count=len(adjacency.overlapping),
            pairs=listing((f"{names[a]} & {names[b]}" for a, b in adjacency.overlapping), 4),
        )
    count, island = pieces_of(~shapes.empty, adjacency.edges)
    text = tr(
        "{units}, with {edges:,} pairs of neighbours.",
        units=count_units(int((~shapes.empty).sum())),
        edges=len(adjacency.edges),
    )
    if count > 1:
        largest = count_units(int(np.bincount(island[island >= 0]).max()))
        text += " " + tr("They form {count:,} separate islands; the largest has {units}.", count=count, units=largest)
    run.log(text)
    return adjacency
