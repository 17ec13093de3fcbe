"""connectedreserves:splitunits"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.arrays import dense_row
from ...core.words import tr
from ...formats.table import find_column
from ...prepare.split_units import OPTIONS, split_units
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..compat import POLYGON, TABLES
from ..features import geometry_of
from ..output.outputs import Outputs, Row
from ..parameters import Output


class SplitUnits(Algorithm):
    key = "splitunits"
    section = "data"
    added_fields = 4
    title = "Split multipart units"
    about = (
        "Makes a unit of each separate part. The cost and amounts are shared out by area, so that no total changes.",
        "Use it where a reserve is connected only through the parts of one unit, and wildlife cannot cross between "
        "them. The largest part keeps the unit's id. All other fields, such as locks, are copied to every part.",
    )
    options = OPTIONS
    outputs = (
        Output("OUTPUT", "Single parts", "With the id that each came from (rsv_from), and its share (rsv_share)."),
        Output(
            "TABLE", "Species table", "The shared amounts as a long table, under the new ids.", TABLES, optional=True
        ),
    )
    values = {"UNIT_COUNT": "Units", "SPLIT_COUNT": "Units that were split"}

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        layer, fields = outputs.job.units, outputs.job.units.source.fields()
        split = split_units(request, lambda name: fields.field(name).isNumeric(), outputs.job.given("TABLE"))
        units, own, kinds, amounts = request.units, dict(split.values), split.kinds, split.amounts
        shapes, owner = units.shapes, units.shapes.part_unit
        species = [layer.fields.index(name) for name in units.species[: units.field_count]]
        if layer.fid_is_key and split.id_field.lower() != "fid":
            own[layer.fields[find_column(layer.fields, ["fid"]) or 0]] = list(range(1, len(owner) + 1))
        added = [name for name in own if name not in layer.fields]
        position = {name: [*layer.fields, *added].index(name) for name in own}
        drawn = shapes.as_in_layer(np.arange(len(owner)))

        def rows() -> Iterator[Row]:
            for unit, feature in layer.features(~shapes.empty):
                for part in range(*np.searchsorted(owner, [unit, unit + 1])):
                    cells = [*feature.attributes(), *added]
                    for column, amount in zip(species, dense_row(amounts, part).tolist()):
                        cells[column] = amount
                    for name, values in own.items():
                        cells[position[name]] = values[part]
                    yield geometry_of(drawn, [part]), cells

        outputs.rewritten("OUTPUT", kinds, [(name, kinds[name]) for name in added], POLYGON, rows(), styles.plain_units)
        outputs.table("TABLE", split.table_columns, split.table_rows(units.species))
        outputs.call("OUTPUT", tr("{units}, in single parts", units=layer.title))
        return {"UNIT_COUNT": len(owner), "SPLIT_COUNT": split.split_count}
