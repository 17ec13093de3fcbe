"""Beyond the reach of enumeration: the flow oracle on mid-sized layers, and planted answers on large ones."""

import mid_sized
import pytest
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.select import select
from enumeration import SHAPES, optimum, shaped, some
from flow_oracle import cheapest
from planted import PLANTED

pytestmark = pytest.mark.oracle


@pytest.mark.parametrize("shape", SHAPES)
def test_the_two_oracles_agree(shape):
    for seed in (0, 1, 4, 6, 9, 10, 12, 16):  # without extreme costs and amounts, which a plain MILP cannot judge
        instance = shaped(seed, shape)
        best = optimum(instance)
        assert cheapest(instance)[1] == (None if best is None else pytest.approx(best))


@pytest.mark.parametrize("seed", some(range(15, 35)))
def test_options_in_combination(seed):
    assert mid_sized.check(seed, "cheapest" if seed % 4 else "targets")[0] in ("optimal", "no reserve")


@pytest.mark.parametrize("question", ["extreme", "evaluate", "replacement", "alternatives", "curve"])
@pytest.mark.parametrize("seed", some(range(3)))
def test_the_other_questions_and_extreme_values(question, seed):
    assert mid_sized.check(seed, question)[0] in ("optimal", "no reserve")


@pytest.mark.parametrize("plant", PLANTED)
def test_a_planted_answer_is_found_and_never_cut_off(plant):
    instance, answer = plant(0)
    with auditing(answer) as audit:
        result = select(instance.problem, Settings(solver="highs"))
    assert result.status == "optimal" and (result.selected == answer).all() and audit.checks["bound"]
