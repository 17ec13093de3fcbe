"""Audit mode for the tree model: its rows, its cuts, and the bounds of its variables and relaxations."""

from __future__ import annotations

import numpy as np

from ..arrays import Mask, Values
from ..formulation.tree import AveragesTrees, TreeModel
from ..model.audit import current_audit
from ..model.incumbent import Incumbent
from ..solvers import Relaxed, Rows
from ..tolerances import SOLVER_TOLERANCE


class TreeAudit:
    """Checks a tree model against a known optimum. Outside audit mode, every method returns at once."""

    def __init__(self, tree: TreeModel, incumbent: Incumbent) -> None:
        self.tree, self.incumbent, self.audit, self.witness = tree, incumbent, current_audit(), incumbent.witness
        self.point = None if self.witness is None else self._tree_of(self.witness.selected)

    def _tree_of(self, chosen: Mask) -> Values | None:
        """The model's variables for a reserve; None where a piece has no root. A row passes if a variable is NaN."""
        tree = self.tree
        point = tree.start_values(chosen, tree.model.width)
        if not (tree.arcs_into @ point[tree.y.columns] == chosen).all():
            return None
        if tree.is_mean:
            point[tree.y.columns] = tree.network.handlers_with(AveragesTrees)[0].mean_arcs(tree, point)
        return point

    @property
    def _must_remain(self) -> bool:
        """Whether the witness is better than the best reserve. Only then must it survive steps that assume that."""
        return self.witness is not None and self.witness.cost <= self.incumbent.cutoff

    def _within(self, lower: Values, upper: Values) -> bool:
        return self.point is not None and not ((self.point < lower) | (self.point > upper)).any()

    def model(self, rows: Rows, lower: Values, upper: Values) -> None:
        if self.audit is not None and self._must_remain:
            self.audit.confirm(self._within(lower, upper), "fixing", "In the choice of roots, arcs or nodes.")
        self._hold(rows, self.point, "row")

    def cuts(self, cuts: Rows) -> Rows:
        if self.audit is not None and len(cuts):
            self._hold(cuts, self.point, "cut")
            self._hold(cuts, None if self.incumbent.best is None else self._tree_of(self.incumbent.best), "cut")
        return cuts

    def _hold(self, rows: Rows, point: Values | None, kind: str) -> None:
        if self.audit is not None and point is not None:
            broken = np.flatnonzero(rows.violations(point) > SOLVER_TOLERANCE)
            self.audit.confirm(not len(broken), kind, rows.take(broken[:1]).matrix if len(broken) else "")

    def fixing(self, before: tuple[Values, Values], after: tuple[Values, Values]) -> None:
        if self.audit is not None and self._must_remain and self._within(*before):
            self.audit.confirm(self._within(*after), "fixing", "By reduced costs.")

    def relaxation(self, relaxed: Relaxed) -> None:
        if self.witness is not None and self._within(self.tree.model.lower, self.tree.model.upper):
            self.witness.confirm_bound(self.tree.cost_of(relaxed.bound))
