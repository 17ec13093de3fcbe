"""Ranges, records, rasters, long tables, Marxan projects and every kind of layer."""

import numpy as np
import pytest
from headless import ROOT
from layers import box, column, grid, make_layer, opened, raster, real, refusal, run, select, strip, styled_by
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)

EQUAL_AREA = "EPSG:6933"


@pytest.fixture
def cells():
    return make_layer(grid(3, 1, side=1000), crs=EQUAL_AREA, id=[1, 2, 3])


@pytest.fixture
def project(processing):
    yield QgsProject.instance()
    QgsProject.instance().clear()


def in_degrees(layer):
    return run("native:reprojectlayer", INPUT=layer, TARGET_CRS="EPSG:4326")["OUTPUT"]


@pytest.mark.parametrize("move", [lambda layer: layer, in_degrees])
def test_ranges(cells, move):
    polygons = [
        box(0, 0, 1000, 1000),
        box(500, 0, 1000, 1000),
        box(1000, 0, 1000, 1000),
        box(2500, 500, 2, 2),
        box(0, 0, 9, 9),
    ]
    ranges = move(make_layer(polygons, crs=EQUAL_AREA, species=["Tawny owl", "tawny owl", "vole", "snail", None]))
    result = run("addspecies", INPUT=cells, RANGES=ranges, MEASURE=1)
    assert column(result["OUTPUT"], "sp_Tawny_owl") == pytest.approx([1, 0.5, 0], rel=1e-4)
    assert "1 feature names no species" in result["log"]
    present = run("addspecies", INPUT=cells, RANGES=ranges)["OUTPUT"]
    assert (column(present, "sp_vole"), column(present, "sp_snail")) == ([0, 1, 0], [0, 0, 1])


def test_a_worldwide_range_on_a_local_grid():
    units = make_layer([box(500_000, 6_000_000, 1000, 1000)], crs="EPSG:32631")
    world = make_layer([box(-179, -80, 358, 160)], crs="EPSG:4326", species=["rat"])
    area = column(run("addspecies", INPUT=units, RANGES=world, MEASURE=1)["OUTPUT"], "sp_rat")
    assert area == pytest.approx([1 / 0.9996**2], rel=1e-5)  # on the ellipsoid, not on the map


def test_records(cells):
    points = ["POINT(500 500)", "POINT(600 500)", "POINT(1000 500)", "POINT(2500 500)", "POINT(9000 0)"]
    records = make_layer(points, crs=EQUAL_AREA, kind="Point", taxon=["owl"] * 5, seen=[3, None, 2, 0, 7])
    result = run("addspecies", INPUT=cells, RECORDS=records, COUNT_FIELD="seen", MEASURE=1, TABLE="memory:")
    assert column(result["OUTPUT"], "sp_owl") == [6, 0, 0]
    assert "1 record lies in no planning unit" in result["log"] and "1 record has no count" in result["log"]
    assert column(select(cells, SPECIES_PATTERN="", SPECIES_TABLE=result["TABLE"])["OUTPUT"], "id") == [1]


@pytest.mark.parametrize("move", [lambda layer: layer, in_degrees])
def test_rasters(cells, tmp_path, move):
    units = move(cells)
    bands = raster(tmp_path / "birds.tif", [[[1, 2, 0, 0, 0, -1]] * 2, [[0, 0, 0, 0, 5, 5]] * 2], 500, ["owl", "lark"])
    result = run("addspecies", INPUT=units, RASTERS=bands, MEASURE=1)["OUTPUT"]
    assert [*column(result, "sp_owl"), *column(result, "sp_lark")] == pytest.approx([6, 0, 0, 0, 0, 20], rel=1e-3)
    classes = raster(tmp_path / "cover.tif", [[[1, 2]]], 1500)
    result = run("addspecies", INPUT=units, RASTERS=classes, RASTER_KIND=1, MEASURE=1)["OUTPUT"]
    assert column(result, "sp_cover_2") == pytest.approx([0, 0.5, 1], rel=1e-4)
    with pytest.raises(QgsProcessingException, match=r"band 1: -9999 cannot be an amount.*NoData"):
        run("addspecies", INPUT=units, RASTERS=raster(tmp_path / "raw.tif", [[[1, -9999]]], 1500))


def test_rasters_reach_tiny_and_overlapping_units(tmp_path):
    units = make_layer([box(0, 0, 1000, 1000), box(0, 0, 1000, 1000), box(1200, 200, 1, 1)], crs=EQUAL_AREA)
    result = run("addspecies", INPUT=units, RASTERS=raster(tmp_path / "owl.tif", [[[2, 4]]], 1000), MEASURE=1)
    assert column(result["OUTPUT"], "sp_owl") == pytest.approx([2, 2, 4e-6])


def test_the_example_model_goes_from_ranges_to_a_reserve(processing):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "examples" / "reserve_from_range_maps.model3"))
    ranges = make_layer([box(3, 50, 0.1, 0.1), box(3.3, 50.2, 0.1, 0.1)], crs="EPSG:4326", species=["owl", "vole"])
    outputs = {parameter.name(): "memory:" for parameter in model.destinationParameterDefinitions()}
    given = {"boundary": make_layer([box(3, 50, 0.4, 0.3)], crs="EPSG:4326"), "ranges": ranges, **outputs}
    for parks in (None, make_layer([box(3.15, 50.1, 0.1, 0.05)], crs="EPSG:4326")):
        results = processing.run(model, {**given, "parks": parks})
        reserve = results[next(name for name in outputs if "reserve" in name.lower())]
        assert styled_by(reserve) == "rsv_role" and set(column(reserve, "rsv_piece")) == {1}
        assert min(sum(column(reserve, name)) for name in ("sp_owl", "sp_vole")) > 0.5 * 79
        assert ("existing" in column(reserve, "rsv_role")) == (parks is not None)


def test_tables_from_files_and_layers_agree(tmp_path, project):
    units = make_layer(strip(3), code=["01", "02", "03"])
    path = tmp_path / "records.csv"
    path.write_text("Survey of 2024\n\nCode;Art;Zahl\n1;Käuzchen;1,5\n3;Maus;2\n", encoding="utf-16")
    targets = tmp_path / "targets.txt"
    targets.write_bytes("Species\tTarget\r\nkäuzchen\t100%\r\n".encode("cp1252"))
    loaded = project.addMapLayer(QgsVectorLayer(str(path), "records", "ogr"))
    in_memory = make_layer(None, Code=[1, 3], Art=["Käuzchen", "Maus"], Zahl=[1.5, 2.0])
    options = {
        "SPECIES_PATTERN": "",
        "UNIT_ID": "code",
        "TABLE_SPECIES_FIELD": "Art",
        "TABLE_AMOUNT_FIELD": "Zahl",
        "TARGET_KIND": 2,
    }
    for table in (str(path), loaded if loaded.isValid() else str(path), in_memory):
        result = select(units, SPECIES_TABLE=table, TARGET_TABLE=str(targets), COVERAGE="memory:", **options)
        assert (result["UNIT_COUNT"], column(result["COVERAGE"], "target")) == (3, [1.5, 2])
    twins = make_layer(strip(2), code=[1, 1])
    assert "same id more than once: 1" in refusal(twins, SPECIES_TABLE=in_memory, **options)


@pytest.mark.real_data
def test_france_from_the_long_table():
    result = select(
        real("france_plants"), SPECIES_PATTERN="", SPECIES_TABLE=real("france_plants_long.csv.gz"), COVERAGE="memory:"
    )
    assert (result["STATUS"], result["TOTAL_COST"], result["COVERAGE"].featureCount()) == ("optimal", 270, 3697)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_layers_work_alike(tmp_path, project, suffix):
    from connected_reserves.plugin.processing.compat import make_field

    units = make_layer(strip(5), id=[1, 2, 3, 4, 5], sp_pinus_taeda=[1, 0, 0, 0, 1])
    layer = project.addMapLayer(
        opened(run("native:savefeatures", INPUT=units, OUTPUT=str(tmp_path / f"units.{suffix}"))["OUTPUT"])
    )
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(project.addMapLayer(make_layer(None, key=[3], owl=[1])))
    join.setJoinFieldName("key")
    join.setTargetFieldName("id")
    join.setPrefix("sp_")
    join.setUsingMemoryCache(True)
    layer.addJoin(join)
    layer.addExpressionField('"id" * 10', make_field("price", int))
    options = {"COST": "price", "TARGET_TABLE": make_layer(None, species=["sp_pinus_taeda"], target=[1])}
    result = select(layer, **options)
    assert (column(result["OUTPUT"], "price"), result["TOTAL_COST"]) == ([10, 20, 30], 60)
    layer.selectByExpression('"id" > 1')
    assert select(QgsProcessingFeatureSourceDefinition(layer.id(), True), **options)["TOTAL_COST"] == 120
    layer.setSubsetString('"id" > 1')
    assert select(layer, **options)["TOTAL_COST"] == 120


def test_fish_basins_get_a_short_diagnosis():
    message = refusal(real("europe_fish_basins"))
    assert len(message) < 1200 and "lower unreachable targets" in message
    result = select(real("europe_fish_basins"), UNREACHABLE=1)
    assert len(result["log"].warnings) <= 4 and max(map(len, result["log"].warnings)) < 900
    assert "70 units" in result["log"] and "85 separate islands" in result["log"] and "count twice" in result["log"]


@pytest.mark.parametrize(
    "options",
    [{}, {"TARGET_KIND": 1, "TARGET": 10, "MAX_PIECES": 2}, {"BOUNDARY_PENALTY": 0.002, "MIN_PIECE_UNITS": 3}],
)
def test_marxan_round_trip(tmp_path, options):
    units = run("sampledata", UNITS=40, SPECIES_COUNT=8)["OUTPUT"]
    options = {"COST": "cost", "LOCKED_IN": '"pu_id" = 3', "LOCKED_OUT": '"pu_id" = 99', **options}
    direct = select(units, COVERAGE="memory:", **options)
    folder = select(units, "exportmarxan", OUTPUT=str(tmp_path / "project"), **options)["OUTPUT"]
    assert "already holds" in refusal(units, "exportmarxan", OUTPUT=folder)
    bare = run("importmarxan", FOLDER=folder, RESERVE="memory:", COVERAGE="memory:")
    joined = run("importmarxan", FOLDER=folder, INPUT=units, RESERVE="memory:", TARGETS="memory:")
    assert bare["TOTAL_COST"] == joined["TOTAL_COST"] == pytest.approx(direct["TOTAL_COST"])
    assert column(bare["COVERAGE"], "target") == column(direct["COVERAGE"], "target")
    assert styled_by(joined["RESERVE"]) == "rsv_role"
    again = {
        **options,
        "SPECIES_PATTERN": "mx_*",
        "TARGET_TABLE": joined["TARGETS"],
        "COST": "cost2",
        "LOCKED_IN": "locked_in",
    }
    assert select(joined["OUTPUT"], **again)["TOTAL_COST"] == pytest.approx(direct["TOTAL_COST"])
    rows = np.loadtxt(tmp_path / "project" / "input" / "puvspr.dat", delimiter=",", skiprows=1)
    assert (np.diff(rows[:, 1]) >= 0).all()  # Marxan refuses any other order


def test_a_real_marxan_project_without_geometry():
    result = run("importmarxan", FOLDER=real("marxan_example"), RESERVE="memory:", COVERAGE="memory:", GAP=5, SOLVER=2)
    assert result["OUTPUT"].featureCount() == 1751 and sum(column(result["OUTPUT"], "locked_in")) == 317
    assert column(result["COVERAGE"], "met") == [1] * 17 and result["PIECE_COUNT"] == 1
    assert "BLM of 1 is not applied" in result["log"] and "NUMITNS" in result["log"]


def test_a_species_table_fits_both_the_old_layer_and_the_new(tmp_path):
    units = run("native:savefeatures", INPUT=make_layer(strip(3), x=[0, 1, 2]), OUTPUT=str(tmp_path / "units.shp"))[
        "OUTPUT"
    ]
    records = make_layer(["MULTIPOINT(1.2 0.5, 1.8 0.5)"], kind="MultiPoint", species=["owl"], seen=[10])
    outputs = {"OUTPUT": str(tmp_path / "new.gpkg"), "TABLE": str(tmp_path / "table.csv")}
    added = run("addspecies", INPUT=units, RECORDS=records, COUNT_FIELD="seen", MEASURE=1, **outputs)
    assert column(added["OUTPUT"], "sp_owl") == [0, 10, 0]
    for layer in (units, added["OUTPUT"]):
        assert column(select(layer, SPECIES_PATTERN="", SPECIES_TABLE=added["TABLE"])["OUTPUT"], "x") == [1]


def test_a_threshold_for_probabilities_and_rasters_of_one_name(cells, tmp_path):
    (tmp_path / "other").mkdir()
    rasters = [
        *raster(tmp_path / "owl.tif", [[[0.001, 0.7, 0.2]]], 1000),
        *raster(tmp_path / "other" / "owl.tif", [[[0, 0, 0]]], 1000),
    ]
    result = run("addspecies", INPUT=cells, RASTERS=rasters, THRESHOLD=0.7)
    assert column(result["OUTPUT"], "sp_owl") == [0, 1, 0] and "more than one source" in result["log"]
