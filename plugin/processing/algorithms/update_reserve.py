"""An earlier reserve, brought into line with new settings by the least change."""

from __future__ import annotations

from ...answers.findings import Findings
from ...report.update import CHANGES
from .. import styles
from ..output.outputs import Outputs
from ..parameters import COVERAGE, REPORT, Output
from ..reserve_outputs import RESERVE_VALUES, as_columns, write_units
from .questions import Question

ON_THE_RESERVE = ("TOTAL_COST", "UNIT_COUNT", "PIECE_COUNT", "LAND_COST", "PERIMETER", "SOLVER_USED", "EXISTING_COUNT")


class UpdateReserve(Question):
    key = "updatereserve"
    section = "select"
    added_fields = 4
    title = "Update a reserve"
    about = (
        "Brings an earlier reserve into line with new targets, rules or locks, and changes as little as it can.",
        "It adds the cheapest units that make the reserve valid, and keeps the earlier units that can stay. A fresh "
        "solve may cost less in all, but can move land anywhere on the map.",
        "Lock a parcel out, or another in, to see what takes its place.",
    )
    outputs = (
        Output(
            "OUTPUT",
            "Updated reserve",
            "The selected units. The field rsv_change is 'existing', 'kept' or 'added', and rsv_why says why.",
        ),
        Output(
            "DROPPED",
            "Dropped units",
            "The earlier units that are no longer in the reserve. As a temporary layer, it is added to the map only if "
            "there are any.",
            usual=True,
        ),
        COVERAGE,
        REPORT,
    )
    values = {
        "STATUS": "Status: optimal if the addition, and any saving, is proven; else feasible",
        "ADDED_COST": "Cost of the added units",
        "ADDED_BOUND": "Lower bound on that cost",
        "ADDED_COUNT": "Units added",
        "DROPPED_COST": "Cost of the dropped units",
        "DROPPED_COUNT": "Units dropped",
        "FINAL_GAP": "Gap (percent)",
        **{name: RESERVE_VALUES[name] for name in ON_THE_RESERVE},
    }

    def write(self, found: Findings, outputs: Outputs) -> None:
        *looks, last = [(change, colour, label) for change, (_, colour, label) in zip(CHANGES, found.classes)]
        shown = looks if found.main.existing_count else looks[1:]
        write_units(outputs, "OUTPUT", found, styles.by_class("rsv_change", shown))
        if (dropped := found.classes[-1][0]).any() or not outputs.destinations.is_only_for_the_map("DROPPED"):
            change = as_columns({"rsv_change": found.fields["rsv_change"]})
            outputs.units("DROPPED", dropped, *change, styles.by_class("rsv_change", [last]))
        outputs.table("COVERAGE", *found.table)
