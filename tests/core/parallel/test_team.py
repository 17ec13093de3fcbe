"""Real worker processes, made to take part in proofs that would otherwise end before they start."""

import os
import pickle
import signal
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from itertools import takewhile

import numpy as np
import psutil
import pytest
from connected_reserves.plugin.core.errors import Cancelled
from connected_reserves.plugin.core.heuristics.dive import dive
from connected_reserves.plugin.core.methods import exact
from connected_reserves.plugin.core.mip import cutting_planes
from connected_reserves.plugin.core.mip.branching import BranchAndCut
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.parallel import team
from connected_reserves.plugin.core.parallel.messages import Brief, News, PlanesCopy
from connected_reserves.plugin.core.parallel.shared_network import SharedNetwork
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Monitor, Run
from connected_reserves.plugin.core.workers import Worker, worker
from enumeration import SHAPES, optimum, sample_instance, shaped
from flow_oracle import cheapest
from headless import ROOT
from sharing import patient_sharing, wait_for
from tuning import tuned

pytestmark = pytest.mark.slow

FIRST_ROUTINES = [routine for routine in exact.ROUTINES if routine[0] in ("first search", "first relaxation")]
BRANCHING = (*FIRST_ROUTINES, exact.ROUTINES[-1])
TWO = Settings(solver="highs", threads=2)


def needs_branching(seed, **shape):
    instance = sample_instance(36, 12, seed, **shape)
    return replace(instance, targets=0.3 * np.asarray(instance.amounts.sum(axis=1)).ravel())


@pytest.fixture
def started(monkeypatch):
    """Every worker that is started. None outlives its solve."""
    workers = []
    monkeypatch.setattr(team, "START_SECONDS", 0)
    monkeypatch.setattr(team, "Worker", lambda *given: workers.append(Worker(*given)) or workers[-1])
    yield workers
    assert all(one.process.poll() is not None for one in workers)


@pytest.fixture
def loans(started, monkeypatch):
    """The proof goes straight to branching, and waits for each node that it lends."""
    counts = Counter()

    def watch(members, tree):
        counts["lent"] += len(tree.lent)
        if tree.lent and counts["kill"]:
            members[0].worker.process.kill()
        elif tree.lent and counts["suspend"]:
            psutil.Process(members[0].worker.process.pid).suspend()

    add = BranchAndCut.add
    monkeypatch.setattr(BranchAndCut, "add", lambda *given: counts.update(returned=1) or add(*given))
    for change in patient_sharing(watch):
        monkeypatch.setattr(*change)
    monkeypatch.setattr(exact, "ROUTINES", BRANCHING)
    return counts


@pytest.mark.parametrize(
    ("seed", "shape"), [(0, {}), (5, {"max_pieces": 2}), (2, {"max_pieces": 3, "min_piece_units": 5})]
)
def test_a_tree_that_is_shared_proves_the_optimum(seed, shape, loans):
    instance = needs_branching(seed, **shape)
    best, cost = cheapest(instance)
    with auditing(best):
        result = select(instance.problem, replace(TWO, threads=2 + seed % 2))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert loans["returned"] > 0


@pytest.mark.parametrize("fate", ["kill", "suspend"])
def test_the_nodes_of_a_worker_that_dies_or_freezes_are_explored_all_the_same(loans, fate, monkeypatch):
    monkeypatch.setattr(worker, "SILENT_SECONDS", 2)
    loans[fate], instance = 1, needs_branching(7, max_pieces=2)
    best, cost = cheapest(instance)
    with auditing(best):
        result = select(instance.problem, TWO)
    assert (result.status, result.cost, result.warnings) == ("optimal", pytest.approx(cost), [])
    assert loans["lent"] > loans["returned"]


@pytest.mark.parametrize("python", [None, "/no/such/python", "/bin/false", "/bin/cat"])
def test_where_no_worker_starts_the_proof_goes_on_alone(python, started, monkeypatch):
    monkeypatch.setattr(worker, "find_python", lambda: python)
    instance = needs_branching(1)
    result, alone = select(instance.problem, TWO), select(instance.problem, replace(TWO, threads=1))
    assert (result.status, result.cost, result.warnings) == ("optimal", alone.cost, [])


def test_one_thread_starts_no_worker(started):
    assert select(needs_branching(1).problem, replace(TWO, threads=1)).status == "optimal" and not started


def test_a_cancel_ends_the_workers(started):
    class Impatient(Monitor):
        def cancelled(self):
            return len(started) == 2

    with pytest.raises(Cancelled):
        select(sample_instance(1500, 120).problem, replace(TWO, threads=3), Run(Impatient()))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_worker_ends_with_a_parent_that_is_killed():
    code = (
        "import headless, time; headless.import_plugin(); from connected_reserves.plugin.core.workers import Worker; "
        "print(Worker('connected_reserves.plugin.core.parallel.teammate').process.pid, flush=True); time.sleep(99)"
    )

    def runs(pid):
        return os.path.exists(f"/proc/{pid}/exe")

    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT / "scripts", stdout=subprocess.PIPE) as parent:
        pid = int(parent.stdout.readline())
        assert runs(pid)
        parent.send_signal(signal.SIGKILL)
    wait_for(lambda: not runs(pid))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_copy_of_the_model_proves_the_same_optimum(shape, monkeypatch):
    """What a worker is sent is enough for every rule. Here this process plays the worker."""
    copies = []

    def branch_on_a_copy(proof):
        sent = (
            Brief.of(proof.search, SharedNetwork.of(proof.network)[0], "highs", 1),
            PlanesCopy.of(proof.planes, for_solver=False),
        )
        brief, planes = pickle.loads(pickle.dumps(sent))
        brief.incumbent.offer(proof.incumbent.best)
        search = brief.kind(brief.network.network(), brief.incumbent, proof.search.run, np.random.default_rng(0))
        copies.append(list(BranchAndCut(planes.rebuild(search, proof.solver), dive).explore()))
        News(brief.incumbent.best, brief.incumbent.bound).tell(proof.incumbent)

    monkeypatch.setattr(exact, "ROUTINES", (*FIRST_ROUTINES, ("copy", branch_on_a_copy)))
    monkeypatch.setattr(*tuned(cutting_planes, max_first_variables=0))
    for seed in takewhile(lambda seed: seed < 8 or not copies, range(60)):
        if (best := optimum(instance := shaped(seed, shape))) is not None:
            result = select(instance.problem, replace(TWO, threads=1))
            assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=2e-9))
    assert copies


def test_gurobi_s_search_proves_it_from_beside_ours(started, monkeypatch):
    def stand_by(proof):
        while proof.team._steps <= team.STEPS_BEFORE_SOLVER:
            yield
        assert proof.team.finishing
        wait_for(lambda: proof.team._heartbeat() or proof.incumbent.closed)

    monkeypatch.setattr(exact, "ROUTINES", (FIRST_ROUTINES[1], ("standing by", stand_by)))
    instance = needs_branching(1)
    best, cost = cheapest(instance)
    with auditing(best):
        result = select(instance.problem, Settings(solver="gurobi", threads=2))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert result.history[0][1] > cost, "the better reserve must have come from Gurobi"
