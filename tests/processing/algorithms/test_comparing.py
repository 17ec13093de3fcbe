"""Two reserves side by side, and the record that a result keeps of its run."""

import base64
import json
import zlib
from pathlib import Path

import pytest
from connected_reserves.plugin.core.errors import InputError
from connected_reserves.plugin.processing.record import PROPERTY, Record
from layers import box, column, grid, make_layer, opened, refusal, run, select, styled_by
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsProject

AREAS = ("BOTH_AREA", "ADDED_AREA", "DROPPED_AREA")
MAPS = ["EPSG:32632", "EPSG:4326", "EPSG:3857", "EPSG:3035", "EPSG:32639", "PROJ:+proj=sinu +R=6371007.181"]
MAPS += ["PROJ:+proj=merc +R=6371000", "EPSG:3413", "EPSG:4087"]


@pytest.fixture
def units():
    """Two rows of three km². The bottom row is the cheaper way from a to b."""
    ends = {"sp_a": [1, 0, 0, 0, 0, 0], "sp_b": [0, 0, 1, 0, 0, 0]}
    return make_layer(grid(3, 2, 1000), ends, "EPSG:6933", id=list(range(1, 7)), price=[1, 1, 1, 2, 2, 2])


def table(found):
    return [dict(zip(row.fields().names(), row.attributes())) for row in found["TABLE"].getFeatures()]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_results_bring_their_own_figures(units, suffix, tmp_path):
    first = select(units, COST="price", OUTPUT=str(tmp_path / f"with.{suffix}"))["OUTPUT"]
    second = select(units, COST="price", LOCKED_OUT="id = 2")["OUTPUT"]
    second.setName("<i>without</i>")
    found = run("comparereserves", FIRST=opened(first), SECOND=second, TABLE="memory:", REPORT=str(tmp_path / "r.html"))
    assert [found[name] for name in ("BOTH_AREA", "ADDED_AREA", "DROPPED_AREA")] == [2, 3, 1]
    assert (column(found["OUTPUT"], "rsv_change"), styled_by(found["OUTPUT"])) == (
        ["both", "added", "dropped"],
        "rsv_change",
    )
    figures = [[row[name] for name in ("cost", "km2", "pieces", "met", "targets")] for row in table(found)]
    assert figures == [[3, 3, 1, 2, 2], [8, 5, 1, 2, 2]]
    page = Path(found["REPORT"]).read_text(encoding="utf-8")
    assert "<td>+5</td>" in page and "<i>without" not in page and 'class="map"' in page
    assert run("comparereserves", FIRST=first, SECOND=second)["FIRST_COST"] == 3  # by its path


def test_any_polygons_in_any_crs_are_measured_on_the_units(units):
    drawn = make_layer([box(0, 0, 1000, 1000), box(2000, 0, 1000, 2000)], crs="EPSG:6933")
    drawn = run("native:reprojectlayer", INPUT=drawn, TARGET_CRS="EPSG:4326")["OUTPUT"]
    job = {"FIRST": select(units)["OUTPUT"], "SECOND": drawn, "TABLE": "memory:"}
    bare = run("comparereserves", **job)
    assert (bare["SECOND_COST"], table(bare)[1]["pieces"], bare["ADDED_AREA"]) == (None, 2, pytest.approx(1))
    assert "no figures of its own" in bare["log"]
    measured = table(select(units, "comparereserves", COST="price * 10", **job))
    assert [(row["cost"], row["met"]) for row in measured] == [(30, 2), (40, 2)] and measured[0]["own_cost"] == 3


def test_the_figures_of_an_edited_result_are_not_trusted(units):
    whole, cut = (select(units)["OUTPUT"] for _ in range(2))
    cut.setSubsetString("id <> 2")
    found = run("comparereserves", FIRST=whole, SECOND=cut)
    assert (found["FIRST_COST"], found["SECOND_COST"]) == (3, None) and "filtered or edited" in found["log"]
    assert "no polygons" in refusal(None, "comparereserves", FIRST=whole, SECOND=make_layer([]))


def test_a_record_gives_back_the_settings_and_says_which_layers_are_lost(units, tmp_path):
    (targets := tmp_path / "targets.csv").write_text("species,target\na,1\n")
    record = Record.on(select(units, COST="price", CONNECTION=2, TARGET_TABLE=str(targets))["OUTPUT"])
    parameters, lost = record.parameters_in(QgsProject())
    assert lost == {"INPUT": "units"} and (parameters["COST"], parameters["CONNECTION"]) == ("price", 2)
    assert parameters["TARGET_TABLE"] == str(targets) and "On each island" in record.goal


@pytest.mark.parametrize("text", ["", "[1]", "{", '{"figures": 3, "report": "!", "later": 1}'])
def test_a_damaged_record_does_no_harm(units, text):
    units.setCustomProperty(PROPERTY, text)
    record = Record.on(units) or Record()
    assert record.figures == {}
    with pytest.raises(InputError, match="damaged"):
        record.page()


def test_a_stranger_s_report_can_run_no_script(units):
    units.setCustomProperty(PROPERTY, json.dumps({"report": base64.b64encode(zlib.compress(b"<script>")).decode()}))
    assert "default-src 'none'" in Record.on(units).page().partition("<script>")[0]


@pytest.mark.parametrize("value", ["2", [2], float("nan"), 10**400, {}])
@pytest.mark.parametrize("name", ["km2", "cost", "pieces"])
def test_a_result_with_a_damaged_figure_is_compared_as_plain_polygons(units, name, value):
    whole, damaged = (select(units)["OUTPUT"] for _ in range(2))
    stored = json.loads(damaged.customProperty(PROPERTY))
    damaged.setCustomProperty(PROPERTY, json.dumps({**stored, "figures": {**stored["figures"], name: value}}))
    found = run("comparereserves", FIRST=damaged, SECOND=whole, TABLE="memory:")
    assert (found["BOTH_AREA"], found["FIRST_COST"]) == (3, None) and "no figures of its own" in found["log"]


def on_map(layer, crs):
    return run("native:reprojectlayer", INPUT=layer, TARGET_CRS=QgsCoordinateReferenceSystem(crs))["OUTPUT"]


def areas(first, second):
    found = run("comparereserves", FIRST=first, SECOND=second)
    assert column(found["OUTPUT"], "km2") == [found[name] for name in AREAS if found[name]]
    return [found[name] for name in AREAS]


@pytest.mark.parametrize("first", MAPS)
def test_areas_are_true_on_any_two_maps(first):
    """Squares of 100 km² in Norway: one in both, two added, one dropped."""
    before, after = (
        make_layer([box(5e5 + 1e4 * x, 7e6, 1e4, 1e4) for x in places], crs="EPSG:32632")
        for places in ([0, 1], [1, 2, 3])
    )
    for second in MAPS:
        assert areas(on_map(before, first), on_map(after, second)) == pytest.approx([100, 200, 100], rel=0.006), second


def test_the_table_has_true_areas_too_for_results_on_a_mercator_map():
    units = make_layer([box(5e5 + 1e3 * x, 7e6, 1e3, 1e3) for x in range(3)], crs="EPSG:32632", sp_a=[1, 1, 0])
    units = on_map(units, "EPSG:3857")
    job = {"FIRST": select(units, TARGET=1)["OUTPUT"], "SECOND": units, "TABLE": "memory:"}
    for found in run("comparereserves", **job), select(units, "comparereserves", **job):
        assert [row["km2"] for row in table(found)] == pytest.approx([1, 3], rel=0.002)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:6933", "EPSG:3832", "EPSG:32760"])
@pytest.mark.parametrize("drawn", [[box(179.5, -17, 1, 0.5)], [box(-180.5, -17, 1, 0.5)]])
def test_land_across_the_edge_of_the_map_is_the_same_land(crs, drawn):
    halves = make_layer([box(179.5, -17, 0.5, 0.5), box(-180, -17, 0.4999, 0.5)], crs="EPSG:4326")
    pair = make_layer(drawn, crs="EPSG:4326"), on_map(halves, crs)
    assert areas(*pair) == pytest.approx([5_900, 0, 0], abs=15) and areas(*pair[::-1]) == pytest.approx(
        [5_900, 0, 0], abs=15
    )


def test_a_band_round_the_world_is_the_same_from_either_meridian():
    bands = (make_layer([box(west + 30 * x, 0, 30, 1) for x in range(12)], crs="EPSG:4326") for west in (0, -180))
    assert areas(*bands) == pytest.approx([360 * 12_308.5, 0, 0], rel=1e-4)


def test_land_beyond_the_first_map_is_not_lost():
    first = make_layer([box(5e5, 0, 1000, 1000)], crs="EPSG:32631")
    found = run("comparereserves", FIRST=first, SECOND=make_layer([box(92, 0)], crs="EPSG:4326"))
    assert [found[name] for name in AREAS] == pytest.approx([0, 12_308.5, 1], rel=1e-3)
    assert "the changes are in degrees" in found["log"] and found["OUTPUT"].crs().isGeographic()


@pytest.mark.parametrize("crs", ["EPSG:6933", ""])
def test_a_narrow_corridor_is_kept_and_a_hairline_is_not(crs):
    park, scale = box(0, 0, 2e5, 2e5), 1 if crs else 1e6

    def added(*polygons):
        return areas(make_layer([park], crs=crs), make_layer([park, *polygons], crs=crs))[1] / scale

    assert added(box(2e5, 0, 1e4, 10)) == pytest.approx(0.1)
    assert added(box(2e5, 0, 10, 2e5)) == pytest.approx(2)  # along the border
    assert added(box(2e5, 0, 0.01, 2e5)) == 0
    assert added(box(2e5, 0, 0.01, 2e5), box(2e5, 0, 100, 100)) == pytest.approx(0.012, abs=1e-5)


def compared(first, second, tmp_path, **more):
    found = run("comparereserves", FIRST=first, SECOND=second, REPORT=str(tmp_path / "r.html"), **more)
    return found, Path(found["REPORT"]).read_text(encoding="utf-8")


def test_costs_of_different_kinds_are_never_subtracted(units, tmp_path):
    elsewhere = units.materialize(QgsFeatureRequest())  # its field of that name could hold anything
    first, row = select(units, COST="price")["OUTPUT"], "<td>Cost of new land</td><td>3</td><td>{}</td><td>{}</td>"
    for layer, cost, shown, change in (
        (units, '"price"', 8, "+5"),
        (units, "price * 100", 800, ""),
        (units, None, 5, ""),
        (elsewhere, "price", 8, ""),
    ):
        found, page = compared(first, select(layer, COST=cost, LOCKED_OUT="id = 2")["OUTPUT"], tmp_path)
        assert row.format(shown, change) in page and ("different kinds" in found["log"]) == (not change)
    second = select(units, LOCKED_OUT="id = 2")["OUTPUT"]
    found, page = compared(first, second, tmp_path, INPUT=units, SPECIES_PATTERN="sp_*", COST="price")
    assert row.format(8, "+5") in page and "different kinds" not in page


def test_the_parcels_species_border_and_limits_that_change(units, tmp_path):
    first = select(units, COST="price", AREA_AT_MOST=90)["OUTPUT"]
    second = select(units, "maximisecoverage", COST="price", BUDGET=1, LOCKED_OUT="id = 3", AREA_AT_MOST=90)["OUTPUT"]
    page = compared(first, second, tmp_path)[1]
    assert "<td>Outer border (km)</td><td>8</td><td>4</td><td>−4</td>" in page
    assert "<td>Limit: Area (km²)</td><td>3</td><td>1</td><td>−2</td>" in page
    assert "<tr><td>B</td><td>100 %, met</td><td>0 %, missed</td></tr>" in page and "<td>A</td>" not in page
    assert '<td>Dropped</td><td class="names"><span>2</span>, <span>3</span>' in page
