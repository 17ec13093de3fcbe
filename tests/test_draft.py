"""Editing a plan by hand, repairing it, and what is said of each unit."""

import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from connected_reserves.plugin.answers import revision
from connected_reserves.plugin.answers.draft import Draft, Rules
from connected_reserves.plugin.answers.unit_facts import changes_since, facts_of
from connected_reserves.plugin.core.constraints.connectivity import KINDS
from connected_reserves.plugin.core.errors import InputError, NoReserveError
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.python.questions import _request
from connected_reserves.plugin.report.figures import key_figures
from drawn_land import ask, land
from enumeration import random_instance, reserves

ZONES = pd.DataFrame({"zone": ["strict", "easement"], "cost": [1, 0.2], "counts": [1, 0]})


def solve(*rows, tool="selectreserve", **options):
    request = ask(lambda *given, **named: _request(tool, *given, **named), land(*rows), **options)
    return request, revision.solved(tool, request, None).draft


def edited(draft, *units):
    for unit in units:
        draft = draft.toggled(unit)
    return draft


def repaired(request, draft):
    return revision.updated(request, draft.start, draft.plan)


def units_of(mask):
    return np.flatnonzero(mask).tolist()


def test_figures_and_faults_follow_each_edit():
    _, draft = solve("a..b.", "#####")
    assert not draft.faults and not draft.has_edits
    broken = edited(draft, 2)
    assert units_of(broken.cut_off) == [3] and "must form one connected piece" in broken.summary()
    figures = key_figures(broken.result)
    assert [figures[key] for key in ("cost", "new_km2", "share", "met")] == [3, 3, 30, 2]
    assert "It misses 1 target: B (0 %)." in edited(broken, 3).faults[0]
    assert edited(broken, 6, 7, 8).summary().endswith("1 taken out. It meets the targets and keeps to every rule.")
    assert not edited(broken, 2).has_edits


def test_a_draft_has_faults_just_where_an_oracle_finds_it_invalid():
    seen = Counter()
    for seed in range(40):
        case = random_instance(seed, 6, connection=list(KINDS)[seed % 4], max_pieces=1 + seed % 3 // 2)
        rules = Rules(case.problem, case.problem.targets.required, Settings(), {}, None)
        valid = {tuple(selected.tolist()) for selected, _ in reserves(case)}
        for plan in map(np.array, itertools.product((-1, 0), repeat=6)):
            seen[verdict := tuple(plan == 0) in valid] += 1
            assert (not Draft(rules, plan, plan).faults) == verdict, (seed, plan)
    assert min(seen.values()) > 50


def test_a_repair_respects_the_edits_and_says_what_it_changed():
    request, draft = solve("a..b.", ".....", "#####")
    found = repaired(request, edited(draft, 2, 9))
    assert units_of(found.draft.result.selected) == [0, 1, 3, 6, 7, 8, 9] and not found.draft.faults
    rows, count = changes_since(found.before, found.draft, 2)
    assert count == 3 and [title for _, title, _ in rows] == ["Added 6", "Added 7"] and "It connects" in rows[0][2]
    with pytest.raises(NoReserveError, match="so undo some"):
        repaired(request, edited(draft, 3))


def test_a_unit_that_is_put_in_is_no_anchor_for_its_own_piece():
    request, draft = solve("Pa...", connection="existing")
    loose = edited(draft, 4)
    assert units_of(loose.cut_off) == [4] and repaired(request, loose).draft.result.unit_count == 5


def test_the_price_of_staying_close():
    request, _ = solve("a#b", "...")
    earlier = np.array([0, 0, 0, -1, -1, -1])
    price = revision.updated(request, earlier, earlier).price(Run())
    assert (price.at_least, price.at_most) == (17, 17) and "saves 17 (77 %), but changes 4 units" in price.summary()
    best = np.array([0, -1, 0, 0, 0, 0])
    assert "costs nothing" in revision.updated(request, best, best).price(Run()).summary()


def test_an_edit_overrides_a_lock_but_no_park():
    request, draft = solve("Pa~b", "....")
    with pytest.raises(InputError, match="existing reserve"):
        draft.toggled(0)
    across = edited(draft, 2, 6)
    assert not across.faults and "your edit overrides" in facts_of(across, 2).why
    assert repaired(request, across).draft.result.selected[2]


def test_under_a_budget_only_the_budget_is_a_fault():
    _, draft = solve("a..b", tool="maximisecoverage", budget=2)
    assert not draft.faults
    assert edited(draft, *units_of(~draft.result.selected)).faults == ["It is 2 over the budget."]


def test_with_zones_a_click_leads_through_them():
    request, draft = solve("a.b", "...", tool="selectzones", zone_table=ZONES)
    assert draft.plan.tolist() == [0, 1, 0, -1, -1, -1]
    assert [edited(draft, *[4] * clicks).plan[4] for clicks in (1, 2, 3)] == [0, 1, -1]
    assert "It misses 1 target: A" in edited(draft, 0).faults[0]
    found = repaired(request, edited(draft, 1, 4))
    assert found.draft.plan.tolist() == [0, -1, 0, 1, 0, 1] and "adds 2 units" in found.summary
    assert found.price(Run()).at_least == pytest.approx(0.8)


def test_what_is_said_of_a_unit_in_the_plan_or_not():
    _, draft = solve("Pab~", "#.#b")
    said = {unit: " ".join(facts_of(draft, unit)) for unit in range(8)}
    assert said[1].startswith("Unit 1: in the plan Cost: 1. Area: 1 km². No reserve can meet the target for A")
    assert said[1].endswith("It holds, as a share of each target: A (100 %).")
    assert "It is locked out." in said[3] and "Cost: 20. Area: 1 km². It borders on the reserve." in said[4]
    assert "does not touch the reserve. The targets for what it holds are met without it." in said[7]
    assert "would help toward the missed target for B" in facts_of(edited(draft, 2), 7).why


def test_a_plan_as_it_stands_has_its_targets_lowered_as_when_it_was_solved():
    request, draft = solve("aa~b", unreachable="lower")
    found = revision.as_it_stands(request, draft.plan, draft.plan)
    assert not found.draft.faults and key_figures(found.draft.result)["met"] == 1
    empty = revision.as_it_stands(request, np.full(4, -1), np.full(4, -1)).draft
    assert empty.summary() == "The plan has no land yet." and edited(empty, 0).result.land_cost == 1
