"""What the planner asks for: plain data, and constraints that each keep their own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, mask_of, pieces_of
from ..options import Option
from .footprint import Footprint
from .graph import Graph
from .handler import Handler, Selection
from .inputs import Inputs
from .measure import Measure
from .objective import MinCost, Objective
from .precision import Precision
from .space import ANY, Space
from .targets import Targets, indispensable
from .units import Units

T = TypeVar("T")


class Constraint:
    """One requirement on a reserve, in the planner's terms. It must pickle, and is never changed once made.

    It acts on the solve through its handlers, and through the base classes below that change what a selection means.
    """

    options: ClassVar[Sequence[Option]] = ()  # in the dialogs and in Python
    priority: ClassVar[int] = 0  # handlers of a higher one repair a selection first

    @classmethod
    def read(cls, inputs: Inputs) -> Constraint | None:
        """The constraint that the planner's options ask for, if any."""
        return None

    def handlers(self, problem: Problem) -> Iterable[Handler]:
        """What the solve applies. A constraint may be its own handler."""
        return [self] if isinstance(self, Handler) else []

    def describe(self, inputs: Inputs) -> str:
        """A sentence for the report, for someone who decides."""
        return ""

    def log_notes(self, problem: Problem, inputs: Inputs) -> None:
        """Tell the planner, before the solve, what the constraint amounts to on their data."""

    def relaxations(self) -> Iterable[Suggestion]:
        """Weaker forms to try where no reserve exists. One is offered only if it gives a reserve."""
        return ()

    def reasons(self, problem: Problem, core: Mask) -> Iterable[Reason]:
        """How units of a reserve serve it. They are given for those that no target or connection needs."""
        return ()

    def in_set_cover(self, problem: Problem) -> Constraint | None:
        """What remains of it where shape is ignored. By default, nothing."""
        return None

    def pinned(self, problem: Problem) -> Constraint:
        """A copy in which whatever it derives from the locks is fixed, so that a question can add locks of its own."""
        return self


class Suggestion(NamedTuple):
    """A change that the planner could make to a constraint."""

    words: str  # an instruction in lower case that names the option, as in "ask for no buffer (BUFFER)"
    replacement: Constraint | None  # None drops the constraint


class Reason(NamedTuple):
    """Why some units are in a reserve."""

    units: Mask
    words: str  # a sentence that is true of each, as in "It shortens the outer border."


class LimitsLand(Constraint, ABC):
    """A constraint by which only some units may be used."""

    @abstractmethod
    def usable(self, units: Units) -> Mask: ...


class SetsSegments(Constraint):
    """A constraint by which pieces are found in each segment separately. Segments may overlap."""

    members: dict[str, Indices]  # the units of each, by its name


class LimitsPieces(Constraint, ABC):
    """A constraint on the number of pieces. Without one, a reserve may have any number."""

    @property
    @abstractmethod
    def piece_limit(self) -> int: ...

    @abstractmethod
    def counted_in(self, problem: Problem) -> list[Indices] | None:
        """For each segment, the place in which each unit's piece is counted. None if that is the segment itself."""


class SetsFootprint(Constraint, ABC):
    """A constraint by which a selected unit takes other land with it."""

    @abstractmethod
    def footprint(self, units: Units) -> Footprint: ...


class SetsMeasure(Constraint, ABC):
    """A constraint by which not every amount counts toward its target."""

    @abstractmethod
    def measure(self, problem: Problem) -> Measure: ...


class WeighsCost(Constraint):
    """A constraint by which the objective counts each unit's cost times a factor."""

    factors: Values


@dataclass(eq=False)
class Problem(Space):
    """All that decides which reserve is best. It never changes: the methods named `with_…` give a new problem."""

    units: Units
    graph: Graph
    targets: Targets
    objective: Objective = field(default_factory=MinCost)
    constraints: tuple[Constraint, ...] = ()

    def __post_init__(self) -> None:
        weighing, self.coverage = self.constraint(WeighsCost), self.targets.coverage
        self.cost = self.units.cost if weighing is None else self.units.cost * weighing.factors  # in the objective
        self.max_pieces = ANY if (limit := self.constraint(LimitsPieces)) is None else limit.piece_limit

    def constraint(self, kind: type[T]) -> T | None:
        """The first constraint of this kind, if there is one."""
        return next((one for one in self.constraints if isinstance(one, kind)), None)

    def with_constraints(self, *added: Constraint) -> Problem:
        return replace(self, constraints=(*self.constraints, *added))

    def without(self, kind: type[Constraint]) -> Problem:
        return replace(self, constraints=tuple(one for one in self.constraints if not isinstance(one, kind)))

    def with_replaced(self, old: Constraint, new: Constraint | None) -> Problem:
        return replace(self, constraints=tuple(filter(None, (new if one is old else one for one in self.constraints))))

    def with_targets(self, required: Values) -> Problem:
        return replace(self, targets=replace(self.targets, required=required))

    def with_locks(self, locked_in: Mask | None = None, locked_out: Mask | None = None) -> Problem:
        """The same problem with other locks. A kind that is not given stays as it is."""
        locked_in = self.units.locked_in if locked_in is None else locked_in
        locked_out = self.units.locked_out if locked_out is None else locked_out
        return replace(self, units=replace(self.units, locked_in=locked_in, locked_out=locked_out))

    def with_cost(self, cost: Values) -> Problem:
        """The same problem, in which these are the costs, and no factor weighs them."""
        return replace(self.without(WeighsCost), units=replace(self.units, cost=cost))

    def pinned(self) -> Problem:
        """The same problem, in which further locks only force or forbid their own units."""
        return replace(self, constraints=tuple(one.pinned(self) for one in self.constraints))

    def as_set_cover(self) -> Problem:
        """The same targets, costs and locks, with no constraint on shape."""
        return replace(self, constraints=tuple(filter(None, (one.in_set_cover(self) for one in self.constraints))))

    @property
    def size(self) -> int:
        return len(self.units.cost)

    @cached_property
    def handlers(self) -> tuple[Handler, ...]:  # type: ignore[override]
        ordered = sorted(self.constraints, key=lambda one: -one.priority)
        return tuple(handler for one in ordered for handler in one.handlers(self))

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint() if (source := self.constraint(SetsFootprint)) is None else source.footprint(self.units)

    @cached_property
    def measure(self) -> Measure:
        return Measure(self.targets) if (source := self.constraint(SetsMeasure)) is None else source.measure(self)

    @property
    def segments(self) -> dict[str, Indices]:
        """The units of each segment, by its name. Without segments, the whole layer is one with no name."""
        return {"": np.arange(self.size)} if (source := self.constraint(SetsSegments)) is None else source.members

    @cached_property
    def counted_in(self) -> list[Indices]:
        """For each segment, the place in which each unit's piece is counted."""
        limit = self.constraint(LimitsPieces)
        places = None if limit is None else limit.counted_in(self)
        return places or [np.full(self.size, number) for number in range(len(self.segments))]

    @property
    def usable(self) -> Mask:
        """The units that a reserve may take."""
        limits = (one.usable(self.units) for one in self.constraints if isinstance(one, LimitsLand))
        return np.all([~self.units.locked_out, *limits], axis=0)

    @property
    def allowed(self) -> Mask:
        """The units that may be selected: all that they take is usable."""
        return self.footprint.core_within(self.usable)

    @property
    def forced(self) -> Mask:
        """The units that must be selected. A locked-in unit need not be, where another can take it."""
        return self.units.existing if self.footprint.extends else self.units.locked_in

    @cached_property
    def supply(self) -> Matrix:
        """An upper bound on what selecting each unit adds to each target."""
        amounts, footprint = self.measure.useful_amounts, self.footprint
        return (amounts @ footprint.takes(self.size).T).tocsr() if footprint.counts_extension else amounts

    def precision(self) -> Precision:
        """How finely the values of the objective can be told apart."""
        return self.objective.precision(self, self.targets, self.usable, self.units.locked_in)

    def cost_precision(self) -> Precision:
        """How finely costs can be told apart, whatever the objective is."""
        return MinCost().precision(self, self.targets, self.usable, self.units.locked_in)

    def secured(self, selected: Mask) -> Values:
        """What a selection counts for, toward each target."""
        return self.measure.secured(self.footprint.counted(selected))

    def met(self, selected: Mask) -> Mask:
        return self.targets.are_met_by(self.secured(selected))

    def shortfalls(self, selected: Mask) -> Values:
        return self.targets.shortfalls(self.secured(selected))

    def irreplaceable(self) -> Mask:
        """The units that some target cannot do without."""
        units, amounts = self.footprint.counted(self.allowed), self.measure.useful_amounts
        return indispensable(amounts, amounts @ units.astype(float), self.targets.wanted) & units

    def split(self, selected: Mask) -> Selection:
        members, pieces, segment = [], [], np.zeros(0, int)
        for units, counted_in in zip(self.segments.values(), self.counted_in):
            count, piece = pieces_of(selected & mask_of(units, self.size), self.graph.edges)
            members.append(own := np.flatnonzero(piece >= 0))
            pieces.append(len(segment) + piece[own])
            segment = np.r_[segment, np.zeros(count, int)]
            segment[pieces[-1]] = counted_in[own]
        return Selection(selected, np.concatenate(members), np.concatenate(pieces), segment, self.footprint.reserve)
