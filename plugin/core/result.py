"""A checked answer, as plain picklable data."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from .arrays import Array, graph_of, least_entries, matrix, pair_keys, pieces_of
from .metrics.pinch_points import PinchPoints, pinch_points
from .model.problem import Problem, Settings
from .tolerances import TARGET_TOLERANCE
from .words import count_pieces, count_units, figure, percent, percent_up, spoken, tr

ROLES = ("locked", "irreplaceable", "primary", "connector", "existing")
LOCKED, IRREPLACEABLE, PRIMARY, CONNECTOR, EXISTING = range(5)


class CoverageRow(NamedTuple):
    species: str
    target: float
    held: float
    met: bool
    asked: float  # the target before any lowering
    existing: float  # what the existing reserves hold
    added: float
    patch: float  # what its largest patch holds
    connected: bool  # whether that is what must meet the target

    @property
    def secured(self) -> float:
        return self.patch if self.connected else self.held


class Patch(NamedTuple):
    species: str
    number: int  # from 1, largest first
    amount: float
    units: Array


@dataclass
class Result:
    """Arrays have an entry for every unit of the problem; -1 where it does not apply."""

    problem: Problem  # with the targets as solved
    settings: Settings
    asked_targets: Array  # before any were lowered
    selected: Array
    cost: float  # land cost, plus the boundary penalty
    bound: float
    proven: bool
    solver: str
    seconds: float
    history: list[tuple[float, float, float]]  # seconds, best cost, bound
    warnings: list[str]
    core: Array  # all that is selected, unless there is a buffer
    counts_progress: bool = False  # toward targets that are missed

    @cached_property
    def role(self) -> Array:
        """Index into ROLES."""
        return assign_roles(self.problem, self.selected, self.core, self.counts_progress)

    @cached_property
    def _relied_on(self) -> tuple[Array, Array]:
        """Every pair of units that holds a piece together, and the crossings among them."""
        borders, crossings = edges_relied_on(self.problem, self.selected, self.core)
        return np.r_[borders, self.problem.edges[crossings]], crossings

    @cached_property
    def _trees(self) -> tuple[Array, Array, Array]:
        return spanning_trees(self._relied_on[0], np.where(self.buffer, CONNECTOR, self.role))

    @property
    def piece(self) -> Array:
        """From 1, largest first."""
        return self._trees[0]

    @property
    def drains_to(self) -> Array:
        """The next unit on the way to the piece's sink."""
        return self._trees[1]

    @property
    def tail(self) -> Array:
        """How many units lie upstream."""
        return self._trees[2]

    @property
    def crossings(self) -> Array:
        """The edges, by number, that it relies on and that are no borders."""
        return self._relied_on[1]

    def described(self) -> Result:
        """With the slower figures worked out now, so that a question with many reserves counts the time they take."""
        _ = self._trees, self._largest_patches
        return self

    @property
    def buffer(self) -> Array:
        return self.selected & ~self.core

    @property
    def counted(self) -> Array:
        return self.selected if self.problem.counts_buffer else self.core

    @cached_property
    def met(self) -> Array:
        return self.problem.suffices(self.problem.secured(self.counted))

    @property
    def status(self) -> str:
        return "optimal" if self.proven else "feasible"

    @property
    def gap(self) -> float:
        return gap_percent(self.cost, self.bound)

    @property
    def unit_count(self) -> int:
        return int(self.selected.sum())

    @property
    def existing_count(self) -> int:
        return int(self.problem.existing.sum())

    @cached_property
    def piece_count(self) -> int:
        return int(pieces_of(self.selected, self._relied_on[0])[0])

    @property
    def connector_count(self) -> int:
        return int((self.core & (self.role == CONNECTOR)).sum())

    @property
    def species_count(self) -> int:
        """Species with a target above zero."""
        return int((self.problem.targets > 0).sum())

    @property
    def species_met(self) -> int:
        return int((self.met & (self.problem.targets > 0)).sum())

    @property
    def land_cost(self) -> float:
        return float(self.problem.cost[self.selected].sum())

    @property
    def area(self) -> float | None:
        """In km², with the existing reserves."""
        return None if self.problem.areas is None else float(self.problem.areas[self.selected].sum())

    @property
    def perimeter(self) -> float | None:
        return None if self.problem.outline is None else self.problem.outline.length(self.selected)

    def role_names(self) -> Array:
        return np.array([*ROLES, ""])[self.role]

    def coverage(self) -> list[CoverageRow]:
        problem = self.problem
        held, already, added = map(problem.held, (self.counted, problem.existing, self.counted & ~problem.existing))
        columns: tuple[Array, ...] = (
            problem.targets,
            held,
            self.met,
            self.asked_targets,
            already,
            added,
        )
        columns += (self._largest_patches, np.array([name in problem.connected for name in problem.species]))
        return list(map(CoverageRow, problem.species, *(column.tolist() for column in columns)))

    @cached_property
    def _largest_patches(self) -> Array:
        return self.problem.largest_patches(self.counted)

    def patches(self) -> Iterator[Patch]:
        """All of the connected species; where none is connected, the largest of every species with a target."""
        problem, counted = self.problem, self.counted
        shown = problem.connected_species if problem.connected else np.flatnonzero(self.asked_targets > 0)
        for species in shown:
            habitat = problem.habitats_of(np.array([species]), counted)
            patch, amount = habitat.patches(counted[habitat.unit])
            firsts = np.unique(patch, return_index=True)[1]
            firsts = firsts[np.argsort(-amount[firsts], kind="stable")]
            for number, site in enumerate(firsts if problem.connected else firsts[:1], 1):
                yield Patch(problem.species[species], number, float(amount[site]), habitat.unit[patch == patch[site]])

    @cached_property
    def pinch_points(self) -> PinchPoints:
        areas = np.zeros(self.problem.size) if self.problem.areas is None else self.problem.areas
        return pinch_points(self.selected, self.problem.edges, areas)

    @property
    def crossed(self) -> Array:
        """The two units of each crossing."""
        return self.problem.edges[self.crossings]

    def crossing_rows(self) -> list[tuple[int, int, float]]:
        """The two units of each, and the gap between them."""
        edges, gaps = self.problem.edges, self.problem.gaps
        return [] if gaps is None else [(int(edges[n, 0]), int(edges[n, 1]), float(gaps[n])) for n in self.crossings]

    def extent(self) -> str:
        """Such as "12 units in 1 piece"."""
        units, pieces = count_units(self.unit_count), count_pieces(self.piece_count)
        if self.existing_count:
            old, new = self.existing_count, self.unit_count - self.existing_count
            units = tr("{units} ({old:,} existing, {new:,} new)", units=units, old=old, new=new)
        if self.problem.near is not None:
            units = tr("{units}, of which {core:,} are core,", units=units, core=int(self.core.sum()))
        return tr("{units} in {pieces}", units=units, pieces=pieces)

    def summary(self, brief: bool = False) -> str:
        """Here and in the questions' answers, `brief` rounds the figures and leaves out bounds."""
        say = spoken if brief else figure
        text = tr("The reserve has {extent} and costs {cost}.", extent=self.extent(), cost=say(self.cost))
        if self.problem.boundary_penalty:
            text += " " + tr("That includes the boundary penalty: the land costs {cost}.", cost=say(self.land_cost))
        return f"{text} {self.certainty(brief)}"

    def certainty(self, brief: bool = False) -> str:
        if self.proven:
            return tr("It is proven to be the cheapest.")
        if brief:
            return tr("A cheaper one may exist, but it would save {gap} at most.", gap=percent_up(self.gap))
        return tr(
            "It is not proven to be the cheapest: none can cost less than {bound}, a gap of {gap}.",
            bound=figure(self.bound),
            gap=percent(self.gap),
        )


def worst_first(coverage: list[CoverageRow]) -> list[CoverageRow]:
    """Species with a target, by the share held of what was asked."""
    return sorted((row for row in coverage if row.asked > 0), key=lambda r: (r.secured / r.asked, -r.asked, r.species))


def gap_percent(cost: float, bound: float) -> float:
    return 100 * max(cost - bound, 0) / cost if 0 < cost < np.inf else 0.0


def assign_roles(problem: Problem, selected: Array, core: Array, counts_progress: bool = False) -> Array:
    """Primary units are a minimal set that, with the locked and irreplaceable ones, holds what the targets need."""
    units = selected if problem.counts_buffer else core
    role = np.where(units, PRIMARY, np.where(selected, CONNECTOR, -1))
    met = problem.suffices(problem.secured(units)) & (problem.targets > 0)
    role[selected & replace(problem, targets=problem.targets * met).irreplaceable()] = IRREPLACEABLE
    role[selected & problem.locked_in] = LOCKED
    role[selected & problem.existing] = EXISTING
    targets = np.minimum(problem.targets, problem.secured(units)) * (met | counts_progress)
    amounts, targets = problem.within_largest_patches(units)[targets > 0].T.tocsr(), targets[targets > 0]
    spare = amounts.T @ units.astype(float) - targets * (1 - TARGET_TOLERANCE)
    candidates = np.flatnonzero(role == PRIMARY)
    for unit in candidates[np.argsort((amounts @ (1 / targets))[candidates], kind="stable")]:
        entries = slice(amounts.indptr[unit], amounts.indptr[unit + 1])
        if (amounts.data[entries] <= spare[amounts.indices[entries]]).all():
            spare[amounts.indices[entries]] -= amounts.data[entries]
            role[unit] = CONNECTOR
    return role


def edges_relied_on(problem: Problem, selected: Array, core: Array) -> tuple[Array, Array]:
    """The borders, as pairs; and the numbers of the fewest and shortest other edges that hold each piece together.

    The pieces are those of the core. Each unit of the buffer hangs on one core unit, if there is one near it.
    """
    edges, gaps = problem.edges, np.full(len(problem.edges), np.nan) if problem.gaps is None else problem.gaps
    buffer = problem.reserve(core) & ~core
    loose = selected & ~core & ~buffer  # only in a reserve that was drawn
    counts = (selected & ~buffer)[edges].all(axis=1) | (loose[edges].any(axis=1) & selected[edges].all(axis=1))
    borders, others = edges[np.isnan(gaps) & counts], np.flatnonzero(~np.isnan(gaps) & counts)
    if buffer.any():
        borders = np.r_[
            borders, np.c_[np.flatnonzero(buffer), least_entries(problem.footprint.T.tocsr()[buffer], ~core)]
        ]
    if not len(others):
        return borders, others
    count, part = pieces_of(selected, borders)
    others = others[np.argsort(gaps[others], kind="stable")]
    ends = np.sort(part[edges[others]], axis=1)
    shortest = np.unique(pair_keys(ends), return_index=True)[1]
    ranks = minimum_spanning_tree(matrix(shortest + 1, ends[shortest, 0], ends[shortest, 1], (count, count))).data
    return borders, np.sort(others[ranks.astype(int) - 1])


def spanning_trees(edges: Array, role: Array) -> tuple[Array, Array, Array]:
    """Each unit's piece, the unit it drains to, and its tail length. A piece's sink has its weightiest role."""
    size, selected = len(role), role >= 0
    count, label = pieces_of(selected, edges)
    units = np.flatnonzero(selected)
    units = units[
        np.argsort(np.where(np.isin(role[units], (IRREPLACEABLE, EXISTING)), -role[units], role[units]), kind="stable")
    ]
    sinks = units[np.unique(label[units], return_index=True)[1]]
    joined = np.r_[edges[selected[edges].all(axis=1)], np.c_[np.full(count, size), sinks]]
    order, before = breadth_first_order(graph_of(size + 1, joined), size)
    drains_to = np.where(selected & (before[:size] < size), before[:size], -1)
    tail = np.where(selected, 0, -1)
    for unit in order[:count:-1]:
        tail[drains_to[unit]] += tail[unit] + 1
    number = np.argsort(np.argsort(-tail[sinks], kind="stable")) + 1
    return np.r_[number, -1][label], drains_to, tail
