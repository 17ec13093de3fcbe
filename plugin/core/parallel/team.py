"""The workers of one proof, as the proof sees them.

They only ever add to it. Their reserves are checked like any other, and a lent subproblem counts in the bound until
what remains of it has come back. So any worker may die or freeze at any moment.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import log2
from typing import cast

from ..arrays import Mask
from ..heuristics.improver import Improver
from ..mip.branching import BranchAndCut
from ..mip.cutting_planes import CuttingPlanes
from ..mip.solver_search import suits_solver
from ..model.audit import AuditFailure, current_audit
from ..separators.separator import Round
from ..solvers import Rows
from ..words import tr
from ..workers import Worker
from ..workers.sharing import SharedFile
from .messages import Brief, Failure, Guide, News, PlanesCopy, Subtree
from .shared_network import SharedNetwork

START_SECONDS = 0.5  # before workers are started: a shorter solve is over before one is ready
MIN_SECONDS_LEFT = 2.0  # with less, none is started
MAX_WORKERS = 15  # whatever the number of threads
MAX_TOTAL_NODES = 400_000  # workers times nodes, since each worker may hold the whole model
SECONDS_BETWEEN_GUIDES = 0.2
STEPS_BEFORE_SOLVER = 8  # rounds of cuts, which make the model that the solver's search gets
LOANS = 2  # to one worker, so that it has the next subproblem at hand
PATIENCE = 2.0  # one worker goes on searching until the time of the last better reserve has grown so many times
REAL_GAIN = 0.02  # of the gap; a smaller one does not count for that
FAR_FROM_PROOF = 0.015  # the relative gap above which workers return to the heuristics
RETURN = 0.5  # from this point on, in each doubling of the time


@dataclass
class Member:
    worker: Worker
    finishes: bool = False  # it runs the solver's search, and nothing else
    ready: bool = False
    has_planes: bool = False
    separating: bool = False
    loans: set[int] = field(default_factory=set)


class Team:
    def __init__(self, improver: Improver) -> None:
        self.improver, search, solver = improver, improver.search, improver.solver
        self.search, self.solver, self.run, self.incumbent = search, solver, search.run, search.incumbent
        self.members: list[Member] = []
        room = max(MAX_TOTAL_NODES // max(search.network.size, 1), 1)
        self._spare = min(solver.threads - 1, MAX_WORKERS, room)
        self._started = self._improved = time.monotonic()
        self._hired = self._asked_solver = self._branching = False
        self._steps, self._next_guide = 0, 0.0
        self._best: Mask | None = None  # as last told
        self._bound, self._last_gain = 0.0, float("inf")
        self._planes: CuttingPlanes | None = None
        self._returns: list[Subtree] = []
        self._abandoned: list[int] = []
        self._network: SharedNetwork | None = None
        self._file: SharedFile | None = None

    def __enter__(self) -> Team:
        self._on_heartbeat, self.run.on_heartbeat = self.run.on_heartbeat, self._heartbeat
        return self

    def __exit__(self, *_: object) -> None:
        self.run.on_heartbeat = self._on_heartbeat
        try:
            self._dismiss()
        finally:
            if self._file is not None:
                self._file.close()
        if self._planes is not None:  # they may serve a later proof
            self._planes.alone, self._planes.share = True, lambda this_round: this_round

    @contextmanager
    def resting(self) -> Iterator[None]:
        """Let the workers rest while the solver takes every thread."""
        self._dismiss()
        spare, self._spare, self._hired = self._spare, 0, False
        yield
        self._spare = spare

    def _dismiss(self) -> None:
        try:
            self._listen()
        finally:
            for member in self.members:  # so that they die side by side
                member.worker.process.kill()
            while self.members:
                self.members.pop().worker.close()
            self.solver.overlaps = self.solver.threads > 1

    @property
    def searching(self) -> bool:
        return any(member.ready and not member.finishes for member in self.members)

    @property
    def finishing(self) -> bool:
        return any(member.finishes for member in self.members)

    def keep_up(self, planes: CuttingPlanes | None) -> None:
        """Exchange news with the workers, between two steps of the proof."""
        self._heartbeat()
        if planes is None:
            return
        self._steps, planes.alone = self._steps + 1, not self.searching
        self.solver.overlaps = self.solver.threads > 1 + len(self.members) and not self.finishing
        self._planes, planes.share = planes, self._share_round
        if self._hired and self._steps >= STEPS_BEFORE_SOLVER and not self._asked_solver:
            self._asked_solver = True
            self._start_solver(planes)
        if self.members and time.monotonic() >= self._next_guide:
            self._next_guide = time.monotonic() + SECONDS_BETWEEN_GUIDES
            self.advise(Guide(planes.x))

    def advise(self, guide: Guide) -> None:
        for member in self.members:
            if not member.finishes and not member.loans:
                member.worker.send(guide)

    def share(self, tree: BranchAndCut) -> None:
        """Take in what remains of the subproblems that were lent, and lend more."""
        self._heartbeat()
        while self._abandoned:
            tree.reopen(self._abandoned.pop())
        while self._returns:
            left = self._returns.pop(0)
            if left.cutoff < self.incumbent.cutoff:  # it has pruned by a reserve that is not accepted here
                tree.reopen(left.number)
            elif tree.lent.pop(left.number, None) is not None:
                tree.add(left.unpack(tree.planes.pool))
                tree.pseudo_costs += left.pseudo_costs
                self.run.effort["subproblems"] += left.explored
        self._branching = True
        for member in self._hands():
            while len(member.loans) < LOANS and len(tree.open) > 1:
                number, subproblem = tree.lend()
                member.loans.add(number)
                self._order(member, tree.planes, Subtree.of(number, [subproblem], tree.planes, tree.pseudo_costs))

    def _share_round(self, this_round: Round) -> Round:
        self._listen()
        hands = [] if self._branching else [member for member in self._hands() if not member.separating]
        for part, member in enumerate(hands, 1):
            member.separating = True
            self._order(member, cast(CuttingPlanes, self._planes), replace(this_round, part=part, parts=1 + len(hands)))
        return replace(this_round, parts=1 + len(hands))

    def _hands(self) -> list[Member]:
        """The workers that take orders. One is left to a thorough search for as long as that pays."""
        hands = [member for member in self.members if member.ready and not member.finishes]
        return hands[1:] if self.improver.takes_steps and self._search_pays() else hands

    def _search_pays(self) -> bool:
        elapsed, incumbent = time.monotonic() - self._started, self.incumbent
        is_far = incumbent.bound < (1 - FAR_FROM_PROOF) * incumbent.cost
        return elapsed < PATIENCE * (self._improved - self._started) or (is_far and log2(1 + elapsed) % 1 > RETURN)

    def _order(self, member: Member, planes: CuttingPlanes, order: Round | Subtree) -> None:
        if not member.has_planes:
            member.worker.send(News(self.incumbent.best, self.incumbent.bound))  # the fixings rest on it
            member.worker.send(PlanesCopy.of(planes, for_solver=False))
            member.has_planes = True
        member.worker.send(order)

    def _heartbeat(self) -> None:
        if self._on_heartbeat is not None:
            self._on_heartbeat()
        if self._spare and not self._hired and time.monotonic() - self._started >= START_SECONDS:
            self._hired = self.run.remaining >= MIN_SECONDS_LEFT and not self.incumbent.closed
            for _ in range(self._spare * self._hired):
                self._hire("highs", threads=1)  # which takes no licence
        self._listen()
        best, bound = self.incumbent.best, self.incumbent.bound
        if best is not self._best or bound > self._bound:
            for member in self.members:
                member.worker.send(News(None if best is self._best else best, bound))
            cost = self.incumbent.cost
            if best is not self._best and cost < self._last_gain - REAL_GAIN * (cost - bound):
                self._improved, self._last_gain = time.monotonic(), cost
            self._best, self._bound = best, bound

    def _hire(self, solver: str, threads: int) -> Member | None:
        member = None
        try:
            if self._network is None:
                self._network, self._file = SharedNetwork.of(self.search.network)
            member = Member(Worker(f"{__package__}.teammate", self._file.shared.descriptors if self._file else []))
            member.worker.send(Brief.of(self.search, self._network, solver, threads))
        except (OSError, MemoryError) as error:
            if member is not None:
                member.worker.close()
            self.run.detail("A worker did not start: {why}", why=repr(error))
            return None
        self.members.append(member)
        member.worker.send(News(self.incumbent.best, self.incumbent.bound))
        return member

    def _start_solver(self, planes: CuttingPlanes) -> None:
        """Give half of the spare threads to a solver whose own search takes our cuts."""
        if not (self.solver.backend(self.run).takes_cuts and suits_solver(planes)):
            return
        threads = (self.solver.threads + 1) // 2
        while self.members and 1 + len(self.members) + threads > self.solver.threads:
            self._abandoned += self.members[-1].loans
            self.members.pop().worker.close()
        if (member := self._hire("gurobi", threads)) is not None:
            member.finishes = True
            member.worker.send(PlanesCopy.of(planes, for_solver=True))
            self.run.detail("Gurobi's search runs beside ours. Threads for it: {threads}.", threads=threads)

    def _listen(self) -> None:
        for member in list(self.members):
            why, ended = member.worker.noise, member.worker.ended
            for message in member.worker.received():
                member.ready = True
                if isinstance(message, News):
                    message.tell(self.incumbent)
                elif isinstance(message, Subtree):
                    member.loans.remove(message.number)
                    self._returns.append(message)
                elif isinstance(message, Rows) and self._planes is not None:
                    member.separating = False
                    self._planes.arrived.append(message)
                elif isinstance(message, Failure):
                    why, ended = message.text, True
                    if message.is_fault and current_audit() is not None:
                        raise AuditFailure(why)
            if ended:
                self._lose(member, why)
            elif member.worker.is_frozen:
                self._lose(member, tr("It had stopped answering."))

    def _lose(self, member: Member, why: str) -> None:
        self.members.remove(member)
        member.worker.close()
        self._abandoned += member.loans
        self.run.detail("A worker has ended, and the solve goes on without it. {why}", why=why)
        if member.finishes and not self.incumbent.closed:
            for _ in range(self._spare - len(self.members)):
                self._hire("highs", threads=1)
