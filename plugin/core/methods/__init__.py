"""The ways to select a reserve. A new one is a file, and a line in METHODS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..errors import InputError
from ..problem import Problem, Settings
from ..words import tr
from . import exact, greedy, published, quick, set_cover, two_stage
from .task import Task

SHAPES = frozenset({"MAX_PIECES", "MIN_PIECE_UNITS", "SEGMENTS", "BOUNDARY_PENALTY"})
BLOCKS = frozenset({"BLOCK_SIZE", "RING_WIDTH", "AGGREGATIONS"})


@dataclass(frozen=True)
class Method:
    label: Callable[[], str]
    solve: Callable[[Task], None]
    options: frozenset[str] = frozenset()  # those it honours, of the ones that not every method does
    uses_solver: bool = True
    connected: bool = True


# The order of the keys is the order of the METHOD enum.
METHODS = {
    "exact": Method(lambda: tr("Exact"), exact.solve, SHAPES),
    "published": Method(lambda: tr("Tail-length as published"), published.solve, frozenset({"TAIL_PENALTY"})),
    "two_stage": Method(lambda: tr("Two-stage"), two_stage.solve, SHAPES - {"SEGMENTS"} | BLOCKS),
    "greedy": Method(lambda: tr("Greedy as published"), greedy.solve, uses_solver=False),
    "set_cover": Method(
        lambda: tr("Set cover (not connected)"), set_cover.solve, frozenset({"BOUNDARY_PENALTY"}), connected=False
    ),
    "quick": Method(lambda: tr("Quick search"), quick.solve, SHAPES, uses_solver=False),
}


def choose_method(problem: Problem, settings: Settings) -> Method:
    """The method that the settings name, provided that it honours every option in use."""
    if settings.method not in METHODS:
        raise InputError(
            tr("There is no method {name}. Choose one of: {names}.", name=settings.method, names=", ".join(METHODS))
        )
    method, usual = METHODS[settings.method], Settings()
    in_use = {
        "MAX_PIECES": (problem.max_pieces != 1, tr("most pieces")),
        "MIN_PIECE_UNITS": (problem.min_piece_units > 1, tr("least units in a piece")),
        "SEGMENTS": (bool(problem.segments), tr("segments, from a layer or from SEGMENT_FIELD")),
        "BOUNDARY_PENALTY": (problem.boundary_penalty > 0, tr("boundary penalty")),
        "TAIL_PENALTY": (settings.tail_penalty, tr("penalty on tail lengths")),
        "BLOCK_SIZE": (settings.block_size != usual.block_size, tr("block size")),
        "RING_WIDTH": (settings.ring_width != usual.ring_width, tr("ring width")),
        "AGGREGATIONS": (settings.aggregations != usual.aggregations, tr("aggregations")),
    }
    for option, (used, words) in in_use.items():
        if used and option not in method.options:
            raise InputError(
                tr(
                    "The method '{method}' cannot honour {option} ({words}). "
                    "Put that option back to its default, or choose a method that can: {others}.",
                    method=method.label(),
                    option=option,
                    words=words,
                    others=", ".join(other.label() for other in METHODS.values() if option in other.options),
                )
            )
    return method
