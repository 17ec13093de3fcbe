"""The outputs that several algorithms share."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
)

from ...core.words import tr
from ..base import Algorithm
from ..compat import LINES, POLYGONS, TABLES
from .kinds import sink


def add_status(algorithm: Algorithm, label: str) -> None:
    algorithm.addOutput(QgsProcessingOutputString("STATUS", label))


def add_reserve_outputs(algorithm: Algorithm, label: str) -> None:
    add = algorithm.add
    add(
        sink("OUTPUT", label, POLYGONS),
        tr(
            "The selected units with their attributes, and each one's role (rsv_role), piece (rsv_piece) and tail "
            "length (rsv_tail)."
        ),
    )
    add(
        sink("TREE", tr("Tree of connections"), LINES, optional=True),
        tr("Arrows from each selected unit to the next, which show how the reserve hangs together."),
    )
    add_coverage(algorithm)
    add_report(algorithm)
    add_reserve_numbers(algorithm)


def add_coverage(algorithm: Algorithm) -> None:
    algorithm.add(
        sink("COVERAGE", tr("Coverage"), TABLES, optional=True),
        tr("A row for each species: its target, how much the reserve holds, and whether that meets the target."),
    )


def add_reserve_numbers(algorithm: Algorithm) -> None:
    add_status(algorithm, tr("Status: optimal or feasible"))
    add_numbers(
        algorithm,
        TOTAL_COST=tr("Cost, with any boundary penalty"),
        LOWER_BOUND=tr("Lower bound on the cost"),
        FINAL_GAP=tr("Gap (percent)"),
        UNIT_COUNT=tr("Units selected"),
        PIECE_COUNT=tr("Pieces"),
        LAND_COST=tr("Cost of the land alone"),
        PERIMETER=tr("Outer border (metres)"),
    )
    algorithm.addOutput(QgsProcessingOutputString("SOLVER_USED", tr("Solver used")))


def add_report(algorithm: Algorithm, by_default: bool = False) -> None:
    algorithm.add(
        QgsProcessingParameterFileDestination(
            "REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True, createByDefault=by_default
        ),
        tr(
            "One page to read, print or send: the answer, a map, the coverage, every warning, and how to repeat the "
            "run."
        ),
    )


def add_numbers(algorithm: Algorithm, **labels: str) -> None:
    for name, label in labels.items():
        algorithm.addOutput(QgsProcessingOutputNumber(name, label))
