"""A cheap fractional cover, without a solver."""

from __future__ import annotations

import numpy as np

from ..arrays import Matrix, Values, row_sums
from ..tolerances import SLACK

STEPS = 30  # of the multiplicative updates
DUAL_PACE = 0.5  # the exponent that damps each update of the duals
PACE = 0.7  # and of the weights
MIN_WEIGHT = 0.05  # smaller ones are dropped
GRAIN = 1024  # weights are rounded up to this many parts, so that their sums are exact


def cheap_cover(needs: Matrix, prices: Values) -> Values:
    """Weights with needs @ weights >= 1, for a matrix of ones. By multiplicative updates of them and their duals."""
    given = needs.T.tocsr()

    def just_enough(weights: Values) -> Values:
        """Scale the weights to a cover: each is divided by the smallest total among its rows."""
        return weights / np.minimum.reduceat((needs @ weights)[given.indices], given.indptr[:-1])

    weights = just_enough(row_sums(given) ** 2)
    duals = np.minimum.reduceat((prices / row_sums(given))[needs.indices], needs.indptr[:-1])
    for _ in range(STEPS):
        cover = needs @ weights
        duals = duals / cover**DUAL_PACE
        weights = weights * (given @ (duals / cover) / prices) ** PACE + SLACK
    weights = just_enough(weights)
    weights[weights < min(MIN_WEIGHT, 0.5 / np.diff(needs.indptr).max())] = 0  # which leaves each row something
    return np.ceil(just_enough(just_enough(weights)) * GRAIN) / GRAIN
