"""connectedreserves:exportmarxan"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...core.constraints.zones import Zoning
from ...core.errors import InputError
from ...core.feasibility.diagnosis import check_locks
from ...formats.marxan_write import marxan_files, marxan_ids, scale_factors
from ...formats.marxan_write_zones import zone_project_files
from ...request.options import options_of
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..earlier_settings import SETTINGS_FROM
from ..output.destinations import writing
from ..output.outputs import Outputs
from ..parameters import Output


class ExportMarxan(Algorithm):
    key = "exportmarxan"
    section = "data"
    added_fields = 1
    title = "Export to Marxan"
    about = (
        "Writes your problem as a Marxan project, which Marxan and prioritizr can read.",
        "Targets are written as amounts, and the boundary penalty as the BLM. Marxan does not keep a reserve "
        "connected. The constraints on pieces are stored for 'Import from Marxan' only.",
        "With a table of zones, among the advanced parameters, it writes a project for Marxan with Zones.",
    )
    options = (*options_of(key), SETTINGS_FROM)
    outputs = (
        Output(
            "OUTPUT",
            "Marxan folder",
            "Receives input.dat, and a folder called input with the tables. It must not hold a project already.",
            "folder",
        ),
        Output(
            "UNITS",
            "Units with their Marxan ids",
            "Needed to map Marxan's results, where the units have no id field of whole numbers.",
            optional=True,
        ),
    )

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        problem = request.plan.problem
        check_locks(problem)
        ids = marxan_ids(problem.units.ids)
        if ids is None:
            ids = list(range(1, problem.size + 1))
            request.run.warn(
                "Marxan needs distinct whole numbers as ids, so the units are numbered in row order. "
                "The output UNITS has those numbers."
            )
        folder = Path(outputs.destinations["OUTPUT"].path)
        if (zoning := problem.constraint(Zoning)) is None:
            files = marxan_files(problem, ids, scale_factors(problem, request.run))
        else:
            zoning.check(problem)
            files = zone_project_files(problem, ids, request.run)
        if any((folder / name).exists() for name in files):
            raise InputError(
                "{folder} already holds a Marxan project. Choose another folder, so that nothing is lost.",
                folder=folder,
            )
        for name, text in files.items():
            outputs.write(folder / name, text, outputs.job.label("OUTPUT"))
        with writing(outputs.job.label("OUTPUT")):
            outputs.files.make_folder(folder / "output")
        outputs.units(
            "UNITS", np.ones(problem.size, bool), [("marxan_id", int)], lambda unit: [ids[unit]], styles.plain_units
        )
        return {"OUTPUT": str(folder)}
