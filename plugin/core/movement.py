"""How well animals could move through a reserve: its routes, its necks, and its connectivity indices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Mask, pieces_of
from .constraints.detour import Detour
from .constraints.dispersal import Dispersal
from .constraints.no_pinch_points import NoPinchPoints
from .constraints.zones import Zoning
from .metrics.border import length
from .metrics.indices import MAX_PATCHES, Connectivity
from .metrics.pinch_points import pinch_points
from .metrics.routes import AreaPairs, Route, terrain_of
from .model.problem import Problem
from .words import fill, named_units, rounded, spoken, tr

LONG_DETOUR = 400  # percent, from which a plan with no rule on detours is told of one
MIN_EXTRA_STEPS = 15  # and only if its route is longer by so many typical steps
MAX_UNASKED_WORK = 1_000_000  # areas times units, for routes that nobody asked for; the largest areas are taken


@dataclass(eq=False)
class Movement:
    whole: Problem
    reserve: Mask
    core: Mask

    @cached_property
    def problem(self) -> Problem:
        return self.whole if (zoning := self.whole.constraint(Zoning)) is None else zoning.reserve_problem(self.whole)

    @cached_property
    def routes(self) -> list[Route]:
        """Between the areas that are neighbours, or the pairs that were drawn."""
        problem = self.problem
        if problem.graph.terrain is None:
            return []
        return (problem.constraint(Detour) or Detour(0)).area_pairs(problem).routes(problem.graph, self.reserve)

    @cached_property
    def _worst_unasked(self) -> Route | None:
        """A very long route, if there is one."""
        problem, graph = self.problem, self.problem.graph
        kept = problem.units.locked_in & self.reserve
        if (
            graph.terrain is None
            or problem.constraint(Detour) is not None
            or (among := MAX_UNASKED_WORK // problem.size) < 2
        ):
            return None
        if pieces_of(kept, graph.edges)[0] == len(set(pieces_of(self.reserve, graph.edges)[1][kept].tolist())):
            return None
        pairs = AreaPairs.of(kept, problem.usable | self.reserve, graph, among=among)
        extra = MIN_EXTRA_STEPS * float(np.median(terrain_of(graph).lengths(graph.edges)))
        routes = pairs.routes(graph, self.reserve)
        long = (one for one in routes if one.detour > LONG_DETOUR and one.length - one.shortest > extra)
        return max(long, key=lambda one: one.length - one.shortest, default=None)

    @cached_property
    def indices(self) -> tuple[Connectivity, Connectivity] | None:
        """Of the existing reserves, and of the whole reserve. None without a dispersal distance."""
        if (dispersal := self.problem.constraint(Dispersal)) is None:
            return None
        before, after = (dispersal.of(land, self.problem.graph) for land in (self.problem.units.existing, self.reserve))
        return None if before is None or after is None else (before, after)

    def remarks(self) -> str:
        return " ".join(filter(None, (self._on_detours(), self._on_necks(), self._on_indices())))

    def _on_detours(self) -> str:
        if (route := self._worst_unasked) is not None:
            terrain = terrain_of(self.problem.graph)
            return tr(
                "The route between the reserves at units {units} is {times} times as long as the shortest{how}: "
                "{route} against {shortest}. To shorten such routes, give a maximum detour (MAX_DETOUR), such as "
                "100 %.",
                units=tr(" and ").join(self.problem.units.names(route.units[[0, -1]])),
                times=rounded(route.length / route.shortest, 2),
                how=tr(", with the resistance") * bool((terrain.resistance != 1).any()),
                route=length(route.length, terrain.ruler.unit),
                shortest=length(route.shortest, terrain.ruler.unit),
            )
        if self.problem.constraint(Detour) is None or not self.routes:
            return ""
        worst = max(route.detour for route in self.routes)
        return tr("Its largest detour is {detour} %.", detour=rounded(round(worst, 1), 3))

    def _on_necks(self) -> str:
        units = self.problem.units
        if (rule := self.problem.constraint(NoPinchPoints)) is None:
            return ""
        (handler,) = rule.handlers(self.problem)
        if not handler.holds(self.problem.split(self.core)):
            return tr("It has pinch points that other land could bypass.")
        necks = pinch_points(self.core, self.problem.graph.edges, np.zeros(len(self.core))).where & ~units.existing
        text = tr("These pinch points remain, since no usable land can bypass them: {units}.")
        return fill(text, units=named_units(units.names(necks))) if necks.any() else tr("No new unit is a pinch point.")

    def _on_indices(self) -> str:
        if self.indices is None:
            text = tr("It has over {maximum:,} patches, too many for the connectivity indices.", maximum=MAX_PATCHES)
            return "" if self.problem.constraint(Dispersal) is None else text
        before, after = self.indices
        return tr(
            "The equivalent connected area (ECA) goes from {before} to {after} km², and ProtConn from {low} to "
            "{high} %.",
            before=spoken(before.eca),
            after=spoken(after.eca),
            low=rounded(before.protconn or 0, 3),
            high=rounded(after.protconn or 0, 3),
        )
