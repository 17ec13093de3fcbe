"""A spatial join of bounding boxes that stays in numpy, whichever shapely is installed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Indices, Mask, Values
from ..tolerances import NEGLIGIBLE, TINY

CHUNK = 5_000  # boxes for each batch of pairs, which bounds memory and the wait to cancel
MAX_PAIRS_AT_ONCE = 1_000_000  # bounds the memory
SAMPLE = 50  # boxes from which the number of pairs is estimated


def meeting_boxes(first: Values, second: Values | None = None) -> Iterator[tuple[Indices, Indices]]:
    """Batches of index pairs whose boxes meet. With one set, each pair comes once."""
    if second is None:
        yield from _against_smaller(first, first, same=True)
        return
    yield from _against_smaller(first, second, same=False)
    for j, i in _against_smaller(second, first, same=False):
        strictly = _sizes(second[j]) > _sizes(first[i])
        yield i[strictly], j[strictly]


def meet(a: Values, b: Values) -> Mask:
    return (a[:, 0] <= b[:, 2]) & (b[:, 0] <= a[:, 2]) & (a[:, 1] <= b[:, 3]) & (b[:, 1] <= a[:, 3])


def enclosing(boxes: Values, starts: Indices) -> Values:
    """One box around each run of boxes."""
    if not len(starts):
        return np.zeros((0, 4))
    return np.c_[np.minimum.reduceat(boxes[:, :2], starts), np.maximum.reduceat(boxes[:, 2:], starts)]


def _sizes(boxes: Values) -> Values:
    return np.maximum(boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1])


def _too_many(centres: Values, tree: Any, reach: float) -> bool:
    """Whether a search would find too many pairs, judged by a sample of the centres."""
    if len(centres) * tree.n <= MAX_PAIRS_AT_ONCE:
        return False
    counts = tree.query_ball_point(centres[:: 1 + len(centres) // SAMPLE], reach, p=np.inf, return_length=True)
    return bool(counts.mean() * len(centres) > MAX_PAIRS_AT_ONCE)


def _against_smaller(large: Values, small: Values, same: bool) -> Iterator[tuple[Indices, Indices]]:
    """Pairs of a large box and a smaller one that meet.

    A box that meets a larger one has its centre within that one's size, so search by size class.
    """
    if not len(large) or not len(small):
        return
    large_size, small_size = _sizes(large), _sizes(small)
    tree = cKDTree((small[:, :2] + small[:, 2:]) / 2, balanced_tree=False)
    size_class = np.floor(np.log2(np.maximum(large_size, TINY)))
    for value in np.unique(size_class):
        members = np.flatnonzero(size_class == value)
        batches = np.array_split(members, 1 + len(members) // CHUNK)[::-1]
        while batches:
            batch = batches.pop()
            centres = cKDTree((large[batch, :2] + large[batch, 2:]) / 2, balanced_tree=False)
            reach = large_size[batch].max() * (1 + NEGLIGIBLE)
            if len(batch) > 1 and _too_many(centres.data, tree, reach):
                batches += np.array_split(batch, 2)[::-1]
                continue
            near = centres.sparse_distance_matrix(tree, reach, p=np.inf, output_type="ndarray")
            i, j = batch[near["i"]], near["j"]
            tied = (large_size[i] == small_size[j]) & ((i < j) | (not same))
            keep = (large_size[i] > small_size[j]) | tied
            i, j = i[keep], j[keep]
            keep = meet(large[i], small[j])
            yield i[keep], j[keep]
