"""A maximum detour and no pinch points, against enumeration and against the flow oracle."""

from collections import Counter

import claims
import corridor_oracle
import pytest
from connected_reserves.plugin.core.model.settings import Settings

pytestmark = pytest.mark.oracle
HIGHS = Settings(solver="highs", threads=1)


@pytest.mark.parametrize("question", sorted(set(claims.CHECKS) - {"methods"}))
def test_every_question_against_enumeration(question):
    seen = Counter(status for seed in range(8, 13) for status in claims.check(question, seed, HIGHS, corridors=True))
    assert seen["optimal"], seen


def test_larger_cases_against_the_flow_oracle():
    seen = Counter(map(corridor_oracle.check, range(8)))
    assert seen["optimal"] > 4 and not seen["oracle undecided"], seen
