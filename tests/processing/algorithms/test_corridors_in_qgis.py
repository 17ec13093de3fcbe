"""Corridors and connectivity indices through Processing."""

import numpy as np
import pytest
from layers import box, column, grid, make_layer, raster, real, refusal, run, select, shapes_of, styled_by
from scipy.sparse.csgraph import dijkstra

PARKS = {"EXISTING": "park", "COST": "price", "SOLVER": 2}


def valley():
    """Two parks, with dear land between them and a cheap way round that is twice as long."""
    columns = {"price": [0, 20, 20, 20, 0, 1, 20, 20, 20] + [1] * 6, "park": [1, 0, 0, 0, 1] + [0] * 10}
    return make_layer(grid(5, 3, 1000), columns, crs="EPSG:32631")


def test_design_corridors(tmp_path):
    files = {name: str(tmp_path / f"{name}.gpkg") for name in ("OUTPUT", "ROUTES", "CURVE")}
    report = tmp_path / "report.html"
    found = run("designcorridors", INPUT=valley(), MAX_DETOUR=50, DISPERSAL=3000, REPORT=str(report), **PARKS, **files)
    assert (found["TOTAL_COST"], found["STATUS"], found["ROUTE_COUNT"], found["LARGEST_DETOUR"]) == (
        60,
        "optimal",
        1,
        0,
    )
    assert (found["ECA_BEFORE"], found["ECA"]) == pytest.approx((3**0.5, 5))
    assert [line.length for line in shapes_of(found["ROUTES"])] == column(found["ROUTES"], "length") == [4000]
    assert column(found["CURVE"], "cost") == [60] * 4 + [7] * 3 and styled_by(found["OUTPUT"]) == "rsv_role"
    assert "ProtConn" in report.read_text(encoding="utf-8")
    assert "EXISTING" in refusal(valley(), "designcorridors")


def test_a_comparison_has_each_reserve_s_indices():
    units = valley()
    first, second = (select(units, SPECIES_PATTERN="", MAX_DETOUR=one, **PARKS)["OUTPUT"] for one in (0, 100))
    both = {"FIRST": first, "SECOND": second, "DISPERSAL": 3000, "TABLE": "memory:"}
    assert column(run("comparereserves", **both)["TABLE"], "eca") == pytest.approx([5, 9])
    assert column(run("comparereserves", INPUT=units, **both, **{"EXISTING": "park"})["TABLE"], "protconn") == (
        pytest.approx([100 / 3, 60])
    )


def test_units_take_the_mean_of_a_resistance_raster(tmp_path):
    (path,) = raster(tmp_path / "resistance.tif", [[[1, 3, 10, -1], [1, 3, 20, -1]]], 500)
    outline = make_layer([box(0, 0, 2000, 1000)], crs="EPSG:6933")
    units = run("makeunits", BOUNDARY=outline, RESISTANCE_RASTER=path, SHAPE=1, AREA=1)["OUTPUT"]
    assert sorted(column(units, "resistance")) == pytest.approx([2, 15], rel=1e-3)


def test_a_detour_of_0_gives_the_least_cost_distance():
    friction = np.random.default_rng(2).choice([1.0, 5.0, 40.0], 96)
    x, y = np.meshgrid(range(12), range(8))
    touching = np.abs(x.reshape(-1, 1) - x.ravel()) + np.abs(y.reshape(-1, 1) - y.ravel()) == 1
    shortest = dijkstra(touching * 500 * (friction[:, None] + friction), indices=0)[-1]
    columns = {"friction": friction.tolist(), "park": [1] + [0] * 94 + [1], "price": (41 - friction).tolist()}
    units = make_layer(grid(12, 8, 1000), columns, crs="EPSG:32631")
    found = select(units, SPECIES_PATTERN="", RESISTANCE="friction", MAX_DETOUR=0, ROUTES="memory:", **PARKS)
    assert column(found["ROUTES"], "resistance") == pytest.approx([shortest])


def test_measure_connectivity(tmp_path):
    patches = make_layer([box(0, 0, 1000, 1000), None, box(3000, 0, 1000, 1000)], crs="EPSG:32631")
    found = run("measureconnectivity", INPUT=patches, DISPERSAL=2000, OUTPUT=str(tmp_path / "patches.gpkg"))
    assert found["ECA"] == pytest.approx(3**0.5) and found["PC"] is None and "give the region" in found["log"]
    assert column(found["OUTPUT"], "rsv_dpc") == pytest.approx([200 / 3] * 2)
    region = make_layer([box(0, 0, 5000, 2000)], crs="EPSG:32631")
    assert run("measureconnectivity", INPUT=patches, DISPERSAL=2000, REGION=region)["PC"] == pytest.approx(0.03)
    assert "DISPERSAL" in refusal(patches, "measureconnectivity", DISPERSAL=0)


@pytest.mark.real_data
def test_the_published_indices_of_mexico():
    patches, region = (real(f"mexico_patches/{name}.gpkg") for name in ("patches", "study_area"))
    found = run("measureconnectivity", INPUT=patches, REGION=region, DISPERSAL=10_000, DISTANCE=1)
    assert (found["PC"], found["IIC"], found["ECA"]) == pytest.approx((0.02801041, 0.02677957, 4621.521), rel=1e-3)
