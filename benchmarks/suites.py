"""Each suite measures one thing, checks every answer, and returns rows of figures."""

import json
import pickle
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from cases import (
    CORES,
    COUNTRIES,
    DATA,
    GEORGIA,
    GROUPS,
    PLANS,
    PROVED,
    REFERENCE,
    SCATTERED,
    UNSEEN,
    WILDLIFE,
    Case,
    load,
    read_layer,
)
from connected_reserves.plugin.core.geometry.adjacency import find_adjacency
from connected_reserves.plugin.core.geometry.shapes import Ruler, read_shapes
from connected_reserves.plugin.core.model.incumbent import Incumbent
from connected_reserves.plugin.core.model.network import Network
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.presolve.reductions import presolve
from connected_reserves.plugin.core.questions.alternatives import find_alternatives
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.core.search.search import Search
from connected_reserves.plugin.prepare.sample import make_sample
from corridors import corridors
from goals import goals
from grids import peer_command
from headless import start_qgis
from limits import limits
from shapely.geometry import Point, Polygon
from spending import spending
from zones import zones

HERE = Path(__file__).parent
BASELINE_SECONDS = 10
GRACE_SECONDS = (30, 3)  # past its limit: for the exact method, and for one that it is compared with


def timed(work, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return min(times), value


def _solve(path, method, case):
    source, seconds = DATA / case.source, case.seconds
    command = {
        "steinerpy": [HERE / ".venv" / "bin" / "python", HERE / "steiner_peer.py", source, str(seconds)],
        "plain": peer_command(REFERENCE, "scattered", source, case.percent, case.penalty, seconds),
    }.get(method, [sys.executable, HERE / "solve_one.py", path, method])
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=seconds + GRACE_SECONDS[method not in ("exact", "plain")]
        )
    except subprocess.TimeoutExpired:
        if method == "exact":
            raise
        return {"limit": seconds, "seconds": seconds}
    if done.returncode:
        raise RuntimeError(done.stderr)
    return {"limit": seconds, **json.loads(done.stdout.splitlines()[-1])}


def _solves(cases, threads, others=()):
    """Every method has the same time and threads."""
    for case in filter(lambda case: case.present, cases):
        problem, optimum = load(case)
        can_run = {"published": problem.max_pieces == 1, "reference": REFERENCE.exists(), "plain": REFERENCE.exists()}
        with tempfile.NamedTemporaryFile() as file:
            pickle.dump((problem, case, threads), file)
            file.flush()
            runs = {
                method: _solve(file.name, method, case) for method in ("exact", *others) if can_run.get(method, True)
            }
        answers = [run for run in runs.values() if "cost" in run]
        costs = [run["cost"] for run in answers] + [optimum] * (optimum is not None)
        bounds = [run["bound"] for run in answers] + [optimum] * (optimum is not None)
        tolerance = 1e-6 if "plain" in runs else 1e-8  # that peer works out its own borders
        if any(run["faults"] for run in answers) or max(bounds) > min(costs) * (1 + tolerance):
            raise AssertionError(f"{case.name}: the answers disagree: {runs}")
        history = runs["exact"].pop("history")
        runs.get("published", {}).pop("history", None)
        yield {
            "name": case.name,
            "units": problem.size,
            "gap": case.gap,
            **runs,
            "history": _thinned(history),
        }


def _thinned(history):
    """The last state in each of some steps of time, which grow longer and include each ten seconds."""
    last = {(int(seconds // 10), int(6 * np.log1p(seconds))): [seconds, *state] for seconds, *state in history}
    return np.round(list(last.values()), 4).tolist()


def _against_baselines(cases):
    return _solves([replace(case, seconds=BASELINE_SECONDS) for case in cases], 1, ("reference", "published"))


def proved():
    return _against_baselines(PROVED)


def unseen():
    return _against_baselines(UNSEEN)


def large():
    return _solves(PLANS, 2)


def countries():
    return _solves(COUNTRIES, 2)


def scattered():
    return _solves(SCATTERED, 2, ("plain",))


def wildlife():
    return _solves(WILDLIFE, 2)


def groups():
    return _solves(GROUPS, 2, ("steinerpy",))


def cores():
    for one, two in zip(_solves(CORES, 1), _solves(CORES, 2)):
        yield {"name": one["name"], "gap": one["gap"], "one": one["exact"], "two": two["exact"]}


def questions():
    cases = [Case("Georgia", GEORGIA), Case("Synthetic, 200 units", "200", by_cost=True)]
    asks = {
        "replacement costs": lambda *given, share: replacement_costs(*given, share=share).minimum,
        "5 alternatives": lambda *given, share: [
            r.cost for r in find_alternatives(*given, 5, 10, 20, share=share).reserves[:2]
        ][:1],
        "cost of connection": lambda *given, share: [
            r.cost for r in cost_curve(*given, 30, share=share).reserves.values()
        ],
    }
    for case in filter(lambda case: case.present, cases):
        problem, settings = load(case)[0], Settings(solver="highs", threads=1)
        for name, ask in asks.items():
            (shared, first), (afresh, second) = (
                timed(lambda ask=ask, share=share, given=(problem, settings): ask(*given, Run(), share=share))
                for share in (True, False)
            )
            np.testing.assert_allclose(first, second)
            yield {"name": f"{case.name}: {name}", "shared": shared, "afresh": afresh}


def adjacency():
    """Each side starts from shapely polygons. Ours includes the check of their validity."""
    layers = {
        path.stem: read_layer(path, species=False)[:2]
        for path in sorted(DATA.glob("*.gpkg"))
        if "fish" not in path.name
    }
    layers["synthetic"] = [Polygon(ring).wkb for ring in make_sample(10_000, 1).rings], Ruler(on_earth=True)
    for name, (wkbs, ruler) in layers.items():
        if len(wkbs) > 1000:
            seconds, found = timed(lambda wkbs=wkbs, ruler=ruler: find_adjacency(read_shapes(wkbs, ruler)), 3)
            with tempfile.NamedTemporaryFile() as file:
                pickle.dump((wkbs, vars(ruler)), file)
                file.flush()
                command = [HERE / ".venv" / "bin" / "python", HERE / "shapely2.py", file.name, REFERENCE]
                other = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            if other.pop("edges") != found.edges.tolist():
                raise AssertionError(f"{name}: the edges differ")
            yield {"name": name, "units": len(wkbs), "here": seconds, **other}


def _read(layer):
    from connected_reserves.plugin.processing.algorithms.questions import SelectReserve
    from connected_reserves.plugin.processing.job import Job
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback

    given = {"INPUT": layer, "SPECIES_PATTERN": "sp_*"}
    return Job(SelectReserve().create(), given, QgsProcessingContext(), QgsProcessingFeedback()).request.units


def reading():
    processing = start_qgis()
    from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

    path = DATA / "washington_birds.gpkg"
    units = processing.run("connectedreserves:sampledata", {"UNITS": 10_000, "OUTPUT": "memory:"})["OUTPUT"]
    layer = QgsVectorLayer(str(path)) if path.exists() else units

    def bare():
        for feature in layer.getFeatures():
            feature.attributes(), feature.geometry()

    yield {
        "name": f"Reading {layer.featureCount():,} units with {layer.fields().count()} fields",
        "seconds": timed(lambda: _read(layer), 2)[0],
        "bare": timed(bare, 2)[0],
    }
    ranges = QgsVectorLayer(f"Polygon?crs={units.crs().authid()}&field=species:string", "ranges", "memory")
    rng, extent, angles = np.random.default_rng(0), units.extent(), np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    for number in range(200):
        centre = Point(
            rng.uniform(extent.xMinimum(), extent.xMaximum()), rng.uniform(extent.yMinimum(), extent.yMaximum())
        )
        waves = sum(np.sin(k * angles + rng.uniform(0, 7)) / k for k in range(2, 60))
        radius = extent.width() * rng.uniform(0.03, 0.4) * np.exp(0.3 * waves)
        feature = QgsFeature(ranges.fields())
        feature.setGeometry(
            QgsGeometry.fromWkt(
                Polygon(np.c_[centre.x + radius * np.cos(angles), centre.y + radius * np.sin(angles)]).wkt
            )
        )
        feature.setAttributes([f"range {number}"])
        ranges.dataProvider().addFeature(feature)
    parameters = {"INPUT": units, "RANGES": ranges, "MEASURE": 1, "OUTPUT": "memory:"}
    seconds = timed(lambda: processing.run("connectedreserves:addspecies", parameters))[0]
    yield {"name": "Areas of 200 synthetic ranges of 2,000 vertices in 10,000 units", "seconds": seconds}
    if (DATA / "rasters").exists():
        yield from _from_rasters(processing, DATA / "rasters")


def _from_rasters(processing, folder):
    with tempfile.TemporaryDirectory() as scratch:
        units = {"RASTER": str(folder / "wa_pu.tif"), "OUTPUT": f"{scratch}/units.gpkg"}
        birds = {"INPUT": units["OUTPUT"], "RASTERS": [str(folder / "wa_features.tif")], "MEASURE": 1}
        for name, algorithm, parameters in (
            ("Washington's 10,757 units from a raster, to a GeoPackage", "makeunits", units),
            ("Its 396 bands of birds, to a GeoPackage", "addspecies", {**birds, "OUTPUT": f"{scratch}/birds.gpkg"}),
        ):
            work = partial(processing.run, f"connectedreserves:{algorithm}", parameters)
            yield {"name": name, "seconds": timed(work)[0]}


def scaling():
    processing = start_qgis()
    for size in (10_000, 100_000):
        parameters = {"UNITS": size, "SPECIES_COUNT": 200, "OUTPUT": "memory:"}
        layer = processing.run("connectedreserves:sampledata", parameters)["OUTPUT"]
        network = presolve(Network.of(load(Case("", str(size), percent=17, by_cost=True))[0]), lambda: None)
        search = Search(network, Incumbent(network.value), Run(), np.random.default_rng(0))
        search.start()
        shapes = _read(layer).shapes
        for name, work in {
            "Reading": lambda layer=layer: _read(layer),
            "Adjacency": lambda shapes=shapes: find_adjacency(shapes),
            "Five rounds of search": lambda search=search: search.improve(5),
        }.items():
            seconds = timed(work)[0]
            tracemalloc.start()
            work()
            yield {
                "name": name,
                "units": size,
                "seconds": seconds,
                "megabytes": tracemalloc.get_traced_memory()[1] / 2**20,
            }
            tracemalloc.stop()


SUITES = {
    suite.__name__: suite
    for suite in (
        large,
        countries,
        scattered,
        wildlife,
        spending,
        goals,
        zones,
        corridors,
        cores,
        proved,
        unseen,
        groups,
        questions,
        limits,
        adjacency,
        reading,
        scaling,
    )
}
