"""How to solve: none of these changes which reserves are valid."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterBoolean,
)

from ...core.methods import METHODS
from ...core.words import tr
from ..base import Algorithm
from .kinds import choice, number


def add_time_limit(algorithm: Algorithm) -> None:
    algorithm.add(
        number("TIME_LIMIT", tr("Time limit (seconds)"), 300.0),
        tr("When time runs out, you get the best valid reserve so far, and how far from the cheapest it can be."),
    )


def add_method(algorithm: Algorithm) -> None:
    algorithm.add(
        choice("METHOD", tr("Method"), [method.label() for method in METHODS.values()]),
        tr(
            "Exact is best for nearly all work. Quick search gives a first look. Set cover ignores connection, to show "
            "its price. The other three reproduce Önal and Briers (2006)."
        ),
        True,
    )
    algorithm.add(
        QgsProcessingParameterBoolean("TAIL_PENALTY", tr("As published: penalise tail lengths"), False),
        tr(
            "Adds the paper's small penalty on the sum of Z. It changes neither the cheapest reserve nor the cost "
            "reported."
        ),
        True,
    )


def add_blocks(algorithm: Algorithm) -> None:
    add = algorithm.add
    add(
        number("BLOCK_SIZE", tr("Two-stage: units along a block's side"), 2, 1),
        tr(
            "The first stage merges grid cells in blocks of 2 by 2, or irregular units in connected clusters of as "
            "many."
        ),
        True,
    )
    add(
        number("RING_WIDTH", tr("Two-stage: ring width (units)"), 1),
        tr(
            "The second stage searches the chosen blocks and this many rings of neighbours. Wider is better but slower."
        ),
        True,
    )
    add(
        number("AGGREGATIONS", tr("Two-stage: ways of merging to try"), 1, 1),
        tr("Other ways of merging give other reserves. The cheapest of them is kept."),
        True,
    )


def add_solving(algorithm: Algorithm) -> None:
    add = algorithm.add
    add(
        choice("SOLVER", tr("Solver"), [tr("Automatic"), "Gurobi", "HiGHS"]),
        tr(
            "Automatic uses Gurobi where you have a licence that admits the problem, and otherwise HiGHS, which is "
            "free."
        ),
        True,
    )
    add(
        number("GAP", tr("Stop at a gap of (percent)"), 0.0),
        tr(
            "Stop once the reserve is proven to be within this percentage of the cheapest. "
            "0 asks for the cheapest itself."
        ),
        True,
    )
    add(
        number("SEED", tr("Seed"), 0),
        tr(
            "The same data and seed give the same proven reserve. "
            "Another seed may give another reserve of the same cost."
        ),
        True,
    )
    add(number("THREADS", tr("Threads (0: automatic)"), 0), tr("The most processor cores to use."), True)
