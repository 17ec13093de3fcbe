"""connectedreserves:measureconnectivity"""

from __future__ import annotations

from typing import Any

from ...answers.connectivity import OPTIONS, measure_connectivity
from ...report.maps import importance_grades
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..output.outputs import Outputs
from ..parameters import Output
from ..reserve_outputs import INDEX_VALUES, as_columns


class MeasureConnectivity(Algorithm):
    key = "measureconnectivity"
    section = "explore"
    added_fields = 1
    title = "Measure connectivity"
    about = (
        "Gives the connectivity indices of a layer of patches, and the importance of each patch.",
        "The equivalent connected area (ECA) is the size of one patch that would serve an animal as well as all of "
        "them do. The probability of connectivity (PC), the integral index (IIC) and ProtConn are shares of the "
        "region.",
        "A patch's importance (dPC) is the percentage of PC that would go with it, by its own area and as a stepping "
        "stone.",
    )
    options = OPTIONS
    outputs = (Output("OUTPUT", "Patch importance", "The patches with their attributes, and their dPC (rsv_dpc)."),)
    values = {name: label for name, label in INDEX_VALUES.items() if not name.endswith("_BEFORE")}

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        found, present = measure_connectivity(request), ~request.units.shapes.empty
        style = styles.graded("rsv_dpc", importance_grades(found.importance[present]))
        outputs.units("OUTPUT", present, *as_columns({"rsv_dpc": found.importance}), style)
        return {name.upper(): value for name, value in found.indices._asdict().items()}
