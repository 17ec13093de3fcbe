"""The one definition of the inputs that the algorithms share."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExpression,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..core.methods import METHODS
from ..core.words import tr
from .base import Algorithm
from .tables import TableParameter
from .compat import LINES, POLYGONS, TABLES


def number(name: str, label: str, default: float | None, least: float = 0, whole: bool = False) -> QgsProcessingParameterNumber:
    """Whole if the default is; optional if there is none."""
    types = QgsProcessingParameterNumber.Type
    kind = types.Integer if whole or isinstance(default, int) else types.Double
    return QgsProcessingParameterNumber(name, label, kind, default, default is None, least)


def choice(name: str, label: str, options: list[str]) -> QgsProcessingParameterEnum:
    return QgsProcessingParameterEnum(name, label, options, defaultValue=0)


def layer(name: str, label: str, *kinds: Any, optional: bool = True) -> QgsProcessingParameterFeatureSource:
    return QgsProcessingParameterFeatureSource(name, label, list(kinds), optional=optional)


def field(name: str, label: str, parent: str = "INPUT", many: bool = False) -> QgsProcessingParameterField:
    return QgsProcessingParameterField(name, label, parentLayerParameterName=parent, allowMultiple=many, optional=True)


def expression(name: str, label: str) -> QgsProcessingParameterExpression:
    return QgsProcessingParameterExpression(name, label, parentLayerParameterName="INPUT", optional=True)


def sink(name: str, label: str, kind: Any, optional: bool = False, usual: bool = False) -> QgsProcessingParameterFeatureSink:
    """A `usual` output is optional, but made unless the planner skips it."""
    return QgsProcessingParameterFeatureSink(name, label, kind, optional=optional or usual, createByDefault=not optional)


def add_units(algorithm: Algorithm) -> None:
    algorithm.add(
        layer("INPUT", tr("Planning units"), POLYGONS, optional=False),
        tr(
            "The polygons to choose from: grid cells, hexagons, parcels or counties, in any CRS. They are never changed."
        ),
    )


def add_species_and_costs(algorithm: Algorithm) -> None:
    add = algorithm.add
    add_units(algorithm)
    add(
        field("SPECIES", tr("Species fields"), many=True),
        tr("One field for each species or habitat, holding presence (1 or 0) or an amount. Empty counts as absent."),
    )
    add(
        QgsProcessingParameterString("SPECIES_PATTERN", tr("Or all fields named like (such as sp_*)"), optional=True),
        tr("Takes every field whose name fits, where * stands for any letters. Best for models and batches."),
    )
    add(
        choice(
            "TARGET_KIND", tr("Kind of target"), [tr("Occupied units"), tr("Percent of the total amount"), tr("Amount")]
        ),
        tr(
            "Occupied units: each species must be in this many selected units, or in all where it has fewer. "
            "Percent: this share of each species' total in the layer. Amount: this much, in the field's own units."
        ),
    )
    add(
        number("TARGET", tr("Target for each species"), 2.0),
        tr("How much of every species the reserve must hold: 2 for two occupied units, or 17 for 17 percent."),
    )
    add(
        TableParameter("TARGET_TABLE", tr("Table of targets by species")),
        tr(
            "A table with the columns 'species' and 'target', for species that need a target of their own. "
            "Values are of the kind chosen above; one written as 17% is always a percentage. Zero means no target."
        ),
    )
    add(
        expression("COST", tr("Cost (empty: 1 for each unit)")),
        tr(
            "What a unit costs: a field, or an expression such as $area. Left empty, the reserve has the fewest units. "
            "$area is in the project's area units, or else in square metres."
        ),
    )
    add(
        expression("LOCKED_IN", tr("Locked in")),
        tr(
            'Units that must be in the reserve, such as existing parks: a yes-or-no field, or a test such as "status" = 2.'
        ),
    )
    add(
        expression("LOCKED_OUT", tr("Locked out")),
        tr("Units that may never be selected, not even as connectors, such as towns: a yes-or-no field, or a test."),
    )


def add_pieces(algorithm: Algorithm, default: int | None = 1) -> None:
    algorithm.add(
        number("MAX_PIECES", tr("Most pieces"), default, 1, whole=True),
        tr(
            "1 gives one connected reserve. More pieces cost less, and can reach islands. With segments, it counts in each."
        ),
    )


def add_time_limit(algorithm: Algorithm) -> None:
    algorithm.add(
        number("TIME_LIMIT", tr("Time limit (seconds)"), 300.0),
        tr("When time runs out, you get the best valid reserve so far, and how far from the cheapest it can be."),
    )


def add_search_area(algorithm: Algorithm) -> None:
    algorithm.add(
        layer("SEARCH_AREA", tr("Search area"), POLYGONS),
        tr("Only units that overlap these polygons may be selected. Targets still come from the whole layer."),
        True,
    )


def add_shape(algorithm: Algorithm) -> None:
    add = algorithm.add
    add_search_area(algorithm)
    add(
        layer("SEGMENTS", tr("Segments, as polygons"), POLYGONS),
        tr(
            "Each polygon is a segment, such as a catchment. The reserve is connected within each, and meets the "
            "targets jointly. A unit belongs to each polygon that covers at least half of it, or else to the one that "
            "covers the most. Segments may overlap, and one may stay empty."
        ),
        True,
    )
    add(
        field("SEGMENT_FIELD", tr("Segments, from a field")),
        tr("Units with the same value in this field form a segment. Use this or the polygons, not both."),
        True,
    )
    add_least_size(algorithm)


def add_least_size(algorithm: Algorithm) -> None:
    algorithm.add(
        number("MIN_PIECE_UNITS", tr("Least units in a piece"), 1),
        tr("Every piece of the reserve must have at least this many units, so that it is large enough to be viable."),
        True,
    )


def add_unit_id(algorithm: Algorithm, advanced: bool = True) -> None:
    algorithm.add(
        field("UNIT_ID", tr("Field that identifies the units")),
        tr(
            "Names the units in messages, and joins them to a species table. "
            "Left empty, a field called pu_id, unit_id or id is used, or else the feature id."
        ),
        advanced,
    )


def add_species_table(algorithm: Algorithm) -> None:
    algorithm.add(
        TableParameter("SPECIES_TABLE", tr("Species table (unit, species, amount)")),
        tr("A long table with a row for each unit and species, in place of species fields. It holds any number of species."),
        True,
    )
    add_unit_id(algorithm)
    for name, label in (
        ("TABLE_UNIT_FIELD", tr("Species table: column of unit ids")),
        ("TABLE_SPECIES_FIELD", tr("Species table: column of species")),
        ("TABLE_AMOUNT_FIELD", tr("Species table: column of amounts")),
    ):
        algorithm.add(field(name, label, "SPECIES_TABLE"), tr("Needed only if the column is not called something like pu_id, species or amount."), True)


def add_neighbours(algorithm: Algorithm, advanced: bool = True) -> None:
    add = algorithm.add
    add(
        choice(
            "ADJACENCY",
            tr("Units are neighbours when they"),
            [tr("Share a border (rook)"), tr("Share a border or a corner (queen)")],
        ),
        tr(
            "Wildlife can move between neighbours. A corner is seldom wide enough, so sharing a border is the usual choice."
        ),
        advanced,
    )
    add(
        number("TOLERANCE", tr("Gap to close (metres)"), None),
        tr(
            "Units this close count as touching, such as across a track or a stream. Left unset, only hairline gaps "
            "are closed. For a layer with no CRS it is in the layer's own units."
        ),
        advanced,
    )
    add(
        number("MIN_SHARED_LENGTH", tr("Shortest border that counts (metres)"), 0.0),
        tr(
            "Units with a shorter common border are not neighbours. For a layer with no CRS it is in the layer's own units."
        ),
        advanced,
    )
    add(
        layer("LINKS", tr("Links"), LINES),
        tr("Lines that you draw to make neighbours of the units at their two ends: a strait, a crossing or a flyway."),
        advanced,
    )


def add_unreachable(algorithm: Algorithm) -> None:
    algorithm.add(
        choice(
            "UNREACHABLE",
            tr("If targets cannot be reached"),
            [tr("Stop and explain"), tr("Lower unreachable targets, and list them")],
        ),
        tr(
            "Islands and locks can put a target out of reach. Lowering keeps the island that meets the most targets, "
            "and sets each of the others to what that island holds."
        ),
        True,
    )


def add_boundary_penalty(algorithm: Algorithm, default: float | None = 0.0) -> None:
    algorithm.add(
        number("BOUNDARY_PENALTY", tr("Boundary penalty (cost per metre of outer border)"), default),
        tr(
            "Makes the reserve more compact, at a price. Start near a tenth of a typical unit's cost divided by its "
            "width in metres. For a layer with no CRS, lengths are in the layer's own units."
        ),
        True,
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
            "Adds the paper's small penalty on the sum of Z. It changes neither the cheapest reserve nor the cost reported."
        ),
        True,
    )


def add_blocks(algorithm: Algorithm) -> None:
    add = algorithm.add
    add(
        number("BLOCK_SIZE", tr("Two-stage: units along a block's side"), 2, 1),
        tr(
            "The first stage merges grid cells in blocks of 2 by 2, or irregular units in connected clusters of as many."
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
            "Automatic uses Gurobi where you have a licence that admits the problem, and otherwise HiGHS, which is free."
        ),
        True,
    )
    add(
        number("GAP", tr("Stop at a gap of (percent)"), 0.0),
        tr(
            "Stop once the reserve is proven to be within this percentage of the cheapest. 0 asks for the cheapest itself."
        ),
        True,
    )
    add(
        number("SEED", tr("Seed"), 0),
        tr(
            "The same data and seed give the same proven reserve. Another seed may give another reserve of the same cost."
        ),
        True,
    )
    add(number("THREADS", tr("Threads (0: automatic)"), 0), tr("The most processor cores to use."), True)


def add_problem(algorithm: Algorithm, penalty: bool = True, shape: bool = True, unreachable: bool = True) -> None:
    """The advanced inputs that describe the problem, in the same order in every dialog."""
    if shape:
        add_shape(algorithm)
    add_species_table(algorithm)
    add_neighbours(algorithm)
    if unreachable:
        add_unreachable(algorithm)
    if penalty:
        add_boundary_penalty(algorithm)


def add_usual(algorithm: Algorithm, penalty: bool = True, unreachable: bool = True) -> None:
    """All that follows the species and costs, for a question that the exact method answers."""
    add_pieces(algorithm)
    add_time_limit(algorithm)
    add_problem(algorithm, penalty=penalty, unreachable=unreachable)
    add_solving(algorithm)


def add_status(algorithm: Algorithm, label: str) -> None:
    algorithm.addOutput(QgsProcessingOutputString("STATUS", label))


def add_reserve_outputs(algorithm: Algorithm, label: str) -> None:
    add = algorithm.add
    add(
        sink("OUTPUT", label, POLYGONS),
        tr(
            "The selected units with their attributes, and each one's role (rsv_role), piece (rsv_piece) and tail length (rsv_tail)."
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
            "One page to read, print or send: the answer, a map, the coverage, every warning, and how to repeat the run."
        ),
    )


def add_numbers(algorithm: Algorithm, **labels: str) -> None:
    for name, label in labels.items():
        algorithm.addOutput(QgsProcessingOutputNumber(name, label))
