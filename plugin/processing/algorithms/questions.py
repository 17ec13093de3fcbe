"""The algorithms that answer a question about a reserve: their words, and how their findings are written."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from ...answers.findings import DETOUR_COLUMNS, Findings, answer, goal_tables, of_reserve, zone_table
from ...core.methods import METHODS
from ...core.questions.compare import COMPARED
from ...core.questions.connection import pieces_allowed
from ...core.questions.shortfall import CURVE_COLUMNS
from ...core.words import tr
from ...request.options import options_of
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..compat import LINES, TABLES
from ..earlier_settings import SETTINGS_FROM
from ..output.outputs import Outputs
from ..parameters import (
    BORDER_CURVE,
    COVERAGE,
    CROSSINGS,
    GOAL_TABLES,
    LOCKED_OUT_LAND,
    PATCHES,
    PINCH_POINTS,
    REPORT,
    ROUTES,
    ZONE_FIGURES,
    Output,
)
from ..reserve_outputs import (
    INDEX_VALUES,
    RESERVE_VALUES,
    crossing_features,
    line_maker,
    write_classes,
    write_crossings,
    write_locked_out,
    write_patches,
    write_pinch_points,
    write_routes,
    write_stack,
    write_tree,
    write_units,
)

RESERVE = Output(
    "OUTPUT",
    "Reserve",
    "The selected units with their attributes, and each one's role (rsv_role), piece (rsv_piece) and tail "
    "length (rsv_tail), its site (rsv_site) or park (rsv_park), and why it is selected (rsv_why).",
)
TREE = Output(
    "TREE",
    "Tree of connections",
    "Arrows from each selected unit to the next, which show how the reserve is connected.",
    LINES,
    optional=True,
)


class Question(Algorithm):
    section = "explore"
    left_out: tuple[str, ...] = ()  # of the outputs that questions share

    def __init_subclass__(cls) -> None:
        pinch_points = replace(PINCH_POINTS, usual=cls.key == "evaluatereserve")
        shared = (CROSSINGS, pinch_points, PATCHES, *GOAL_TABLES)
        cls.options, cls.outputs = (
            (*options_of(cls.key), SETTINGS_FROM),
            (*cls.outputs, *(one for one in shared if one.name not in cls.left_out)),
        )
        cls.outputs += (BORDER_CURVE,) * ("PERIMETER_BOUND" in cls.values)
        cls.outputs += (ROUTES,) * all(output.name != ROUTES.name for output in cls.outputs)
        cls.outputs += (LOCKED_OUT_LAND,)
        cls.values = {**cls.values, **INDEX_VALUES}

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        found = outputs.job.solve(lambda: answer(self.key, request), lambda found: found.summary)
        outputs.report(found.summary, partial(found.report, request.units.shapes))
        self.write(found, outputs)
        write_crossings(outputs, crossing_features(found.main, line_maker(request.units.shapes)))
        write_pinch_points(outputs, found.subject)
        write_patches(outputs, found.subject)
        write_routes(outputs, found.subject)
        write_locked_out(outputs, request.plan.problem.units.locked_out & ~found.units)
        for name, table in goal_tables(found).items():
            if self.parameterDefinition(name) is not None:
                outputs.table(name, *table)
        return {name: value for name, value in found.values.items() if name in self.values}

    def write(self, found: Findings, outputs: Outputs) -> None:
        write_units(outputs, "OUTPUT", found)
        write_tree(outputs, found.main)
        outputs.table("COVERAGE", *found.table)


class SelectReserve(Question):
    key = "selectreserve"
    section = "select"
    title = "Select connected reserve"
    about = (
        "Finds the cheapest set of planning units that meets every species' target and forms one connected reserve.",
        "Choose a polygon layer, its species fields and a target. Everything else is optional; point at a box to read "
        "about it.",
        "To build on parks that exist, give them as existing reserves, and choose a kind of connection.",
        "Each selected unit gets a role. Irreplaceable: some target cannot be met without it. Primary: chosen to meet "
        "targets. Connector: needed only to join the others. Locked in: you required it.",
        "The log shows the best cost so far, and a bound that no reserve can beat. When they meet, the reserve is "
        "proven to be the cheapest. If time runs out first, you get the best reserve and the gap between them.",
        "The model is that of Önal and Briers (2006), Operations Research, doi:10.1287/opre.1060.0272.",
    )
    outputs = (RESERVE, TREE, COVERAGE, REPORT)
    values = RESERVE_VALUES


class MaximiseCoverage(Question):
    key = "maximisecoverage"
    section = "select"
    title = "Spend a budget"
    about = (
        "With this budget, which connected reserve meets the most targets, or comes closest to them?",
        "It can also spend land, or both: give a maximum share of the land, or a table of limits, among the advanced "
        "parameters.",
        "The shortfall adds up the share of each target that is lacking, times its weight. Of the reserves that do as "
        "well, you get the cheapest, so the budget may not all be spent.",
        "The gap is that of the targets' weight; once that is proven, it is that of the cost.",
    )
    outputs = (
        replace(RESERVE, label="Reserve within the budget"),
        TREE,
        COVERAGE,
        Output(
            "CURVE",
            "Shortfall by budget",
            "For the minimum shortfall: a row for each of some budgets, from a quarter of yours to twice as much. The "
            "report has it as a chart.",
            TABLES,
            optional=True,
        ),
        REPORT,
    )
    values = {
        **RESERVE_VALUES,
        "SPECIES_MET": "Targets met",
        "WEIGHT_MET": "Weight of the targets met",
        "WEIGHT_BOUND": "Upper bound on that weight",
        "SHORTFALL": "Shortfall",
        "SHORTFALL_BOUND": "Lower bound on the shortfall, where that is the objective",
    }

    def write(self, found: Findings, outputs: Outputs) -> None:
        super().write(found, outputs)
        if outputs.job.given("CURVE") and not found.curve:
            outputs.job.run.warn(
                "The table of shortfall by budget is empty. To fill it, give a budget, and minimise the shortfall."
            )
        outputs.table("CURVE", CURVE_COLUMNS, found.curve)


class SelectZones(Question):
    key = "selectzones"
    section = "select"
    added_fields = 4
    title = "Select zones"
    about = (
        "Puts land in zones, such as strict reserves and cheaper easements, so that every target is met at the lowest "
        "cost and the zones together form one connected reserve.",
        "The table of zones has a row for each, with its cost and the share of an amount that counts. For example: "
        "zone 'strict', cost 1, counts 1, share 0.5; and zone 'easement', cost 0.2, counts 0.5. Half of each target "
        "must then lie in the strict zone.",
        "A table of targets may have a column 'zone', for targets that one zone must meet by itself. Existing reserves "
        "are in the first zone, unless they are locked to another.",
    )
    outputs = (
        replace(
            RESERVE, label="Zoned plan", help="The zoned units with their attributes, and each one's zone (rsv_zone)."
        ),
        ZONE_FIGURES,
        TREE,
        COVERAGE,
        REPORT,
    )
    values = {
        **{name: label for name, label in RESERVE_VALUES.items() if name != "PERIMETER_BOUND"},
        "SPECIES_MET": "Targets met",
        "SHORTFALL": "Shortfall",
    }

    def write(self, found: Findings, outputs: Outputs) -> None:
        super().write(found, outputs)
        outputs.table("TABLE", *zone_table(found.main))


class DesignCorridors(Question):
    key = "designcorridors"
    section = "select"
    added_fields = 4
    left_out = ("PATCHES", "LIMITS", "BY_REGION")
    title = "Design corridors"
    about = (
        "Joins existing reserves by the cheapest corridors that animals would use. It needs no species.",
        "The cheapest corridors alone can lead far round. So give a maximum detour, such as 50 %: the route between "
        "two reserves is then at most half as long again as the best over all the land. 0 gives the least-cost "
        "paths.",
        "Cost is what the land costs you. Resistance is what crossing it costs an animal.",
        "The report has a chart of cost against detour, from which to choose.",
    )
    outputs = (
        replace(
            RESERVE,
            label="Corridors",
            help="The reserves and the corridors' units. rsv_area numbers the reserves, as the routes do.",
        ),
        replace(ROUTES, optional=False, usual=True),
        Output(
            "CURVE",
            "Cost by detour",
            "A row for each of some maximum detours, from 0 to no limit.",
            TABLES,
            optional=True,
        ),
        replace(REPORT, usual=True),  # it has the chart
    )
    values = {
        **{name: label for name, label in RESERVE_VALUES.items() if name != "PERIMETER_BOUND"},
        "ROUTE_COUNT": "Routes",
        "LARGEST_DETOUR": "Largest detour (percent)",
    }

    def write(self, found: Findings, outputs: Outputs) -> None:
        problem = found.main.problem
        has_locks = (problem.units.locked_in & ~problem.units.existing).any()
        unused = ["irreplaceable", "primary", *["locked"] * (not has_locks)]
        write_units(
            outputs, "OUTPUT", found, partial(styles.by_role, buffered=problem.footprint.extends, without=unused)
        )
        outputs.table("CURVE", DETOUR_COLUMNS, found.curve)


class PhaseReserve(Question):
    key = "phasereserve"
    section = "select"
    added_fields = 4
    title = "Phase a reserve: what to buy first"
    about = (
        "Splits a reserve into steps that are each connected on their own.",
        "Every step has an equal share of the money, plus what earlier steps left unspent. It buys the land that does "
        "most for the targets, and the last completes the reserve.",
        "Give a reserve that you have chosen, or leave that empty for the cheapest.",
    )
    outputs = (
        Output(
            "OUTPUT", "Reserve by step", "The selected units, with the step that buys each (rsv_step; 0 if existing)."
        ),
        Output(
            "TABLE",
            "Steps",
            "A row for each step: its units and cost; and after it, the cost so far, the targets met, the percent of a "
            "target that is held on average, and the shortfall.",
            TABLES,
            usual=True,
        ),
        COVERAGE,
        REPORT,
    )
    values = {
        **RESERVE_VALUES,
        "STATUS": "Status: optimal if every step is proven, and the reserve too unless you gave it; else feasible",
    }

    def write(self, found: Findings, outputs: Outputs) -> None:
        looks = [(step, colour, label) for step, (units, colour, label) in enumerate(found.classes) if units.any()]
        write_units(outputs, "OUTPUT", found, styles.by_class("rsv_step", looks))
        outputs.table("TABLE", *found.table)
        outputs.table("COVERAGE", *of_reserve(found.main).table)


class EvaluateReserve(Question):
    key = "evaluatereserve"
    added_fields = 1
    title = "Evaluate a reserve"
    about = (
        "How good is an existing or hand-drawn reserve, and what is the cheapest way to complete it?",
        "Reports its targets met and missed, pieces, cost, outer border, pinch points, and each species' largest "
        "patch. Then it finds the cheapest units to add, so that it meets every target and is connected. Nothing is "
        "taken out of it.",
    )
    outputs = (
        Output(
            "OUTPUT",
            "Completed reserve",
            "The reserve's units, and those to add. The field rsv_state is 'existing' or 'add'.",
        ),
        COVERAGE,
        REPORT,
    )
    values = {
        "STATUS": "Status of the completion: optimal, feasible or impossible",
        "SPECIES_MET": "Targets met",
        "SPECIES_MISSED": "Targets missed",
        "TOTAL_COST": "Cost as it stands",
        "UNIT_COUNT": "Units as it stands",
        "PIECE_COUNT": "Pieces as it stands",
        "PERIMETER": "Outer border (metres)",
        "ADDED_COUNT": "Units to add",
        "ADDED_COST": "Cost of the units to add",
        "ADDED_BOUND": "Lower bound on the cost to add",
        "PINCH_COUNT": "Pinch points as it stands",
    }

    def write(self, found: Findings, outputs: Outputs) -> None:
        looks = [(state, *look) for state, (_, *look) in zip(("existing", "add"), found.classes)]
        write_units(outputs, "OUTPUT", found, styles.by_class("rsv_state", looks))
        outputs.table("COVERAGE", *found.table)


class FindAlternatives(Question):
    key = "alternatives"
    added_fields = 4
    title = "Find alternative reserves"
    about = (
        "Finds several connected reserves that cost little more than the best and really differ, and maps how often "
        "each unit is chosen.",
        "Each is the cheapest that differs enough from all before it. If fewer exist than you ask for, the log says "
        "so.",
    )
    outputs = (
        Output(
            "OUTPUT",
            "Selection frequency",
            "Every unit that some reserve uses: in how many (rsv_count), and in what share of them (rsv_share).",
        ),
        Output(
            "RESERVES",
            "Alternative reserves",
            "All the reserves in one layer, numbered in rsv_number. Tick one in the legend to see it.",
            usual=True,
        ),
        Output(
            "TABLE",
            "Table of alternatives",
            "A row for each reserve: its cost, bound, units, and units that are not in the first.",
            TABLES,
            optional=True,
        ),
        REPORT,
    )
    values = {
        "STATUS": "Status: optimal if every reserve, and any shortfall, is proven; else feasible",
        "RESERVE_COUNT": "Reserves found",
        "TOTAL_COST": "Cost of the best",
    }

    def write(self, found: Findings, outputs: Outputs) -> None:
        write_classes(outputs, found)
        write_stack(outputs, "rsv_number", found.reserves, lambda number: tr("Reserve {number}", number=number))
        outputs.table("TABLE", *found.table)


class ReplacementCost(Question):
    key = "replacementcost"
    added_fields = 8
    title = "Find replacement costs"
    about = (
        "Which unit is hardest to replace? For each selected unit, finds how much more the best connected reserve "
        "costs without it.",
        "A unit cannot be replaced if a target needs it, or if it is a bottleneck that every corridor must pass. "
        "Where time is too short for a proof, you get an estimate, and a range that is certain.",
    )
    outputs = (
        Output(
            "OUTPUT",
            "Replacement costs",
            "The selected units. The extra cost is about rsv_extra, and lies from rsv_least to rsv_most; rsv_state is "
            "exact, range, impossible, locked or existing.",
        ),
        REPORT,
    )
    values = {
        "STATUS": "Status: optimal if every figure is exact; else feasible",
        "TOTAL_COST": "Cost of the best reserve",
        "IMPOSSIBLE_COUNT": "Units that cannot be replaced",
    }

    def write(self, found: Findings, outputs: Outputs) -> None:
        write_classes(outputs, found)


class CostOfConnection(Question):
    key = "costofconnection"
    added_fields = 4
    title = "Chart the cost of connection"
    about = (
        "What does connection cost? Finds the cheapest reserve in one piece, two pieces and so on, down to set cover, "
        "which ignores connection.",
        "The chart is in the report. It ends where more pieces bring no further saving.",
    )
    outputs = (
        Output(
            "OUTPUT",
            "Cost by pieces",
            "A row for each number of pieces allowed. The last, with no number, is set cover.",
            TABLES,
        ),
        Output(
            "RESERVES",
            "Reserves by pieces",
            "All the reserves in one layer, with the pieces allowed in rsv_limit (0 for set cover). "
            "Tick one in the legend to see it.",
            usual=True,
        ),
        replace(REPORT, usual=True),
    )
    values = {
        "STATUS": "Status: optimal if every cost is proven; else feasible",
        "TOTAL_COST": "Cost in the fewest pieces possible",
        "SET_COVER_COST": "Cost of set cover",
    }

    def write(self, found: Findings, outputs: Outputs) -> None:
        def title(pieces: int) -> str:
            if not pieces:
                return tr("Set cover")
            return tr("At most {pieces}", pieces=pieces_allowed(found.reserves[pieces].problem, pieces))

        def settings(pieces: int) -> dict[str, Any]:
            return {"MAX_PIECES": pieces} if pieces else {"METHOD": list(METHODS).index("set_cover")}

        outputs.table("OUTPUT", *found.table)
        write_stack(outputs, "rsv_limit", found.reserves, title, settings)


class CompareMethods(Question):
    key = "comparemethods"
    title = "Compare methods"
    about = (
        "Repeats the comparison of Önal and Briers (2006) on your layer: set cover, greedy, two-stage and exact.",
        "Set cover ignores connection, so the difference between it and the exact reserve is the price of connection. "
        "The other two show what a heuristic would have cost. The four share the time limit.",
    )
    outputs = (
        *(
            Output(name.upper(), METHODS[name].title, "This method's units, styled by role.", usual=True)
            for name in COMPARED
        ),
        Output(
            "OUTPUT", "Comparison", "A row for each method: cost, units, pieces, connectors, bound and time.", TABLES
        ),
        replace(REPORT, usual=True),
    )
    values = {f"{name.upper()}_COST": f"Cost: {METHODS[name].title}" for name in COMPARED}

    def write(self, found: Findings, outputs: Outputs) -> None:
        for name, result in found.reserves.items():
            write_units(outputs, name.upper(), of_reserve(result))
        outputs.table("OUTPUT", *found.table)
