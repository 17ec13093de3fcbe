"""Limits and compactness through Processing, with their tables."""

import pytest
from layers import column, make_layer, refusal, select, strip

pytestmark = pytest.mark.usefixtures("processing")
TABLES = dict.fromkeys(("LIMITS", "BY_REGION", "BORDER_CURVE", "COVERAGE"), "memory:")


def units():
    return make_layer(strip(6), sp_a=[1, 0, 0, 0, 0, 1], carbon=[0, 0, 3, 0, 0, 0], side=list("wwweee"))


def test_a_file_of_limits_and_the_tables_that_come_back(tmp_path):
    (tmp_path / "limits.csv").write_text("Field;At least;at_most;within\ncarbon;2,5;;\nunits;;100%;side\n")
    found = select(units(), TARGET=1, LIMIT_TABLE=str(tmp_path / "limits.csv"), COMPACTNESS=10, **TABLES)
    assert (found["TOTAL_COST"], found["STATUS"], found["PERIMETER_BOUND"]) == (3, "optimal", found["PERIMETER"])
    assert column(found["LIMITS"], "value") == [3, 0, 3] and column(found["LIMITS"], "met") == [1, 1, 1]
    assert column(found["BY_REGION"], "units") == [0, 3] and column(found["BORDER_CURVE"], "chosen") == [1]


def test_targets_by_region_with_a_preference_and_a_layer_of_limits():
    limits = make_layer(None, field=["area"], at_most=["100%"])
    found = select(units(), TARGET=1, TARGETS_BY="side", PREFERENCE='1 + "carbon"', LIMIT_TABLE=limits, **TABLES)
    assert (found["TOTAL_COST"], found["LAND_COST"]) == (9, 6) and column(found["COVERAGE"], "region") == ["e", "w"]


def test_the_advice_for_too_little_land_works():
    message = refusal(units(), AREA_AT_MOST=50)
    assert "to 100 % (AREA_AT_MOST)" in message and "Spend a budget" in message
    assert select(units(), "maximisecoverage", AREA_AT_MOST=50, OBJECTIVE=1)["SHORTFALL"] == 0.5
    assert "(BUDGET)" in refusal(units(), "maximisecoverage")
