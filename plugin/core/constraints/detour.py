"""Maximum detour: between two areas, the reserve holds a route that is not much longer than the best on the map."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices, Mask, mask_of, pieces_of
from ..errors import InputError
from ..metrics.routes import AreaPairs
from ..model.inputs import Inputs
from ..model.problem import Constraint, Problem, Reason, Suggestion
from ..option_groups import CONSTRAINED, CORRIDORS, EXACT_OR_QUICK, group
from ..options import Formula, Layer, Number
from ..tolerances import COORDINATE_TOLERANCE
from ..words import figure, fill, listing, tr
from .detour_routes import BoundedRoutes

LOOSER = (25, 100, 400)  # percent; the values that advice tries


@dataclass(frozen=True, eq=False)
class Detour(Constraint):
    percent: float
    lines: dict[str, Indices] | None = None  # the units at the ends of each drawn line; without any, all pairs count
    land: tuple[Mask, Mask] | None = None  # the units of the areas and the usable ones, if not the problem's own

    priority = 45
    options = group(
        Number(
            "MAX_DETOUR",
            "Maximum detour (percent)",
            "Between any two existing or locked-in reserves, the route inside the reserve may be this much longer than "
            "the shortest over all usable land. 0 gives the least-cost paths. With 50, corridors are shared, and cost "
            "less.",
            methods=EXACT_OR_QUICK,
        ),
        Formula(
            "RESISTANCE",
            "Resistance to movement",
            "How hard each unit is for an animal to cross, whatever its price: 1 for good habitat, and perhaps 50 for "
            "a town. It multiplies the length of a route. If not given, it is 1 everywhere.",
        ),
        Layer(
            "PAIRS",
            "Pairs of reserves to join, as lines",
            "Draw each line from inside one reserve to inside another. The maximum detour then holds only for "
            "those pairs.",
            geometry="lines",
        ),
        questions=CONSTRAINED | CORRIDORS,
    )

    @classmethod
    def read(cls, inputs: Inputs) -> Detour | None:
        if inputs["MAX_DETOUR"] is not None:
            return cls(inputs["MAX_DETOUR"], inputs.joined_units("PAIRS") if inputs.given("PAIRS") else None)
        if inputs.given("PAIRS"):
            text = tr("{pairs} changes nothing without {detour}. Give that a value, such as 25.")
            inputs.run.warn(text, pairs=inputs.title("PAIRS"), detour=inputs.title("MAX_DETOUR"))
        return None

    def pinned(self, problem: Problem) -> Detour:
        return replace(self, land=self.land or (problem.units.locked_in, problem.usable))

    def area_pairs(self, problem: Problem) -> AreaPairs:
        in_area, usable = self.land or (problem.units.locked_in, problem.usable)
        drawn = None if self.lines is None else np.concatenate([np.zeros((0, 2), int), *self.lines.values()])
        return AreaPairs.of(
            in_area, usable, problem.graph, None if drawn is None else drawn[in_area[drawn].all(axis=1)]
        )

    def handlers(self, problem: Problem) -> Iterator[BoundedRoutes]:
        if problem.graph.terrain is not None and len((pairs := self.area_pairs(problem)).pairs):
            limits = pairs.shortest * (1 + self.percent / 100) * (1 + COORDINATE_TOLERANCE)
            yield BoundedRoutes(pairs, limits, pairs.areas.unit, problem.footprint.extends)

    def reasons(self, problem: Problem, core: Mask) -> Iterator[Reason]:
        if problem.graph.terrain is not None:
            routes = self.area_pairs(problem).routes(problem.graph, problem.footprint.reserve(core))
            units = mask_of([unit for route in routes for unit in route.units.tolist()], problem.size)
            text = tr("It lies on a route between two reserves, whose detour may be at most {percent} %.")
            yield Reason(units, fill(text, percent=figure(self.percent)))

    def describe(self, inputs: Inputs) -> str:
        which = tr("any two reserves") if self.lines is None else tr("the chosen pairs of reserves")
        text = tr("The route between {which} may be at most {percent} % longer than the shortest.")
        return tr(text, which=which, percent=figure(self.percent))

    def log_notes(self, problem: Problem, inputs: Inputs) -> None:
        run, in_area, edges = inputs.run, (self.land or (problem.units.locked_in,))[0], problem.graph.edges
        count, area = pieces_of(in_area, edges)
        island = pieces_of(problem.usable | in_area, edges)[1]
        lines, title = (self.lines or {}).items(), inputs.title("PAIRS")
        if loose := [name for name, ends in lines if (area[ends] < 0).any()]:
            raise InputError(
                "{option}: these lines have an end outside the existing and locked-in units: {ids}. Draw each from "
                "inside one reserve to inside another.",
                option=title,
                ids=listing(loose),
            )
        if idle := [
            name for name, ends in lines if (np.diff(island[ends]) != 0).any() or not np.diff(area[ends]).all()
        ]:
            text = tr(
                "{option}: these lines were left out, since they lie within one reserve or no usable land joins "
                "their ends: {ids}."
            )
            run.warn(text, option=title, ids=listing(idle))
        if count < 2:
            text = tr("{option} changes nothing, since there are not two separate existing or locked-in reserves.")
            run.warn(text, option=inputs.title("MAX_DETOUR"))
        else:
            run.log("The existing and locked-in units form {count:,} separate areas.", count=count)

    def relaxations(self) -> Iterator[Suggestion]:
        for percent in [value for value in LOOSER if value > 2 * self.percent][:1]:
            yield Suggestion(
                tr("allow a detour of {percent} % (MAX_DETOUR)", percent=percent), replace(self, percent=percent)
            )
        yield Suggestion(tr("leave the maximum detour unset (MAX_DETOUR)"), None)
