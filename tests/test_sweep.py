"""Sweeping scenarios, as a planner asks for it in Python."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import connected_reserves as reserves
import pytest
from drawn_land import ask, land

ROWS = ("a#b.a", "....b")


def sweep(vary, rows=ROWS, **options):
    return ask(reserves.sweep_scenarios, land(*rows).assign(flat=1), vary=vary, **options)


@pytest.mark.parametrize("how", ["here", "executor", pytest.param("workers", marks=pytest.mark.slow)])
def test_each_row_is_the_reserve_of_its_own_settings(how):
    with ThreadPoolExecutor(1) as executor:
        options = {"here": {}, "executor": {"executor": executor}, "workers": {"threads": 2}}[how]
        found = sweep("TARGET = 1; 2\n\n Max pieces=1;2;3;", **options)
    table = found.table
    assert list(zip(table["target"], table["max_pieces"])) == [(1, 1), (1, 2), (1, 3), (2, 1), (2, 2), (2, 3)]
    for row in table.itertuples():
        alone = ask(reserves.select_reserve, land(*ROWS), target=row.target, max_pieces=row.max_pieces)
        assert (row.status, row.cost, row.bound, row.km2) == ("optimal", alone.cost, alone.cost, len(alone.units))
        assert row.perimeter == found.reserves[row.scenario].perimeter
    chosen = [unit for reserve in found.reserves.values() for unit in reserve.units.index]
    assert found.units["rsv_freq"].to_dict() == {unit: chosen.count(unit) / 6 for unit in chosen}


def test_fields_choices_and_settings_can_vary_too(tmp_path):
    found = sweep({"cost": ["price", "flat", None], "method": ["exact", "Set cover (not connected)"]}, ("a#b", "..."))
    assert found.table["cost"].tolist() == [5, 2, 3, 2, 3, 2]
    assert found.table["cost_setting"].tolist()[:3] == ["price", "price", "flat"]
    pickle.loads(pickle.dumps(found)).report(tmp_path / "sweep.html")
    assert "Cost price, method Exact" in (page := (tmp_path / "sweep.html").read_text("utf-8")) and "chart" in page


def test_each_reserve_reports_its_own_goal(tmp_path):
    sweep({"target": [1, 2]}).reserves[2].report(tmp_path / "second.html")
    assert "in at least 2 units" in (tmp_path / "second.html").read_text("utf-8")


def test_a_scenario_with_no_reserve_gets_its_reason():
    found = sweep({"max_pieces": [1, 2], "target": [1, 1.5]}, ["a~b"])
    assert found.table["status"].tolist() == ["impossible", "failed", "optimal", "failed"]
    assert "llow 2 pieces" in found.table["message"][0] and "not a whole number" in found.table["message"][1]
    assert (found.status, list(found.reserves), found.units["rsv_freq"].tolist()) == ("incomplete", [3], [1, 1])
    with pytest.raises(reserves.NoReserveError, match="No scenario has a reserve"):
        sweep({"seed": [1, 2]}, ["a~b"])


def test_a_warning_about_all_is_given_once():
    found = sweep({"target": [1, 2]}, locked_in=[0] * 10)
    assert sum("true for no unit" in text for text in found.warnings) == 1 and not found.table["message"].any()


@pytest.mark.parametrize(
    ("vary", "expected"),
    [("TARGET = 1,0; 2", [1, 2]), ("Target for each species = 1; 2; 2", [1, 2]), ({"TARGET": 2}, [2])],
)
def test_values_as_people_write_them(vary, expected):
    assert sweep(vary).table["target"].tolist() == expected


@pytest.mark.parametrize(
    ("vary", "advice"),
    [
        (" ", "Say what to vary"),
        ("TARGET 1; 2", "no equals sign"),
        ("TARGETT = 1", "Did you mean 'TARGET'"),
        ("TARGET = 10,17", "TARGET = 10; 17"),
        ("TARGET = 1; many", "'many' is not a number"),
        ("TARGET = 10 %; 17 %", "without a percent sign"),
        ("TARGET = -1", "0 or more"),
        ("TARGET =", "no value"),
        ("TARGET = 1\ntarget = 2", "two lines"),
        ("MAX_PIECES = 1.5", "whole number"),
        ("CONNECTION = pieces; loose", "Choose one of"),
        ("NO_PINCH_POINTS = yes; 3", "neither yes nor no"),
        ("TARGET_TABLE = a.csv; b.csv", "cannot be varied"),
        ({"cost": [[1, 2]]}, "names of columns"),
        ({"seed": range(20), "target": range(20)}, "400 scenarios"),
    ],
)
def test_what_cannot_be_read_is_refused(vary, advice):
    with pytest.raises(reserves.InputError, match=advice):
        sweep(vary)
