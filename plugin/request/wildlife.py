"""Reads the buffer, and the species that need one patch."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Array, Matrix, graph_of, merge_edges, row_sums
from ..core.errors import InputError
from ..core.geometry.adjacency import Adjacency
from ..core.geometry.crossings import near_units
from ..core.model.problem import Problem
from ..core.words import count_units, figure, listing
from ..formats.columns import matching
from ..formats.table import Table, nearest
from ..formats.target_table import read_patch_rules

if TYPE_CHECKING:
    from .request import Request


def read_buffer(request: Request) -> Array | None:
    """The pairs of units that lie within the buffer's distance."""
    distance, shapes, run = request["BUFFER"], request.units.shapes, request.run
    if not distance:
        if request["TARGETS_IN"] == "core":
            run.note("With no buffer the whole reserve is core, so the targets count in all of it.")
        return None
    if request["BOUNDARY_PENALTY"]:
        raise InputError(
            "{buffer} and {penalty} cannot be used together. Both make a reserve compact: set one of them to 0.",
            buffer=request.title("BUFFER"),
            penalty=request.title("BOUNDARY_PENALTY"),
        )
    near = near_units(shapes, distance, ~shapes.empty, run.pulse)
    typical = int(np.median(row_sums(graph_of(shapes.unit_count, near))[~shapes.empty]))
    length = f"{figure(distance)} {shapes.ruler.unit}"
    if typical:
        run.log("A buffer of {length} takes {units} around a typical one.", length=length, units=count_units(typical))
    else:
        run.warn("A buffer of {length} reaches no other unit from most units. Give a wider one.", length=length)
    return near


def note_buffer(problem: Problem, request: Request) -> None:
    if hemmed := int((problem.usable & ~problem.allowed).sum()):
        request.run.log(
            "Cannot be core, since their buffer would need land that may not be used: {units}.",
            units=count_units(hemmed),
        )


def read_connected(request: Request, table: Table | None, amounts: Matrix, adjacency: Adjacency) -> dict[str, Any]:
    """The problem's fields on them. A table has the last word over the pattern."""
    species, shapes, run = request.units.species, request.units.shapes, request.run
    pattern = (request["CONNECTED_SPECIES"] or "").strip()
    named = matching(species, pattern) or matching(species, f"sp_{pattern}") if pattern else set()
    if pattern and not named:
        raise InputError(
            "{option}: no species is named like '{pattern}'. Use * for any letters. The species are: {names}.{nearest}",
            option=request.title("CONNECTED_SPECIES"),
            pattern=pattern,
            names=listing(species),
            nearest=nearest(pattern, species),
        )
    flags, crossings = ({}, {}) if table is None else read_patch_rules(table, species, request.source.fields, run)
    connected = [name for name in species if flags.get(name, name in named)]
    if connected and "CONNECTED_SPECIES" not in request.options:
        run.warn("Marxan has no rule that a species must be in one patch, so that is left out.")
        return {}
    if connected:
        request.imply("CONNECTED_SPECIES")
        own = {name: f"{name} ({figure(distance)} {shapes.ruler.unit})" for name, distance in crossings.items()}
        run.log(
            "{count:,} species must meet their target within one patch: {names}.",
            count=len(connected),
            names=listing((own.get(name, name) for name in connected), 12),
        )
    if idle := sorted(set(crossings) - set(connected)):
        run.warn(
            "These species have a crossing distance, but are not connected, so it only serves to measure their largest "
            "patch: {names}. To connect them, write yes in the table's column 'connected'.",
            names=listing(idle),
        )
    touching, own_edges = adjacency.edges[np.isnan(adjacency.gaps) | adjacency.linked], {}
    for distance in set(crossings.values()):
        sharing = np.array([crossings.get(name) == distance for name in species])
        pairs = (
            np.r_[touching, near_units(shapes, distance, amounts.T @ (1.0 * sharing) > 0, run.pulse)]
            if distance
            else touching
        )
        edges = merge_edges(pairs, np.zeros(len(pairs)))[0]
        own_edges.update({name: edges for name, shares in zip(species, sharing) if shares})
    return {"connected": frozenset(connected), "own_edges": own_edges}
