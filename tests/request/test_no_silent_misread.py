"""Tables as QGIS shows them, layers with no CRS, and inputs past the limits: the right value, or the cause."""

import gzip

import openpyxl
import pytest
from connected_reserves.plugin.core.errors import InputError
from connected_reserves.plugin.core.geometry import crowding
from connected_reserves.plugin.formats import limits
from layers import box, column, grid, make_layer, opened, refusal, refused, run, select, strip
from qgis.core import QgsVectorLayer


@pytest.fixture
def units():
    return make_layer(strip(4), pu_id=["2.1", "2.2", "2.3", "2.10"], sp_a=[400, 400, 0, 0], sp_b=[0, 0, 900, 900])


def workbook(path, rows, percent=""):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if percent:
        book.active[percent].number_format = "0%"
    book.save(path)
    return str(path)


def delimited(path, text, encoding="utf-8", options=""):
    path.write_text(text, encoding)
    return QgsVectorLayer(f"{path.as_uri()}?type=csv&detectTypes=yes&geomType=none{options}", "t", "delimitedtext")


def targets(units, table):
    result = select(units, TARGET_KIND=2, TARGET=1, TARGET_TABLE=table, COVERAGE="memory:")
    return column(result["COVERAGE"], "target"), result["log"]


def from_table(units, table):
    return select(units, SPECIES_PATTERN="", SPECIES_TABLE=table, COVERAGE="memory:")


@pytest.mark.parametrize("title", [[], [["Targets for 2030"], []]])
def test_a_filtered_or_edited_sheet_keeps_its_percent_signs(units, tmp_path, title):
    rows = [*title, ["species", "target"], ["lynx", 3], ["a", 0.25], ["b", 7]]
    layer = opened(workbook(tmp_path / "t.xlsx", rows, f"B{len(title) + 3}"))
    assert layer.setSubsetString(f"\"{layer.fields().names()[0]}\" <> 'lynx'")
    assert targets(units, layer)[0] == [200, 7]

    layer.setSubsetString("")
    layer.startEditing()
    ids = {feature[0]: feature.id() for feature in layer.getFeatures()}
    assert layer.deleteFeature(ids["lynx"]) and layer.changeAttributeValue(ids["b"], 1, 9)
    assert targets(units, layer)[0] == [200, 9]


def test_ids_that_differ_only_by_a_trailing_zero(units, tmp_path):
    text = "pu_id,species\n2.1,owl\n2.10,vole\n"
    sheet = workbook(tmp_path / "t.xlsx", [line.split(",") for line in text.split()])
    for table in (
        sheet,
        delimited(tmp_path / "t.csv", text),
        delimited(tmp_path / "u.csv", text, options="&subset=true"),
    ):
        assert from_table(units, table)["UNIT_COUNT"] == 4


def test_names_in_a_code_page_stay_apart(units, tmp_path):
    text = "pu_id,species\n2.1,Ёжик\n2.3,Рысь\n"
    told = from_table(units, delimited(tmp_path / "t.csv", text, "cp1251", "&encoding=windows-1251"))
    assert column(told["COVERAGE"], "species") == ["Ёжик", "Рысь"] and not told["log"].warnings
    untold = from_table(units, delimited(tmp_path / "u.csv", text, "cp1251"))
    assert len(column(untold["COVERAGE"], "species")) == 2 and "is not in UTF-8" in untold["log"]
    garbled = make_layer(None, pu_id=["2.1"], species=["\ufffd" * 4])
    assert "wrong encoding" in refusal(units, SPECIES_TABLE=garbled)


def test_a_layer_that_qgis_splits_in_its_own_way_is_taken_as_shown_with_a_warning(units, tmp_path):
    found, log = targets(units, delimited(tmp_path / "t.txt", "species#target\na#5\n", options="&delimiter=%23"))
    assert found == [5, 1] and "taken as QGIS shows it" in log


@pytest.mark.parametrize("heading", ["target_kind", "Measured in"])
def test_a_column_of_kinds_is_never_passed_over(units, tmp_path, heading):
    (tmp_path / "t.csv").write_text(f"species,target,{heading},notes\na,25,Percent,rare\nb,2,occupied units,\n")
    found, log = targets(units, str(tmp_path / "t.csv"))
    assert found == [200, 2] and "were not used: notes" in log


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("TARGET_TABLE", "species;target\nb;1.500\na;20\n", "the point could mark decimals or thousands"),
        ("TARGET_TABLE", "species,target,kind\na,2,hectares\n", "row 2, column kind: 'hectares' is not a kind"),
        ("SPECIES_TABLE", "pu_id;species\n1;owl\n1.000;vole\n", "'1.000' could have decimals or thousands"),
    ],
)
def test_what_could_mean_two_things_is_refused(units, tmp_path, name, text, cause):
    (tmp_path / "t.csv").write_text(text)
    assert cause in refusal(units, TARGET_KIND=2, **{name: str(tmp_path / "t.csv")})
    assert cause in refusal(
        units, TARGET_KIND=2, **{name: delimited(tmp_path / "t.csv", text, options="&delimiter=;,")}
    )


def test_both_ways_that_the_message_offers_to_write_a_number_work(units, tmp_path):
    for written, meant in (("1.5000", 1.5), ("1500", 1500)):
        (tmp_path / "t.csv").write_text(f"species;target\nb;{written}\n")
        assert targets(units, str(tmp_path / "t.csv"))[0] == [1, meant]


def test_a_geopackage_with_no_crs_is_not_taken_for_degrees(tmp_path):
    path = select(make_layer(grid(2, 1, 30), sp_a=[1, 1], crs=""), OUTPUT=str(tmp_path / "reserve.gpkg"))["OUTPUT"]
    result = select(path, COST="$area", SEARCH_AREA=path)
    assert (result["PERIMETER"], result["TOTAL_COST"]) == (180, 1800) and "has no CRS" in result["log"]


def test_metres_that_are_labelled_as_degrees_are_refused():
    assert "Set its real CRS" in refusal(make_layer([box(5e5, 4e6, 100, 100)], sp_a=[1], crs="EPSG:4326"))


@pytest.mark.parametrize(
    ("wkts", "options"),
    [
        ([box(0, 0)] * 4000, {}),
        ([box(step / 1e4, step / 1e4) for step in range(4000)], {}),
        ([box(2 * x, 2 * y) for x in range(70) for y in range(70)], {"TOLERANCE": 1e5}),
    ],
    ids=["copies", "overlaps", "wide gap"],
)
def test_too_many_neighbours(wkts, options):
    assert refused(InputError, make_layer(wkts, sp_a=[1] * len(wkts)), **options)["maximum"] == 1_000_000


def test_a_crowd_that_a_sample_misses_is_counted(monkeypatch):
    monkeypatch.setattr(crowding, "MAX_PAIRS", 1000)
    monkeypatch.setattr(crowding, "MAX_PAIRS_PER_UNIT", 2)
    assert run("adjacency", INPUT=make_layer(grid(40, 40)))["EDGE_COUNT"] == 3120
    assert "pairs of neighbours, which is the limit" in refusal(
        make_layer(grid(40, 40) + [box(0, 0)] * 30), "adjacency"
    )


def test_tables_that_unpack_past_the_limit(units, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 20_000)
    monkeypatch.setattr(limits, "MAX_ROWS", 1000)
    (tmp_path / "long.csv.gz").write_bytes(gzip.compress(b"pu_id,species\n" + b"2.1,owl\n" * 1500))
    (tmp_path / "wide.csv.gz").write_bytes(gzip.compress(b"pu_id,species\n2.1,owl" + b" " * 30_000))
    sheet = workbook(tmp_path / "t.xlsx", [["pu_id", "species"]] + [["2.1", "owl"]] * 500)
    for table in (*map(str, tmp_path.glob("*.gz")), sheet, make_layer(None, pu_id=[1] * 1001)):
        assert refused(InputError, units, SPECIES_TABLE=table)["rows"] == 1000
