"""What the report says, and in which order."""

import re
from dataclasses import replace
from html import unescape

import connected_reserves as reserves
import geopandas
import pytest
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.words import percent_up, spoken
from connected_reserves.plugin.report.caption import Caption
from connected_reserves.plugin.report.coverage import species_listing, species_names
from connected_reserves.plugin.report.reserve import price_of_connection
from instances import Instance
from shapely.geometry import box

SPECIES = 45


@pytest.fixture
def frame():
    """A row of five km², and an island that alone holds the puffin."""
    columns = {f"sp_bird_{number}": [1, 0, 0, 3, 0, 0] for number in range(SPECIES)}
    columns.update(sp_puffin=[0, 0, 0, 1, 0, 3], price=[9, 400.123456, 500, 334, 1, 1], id=range(1, 7))
    columns.update(name=["Park", "Moor", "Wood", "Cliff", "Town", "Isle"])
    cells = [box(1000 * x, 0, 1000 * x + 1000, 1000) for x in (0, 1, 2, 3, 4, 6)]
    return geopandas.GeoDataFrame(columns, geometry=cells, crs=32631)


def sheets(answer, folder):
    """The words of the first, and of the rest."""
    answer.report(folder / "report.html")
    body = (folder / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
    assert "<details" not in body and "<script" not in body
    return [" ".join(unescape(re.sub("<.*?>", " ", part)).split()) for part in body.split('<div class="appendix">')]


def assert_in_order(text, parts):
    for part in parts:
        assert part in text, (part, text[:300])
        text = text.partition(part)[2]


def plan(frame):
    locks = {"existing": frame.name == "Park", "locked_out": frame.name == "Town"}
    return {"species": "sp_*", "cost": "price", "target_kind": "percent", "target": 50, **locks}


def test_the_first_part_is_for_someone_who_decides(frame, tmp_path):
    first, rest = sheets(reserves.select_reserve(frame, **plan(frame), unreachable="lower"), tmp_path)
    order = [
        "Plan for a connected reserve",
        "Protect 50 % of each species or habitat, at the lowest cost. With the existing reserves, the land must form",
        "1,234 cost of the new land (price) 3 km² area of the new land 66.7 % of the region",
        f"{SPECIES} of {SPECIES + 1} targets met in full",
        "It is proven to be the cheapest.",
        "lowered to this share of what was asked: Puffin (50 %)",
        "1 Park 1 km N Existing reserves New land Locked out",
        "1 3 1,234 3 Park Needed for Bird 0, Bird 1 and 44 more.",
        "Held Puffin (lowered to 1) 50 2 1 Bird",
        f"The appendix has all {SPECIES + 1}.",
    ]
    assert_in_order(first, order)
    assert not re.search("sp_|[Bb]ound|HiGHS|set cover", first) and first.count("200 2 4") == 9
    order = [
        "Site 1 Irreplaceable Cliff [4]",
        "Moor [2] , Wood [3]",
        "Park Existing Park [1]",
        "specialist",
        "1,234.12",
    ]
    assert_in_order(rest, order)
    assert all(f"Bird {number} 200 2 1 3" in rest for number in range(SPECIES))


def test_the_title_author_and_currency_are_text_and_can_be_put_on_later(frame, tmp_path):
    caption = {"title": r"<i>Ours</i> \1", "author": "A & B", "currency": "US$"}
    first = sheets(reserves.select_reserve(frame, **plan(frame), unreachable="lower", **caption), tmp_path)[0]
    assert first.startswith(r"<i>Ours</i> \1 A & B") and "US$1,234 cost" in first and "Cost (US$)" in first
    page = Caption(currency="euros").on((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert ">1,234 euros<" in page and "US$" not in page and "<h1>&lt;i&gt;Ours" in page
    counted = reserves.select_reserve(frame, "sp_bird_0", currency="US$")
    assert "US$" not in " ".join(sheets(counted, tmp_path)) and "currency is left out" in counted.warnings[-1]


def test_only_the_goal_that_was_applied_is_stated(frame, tmp_path):
    job = {"species": ["sp_bird_0", "sp_bird_1"], "target": 1, "target_table": {"sp_bird_0": 2}}
    assert "and otherwise" in sheets(reserves.select_reserve(frame, **job), tmp_path)[0]
    job["target_table"]["sp_bird_1"] = 2
    assert "and otherwise" not in sheets(reserves.select_reserve(frame, **job), tmp_path)[0]
    updated = reserves.update_reserve(frame, **job, reserve=frame.name == "Park", compactness=10)
    assert "compact" not in sheets(updated, tmp_path)[0]


def test_north_is_up_whatever_the_layer_s_map(tmp_path):
    """Two units, one due north of the other, on a map on which north is turned by 14 degrees."""
    cells = [box(-120, latitude, -119.9, latitude + 0.5) for latitude in (46, 46.5)]
    frame = geopandas.GeoDataFrame({"sp_a": [1, 1]}, geometry=cells, crs=4326).to_crs(5070)
    reserves.select_reserve(frame, "sp_a").report(tmp_path / "report.html")
    land = re.search(r'id="land".*? d="(.*?)"', (tmp_path / "report.html").read_text(encoding="utf-8"))[1]
    (x, south), (other_x, north) = (map(int, start) for start in re.findall(r"M(\d+) (\d+)", land))
    assert abs(x - other_x) < 5 and south - north > 700


def test_the_spreadsheet_has_the_same_tables_in_full(frame, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    frame = frame.assign(name=["Park", "=1+1", "0012", "Cliff\x01", "Town", "Isle"])
    found = reserves.select_reserve(frame, **plan(frame), unreachable="lower", title="Ours", currency="€")
    found.spreadsheet(tmp_path / "tables.xlsx")
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    rows = {sheet.title: list(sheet.values) for sheet in book}
    assert list(rows) == ["Summary", "The new sites", "Every species", "Every unit", "The pieces", "To repeat this run"]
    assert rows["Summary"][0][0] == "Ours" and ("Cost of the new land (price)", "€1,234") in rows["Summary"]
    assert rows["The new sites"][0][2] == "Cost (€)" and rows["The new sites"][1][:4] == (1, 3, 1234.123456, 3)
    assert len(rows["Every species"]) == SPECIES + 2 and rows["Every species"][1] == (
        "Puffin (lowered to 1)",
        50,
        2,
        0,
        1,
    )
    assert {row[2] for row in rows["Every unit"][1:]} == {"Park [1]", "=1+1 [2]", "0012 [3]", "Cliff  [4]"}
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


def test_every_report_tells_of_a_lowered_target_at_its_top(frame, tmp_path):
    for ask in ("alternatives", "replacement_cost", "cost_of_connection", "compare_methods", "phase_reserve"):
        text = sheets(getattr(reserves, ask)(frame, **plan(frame), unreachable="lower"), tmp_path)[0]
        assert "Puffin (50 %)" in text[:900] and "1,234.1" not in text.partition("specialist")[0], ask


def test_a_budget_s_goal_and_a_layer_with_no_crs(frame, tmp_path):
    bare = geopandas.GeoDataFrame(frame.drop(columns="geometry"), geometry=list(frame.geometry))
    first = sheets(reserves.maximise_coverage(bare, **plan(frame), budget=1300, objective="shortfall"), tmp_path)[0]
    assert "With a budget of 1,300, come as near as possible" in first and "km²" not in first


def test_a_comparison_that_says_nothing_is_left_out():
    instance = Instance([1, 5, 1], [[0, 1], [1, 2]], [[1, 0, 0], [0, 0, 1]], [1, 1])
    result, cover = select(instance.problem), select(instance.problem.as_set_cover())
    assert price_of_connection(result, cover) == "Scattered land would meet the targets for 2, so connection adds 5."
    assert "about 5" in price_of_connection(result, replace(cover, bound=1.5, proven=False))
    assert price_of_connection(result, replace(cover, cost=6, bound=0, proven=False)) == ""


def test_figures_are_rounded_as_a_person_would():
    values = [0, 0.012345, 12.345, 99.97, 15658.058, 999_999.7, 2_345_678, -4.56e9]
    assert list(map(spoken, values)) == [
        "0",
        "0.0123",
        "12.3",
        "100",
        "15,658",
        "1 million",
        "2.35 million",
        "-4.56 billion",
    ]
    assert list(map(percent_up, (0.001, 0.031, 1.81, 2.5, 21.3))) == ["0.01 %", "0.04 %", "1.9 %", "2.5 %", "22 %"]


def test_species_lose_their_prefix_but_stay_apart():
    names = species_names(["sp_tawny_owl", "hab_bog", "sp_007", "sp_vole", "Vole", "sp_"], "hab_")
    assert list(names.values()) == ["Tawny owl", "Bog", "Species 007", "sp_vole", "Vole", "Sp_"]
    assert species_names(["sp_007 (Core)"]) == {"sp_007 (Core)": "Species 007 (Core)"}


def test_names_with_an_and_in_them_do_not_run_together():
    assert species_listing(["Owl", "Vole", "Wren"], 3) == "Owl, Vole and Wren" and species_listing(["Owl"], 3) == "Owl"
    assert species_listing(["Heath and bog", "Fen", "Dune"], 2) == "Heath and bog; Fen; and 1 more"
