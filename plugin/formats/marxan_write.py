"""Writes a problem as a project that Marxan and prioritizr can read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from ..core.arrays import Values, pair_keys, row_of_entries, row_sums, sums_by
from ..core.constraints.boundary import penalty_rate
from ..core.constraints.connectivity import KINDS, connection_of
from ..core.constraints.min_size import MinSize
from ..core.model.graph import Outline
from ..core.model.problem import Problem
from ..core.run import Run
from ..core.tolerances import COORDINATE_TOLERANCE
from ..core.words import figure, listing
from .columns import free_names
from .marxan_folder import USUAL_NAMES
from .marxan_read import EXISTING_KEY, OWN_KEYS, SCALES_KEY

MIN_AMOUNT = 1e-4  # Marxan takes less for none
MAX_TOTAL = 1e9  # beyond it, the solvers behind prioritizr lose precision

Tables = dict[str, tuple[str, str]]  # the name and the text of each file, by its key in the settings


def marxan_ids(names: Sequence[str]) -> list[int] | None:
    """The units' own ids, if Marxan can take them: whole, positive and distinct."""
    if not all(re.fullmatch(r"[0-9]{1,9}", name) and int(name) > 0 for name in names):
        return None
    ids = [int(name) for name in names]
    return ids if len(set(ids)) == len(ids) else None


def scale_factors(problem: Problem, run: Run) -> Values:
    """For each species, a power of ten that lifts its amounts to where Marxan sees them."""
    amounts, species, totals = (
        problem.targets.amounts,
        row_of_entries(problem.targets.amounts),
        row_sums(problem.targets.amounts),
    )
    minimum = np.full(len(totals), np.inf)
    np.minimum.at(minimum, species, amounts.data)
    faint, powers = minimum < MIN_AMOUNT, np.zeros(len(totals))
    enough = np.ceil(np.log10(10 * MIN_AMOUNT) - np.log10(minimum[faint]))
    powers[faint] = np.clip(np.minimum(enough, np.floor(np.log10(MAX_TOTAL) - np.log10(totals[faint]))), 0, 300)
    if powers.any():
        run.warn(
            "Marxan treats amounts under {minimum} as zero. So these species' amounts and targets were scaled up, "
            "which changes no answer: {species}.",
            minimum=figure(MIN_AMOUNT),
            species=listing(f"{problem.targets.names[s]} (× 1e{powers[s]:.0f})" for s in np.flatnonzero(powers)),
        )
    lost = sums_by(species, amounts.data * (amounts.data * 10 ** powers[species] < MIN_AMOUNT), len(totals))
    if lost.any():
        run.warn(
            "Some amounts are too small beside the others for Marxan to see, and make up to {share:.1g} % of a total: "
            "{species}.",
            share=100 * (lost[lost > 0] / totals[lost > 0]).max(),
            species=listing(problem.targets.names[s] for s in np.flatnonzero(lost)),
        )
    return 10**powers


def marxan_files(problem: Problem, ids: Sequence[int], factors: Values) -> dict[str, str]:
    return project_files(*marxan_tables(problem, ids, factors))


def project_files(tables: Tables, settings: dict[str, object]) -> dict[str, str]:
    """The text of each file, by its path in the project."""
    settings = {**settings, **{key: name for key, (name, _) in tables.items()}}
    files = {f"input/{name}": text for name, text in tables.values()}
    return {**files, "input.dat": "".join(f"{key} {value}\n" for key, value in settings.items())}


def marxan_name(name: str) -> str:
    """Marxan splits a line at spaces and punctuation, even inside quotes."""
    return re.sub(r"\W", "_", name)


def marxan_tables(problem: Problem, ids: Sequence[int], factors: Values) -> tuple[Tables, dict[str, object]]:
    """The tables and the settings. Each species is scaled by its factor."""
    order, unit_id, outline = np.argsort(ids), np.array(ids), cast(Outline, problem.graph.outline)
    status = np.where(problem.units.locked_in, 2, np.where(problem.allowed, 0, 3))
    names = free_names(list(map(marxan_name, problem.targets.names)))
    by_unit = problem.targets.amounts.T.tocsr()[order].sorted_indices()  # Marxan needs the rows in order of unit
    shared = dict(zip(pair_keys(outline.pairs).tolist(), outline.lengths.tolist()))
    lengths = np.array([shared.get(key, 0.0) for key in pair_keys(problem.graph.edges).tolist()])
    outer = outline.perimeters - sums_by(problem.graph.edges.ravel(), np.repeat(lengths, 2), problem.size)
    exposed = np.flatnonzero(outer > COORDINATE_TOLERANCE * outline.perimeters)
    ends = np.sort(unit_id[np.r_[problem.graph.edges, np.c_[exposed, exposed]]], axis=1)
    rows = np.lexsort((ends[:, 1], ends[:, 0]))
    penalty = 10 * max(float(problem.cost.mean()), 1.0)  # high enough for Marxan to take the targets seriously
    tables = {
        "PUNAME": table_text("id,cost,status", unit_id[order], problem.cost[order], status[order]),
        "SPECNAME": table_text(
            "id,target,spf,name",
            np.arange(len(names)) + 1,
            problem.targets.required * factors,
            np.full(len(names), penalty),
            names,
        ),
        "PUVSPRNAME": table_text(
            "species,pu,amount",
            by_unit.indices + 1,
            unit_id[order][row_of_entries(by_unit)],
            by_unit.data * factors[by_unit.indices],
        ),
        "BOUNDNAME": table_text("id1,id2,boundary", ends[rows, 0], ends[rows, 1], np.r_[lengths, outer[exposed]][rows]),
    }
    connection, min_size = connection_of(problem), problem.constraint(MinSize) or MinSize()
    settings: dict[str, object] = {
        "VERSION": 0.1,
        "BLM": penalty_rate(problem),
        "PROP": 0.5,
        "RANDSEED": -1,
        "NUMREPS": 10,
        "NUMITNS": 1_000_000,
        "STARTTEMP": -1,
        "NUMTEMP": 10_000,
        "RUNMODE": 1,
        "MISSLEVEL": 1,
        "ITIMPTYPE": 0,
        "HEURTYPE": -1,
        "VERBOSITY": 2,
        "INPUTDIR": "input",
        **USUAL_NAMES,
        "OUTPUTDIR": "output",
        "SCENNAME": "output",
        **dict.fromkeys(["SAVEBEST", "SAVESUMMARY", "SAVETARGMET", "SAVESUMSOLN"], 3),
        OWN_KEYS["MAX_PIECES"]: connection.max_pieces,
        OWN_KEYS["MIN_PIECE_UNITS"]: min_size.units,
        OWN_KEYS["BOUNDARY_PENALTY"]: penalty_rate(problem),
    }
    files = {key: (USUAL_NAMES[key], text) for key, text in tables.items()}
    for name, value in (
        ("CONNECTION", list(KINDS).index(connection.kind)),
        ("MIN_PIECE_AREA", min_size.area),
    ):
        settings.update({OWN_KEYS[name]: value} if value else {})
    if problem.units.existing.any():
        files[EXISTING_KEY] = (
            "existing.dat",
            table_text("id", unit_id[problem.units.existing]),
        )
    if len(scaled := np.flatnonzero(factors != 1)):
        files[SCALES_KEY] = "scales.dat", table_text("id,factor", scaled + 1, factors[scaled])
    return files, settings


def table_text(header: str, *columns: Iterable[object]) -> str:
    lists = [column.tolist() if isinstance(column, np.ndarray) else column for column in columns]
    return "".join([f"{header}\n", *(",".join(map(str, row)) + "\n" for row in zip(*lists))])
