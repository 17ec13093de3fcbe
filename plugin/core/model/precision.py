"""How finely costs can be told apart, and so what it takes to prove that none is lower."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Values
from ..tolerances import FINEST_STEP, LIMIT_TOLERANCE, NEGLIGIBLE, PROOF_TOLERANCE, ROUNDING, STEP_TOLERANCE, TINY

MAX_DECIMALS = 6  # of costs that are still taken for multiples of one step
SIGNIFICANT_DIGITS = 12  # of a sum of costs that have no step
STEP_ROUNDING = 0.25  # of a step: the most that is put down to rounding, however large the sum


def common_step(costs: Values) -> float:
    """The largest amount, of few decimals, that every cost is a multiple of; else zero."""
    costs = np.abs(costs[costs != 0])
    for decimals in range(MAX_DECIMALS + 1):
        scaled = costs * 10**decimals
        whole = np.round(scaled)
        errors = np.abs(scaled - whole)
        if len(costs) and scaled.max() < 2**50 and (errors <= ROUNDING * scaled).all():
            multiple = float(np.gcd.reduce(whole.astype(np.int64)))
            if errors.sum() <= multiple * STEP_ROUNDING / 2:  # any huge number passes the first test
                return multiple / 10**decimals
    return 0.0


@dataclass(frozen=True)
class Precision:
    step: float = 0.0  # that every value is a multiple of, if there is one
    typical: float = np.inf  # the cost of a unit that is open to choice

    @classmethod
    def of(cls, coefficients: Values, unit_costs: Values) -> Precision:
        """The precision of values that are sums of the `coefficients`, with either sign."""
        priced = unit_costs[unit_costs > 0]
        return cls(common_step(coefficients), float(np.median(priced)) if len(priced) else np.inf)

    def is_exact(self, cost: float) -> bool:
        return self.step > FINEST_STEP * cost

    def rounding(self, cost: float) -> float:
        """The rounding error of a sum of this size. Two that differ by no more are the same."""
        return min(ROUNDING * cost, STEP_ROUNDING * self.step) if self.is_exact(cost) else ROUNDING * cost

    def tolerance(self, cost: float) -> float:
        """The minimum saving by which a reserve counts as cheaper.

        Without a step it is a share of the cost; but one very dear unit must not hide the cost of ordinary ones.
        """
        if self.is_exact(cost):
            return self.step * (1 - 10 * STEP_TOLERANCE) - self.rounding(cost)
        return max(min(PROOF_TOLERANCE * cost, NEGLIGIBLE * self.typical), 2 * ROUNDING * cost) + TINY

    def cutoff(self, cost: float) -> float:
        """The most that a cheaper reserve can cost."""
        return cost - self.tolerance(cost) if cost < np.inf else cost

    def ceiling(self, cost: float) -> float:
        """A value whose cutoff lies just above this cost."""
        if self.is_exact(cost):
            return self.step * (float(np.floor((cost + self.rounding(cost)) / self.step + PROOF_TOLERANCE)) + 1)
        return cost + 2 * self.tolerance(cost)

    def limit(self, budget: float) -> float:
        """The most that a sum may be and still keep to the budget, so that its order cannot decide."""
        return budget + min(LIMIT_TOLERANCE * budget, self.tolerance(budget) / 3)

    def rounded_up(self, bound: float) -> float:
        """A lower bound, raised to the next value that a reserve can have."""
        if not (0 < bound < np.inf and self.is_exact(bound)):
            return bound
        return self.step * float(np.ceil((bound - self.rounding(bound)) / self.step - STEP_TOLERANCE))

    def cleaned(self, differences: Values, cost: float) -> Values:
        """Differences between sums of about this size, without the noise of their rounding."""
        if self.is_exact(cost):
            decimals = next(d for d in range(MAX_DECIMALS + 1) if round(self.step, d) == self.step)
        else:
            decimals = SIGNIFICANT_DIGITS - int(np.floor(np.log10(cost))) if cost > 0 else MAX_DECIMALS
        return np.array([round(value, decimals) for value in differences.tolist()])
