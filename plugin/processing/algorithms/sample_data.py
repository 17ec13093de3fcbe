"""connectedreserves:sampledata"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY

from ...prepare.sample import CRS, OPTIONS, ZONE_COLUMNS, ZONES, sample_for
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..compat import POLYGON, TABLES, make_fields
from ..output.outputs import Outputs
from ..parameters import Output


class SampleData(Algorithm):
    key = "sampledata"
    section = "data"
    title = "Make synthetic sample data"
    about = (
        "Makes a synthetic island to try the tools on. Its units, costs and species are all made up.",
        "To select a reserve in it, use the species pattern sp_* and the field cost.",
    )
    options = OPTIONS
    outputs = (
        Output(
            "OUTPUT",
            "Synthetic planning units",
            "Polygons with an id, a region, a cost, a 1 for a few existing reserves, "
            "and a count of individuals for each species.",
        ),
        Output(
            "ZONE_TABLE",
            "Sample zones",
            "A table for 'Select zones': strict reserves that hold half of each target, and easements that cost a "
            "fifth and count half.",
            TABLES,
            optional=True,
        ),
    )

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        sample, crs = sample_for(request), QgsCoordinateReferenceSystem(CRS)
        shapes = (QgsGeometry.fromPolygonXY([[QgsPointXY(x, y) for x, y in ring.tolist()]]) for ring in sample.rings)
        outputs.layer(
            "OUTPUT", make_fields(sample.columns), POLYGON, crs, zip(shapes, sample.rows()), styles.plain_units
        )
        outputs.table("ZONE_TABLE", ZONE_COLUMNS, ZONES)
        return {}
