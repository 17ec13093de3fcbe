"""A quick bound that needs no solver: the relaxation of the targets alone."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..search import Search
from ..solvers import Relaxation
from .selection import SelectionModel

MOST_ROUNDS = 12
STEPS = 100


def cover_bound(search: Search) -> Array:
    """Record the bound, and return how strongly the relaxation selects each node."""
    record, shares = search.record, search.network.shares
    cover = SelectionModel(search.network, record.best)
    cover.minimise_cost()
    rough = Relaxation(cover.model, None, search.run)
    waiting = np.ones(shares.shape[0], bool)
    for _ in range(MOST_ROUNDS):
        # Most targets are met by the way, so take up only the worst off.
        lack = np.where(waiting, 1 - shares @ rough.values[cover.x.columns], 0)
        worst = np.argsort(-lack, kind="stable")[: max(30, int(shares.shape[0] * 2e5 / max(shares.nnz, 1)))]
        worst = worst[lack[worst] > 1e-4]
        waiting[worst] = False
        rough.add(shares[worst] @ cover.x >= 1)
        relaxed = rough.solve_roughly(STEPS)
        record.prove(cover.cost_of(relaxed.bound))
        value = cover.model.cost @ relaxed.values
        if __import__('os').environ.get('V'): print('cover', cover.cost_of(relaxed.bound), cover.cost_of(value), len(worst), search.run.elapsed)
        if record.closed or (not len(worst) and abs(value - relaxed.bound) <= 1e-3 * abs(value)):
            break
    return rough.values[cover.x.columns]
