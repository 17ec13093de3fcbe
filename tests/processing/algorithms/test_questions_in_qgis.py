"""The follow-up questions as algorithms: their layers, numbers and reports."""

from html import unescape
from pathlib import Path

import pytest
from connected_reserves.plugin.core.errors import NoReserveError
from layers import box, column, grid, make_layer, opened, real, refusal, refused, run, select, styled_by


@pytest.fixture
def units():
    """Two ends, joined along the bottom row or, for more, along the top; then a bottleneck to a third."""
    return make_layer(
        [*grid(3, 2), box(3, 0), box(4, 0)],
        id=list(range(1, 9)),
        sp_a=[1, 0, 0, 0, 0, 0, 0, 0],
        sp_b=[0, 0, 1, 0, 0, 0, 0, 0],
        sp_c=[0, 0, 0, 0, 0, 0, 0, 1],
        sp_gone=[0] * 8,
    )


def ask(layer, algorithm, folder, **options):
    result = select(layer, algorithm, OUTPUT=str(folder / "out.gpkg"), REPORT=str(folder / "report.html"), **options)
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert 'class="map"' in page and "To repeat this run" in page
    return result, page


def test_evaluate(units, tmp_path):
    drawn = make_layer([box(0, 0, 0.3, 1), box(0, 0, 0.3, 1), box(2, 0, 0.3, 1), box(2.3, 0, 0.9, 1)])
    result, page = ask(units, "evaluatereserve", tmp_path, RESERVE=drawn, SELECTED='"id" = 8', COVERAGE="memory:")
    numbers = [
        result[name]
        for name in ("SPECIES_MET", "SPECIES_MISSED", "PIECE_COUNT", "TOTAL_COST", "PERIMETER", "ADDED_COST")
    ]
    assert (numbers, result["STATUS"]) == ([2, 1, 2, 2, 8, 3], "optimal")
    assert column(result["OUTPUT"], "rsv_state") == ["add", "add", "existing", "add", "existing"]
    assert styled_by(result["OUTPUT"]) == "rsv_state" and "Adding 3 units" in page
    stuck = select(units, "evaluatereserve", SELECTED='"id" = 1', LOCKED_OUT='"id" = 7')
    assert (stuck["STATUS"], stuck["SPECIES_MET"], stuck["ADDED_COST"]) == ("impossible", 1, None)
    assert "Give the reserve" in refusal(units, "evaluatereserve")


@pytest.mark.parametrize("min_cover", [0, 50])
def test_a_result_comes_back_as_its_own_units_where_units_overlap(min_cover):
    shapes = [box(0, 0, 1.1), box(1, 0, 1.1), box(2, 0), box(0.2, 0.2, 0.3, 0.3)]
    layer = make_layer(shapes, sp_a=[1, 0, 0, 0], sp_b=[0, 1, 0, 0])
    found = select(layer, "evaluatereserve", RESERVE=select(layer)["OUTPUT"], COVER_SHARE=min_cover)
    assert found["UNIT_COUNT"] == 2 and "planning units themselves: 2 units" in found["log"]


def test_budget_and_weights(units, tmp_path):
    result, _ = ask(
        units, "maximisecoverage", tmp_path, BUDGET=4, WEIGHT_TABLE=make_layer(None, species=["sp_c"], weight=[5])
    )
    assert (column(result["OUTPUT"], "id"), result["SPECIES_MET"], result["WEIGHT_MET"]) == ([3, 7, 8], 2, 6)
    assert "adds nothing" in select(units, "maximisecoverage", BUDGET=0.5, EXISTING='"id" = 1')["log"].warnings[-1]
    assert refused(NoReserveError, units, "maximisecoverage", BUDGET=0.5)["minimum"] == "1"
    assert "too small to hold and join" in refusal(units, "maximisecoverage", BUDGET=4, LOCKED_IN='"id" IN (1, 8)')


def test_least_shortfall_with_its_chart(units, tmp_path):
    layer = make_layer(grid(4, 1), sp_a=[3, 1, 1, 0], sp_b=[0, 0, 0, 1])
    job = {"BUDGET": 2, "TARGET_KIND": 1, "TARGET": 100, "CURVE": "memory:"}
    result, page = ask(layer, "maximisecoverage", tmp_path, OBJECTIVE=1, **job)
    assert (result["STATUS"], result["SHORTFALL"], result["SHORTFALL_BOUND"]) == ("optimal", 0.8, 0.8)
    assert (
        column(result["CURVE"], "shortfall") == pytest.approx([2, 1, 1, 0.8, 0.8, 0.6, 0]) and 'class="chart"' in page
    )
    assert column(result["CURVE"], "held") == pytest.approx([0, 50, 50, 60, 60, 70, 100]) and not result["log"].warnings
    usual = select(layer, "maximisecoverage", **job)
    assert (usual["TOTAL_COST"], usual["SHORTFALL"]) == (1, 1) and "minimise the shortfall" in usual["log"]


@pytest.mark.parametrize(("algorithm", "job"), [("maximisecoverage", {"OBJECTIVE": 1}), ("phasereserve", {"STEPS": 1})])
def test_with_weights_a_report_has_one_average(algorithm, job, units, tmp_path):
    weights = make_layer(None, species=["sp_a"], weight=[8])
    _, page = ask(units, algorithm, tmp_path, WEIGHT_TABLE=weights, BUDGET=1, SELECTED='"id" = 1', **job)
    page = " ".join(unescape(page).split())
    assert "on a weighted average" in page and "on average" not in page.lower()
    assert "80 %" in page and "33 %" not in page
    assert ("count for more than others" if algorithm == "maximisecoverage" else "The reserve was given") in page


def test_phases(units, tmp_path):
    weights = make_layer(None, species=["sp_a"], weight=[5])
    result, page = ask(units, "phasereserve", tmp_path, STEPS=3, WEIGHT_TABLE=weights, TABLE="memory:")
    assert (column(result["OUTPUT"], "rsv_step"), styled_by(result["OUTPUT"])) == ([1, 2, 2, 3, 3], "rsv_step")
    assert [column(result["TABLE"], name) for name in ("total_cost", "met", "pieces")] == [
        [1, 3, 5],
        [1, 2, 3],
        [1] * 3,
    ]
    assert result["STATUS"] == "optimal" and "Step 2: cost 2" in page
    assert "There is nothing to buy" in select(units, "phasereserve", EXISTING='"id" > 0')["log"]


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"MIN_PIECE_UNITS": 2}, "Set cover also drops"),
        ({"BUFFER": 0.1}, "Set cover also drops"),
        ({"BOUNDARY_PENALTY": 0.1}, "include the boundary penalty"),
        ({"CONNECTION": 2, "LOCKED_OUT": '"id" = 7'}, "4 in 1 piece on each island"),
    ],
)
def test_the_cost_of_connection_says_what_else_is_in_its_figures(job, words, units, tmp_path):
    assert words in ask(units, "costofconnection", tmp_path, **job)[1]
    assert words not in ask(units, "costofconnection", tmp_path)[1]


@pytest.mark.parametrize(("connection", "words"), [(0, "At most 2 pieces"), (2, "At most 1 piece on each island")])
def test_the_legend_and_the_log_say_where_pieces_are_counted(connection, words, units):
    result = select(units, "costofconnection", CONNECTION=connection, LOCKED_OUT='"id" = 7', RESERVES="memory:")
    assert result["RESERVES"].renderer().rootRule().children()[0].label().startswith(f"{words}:")
    assert f"{words}: cost 4." in result["log"]


def test_alternatives(units, tmp_path):
    result, page = ask(units, "alternatives", tmp_path, WITHIN=50, RESERVES=str(tmp_path / "all.gpkg"), TABLE="memory:")
    assert column(result["TABLE"], "cost") == [5, 7] and result["STATUS"] == "optimal"
    assert column(result["OUTPUT"], "rsv_count") == [2, 1, 2, 1, 1, 1, 2, 2]
    assert "fewer than the 5 asked for" in result["log"].warnings[-1] and "fewer than the 5" in page
    stack = opened(result["RESERVES"])
    assert column(stack, "rsv_number") == [1] * 5 + [2] * 7
    assert [rule.active() for rule in stack.renderer().rootRule().children()] == [True, False]


@pytest.mark.parametrize("algorithm", ["replacementcost", "alternatives"])
def test_the_figures_are_for_the_reserve_to_start_from(algorithm):
    square = make_layer(grid(2, 2), id=[1, 2, 3, 4], cost=[1] * 4, sp_a=[1, 0, 0, 0], sp_b=[0, 0, 0, 1])

    def from_units(*ids):
        start = make_layer([grid(2, 2)[one - 1] for one in ids])
        result = select(square, algorithm, START=start, COUNT=1)
        assert (result["STATUS"], result["TOTAL_COST"]) == ("optimal", 3)
        return column(result["OUTPUT"], "id"), result["log"]

    for ids in ([1, 2, 4], [1, 3, 4]):
        found, log = from_units(*ids)
        assert found == ids and "none was found that is cheaper" in log
    assert "costs 4. Another, which costs 3" in from_units(1, 2, 3, 4)[1]
    assert "does not meet these settings" in from_units(1, 4)[1]


def test_replacement_costs_show_a_bottleneck(units, tmp_path):
    result, page = ask(units, "replacementcost", tmp_path)
    assert column(result["OUTPUT"], "rsv_state") == ["impossible", "exact", "impossible", "impossible", "impossible"]
    assert (column(result["OUTPUT"], "rsv_least")[1], column(result["OUTPUT"], "rsv_role")[3]) == (2, "connector")
    assert styled_by(result["OUTPUT"]) == "rsv_class" and "no reserve exists" in page


def test_cost_of_connection_across_islands(units, tmp_path):
    result, page = ask(units, "costofconnection", tmp_path, LOCKED_OUT='"id" = 7', RESERVES="memory:")
    assert column(result["OUTPUT"], "status") == ["impossible", "optimal", "optimal", "optimal"]
    assert column(result["OUTPUT"], "cost")[1:] == [4, 3, 3] and 'class="chart"' in page
    assert set(column(result["RESERVES"], "rsv_limit")) == {0, 2, 3}


def test_boundary_penalty_on_a_layer_in_degrees():
    ring = [1, 1, 1, 1, 0, 1, 1, 1, 1]
    layer = make_layer(grid(3, 3, side=0.01), crs="EPSG:4326", sp_a=ring)
    open_ring, filled = (select(layer, TARGET=8, BOUNDARY_PENALTY=penalty) for penalty in (0.0002, 0.0003))
    assert (open_ring["LAND_COST"], filled["LAND_COST"]) == (8, 9)  # the hole's border is 4,438 m
    assert filled["PERIMETER"] == pytest.approx(6 * (1113.19 + 1105.74), rel=1e-5)
    assert filled["TOTAL_COST"] == pytest.approx(9 + 0.0003 * filled["PERIMETER"])


@pytest.mark.real_data
def test_georgia():
    georgia = real("georgia_county_trees")
    enough, short = (select(georgia, "maximisecoverage", BUDGET=budget) for budget in (43, 42))
    assert (enough["SPECIES_MET"], short["SPECIES_MET"], short["STATUS"]) == (200, 199, "optimal")
    costs = column(select(georgia, "costofconnection")["OUTPUT"], "cost")
    assert (costs[:3], costs[4], costs[-2:]) == ([43, 41, 39], 35, [29, 29])
    result = select(georgia, "replacementcost")
    assert (result["STATUS"], result["IMPOSSIBLE_COUNT"]) == ("optimal", 18)


@pytest.mark.parametrize("gap", [10, 25, 50])
def test_a_budget_stops_within_the_gap_asked(gap):
    layer = run("sampledata", UNITS=60, SPECIES_COUNT=20)["OUTPUT"]
    assert all(
        select(layer, "maximisecoverage", COST="cost", BUDGET=budget, GAP=gap)["FINAL_GAP"] <= gap
        for budget in (185, 617)
    )


def test_an_update_goes_on_from_a_result_and_from_another_update(units, tmp_path):
    first = select(units)["OUTPUT"]
    found, page = ask(units, "updatereserve", tmp_path, RESERVE=first, LOCKED_OUT='"id" = 2', DROPPED="memory:")
    changes = dict(zip(column(found["OUTPUT"], "id"), column(found["OUTPUT"], "rsv_change")))
    assert changes == {1: "kept", 3: "kept", 4: "added", 5: "added", 6: "added", 7: "kept", 8: "kept"}
    assert (found["STATUS"], found["ADDED_COST"], found["DROPPED_COST"]) == ("optimal", 3, 1) and "Dropped" in page
    assert column(found["DROPPED"], "id") == [2] and styled_by(found["OUTPUT"]) == "rsv_change"
    assert select(units, "updatereserve", RESERVE=found["OUTPUT"])["ADDED_COUNT"] == 0
    assert "Give the reserve to update" in refusal(units, "updatereserve", EXISTING='"id" = 1')


def test_a_sweep_over_an_expression_and_a_number(units, tmp_path):
    vary = 'LOCKED_OUT = none; "id" = 2; "id" = 7\nBOUNDARY_PENALTY = 0; 0.5'
    found, page = ask(units, "sweepscenarios", tmp_path, VARY=vary, THREADS=1, TABLE="memory:", RESERVES="memory:")
    assert column(found["TABLE"], "status") == ["optimal"] * 4 + ["impossible"] * 2 and found["FAILED_COUNT"] == 2
    assert column(found["TABLE"], "land_cost")[:4] == [5, 5, 7, 7] and 'class="chart"' in page
    frequency = dict(zip(column(found["OUTPUT"], "id"), column(found["OUTPUT"], "rsv_freq")))
    assert frequency == {1: 1, 2: 0.5, 3: 1, 4: 0.5, 5: 0.5, 6: 0.5, 7: 1, 8: 1}
    labels = [rule.label() for rule in opened(found["RESERVES"]).renderer().rootRule().children()]
    assert labels[0].startswith("Locked out none, boundary penalty 0: cost 5") and len(labels) == 4
