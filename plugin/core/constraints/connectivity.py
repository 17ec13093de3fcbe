"""Connection: how many pieces the reserve may have, and where they are counted.

The limit itself is built into the tree model, as the number of roots.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices, Mask, mask_of, pieces_of
from ..model.handler import RejectsPieces
from ..model.inputs import Inputs
from ..model.problem import LimitsPieces, Problem, Suggestion
from ..model.space import ANY
from ..option_groups import CURVE, EXACT_QUICK_OR_TWO_STAGE, IMPORT, READS_UNITS
from ..options import Choice, Number
from ..words import count_pieces, tr
from .anchors import Anchored

KINDS = {
    "pieces": "One piece, or a few",
    "existing": "Every piece on an existing reserve",
    "islands": "One piece on each island",
    "any": "Any number of pieces",
}


@dataclass(frozen=True, eq=False)
class Connection(LimitsPieces):
    """The limit on the number of pieces. `kind` is a key of KINDS; `max_pieces` applies to "pieces" and "islands"."""

    kind: str = "pieces"
    max_pieces: int = 1  # in each segment, or on each island
    islands: Mask | None = None  # the units that make up the islands, if not the usable ones
    anchors: Mask | None = None  # the units of which every piece must hold one, if not the locked-in ones

    priority = 40
    options = (
        Choice(
            "CONNECTION",
            "Connection",
            "A few pieces: existing reserves count among them, so one piece joins them all by corridors. On an "
            "existing reserve: new land only enlarges existing or locked-in units. On each island: the maximum number "
            "of pieces applies to each island. Any number: meant for use with a minimum size.",
            questions=READS_UNITS | IMPORT,
            methods=EXACT_QUICK_OR_TWO_STAGE,
            choices=KINDS,
        ),
        Number(
            "MAX_PIECES",
            "Maximum number of pieces",
            "1 gives one connected reserve. More pieces cost less, and can reach islands. With segments, it applies "
            "to each.",
            1,
            (READS_UNITS | IMPORT) - CURVE,
            EXACT_QUICK_OR_TWO_STAGE,
            minimum=1,
        ),
        Number(
            "MAX_PIECES",
            "Maximum number of pieces to try",
            "The largest limit that is tried before set cover. Each limit takes a solve, so a smaller number is "
            "faster.",
            30,
            CURVE,
            minimum=1,
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> Connection:
        return cls(inputs["CONNECTION"], inputs["MAX_PIECES"])

    @property
    def piece_limit(self) -> int:
        return self.max_pieces if self.kind in ("pieces", "islands") else ANY

    def counted_in(self, problem: Problem) -> list[Indices] | None:
        if self.kind != "islands":
            return None
        land, places, first = problem.usable if self.islands is None else self.islands, [], 0
        for units in problem.segments.values():
            count, island = pieces_of(land & mask_of(units, problem.size), problem.graph.edges)
            places.append(first + np.maximum(island, 0))
            first += count
        return places

    def anchors_in(self, problem: Problem) -> Mask:
        return problem.units.locked_in if self.anchors is None else self.anchors

    def handlers(self, problem: Problem) -> list[Anchored]:
        return [Anchored(self.anchors_in(problem))] if self.kind == "existing" else []

    def pinned(self, problem: Problem) -> Connection:
        """Fix the islands and the anchors, so that a question's own locks change neither."""
        islands = problem.usable if self.islands is None else self.islands
        return replace(self, islands=islands, anchors=self.anchors_in(problem))

    def describe(self, inputs: Inputs) -> str:
        if self.kind == "any":
            return tr("The land may form any number of pieces.")
        if self.kind == "existing" and inputs.given("LOCKED_IN"):
            return tr("New land must join an existing reserve or a locked-in unit.")
        if self.kind == "existing":
            return tr("New land must join an existing reserve.")
        pieces = (
            tr("one connected piece") if self.max_pieces == 1 else tr("at most {count:,} pieces", count=self.max_pieces)
        )
        if self.kind == "islands":
            return tr("On each island, the land must form {pieces}.", pieces=pieces)
        if inputs.given("EXISTING") or inputs.given("EXISTING_AREAS"):
            return tr("With the existing reserves, the land must form {pieces}.", pieces=pieces)
        return tr("The land must form {pieces}.", pieces=pieces)

    def log_notes(self, problem: Problem, inputs: Inputs) -> None:
        if self.piece_limit == ANY and self.max_pieces not in (1, inputs.default("MAX_PIECES")):
            inputs.run.warn("{option} does not apply to this kind of connection.", option=inputs.title("MAX_PIECES"))
        units = problem.units
        if self.kind == "existing" and units.existing.any() and (units.locked_in > units.existing).any():
            inputs.run.note("A piece may also be built on a locked-in unit, and so touch no existing reserve.")
        if self.kind == "any" and not problem.handlers_with(RejectsPieces):
            inputs.run.note(
                "With any number of pieces and no minimum size, units may be scattered singly, as in set cover."
            )

    def other_kinds(self) -> Iterator[Suggestion]:
        """Other kinds of connection to try where no reserve exists.

        They are not weaker, so they are not `relaxations`.
        """
        kinds = ["existing", "islands", "any"] if self.kind in ("existing", "islands") else ["existing", "islands"]
        for kind in kinds:
            if kind != self.kind:
                words = tr("set the connection to '{kind}' (CONNECTION)", kind=self.options[0].in_words(kind))
                yield Suggestion(words, replace(self, kind=kind))

    def more_pieces(self, count: int) -> Suggestion:
        words = tr("allow {pieces} (MAX_PIECES)", pieces=count_pieces(count))
        return Suggestion(words, replace(self, max_pieces=count))


def connection_of(problem: Problem) -> Connection:
    return problem.constraint(Connection) or Connection("any")


def with_max_pieces(problem: Problem, count: int) -> Problem:
    """The same problem, with another limit for its kind of connection."""
    return problem.without(Connection).with_constraints(replace(connection_of(problem), max_pieces=count))
