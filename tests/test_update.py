"""Updating a reserve, as a planner asks for it in Python."""

from html import unescape

import connected_reserves as reserves
import pytest
from drawn_land import ask, land

VALLEY = ("a~.b", "....", "###b")  # the earlier reserve is the top row


def update(rows, earlier, **options):
    frame = land(*rows)
    return ask(reserves.update_reserve, frame, reserve=frame.index.isin(earlier), **options)


def changes(found):
    return {change: units.index.tolist() for change, units in found.units.groupby("rsv_change")}


def test_a_lost_parcel_is_bypassed(tmp_path):
    found = update(VALLEY, range(4))
    assert changes(found) == {"added": [4, 5, 6], "kept": [0, 2, 3]} and found.dropped.index.tolist() == [1]
    assert (found.status, found.added_cost, found.added_bound, found.cost) == ("optimal", 3, 3, 6)
    assert found.summary.startswith("The update adds 3 units, at a cost of 3. That is proven to be the minimum.")
    found.report(tmp_path / "update.html")
    assert "by adding the least to an earlier reserve" in unescape((tmp_path / "update.html").read_text("utf-8"))


def test_dear_earlier_land_stays_where_a_fresh_solve_would_move():
    found = update(("a#b", "..."), range(3))
    assert changes(found) == {"kept": [0, 1, 2]} and "valid as it stands" in found.summary


def test_spare_units_go_only_on_request_and_for_the_greatest_saving():
    rows = ("a#b", "...")
    assert len(update(rows, range(6)).units) == 6
    found = update(rows, range(6), drop_spare=True)
    assert (found.dropped.index.tolist(), found.status, found.cost) == ([1], "optimal", 5)


def test_land_that_is_cut_off_stays_only_where_another_piece_is_allowed():
    assert update(["ab~.."], range(5)).dropped.index.tolist() == [2, 3, 4]
    assert update(["ab~.."], range(5), max_pieces=2).dropped.index.tolist() == [2]


def test_under_a_maximum_as_much_stays_as_fits():
    assert changes(update(["Pa..."], range(1, 5), area_at_most=80)) == {"existing": [0], "kept": [1, 2, 3]}


def test_no_free_unit_is_added_for_nothing():
    assert changes(update(("a#b", "..."), range(3), cost=[1, 20, 1, 0, 0, 0])) == {"kept": [0, 1, 2]}


def test_refusals_and_their_advice():
    with pytest.raises(reserves.InputError, match=r"COMPACTNESS.*DROP_SPARE"):
        update(VALLEY, range(4), compactness=10, drop_spare=True)
    assert "its border does not count" in update(VALLEY, range(4), compactness=10).warnings[-1]
    with pytest.raises(reserves.NoReserveError, match=r"llow 2 pieces"):
        update(["a~b"], range(3))
    assert update(["a~b"], range(3), max_pieces=2).added_cost == 0
