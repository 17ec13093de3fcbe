"""A checked answer, as plain picklable data."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask, Matrix, Values, pieces_of, row_sums, without_columns
from .constraints.boundary import BoundaryPenalty
from .constraints.habitat_patch import connected_species
from .constraints.limits import limits_of
from .constraints.regional_targets import RegionalTargets
from .metrics.border import Shortening
from .metrics.habitats import habitats_of, largest_patches
from .metrics.pinch_points import PinchPoints, pinch_points
from .metrics.roles import CONNECTOR, ROLES, assign_roles
from .metrics.sites import numbered_groups
from .metrics.totals import LimitRow, RegionRow, limit_rows, region_row
from .metrics.trees import edges_relied_on, spanning_trees
from .model.limit import Limit
from .model.problem import Problem, WeighsCost
from .model.settings import Settings
from .movement import Movement
from .words import count_pieces, count_units, lower_bound_figure, percent, percent_up, result_figure, spoken, tr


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
    units: Indices


@dataclass
class Result:
    """A reserve with its cost and bound. Arrays have an entry for every unit of the problem; -1 where none applies."""

    problem: Problem  # with the targets as solved
    settings: Settings
    asked_targets: Values  # before any were lowered
    selected: Mask
    cost: float  # land cost, plus the boundary penalty
    bound: float
    proven: bool
    solver: str
    seconds: float
    history: list[tuple[float, float, float]]  # seconds, best cost, bound
    warnings: list[str]
    core: Mask  # all that is selected, unless there is a buffer
    counts_progress: bool = False  # toward targets that are missed
    compactness: Shortening | None = None  # with it, `bound` is on the cheapest reserve, and `proven` is of both stages

    @cached_property
    def role(self) -> Indices:
        """Each unit's role, as an index into ROLES."""
        return assign_roles(self.problem, self.selected, self.core, self.counts_progress)

    @cached_property
    def _relied_on(self) -> tuple[Indices, Indices]:
        """Every pair of units that holds a piece together, and the crossings among them."""
        borders, crossings = edges_relied_on(self.problem, self.reserve, self.core)
        return np.r_[borders, self.problem.graph.edges[crossings]], crossings

    @cached_property
    def _trees(self) -> tuple[Indices, Indices, Indices]:
        return spanning_trees(
            self._relied_on[0], np.where(self.buffer, CONNECTOR, np.where(self.reserve, self.role, -1))
        )

    @property
    def piece(self) -> Indices:
        """Each unit's piece, numbered from 1, largest first."""
        return self._trees[0]

    @property
    def drains_to(self) -> Indices:
        """The next unit on the way to the piece's sink."""
        return self._trees[1]

    @property
    def tail(self) -> Indices:
        """How many units lie upstream."""
        return self._trees[2]

    @property
    def crossings(self) -> Indices:
        """The numbers of the edges that the reserve relies on and that are not borders."""
        return self._relied_on[1]

    def described(self) -> Result:
        """Work out the slower figures now, so that a question with many reserves counts the time that they take."""
        _ = self._trees, self._largest_patches
        return self

    @property
    def reserve(self) -> Mask:
        """The land that the connection rule is about: all that is selected, but for zones that do not connect."""
        return self.selected

    @property
    def buffer(self) -> Mask:
        return self.reserve & ~self.core

    @property
    def counted(self) -> Mask:
        return self.selected if self.problem.footprint.counts_extension else self.core

    @cached_property
    def met(self) -> Mask:
        return self.problem.targets.are_met_by(self.problem.measure.secured(self.counted))

    @property
    def status(self) -> str:
        return "optimal" if self.proven else "feasible"

    @property
    def gap(self) -> float:
        if self.compactness is not None:
            return max(self.compactness.first_gap, self.compactness.border_gap)
        return gap_percent(self.cost, self.bound)

    @property
    def unit_count(self) -> int:
        return int(self.selected.sum())

    @property
    def existing_count(self) -> int:
        return int(self.problem.units.existing.sum())

    @cached_property
    def piece_count(self) -> int:
        return int(pieces_of(self.reserve, self._relied_on[0])[0])

    @property
    def connector_count(self) -> int:
        return int((self.core & (self.role == CONNECTOR)).sum())

    @property
    def species_count(self) -> int:
        """The number of species with a target above zero."""
        return int((self.problem.targets.required > 0).sum())

    @property
    def species_met(self) -> int:
        return int((self.met & (self.problem.targets.required > 0)).sum())

    @property
    def land_cost(self) -> float:
        return float(self.problem.units.cost[self.selected].sum())

    @property
    def area(self) -> float | None:
        """The area in km², with the existing reserves."""
        return None if self.problem.units.areas is None else float(self.problem.units.areas[self.selected].sum())

    @property
    def perimeter(self) -> float | None:
        return None if self.problem.graph.outline is None else self.problem.graph.outline.length(self.reserve)

    @property
    def new_land(self) -> Mask:
        return self.selected & ~self.problem.units.existing

    @cached_property
    def site(self) -> Indices:
        """Each new unit's site, numbered from 1 with the largest first; 0 for the others."""
        return numbered_groups(self.new_land, self.problem.graph.edges, self.problem.units.areas)

    @cached_property
    def park(self) -> Indices:
        """The same for the existing units."""
        return numbered_groups(self.problem.units.existing, self.problem.graph.edges, self.problem.units.areas)

    def role_names(self) -> Array:
        return np.array([*ROLES, ""])[self.role]

    def coverage(self) -> list[CoverageRow]:
        problem = self.problem
        held, already, added = map(
            problem.targets.held, (self.counted, problem.units.existing, self.counted & ~problem.units.existing)
        )
        columns: tuple[Array, ...] = (
            problem.targets.required,
            held,
            self.met,
            self.asked_targets,
            already,
            added,
        )
        connected = connected_species(problem)
        columns += (self._largest_patches, np.array([name in connected for name in problem.targets.names]))
        return list(map(CoverageRow, problem.targets.names, *(column.tolist() for column in columns)))

    def limit_rows(self) -> list[LimitRow]:
        return [row for limit in limits_of(self.problem) for row in self.rows_of_limit(limit)]

    def rows_of_limit(self, limit: Limit) -> list[LimitRow]:
        return limit_rows(limit, row_sums(self.counted_by(limit)))

    def counted_by(self, limit: Limit) -> Matrix:
        """Regions by units: what each unit of this reserve adds to a limit's sum."""
        return without_columns(limit.counted(self.problem.units.existing), ~self.selected)

    def region_rows(self) -> list[RegionRow]:
        """The figures in each region of every field that the targets or a limit go by."""
        problem, rows = self.problem, {}
        if (regional := problem.constraint(RegionalTargets)) is not None:
            met: dict[str, list[bool]] = {name: [] for name in regional.regions}
            for (_, region), row in zip(problem.targets.places or (), self.coverage()):
                met[region] += [row.met and row.target == row.asked] * (row.asked > 0)
            rows = {(regional.field, name): (units, met[name]) for name, units in regional.regions.items()}
        limited = {
            (one.within, name): (units, None) for one in limits_of(problem) for name, units in one.regions.items()
        }
        every = {**rows, **{key: value for key, value in limited.items() if key not in rows}}
        return [region_row(*key, units, problem.units, self.reserve, met) for key, (units, met) in every.items()]

    @cached_property
    def _largest_patches(self) -> Values:
        return largest_patches(self.problem.targets, self.problem.graph, self.counted)

    def patches(self) -> Iterator[Patch]:
        """Every patch of the connected species; where none is connected, the largest of each species with a target."""
        problem, counted, connected = self.problem, self.counted, connected_species(self.problem)
        is_connected = np.array([name in connected for name in problem.targets.names], bool)
        shown = np.flatnonzero(is_connected & (problem.targets.required > 0) if connected else self.asked_targets > 0)
        for species in shown:
            habitat = habitats_of(problem.targets, problem.graph, np.array([species]), counted)
            patch, amount = habitat.patches(counted[habitat.unit])
            firsts = np.unique(patch, return_index=True)[1]
            firsts = firsts[np.argsort(-amount[firsts], kind="stable")]
            for number, site in enumerate(firsts if connected else firsts[:1], 1):
                yield Patch(
                    problem.targets.names[species], number, float(amount[site]), habitat.unit[patch == patch[site]]
                )

    @cached_property
    def pinch_points(self) -> PinchPoints:
        areas = np.zeros(self.problem.size) if self.problem.units.areas is None else self.problem.units.areas
        return pinch_points(self.reserve, self.problem.graph.edges, areas)

    @cached_property
    def movement(self) -> Movement:
        return Movement(self.problem, self.reserve, self.core)

    @property
    def crossed(self) -> Indices:
        """The two units of each crossing."""
        return self.problem.graph.edges[self.crossings]

    def crossing_rows(self) -> list[tuple[int, int, float]]:
        """The two units of each crossing, and the gap between them."""
        edges, gaps = self.problem.graph.edges, self.problem.graph.gaps
        return [] if gaps is None else [(int(edges[n, 0]), int(edges[n, 1]), float(gaps[n])) for n in self.crossings]

    def extent(self) -> str:
        """The size of the reserve in words, such as "12 units in 1 piece"."""
        units, pieces = count_units(int(self.reserve.sum())), count_pieces(self.piece_count)
        if old := int((self.reserve & self.problem.units.existing).sum()):
            new = int(self.reserve.sum()) - old
            units = tr("{units} ({old:,} existing, {new:,} new)", units=units, old=old, new=new)
        if self.problem.footprint.extends:
            units = tr("{units}, of which {core:,} {core:is|are} core,", units=units, core=int(self.core.sum()))
        return tr("{units} in {pieces}", units=units, pieces=pieces)

    def summary(self, brief: bool = False) -> str:
        """The answer in a few sentences. `brief` rounds the figures and leaves out bounds."""
        say = spoken if brief else result_figure
        is_weighed = self.problem.constraint(WeighsCost) is not None
        cost = self.land_cost if is_weighed else self.cost
        text = tr("The reserve has {extent} and costs {cost}.", extent=self.extent(), cost=say(cost))
        if is_weighed:
            text += " " + tr("With the preference and any penalty, that counts as {cost}.", cost=say(self.cost))
        elif self.problem.constraint(BoundaryPenalty):
            text += " " + tr("That includes the boundary penalty: the land costs {cost}.", cost=say(self.land_cost))
        return f"{text} {self.certainty(brief)}"

    def certainty(self, brief: bool = False) -> str:
        if self.compactness is not None:
            return f"{self.compactness.cost_words(brief)} {self.compactness.border_words(brief)}"
        if self.proven and self.problem.constraint(WeighsCost) is not None:
            return tr("It is proven to be the cheapest, as the preference weighs the costs.")
        if self.proven:
            return tr("It is proven to be the cheapest.")
        if brief:
            return tr("A cheaper one may exist, but it would save {gap} at most.", gap=percent_up(self.gap))
        return tr(
            "It is not proven to be the cheapest: none can cost less than {bound}, a gap of {gap}.",
            bound=lower_bound_figure(self.bound),
            gap=percent(self.gap),
        )


def worst_first(coverage: list[CoverageRow]) -> list[CoverageRow]:
    """Species with a target, by the share held of what was asked."""
    return sorted((row for row in coverage if row.asked > 0), key=lambda r: (r.secured / r.asked, -r.asked, r.species))


def gap_percent(cost: float, bound: float) -> float:
    return 100 * max(cost - bound, 0) / cost if 0 < cost < np.inf else 0.0
