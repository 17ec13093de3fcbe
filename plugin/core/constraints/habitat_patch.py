"""Habitat patches: a connected species meets its whole target within one linked group of units that all hold it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, matrix, row_of_entries, with_data
from ..metrics.habitats import Habitats, habitats_of
from ..metrics.pinch_points import pinch_points
from ..model.footprint import Footprint
from ..model.graph import Graph
from ..model.inputs import Inputs
from ..model.measure import Measure
from ..model.problem import Problem, SetsMeasure
from ..option_groups import COMPARE, CONSTRAINED, EXACT_QUICK_OR_TWO_STAGE
from ..options import Option
from ..tolerances import SLACK
from ..words import figure, fill, listing, tr, wanted_and_held
from .habitat_patch_trees import PatchTrees


@dataclass(frozen=True)
class HabitatPatches(SetsMeasure):
    species: frozenset[str]  # the connected ones

    priority = 50
    options = (
        Option(
            "CONNECTED_SPECIES",
            "Species that need one patch (a name or pattern)",
            "Each of these species must meet its whole target within one group of linked units that all hold it. * "
            "stands for any letters. A table of targets can name them too, in a column 'connected', and give each a "
            "'crossing' distance of its own.",
            questions=CONSTRAINED | COMPARE,
            methods=EXACT_QUICK_OR_TWO_STAGE,
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> HabitatPatches | None:
        return cls(frozenset(species)) if (species := inputs.species("CONNECTED_SPECIES")) else None

    def measure(self, problem: Problem) -> LargestPatch:
        rows = np.flatnonzero(
            np.array([name in self.species for name in problem.targets.names], bool) & (problem.targets.required > 0)
        )
        return LargestPatch(problem.targets, problem.graph, rows, problem.footprint.counted(problem.allowed))

    def handlers(self, problem: Problem) -> Iterator[PatchTrees]:
        measure, wanted, footprint = cast(LargestPatch, problem.measure), problem.targets.wanted, problem.footprint
        if len(measure.rows):
            habitats = measure.habitats.take(measure.viable_sites)
            habitats = replace(habitats, amount=np.minimum(habitats.amount / wanted[measure.rows][habitats.species], 1))
            counts = (footprint if footprint.counts_extension else Footprint()).takes(problem.size)
            open_rows = (np.cumsum(wanted > 0) - 1)[measure.rows]
            yield PatchTrees(habitats, counts[:, habitats.unit], open_rows, problem.coverage)

    def describe(self, inputs: Inputs) -> str:
        return tr("Some species must meet their target within one patch of habitat.")


def connected_species(problem: Problem) -> frozenset[str]:
    return frozenset() if (patches := problem.constraint(HabitatPatches)) is None else patches.species


@dataclass(eq=False)
class LargestPatch(Measure):
    """A measure under which a connected species counts only with the amount in its largest patch."""

    graph: Graph
    rows: Indices  # of the connected species that have a target
    within_reach: Mask  # the units that can count
    is_additive = False

    @cached_property
    def habitats(self) -> Habitats:
        return habitats_of(self.targets, self.graph, self.rows, np.ones(len(self.within_reach), bool))

    @cached_property
    def viable_sites(self) -> Mask:
        """Those of `habitats` that lie in a patch which could meet the target; or all, where progress counts."""
        habitats = self.habitats
        if self.targets.coverage.counts_progress:
            return np.ones(len(habitats.unit), bool)
        largest = habitats.patches(self.within_reach[habitats.unit])[1]
        return largest >= self.targets.wanted[self.rows][habitats.species] * (1 - SLACK)

    def secured(self, units: Mask) -> Values:
        held = self.targets.held(units)
        if len(self.rows):
            held[self.rows] = self.habitats.largest(units[self.habitats.unit])
        return held

    def counting(self, units: Mask) -> Matrix:
        return (
            self._only(self.habitats.in_largest(units[self.habitats.unit])) if len(self.rows) else self.targets.amounts
        )

    def losses(self, units: Mask) -> Matrix:
        """A patch may fall apart without the unit, and another may then be the largest."""
        plain = super().losses(units)
        if not len(self.rows):
            return plain
        habitats = self.habitats
        best = habitats.in_largest(present := units[habitats.unit])
        lead = habitats.largest(present) - habitats.largest(present & ~best)
        lost = np.minimum(
            habitats.amount + pinch_points(best, habitats.links, habitats.amount).area, lead[habitats.species]
        )
        columns = (np.cumsum(units) - 1)[habitats.unit[best]]
        others = with_data(plain, plain.data * ~np.isin(row_of_entries(plain), self.rows))
        return (others + matrix(lost[best], self.rows[habitats.species[best]], columns, plain.shape)).tocsr()

    @cached_property
    def useful_amounts(self) -> Matrix:
        return self._only(self.viable_sites) if len(self.rows) else self.targets.amounts

    def _only(self, sites: Mask) -> Matrix:
        lost, amounts = self.habitats.take(~sites), self.targets.amounts
        return (amounts - matrix(lost.amount, self.rows[lost.species], lost.unit, amounts.shape)).tocsr()

    def refusal(self, units: Mask) -> str:
        targets, largest = self.targets, self.secured(units)
        broken = np.flatnonzero(targets.are_met_by(targets.held(units)) & ~targets.are_met_by(largest))
        text = tr("{species} (target {target}, largest patch {held})")
        amounts = ((targets.names[row], *wanted_and_held(targets.required[row], largest[row])) for row in broken)
        each = (fill(text, species=name, target=figure(target), held=figure(held)) for name, target, held in amounts)
        if not len(broken):
            return ""
        return tr(
            "The habitat of {count:,} connected species is too fragmented to meet the target in one patch: {species}.",
            count=len(broken),
            species=listing(each),
        )
