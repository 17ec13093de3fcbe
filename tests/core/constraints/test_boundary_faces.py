"""The rows that match faces to borders: every reserve keeps to them, on any graph, and a thin sheet does not."""

from itertools import combinations

import numpy as np
import pytest
from connected_reserves.plugin.core.constraints.boundary_faces import face_rows
from connected_reserves.plugin.core.formulation.tree import TreeModel
from connected_reserves.plugin.core.model.graph import Outline
from connected_reserves.plugin.core.model.network import Network
from connected_reserves.plugin.core.solvers import Rows
from instances import Instance
from planted import grid_edges
from scipy.optimize import linprog


def model_of(size, borders, edges):
    outline = Outline(np.full(size, 20.0), borders, np.ones(len(borders)))
    instance = Instance(
        np.ones(size), edges, np.ones((1, size)), [1], outline=outline, boundary_penalty=1, connection="any"
    )
    tree = TreeModel(Network.of(instance.problem), None, None, only_better=False)
    (penalty,) = tree.network.penalties
    rows = list(face_rows(tree, penalty.pairs, tree.own[penalty]))
    return tree, penalty, Rows.stack(rows, tree.model.width)


def can_be_completed(rows, values):
    """Whether the variables that are NaN have values from 0 to 1 that satisfy the rows."""
    sign = np.where(np.isfinite(rows.upper), 1, -1)
    sides, bounds = (
        np.where(sign > 0, rows.upper, -rows.lower),
        np.c_[np.nan_to_num(values), np.nan_to_num(values, nan=1)],
    )
    return linprog(np.zeros(len(values)), sign[:, None] * rows.matrix.toarray(), sides, bounds=bounds).success


@pytest.mark.parametrize("seed", range(12))
def test_every_selection_keeps_to_the_rows_even_where_borders_cross(seed):
    rng, pairs = np.random.default_rng(seed), np.array(list(combinations(range(8), 2)))
    borders = pairs[rng.random(len(pairs)) < [0.45, 0.6, 1][seed % 3]]
    tree, _, rows = model_of(8, borders, pairs[rng.random(len(pairs)) < 0.7] if seed % 2 else borders)
    assert len(rows)
    for share in (0.6, 0.8, 1):
        assert can_be_completed(rows, tree.start_values(rng.random(8) < share, tree.model.width))


@pytest.mark.parametrize(("joined_at", "is_allowed"), [([0], True), ([0, 5], False)])
def test_three_thin_lanes_cannot_merge_again_into_a_whole_corridor(joined_at, is_allowed):
    edges = grid_edges(3, 6)
    tree, penalty, rows = model_of(18, edges, edges)
    values = np.full(tree.model.width, np.nan)
    values[tree.x.columns] = values[tree.own[penalty].columns] = 1 / 3
    across = (tree.head == tree.tail + 6) & np.isin(tree.tail % 6, joined_at)
    values[tree.y.columns] = ((tree.head == tree.tail + 1) | across) / 3
    assert can_be_completed(rows, values) == is_allowed
