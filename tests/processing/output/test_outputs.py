"""What a run leaves behind, whether it succeeds, fails or is cancelled."""

import re
from pathlib import Path

import pytest
from connected_reserves.plugin.core.errors import InputError
from layers import Log, column, make_layer, opened, refusal, refused, run, select, strip, styled_by
from qgis.core import QgsApplication, QgsProcessingException


@pytest.fixture
def units():
    return make_layer(strip(4), id=[1, 2, 3, 4], sp_a=[1, 0, 0, 0], sp_b=[0, 0, 1, 1])


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_a_file_reopens_styled(units, tmp_path, suffix):
    path = select(units, TARGET=1, OUTPUT=str(tmp_path / f"reserve.{suffix}"))["OUTPUT"]
    layer = opened(path)
    assert styled_by(layer) == "rsv_role"
    assert "Connector: joins the others" in [category.label() for category in layer.renderer().categories()]
    assert column(layer, "rsv_role") == ["irreplaceable", "connector", "primary"]


def test_two_tables_of_one_geopackage_keep_their_own_styles(units, tmp_path):
    path = tmp_path / "both.gpkg"
    result = select(
        units, OUTPUT=f"ogr:dbname='{path}' table=\"it's\" (geom)", TREE=f"ogr:dbname='{path}' table=\"tree\" (geom)"
    )
    assert (styled_by(result["OUTPUT"]), styled_by(result["TREE"])) == ("rsv_role", None)


def test_tails_tree_and_coverage(units):
    result = select(units, TARGET=1, TREE="memory:", COVERAGE="memory:")
    assert (column(result["OUTPUT"], "rsv_tail"), column(result["OUTPUT"], "rsv_piece")) == ([2, 1, 0], [1, 1, 1])
    assert [f.geometry().asWkt(1) for f in result["TREE"].getFeatures()] == [
        "LineString (1.5 0.5, 0.5 0.5)",
        "LineString (2.5 0.5, 1.5 0.5)",
    ]
    assert [f.attributes()[:4] for f in result["COVERAGE"].getFeatures()] == [["sp_a", 1, 1, 1], ["sp_b", 1, 1, 1]]
    assert (result["LOWER_BOUND"], result["PERIMETER"]) == (3, 8)


def test_the_input_is_never_overwritten(units, tmp_path):
    path = run("native:savefeatures", INPUT=units, OUTPUT=str(tmp_path / "units.gpkg"))["OUTPUT"]
    for output in (path, f"ogr:dbname='{path}' table=\"units\" (geom)"):
        assert "would overwrite" in refusal(path, OUTPUT=output)
    assert select(path, OUTPUT=f"ogr:dbname='{path}' table=\"reserve\" (geom)")["UNIT_COUNT"] == 4
    assert column(f"{path}|layername=units", "id") == [1, 2, 3, 4]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_late_failure_leaves_nothing(units, tmp_path, suffix):
    message = refusal(units, OUTPUT=str(tmp_path / f"reserve.{suffix}"), REPORT=str(tmp_path / f"{'long' * 99}.html"))
    assert "could not be written" in message and not list(tmp_path.iterdir())


def test_a_bad_destination_is_found_before_an_earlier_result_is_replaced(units, tmp_path):
    path = select(units, OUTPUT=str(tmp_path / "reserve.gpkg"))["OUTPUT"]
    assert "could not be written" in refusal(units, OUTPUT=path, REPORT=f"{path}/report.html")
    assert column(path, "id") == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("source", "output"), [("u.gpkg", "u"), ("u.v2.gpkg", "u.v2"), ("u.shp", "u.SHP"), ("u.shp", "u.dbf")]
)
def test_other_names_for_the_input_are_refused_too(units, tmp_path, source, output):
    plain = Path(run("native:savefeatures", INPUT=units, OUTPUT=str(tmp_path / source.replace(".v2", "")))["OUTPUT"])
    path = str(plain.rename(tmp_path / source))  # QGIS 3.40 cannot save under a name with two dots
    assert "would overwrite" in refusal(path, OUTPUT=str(tmp_path / output))
    assert "would overwrite" in refusal(units, OUTPUT=str(tmp_path / "z"), COVERAGE=str(tmp_path / "z.gpkg"))


@pytest.mark.parametrize(("fids", "field"), [([7, 9], "fid"), ([7, 7], "fid_input"), (["a", "b"], "fid_input")])
def test_fid_and_geom_survive_a_geopackage(tmp_path, fids, field):
    path = select(make_layer(strip(2), fid=fids, geom=["x", "y"], sp_a=[1, 1]), OUTPUT=str(tmp_path / "out.gpkg"))[
        "OUTPUT"
    ]
    assert (column(path, field), column(path, "geom_input"), styled_by(path)) == (fids, ["x", "y"], "rsv_role")


def test_a_shapefile_says_what_it_cut(tmp_path):
    result = select(
        make_layer(strip(1), sp_quercus_robur=[1]), OUTPUT=str(tmp_path / "r.shp"), COVERAGE=str(tmp_path / "c.shp")
    )
    assert "sp_quercus_robur → sp_quercus" in result["log"] and column(result["COVERAGE"], "met") == [1]


def test_a_format_too_narrow_is_refused_before_the_solve(tmp_path):
    wide = make_layer(strip(1), {f"sp_{number}": [1] for number in range(300)})
    assert refused(InputError, wide, OUTPUT=str(tmp_path / "reserve.shp"))["count"] == 303


@pytest.mark.parametrize("after", ["pairs of neighbours", "best cost", "The reserve has"])
def test_cancel_leaves_nothing(after, tmp_path):
    class Cancelling(Log):
        def pushInfo(self, text):
            if after in text:
                self.cancel()

    with pytest.raises(QgsProcessingException, match="Cancelled"):
        select(run("sampledata", UNITS=100)["OUTPUT"], log=Cancelling(), OUTPUT=str(tmp_path / "reserve.gpkg"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", range(6))
def test_the_time_limit_gives_a_valid_reserve_and_its_gap(method):
    result = select(run("sampledata")["OUTPUT"], COST="cost", TIME_LIMIT=0, METHOD=method, COVERAGE="memory:")
    assert result["STATUS"] == "feasible" and set(column(result["COVERAGE"], "met")) == {1}
    assert result["FINAL_GAP"] == pytest.approx(100 * (1 - result["LOWER_BOUND"] / result["TOTAL_COST"]))
    assert result["FINAL_GAP"] > 0 and (method == 4 or result["PIECE_COUNT"] == 1)


def test_the_same_seed_gives_the_same_reserve_on_one_thread():
    layer = run("sampledata", UNITS=200, SPECIES_COUNT=40)["OUTPUT"]
    first, second = (select(layer, SEED=5, THREADS=1) for _ in range(2))
    assert column(first["OUTPUT"], "pu_id") == column(second["OUTPUT"], "pu_id")
    assert "best cost" in first["log"] and "gap 0.00 %" in first["log"]


def test_the_report_is_whole_and_self_contained(tmp_path):
    result = select(run("sampledata", UNITS=80)["OUTPUT"], COST="cost", SEED=3, REPORT=str(tmp_path / "report.html"))
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    first = page.partition('<div class="turn">')[0]
    assert f"{result['UNIT_COUNT']} units" in first and "proven" in first and "Connection is free" in first
    for text in (
        'class="map"',
        'class="chart"',
        "(SEED)</td><td>3<",
        "highspy",
        "QGIS 3",
        "opre.1060.0272",
    ):
        assert text in page
    assert not re.search(r'(src|href)="(?!#)|url\(|@import', page)


@pytest.mark.usefixtures("processing")
def test_every_parameter_has_help():
    algorithms = QgsApplication.processingRegistry().providerById("connectedreserves").algorithms()
    assert algorithms
    for algorithm in algorithms:
        assert algorithm.shortHelpString()
        assert [p.name() for p in algorithm.parameterDefinitions() if len(p.help()) < 20] == []


def test_the_style_file_of_the_input_is_left_alone(units, tmp_path):
    path = run("native:savefeatures", INPUT=units, OUTPUT=str(tmp_path / "units.shp"))["OUTPUT"]
    (tmp_path / "units.qml").write_text("mine")
    assert "style could not be saved" in select(path, OUTPUT=str(tmp_path / "units.geojson"))["log"]
    assert (tmp_path / "units.qml").read_text() == "mine"


def test_an_fid_among_the_other_fields_is_no_cause_for_a_warning(tmp_path):
    assert not select(make_layer(strip(1), sp_a=[1], fid=[5]), OUTPUT=str(tmp_path / "out.gpkg"))["log"].warnings


def test_why_comes_last_and_never_makes_a_file_too_wide(units, tmp_path):
    assert select(units, "phasereserve")["OUTPUT"].fields().names()[-3:] == ["rsv_step", "rsv_site", "rsv_why"]
    assert all(column(select(units, OUTPUT=str(tmp_path / "reserve.gpkg"))["OUTPUT"], "rsv_why"))
    wide = make_layer(strip(1), {f"sp_{number}": [1] for number in range(252)})
    found = select(wide, OUTPUT=str(tmp_path / "wide.shp"))
    assert "rsv_why is left out" in found["log"] and column(found["OUTPUT"], "rsv_role") == ["irreplaceable"]
