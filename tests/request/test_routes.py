"""QGIS and Python give the same answer, warnings and error on the same seeded data, sound or faulty."""

import connected_reserves as reserves
import geopandas
import numpy as np
import pytest
import shapely.wkt
from layers import Log, box, column, grid, make_layer, run
from qgis.core import QgsProcessingException

QUESTIONS = {
    "selectreserve": reserves.select_reserve,
    "maximisecoverage": reserves.maximise_coverage,
    "evaluatereserve": reserves.evaluate_reserve,
}


class Notes(reserves.Monitor):
    def __init__(self):
        self.warnings = []

    def warn(self, text):
        self.warnings.append(text)


def draw(seed, folder):
    """Geometry, columns, options and helper layers. Now and then something is wrong with each."""
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    def spoiled(values, *bad):
        values = values.tolist()
        if rng.random() < 0.12:
            values[rng.integers(len(values))] = pick(*bad)
        return values

    wkts = spoiled(np.array(grid(4, 3, 1000)), None, box(9000, 0, 1000, 1000), "POLYGON((0 0, 9 9, 9 0, 0 9, 0 0))")
    columns = {
        "pu_id": spoiled(np.arange(101, 113), 101, None),
        "sp_a": spoiled(rng.integers(0, 3, 12) * (rng.random(12) < 0.4), -9999, None),
        "sp_b": spoiled(rng.choice(["0", "1", "2,5", "no", ""], 12), "many", "1,234", None),
        "price": spoiled(rng.integers(1, 9, 12) / 2, -1.0, None),
        "park": spoiled(1 * (rng.random(12) < 0.1), 2, None),
        "side": spoiled(np.array(list("wwee") * 3), None),
    }
    if rng.random() < 0.1:
        columns["rsv_role"] = ["primary"] * 12
    (folder / "targets.csv").write_text(f"species,target\n{pick('sp_a', 'a', 'owl')},{pick(1, '40%', 'x')}\n")
    (folder / "long.csv").write_text(f"{pick('pu_id', 'site')},species\n103,owl\n{pick(110, 999)},owl\n")
    offered = {
        "target_kind": pick(0, 1, 2),
        "target": pick(1, 2, 30, 0.5),
        "target_table": str(folder / "targets.csv"),
        "species_table": str(folder / "long.csv"),
        "cost": pick("price", "price", "PRICE", "prize"),
        "locked_in": "park",
        "locked_out": pick("park", "sp_a"),
        "max_pieces": pick(2, 3),
        "min_piece_units": pick(2, 20),
        "segment_field": pick("side", "side", "sides"),
        "unit_id": pick("pu_id", "PU_ID", "side", "name"),
        "adjacency": 1,
        "existing": pick("park", "sp_a"),
        "connection": pick(1, 2, 3),
        "min_piece_area": pick(1.5, 99),
        "crossing": pick(1, 1500),
        "min_shared_length": pick(10, 5000),
    }
    layers = {
        "search_area": [box(0, 0, pick(2500, 9000), 3000), *[None] * pick(0, 1)],
        "segments": [box(0, 0, 2000, 3000), box(pick(1000, 2000, 90_000), 0, 3000, 3000)],
        "existing_areas": [box(pick(0, 600, 50_000), 0, 700, 1000)],
        "links": [f"LINESTRING(500 500, {pick(3500, 3500, 7000)} 2500)", *[None] * pick(0, 1)],
    }
    question = pick("selectreserve", *QUESTIONS)
    own = {"maximisecoverage": {"budget": pick(0.1, 4)}, "evaluatereserve": {"selected": "park"}}
    if question == "selectreserve":
        offered.update(method=pick(3, 4), boundary_penalty=0.001, unreachable=1)
    options = {name: value for name, value in offered.items() if rng.random() < 0.16}
    options.update(own.get(question, {}), species_pattern=pick(*["sp_*"] * 9, "bird*"), solver=2)
    layers = {name: (shapes, pick(*["EPSG:32631"] * 4, "")) for name, shapes in layers.items() if rng.random() < 0.2}
    return question, wkts, columns, options, layers


def in_qgis(question, wkts, columns, options, layers):
    given, log = {name.upper(): value for name, value in options.items()}, Log()
    for name, (shapes, crs) in layers.items():
        given[name.upper()] = make_layer(shapes, crs=crs, kind="LineString" if name == "links" else "Polygon")
    try:
        found = run(question, log, INPUT=make_layer(wkts, columns, "EPSG:32631"), **given)
    except QgsProcessingException as error:
        return str(error), log.warnings
    return (found["STATUS"], column(found["OUTPUT"], "price")), log.warnings


def in_python(question, wkts, columns, options, layers):
    def frame(shapes, crs, data=None):
        geometry = [wkt and shapely.wkt.loads(wkt) for wkt in shapes]
        return geopandas.GeoDataFrame(data, geometry=geometry, crs=crs or None, index=range(1, len(shapes) + 1))

    given, notes = {**options, **{name: frame(*layer) for name, layer in layers.items()}}, Notes()
    given.update({"reserve": given.pop("selected")} if "selected" in given else {})
    try:
        found = QUESTIONS[question](frame(wkts, "EPSG:32631", columns), monitor=notes, **given)
    except reserves.ReserveError as error:
        return str(error), notes.warnings
    return (
        found.status,
        found.units["price"].astype(object).where(found.units["price"].notna(), None).tolist(),
    ), notes.warnings


@pytest.mark.parametrize("first", [0, 100])
@pytest.mark.slow
def test_both_routes_agree(first, tmp_path):
    errors, answers = set(), 0
    for seed in range(first, first + 100):
        case = draw(seed, tmp_path)
        found = in_qgis(*case)
        assert found == in_python(*case), seed
        answers += isinstance(found[0], tuple)
        errors.add(found[0][:12] if isinstance(found[0], str) else "")
    assert answers > 20 and len(errors) > 15


def test_the_detailed_log_is_off_until_asked_for():
    job = {"INPUT": run("sampledata", UNITS=150)["OUTPUT"], "SPECIES_PATTERN": "sp_*", "COST": "cost", "SOLVER": 2}
    assert " rounds, " not in run("selectreserve", **job)["log"]
    line = next(line for line in run("selectreserve", DETAILED_LOG=True, **job)["log"].lines if "coarse cuts" in line)
    assert all(int(word.replace(",", "")) > 0 for word in line.split()[4:7:2]), line
