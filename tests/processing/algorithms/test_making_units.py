"""Units from a boundary or a raster."""

import geopandas
import numpy as np
import pandas
import pytest
from connected_reserves.plugin.core.errors import InputError
from connected_reserves.plugin.core.geometry.lattice import tiles_over
from connected_reserves.plugin.core.geometry.shapes import read_shapes
from connected_reserves.plugin.processing import styles
from layers import box, column, make_layer, opened, raster, real, refusal, refused, run, select, shapes_of, styled_by
from osgeo import gdal
from qgis.core import QgsRenderContext
from shapely import wkt
from shapely.geometry import LineString, Point
from shapely.ops import unary_union

EQUAL_AREA, DEGREES = "EPSG:6933", "EPSG:4326"


def layer_of(*polygons):
    return make_layer([getattr(polygon, "wkt", polygon) for polygon in polygons], crs=EQUAL_AREA)


def neighbours(layer):
    result = run("adjacency", INPUT=layer)
    assert "overlap" not in result["log"] and "repaired" not in result["log"]
    return result["EDGE_COUNT"], result["ISLAND_COUNT"]


def test_squares_fill_a_rectangle_from_the_north_west():
    made = run("makeunits", BOUNDARY=layer_of(box(0, 0, 6000, 4000)), SHAPE=1, AREA=4)["OUTPUT"]
    assert made.fields().names() == ["pu_id", "cost", "existing"] and column(made, "cost") == [4] * 6
    assert shapes_of(made)[0].bounds == (0, 2000, 2000, 4000) and neighbours(made) == (7, 0)


@pytest.mark.parametrize("seed", range(8))
def test_cut_units_tile_the_region_with_no_slivers(seed):
    rng = np.random.default_rng(seed)
    region = unary_union([Point(*rng.uniform(0, 6000, 2)).buffer(rng.uniform(4000, 6000)) for _ in range(3)])
    parks = [Point(*rng.uniform(0, 6000, 2)).buffer(rng.uniform(700, 2500), 3) for _ in range(4)]
    parks += [wkt.loads(box(-2000, -500, 1500, 3000)), wkt.loads(box(-499.5, -500, 1500, 3000))]  # a hairline apart
    job = {"BOUNDARY": layer_of(region), "SHAPE": seed % 2, "AREA": 1, "CLIP": seed % 4 > 1}
    result = run("makeunits", EXISTING_AREAS=layer_of(*parks), **job)
    units, existing = (
        np.array([*shapes_of(result["OUTPUT"]), None])[:-1],
        np.array(column(result["OUTPUT"], "existing")),
    )
    whole, areas = unary_union(units.tolist()), np.array([unit.area for unit in units]) / 1e6
    assert all(unit.is_valid and unit.geom_type == "Polygon" for unit in units) and neighbours(result["OUTPUT"])[1] == 0
    assert whole.area / 1e6 == pytest.approx(areas.sum()) and (region - whole).area < 1
    assert ((whole - region).area < 1) == job["CLIP"] and column(result["OUTPUT"], "cost") == pytest.approx(areas)
    assert (unary_union(units[existing == 1].tolist()) ^ (unary_union(parks) & whole)).area < 0.03e6
    assert areas.min() >= 0.01 and areas.max() < 1.7 and styled_by(result["OUTPUT"]) == "existing"
    for small in np.flatnonzero(areas < 0.2):  # only where it is all there is of its kind
        alike = np.flatnonzero((existing == existing[small]) & (np.arange(len(units)) != small))
        assert all((units[small] & units[other]).length == 0 for other in alike)


@pytest.mark.parametrize("hexagons", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_tiles_that_are_tried_hold_the_region_and_little_else(seed, hexagons):
    rng = np.random.default_rng(seed)
    lines = [LineString(rng.uniform(0, 300, (2, 2))).buffer(10 ** rng.uniform(-2, 1)) for _ in range(4)]
    specks = [Point(*rng.uniform(0, 300, 2)).buffer(0.01) for _ in range(20)]
    region = unary_union([*lines, *specks, Point(50, 50).buffer(20) - Point(52, 50).buffer(15)])
    tiles = tiles_over(read_shapes([region.wkb]), hexagons, 4)
    assert (region - tiles.dissolved(np.arange(tiles.unit_count))).area < 1e-9
    assert 4 * tiles.unit_count < region.buffer(6).area


def test_a_long_thin_coast_is_tiled_though_its_box_would_hold_millions():
    coast = LineString([(0, 0), (2e6, 2e6)]).buffer(5)
    assert 4000 < run("makeunits", BOUNDARY=layer_of(coast), SHAPE=1, AREA=1)["UNIT_COUNT"] < 6010


def test_a_crack_between_two_parts_of_the_boundary_cuts_no_cell_but_a_lake_does():
    land = wkt.loads(box(0, 0, 3000, 3000)) - wkt.loads(box(1500, 500, 0.01, 2000)) - wkt.loads(box(100, 100, 500, 500))
    made = run("makeunits", BOUNDARY=layer_of(land), SHAPE=1, AREA=1, CLIP=True)["OUTPUT"]
    assert sorted(column(made, "cost")) == [0.75] + [1] * 8


def test_a_small_park_is_kept_and_a_speck_is_reported():
    parks = layer_of(box(300, 300, 300, 300), box(1400, 400, 20, 20))
    result = run("makeunits", BOUNDARY=layer_of(box(0, 0, 2000, 1000)), SHAPE=1, AREA=1, EXISTING_AREAS=parks)
    assert sorted(zip(column(result["OUTPUT"], "cost"), column(result["OUTPUT"], "existing"))) == [
        (0.09, 1),
        (0.91, 0),
        (1, 0),
    ]
    assert "So 0.0004 km² of reserves count as other land" in result["log"]


@pytest.mark.parametrize(
    ("polygons", "crs", "km2"),
    [
        ([box(178, -18, 2, 2), box(-180, -18, 2, 2)], DEGREES, 94_270),
        ([box(178, -18, 4, 2)], DEGREES, 94_270),
        ([box(1_113_195, 8_399_738, 222_639, 226_085)], "EPSG:3857", 12_245),
        ([box(-180, -90, 360, 10)], DEGREES, 3_908_600),
        ([box(-180, -10, 360, 20)], DEGREES, 88_187_900),
    ],
)
def test_areas_are_true_anywhere(polygons, crs, km2):
    result = run("makeunits", BOUNDARY=make_layer(polygons, crs=crs), AREA=km2 / 200, CLIP=True)
    assert (
        sum(column(result["OUTPUT"], "cost")) == pytest.approx(km2, rel=2e-3) and neighbours(result["OUTPUT"])[1] == 0
    )
    assert np.median(column(result["OUTPUT"], "cost")) == pytest.approx(km2 / 200) and "preserve areas" in result["log"]


def test_units_round_the_globe_join_up():
    made = run("makeunits", BOUNDARY=make_layer([box(-180, 0, 360, 1)], crs=DEGREES), SHAPE=1, AREA=1e6, CLIP=True)
    assert neighbours(made["OUTPUT"]) == (made["UNIT_COUNT"], 0)


def test_only_the_wdpa_s_protected_sites_cut_the_cells():
    fields = {"SITE_ID": [1, 2], "DESIG_ENG": ["Park", "Park"], "STATUS": ["Designated", "Proposed"]}
    sites = make_layer([box(179.5, 0), box(-179.5, 0)], fields, DEGREES)
    made = run("makeunits", BOUNDARY=make_layer([box(178, 0, 4)], crs=DEGREES), AREA=2000, EXISTING_AREAS=sites)[
        "OUTPUT"
    ]
    assert np.dot(column(made, "cost"), column(made, "existing")) == pytest.approx(12_309, rel=0.01)


def test_cost_from_a_raster_and_the_advice_where_it_has_none(tmp_path):
    prices = raster(tmp_path / "price.tif", [[[1, 2, 3, -1, -1, -1]] * 2], 500)[0]
    result = run("makeunits", BOUNDARY=layer_of(box(0, 0, 3000, 1000)), SHAPE=1, AREA=1, COST_RASTER=prices)
    assert column(result["OUTPUT"], "cost")[:2] == [6, 6]
    assert "gives no cost for 1 unit (3)" in result["log"] and "only a part of 1 unit (2)" in result["log"]
    job = {"BOUNDARY": layer_of(box(0, 0, 2000, 1000)), "SHAPE": 1, "AREA": 1, "COST_RASTER": prices}
    assert column(run("makeunits", FILL_COST=True, **job)["OUTPUT"], "cost") == pytest.approx([6, 12])
    job = {"SPECIES_PATTERN": "pu_id", "COST": "cost"}
    assert '"cost" IS NULL' in refusal(result["OUTPUT"], **job)
    assert select(result["OUTPUT"], LOCKED_OUT='"cost" IS NULL', **job)["TOTAL_COST"] == 12


def test_a_raster_s_cells_with_a_boundary_and_a_park(tmp_path):
    prices = raster(tmp_path / "price.tif", [[[10, 0, -1, 7, 9]]], 1000)[0]
    assert column(run("makeunits", RASTER=prices)["OUTPUT"], "cost") == [10, 0, 7, 9]
    job = {"BOUNDARY": layer_of(box(0, 0, 3500, 1000)), "EXISTING_AREAS": layer_of(box(0, 0, 300, 1000))}
    made = run("makeunits", RASTER=prices, CLIP=True, **job)["OUTPUT"]
    assert sorted(zip(column(made, "cost"), column(made, "existing"))) == [(0, 0), (3, 1), (3.5, 0), (7, 0)]
    gdal.Translate(packed := str(tmp_path / "prices.gpkg"), prices)
    assert "would overwrite" in refusal(None, "makeunits", RASTER=packed, OUTPUT=packed)


def test_the_advice_on_too_many_units_works():
    job = {"BOUNDARY": layer_of(box(0, 0, 100_000, 100_000))}
    assert refused(InputError, None, "makeunits", AREA=0.001, **job)["minimum"] == "0.04"
    assert "each unit has 5 km²" in run("makeunits", **job)["log"]
    assert refused(InputError, None, "makeunits", CRS=DEGREES, **job)["option"].endswith("(CRS)")


@pytest.mark.parametrize(("name", "stem"), [("washington_birds", "wa"), ("salt_spring", "salt")])
@pytest.mark.real_data
def test_the_published_rasters_give_the_published_layers(name, stem):
    units = run("makeunits", RASTER=real(f"rasters/{stem}_pu.tif"))["OUTPUT"]
    if stem == "wa":
        locks = [real(f"rasters/wa_locked_{side}.tif") for side in ("in", "out")]
        units = run("addspecies", INPUT=units, RASTERS=locks, PREFIX="")["OUTPUT"]
    found = run("addspecies", INPUT=units, RASTERS=[real(f"rasters/{stem}_features.tif")], MEASURE=1)["OUTPUT"]
    layers = found, opened(real(name))
    assert np.allclose(*([shape.bounds for shape in shapes_of(layer)] for layer in layers), 0, 1e-6)
    tables = [pandas.DataFrame([f.attributes() for f in x.getFeatures()], columns=x.fields().names()) for x in layers]
    for like in ("pu_id", "cost", "sp_", *["locked"] * (stem == "wa")):
        assert np.allclose(*(table.filter(like=like) for table in tables), 1e-9, 0), like


def test_squares_over_a_raster_s_footprint_with_parks_and_locks_from_rasters(tmp_path):
    cells = np.ones((4, 6))
    cells[2:, 4:] = -1
    park, town = np.zeros((2, 4, 6))
    park[:2, :3], town[:2, :2], town[2:, 1:4] = 1, 1, 7
    paths = {name: str(tmp_path / f"{name}.tif") for name in ("COST_RASTER", "EXISTING_RASTER", "LOCKED_OUT_RASTER")}
    for path, values in zip(paths.values(), (cells, park, town)):
        raster(path, [values], 1000, corner=(0, 4000))
    cut = run("makeunits", SHAPE=1, AREA=4, **paths)
    assert [column(cut["OUTPUT"], name) for name in ("cost", "locked_out")] == [[4, 2, 2, 4, 4, 4], [0, 0, 0, 0, 1, 1]]
    assert np.dot(column(cut["OUTPUT"], "cost"), column(cut["OUTPUT"], "existing")) == 6
    renderer, context = cut["OUTPUT"].renderer(), QgsRenderContext()
    renderer.startRender(context, cut["OUTPUT"].fields())
    colours = set()
    for unit in cut["OUTPUT"].getFeatures():
        context.expressionContext().setFeature(unit)
        colours.add(renderer.symbolForFeature(unit, context).color().name())
    renderer.stopRender(context)
    assert len(colours) == 3
    assert "both reserved and locked out, and count as existing reserves" in cut["log"]
    polygons = {
        "EXISTING_AREAS": layer_of(box(0, 2000, 3000, 2000)),
        "LOCKED_OUT_AREAS": layer_of(box(1000, 0, 3000, 2000)),
    }
    for sources in (paths, {"COST_RASTER": paths["COST_RASTER"], **polygons}):
        whole = run("makeunits", SHAPE=1, AREA=4, KEEP_WHOLE=True, COVER_SHARE=60, **sources)["OUTPUT"]
        assert [column(whole, name) for name in ("existing", "locked_out")] == [[1, 0, 0, 0, 0], [0, 0, 0, 0, 1]]


def test_a_park_that_is_only_a_point_is_named(tmp_path):
    parks = str(tmp_path / "parks.gpkg")
    geopandas.GeoSeries([wkt.loads(box(0, 0, 1000, 1000)), Point(1500, 500)], crs=EQUAL_AREA).to_file(parks)
    made = run("makeunits", BOUNDARY=layer_of(box(0, 0, 2000, 1000)), SHAPE=1, AREA=1, EXISTING_AREAS=parks)
    assert made["EXISTING_COUNT"] == 1 and "1 is a point or a line, and was left out" in made["log"]


@pytest.mark.parametrize("whole", [False, True])
def test_washington_s_parks_keep_their_area_on_hexagons(whole):
    names = {"COST_RASTER": "pu", "EXISTING_RASTER": "locked_in", "LOCKED_OUT_RASTER": "locked_out"}
    rasters = {option: real(f"rasters/wa_{name}.tif") for option, name in names.items()}
    made = run("makeunits", AREA=50, KEEP_WHOLE=whole, **rasters)["OUTPUT"]
    area = np.dot([shape.area for shape in shapes_of(made)], column(made, "existing")) / 1e6
    assert area == pytest.approx(8880, rel=0.2 if whole else 0.01) and any(column(made, "locked_out"))
    assert all(isinstance(cost, float) for cost in column(made, "cost"))


@pytest.mark.parametrize(("maximum", "is_outlined"), [(30_000, True), (10, False)])
def test_the_outlines_of_very_many_units_do_not_hide_their_colours(maximum, is_outlined, monkeypatch):
    monkeypatch.setattr(styles, "MAX_OUTLINED_UNITS", maximum)
    layer = run("makeunits", BOUNDARY=layer_of(box(0, 0, 10_000, 10_000)), AREA=1)["OUTPUT"]
    fills = [symbol.symbolLayer(0) for symbol in layer.renderer().symbols(QgsRenderContext())]
    assert {one.strokeColor() != one.fillColor() for one in fills} == {is_outlined}
