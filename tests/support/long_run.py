"""Every oracle on many seeds, on all cores: long_run.py [cases [first seed]]. See scripts/test-long."""

import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import mid_sized  # first, since it loads the plugin

# isort: split
import claims
import corridor_oracle
import followed_advice
import zoned
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.select import select
from planted import PLANTED


def by_flow(seed):
    return [mid_sized.check(seed)[0]]


def by_enumeration(seed, **rules):
    questions = list(claims.CHECKS)
    settings = Settings(solver=["highs", "gurobi"][seed % 2], time_limit=10, threads=1)
    return claims.check(questions[seed % len(questions)], seed, settings, **rules)[:1]


def by_flow_with_limits(seed):
    return [mid_sized.check(seed, limited=True)[0]]


def by_flow_as_if_huge(seed):
    return [mid_sized.check(seed, limited=seed % 5 == 0, is_huge=True)[0]]


def by_enumeration_with_limits(seed):
    return by_enumeration(seed, limited=True)


def corridors_by_enumeration(seed):
    return by_enumeration(seed, corridors=True)


def corridors_by_flow(seed):
    return [corridor_oracle.check(seed)]


def zones_by_enumeration(seed):
    return [zoned.check(seed, zoned.by_enumeration)]


def zones_by_flow(seed):
    return [zoned.check(seed, zoned.by_flow)]


def by_following_advice(seed):
    logging.disable(logging.WARNING)
    return followed_advice.follow(followed_advice.QUESTIONS[seed % len(followed_advice.QUESTIONS)], seed)


def by_planting(seed):
    for plant in PLANTED:
        instance, answer = plant(seed)
        with auditing(answer):
            result = select(instance.problem, Settings(solver="highs", seed=seed, threads=1))
        assert result.bound <= instance.problem.cost_of(answer) and (result.selected == answer).all(), plant
    return ["found"] * len(PLANTED)


STRIDES = {  # an oracle takes every nth seed
    by_enumeration: 1,
    by_flow_as_if_huge: 2,
    by_enumeration_with_limits: 1,
    by_following_advice: 1,
    by_flow: 1,
    by_flow_with_limits: 5,
    zones_by_enumeration: 1,
    zones_by_flow: 5,
    corridors_by_enumeration: 1,
    corridors_by_flow: 10,
    by_planting: 100,
}


def endings(oracle, seed):
    try:
        return oracle(seed)
    except BaseException as error:  # pytest's own failure is no Exception
        print(f"{oracle.__name__}({seed}): {error!r}", flush=True)
        return ["DISAGREED"]


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:], *["1200", "0"][len(sys.argv) - 1 :]])
    disagreed = 0
    with ProcessPoolExecutor() as pool:
        for oracle, stride in STRIDES.items():
            seeds = range(first, first + count, stride)
            counts = sum(map(Counter, pool.map(endings, [oracle] * len(seeds), seeds)), Counter())
            print(f"{oracle.__name__}: {dict(counts)}", flush=True)
            disagreed += counts["DISAGREED"]
    sys.exit(disagreed > 0)
