"""Finds reserves by rounding a relaxation a little at a time, and letting it adjust in between."""

from __future__ import annotations

import numpy as np

from .prover import E, Prover
from .separator import COARSE

SHARE = E("DS", 0.06)  # of the undecided nodes, to select at each step
STEPS_BETWEEN_CUTS = int(E("DC", 2))
MOST_STEPS = 100


def dive(prover: Prover) -> None:
    size, relaxation, start = prover.network.size, prover.relaxation, prover.pool.snapshot()
    lower, upper = relaxation.model.lower.copy(), relaxation.model.upper.copy()
    noise = prover.rng.uniform(0, E("DN", 0.2), size)
    for step in range(1, MOST_STEPS):
        x = prover.x
        undecided = np.flatnonzero((x > 0.1) & (x < 0.9) & (lower[:size] < upper[:size]))
        if not len(undecided) or prover.record.closed:
            break
        surest = undecided[np.argsort(-(x + noise)[undecided], kind="stable")]
        lower[surest[: max(int(SHARE * len(surest)), 1)]] = 1
        relaxation.set_bounds(lower, upper)
        relaxed = prover.settle()
        prover.search.build(prover.x)
        if prover.rules_out(relaxed):
            break
        lower, upper = prover.fixed_by(relaxed, lower, upper)
        if step % STEPS_BETWEEN_CUTS == 0:
            prover.add_cuts(relaxed, COARSE)
    prover.pool.restore(start)
