"""connectedreserves:sampledata"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY

from ...core.arrays import dense_row
from ...core.options import Number
from ...prepare.sample import CRS, make_sample
from ...request.request import Request
from ...request.units import check_size
from .. import styles
from ..base import Algorithm
from ..compat import POLYGON, make_fields
from ..output.outputs import Outputs, Row
from ..parameters import Output


class SampleData(Algorithm):
    key = "sampledata"
    section = "data"
    title = "Make synthetic sample data"
    about = (
        "Makes a synthetic island to try the tools on. Its units, costs and species are all made up.",
        "To select a reserve in it, use the species pattern sp_* and the field cost.",
    )
    options = (
        Number("UNITS", "Planning units", "About how many irregular polygons to make.", 400, minimum=4),
        Number(
            "SPECIES_COUNT", "Species", "How many species. Their ranges are patchy, and some are rare.", 120, minimum=1
        ),
        Number("SEED", "Seed", "The same seed always gives the same island.", 1),
    )
    outputs = (
        Output(
            "OUTPUT",
            "Synthetic planning units",
            "Polygons with an id, a region, a cost, a 1 for a few existing reserves, "
            "and a count of individuals for each species.",
        ),
    )

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        check_size(request["UNITS"])
        sample = make_sample(request["UNITS"], request["SPECIES_COUNT"], request["SEED"], request.run.heartbeat)
        by_unit = sample.amounts.T.tocsr()

        def rows() -> Iterator[Row]:
            for unit, ring in enumerate(sample.rings):
                counts = dense_row(by_unit, unit).astype(int).tolist()
                geometry = QgsGeometry.fromPolygonXY([[QgsPointXY(x, y) for x, y in ring.tolist()]])
                own = [unit + 1, "synthetic", sample.region[unit], float(sample.cost[unit]), int(sample.existing[unit])]
                yield geometry, [*own, *counts]

        columns = [
            ("pu_id", int),
            ("source", str),
            ("region", str),
            ("cost", float),
            ("existing", int),
            *((name, int) for name in sample.species),
        ]
        outputs.layer(
            "OUTPUT", make_fields(columns), POLYGON, QgsCoordinateReferenceSystem(CRS), rows(), styles.plain_units
        )
        return {}
