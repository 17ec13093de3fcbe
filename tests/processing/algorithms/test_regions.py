"""A reserve for each region, through QGIS."""

from pathlib import Path

import pytest
from connected_reserves.plugin.core.errors import InputError
from layers import box, column, grid, make_layer, real, refusal, refused, select, styled_by


@pytest.fixture
def counties():
    """West is fine, in the middle the species lie apart, and east has a unit with no cost."""
    return make_layer(
        [*grid(2, 1), box(3, 0), box(5, 0), box(7, 0), box(9, 0)],
        id=[1, 2, 3, 4, 5, 6],
        name=["Ash", "Birch", "Cedar", "<b>Isle</b>", "Elm", "Fir"],
        state=["west", "west", "middle", "middle", "=east", ""],
        price=[1.0, 2.0, 1.0, 1.0, None, 1.0],
        sp_a=[1, 0, 1, 0, 1, 1],
        sp_b=[0, 1, 0, 1, 0, 0],
    )


def test_a_region_that_fails_gets_its_reason_and_stops_no_other(counties, tmp_path):
    files = {"OUTPUT": str(tmp_path / "all.gpkg"), "REPORT": str(tmp_path / "all.html"), "COVERAGE": "memory:"}
    job = {"REGION_FIELD": "state", "COST": "price", "TABLE": "memory:"}
    found = select(counties, "selectbyregion", **job, **files)
    assert (found["STATUS"], found["TOTAL_COST"], found["FAILED_COUNT"]) == ("incomplete", 3, 2)
    assert column(found["TABLE"], "status") == ["failed", "impossible", "optimal"]
    no_cost, apart, _ = column(found["TABLE"], "message")
    assert "unit Elm [5]: the value is empty" in no_cost and "Cedar [3]" in apart and "One piece on each" in apart
    assert (column(found["OUTPUT"], "rsv_region"), styled_by(found["OUTPUT"])) == (["west"] * 2, "rsv_role")
    assert "In no region, and so never selected: 1 unit (Fir [6])" in found["log"]
    assert column(found["COVERAGE"], "region") == ["west"] * 2 and "<b>" not in Path(found["REPORT"]).read_text()
    advised = select(counties, "selectbyregion", **job, CONNECTION=2, LOCKED_OUT='"price" IS NULL')
    assert column(advised["TABLE"], "status")[1] == "optimal"


def test_a_fault_of_the_settings_is_an_error(counties):
    assert "in one way" in refusal(counties, "selectbyregion")
    assert refused(InputError, counties, "selectbyregion", REGION_FIELD="state", TARGET=0.5)["value"] == "0.5"


def test_three_states():
    layer = select(real("us_county_trees"), "native:extractbyexpression", EXPRESSION="state IN ('13', '25', '44')")
    found = select(layer["OUTPUT"], "selectbyregion", REGION_FIELD="state", TABLE="memory:")
    assert column(found["TABLE"], "cost")[0] == 43 and found["REGION_COUNT"] == 3


@pytest.fixture
def two_regions():
    return make_layer(grid(4, 1), zone=list("WWEE"), sp_a=[1, 0, 0, 1])


def test_a_region_outside_the_search_area_is_told_from_a_wrong_layer(two_regions):
    job = {"REGION_FIELD": "zone", "TABLE": "memory:"}
    table = select(two_regions, "selectbyregion", SEARCH_AREA=make_layer([box(0, 0)]), **job)["TABLE"]
    assert column(table, "status") == ["impossible", "optimal"] and "wholly outside" in column(table, "message")[0]
    assert "the right CRS" in refusal(two_regions, "selectbyregion", SEARCH_AREA=make_layer([box(9, 9)]), **job)


def test_regions_that_are_all_impossible_still_get_their_table(two_regions):
    found = select(two_regions, "selectbyregion", REGION_FIELD="zone", TARGET_KIND=2, TARGET=2, TABLE="memory:")
    assert column(found["TABLE"], "status") == ["impossible"] * 2 and found["OUTPUT"].featureCount() == 0


def test_a_region_far_from_the_units_is_named(two_regions):
    regions = make_layer([box(0, 0, 4), box(900, 0)], name=["near", "far"])
    assert "are left out: far." in select(two_regions, "selectbyregion", REGIONS=regions)["log"]


def test_the_land_s_cost_is_given_apart_from_the_penalty(two_regions):
    found = select(two_regions, "selectbyregion", REGION_FIELD="zone", BOUNDARY_PENALTY=1, TABLE="memory:")
    assert (found["TOTAL_COST"], found["LAND_COST"], column(found["TABLE"], "land_cost")) == (10, 2, [1, 1])
    assert "the land costs 1." in found["log"] and "land costs 2 in all" in found["log"]
