"""Segments, search areas and the options of each method, as the dialog offers them."""

import pytest
from connected_reserves.plugin.core.geometry.polygon_shares import NoOverlapError
from layers import box, column, grid, make_layer, refusal, refused, select, strip


@pytest.fixture
def units():
    return make_layer(
        [box(1000 * x, 0, 1000, 1000) for x in range(8)],
        id=list(range(1, 9)),
        sp_a=[1, 0, 1, 0, 0, 0, 0, 0],
        sp_b=[0, 0, 0, 0, 0, 1, 0, 1],
        side=["west"] * 4 + ["east"] * 4,
    )


def chosen(result):
    return column(result["OUTPUT"], "id")


def test_segments_from_a_field(units):
    assert chosen(select(units, SEGMENT_FIELD="side")) == [1, 2, 3, 6, 7, 8]
    assert select(units, SEGMENT_FIELD="side", MIN_PIECE_UNITS=4)["UNIT_COUNT"] == 8
    assert chosen(select(units, SEGMENT_FIELD="side", MAX_PIECES=2)) == [1, 3, 6, 8]


def test_overlapping_segments_are_each_connected(units):
    assert chosen(select(units, SEGMENTS=make_layer([box(0, 0, 5000, 1000), box(3000, 0, 5000, 1000)]))) == [
        1,
        2,
        3,
        6,
        7,
        8,
    ]
    assert select(units, SEGMENTS=make_layer([box(0, 0, 6000, 1000), box(3000, 0, 5000, 1000)]))["UNIT_COUNT"] == 8
    assert "not both" in refusal(units, SEGMENTS=units, SEGMENT_FIELD="side")


def test_search_area_keeps_the_targets_of_the_whole_layer(units):
    east = make_layer([box(0.0185, -1, 1, 2)], crs="EPSG:4326")
    assert chosen(select(units, TARGET_KIND=1, TARGET=50, SEARCH_AREA=east)) == [3, 4, 5, 6]
    assert "search area or segments leave out too much of 1 species: sp_a" in refusal(units, SEARCH_AREA=east)
    assert refused(NoOverlapError, units, SEARCH_AREA=make_layer([box(-1000, 0, 1000, 1000)]))["parameter"].endswith(
        "(SEARCH_AREA)"
    )


@pytest.mark.parametrize(
    ("option", "value", "refusing"),
    [
        ("MAX_PIECES", 2, {1, 3, 4}),
        ("MIN_PIECE_UNITS", 2, {1, 3, 4}),
        ("SEGMENT_FIELD", "side", {1, 2, 3, 4}),
        ("BOUNDARY_PENALTY", 0.1, {1, 3}),
        ("TAIL_PENALTY", True, {0, 2, 3, 4, 5}),
        ("BLOCK_SIZE", 3, {0, 1, 3, 4, 5}),
        ("RING_WIDTH", 0, {0, 1, 3, 4, 5}),
        ("AGGREGATIONS", 2, {0, 1, 3, 4, 5}),
    ],
)
def test_a_method_honours_an_option_or_refuses_it_by_name(units, option, value, refusing):
    for method in range(6):
        if method in refusing:
            assert option in refusal(units, METHOD=method, **{option: value})
        else:
            assert select(units, METHOD=method, **{option: value})["UNIT_COUNT"] >= 4


def test_two_stage_does_not_pass_off_a_restricted_bound():
    # Blocks make the northern route look cheaper, though the southern row is the cheapest of all.
    price = [1] * 6 + [50] * 6 + [3] * 12
    ends = [int(unit in (0, 5)) for unit in range(24)]
    price[6] = price[11] = 1
    layer = make_layer(grid(6, 4), sp_a=ends, price=price)
    result = select(layer, METHOD=2, COST="price", RING_WIDTH=0)
    assert "6 square blocks" in result["log"]
    assert result["TOTAL_COST"] > 6 >= result["LOWER_BOUND"] and result["STATUS"] == "feasible"
    assert select(layer, METHOD=2, COST="price", RING_WIDTH=0, AGGREGATIONS=4)["TOTAL_COST"] == 6


def test_greedy_builds_a_long_bridge_with_no_irreplaceable_unit():
    layer = make_layer(strip(9), sp_a=[1, 1] + [0] * 7, sp_b=[0] * 7 + [1, 1])
    assert select(layer, METHOD=3, TARGET=1)["UNIT_COUNT"] == 7
