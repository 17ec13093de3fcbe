"""Ways to merge units into connected blocks, for the first of the two stages."""

from __future__ import annotations

import numpy as np

from ..arrays import Indices, Values, pieces_of
from ..model.network import Network

GRID_TOLERANCE = 0.05  # of a cell's side
MIN_WHOLE_CELLS = 0.5  # the rest may be cut by a coast or a boundary
GOLDEN_ANGLE = 2.4  # keeps later sweeps apart


def merge_in_blocks(network: Network, boxes: Values | None, side: int, variant: int) -> tuple[Indices, bool]:
    """A block for each node, and whether the nodes form a square grid. Variant 0 starts in the north-west."""
    cells = None if boxes is None else grid_cells(boxes)
    if cells is None:
        return _clusters(network, boxes, side * side, variant), False
    shift = [variant % side, variant // side % side]
    block = (cells + shift) // side
    inside = (block[network.edges[:, 0]] == block[network.edges[:, 1]]).all(axis=1)
    # Locks and coasts may cut a block in two; each part becomes a block of its own.
    return pieces_of(np.ones(network.size, bool), network.edges[inside])[1], True


def grid_cells(boxes: Values) -> Indices | None:
    """Column and row of each unit, counted from the north-west; None unless the units are cells of a grid."""
    sizes = boxes[:, 2:] - boxes[:, :2]
    step = np.median(sizes, axis=0)
    whole = (np.abs(sizes / step - 1) < GRID_TOLERANCE).all(axis=1)
    if whole.mean() < MIN_WHOLE_CELLS:
        return None
    position = ((boxes[:, :2] + boxes[:, 2:]) / 2 - boxes[whole][0, :2]) / step
    cells = np.floor(position).astype(int)
    aligned = (np.abs(position - cells - 0.5)[whole] < GRID_TOLERANCE).all()
    if not aligned or len(np.unique(cells, axis=0)) < len(cells):
        return None
    return np.c_[cells[:, 0] - cells[:, 0].min(), cells[:, 1].max() - cells[:, 1]]


def _clusters(network: Network, boxes: Values | None, maximum: int, variant: int) -> Indices:
    """Sweep the map from one side; each unit still free starts a cluster of its nearest free neighbours."""
    if boxes is None:
        centres = np.random.default_rng(variant).random((network.size, 2))
    else:
        centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    angle = -np.pi / 4 + variant * GOLDEN_ANGLE
    points, label = centres.tolist(), [-1] * network.size
    for seed in np.argsort(centres @ [np.cos(angle), np.sin(angle)], kind="stable").tolist():
        east, north = points[seed]
        frontier = {seed} if label[seed] < 0 else set()
        for _ in range(maximum):
            if not frontier:
                break
            node = min(frontier, key=lambda v: ((points[v][0] - east) ** 2 + (points[v][1] - north) ** 2, v))
            label[node] = seed
            frontier = {v for v in frontier.union(network.neighbours[node]) if label[v] < 0}
    return np.array(label)
