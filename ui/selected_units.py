"""A final reserve's shapes, reasons and attributes, read in the background so that QGIS does not freeze."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import QgsField, QgsGeometry

from ..plugin.answers.why import WHY, reasons
from ..plugin.core.result import Result
from ..plugin.core.words import tr
from ..plugin.processing.compat import make_field
from ..plugin.processing.job import Job

MAX_VALUES = 20_000_000  # in a temporary layer; each takes 16 bytes, and all are copied on the main thread


@dataclass
class SelectedUnits:
    fields: list[QgsField]
    rows: list[tuple[int, QgsGeometry, list[Any]]]  # feature id, geometry and attributes
    remark: str  # on the fields that are left out, if any are

    @classmethod
    def read(cls, job: Job, result: Result) -> SelectedUnits:
        layer, fields, why = job.units, job.units.source.fields().toList(), reasons(result)
        species = set(job.request.units.species[: job.request.units.field_count])
        if result.unit_count * len(fields) <= MAX_VALUES or not species:
            found = layer.features(result.selected)
            rows = [(one.id(), one.geometry(), [why[unit], *one.attributes()]) for unit, one in found]
            return cls([make_field(WHY, str), *fields], rows, "")
        kept = [at for at, name in enumerate(layer.fields) if name not in species]
        found = layer.features(result.selected, kept)
        rows = [(one.id(), one.geometry(), [why[unit], *(one[at] for at in kept)]) for unit, one in found]
        remark = tr(
            "The species fields are left out of so large a result, to save memory. To have them, run the tool from "
            "'Tools' and save to a file."
        )
        return cls([make_field(WHY, str), *(fields[at] for at in kept)], rows, remark)
