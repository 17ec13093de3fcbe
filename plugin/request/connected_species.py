"""Reads which species need one patch, and the crossing distances that species have of their own."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Indices, Matrix, merge_edges
from ..core.errors import InputError
from ..core.geometry.adjacency import Adjacency
from ..core.geometry.crossings import near_units
from ..core.words import figure, listing
from ..formats.columns import matching
from ..formats.table import Table, nearest
from ..formats.target_table import read_patch_settings
from .layers import LayerRequest


def read_connected(
    request: LayerRequest, table: Table | None, amounts: Matrix, adjacency: Adjacency
) -> tuple[list[str], dict[str, Indices]]:
    """The connected species; and the edges of each that has its own. A table has the last word over the pattern."""
    species, shapes, run = request.units.species, request.units.shapes, request.run
    pattern = (request["CONNECTED_SPECIES"] or "").strip()
    named = matching(species, pattern) or matching(species, f"sp_{pattern}") if pattern else set()
    if pattern and not named:
        raise InputError(
            "{option}: no species matches '{pattern}'. Use * for any letters. The species are: {names}.{nearest}",
            option=request.title("CONNECTED_SPECIES"),
            pattern=pattern,
            names=listing(species),
            nearest=nearest(pattern, species),
        )
    flags, crossings = ({}, {}) if table is None else read_patch_settings(table, species, request.source.fields, run)
    connected = [name for name in species if flags.get(name, name in named)]
    if connected and "CONNECTED_SPECIES" not in request.options:
        run.warn("Marxan has no constraint that a species must be in one patch, so that is left out.")
        return [], {}
    if connected:
        request.imply("CONNECTED_SPECIES")
        own = {name: f"{name} ({figure(distance)} {shapes.ruler.unit})" for name, distance in crossings.items()}
        run.log(
            "{count:,} species must meet {count:its|their} target within one patch: {names}.",
            count=len(connected),
            names=listing((own.get(name, name) for name in connected), 12),
        )
    if idle := sorted(set(crossings) - set(connected)):
        run.warn(
            "These species have a crossing distance, but are not connected, so it is used only to measure their "
            "largest patch: {names}. To connect them, write yes in the table's column 'connected'.",
            names=listing(idle),
        )
    touching, own_edges = adjacency.edges[np.isnan(adjacency.gaps) | adjacency.linked], {}
    for distance in set(crossings.values()):
        sharing = np.array([crossings.get(name) == distance for name in species])
        pairs = (
            np.r_[touching, near_units(shapes, distance, amounts.T @ (1.0 * sharing) > 0, run.heartbeat)]
            if distance
            else touching
        )
        edges = merge_edges(pairs, np.zeros(len(pairs)))[0]
        own_edges.update({name: edges for name, shares in zip(species, sharing) if shares})
    return connected, own_edges
