"""Lagrangian prices on the maximums, which lead a search that only adds land back within them."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Values
from ..model.network import Network
from ..model.sums import SumRows
from ..tolerances import ROUNDING, TINY
from .prune import prune


@dataclass(frozen=True)
class PriceParameters:
    first_price: float = 0.1  # of the reserve's cost, for all of a maximum that it has just exceeded
    first_growth: float = 3.0  # the factor on a price at each excess, until some reserve has kept every maximum
    growth: float = 1.15  # the same afterwards
    decay: float = 0.95  # the factor on a price at each reserve that keeps its maximum
    max_price: float = 1e4  # times the reserve's cost
    trim_prices: tuple[float, ...] = (0.1, 0.3, 1.0)  # likewise, each time that a reserve is trimmed
    first_margin: float = 1e-3  # of a maximum, which a relaxation leaves unused so that its rounding keeps to it
    margins: tuple[float, float] = (1e-5, 0.05)  # the range of that share
    margin_growth: float = 1.8  # the factor on it where a rounding fails
    margin_decay: float = 0.75  # and where one succeeds


PARAMETERS = PriceParameters()


class LimitPrices:
    def __init__(self, network: Network) -> None:
        limits = network.limits
        self.network, self.rows = network, SumRows(limits.matrix[limits.is_maximum], limits.wanted[limits.is_maximum])
        self.loads = -(network.land.own @ self.rows.matrix.T).tocsr()  # nodes by maximums, as shares of them
        self.prices: Values = np.zeros(len(self.rows))
        self.margin = PARAMETERS.first_margin
        self.nearest: Mask | None = None  # the selection with the smallest excess so far
        self._smallest_excess = np.inf

    def surcharges(self) -> Values:
        return self.loads @ self.prices

    def excess(self, chosen: Mask) -> Values:
        """The share by which the selection exceeds each maximum; negative where it has room."""
        return self.rows.lack(self.network.land.taken(chosen)) - ROUNDING

    def within(self, chosen: Mask, weight: Values, heartbeat: Callable[[], None]) -> Mask | None:
        """The selection, trimmed if that makes it keep every maximum; else None. The prices learn from it."""
        excess, cost = self.excess(chosen), float(self.network.weight[chosen].sum()) + TINY
        growth = PARAMETERS.growth if self._smallest_excess == 0 else PARAMETERS.first_growth
        raised = np.clip(growth * self.prices, PARAMETERS.first_price * cost, PARAMETERS.max_price * cost)
        self.prices = np.where(excess > 0, raised, PARAMETERS.decay * self.prices)
        for price in PARAMETERS.trim_prices if self.network.penalties else ():
            if (excess > 0).any():
                chosen = self._trimmed(chosen, self.loads @ (price * cost * (excess > 0)), weight, heartbeat)
                excess = self.excess(chosen)
        if (total := float(np.maximum(excess, 0).sum())) <= self._smallest_excess:
            self.nearest, self._smallest_excess = chosen, total
        return None if total else chosen

    def _trimmed(self, chosen: Mask, surcharge: Values, weight: Values, heartbeat: Callable[[], None]) -> Mask:
        """Under a penalty, some land is there only for the shape. At a higher price, it is worth giving up."""
        dearer = copy.copy(self.network)
        dearer.cost = self.network.cost + surcharge
        return prune(dearer, chosen, weight + surcharge, heartbeat)

    def note_rounding(self, kept_maximums: bool) -> None:
        factor = PARAMETERS.margin_decay if kept_maximums else PARAMETERS.margin_growth
        self.margin = float(np.clip(factor * self.margin, *PARAMETERS.margins))
