"""Limits on sums over the reserve's land, as rows that relaxations and searches can put a price on."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..arrays import Mask, Matrix, Values
from .handler import Handler
from .space import Space


@dataclass
class SumRows:
    """matrix @ land >= wanted. A minimum reads like a target, with 1 wanted; a maximum is negated, with -1."""

    matrix: Matrix
    wanted: Values

    def __len__(self) -> int:
        return len(self.wanted)

    @property
    def is_maximum(self) -> Mask:
        return self.wanted <= 0

    def lack(self, land: Values | Mask) -> Values:
        return self.wanted - self.matrix @ land.astype(float)

    @classmethod
    def stack(cls, parts: list[SumRows], width: int) -> SumRows:
        matrix = sp.vstack([sp.csr_matrix((0, width)), *(part.matrix for part in parts)]).tocsr()
        return cls(matrix, np.concatenate([np.zeros(0), *(part.wanted for part in parts)]))


class LimitsSums(Handler):
    """A handler whose whole effect is such rows."""

    @property
    @abstractmethod
    def sum_rows(self) -> SumRows: ...


def sum_rows_of(space: Space, width: int) -> SumRows:
    return SumRows.stack([handler.sum_rows for handler in space.handlers_with(LimitsSums)], width)
