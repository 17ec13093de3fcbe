"""What a large-neighbourhood search must offer, so that the improver can choose one and run it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from ..arrays import Values
from ..mip.cover_bound import SetCoverRelaxation
from ..model.network import Network
from ..search.search import Search
from ..solvers import Solver


class Heuristic(ABC):
    """A large-neighbourhood search. Its work is counted, never timed, so that a seed gives the same reserves."""

    def __init__(self, search: Search, solver: Solver, cover: SetCoverRelaxation | None) -> None:
        self.search, self.solver, self.network, self.rng = search, solver, search.network, search.rng

    @staticmethod
    @abstractmethod
    def supports(network: Network, cover: SetCoverRelaxation | None) -> bool:
        """Whether it suits the problem. There is a `cover` where the targets are proportional."""

    def start(self) -> None:
        """Find good first reserves, before the tree model has a relaxation."""
        return

    @abstractmethod
    def step(self, guide: Values, meanwhile: Callable[[], object]) -> None:
        """Try to improve the best reserve. `guide` says how strongly the relaxation selects each node.

        `meanwhile` advances the proof. It must be called exactly once, if possible while the solver is busy.
        """

    def estimate(self) -> SetCoverRelaxation | None:
        """Make the shortest search that gives a fair reserve, and return the cover for the next similar problem.

        None if this heuristic has no short form.
        """
        return None
