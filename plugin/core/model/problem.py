"""What the planner asks for, as plain picklable data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Matrix, graph_of, mask_of, matrix, pieces_of, row_of_entries, with_data
from ..constraints import ANY, RULES, AllTargets, Coverage, LeastCost, Objective, Pieces, Rule, Ruled, Selection
from ..tolerances import ROUNDING, SLACK, TARGET_TOLERANCE
from .habitats import Habitats

CONNECTIONS = ("pieces", "existing", "islands", "any")
MOST_SITES_AT_ONCE = 500_000


@dataclass
class Outline:
    """What the outer border of any selection follows from."""

    perimeters: Array  # of each unit
    pairs: Array  # units with a common border
    lengths: Array
    unit: str = "m"

    def __post_init__(self) -> None:
        # Overlapping units can share more border than they have; no outline may come out negative.
        shared = np.bincount(self.pairs.ravel(), np.repeat(self.lengths, 2), len(self.perimeters))
        self.perimeters = np.maximum(self.perimeters, shared)

    def length(self, selected: Array) -> float:
        inner = self.lengths[selected[self.pairs[:, 0]] & selected[self.pairs[:, 1]]]
        return max(float(self.perimeters[selected].sum() - 2 * inner.sum()), 0.0)


@dataclass
class Problem(Ruled):
    """With a buffer, the methods select the core; `reserve` gives the rest."""

    cost: Array
    edges: Array  # pairs of neighbouring units, each once
    amounts: Matrix  # species by units
    targets: Array
    locked_in: Array
    locked_out: Array
    species: list[str]
    unit_names: list[str]
    max_pieces: int = 1  # in each segment, where there are segments
    min_piece_units: int = 1
    segments: dict[str, Array] = field(default_factory=dict)  # unit indices by name; they may overlap
    search_area: Array | None = None
    boundary_penalty: float = 0.0
    outline: Outline | None = None
    boxes: Array | None = None  # west, south, east and north of each unit
    existing: Array = None  # these count as locked in, cost nothing, and may always be used
    connection: str = CONNECTIONS[0]
    min_piece_area: float = 0.0
    areas: Array | None = None  # km²
    gaps: Array | None = None  # for each edge that is a crossing or a drawn link, its length; NaN for a border
    land: Array | None = None  # the units that make up the islands, if not the usable ones
    given_anchors: Array | None = None  # see `anchor_units`
    near: Array | None = None  # with a buffer, the pairs of units that lie within its distance
    targets_in: str = "reserve"  # or "core"
    connected: frozenset[str] = frozenset()  # species that must meet their target within one patch
    own_edges: dict[str, Array] = field(default_factory=dict)  # of species with their own crossing distance
    unit_labels: list[str] | None = None  # for people to read, where the names are mere ids
    # What a question may change or add
    objective: Objective = field(default_factory=LeastCost)
    coverage: Coverage = field(default_factory=AllTargets)
    limits: tuple[Rule, ...] = ()

    def __post_init__(self) -> None:
        self.existing = np.zeros(self.size, bool) if self.existing is None else self.existing
        self.cost = np.where(self.existing, 0.0, self.cost)
        self.locked_in, self.locked_out = self.locked_in | self.existing, self.locked_out & ~self.existing

    @classmethod
    def of(cls, cost: Array, edges: Array, amounts: Array | Matrix, targets: Array, **more: object) -> Problem:
        """A problem from bare arrays, with numbers for names and no locks unless given."""
        size = len(cost)
        values = {
            "locked_in": np.zeros(size, bool),
            "locked_out": np.zeros(size, bool),
            "species": [f"species {number}" for number in range(1, len(targets) + 1)],
            "unit_names": [str(number) for number in range(1, size + 1)],
            **more,
        }
        return cls(
            np.asarray(cost, float),
            np.asarray(edges, np.int64).reshape(-1, 2),
            sp.csr_matrix(amounts, shape=(len(targets), size), dtype=float),
            np.asarray(targets, float),
            **values,
        )

    @property
    def size(self) -> int:
        return len(self.cost)

    @property
    def segment_units(self) -> list[Array]:
        """The units of each segment; the whole layer where there are none."""
        return list(self.segments.values()) or [np.arange(self.size)]

    @property
    def island_land(self) -> Array:
        """The units that make up the islands. A buffer does not change them."""
        return self.usable if self.land is None else self.land

    @property
    def anchor_units(self) -> Array:
        """Those of which every piece must hold one, if the connection asks so. A question's own locks are none."""
        return self.locked_in if self.given_anchors is None else self.given_anchors

    @cached_property
    def counted_in(self) -> list[Array]:
        """For each segment, where each unit's piece is counted: in that segment, or on its island there."""
        if self.connection != "islands":
            return [np.full(self.size, number) for number in range(len(self.segment_units))]
        land, labels, first = self.island_land, [], 0
        for units in self.segment_units:
            count, island = pieces_of(land & mask_of(units, self.size), self.edges)
            labels.append(first + np.maximum(island, 0))
            first += count
        return labels

    @property
    def pieces(self) -> Pieces:
        return Pieces(self.max_pieces if self.connection in ("pieces", "islands") else ANY)

    @cached_property
    def others(self) -> tuple[Rule, ...]:
        return (*(rule for kind in RULES for rule in kind.of(self)), *self.limits)

    @property
    def usable(self) -> Array:
        """Units that a reserve may use."""
        usable = np.bincount(np.concatenate(self.segment_units), minlength=self.size).astype(bool) & ~self.locked_out
        return usable if self.search_area is None else usable & (self.search_area | self.existing)

    @cached_property
    def footprint(self) -> Matrix:
        """With a buffer, a row for each unit: what the reserve takes if that unit is core. Else None."""
        if self.near is None:
            return None
        around = graph_of(self.size, self.near)
        return (with_data(around, ~self.existing[row_of_entries(around)]) + sp.identity(self.size)).tocsr()

    def core_within(self, units: Array) -> Array:
        """The units whose whole buffer lies within these."""
        return units if self.footprint is None else self.footprint @ (~units).astype(float) == 0

    def core_near(self, units: Array) -> Array:
        """The units that would take one of these, as core or buffer."""
        return ~self.core_within(~units)

    @property
    def allowed(self) -> Array:
        """Units that may be selected."""
        return self.core_within(self.usable)

    @property
    def forced(self) -> Array:
        """Units that must be. With a buffer, a locked-in unit may be in that."""
        return self.locked_in if self.footprint is None else self.existing

    def reserve(self, selected: Array) -> Array:
        return selected if self.footprint is None else self.footprint.T @ selected.astype(float) > 0

    @property
    def counts_buffer(self) -> bool:
        return self.near is not None and self.targets_in == "reserve"

    def counted(self, selected: Array) -> Array:
        """The units that count toward the targets."""
        return self.reserve(selected) if self.counts_buffer else selected

    @property
    def wanted(self) -> Array:
        """The least that meets each target: whole where the amounts are, else a hair below the target."""
        if self.coverage.counts_progress:  # progress is a share of the target itself
            return self.targets
        broken = self.amounts.data != np.round(self.amounts.data)
        whole = np.bincount(row_of_entries(self.amounts)[broken], minlength=len(self.targets)) == 0
        least = self.targets * (1 - TARGET_TOLERANCE)
        return np.where(whole, np.ceil(least), least)

    def held(self, units: Array) -> Array:
        return self.amounts @ units.astype(float)

    def secured(self, units: Array) -> Array:
        """What counts toward each target: for a connected species, only its largest patch."""
        held = self.held(units)
        if len(self.connected_species):
            held[self.connected_species] = self.habitats.largest(units[self.habitats.unit])
        return held

    def suffices(self, amounts: Array) -> Array:
        return amounts >= self.targets * (1 - 2 * TARGET_TOLERANCE)

    def met(self, selected: Array) -> Array:
        return self.suffices(self.secured(self.counted(selected)))

    def shortfalls(self, selected: Array) -> Array:
        """The share of each target that is lacking."""
        return lacking(self.secured(self.counted(selected)), self.targets)

    @cached_property
    def connected_species(self) -> Array:
        return np.flatnonzero(np.array([name in self.connected for name in self.species], bool) & (self.targets > 0))

    @cached_property
    def habitats(self) -> Habitats:
        """Of the connected species."""
        return self.habitats_of(self.connected_species, np.ones(self.size, bool))

    def habitats_of(self, species: Array, within: Array) -> Habitats:
        edges = [self.own_edges.get(self.species[number], self.edges) for number in species]
        return Habitats.of(self.amounts[species], within, edges)

    @cached_property
    def viable_sites(self) -> Array:
        """Those of `habitats` that lie in a patch which could meet the target; or all, where progress counts."""
        habitats = self.habitats
        if self.coverage.counts_progress:
            return np.ones(len(habitats.unit), bool)
        most = habitats.patches(self.counted(self.allowed)[habitats.unit])[1]
        return most >= self.wanted[self.connected_species][habitats.species] * (1 - SLACK)

    @cached_property
    def useful_amounts(self) -> Matrix:
        """Without what connected species have in the other sites."""
        return self._without(~self.viable_sites) if len(self.connected_species) else self.amounts

    def within_largest_patches(self, units: Array) -> Matrix:
        """The amounts; of a connected species, only those in its largest patch among these units."""
        if not len(self.connected_species):
            return self.amounts
        return self._without(~self.habitats.in_largest(units[self.habitats.unit]))

    def _without(self, sites: Array) -> Matrix:
        lost = self.habitats.take(sites)
        return (
            self.amounts - matrix(lost.amount, self.connected_species[lost.species], lost.unit, self.amounts.shape)
        ).tocsr()

    @cached_property
    def supply(self) -> Matrix:
        """The most that selecting each unit can add to each target. Their sum must meet it, but may not be enough."""
        return (self.useful_amounts @ self.footprint.T).tocsr() if self.counts_buffer else self.useful_amounts

    def largest_patches(self, units: Array) -> Array:
        """For every species, what it has in its largest patch among these units."""
        batches = np.array_split(np.arange(len(self.targets)), 1 + self.amounts.nnz // MOST_SITES_AT_ONCE)
        found = (self.habitats_of(species, units) for species in batches)
        return np.concatenate([habitats.largest(units[habitats.unit]) for habitats in found])

    def irreplaceable(self) -> Array:
        """Units that some target cannot do without."""
        units, amounts = self.counted(self.allowed), self.useful_amounts
        return indispensable(amounts, amounts @ units.astype(float), self.wanted) & units

    def split(self, selected: Array) -> Selection:
        members, pieces, segment = [], [], np.zeros(0, int)
        for units, counted_in in zip(self.segment_units, self.counted_in):
            count, piece = pieces_of(selected & mask_of(units, self.size), self.edges)
            members.append(own := np.flatnonzero(piece >= 0))
            pieces.append(len(segment) + piece[own])
            segment = np.r_[segment, np.zeros(count, int)]
            segment[pieces[-1]] = counted_in[own]
        return Selection(self, selected, np.concatenate(members), np.concatenate(pieces), segment)

    def cost_of(self, selected: Array) -> float:
        """Land cost, plus any penalty."""
        return LeastCost().value(self, selected)

    def unshaped(self) -> Problem:
        """The same targets, costs and locks, with no rule on shape."""
        loose = replace(self, connection="any", min_piece_units=1, min_piece_area=0, limits=())
        return replace(loose, segments={}, search_area=self.usable, near=None, connected=frozenset())

    def names(self, units: Array) -> list[str]:
        """What to call the units in a mask or an index array."""
        return [(self.unit_labels or self.unit_names)[unit] for unit in np.arange(self.size)[units]]


def lacking(held: Array, targets: Array) -> Array:
    """As a share of each target."""
    return np.maximum(targets - held, 0) / np.where(targets > 0, targets, 1)


def indispensable(amounts: Matrix, available: Array, wanted: Array) -> Array:
    """Columns that hold more of some row than the row has to spare."""
    spare = np.where(wanted > 0, (available - wanted) + ROUNDING * available, np.inf)
    needed = amounts.indices[amounts.data > spare[row_of_entries(amounts)]]
    return np.bincount(needed, minlength=amounts.shape[1]) > 0


@dataclass(frozen=True)
class Settings:
    """How to solve. None of it changes which reserves are valid."""

    method: str = "exact"
    solver: str = "automatic"
    time_limit: float = 300.0
    gap: float = 0.0  # percent at which to stop
    seed: int = 0
    threads: int = 0  # 0 is automatic
    lower_unreachable: bool = False
    tail_penalty: bool = False  # as published: a small penalty on the sum of Z
    block_size: int = 2  # two-stage
    ring_width: int = 1
    aggregations: int = 1
