"""What a solver must offer. A back end is one subclass, in a file of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Indices, Values
from .model import Model, Rows


@dataclass
class LpAnswer:
    values: Values | None = None  # None unless the solve ran to its optimum
    duals: Values | None = None
    infeasible: bool = False


@dataclass
class MilpJob:
    """An integer solve. The back end fills in `bound` and `found` as it goes, from its own thread."""

    model: Model
    seconds: float = np.inf
    cutoff: float = np.inf  # solutions that cost more are of no interest
    start: Values | None = None  # a solution, with NaN for values that the solver must work out
    absolute_gap: float = 0.0
    separate: Callable[[Values], Rows] | None = None  # valid cuts for a point, where the solver takes them
    needs_cuts: bool = False  # a solver that takes none leaves the job unfinished
    better: Callable[[], Values | None] | None = None  # a solution from elsewhere, if there is a new one
    node_limit: int | None = None
    enough: bool = False  # set by the caller to end the solve early
    bound: float = -np.inf
    found: list[Values] = field(default_factory=list)
    finished: bool = False  # the search ended by proof, not by a limit


class Backend(ABC):
    """One solver. It holds at most one linear relaxation at a time, and its objectives leave out the model's offset."""

    name: str
    takes_cuts = False  # whether it calls MilpJob.separate inside its own search tree

    def __init__(self, seed: int, threads: int) -> None:
        """Start the solver. Raises SolverError where it is missing or unlicensed."""
        self.seed, self.threads = seed % 2_000_000_000, threads

    @abstractmethod
    def load(self, model: Model) -> None:
        """Take up the model's linear relaxation."""

    @abstractmethod
    def add_rows(self, rows: Rows) -> None: ...

    @abstractmethod
    def delete_rows(self, index: Indices) -> None: ...

    @abstractmethod
    def set_bounds(self, columns: Indices, lower: Values, upper: Values) -> None: ...

    @abstractmethod
    def solve_lp(self, seconds: float, iteration_limit: int | None) -> LpAnswer: ...

    @abstractmethod
    def solve_milp(self, job: MilpJob) -> None: ...

    @abstractmethod
    def interrupt(self) -> None:
        """Ask the running solve to end. Called from another thread."""

    def close(self) -> None:  # noqa: B027 - optional
        """Free memory and licences."""
