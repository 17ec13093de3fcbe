"""connectedreserves:maketargets"""

from __future__ import annotations

from typing import Any

from ...core.words import tr
from ...prepare.targets import COLUMNS, OPTIONS, make_targets
from ...request.request import Request
from ..base import Algorithm
from ..compat import TABLES
from ..gis import QgisGis
from ..output.outputs import Outputs
from ..parameters import Output


class MakeTargets(Algorithm):
    key = "maketargets"
    section = "data"
    title = "Make targets by range size"
    about = (
        "Makes a table of targets that asks for a larger share of the smaller ranges.",
        "The defaults are those of Rodrigues et al. (2004), which were set for whole ranges. Here a range is only "
        "what lies in your units, so for a small region, lower the two sizes.",
        "Save the table, edit it as you like, and give it as the table of targets by species.",
    )
    options = OPTIONS
    outputs = (Output("OUTPUT", "Targets", "A row for each species: target, kind, and the size of its range.", TABLES),)
    values = {"SPECIES_COUNT": "Species"}

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        rows = make_targets(request, QgisGis(outputs.job, outputs.destinations))
        outputs.table("OUTPUT", COLUMNS, rows)
        outputs.call("OUTPUT", tr("Targets for {units}", units=outputs.job.units.title))
        return {"SPECIES_COUNT": len(rows)}
