"""What a separator must offer, and what it is told about the point that it is to cut off."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Values
from ..formulation.tree import TreeModel
from ..model.network import Network
from ..solvers import Rows

COARSE = 0.06  # the minimum violation that is worth a cut, in the first rounds
MEDIUM = 0.02  # in later rounds, and below the root
FINE = 0.005  # after an exact LP solve
SMALL_NETWORK = 500  # nodes; below this, quick rounds beat thorough ones
LARGE_NETWORK = 2000  # nodes; above this, the slower families of cuts pay


@dataclass
class Round:
    """One round of separation, or the part of one that a process takes."""

    point: Values  # for every column of the model
    reduced_costs: Values
    multipliers: Values  # of the targets
    tolerance: float  # the minimum violation of a cut
    layers: int  # of nested cuts; more than one at the root
    part: int = 0
    parts: int = 1

    @property
    def is_at_root(self) -> bool:
        return self.layers > 1

    @property
    def is_last_part(self) -> bool:
        return self.part == self.parts - 1


class Separator(ABC):
    """Finds one family of cuts. Its file says why they are valid."""

    is_divisible = False  # whether every part of a round takes a share of it; if not, the last part takes it all

    def __init__(self, tree: TreeModel, rng: np.random.Generator, proportional: bool) -> None:
        self.tree, self.rng, self.proportional = tree, rng, proportional

    @staticmethod
    @abstractmethod
    def supports(network: Network, proportional: bool) -> bool:
        """Whether its cuts apply to the problem, and are worth their time."""

    @abstractmethod
    def separate(self, this_round: Round, heartbeat: Callable[[], None]) -> list[Rows]:
        """Cuts that the point violates."""


def is_large_and_plain(network: Network) -> bool:
    """Only there do the slowest cuts pay. A small network gains more by branching, and a penalty by its barriers."""
    return network.size > LARGE_NETWORK and not network.penalties


def is_spread_out(network: Network, proportional: bool) -> bool:
    """Long corridors repay dual ascent and longer approximate solves; on other problems both only cost time."""
    return proportional or network.size > LARGE_NETWORK
