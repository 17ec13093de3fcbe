"""Each piece of advice, typed in as a planner would, gives a reserve."""

import followed_advice
import geopandas
import pytest
from enumeration import some
from shapely.geometry import box

pytestmark = pytest.mark.oracle


@pytest.mark.parametrize("question", followed_advice.QUESTIONS)
def test_advice_gives_a_reserve_under_the_same_settings(question):
    assert [kind for seed in some(range(6)) for kind in followed_advice.follow(question, seed)]


def test_no_change_of_shape_is_offered_that_the_budget_could_not_pay_for():
    frame = geopandas.GeoDataFrame(
        {"sp_a": [1, 1, 1], "lock": [1, 0, 1], "cost": [4, 1, 5]},
        geometry=[box(x, 0, x + 1000, 1000) for x in (0, 1000, 9000)],
        crs=32631,
    )
    options = {"target": 1, "cost": "cost", "locked_in": "lock", "solver": "highs"}
    assert "Allow 2 pieces" in followed_advice.refusal("maximise_coverage", frame, {**options, "budget": 9})
    assert "gives a reserve" not in followed_advice.refusal("maximise_coverage", frame, {**options, "budget": 8})
