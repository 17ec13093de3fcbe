"""Limits, targets by region, a preference and compactness, as a planner states them in Python."""

import re

import connected_reserves as reserves
import drawn_land
import geopandas
import pandas as pd
import pytest
from shapely.geometry import box


@pytest.fixture
def frame():
    """Two rows of five square kilometres. The species lie at the ends of the lower row, which is cheap but forested."""
    cells = [box(1000 * x, 1000 * y, 1000 * x + 1000, 1000 * y + 1000) for y in range(2) for x in range(5)]
    columns = {
        "sp_a": [1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        "sp_b": [0, 0, 0, 0, 1, 0, 0, 0, 0, 0],
        "price": [1] * 5 + [2] * 5,
        "timber": [0, 4, 9, 4, 0, None, 0, 0, 0, 0],
        "side": ["south"] * 5 + ["north"] * 5,
    }
    return geopandas.GeoDataFrame(columns, geometry=cells, crs=32631)


def select(frame, **options):
    return reserves.select_reserve(frame, "sp_*", cost="price", solver="highs", **options)


def refusal(frame, question=select, **options):
    with pytest.raises(reserves.NoReserveError) as caught:
        question(frame, **options)
    return str(caught.value)


def test_a_share_of_the_land(frame):
    found = select(frame, area_at_least=70)
    assert (found.cost, found.status, set(found.units["rsv_role"])) == (9, "optimal", {"irreplaceable", "primary"})
    assert found.limits[["at_least", "value", "percent", "met"]].values.tolist() == [[7, 7, 70, True]]
    assert reserves.select_reserve(frame, cost="price", area_at_least=30).cost == 3
    assert select(frame, area_at_most=50).cost == 5


def test_limits_on_any_column_for_the_layer_or_by_region(frame):
    def cost(**row):
        return select(frame, limit_table=[row]).cost

    assert [cost(field="timber", at_most=value) for value in (17, 8, "0%")] == [5, 10, 12]
    assert cost(field="units", at_least="40%", within="side") == cost(field="AREA", at_least=2, within="Side") == 9
    assert cost(field="cost", at_least=6, within="side", region="north") == 10
    found = select(frame, limit_table={"field": "area", "at_least": "20%", "within": "side"})
    assert found.by_region[["region", "units", "percent", "cost"]].values.tolist() == [
        ["north", 1, 20, 2],
        ["south", 5, 100, 5],
    ]
    assert "Field timber is empty" in " ".join(select(frame, limit_table=[{"field": "timber", "at_most": 99}]).warnings)


def test_existing_reserves_count_unless_the_limit_is_on_new_land(frame):
    row, existing = {"field": "timber", "at_most": 8}, frame.index == 2
    assert select(frame, existing=existing, limit_table=[{**row, "counts": "new"}]).cost == 4
    assert "units alone have 9" in refusal(frame, existing=existing, limit_table=[row])


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ({"field": "timbre", "at_most": 1}, {"name": "timbre", "nearest": " Did you mean 'timber'?"}),
        ({"field": "area", "at_most": 1, "within": "side", "region": "nort"}, {"region": "nort", "field": "side"}),
        ({"field": "area", "at_most": 1, "region": "north"}, {"region": "north"}),
        ({"field": "area", "at_most": 1, "counts": "old"}, {"value": "old"}),
        ({"field": "side", "at_most": 1}, {"value": "south"}),
        ({"field": "area", "at_least": 3, "at_most": "10%"}, {"where": "limit_table, row 2"}),
        ({"field": "area", "at_most": "140%"}, {"where": "limit_table, row 2, column at_most"}),
        ({"field": "area", "at_most": None, "at_least": None, "counts": "new"}, {}),
    ],
)
def test_a_bad_row_is_named(frame, row, named):
    with pytest.raises(reserves.InputError) as caught:
        select(frame, limit_table=[row])
    assert named.items() <= caught.value.values.items()


def test_a_conflict_names_only_its_limits_and_each_offer_works(frame):
    rows = [
        {"field": "units", "at_least": 2, "at_most": 9},
        {"field": "timber", "at_most": 8},
        {"field": "price", "at_most": 9},
        {"field": "area", "at_least": "10%", "within": "side"},
    ]
    message = refusal(frame, limit_table=rows)
    assert re.findall(r"row (\d) of the table\)", message) == ["3", "4"]
    offers = re.findall(r"Raise 'at_most' in row (\d) of the table of limits to (\S+) ", message)
    assert offers == [("3", "17"), ("4", "10")]
    for line, value in offers:
        changed = pd.DataFrame(rows)
        changed.loc[int(line) - 2, "at_most"] = float(value)
        assert select(frame, limit_table=changed).status == "optimal"
    assert "Allow 2 pieces" in message and select(frame, limit_table=rows, max_pieces=2).status == "optimal"


def test_two_separate_obstacles_get_one_joint_offer(frame):
    message = refusal(frame, area_at_most=40, limit_table=[{"field": "cost", "at_most": 3}])
    assert re.search(
        r"land to 50 % \(AREA_AT_MOST\), and raise 'at_most' in row 2 of the table of limits to 5 ", message
    )
    assert "Spend a budget" in message


def test_where_the_limits_are_not_the_obstacle_the_usual_advice_comes(frame):
    assert "Allow 2 pieces" in refusal(frame, area_at_most=90, locked_out=frame.index.isin([2, 7]))


def test_spending_land_or_money_or_both(frame):
    def spend(frame, **options):
        return reserves.maximise_coverage(frame, "sp_*", cost="price", solver="highs", **options)

    for objective in ("targets", "shortfall"):
        found = [spend(frame, objective=objective, **more) for more in ({"area_at_most": 40}, {"area_at_most": 50})]
        assert [(one.species_met, one.cost, one.status) for one in found] == [(1, 1, "optimal"), (2, 5, "optimal")]
        assert spend(frame, objective=objective, area_at_most=50, budget=4).species_met == 1
    assert "A budget of 7 is enough" in refusal(frame, spend, budget=6, area_at_least=60)
    with pytest.raises(reserves.InputError, match="AREA_AT_MOST"):
        spend(frame)


def test_targets_by_region(frame):
    frame["sp_a"] = [5, 5, 0, 0, 0, 0, 0, 1, 1, 0]
    options = {"target_kind": "percent", "target": 50, "target_table": {"sp_b": 0}}
    assert select(frame, **options).cost == 2
    found = select(frame, targets_by="side", **options)
    assert found.cost == 4 and found.piece_count == 1
    wanted = found.table[found.table.target > 0]
    assert wanted[["species", "region", "target"]].values.tolist() == [["sp_a", "north", 1], ["sp_a", "south", 5]]
    assert found.by_region[["met", "targets"]].values.tolist() == [[1, 1], [1, 1]]
    weighted = reserves.maximise_coverage(
        frame, "sp_*", budget=1, targets_by="side", weight_table={"sp_b": 9}, target=1
    )
    assert list(weighted.units.index) == [4]
    assert select(frame, targets_by="side", connected_species="sp_a", **options).cost == 4


def test_a_preference_steers_and_leaves_the_cost_true(frame, tmp_path):
    found = select(frame, preference=[None, 1, 10, 1, 1, 1, 1, 1, 1, 1])
    assert (found.cost, found.land_cost, 2 in found.units.index) == (10, 10, False)
    found = select(frame, preference=[0.5] * 10)
    found.report(tmp_path / "report.html")
    assert (found.cost, found.bound, found.land_cost) == (2.5, 2.5, 5) and "costs 5." in found.summary
    with pytest.raises(reserves.InputError, match=r"PREFERENCE.*1 unit"):
        select(frame, preference=[0] + [1] * 9)


def test_compactness_and_its_chart(tmp_path):
    units = reserves.sample_data(units=40, species_count=8)
    plain, compact = (reserves.select_reserve(units, "sp_*", cost="cost", compactness=share) for share in (0, 25))
    assert compact.status == "optimal" and plain.cost < compact.cost <= 1.25 * plain.cost
    assert compact.perimeter < plain.perimeter and compact.bound == plain.cost
    curve = compact.border_curve
    assert curve.iloc[0][["cost", "perimeter"]].tolist() == [plain.cost, plain.perimeter] and curve.chosen.sum() == 1
    compact.report(tmp_path / "report.html")
    assert "What a compact shape costs" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for other in ("buffer", "boundary_penalty"):
        with pytest.raises(reserves.InputError, match=other.upper()):
            reserves.select_reserve(units, "sp_*", compactness=5, **{other: 1})


def test_a_committee_reads_only_the_figures_of_the_compact_plan_itself(tmp_path):
    units = reserves.sample_data(units=24, species_count=8)
    options = {"cost": "cost", "budget": 400, "objective": "shortfall", "compactness": 25}
    reserves.maximise_coverage(units, "sp_*", **options).report(tmp_path / "report.html")
    front, _, appendix = (tmp_path / "report.html").read_text(encoding="utf-8").partition(">Appendix<")
    assert front.count("% of a target") == 1 and "proven to be the best for the rest" in front
    assert "The first stage held a part" in appendix


@pytest.mark.parametrize(
    ("question", "own"),
    [
        ("select_reserve", {}),
        ("maximise_coverage", {"objective": "shortfall"}),
        ("maximise_coverage", {"budget": 14}),
        ("phase_reserve", {"steps": 2}),
        ("evaluate_reserve", {"reserve": [1] + [0] * 9}),
        ("alternatives", {"within": 100}),
        ("replacement_cost", {}),
        ("cost_of_connection", {"max_pieces": 2}),
        ("compare_methods", {}),
        ("select_by_region", {"region_field": ["all"] * 10, "threads": 1}),
    ],
)
def test_every_question_takes_them_all_together(frame, question, own, tmp_path):
    rows = [{"field": "timber", "at_most": 8}, {"field": "area", "at_least": "20%", "within": "side"}]
    goals = {"limit_table": rows, "area_at_most": 95, "targets_by": "side", "preference": [1] * 9 + [2]}
    found = getattr(reserves, question)(frame, "sp_*", cost="price", compactness=10, **goals, **own)
    kept = found.reserves["completed"] if question == "evaluate_reserve" else found
    assert len(kept.limits) == 4 and kept.limits.met.all() and 2 not in kept.units.index
    found.report(tmp_path / "report.html")
    assert "The limits" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_table_of_limits_with_no_rows_is_not_passed_over_in_silence(frame):
    found = select(frame, limit_table=pd.DataFrame(columns=["field", "at_most"]))
    assert found.cost == 5 and "has no rows" in " ".join(found.warnings)


def test_a_target_with_no_species_is_not_stated_as_the_goal(tmp_path):
    found = drawn_land.ask(reserves.select_reserve, drawn_land.land("P.P"), target=17, target_kind="percent")
    found.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "of each species" not in page and "no species has a target" in page
    assert "the target was not applied" in found.warnings[0]
