"""The best selection and the best bound so far, and when the two amount to a proof."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from ..arrays import Mask
from ..errors import SolverError, not_a_number
from ..tolerances import NEGLIGIBLE, ROUNDING
from .audit import Witness, current_audit
from .network import Network
from .precision import Precision


class Incumbent:
    """The best valid selection and the best bound. Nothing else may call an answer optimal or impossible."""

    def __init__(
        self,
        value: Callable[[Mask], float],
        precision: Precision = Precision(),
        gap: float = 0.0,
        on_change: Callable[[Incumbent, bool], None] | None = None,
    ) -> None:
        """`value` is infinite for an invalid selection. `gap` is the share at which to stop."""
        self.value, self.precision, self.gap, self.on_change = value, precision, gap, on_change
        self.best: Mask | None = None
        self.cost = np.inf
        self.bound = 0.0
        self.out_of: float | None = None  # where cost is what is missed of this total, the gap is on the rest
        self.ceiling = np.inf  # selections that cost this much are of no interest
        self.enough = -1.0  # one that costs this little ends the search
        self.witness: Witness | None = None  # in audit mode
        self.refuted = False

    def offer(self, selected: Mask | None) -> bool:
        """Keep the selection if it is valid and better."""
        if selected is None:
            return False
        cost = self.value(selected)
        if not cost + self.precision.rounding(cost) < self.cost:
            return False
        self.best, self.cost = selected.copy(), cost
        self._changed(True)
        if cost < (self.precision.cutoff(self.bound) if self.is_exact else self.bound * (1 - NEGLIGIBLE)):
            self._refute()
        return True

    def _refute(self) -> None:
        """Discard a bound that a valid selection has shown to be false, and trust no later one."""
        if (audit := current_audit()) is not None:
            audit.confirm(False, "bound", f"{self.bound} is above {self.cost}")
        self.bound, self.refuted = 0.0, True
        raise SolverError("A bound proved to be false, so none is given. Please report this.")

    def prove(self, bound: float) -> None:
        """Note that no selection that costs up to `cutoff` costs less than `bound`."""
        if np.isnan(bound):
            raise not_a_number()
        if bound > self.cutoff or bound == np.inf:
            bound = min(self.cost, self.ceiling)
        else:
            bound = self.precision.rounded_up(bound)
        if self.witness is not None:
            self.witness.confirm_bound(bound)
        if bound > self.bound and not self.refuted:
            self.bound = min(bound, self.cost)
            self._changed(False)

    def admit_up_to(self, cost: float) -> None:
        """Look no further once it is proven that every selection costs more than this."""
        self.ceiling = self.precision.ceiling(cost)

    @property
    def is_exact(self) -> bool:
        """Whether a proof leaves no tolerance, since all values are multiples of one step."""
        return self.precision.is_exact(min(self.cost, self.ceiling))

    @property
    def admitted(self) -> bool:
        return bool(self.cost < self.ceiling - self.is_exact * self.precision.step / 2)

    @property
    def cutoff(self) -> float:
        """The most that a better selection can cost."""
        return self.precision.cutoff(min(self.cost, self.ceiling))

    @property
    def proven(self) -> bool:
        return self.bound > self.cutoff or self.bound == np.inf

    def rules_out(self, cost: float) -> bool:
        """Whether it is proven that no selection costs this much or less."""
        return self.bound > cost and (self.is_exact or cost <= self.precision.cutoff(self.bound))

    @property
    def status(self) -> str:
        """ "optimal", "feasible", "impossible" or "unknown". With a ceiling, "impossible" means nothing below it."""
        if self.admitted:
            return "optimal" if self.proven else "feasible"
        return "impossible" if self.proven else "unknown"

    @property
    def closed(self) -> bool:
        """Whether the search may end: the answer is proven, or as close as was asked."""
        if self.proven or (self.cost < np.inf and self.cost <= self.enough):
            return True
        cost = min(self.cost, self.ceiling)
        scale = cost if self.out_of is None else self.out_of - self.bound
        return bool(cost < np.inf and cost - self.bound <= min(self.gap, 1 - ROUNDING) * scale)

    def within(self, network: Network, is_whole_problem: bool) -> Incumbent:
        """An incumbent over the network's nodes. Its bounds count here only if the network is the whole problem."""

        def forward(inner: Incumbent, new_best: bool) -> None:
            if new_best and inner.best is not None:
                self.offer(network.expand(inner.best))
            elif is_whole_problem:
                self.prove(inner.bound)

        inner = Incumbent(network.value, self.precision, self.gap, forward)
        inner.bound, inner.ceiling = self.bound, min(self.cost, self.ceiling)
        inner.out_of, inner.enough = self.out_of, self.enough
        if is_whole_problem and self.witness is not None:
            inner.witness = self.witness.after("the network", network.project(self.witness.selected), inner.value)
        return inner

    def emptied(self, value: Callable[[Mask], float]) -> Incumbent:
        """An incumbent for the same problem, with no selection and no listener."""
        twin = copy.copy(self)
        twin.value, twin.on_change, twin.best, twin.cost = value, None, None, np.inf
        return twin

    def _changed(self, new_best: bool) -> None:
        if self.on_change is not None:
            self.on_change(self, new_best)
