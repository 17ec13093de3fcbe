"""What is asked for: units, species, targets, costs, locks and shape."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterString,
)

from ...core.words import tr
from ..base import Algorithm
from ..compat import LINES, POLYGONS
from ..tables import TableParameter
from .kinds import choice, expression, field, layer, number
from .solving import add_solving, add_time_limit


def add_units(algorithm: Algorithm) -> None:
    algorithm.add(
        layer("INPUT", tr("Planning units"), POLYGONS, optional=False),
        tr(
            "The polygons to choose from: grid cells, hexagons, parcels or counties, in any CRS. "
            "They are never changed."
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
            'Units that must be in the reserve, such as existing parks: a yes-or-no field, or a test such as "status" '
            "= 2."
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
            "1 gives one connected reserve. More pieces cost less, and can reach islands. "
            "With segments, it counts in each."
        ),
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
        tr(
            "A long table with a row for each unit and species, in place of species fields. "
            "It holds any number of species."
        ),
        True,
    )
    add_unit_id(algorithm)
    for name, label in (
        ("TABLE_UNIT_FIELD", tr("Species table: column of unit ids")),
        ("TABLE_SPECIES_FIELD", tr("Species table: column of species")),
        ("TABLE_AMOUNT_FIELD", tr("Species table: column of amounts")),
    ):
        algorithm.add(
            field(name, label, "SPECIES_TABLE"),
            tr("Needed only if the column is not called something like pu_id, species or amount."),
            True,
        )


def add_neighbours(algorithm: Algorithm, advanced: bool = True) -> None:
    add = algorithm.add
    add(
        choice(
            "ADJACENCY",
            tr("Units are neighbours when they"),
            [tr("Share a border (rook)"), tr("Share a border or a corner (queen)")],
        ),
        tr(
            "Wildlife can move between neighbours. A corner is seldom wide enough, so sharing a border is the usual "
            "choice."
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
            "Units with a shorter common border are not neighbours. "
            "For a layer with no CRS it is in the layer's own units."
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
