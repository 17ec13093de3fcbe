"""The tail-length model made strong: cut until the bound nearly proves the best reserve, then branch.

On one thread, work is shared out in rounds and subproblems, never in seconds, so that a seed gives the same proof.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial

import numpy as np

from ..heuristics.dive import dive
from ..mip.branching import BranchAndCut
from ..mip.solver_search import finish_with_solver, suits_solver
from ..search.search import Search
from ..separators.separator import COARSE, LARGE_NETWORK, MEDIUM
from ..solvers import Solver
from .dreyfus_wagner import join_exactly, table_work
from .large_networks import ascent_rounds, search_on, set_cover_bound
from .proof import MakePlanes, Proof, Routine
from .task import Task

QUICK_TABLE_WORK = 2.5e9  # additions of the Dreyfus-Wagner table: about a second
MAX_TABLE_WORK = 3e10  # about half a minute
WORK_PER_NODE = 2e4  # of the same; on a large network, one round of any other routine takes as long
MAX_PROVABLE_NODES = 300  # with proportional targets and a penalty, a larger network is seldom proven
OUT_OF_REACH = 0.02  # a relative gap that branching will not close there


def solve(task: Task) -> None:
    search = task.first_search()
    if search is not None:
        prove(search, task.solver)


def improve(task: Task) -> None:
    """The same, for a solve whose bound matters little: where no proof is in reach, all the time goes to the search."""
    search = task.first_search()
    if search is not None:
        guided = [name for name, _ in ROUTINES].index("coarse cuts") + 1  # the relaxation can then guide a search
        Proof(search, task.solver, None).run((*ROUTINES[:guided], ("search", keep_searching), *ROUTINES[guided:]))


def keep_searching(proof: Proof) -> Iterator[None]:
    incumbent, improver = proof.incumbent, proof.improver
    is_large = improver.heuristic is not None and proof.planes.proportional and proof.network.size > MAX_PROVABLE_NODES
    while is_large and incumbent.bound < (1 - OUT_OF_REACH) * incumbent.cost < np.inf:
        proof.search.run.check()
        improver.step(proof.planes.x, meanwhile=lambda: None)
        yield


def prove(search: Search, solver: Solver, make_planes: MakePlanes | None = None) -> None:
    """Go on from a search's first reserve until its incumbent is closed."""
    Proof(search, solver, make_planes).run(ROUTINES)


def few_terminals(proof: Proof, max_work: float) -> None:
    if table_work(proof.network) <= max(max_work, WORK_PER_NODE * proof.network.size):
        join_exactly(proof.search)


def cut_rounds(proof: Proof, violation: float, patience: int, min_gain: float) -> Iterator[None]:
    if not proof.planes.proportional or proof.network.penalties:
        min_gain *= min(LARGE_NETWORK / proof.network.size, 1)  # beyond that size, branching gains ever less here
    for _ in proof.planes.cut_rounds(violation, patience, min_gain):
        if not proof.team.searching:
            proof.improver.follow(proof.planes.x)
        yield


def solver_search(proof: Proof) -> None:
    if not proof.team.finishing and suits_solver(proof.planes):
        with proof.team.resting() if proof.solver.backend(proof.search.run).takes_cuts else nullcontext():
            finish_with_solver(proof.planes)


# Each is passed over once the incumbent is closed. One that yields lets the improver take turns with it.
ROUTINES: tuple[Routine, ...] = (
    ("few terminals", partial(few_terminals, max_work=QUICK_TABLE_WORK)),
    ("first search", lambda proof: proof.improver.start()),
    ("set cover", set_cover_bound),
    ("dual ascent", lambda proof: ascent_rounds(proof, partial(prove, solver=proof.solver))),
    ("search alone", search_on),
    ("first relaxation", Proof.relax),
    ("coarse cuts", partial(cut_rounds, violation=COARSE, patience=4, min_gain=0.2)),
    ("more terminals", partial(few_terminals, max_work=MAX_TABLE_WORK)),
    ("first dive", lambda proof: None if proof.planes.proportional else dive(proof.planes)),
    ("fine cuts", partial(cut_rounds, violation=MEDIUM, patience=5, min_gain=0.05)),
    ("second dive", lambda proof: dive(proof.planes)),
    ("the solver's search", solver_search),
    ("branch and cut", lambda proof: BranchAndCut(proof.planes, dive).explore(proof.team.share)),
)
