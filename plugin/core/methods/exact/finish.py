"""Hands the strengthened tail-length model, (1) to (7), to the solver's own search."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...solvers import MilpJob, Rows
from .prover import FINE, Prover


def finish_with_solver(prover: Prover) -> None:
    tree, record, run = prover.tree, prover.record, prover.run
    if record.closed:
        return
    prover.fix()
    model = prover.model.copy()
    model.require(prover.pool.inactive_lazy())
    model.lower, model.upper = prover.lower.copy(), prover.upper.copy()
    tree.add_tail_lengths(model, tree.most_nodes(record.cutoff, prover.upper[tree.x.columns] > 0))

    def separate(point: Array) -> Rows:
        return prover.separate(np.clip(point[: prover.model.width], 0, None), FINE, 1, lambda: None)

    start = None if record.best is None else tree.start_values(record.best, model.width)
    tree.solve(MilpJob(model, start=start, separate=separate), record, prover.solver, run)
