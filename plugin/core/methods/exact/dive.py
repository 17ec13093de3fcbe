"""Finds reserves by rounding a relaxation a little at a time, and letting it adjust in between."""

from __future__ import annotations

import numpy as np

from .prover import E, Prover

STEPS_BETWEEN_CUTS = int(E("DC", 2))


def dive(prover: Prover, share: float = E("DS", 0.15)) -> None:
    """Each step selects the surest `share` of the undecided nodes."""
    size, relaxation, start = prover.network.size, prover.relaxation, prover.pool.snapshot()
    lower, upper = relaxation.model.lower.copy(), relaxation.model.upper.copy()
    noise = prover.rng.uniform(0, E("DN", 0.2), size)
    for step in range(1, 100):
        x = relaxation.values[:size]
        undecided = np.flatnonzero((x > 0.1) & (x < 0.9) & (lower[:size] < upper[:size]))
        if not len(undecided) or prover.record.closed:
            break
        ranked = undecided[np.argsort(-(x + noise)[undecided], kind="stable")]
        lower[ranked[: max(int(share * E("DW", 0.3) * len(ranked)), 1)]] = 1
        relaxation.set_bounds(lower, upper)
        relaxed = prover.settle()
        prover.search.build(relaxed.values[:size])
        if E("VD", 0): print("  dive", step, len(undecided), round(prover.bound_of(relaxed), 2), prover.record.cost, round(prover.run.elapsed, 2))
        if prover.rules_out(relaxed):
            break
        lower, upper = prover.fixed_by(relaxed, lower, upper)
        if step % STEPS_BETWEEN_CUTS == 0:
            prover.add_cuts(relaxed)
    prover.pool.restore(start)
