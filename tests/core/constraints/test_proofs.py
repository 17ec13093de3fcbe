"""Shapes that once gave a false proof, or a false "no reserve", with their right answers."""

import numpy as np
import pytest
from connected_reserves.plugin.core.model.graph import Outline
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.select import select
from instances import Instance

HIGHS = Settings(solver="highs")


def field_with_a_pond(edges, **shape):
    """Unit 0 holds the species, and surrounds unit 1. The outline is 30 + 6 without that, and 30 with it."""
    outline = Outline(np.array([36.0, 6]), np.array([[0, 1]]), np.array([6.0]))
    return Instance([2, 3], edges, [[1, 0]], [1], outline=outline, boundary_penalty=1, **shape)


@pytest.mark.parametrize(
    "instance",
    [
        field_with_a_pond([[0, 1]], segments={"field": np.array([0]), "pond": np.array([1])}),
        field_with_a_pond([], max_pieces=2),  # the border is too short to make neighbours
    ],
)
def test_a_piece_that_holds_nothing_can_shorten_another_s_border(instance):
    result = select(instance.problem, HIGHS)
    assert (result.status, result.cost) == ("optimal", 35)


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("shared", range(3))
def test_a_unit_in_two_segments_counts_once_when_islands_are_chosen(shared, lower):
    west, east = np.delete(np.arange(3), shared)
    segments = {"west": np.sort([west, shared]), "east": np.sort([shared, east])}
    instance = Instance([3, 3, 3], [], [[5, 5, 5]], [10], segments=segments)
    result = select(instance.problem, Settings(solver="highs", lower_unreachable=lower))
    assert (result.cost, result.problem.targets.required[0], result.selected[shared]) == (6, 10, False)


def test_islands_that_miss_a_target_by_a_hair_are_not_taken_for_enough():
    amounts = [[0.5, 0.5 - 4e-9, 0, 0.5, 0], [1, 0, 0, 0, 0], [0, 1, 0.9, 0, 1], [0, 0, 1, 0, 1]]
    result = select(Instance(np.ones(5), [], amounts, np.ones(4), max_pieces=3).problem, HIGHS)
    assert np.flatnonzero(result.selected).tolist() == [0, 3, 4]
