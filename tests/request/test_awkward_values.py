"""Amounts, costs, locks and targets as they come."""

import pytest
from connected_reserves.plugin.core.errors import InputError
from layers import box, column, grid, make_layer, refusal, refused, run, select, strip, styled_by


def chosen(result):
    return sorted(column(result["OUTPUT"], "id"))


def row(count, **columns):
    return make_layer(strip(count), id=list(range(1, count + 1)), **columns)


def test_null_amount_is_zero_and_an_absent_species_is_skipped():
    result = select(row(3, sp_a=[None, 1, 1], sp_gone=[0, None, 0]), TARGET_KIND=2, COVERAGE="memory:")
    assert chosen(result) == [2, 3]
    assert "1 species occurs in no unit and was skipped: sp_gone" in result["log"]
    assert column(result["COVERAGE"], "target") == [2, 0]


def test_text_is_read_as_meant():
    layer = row(5, sp_a=["1", "1,5", "", "TRUE", None], lock=["no", "", None, "yes", "FALSE"])
    result = select(layer, TARGET_KIND=2, TARGET=2.5, LOCKED_IN="lock", COVERAGE="memory:")
    assert (chosen(result), column(result["COVERAGE"], "held")) == ([2, 3, 4], [2.5])


@pytest.mark.parametrize("value", ["many", "1,234", -1.0, -9999.0, float("nan"), float("inf")])
@pytest.mark.parametrize("field", ["sp_a", "price"])
def test_bad_values_name_the_field_and_unit(field, value):
    good = "1" if isinstance(value, str) else 1.0
    message = refusal(row(3, **{"sp_a": [1, 1, 1], "price": [1, 1, 1], field: [good, value, good]}), COST="price")
    assert field in message and "unit 2" in message
    assert (value if isinstance(value, str) else f"{value:g}") in message


def test_null_cost_and_odd_lock():
    layer = row(2, sp_a=[1, 1], price=[1, None], status=[0, 2], note=["no", "maybe"])
    assert refused(InputError, layer, COST="price")["where"].endswith("price, unit 2")
    assert refused(InputError, layer, LOCKED_IN="status") == {
        "where": "Locked in (LOCKED_IN), status, unit 2",
        "value": "2",
    }
    assert "note, unit 2: 'maybe'" in refusal(layer, LOCKED_OUT="note")


def test_expressions_and_their_errors():
    layer = make_layer(
        [box(0, 0, 30, 10), box(30, 0, 10, 10), box(40, 0, 20, 10)], id=[1, 2, 3], sp_a=[1, 0, 1], status=[0, 2, 0]
    )
    result = select(layer, TARGET=1, COST="$area", LOCKED_IN='"status" = 2')
    assert (chosen(result), result["TOTAL_COST"]) == ([2, 3], 300)
    assert "no field 'statsu'. Did you mean 'status'?" in refusal(layer, LOCKED_IN='"statsu" = 2')
    assert "neither a field nor a valid expression" in refusal(layer, COST="1 +")
    assert refused(InputError, layer, COST="to_real('x' || \"id\")")["unit"] == "1"


def test_area_of_a_layer_in_degrees_is_in_square_metres():
    result = select(make_layer([box(0, 60)], crs="EPSG:4326", sp_a=[1]), COST="$area")
    assert result["TOTAL_COST"] == pytest.approx(6.123e9, rel=1e-3)


def test_contradictory_locks_name_the_units():
    assert "both in and out: 1 unit (2)" in refusal(
        row(3, sp_a=[1, 0, 0], lock=[0, 1, 0]), LOCKED_IN="lock", LOCKED_OUT="lock"
    )
    apart = make_layer([box(0, 0), box(5, 0)], id=[7, 9], sp_a=[1, 0])
    message = refusal(apart, LOCKED_IN="1")
    assert "2 separate islands" in message and "(7)" in message and "(9)" in message and "Allow 2 pieces" in message


def test_unreachable_targets_name_species_shortfall_and_remedies():
    layer = row(3, sp_a=[1, 0, 2], town=[0, 0, 1], wall=[0, 1, 0])
    for options, cause, held in [
        ({"TARGET": 5}, "exceeds its total amount", 3),
        ({"TARGET": 3, "LOCKED_OUT": "town"}, "Locked-out units", 1),
        ({"TARGET": 3, "LOCKED_OUT": "wall"}, "cut off", 2),
    ]:
        message = refusal(layer, TARGET_KIND=2, **options)
        assert cause in message and "lower unreachable targets" in message
        assert (
            f"sp_a (target {options['TARGET']}, only {held} within reach, short by {options['TARGET'] - held})"
            in message
        )
        lowered = select(layer, TARGET_KIND=2, UNREACHABLE=1, COVERAGE="memory:", **options)
        assert f"sp_a ({options['TARGET']} → {held})" in lowered["log"]
        assert column(lowered["COVERAGE"], "asked") == [options["TARGET"]]


def test_locks_that_meet_every_target_are_only_joined():
    layer = make_layer(grid(3, 3), id=list(range(1, 10)), sp_a=[1] * 9, lock=[1, 0, 1, 0, 0, 0, 0, 0, 0])
    result = select(layer, LOCKED_IN="lock")
    assert column(result["OUTPUT"], "rsv_role") == ["locked", "connector", "locked"]


@pytest.mark.parametrize("method", range(6))
def test_a_single_unit(method):
    assert select(row(1, sp_a=[1]), METHOD=method)["UNIT_COUNT"] == 1


def test_nothing_to_select():
    assert "nothing to select" in refusal(row(2, sp_a=[0, 0]))
    assert "nothing to select" in refusal(row(2, sp_a=[1, 1]), TARGET=0)
    assert "No species were given" in refusal(row(2, sp_a=[1, 1]), SPECIES_PATTERN="")
    assert refused(InputError, row(2, sp_a=[1, 1]), SPECIES_PATTERN="bird*")["pattern"] == "bird*"
    assert "no polygons" in refusal(make_layer([], sp_a=[]))
    assert refused(InputError, row(2, sp_a=[1, 1]), TARGET=0.17) == {"name": "TARGET", "value": "0.17"}


@pytest.mark.parametrize("method", range(6))
def test_free_units_are_not_taken_for_nothing(method):
    layer = make_layer(grid(3, 3), id=list(range(1, 10)), sp_a=[0, 0, 0, 1, 1, 0, 0, 0, 0])
    assert chosen(select(layer, COST="0", METHOD=method)) == [4, 5]


@pytest.mark.parametrize("solver", [1, 2])
def test_extreme_costs_and_amounts(solver):
    layer = make_layer(
        grid(3, 2),
        id=list(range(1, 7)),
        sp_tiny=[1e-9, 0.0, 0.0, 0.0, 0.0, 0.0],
        sp_huge=[0.0, 0.0, 1e9, 0.0, 0.0, 1e-9],
        price=[1e9, 4.0, 1e9, 1.0, 1.0, 1.0],
    )
    result = select(layer, TARGET_KIND=1, TARGET=50, COST="price", SOLVER=solver)
    assert (chosen(result), result["TOTAL_COST"], result["STATUS"]) == ([1, 3, 4, 5, 6], 2e9 + 3, "optimal")


def test_no_irreplaceable_unit():
    result = select(row(6, sp_a=[1, 0, 1, 0, 0, 0], sp_b=[0, 0, 0, 0, 1, 1]), TARGET=1)
    assert column(result["OUTPUT"], "rsv_role") == ["primary", "connector", "primary"]


def test_target_kinds_and_table():
    layer = row(4, sp_a=[10, 10, 10, 70], sp_b=[1, 0, 0, 0])
    table = make_layer(None, Species=["SP_B "], Target=[0])
    assert chosen(select(layer, TARGET_KIND=1, TARGET=75, TARGET_TABLE=table)) == [3, 4]
    assert chosen(select(layer, TARGET_KIND=2, TARGET=70, TARGET_TABLE=table)) == [4]
    mixed = make_layer(None, species=["a", "sp_b"], target=["75%", "0"])
    assert chosen(select(layer, TARGET_TABLE=mixed)) == [3, 4]
    assert "'sp_bb'" in refusal(layer, TARGET_TABLE=make_layer(None, species=["sp_bb"], target=[1]))


def test_users_text_stays_text(tmp_path):
    names = ["<b>x</b>", 'a"b', "=1+1", "鳥類"]
    layer = make_layer(strip(2), {**{name: [1, 0] for name in names}, "rsv_role": ["mine", "too"], "1+1": [5, 7]})
    result = run(
        "selectreserve",
        INPUT=layer,
        SPECIES=names,
        COST="1+1",
        OUTPUT=str(tmp_path / "reserve.gpkg"),
        COVERAGE=str(tmp_path / "coverage.csv"),
        REPORT=str(tmp_path / "report.html"),
    )
    assert result["TOTAL_COST"] == 5
    assert (column(result["OUTPUT"], "rsv_role"), column(result["OUTPUT"], "rsv_role2")) == (
        ["mine"],
        ["irreplaceable"],
    )
    assert styled_by(result["OUTPUT"]) == "rsv_role2"
    assert column(result["COVERAGE"], "species") == ["<b>x</b>", 'a"b', "'=1+1", "鳥類"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>x</b>" not in page and "&lt;b&gt;x&lt;/b&gt;" in page and "鳥類" in page


def test_a_lock_that_matches_nothing_is_reported():
    assert "true for no unit" in select(row(2, sp_a=[1, 0], use=["park", "farm"]), LOCKED_IN="use = 'Park'")["log"]


@pytest.mark.parametrize(
    ("algorithm", "options"), [("selectreserve", {"UNREACHABLE": 1}), ("maximisecoverage", {"BUDGET": 9})]
)
def test_a_least_size_above_the_layer_is_named(algorithm, options):
    assert "Lower the minimum size of a piece (MIN_PIECE_UNITS)" in refusal(
        row(3, sp_a=[1, 0, 0]), algorithm, MIN_PIECE_UNITS=4, **options
    )
