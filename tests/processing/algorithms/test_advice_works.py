"""What an error or a warning tells the planner to do is done here, to the letter."""

import re

import pytest
from connected_reserves.plugin.core.words import figure_up
from layers import box, column, make_layer, real, refusal, run, select, strip


def number_after(words, message):
    return float(re.search(rf"{words} ([0-9][0-9,]*(\.[0-9]+)?)", message)[1].replace(",", ""))


@pytest.mark.parametrize(("locks", "aim"), [("", "meet any target"), ("$id IN (1, 4)", "hold and join")])
def test_a_budget_that_is_too_small_gets_the_figure_that_would_do(locks, aim):
    cost = [1234567.8912, 2e6 / 3, 1e6 / 7, 3e6, 5e6]
    layer = make_layer(strip(5), cost=cost, sp_a=[1, 0, 1, 0, 0], sp_b=[0, 0, 0, 1, 1])
    job = {"algorithm": "maximisecoverage", "COST": "cost", "LOCKED_IN": locks}
    message = refusal(layer, BUDGET=10, **job)
    enough = number_after("A budget of", message)
    assert f"too small to {aim}" in message and ("alone cost 4,234,568" in message) == bool(locks)
    assert (
        enough == pytest.approx(sum(cost[: 4 if locks else 3]))
        and select(layer, BUDGET=enough, **job)["SPECIES_MET"] == 1
    )


def test_a_budget_that_time_did_not_settle_is_not_called_too_small():
    layer = run("sampledata")["OUTPUT"]
    job = {"algorithm": "maximisecoverage", "COST": "cost", "LOCKED_IN": "pu_id % 12 = 0"}
    budget = select(layer, COST="cost", LOCKED_IN=job["LOCKED_IN"], TARGET=0)["TOTAL_COST"]
    message = refusal(layer, BUDGET=budget, TIME_LIMIT=0, **job)
    assert "Time ran out" in message and "raise the time limit" in message
    assert select(layer, BUDGET=number_after("A budget of", message), TIME_LIMIT=0, **job)["TOTAL_COST"] > budget


@pytest.mark.parametrize("value", [0, 1 / 3, 0.1 + 0.2, 12345678.4, 99999.9999999, 1e-9 / 3, 1e16 / 3])
def test_a_figure_to_type_in_is_never_rounded_down(value):
    assert value * (1 - 1e-13) <= float(figure_up(value).replace(",", "")) <= value * (1 + 2e-7)


def test_the_number_of_pieces_allows_for_the_locks_and_the_targets_together():
    layer = make_layer([box(0, 0), box(2, 0), box(4, 0)], sp_a=[0, 0, 1])
    pieces = number_after("Allow", refusal(layer, LOCKED_IN="$id < 3"))
    assert select(layer, LOCKED_IN="$id < 3", MAX_PIECES=pieces)["PIECE_COUNT"] == 3


def split(layer):
    return run("splitunits", INPUT=layer, SPECIES_PATTERN="sp_*")["OUTPUT"]


def test_the_advice_on_multipart_units_changes_no_total():
    bridge = "MULTIPOLYGON(((1 0, 2.5 0, 2.5 1, 1 1, 1 0)), ((4 0, 5 0, 5 1, 4 1, 4 0)))"
    layer = make_layer([box(0, 0), bridge, box(5, 0), box(0, 1, 6)], sp_a=[3, 5, 4, 0], cost=[1, 1, 1, 9])
    job = {"COST": "cost", "TARGET_KIND": 1, "TARGET": 100, "COVERAGE": "memory:"}
    assert "Split multipart units" in select(layer, **job)["log"]
    result = select(split(layer), **job)
    assert (result["TOTAL_COST"], column(result["COVERAGE"], "target"), result["log"].warnings) == (12, [12], [])


def test_and_it_works_on_tasmania():
    job = {"COST": "cost", "TARGET_KIND": 1, "TARGET": 17, "METHOD": 5, "TIME_LIMIT": 1, "COVERAGE": "memory:"}
    before, after = (select(layer, **job) for layer in (real("tasmania"), split(real("tasmania"))))
    assert "separate parts" not in after["log"]
    assert column(before["COVERAGE"], "target") == pytest.approx(column(after["COVERAGE"], "target"))


def test_solving_an_earlier_result_gets_a_warning():
    first = select(make_layer(strip(2), sp_a=[1, 1]))
    assert "earlier result" not in first["log"] and "earlier result" in select(first["OUTPUT"])["log"]
