"""Solves a relaxation approximately and fast, by restarted Halpern PDHG, a primal-dual gradient method.

A step is two sparse products, and a solve carries on from the last. Its points lie inside
the optimal face, where cuts bite deeper than at a vertex.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Matrix, Values, row_sums
from .model import TYPICAL_COST, Model

STEPS_BETWEEN_RESTARTS = 100
BALANCE = 0.25 * TYPICAL_COST  # size of the duals against the primal values
LONG_ROW = 30  # entries, beyond which a row's step is damped no further
STEPS_PER_HEARTBEAT = 10
MIN_ROW_SUM = 1e-3  # this and the next three keep every step finite
MIN_COLUMN_SUM = 0.1  # of the weighted sizes of a column's entries
MAX_WEIGHT = 1e6  # of a row
MIN_REACH = 0.1  # of a variable that is at zero


def descend(
    model: Model, values: Values, duals: Values, steps: int, heartbeat: Callable[[], None]
) -> tuple[Values, Values]:
    """Better values and duals, after this many steps from the given ones."""
    rows, single = model.rows, np.float32  # half the memory traffic
    is_free = model.lower < model.upper
    free = _by_length(np.bincount(rows.matrix.indices, minlength=model.width))
    free, order = free[is_free[free]], _by_length(np.diff(rows.matrix.indptr))
    x, y = values[free].astype(single), duals[order].astype(single)
    values, duals = np.where(is_free, 0, model.lower), np.zeros(len(duals))
    entries = sp.csr_matrix(
        (rows.matrix.data.astype(single), rows.matrix.indices, rows.matrix.indptr), rows.matrix.shape
    )
    entries = entries[order][:, free]
    primal_step, dual_step = _step_sizes(entries, x, y)
    forward, backward = _scaled(entries, -dual_step), _scaled(entries.T.tocsr(), primal_step)
    side = (np.where(np.isfinite(rows.lower), rows.lower, rows.upper) - rows.matrix @ values)[order]
    side, gain = (dual_step * side).astype(single), (-primal_step * model.cost[free]).astype(single)
    lower, upper = model.lower[free].astype(single), model.upper[free].astype(single)
    min_dual = np.where(np.isfinite(rows.upper[order]), -np.inf, 0).astype(single)
    max_dual = np.where(np.isfinite(rows.lower[order]), np.inf, 0).astype(single)
    for _ in range(max(steps // STEPS_BETWEEN_RESTARTS, 1)):
        first_x, first_y, at_x, at_y = x, y, x.copy(), y.copy()
        for step in range(STEPS_BETWEEN_RESTARTS):
            if not step % STEPS_PER_HEARTBEAT:
                heartbeat()
            x = _reflect(at_x, backward @ at_y, gain, lower, upper)
            y = _reflect(at_y, forward @ at_x, side, min_dual, max_dual)
            for at, first in ((at_x, first_x), (at_y, first_y)):  # pull back toward the start, less with each step
                at -= first
                at *= (step + 1) / (step + 2)
                at += first
    values[free], duals[order] = x, y
    return values, duals


def _reflect(at: Values, move: Values, shift: Values, lower: Values, upper: Values) -> Values:
    """The point that a move leads to, within the bounds. `at` is mirrored in it, and `move` is overwritten."""
    move += at
    move += shift
    np.minimum(np.maximum(move, lower, out=move), upper, out=move)
    np.subtract(move, at, out=at)
    at += move
    return move


def _by_length(lengths: Indices) -> Indices:
    """Order the rows by length.

    A sparse product is faster where rows of one length follow each other, as the processor foresees their ends.
    """
    return np.argsort(np.minimum(lengths, 255).astype(np.uint8), kind="stable")


def _scaled(entries: Matrix, row_factors: Values) -> Matrix:
    data = entries.data * np.repeat(row_factors.astype(entries.dtype), np.diff(entries.indptr))
    return sp.csr_matrix((data, entries.indices, entries.indptr), shape=entries.shape)


def _step_sizes(entries: Matrix, x: Values, y: Values) -> tuple[Values, Values]:
    """Diagonal steps after Pock and Chambolle, under which the iteration cannot diverge."""
    sizes = sp.csr_matrix((np.abs(entries.data), entries.indices, entries.indptr), shape=entries.shape)
    total = np.maximum(row_sums(sizes), MIN_ROW_SUM)
    length = np.maximum(np.diff(entries.indptr), 1)
    # A row's weight is the size that its dual is likely to have. Rows of many small shares have large ones.
    weight = np.minimum(length / total, MAX_WEIGHT) / np.sqrt(np.minimum(length, LONG_ROW))
    weight += np.abs(y) / TYPICAL_COST
    # Most variables rest at zero. Giving them short steps lets the duals of long cuts take long ones.
    reach = np.minimum(MIN_REACH + np.sqrt(np.abs(x)), 1)
    return reach / (BALANCE * np.maximum(sizes.T @ weight, MIN_COLUMN_SUM)), BALANCE * weight / np.maximum(
        sizes @ reach, MIN_ROW_SUM
    )
