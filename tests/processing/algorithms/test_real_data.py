"""Known answers on real data, through QGIS Processing."""

import pytest
from layers import column, real, refusal, run, select, styled_by

pytestmark = pytest.mark.real_data

GEORGIA = "georgia_county_trees"


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("bci_trees", 85),
        (GEORGIA, 417),
        ("southern_africa_trees", 680),
        ("france_plants", 1348),
        ("portugal_birds", 1958),
        ("tasmania", 3148),
        ("us_county_trees", 8732),
        ("washington_birds", 21086),
        ("salt_spring", 38696),
    ],
)
def test_edge_counts(name, count):
    assert run("adjacency", INPUT=real(name))["EDGE_COUNT"] == count


@pytest.mark.parametrize(
    ("name", "options", "cost"),
    [
        ("bci_trees", {}, 38),
        ("bci_trees", {"SOLVER": 1}, 38),
        ("bci_trees", {"METHOD": 1}, 38),
        ("bci_trees", {"METHOD": 1, "SOLVER": 1, "TAIL_PENALTY": True}, 38),
        (GEORGIA, {}, 43),
        (GEORGIA, {"COST": "cost"}, 15658.058),
        (GEORGIA, {"TARGET": 1}, 32),
        (GEORGIA, {"MAX_PIECES": 2}, 41),
        (GEORGIA, {"MAX_PIECES": 3}, 39),
        (GEORGIA, {"MAX_PIECES": 5}, 35),
        ("southern_africa_trees", {}, 90),
        ("southern_africa_trees", {"MAX_PIECES": 3}, 81),
        ("portugal_birds", {"UNREACHABLE": 1}, 127),
    ],
)
def test_proven_optima(name, options, cost, tmp_path):
    result = select(real(name), OUTPUT=str(tmp_path / "reserve.gpkg"), **options)
    assert (result["STATUS"], result["TOTAL_COST"], result["FINAL_GAP"]) == ("optimal", pytest.approx(cost), 0)
    assert result["PIECE_COUNT"] == options.get("MAX_PIECES", 1)
    assert result["SOLVER_USED"] == ("Gurobi" if options.get("SOLVER") == 1 else "HiGHS")
    assert len(column(result["OUTPUT"], "pu_id")) == result["UNIT_COUNT"]
    assert styled_by(result["OUTPUT"]) == "rsv_role"


@pytest.mark.parametrize(
    ("name", "options", "cost", "irreplaceable"),
    [
        ("bci_trees", {}, 37, 31),
        (GEORGIA, {}, 29, 18),
        (GEORGIA, {"COST": "cost"}, 10421.569, 18),
        ("southern_africa_trees", {}, 69, 46),
        ("france_plants", {}, 156, 83),
    ],
)
def test_set_cover(name, options, cost, irreplaceable):
    result = select(real(name), METHOD=4, **options)
    assert (result["STATUS"], result["TOTAL_COST"]) == ("optimal", pytest.approx(cost))
    assert column(result["OUTPUT"], "rsv_role").count("irreplaceable") == irreplaceable


def test_portugal_has_no_single_reserve_but_one_of_two_pieces():
    message = refusal(real("portugal_birds"))
    for text in ("sp_larus_fuscus", "sp_oceanodroma_castro", "sp_uria_aalge", "MD57 [1031]", "Allow 2 pieces"):
        assert text in message
    result = select(real("portugal_birds"), MAX_PIECES=2, GAP=10)
    assert result["PIECE_COUNT"] == 2 and result["FINAL_GAP"] <= 10


def test_compare_methods(tmp_path):
    layers = dict.fromkeys(["SET_COVER", "GREEDY", "TWO_STAGE", "EXACT"], "memory:")
    result = select(real(GEORGIA), "comparemethods", REPORT=str(tmp_path / "report.html"), **layers)
    cover, greedy, two_stage, exact = column(result["OUTPUT"], "cost")
    assert (cover, exact) == (29, 43) and min(greedy, two_stage) >= 43
    assert column(result["OUTPUT"], "pieces")[1:] == [1, 1, 1]
    assert max(column(result["OUTPUT"], "bound")) == 43
    assert [styled_by(result[name]) for name in layers] == ["rsv_role"] * 4
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count('class="map"') == 4 and "for 29, so connection adds 14" in page
