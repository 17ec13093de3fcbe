"""A constraint written here, with nothing changed elsewhere, is solved exactly; one that permits too much is caught."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from connected_reserves.plugin.core.errors import NoReserveError
from connected_reserves.plugin.core.formulation.tree import AddsCuts, AddsRows
from connected_reserves.plugin.core.model.audit import AuditFailure, auditing
from connected_reserves.plugin.core.model.problem import Constraint
from connected_reserves.plugin.core.model.reduction import Reduction
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.select import select
from enumeration import SHAPES, land_of, reserves, shaped


@dataclass(eq=False)
class AtLeast(Constraint, AddsRows):
    """The reserve has this many units, so that a unit that holds nothing and joins nothing may be needed."""

    counts: np.ndarray
    minimum: int

    def holds(self, selection):
        return self.counts[selection.land].sum() >= self.minimum

    def remap(self, to):
        return replace(self, counts=to.on_land(self.counts))

    def rows(self, tree):
        yield self.counts @ tree.land >= self.minimum


class AtLeastByCuts(AtLeast, AddsCuts):
    def rows(self, tree):
        return ()

    def cuts(self, tree, point):
        if self.counts @ tree.land.at(point) < self.minimum:
            yield from super().rows(tree)


class Reckless(AtLeast):
    reductions = frozenset(Reduction)


def solve_many(kind):
    binding = 0
    for seed in range(3 * len(SHAPES)):
        instance = shaped(seed, SHAPES[seed % len(SHAPES)])
        minimum = instance.size // 2 + 1
        valid = ((core, cost) for core, cost in reserves(instance) if land_of(instance, core).sum() >= minimum)
        witness, best = next(valid, (None, None))
        problem = instance.problem.with_constraints(kind(np.ones(instance.size), minimum))
        if best is None:
            with pytest.raises(NoReserveError):
                select(problem, Settings(solver="highs"))
        else:
            with auditing(witness):
                result = select(problem, Settings(solver="highs"))
            assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=2e-9))
            binding += best > next(reserves(instance))[1]
    return binding


@pytest.mark.parametrize("kind", [AtLeast, AtLeastByCuts])
def test_a_constraint_that_permits_nothing_is_solved_exactly(kind):
    assert solve_many(kind) > 3


def test_a_constraint_that_permits_too_much_fails_the_audit():
    with pytest.raises(AuditFailure):
        solve_many(Reckless)
