"""A worker of a proof. It finds cuts or explores subproblems on request, and otherwise seeks cheaper reserves."""

from __future__ import annotations

import time
import traceback
from collections import deque
from contextlib import nullcontext, suppress

import numpy as np

from ..errors import ReserveError
from ..heuristics.dive import dive
from ..heuristics.multilevel import improver_for
from ..mip.branching import BranchAndCut
from ..mip.solver_search import finish_with_solver
from ..model.audit import auditing
from ..model.incumbent import Incumbent
from ..run import Monitor, OutOfTime, Run
from ..separators.separator import Round
from ..solvers import Solver
from ..workers import Channel
from .messages import Brief, Failure, Guide, News, PlanesCopy, Subtree

LOAN_SECONDS = 0.25  # then what remains goes back, so that the best subproblems of the whole tree come first
WAIT_SECONDS = 0.5


def serve(channel: Channel) -> None:
    while not isinstance(brief := next(channel.received(WAIT_SECONDS), None), Brief):
        channel.send_heartbeat()
    try:
        with auditing() if brief.audited else nullcontext():
            Teammate(channel, brief).work()
    except (ReserveError, MemoryError) as error:
        channel.send(Failure(str(error.__cause__ or error), is_fault=False))  # with no remedy, as the solve goes on
    except Exception:
        channel.send(Failure(traceback.format_exc(), is_fault=True))


class Teammate(Monitor):
    def __init__(self, channel: Channel, brief: Brief) -> None:
        self.channel, self.incumbent, self.run = channel, brief.incumbent, Run(self)
        network = brief.network.network()
        self.incumbent.value = network.value
        self.search = brief.kind(network, self.incumbent, self.run, np.random.default_rng(brief.seed))
        self.solver = Solver(brief.solver, self.run, brief.seed, brief.threads)
        self.improver = improver_for(self.search, self.solver)
        self.orders: deque[PlanesCopy | Round | Subtree] = deque()
        self.guide, self.searching, self.hearing = self.search.guide, False, False
        self.tree: BranchAndCut | None = None
        self.incumbent.on_change, self.run.on_heartbeat = self._report, self._listen

    def stopped(self) -> bool:
        """Whether an order has arrived, to which a search gives way."""
        if self.searching:
            self._listen()
        return self.searching and bool(self.orders)

    def work(self) -> None:
        self.channel.send(News(None, 0.0))  # says that it is ready
        self._listen(WAIT_SECONDS)
        started = False
        while True:
            self._listen(WAIT_SECONDS * self.incumbent.closed)
            order = self.orders.popleft() if self.orders else None
            if isinstance(order, PlanesCopy):
                planes = order.rebuild(self.search, self.solver)
                if order.for_solver:
                    return finish_with_solver(planes)
                self.tree = BranchAndCut(planes, dive)
            elif isinstance(order, Round) and self.tree is not None:
                self.channel.send(self.tree.planes.separation.cuts(order, self.run.heartbeat))
            elif isinstance(order, Subtree) and self.tree is not None:
                self.channel.send(self._explore(self.tree, order))
            elif not self.incumbent.closed:
                self.searching = True
                with suppress(OutOfTime):
                    self._improve() if started else self.improver.start()
                    started = True
                self.searching = False

    def _improve(self) -> None:
        self.improver.follow(self.guide)
        self.improver.step(self.guide, meanwhile=lambda: None)

    def _explore(self, tree: BranchAndCut, loan: Subtree) -> Subtree:
        tree.open, tree.pseudo_costs = [], loan.pseudo_costs.copy()
        tree.add(loan.unpack(tree.planes.pool))
        before, until = tree.explored, time.monotonic() + LOAN_SECONDS
        while tree.open and (tree.explored == before or time.monotonic() < until):
            deque(tree.take_next(), maxlen=0)
        left = [subproblem for subproblem in tree.open if subproblem.bound <= self.incumbent.cutoff]
        answer = Subtree.of(loan.number, left, tree.planes, tree.pseudo_costs - loan.pseudo_costs)
        answer.explored = tree.explored - before
        return answer

    def _listen(self, seconds: float = 0.0) -> None:
        self.channel.send_heartbeat()
        for message in self.channel.received(seconds):
            if isinstance(message, News):
                self.hearing = True
                message.tell(self.incumbent)
                self.hearing = False
            elif isinstance(message, Guide):
                self.guide = message.x
                if message.multipliers is not None:
                    self.improver.set_multipliers(message.multipliers)
            elif isinstance(message, (PlanesCopy, Round, Subtree)):
                self.orders.append(message)

    def _report(self, incumbent: Incumbent, new_best: bool) -> None:
        if not self.hearing:
            self.channel.send(News(incumbent.best if new_best else None, incumbent.bound))
