"""Every option of the questions, in the order of the dialogs. The dialogs, Python, the panel and the reports read it.

Each constraint declares its own. Any other number, choice or flag reaches the field of the same name in Settings or
AdjacencyRule by itself.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from ..core.constraints import CONSTRAINTS
from ..core.constraints.boundary import BoundaryPenalty
from ..core.constraints.buffer import Buffer
from ..core.constraints.compactness import Compactness
from ..core.constraints.connectivity import KINDS, Connection
from ..core.constraints.detour import Detour
from ..core.constraints.habitat_patch import HabitatPatches
from ..core.constraints.limits import Limits
from ..core.constraints.min_size import MinSize
from ..core.constraints.no_pinch_points import NoPinchPoints
from ..core.constraints.preference import Preference
from ..core.constraints.regional_targets import RegionalTargets
from ..core.constraints.search_area import SearchArea
from ..core.constraints.segments import Segments
from ..core.geometry.adjacency import AdjacencyRule
from ..core.methods import METHODS
from ..core.model.settings import Settings
from ..core.option_groups import (
    ALTERNATIVES,
    BUDGET,
    COMPARE,
    CONSTRAINED,
    CORRIDORS,
    EVALUATE,
    EXPORT,
    IMPORT,
    PHASES,
    READS_UNITS,
    REGIONS,
    REPLACE,
    SELECT,
    SWEEP,
    UPDATE,
    USES_SOLVER,
    ZONES,
    group,
)
from ..core.options import Choice, Field, Flag, Formula, Layer, Lines, Number, Option, TableOption
from .targets import TargetRule
from .zone_options import FURTHER_TABLES, ZONE_TABLE

HOW_TO_SOLVE = {"TIME_LIMIT", "SOLVER", "GAP", "SEED", "THREADS", "DETAILED_LOG"}  # and not what is wanted
_advanced = partial(group, advanced=True)
_COLUMN = "Needed only if the column is not called something like pu_id, species or amount."
_OBJECTIVES = {"targets": "Meet the most targets", "shortfall": "Minimise the shortfall"}
_WEIGHT_TABLE = TableOption(
    "WEIGHT_TABLE",
    "Table of weights by species",
    "A table with the columns 'species' and 'weight'. A species of weight 3 is worth three others. "
    "Those not listed have weight 1.",
)
CAPTION = (
    Option("TITLE", "Title", "For the report and the map, such as the name of the plan and its region."),
    Option("AUTHOR", "Author", "The person or body that the report and the map name below their title."),
    Option("CURRENCY", "Currency", "What the costs are in, such as USD, € or thousand dollars. It converts nothing."),
)

OPTIONS: list[Option] = [
    *group(
        Layer(
            "INPUT",
            "Planning units",
            "The polygons to choose from: grid cells, hexagons, parcels or counties, in any CRS. "
            "They are never changed.",
            required=True,
        ),
        Lines(
            "VARY",
            "Options to vary (such as TARGET = 10; 17; 30)",
            "A line for each option, with its name or label, and its values with semicolons between them. For example, "
            "TARGET, BOUNDARY_PENALTY, MAX_PIECES, CONNECTION or COST. The value none leaves an option unset.",
            questions=SWEEP,
        ),
        *group(
            Field(
                "REGION_FIELD",
                "Regions, from a field",
                "Units with the same value form a region. Each region gets a reserve and targets of its own, as if it "
                "were the whole layer.",
            ),
            Layer(
                "REGIONS",
                "Or regions, as polygons",
                "A unit belongs to each polygon that covers at least half of it, or else to the one that covers the "
                "most. Polygons of the same name form one region.",
            ),
            Field(
                "REGION_NAME",
                "Field with the polygons' names",
                "If not given, a field called name or region is used, or else the feature id.",
                parent="REGIONS",
                advanced=True,
            ),
            questions=REGIONS,
        ),
        Field(
            "SPECIES",
            "Species fields",
            "One field for each species or habitat, holding presence (1 or 0) or an amount. Empty counts as absent.",
            many=True,
        ),
        Option(
            "SPECIES_PATTERN",
            "Or a pattern of field names (such as sp_*)",
            "Takes every field whose name matches, where * stands for any letters. Best for models and batches.",
        ),
        Choice(
            "TARGET_KIND",
            "Kind of target",
            "Occupied units: each species must be in this many selected units, or in all where it has fewer. "
            "Percent: this share of each species' total in the layer. Amount: this much, in the field's own units.",
            choices={"occurrences": "Occupied units", "percent": "Percent of the total amount", "amount": "Amount"},
        ),
        Number(
            "TARGET",
            "Target for each species",
            "How much of every species the reserve must hold: 2 for two occupied units, or 17 for 17 percent.",
            TargetRule.value,
        ),
        TableOption(
            "TARGET_TABLE",
            "Table of targets by species",
            "A table with the columns 'species' and 'target', for species that need a target of their own. "
            "Values are of the kind chosen above; one written as 17% is always a percentage. Zero means no target. "
            "The columns 'connected' and 'crossing' are for species that need one patch.",
            advanced=True,
        ),
        Formula(
            "COST",
            "Cost (empty: 1 for each unit)",
            "What a unit costs: a field, or an expression such as $area. If not given, the reserve has the fewest "
            "units. $area is in the project's area units, or else in square metres.",
        ),
        Formula(
            "EXISTING",
            "Existing reserves",
            "Units that are protected already: a yes-or-no field, or an expression. They are always in the reserve, "
            "count toward the targets, and cost nothing. For polygons of parks, see the advanced parameters.",
            questions=READS_UNITS | IMPORT,
        ),
        *_advanced(
            Layer(
                "EXISTING_AREAS",
                "Existing reserves, as polygons",
                "A unit counts as an existing reserve if these polygons cover enough of it. The log says how much of "
                "them that leaves out.",
            ),
            Number(
                "COVER_SHARE",
                "Minimum cover of a unit (percent)",
                "How much of a unit the polygons of reserves must cover. The whole unit then counts. "
                "0 takes any that they overlap.",
                50.0,
                maximum=100,
            ),
            Flag(
                "EVERY_SITE",
                "Count proposed sites and biosphere reserves",
                "For polygons from the World Database on Protected Areas (WDPA). Without this, only sites whose "
                "protection is in force are existing reserves.",
            ),
            questions=READS_UNITS | IMPORT,
        ),
        Formula(
            "LOCKED_IN",
            "Locked in",
            "Units that must be in the reserve, and must be paid for: a yes-or-no field, or an expression such as "
            '"status" = 2.',
            advanced=True,
        ),
        Formula(
            "LOCKED_OUT",
            "Locked out",
            "Units that may never be selected, not even as connectors, such as towns: a yes-or-no field, or an "
            "expression. They need no cost.",
        ),
        questions=READS_UNITS,
    ),
    Number(
        "BUDGET",
        "Budget",
        "The maximum cost of the reserve, locked-in units included and existing ones not. With no cost field, it is a "
        "number of units. To spend land instead of money, leave it unset, and give a maximum share of the land among "
        "the advanced parameters.",
        questions=BUDGET,
    ),
    Choice(
        "OBJECTIVE",
        "Objective",
        "Meet the most targets: a target counts only when it is met in full. Minimum shortfall: every step toward a "
        "target counts, by the share of it that is gained. That suits percentage targets, and gives a chart of other "
        "budgets.",
        questions=BUDGET,
        choices=_OBJECTIVES,
    ),
    *group(ZONE_TABLE, questions=ZONES),
    Number(
        "STEPS",
        "Number of steps",
        "How many rounds of buying. With 4, the first costs at most a quarter of the whole, the first two half, "
        "and so on.",
        4,
        PHASES,
        minimum=1,
        maximum=100,
    ),
    *group(_WEIGHT_TABLE, questions=BUDGET | PHASES),
    *group(
        Layer(
            "RESERVE",
            "The reserve, as polygons",
            "A unit counts as reserved if these polygons cover at least half of it, or the minimum cover that you set.",
        ),
        Formula(
            "SELECTED",
            "Or the reserve, as a field",
            "A yes-or-no field, or an expression, that says which units are reserved.",
        ),
        questions=EVALUATE,
    ),
    *group(
        Layer(
            "RESERVE",
            "Reserve to phase, as polygons",
            "One that you have chosen already. It need not meet the targets. If not given, the cheapest is selected.",
        ),
        Formula("SELECTED", "Or that reserve, as a field", "A yes-or-no field, or an expression.", advanced=True),
        questions=PHASES,
    ),
    *group(
        Layer("RESERVE", "Earlier reserve, as polygons", "The plan to update, such as an earlier result."),
        Formula("SELECTED", "Or that reserve, as a field", "A yes-or-no field, or an expression.", advanced=True),
        Flag(
            "DROP_SPARE",
            "Drop earlier units that have become spare",
            "After adding what is needed, takes out the earlier units whose loss saves the most. Without this, every "
            "earlier unit that can stay is kept.",
        ),
        questions=UPDATE,
    ),
    Layer(
        "START",
        "Reserve to start from, as polygons",
        "An earlier result. It is taken as the best reserve, unless it fails these settings or a cheaper one is found.",
        questions=ALTERNATIVES | REPLACE,
    ),
    *group(
        Number(
            "COUNT", "Number of reserves to find", "How many reserves you want, the best one included.", 5, minimum=1
        ),
        Number(
            "WITHIN",
            "Maximum extra cost (percent)",
            "How much more than the best reserve an alternative may cost.",
            10.0,
        ),
        Number(
            "DIFFERENCE",
            "Minimum difference (percent)",
            "An alternative must leave out this share of each earlier reserve's units, not counting locked and "
            "irreplaceable ones.",
            20.0,
            maximum=100,
        ),
        questions=ALTERNATIVES,
    ),
    Flag(
        "LOCKED_IS_EXISTING",
        "Locked-in units are existing reserves",
        "Takes Marxan's status 2 for land that is protected already, so that it costs nothing.",
        questions=IMPORT,
    ),
    *Connection.options,
    Number(
        "TIME_LIMIT",
        "Time limit (seconds)",
        "When time runs out, you get the best valid reserve so far, and how far from the cheapest it can be.",
        Settings.time_limit,
        USES_SOLVER - REGIONS - SWEEP,
        maximum=inf,
    ),
    Number(
        "TIME_LIMIT",
        "Time limit for each region (seconds)",
        "When a region's time runs out, it gets the best valid reserve so far. Several regions are solved at once.",
        Settings.time_limit,
        REGIONS,
        maximum=inf,
    ),
    Number(
        "TIME_LIMIT",
        "Time limit for each scenario (seconds)",
        "When a scenario's time runs out, it gets the best valid reserve so far. Several are solved at once.",
        Settings.time_limit,
        SWEEP,
        maximum=inf,
    ),
    *_advanced(
        *group(*FURTHER_TABLES, questions=ZONES | EXPORT),
        *group(ZONE_TABLE, questions=EXPORT),
        Number(
            "BUDGET",
            "Budget",
            "The maximum cost of all the zones. With it, you get the plan that does the most for the targets.",
            questions=ZONES,
        ),
        Choice(
            "OBJECTIVE",
            "Objective, where targets may be missed",
            "What to aim for within the budget, or within the limits. Leave both unset to meet every target.",
            None,
            ZONES,
            choices=_OBJECTIVES,
        ),
        *group(_WEIGHT_TABLE, questions=ZONES),
        *Limits.options,
        *Compactness.options,
        *Detour.options,
        *NoPinchPoints.options,
        *RegionalTargets.options,
        *Preference.options,
        *SearchArea.options,
        *Segments.options,
        *MinSize.options,
        Number(
            "CROSSING",
            "Crossing distance (metres)",
            "Units that lie less than this far apart count as linked: stepping stones, reefs, or two banks of a "
            "river. It applies over land too. For a layer with no CRS it is in the layer's own units.",
            AdjacencyRule.crossing,
            READS_UNITS | IMPORT,
        ),
        *Buffer.options,
        *HabitatPatches.options,
        TableOption(
            "SPECIES_TABLE",
            "Species table (unit, species, amount)",
            "A long table with a row for each unit and species, in place of species fields. "
            "It holds any number of species.",
        ),
        Field(
            "UNIT_ID",
            "Field that identifies the units",
            "Names the units in messages, and joins them to a species table. If not given, a field called pu_id, "
            "unit_id or id is used, or else the feature id.",
        ),
        Field(
            "UNIT_NAME",
            "Field with the units' names",
            "For messages and reports, which give the id after the name. If not given, a field called name is used.",
            questions=CONSTRAINED | COMPARE,
        ),
        Field("TABLE_UNIT_FIELD", "Species table: column of unit ids", _COLUMN, parent="SPECIES_TABLE"),
        Field("TABLE_SPECIES_FIELD", "Species table: column of species", _COLUMN, parent="SPECIES_TABLE"),
        Field("TABLE_AMOUNT_FIELD", "Species table: column of amounts", _COLUMN, parent="SPECIES_TABLE"),
        Choice(
            "ADJACENCY",
            "Units are neighbours when they",
            "Wildlife can move between neighbours. A corner is seldom wide enough, so sharing a border is the usual "
            "choice.",
            choices={"rook": "Share a border (rook)", "queen": "Share a border or a corner (queen)"},
        ),
        Number(
            "TOLERANCE",
            "Gap to close (metres)",
            "Units this close count as touching, such as across a track or a stream. If not given, only hairline gaps "
            "are closed. For a layer with no CRS it is in the layer's own units.",
        ),
        Number(
            "MIN_SHARED_LENGTH",
            "Minimum length of a shared border (metres)",
            "Units with a shorter common border are not neighbours. "
            "For a layer with no CRS it is in the layer's own units.",
            AdjacencyRule.min_shared_length,
        ),
        Layer(
            "LINKS",
            "Links",
            "Lines that you draw to make neighbours of the units at their two ends: a strait, a crossing or a flyway.",
            geometry="lines",
        ),
        Choice(
            "UNREACHABLE",
            "If targets cannot be reached",
            "Islands and locks can put a target out of reach. Lowering keeps the island that meets the most targets, "
            "and sets each of the others to what that island holds.",
            questions=USES_SOLVER - BUDGET,
            choices={"stop": "Stop and explain", "lower": "Lower unreachable targets, and list them"},
        ),
        *BoundaryPenalty.options,
        Choice(
            "METHOD",
            "Method",
            "Exact is best for nearly all work. Quick search gives a first look. Set cover ignores connection, to show "
            "its price. The other three reproduce Önal and Briers (2006).",
            questions=SELECT,
            choices={name: method.title for name, method in METHODS.items()},
        ),
        Flag(
            "TAIL_PENALTY",
            "As published: penalise tail lengths",
            "Adds the paper's small penalty on the sum of Z. It changes neither the cheapest reserve nor the cost "
            "reported.",
            questions=SELECT,
            methods=("published",),
        ),
        questions=READS_UNITS,
    ),
    *_advanced(
        Number(
            "BLOCK_SIZE",
            "Two-stage: block width (units)",
            "The first stage merges grid cells in blocks of 2 by 2, or irregular units in connected clusters of as "
            "many.",
            Settings.block_size,
            minimum=1,
        ),
        Number(
            "RING_WIDTH",
            "Two-stage: ring width (units)",
            "The second stage searches the chosen blocks and this many rings of neighbours. "
            "Wider is better but slower.",
            Settings.ring_width,
        ),
        Number(
            "AGGREGATIONS",
            "Two-stage: number of aggregations to try",
            "Different aggregations of the units give different reserves. The cheapest of them is kept.",
            Settings.aggregations,
            minimum=1,
        ),
        questions=SELECT | COMPARE,
        methods=("two_stage",),
    ),
    *_advanced(
        Choice(
            "SOLVER",
            "Solver",
            "Automatic uses Gurobi where you have a licence that admits the problem, and otherwise HiGHS, "
            "which is free.",
            choices={"automatic": "Automatic", "gurobi": "Gurobi", "highs": "HiGHS"},
        ),
        Number(
            "GAP",
            "Stop at a gap of (percent)",
            "Stop once the reserve is proven to be within this percentage of the cheapest. "
            "0 asks for the cheapest itself.",
            Settings.gap,
        ),
        Number(
            "SEED",
            "Seed",
            "With one thread, the same data and seed give the same proven reserve. "
            "More threads, or another seed, may give another reserve of the same cost.",
            Settings.seed,
            minimum=-inf,
        ),
        Number("THREADS", "Threads (0: automatic)", "The maximum number of processor cores to use.", Settings.threads),
        Flag(
            "DETAILED_LOG", "Detailed log", "Gives the seconds, rounds, cuts and subproblems of each part of the solve."
        ),
        questions=USES_SOLVER,
    ),
    *_advanced(*CAPTION, questions=CONSTRAINED | COMPARE),
]
# A constraint's options that have no place above come last among the advanced ones.
_PLACED = {option.name for option in OPTIONS}
OPTIONS += _advanced(*(option for kind in CONSTRAINTS for option in kind.options if option.name not in _PLACED))


def options_of(question: str) -> list[Option]:
    if question in CORRIDORS:
        return _corridor_options()
    return [option for option in OPTIONS if question in option.questions]


def option(name: str, **changes: Any) -> Option:
    return replace(next(option for option in OPTIONS if option.name == name), **changes)


def _corridor_options() -> list[Option]:
    """A short dialog. One piece on each island joins all the reserves that land can join."""
    usual = ("INPUT", "EXISTING", "EXISTING_AREAS", "COST", "RESISTANCE", "MAX_DETOUR", "PAIRS", "NO_PINCH_POINTS")
    rare = ["DISPERSAL", "LOCKED_IN", "LOCKED_OUT", "COVER_SHARE", "EVERY_SITE", "BUFFER", "CROSSING", "MAX_PIECES"]
    rare += ["ADJACENCY", "TOLERANCE", "MIN_SHARED_LENGTH", "LINKS", "UNIT_ID", "UNIT_NAME"]
    return [
        *(option(name, advanced=False) for name in usual),
        option("CONNECTION", default=list(KINDS).index("islands"), advanced=True),
        *(
            option(name, advanced=True)
            for name in (*rare, "TIME_LIMIT", "SOLVER", "GAP", "SEED", "THREADS", "DETAILED_LOG")
        ),
        *map(option, (one.name for one in CAPTION)),
    ]


SPECIES_OPTIONS = [
    *map(option, ("INPUT", "SPECIES", "SPECIES_PATTERN", "SPECIES_TABLE", "UNIT_ID")),
    *(option(f"TABLE_{column}_FIELD") for column in ("UNIT", "SPECIES", "AMOUNT")),
]
