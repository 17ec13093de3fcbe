"""A reserve for each region: in Python, on executors of each kind."""

import os
import pickle
import shutil
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from types import SimpleNamespace

import connected_reserves as reserves
import geopandas
import numpy as np
import pandas as pd
import psutil
import pytest
from connected_reserves.plugin.core.questions import regions
from connected_reserves.plugin.core.workers import worker
from connected_reserves.plugin.prepare.sample import make_sample
from headless import ROOT
from shapely.geometry import LineString, Polygon, box

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def frame():
    """Eight synthetic layers side by side, each one region."""
    parts = []
    for number in range(8):
        sample = make_sample(40 + 5 * number, 12, number)
        columns = dict(zip(sample.species, sample.amounts.toarray()), cost=sample.cost, zone=f"zone {number}")
        shapes = [Polygon(np.add(ring, [1e6 * number, 0])) for ring in sample.rings]
        parts.append(geopandas.GeoDataFrame(columns, geometry=shapes))
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def costs(frame):
    return [reserves.select_reserve(part, "sp_*", cost="cost", threads=1).cost for _, part in frame.groupby("zone")]


def by_zone(frame, **options):
    return reserves.select_by_region(frame, "sp_*", region_field="zone", cost="cost", solver="highs", **options)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Other processes find the package, as they would after pip."""
    shutil.copytree(ROOT / "plugin", tmp_path / "connected_reserves" / "plugin")
    shutil.copy(ROOT / "__init__.py", tmp_path / "connected_reserves")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))


def our_workers():
    found = []
    for child in psutil.Process().children():
        with suppress(OSError, psutil.Error):  # it is just starting, or has just ended
            found += [child] * ("workers.pool" in " ".join(child.cmdline()))
    return found


class Watching(reserves.Monitor):
    """Calls `act` once, when three regions have ended."""

    def __init__(self, act):
        self.act, self.lines = act, []

    def log(self, text):
        self.lines.append(text)
        if self.act and sum(line.startswith("Region zone") for line in self.lines) == 3:
            self.act, _ = None, self.act()

    warn = log


@pytest.mark.parametrize("threads", [1, 2])
def test_each_region_gets_what_it_would_get_alone(frame, costs, threads, tmp_path):
    found = by_zone(frame, threads=threads)
    assert (found.status, list(found.table["cost"]), our_workers()) == ("optimal", costs, [])
    assert list(found.units.groupby("rsv_region")["cost"].sum()) == costs
    assert found.reserves["zone 3"].units.index.equals(found.units.index[found.units["zone"] == "zone 3"])
    assert set(found.pinch_points["rsv_region"]) == set(found.patches["rsv_region"]) == set(frame["zone"])
    pickle.loads(pickle.dumps(found)).report(tmp_path / "report.html")
    assert "zone 7" in (tmp_path / "report.html").read_text() and found.plot().get_legend()


def test_a_worker_gets_only_its_own_region(frame, costs):
    sizes = []

    class Counting(ThreadPoolExecutor):
        def submit(self, function, problem, settings):
            sizes.append((problem.size, problem.targets.amounts.shape[1], len(problem.units.ids)))
            return super().submit(function, problem, settings)

    with Counting(1) as executor:
        assert list(by_zone(frame, executor=executor).table["cost"]) == costs
    assert sorted(sizes) == [(size,) * 3 for size in frame.groupby("zone").size()]


def test_our_own_workers_may_be_killed(frame, costs):
    watching = Watching(lambda: [child.kill() for child in our_workers()])
    assert list(by_zone(frame, threads=2, monitor=watching).table["cost"]) == costs
    assert any("tried again" in line for line in watching.lines) and not our_workers()


def test_where_no_worker_can_start_all_is_solved_here(frame, costs, monkeypatch):
    monkeypatch.setattr(worker, "find_python", lambda: "/bin/false")
    assert list(by_zone(frame, threads=2).table["cost"]) == costs


def test_a_frozen_worker_loses_no_region(frame, costs, monkeypatch):
    monkeypatch.setattr(worker, "SILENT_SECONDS", 2)
    watching = Watching(lambda: [child.suspend() for child in our_workers()])
    assert list(by_zone(frame, threads=2, monitor=watching).table["cost"]) == costs
    assert not our_workers() and any("stopped answering" in line for line in watching.lines)


def test_an_executor_that_never_answers_loses_no_region(frame, costs, monkeypatch):
    monkeypatch.setattr(regions, "OVERDUE_SECONDS", -599)
    found = by_zone(frame, threads=1, executor=SimpleNamespace(submit=lambda *_: Future()))
    assert list(found.table["cost"]) == costs and "stopped answering" in found.warnings[0]


def test_workers_start_whatever_is_on_the_path_and_with_scipy_alone(frame, costs, monkeypatch, tmp_path):
    """They then load SciPy's solver late, while a thread reads their pipe."""
    (tmp_path / "highspy.py").write_text("raise ImportError('not here')")
    monkeypatch.setattr(sys, "path", [str(tmp_path), tmp_path, None, *sys.path])
    found = by_zone(frame, threads=2)
    assert list(found.table["cost"]) == costs
    assert {reserve.solver for reserve in found.reserves.values()} == {"HiGHS (SciPy)"}


@pytest.mark.parametrize("room", [0, 1, 2])
def test_where_threads_run_out_all_is_solved_all_the_same(frame, costs, monkeypatch, room):
    start, started = threading.Thread.start, []

    def start_if_there_is_room(thread):
        if len(started) >= room:
            raise RuntimeError("can't start new thread")
        started.append(start(thread))

    monkeypatch.setattr(threading.Thread, "start", start_if_there_is_room)
    assert list(by_zone(frame, threads=2).table["cost"]) == costs and not our_workers()


@pytest.mark.usefixtures("installed")
def test_a_process_pool_that_breaks_loses_no_region(frame, costs):
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        process = executor.submit(os.getpid).result()
        watching = Watching(lambda: psutil.Process(process).kill())
        found = by_zone(frame, executor=executor, monitor=watching)
    assert list(found.table["cost"]) == costs and "The executor failed" in found.warnings[0]


@pytest.mark.skipif("WINECONFIGDIR" in os.environ, reason="under Wine, Dask waits for ever to set its own clock")
@pytest.mark.usefixtures("installed")
def test_a_dask_worker_killed_halfway_loses_no_region(frame, costs):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        processes, killed = client.run(os.getpid), []

        def kill_a_busy_one():
            killed.append(next(address for address, tasks in client.processing().items() if tasks))
            psutil.Process(processes[killed[0]]).kill()

        found = by_zone(frame, executor=client, monitor=Watching(kill_a_busy_one))
        assert killed[0] not in client.run(os.getpid)
    assert (list(found.table["cost"]), found.warnings) == (costs, [])


@pytest.mark.skipif("WINECONFIGDIR" in os.environ, reason="under Wine, Dask waits for ever to set its own clock")
@pytest.mark.usefixtures("installed")
def test_scenarios_are_swept_on_dask_too():
    from distributed import Client, LocalCluster

    units, local = reserves.sample_data(units=30, species_count=6), {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        found = reserves.sweep_scenarios(units, "sp_*", cost="cost", vary="TARGET = 1; 2; 3", executor=client)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 3
    alone = [reserves.select_reserve(units, "sp_*", cost="cost", target=target).cost for target in (1, 2, 3)]
    assert list(found.table["cost"]) == alone


def test_stopping_keeps_the_regions_that_are_solved_and_cancelling_leaves_no_process(frame):
    ended = threading.Event()
    stopping = Watching(ended.set)
    stopping.stopped = ended.is_set
    found = by_zone(frame, threads=1, monitor=stopping)
    assert found.status == "incomplete" and found.table["message"].str.contains("stopped").sum() == 5
    cancelling, deadline = reserves.Monitor(), time.monotonic() + 60
    cancelling.cancelled = lambda: bool(our_workers()) or time.monotonic() > deadline
    with pytest.raises(reserves.Cancelled):
        by_zone(frame, threads=2, monitor=cancelling)
    assert not our_workers()


def test_helper_layers_and_tables_serve_each_region_apart():
    cells = [box(2 * x, 0, 2 * x + 1, 1) for x in range(4)]
    frame = geopandas.GeoDataFrame({"id": [1, 2, 3, 4], "park": [0, 0, 0, 1]}, geometry=cells)
    table = pd.DataFrame({"id": [1, 2, 3, 4], "species": "owl"})
    links = [LineString([(a + 0.5, 0.5), (a + 2.5, 0.5)]) for a in (0, 2, 4)]
    regions = geopandas.GeoDataFrame(
        {"NAME": ["west", "east", "east", "wide", "sea"]},
        geometry=[box(0, 0, 3, 1), box(4, 0, 5, 1), box(6, 0, 7, 1), box(0, 0, 1, 1), box(1.2, 0, 1.8, 1)],
    )
    found = reserves.select_by_region(
        frame, species_table=table, links=links, regions=regions, existing="park", threads=1
    )
    assert found.table[["region", "cost", "units"]].values.tolist() == [["east", 1, 2], ["west", 2, 2], ["wide", 1, 1]]
    assert list(found.units["id"]) == [1, 2, 3, 4, 1] and len(found.crossings) == 2
    said = " ".join(found.warnings)
    assert all(words in said for words in ("left out: sea", "several regions", "are left out: 1.")), said
