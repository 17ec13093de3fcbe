"""Faults are planted in each kind of step, and the audit must name them."""

from dataclasses import replace

import numpy as np
import pytest
from connected_reserves.plugin.core.formulation import tree
from connected_reserves.plugin.core.model import audit as audit_module
from connected_reserves.plugin.core.model.audit import AuditFailure, auditing
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.presolve import targets
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.search.search import Search
from connected_reserves.plugin.core.separators.cuts import Cuts
from connected_reserves.plugin.core.solvers import relaxation
from enumeration import sample_instance

HIGHS = Settings(solver="highs")


@pytest.fixture(scope="module")
def solved():
    instance = sample_instance(120, 30, seed=2)
    return instance, select(instance.problem, HIGHS)


def too_strong_cuts(monkeypatch):
    rows = Cuts.rows
    monkeypatch.setattr(Cuts, "rows", lambda *given: replace(cuts := rows(*given), lower=cuts.lower + 0.5))


def too_many_targets_needed(monkeypatch):
    monkeypatch.setattr(targets, "drop_implied_targets", lambda network: replace(network, wanted=2 * network.wanted))


def too_few_arcs(monkeypatch):
    monkeypatch.setattr(tree, "_arcs_worth_having", lambda _network, _roots, tail, head: tail < head)


def changed_duals(monkeypatch, bound_by=1.0, reduced_by=1.0):
    dual_bound = relaxation.dual_bound

    def wrong(*given):
        bound, duals, reduced = dual_bound(*given)
        return bound * bound_by, duals, reduced * reduced_by

    monkeypatch.setattr(relaxation, "dual_bound", wrong)


@pytest.mark.parametrize(
    ("plant", "kind"),
    [
        (too_strong_cuts, "A cut"),
        (too_many_targets_needed, "A reduction"),
        (too_few_arcs, "A fixing.*arcs"),
        (lambda monkeypatch: changed_duals(monkeypatch, reduced_by=1e4), "A fixing.*reduced costs"),
        (lambda monkeypatch: changed_duals(monkeypatch, bound_by=2), "A bound"),
    ],
)
def test_the_audit_names_a_false_step(solved, plant, kind, monkeypatch):
    instance, best = solved
    for step in ("build", "improve"):
        monkeypatch.setattr(Search, step, lambda *_: None)
    plant(monkeypatch)
    with auditing(best.selected), pytest.raises(AuditFailure, match=kind):
        select(instance.problem, HIGHS)


def test_with_no_known_optimum_cuts_are_held_against_the_best_so_far(solved, monkeypatch):
    too_strong_cuts(monkeypatch)
    with pytest.raises(AuditFailure, match="A cut"):
        select(solved[0].problem, HIGHS)


def test_the_audit_changes_no_answer(solved):
    instance, best = solved
    with auditing(best.selected) as audit:
        assert (select(instance.problem, HIGHS).selected == best.selected).all()
    assert set(audit.checks) == {"reduction", "row", "cut", "fixing", "bound"}


def test_outside_the_audit_a_reserve_below_the_bound_withdraws_the_bound(solved, monkeypatch):
    def overclaim(search, *_):
        search.incumbent.prove(np.floor((search.incumbent.cost + best.cost) / 2))
        search.incumbent.offer(search.network.project(best.selected))

    instance, best = solved
    monkeypatch.setattr(audit_module, "_audits", [])
    monkeypatch.setattr(Search, "build", overclaim)
    result = select(instance.problem, HIGHS)
    assert (result.status, result.cost, result.bound) == ("feasible", best.cost, 0)
    assert "A bound proved to be false" in result.warnings[0]
