"""Audit mode: every cut, fixing, reduction and bound is held against a known optimum as it is made.

It is for tests and for finding a fault, and changes no answer. Where no optimum is known, cuts are held against the
best reserve so far.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Mask, mask_of, pieces_of
from ..tolerances import AUDIT_TOLERANCE, TARGET_TOLERANCE
from .problem import Problem


class AuditFailure(AssertionError):
    """A step of a proof is false."""


@dataclass
class Audit:
    known: tuple[Mask, ...]
    checks: Counter[str] = field(default_factory=Counter)  # how many of each kind were made

    def confirm(self, holds: object, kind: str, detail: object = "") -> None:
        self.checks[kind] += 1
        if not holds:
            raise AuditFailure(f"A {kind} rules out a known reserve. {detail}")


_audits: list[Audit] = []


@contextmanager
def auditing(*known: Mask) -> Iterator[Audit]:
    """Turn on audit mode. Each solve inside takes the best of the `known` selections that is valid for it."""
    _audits.append(Audit(known))
    try:
        yield _audits[-1]
    finally:
        _audits.pop()


def current_audit() -> Audit | None:
    return _audits[-1] if _audits else None


@dataclass
class Witness:
    """A valid selection with nothing to spare. Reductions may drop one that has something to spare, and no other."""

    audit: Audit
    selected: Mask
    cost: float

    @classmethod
    def find(cls, value: Callable[[Mask], float], problem: Problem) -> Witness | None:
        audit, size = current_audit(), problem.size
        known = [selected for selected in audit.known if len(selected) == size] if audit else []
        if audit is None or not known or value(selected := min(known, key=value)) == np.inf:
            return None
        while True:
            split, (count, piece) = problem.split(selected), pieces_of(selected, problem.graph.edges)
            parts = [mask_of(unit, size) for unit in np.flatnonzero(selected)] + [piece == n for n in range(count)]
            parts += [mask_of(split.members[split.piece == n], size) for n in range(len(split.segment))]
            cost = value(selected)
            rests = (selected & ~part for part in parts)
            rest = next((rest for rest in rests if value(rest) <= cost and not _barely_passes(problem, rest)), None)
            if rest is None:
                return cls(audit, selected, cost)
            selected = rest

    def after(self, reduction: str, chosen: Mask, value: Callable[[Mask], float]) -> Witness:
        """The witness in the terms of a reduced problem, where it must cost the same."""
        cost = value(chosen)
        self.audit.confirm(abs(cost - self.cost) <= AUDIT_TOLERANCE * self.cost, "reduction", f"{reduction}: {cost}")
        return Witness(self.audit, chosen, self.cost)

    def confirm_bound(self, bound: float) -> None:
        self.audit.confirm(bound <= self.cost * (1 + AUDIT_TOLERANCE), "bound", f"{bound} is above {self.cost}")


def _barely_passes(problem: Problem, selected: Mask) -> bool:
    """Whether a selection meets a target only by the check's tolerance, which is wider than that of the methods."""
    held, targets = problem.secured(selected), problem.targets
    return bool((targets.are_met_by(held) & (held < targets.required * (1 - TARGET_TOLERANCE))).any())
