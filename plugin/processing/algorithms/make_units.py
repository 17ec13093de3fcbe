"""connectedreserves:makeunits"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...prepare.make_units import OPTIONS, make_units
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..compat import MULTIPOLYGON, POLYGON, make_fields
from ..features import geometry_of
from ..gis import QgisGis
from ..output.outputs import Outputs
from ..parameters import Output


class MakeUnits(Algorithm):
    key = "makeunits"
    section = "data"
    title = "Make planning units"
    about = (
        "Lays hexagons or squares over a boundary or a cost raster, or makes a unit of each of a raster's cells.",
        "Give an area, and a boundary or a cost raster; or a raster to take the cells of. Each unit gets an id and a "
        "cost. With no raster, the cost is its area in km².",
        "Give existing reserves, and the units are cut along their borders, so that each is wholly in or out. Small "
        "parts join a neighbour. The advanced parameters take reserves from a raster, and land to lock out.",
        "Next, use 'Add species to planning units'.",
    )
    options = OPTIONS
    outputs = (
        Output(
            "OUTPUT",
            "Planning units",
            "Polygons with the fields pu_id, cost and existing; and locked_out, if any was given.",
        ),
    )
    values = {"UNIT_COUNT": "Units", "EXISTING_COUNT": "Of the units, those in existing reserves"}

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        made = make_units(request, QgisGis(outputs.job, outputs.destinations))
        columns, (drawn, parts) = made.columns, made.drawn()
        rows = (
            (geometry_of(drawn, own.tolist(), made.is_multipart), [None if np.isnan(cell) else cell for cell in cells])
            for own, cells in zip(parts, zip(*(column.tolist() for column in columns.values())))
        )
        fields = make_fields((name, float if name == "cost" else int) for name in columns)
        style = styles.prepared_units(bool(columns["existing"].any()), "locked_out" in columns)
        outputs.layer("OUTPUT", fields, MULTIPOLYGON if made.is_multipart else POLYGON, made.crs, rows, style)
        outputs.call("OUTPUT", made.title)
        return {"UNIT_COUNT": len(parts), "EXISTING_COUNT": int(columns["existing"].sum())}
