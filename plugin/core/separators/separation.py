"""One round of separation, by every separator that supports the problem."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..formulation.tree import TreeModel
from ..solvers import Rows
from .barriers import BarrierSeparator
from .connectivity import ConnectivitySeparator
from .dual_ascent import DualAscentSeparator
from .rings import RingSeparator
from .separator import Round, Separator

SEPARATORS: tuple[type[Separator], ...] = (BarrierSeparator, RingSeparator, DualAscentSeparator, ConnectivitySeparator)


class Separation:
    def __init__(self, tree: TreeModel, rng: np.random.Generator, proportional: bool) -> None:
        self.separators = [
            kind(tree, rng, proportional) for kind in SEPARATORS if kind.supports(tree.network, proportional)
        ]

    def cuts(self, this_round: Round, heartbeat: Callable[[], None]) -> Rows:
        ours = (one for one in self.separators if one.is_divisible or this_round.is_last_part)
        return Rows.stack([rows for one in ours for rows in one.separate(this_round, heartbeat)], len(this_round.point))
