"""What a proof and its workers tell each other."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Mask, Values
from ..errors import SolverError
from ..formulation.tree import TreeModel
from ..mip.branching import Subproblem
from ..mip.cut_pool import CutPool, Parcel, fingerprints
from ..mip.cutting_planes import CuttingPlanes
from ..model.audit import current_audit
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..search.search import Search
from ..solvers import Rows, Solver
from .shared_network import SharedNetwork


@dataclass
class Brief:
    """The first message to a worker."""

    kind: type[Search]
    network: SharedNetwork
    incumbent: Incumbent  # empty, but with the proof's rules for when to stop
    solver: str
    threads: int
    seed: int
    audited: bool

    @classmethod
    def of(cls, search: Search, network: SharedNetwork, solver: str, threads: int) -> Brief:
        incumbent, seed = search.incumbent.emptied(network.bare.value), int(search.rng.integers(2**31))
        return cls(type(search), network, incumbent, solver, threads, seed, current_audit() is not None)


@dataclass
class News:
    """A message in either direction: the best reserve if it is new, and a bound on the whole problem."""

    best: Mask | None
    bound: float

    def tell(self, incumbent: Incumbent) -> None:
        incumbent.offer(self.best)
        incumbent.prove(self.bound)


@dataclass
class Guide:
    x: Values
    multipliers: Values | None = None  # of the requirements


@dataclass
class Failure:
    text: str
    is_fault: bool  # of ours, and not a limit of the solver or the computer


@dataclass
class PlanesCopy:
    arguments: tuple[Network, Mask | None, Values | None, bool]
    signature: Values
    proportional: bool
    lower: Values
    upper: Values
    limits: Rows  # that have joined the model since it was built
    start: Parcel
    for_solver: bool  # to finish with the solver's search, not to branch

    @classmethod
    def of(cls, planes: CuttingPlanes, for_solver: bool) -> PlanesCopy:
        pool, (network, *rest) = planes.pool, planes.tree.arguments
        limits = pool.rows.take(np.flatnonzero(pool.permanent)[len(planes.tree.lazy) :])
        state = planes.proportional, planes.lower, planes.upper, limits, pool.pack([pool.snapshot()])
        return cls((replace(network), *rest), _signature(planes), *state, for_solver)  # type: ignore[arg-type]

    def rebuild(self, search: Search, solver: Solver) -> CuttingPlanes:
        planes = CuttingPlanes(search, solver, TreeModel(*self.arguments), self.proportional, (self.lower, self.upper))
        signature = _signature(planes)
        if signature.shape != self.signature.shape or not np.allclose(signature, self.signature):
            raise SolverError("A worker built another model. Please report this.")
        planes.pool.store(self.limits, permanent=True)
        planes.pool.restore(planes.pool.unpack(self.start)[0])
        planes.relaxation.set_bounds(self.lower, self.upper)
        planes.alone = False
        return planes


def _signature(planes: CuttingPlanes) -> Values:
    """A fingerprint of a model's variables. Cuts and subproblems can be shared only where it agrees."""
    tree, fixed = planes.tree, planes.model.rows.take(np.arange(planes.pool.fixed_rows))
    return np.r_[tree.tail, tree.head, planes.model.cost, fingerprints(fixed), fingerprints(tree.lazy)]


@dataclass
class Subtree:
    """To a worker, a subproblem to explore. From a worker, the subproblems that remain of it, below its cutoff."""

    number: int
    subproblems: list[Subproblem]
    starts: list[int]  # for each subproblem, its snapshot in the parcel, or -1
    parcel: Parcel
    pseudo_costs: Values  # to a worker, all that are known; from it, what it has added
    cutoff: float
    explored: int = 0

    @classmethod
    def of(cls, number: int, subproblems: list[Subproblem], planes: CuttingPlanes, pseudo_costs: Values) -> Subtree:
        snapshots = {
            id(subproblem.start): subproblem.start for subproblem in subproblems if subproblem.start is not None
        }  # siblings share one
        place = {key: index for index, key in enumerate(snapshots)}
        bare, starts = (
            [replace(subproblem, start=None) for subproblem in subproblems],
            [place.get(id(subproblem.start), -1) for subproblem in subproblems],
        )
        parcel = planes.pool.pack(list(snapshots.values()))
        return cls(number, bare, starts, parcel, pseudo_costs, planes.incumbent.cutoff)

    def unpack(self, pool: CutPool) -> list[Subproblem]:
        snapshots = [*pool.unpack(self.parcel), None]
        return [replace(subproblem, start=snapshots[start]) for subproblem, start in zip(self.subproblems, self.starts)]
