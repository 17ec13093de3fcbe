"""Buffer: the reserve is a core, and exactly the units that lie within a distance of its new units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Mask, graph_of, row_of_entries, row_sums, shares_of, with_data
from ..errors import InputError
from ..geometry.crossings import near_units
from ..model.footprint import ExtendedFootprint, Footprint
from ..model.handler import Rejection
from ..model.inputs import Inputs
from ..model.problem import Problem, Reason, SetsFootprint, Suggestion
from ..model.units import Units
from ..option_groups import COMPARE, CONSTRAINED, EXACT_QUICK_OR_TWO_STAGE, group
from ..options import Choice, Number
from ..words import count_units, figure, tr
from .buffer_land import BufferLand


@dataclass(frozen=True, eq=False)
class Buffer(SetsFootprint):
    near: Indices  # the pairs of units that lie within its distance
    targets_in: str = "reserve"  # or "core"

    priority = 60
    options = group(
        Number(
            "BUFFER",
            "Buffer around the core (metres)",
            "The reserve is then a connected core, with every unit that lies less than this far from it. So no "
            "corridor is narrower than one unit and twice this. 1 gives one ring of units. "
            "For a layer with no CRS it is in the layer's own units.",
            0.0,
        ),
        Choice(
            "TARGETS_IN",
            "With a buffer, targets count in",
            "Choose the core for species that avoid edges. The buffer must then be paid for, and holds nothing.",
            choices={"reserve": "The whole reserve", "core": "The core alone"},
        ),
        questions=CONSTRAINED | COMPARE,
        methods=EXACT_QUICK_OR_TWO_STAGE,
    )

    @classmethod
    def read(cls, inputs: Inputs) -> Buffer | None:
        if not inputs["BUFFER"]:
            if inputs["TARGETS_IN"] == "core":
                inputs.run.note("With no buffer the whole reserve is core, so the targets count in all of it.")
            return None
        if inputs["BOUNDARY_PENALTY"]:
            raise InputError(
                "{buffer} and {penalty} cannot be used together. Both make a reserve compact: set one of them to 0.",
                buffer=inputs.title("BUFFER"),
                penalty=inputs.title("BOUNDARY_PENALTY"),
            )
        shapes = inputs.shapes
        return cls(near_units(shapes, inputs["BUFFER"], ~shapes.empty, inputs.run.heartbeat), inputs["TARGETS_IN"])

    def footprint(self, units: Units) -> Footprint:
        """Each unit with the units near it. An existing reserve needs no buffer."""
        around = graph_of(len(units.cost), self.near)
        taken = with_data(around, ~units.existing[row_of_entries(around)]) + sp.identity(len(units.cost))
        rejection = Rejection(tr("too near to unusable land for a core and its buffer"), tr("Choose a narrower buffer"))
        return ExtendedFootprint(taken.tocsr(), self.targets_in == "reserve", rejection)

    def handlers(self, problem: Problem) -> Iterator[BufferLand]:
        footprint, own = problem.footprint, sp.identity(problem.size).tocsr()
        shares = (
            shares_of(problem.measure.useful_amounts, problem.targets.wanted) if footprint.counts_extension else None
        )
        yield BufferLand(footprint.takes(problem.size), own, problem.cost, problem.units.locked_in, shares)

    def reasons(self, problem: Problem, core: Mask) -> Iterator[Reason]:
        yield Reason(core, tr("It is in the core, and brings the land around it into the reserve."))

    def describe(self, inputs: Inputs) -> str:
        return tr("All units within {length} of the core are added as a buffer.", length=_length(inputs))

    def log_notes(self, problem: Problem, inputs: Inputs) -> None:
        run, length = inputs.run, _length(inputs)
        if typical := int(np.median(row_sums(graph_of(problem.size, self.near))[~inputs.shapes.empty])):
            run.log(
                "A buffer of {length} takes {units} around a typical one.", length=length, units=count_units(typical)
            )
        else:
            run.warn("A buffer of {length} reaches no other unit from most units. Give a wider one.", length=length)
        if no_room := int((problem.usable & ~problem.allowed).sum()):
            run.log(
                "These cannot be core, since their buffer would need land that may not be used: {units}.",
                units=count_units(no_room),
            )

    def relaxations(self) -> Iterator[Suggestion]:
        if self.targets_in == "core":
            yield Suggestion(tr("count the targets in the whole reserve (TARGETS_IN)"), Buffer(self.near, "reserve"))
        yield Suggestion(tr("ask for no buffer (BUFFER)"), None)


def _length(inputs: Inputs) -> str:
    return f"{figure(inputs['BUFFER'])} {inputs.shapes.ruler.unit}"
