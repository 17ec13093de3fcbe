"""Reads the constraints that a request asks for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Indices, Mask, Values
from ..core.constraints import CONSTRAINTS
from ..core.geometry.adjacency import linked_units
from ..core.geometry.polygon_shares import Covering, segments_by_value
from ..core.geometry.shapes import Shapes
from ..core.model.limit import Limit
from ..core.model.problem import Problem
from ..core.run import Run
from ..formats.table import cell_text
from .layers import LayerRequest, read_lines
from .limits import read_limits
from .options import option as declared


@dataclass
class RequestInputs:
    """A request, as the constraints see it. `Inputs` says what each method is for."""

    request: LayerRequest
    named_species: Mapping[str, list[str]] = field(default_factory=dict)  # by the option that names them
    stored: Mapping[str, Any] = field(default_factory=dict)  # values for options that are not given
    cost: Values = field(default_factory=lambda: np.zeros(0))  # of each unit, for a limit on it

    @property
    def run(self) -> Run:
        return self.request.run

    @property
    def shapes(self) -> Shapes:
        return self.request.units.shapes

    def __getitem__(self, name: str) -> Any:
        return self.stored[name] if name in self.stored and not self.given(name) else self.request[name]

    def given(self, name: str) -> bool:
        return self.request.given(name)

    def default(self, name: str) -> Any:
        return (self.request.options.get(name) or declared(name)).default

    def title(self, name: str) -> str:
        return self.request.title(name)

    def numbers(self, name: str, empty: float | None = None) -> Values:
        return self.request.units.numbers(name, empty)

    def limits(self, name: str) -> list[Limit]:
        return read_limits(self.request.units, self.cost)

    def joined_units(self, name: str) -> dict[str, Indices]:
        lines, found = read_lines(self.request, name), dict[str, list[Indices]]()
        ends = linked_units(self.shapes, lines, self.request["TOLERANCE"], self.run.heartbeat)
        for (key, *_), units in zip(lines, ends):
            found.setdefault(key, []).append(units)
        return {key: np.array(units) for key, units in found.items()}

    def flags(self, name: str) -> Mask:
        return self.request.units.flags(name)

    def groups(self, name: str) -> dict[str, Indices]:
        return segments_by_value(list(map(cell_text, self.request.units.cells[name])), self.title(name))

    def overlaps(self, name: str) -> Covering:
        return self.request.cover(name)

    def species(self, name: str) -> list[str]:
        return self.named_species.get(name, [])


def constrained(problem: Problem, inputs: RequestInputs) -> Problem:
    """The problem with each constraint that the question takes and its options ask for."""
    taken = (kind for kind in CONSTRAINTS if any(option.name in inputs.request.options for option in kind.options))
    problem = problem.with_constraints(*filter(None, (kind.read(inputs) for kind in taken)))
    for constraint in problem.constraints:
        constraint.log_notes(problem, inputs)
    return problem
