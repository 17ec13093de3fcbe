"""Targets by range size."""

import numpy as np
import pytest
from connected_reserves.plugin.core.errors import InputError
from layers import box, column, make_layer, refusal, refused, run, select, strip

EQUAL_AREA = "EPSG:6933"


def test_mercator_s_areas_are_not_taken_for_true():
    region = make_layer([box(10, 60)], crs="EPSG:4326")
    made = run("makeunits", BOUNDARY=region, AREA=2000, CRS="EPSG:3857", CLIP=True)["OUTPUT"]
    sizes = column(select(made, "maketargets", SPECIES_PATTERN="pu_id")["OUTPUT"], "range_km2")
    assert [*sizes, sum(column(made, "cost"))] == pytest.approx([6123, 6123], rel=1e-3)
    assert "areas 4.1 times too large" in select(made, SPECIES_PATTERN="pu_id", MIN_PIECE_AREA=400)["log"]
    assert select(made, SPECIES_PATTERN="pu_id")["log"].warnings == []


def test_targets_follow_rodrigues_and_serve_as_a_table(tmp_path):
    sizes = [500, 1000, np.sqrt(1000 * 250_000), 250_000, 900_000]
    cells = [box(0, sum(sizes[:row]), 1_000_000, size) for row, size in enumerate(sizes)]
    species = {f"sp_{row}": [int(row == other) for other in range(5)] for row in range(6)}
    units = make_layer(cells, species, EQUAL_AREA)
    result = select(units, "maketargets", OUTPUT=str(tmp_path / "targets.csv"))
    assert list(map(float, column(result["OUTPUT"], "target"))) == [100, 100, 55, 10, 10]
    assert "skipped: sp_5" in result["log"] and set(column(result["OUTPUT"], "kind")) == {"percent"}
    used = select(units, TARGET_TABLE=result["OUTPUT"], COVERAGE="memory:")
    assert column(used["COVERAGE"], "target")[:5] == pytest.approx([1, 1, 0.55, 0.1, 0.1])
    assert "not used" not in used["log"]
    numbers = {"SMALL_RANGE": 500, "SMALL_TARGET": 60, "LARGE_RANGE": 1500, "LARGE_TARGET": 20}
    assert column(select(units, "maketargets", RULE=1, **numbers)["OUTPUT"], "target") == [60, 40, 20, 20, 20]
    assert refused(InputError, units, "maketargets", LARGE_RANGE=10)["large"].endswith("(LARGE_RANGE)")


@pytest.mark.parametrize(("amounts", "size"), [([95.5, 20.0], 115.5), ([0.9, 0.4], 200), ([60, 3], 200), ([1, 0], 100)])
def test_a_range_s_size_is_its_amount_only_where_that_is_an_area(amounts, size):
    units = make_layer([box(x, 0, 10_000, 10_000) for x in (0, 10_000)], crs=EQUAL_AREA, sp_a=amounts)
    assert column(select(units, "maketargets")["OUTPUT"], "range_km2") == [size]
    assert column(select(units, "maketargets", RANGE_SIZE=2)["OUTPUT"], "range_km2") == [sum(amounts)]
    assert "No species were given" in refusal(make_layer(strip(1)), "maketargets", SPECIES_PATTERN="")
