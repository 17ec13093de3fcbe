"""Finds reserves by rounding a relaxation a little at a time, and letting it adjust in between."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .prover import Prover
from .separator import COARSE

SHARE = 0.06  # of the undecided nodes, to select at each step
STEPS_BETWEEN_CUTS = 2
MOST_STEPS = 150


def dive(prover: Prover) -> Iterator[None]:
    """Pauses after each step."""
    size, relaxation, start = prover.network.size, prover.relaxation, prover.pool.snapshot()
    lower, upper = relaxation.model.lower.copy(), relaxation.model.upper.copy()
    noise = prover.rng.uniform(0, 0.2, size)
    for step in range(1, MOST_STEPS):
        x = prover.x
        undecided = np.flatnonzero((x > 0.1) & (x < 0.9) & (lower[:size] < upper[:size]))
        if not len(undecided) or prover.record.closed:
            break
        surest = undecided[np.argsort(-(x + noise)[undecided], kind="stable")]
        lower[surest[: max(int(SHARE * (1 + 2 * prover.wide) * len(surest)), 1)]] = 1
        relaxation.set_bounds(lower, upper)
        relaxed = prover.settle()
        prover.find_reserve()
        yield
        if prover.rules_out(relaxed):
            break
        lower, upper = prover.fixed_by(relaxed, lower, upper)
        if step % STEPS_BETWEEN_CUTS == 0:
            prover.add_cuts(relaxed, COARSE)
    prover.pool.restore(start)
