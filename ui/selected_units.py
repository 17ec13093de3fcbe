"""What the map shows of a final plan, read in the background so that QGIS does not freeze."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import QgsField, QgsGeometry

from ..plugin.answers.draft import Draft
from ..plugin.answers.why import WHY
from ..plugin.core.words import tr
from ..plugin.processing.compat import make_field
from ..plugin.processing.job import Job
from ..plugin.processing.output.outputs import Row
from ..plugin.processing.reserve_outputs import as_columns, crossing_features, line_maker
from ..plugin.report.sites import site_fields

MAX_VALUES = 20_000_000  # in a temporary layer; each takes 16 bytes, and all are copied on the main thread


@dataclass
class SelectedUnits:
    fields: list[QgsField]
    rows: list[tuple[int, QgsGeometry, list[Any]]]  # position, geometry and attributes
    remark: str  # on the fields that are left out, if any are
    crossings: list[Row]
    locked_out: list[Row]

    @classmethod
    def read(cls, job: Job, draft: Draft) -> SelectedUnits:
        layer, result, shapes = job.units, draft.result, job.request.units.shapes
        unavailable = job.request.plan.problem.units.locked_out & ~shapes.empty & ~result.selected
        locked_out: list[Row] = [(one.geometry(), [str(one.id())]) for _, one in layer.features(unavailable, [])]
        if not result.selected.any():
            return cls([], [], "", [], locked_out)
        fields, remark = layer.source.fields().toList(), ""
        columns, added = as_columns({**site_fields(result), WHY: draft.reasons})
        species = set(job.request.units.species[: job.request.units.field_count])
        if result.unit_count * len(fields) <= MAX_VALUES or not species:
            found = layer.features(result.selected)
            rows = [(unit, one.geometry(), [*added(unit), *one.attributes()]) for unit, one in found]
        else:
            kept = [at for at, name in enumerate(layer.fields) if name not in species]
            found, fields = layer.features(result.selected, kept), [fields[at] for at in kept]
            rows = [(unit, one.geometry(), [*added(unit), *(one[at] for at in kept)]) for unit, one in found]
            remark = tr(
                "The species fields are left out of so large a result, to save memory. To have them, run the tool from "
                "'Tools' and save to a file."
            )
        crossings = crossing_features(result, line_maker(shapes))
        return cls([*(make_field(*column) for column in columns), *fields], rows, remark, crossings, locked_out)
