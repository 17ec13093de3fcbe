"""How the amounts in a reserve count toward its targets."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Mask, Matrix, Values
from .targets import Targets


@dataclass(eq=False)
class Measure:
    """How amounts count toward the targets. By default, every amount counts in full."""

    targets: Targets
    is_additive = True  # what two sets of units secure apart, they secure together

    def secured(self, units: Mask) -> Values:
        """What these units count for, toward each target."""
        return self.targets.held(units)

    def counting(self, units: Mask) -> Matrix:
        """Targets by units: the amounts that make up `secured`."""
        return self.targets.amounts

    def losses(self, units: Mask) -> Matrix:
        """Targets by these units alone: how much less would be secured without each."""
        return self.targets.amounts[:, np.flatnonzero(units)]

    @cached_property
    def useful_amounts(self) -> Matrix:
        """Targets by units: the amounts that can count in some reserve."""
        return self.targets.amounts

    def refusal(self, units: Mask) -> str:
        """Words for the targets of which these units hold enough but secure too little; empty if there are none."""
        return ""
