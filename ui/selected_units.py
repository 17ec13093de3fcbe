"""The shapes and attributes of a final reserve's units, read in the background so that QGIS does not freeze."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import QgsField, QgsGeometry

from ..plugin.core.arrays import Mask
from ..plugin.core.words import tr
from ..plugin.processing.job import Job

MAX_VALUES = 20_000_000  # in a temporary layer; each takes 16 bytes, and all are copied on the main thread


@dataclass
class SelectedUnits:
    fields: list[QgsField]
    rows: list[tuple[int, QgsGeometry, list[Any]]]  # feature id, geometry and attributes
    remark: str  # on the fields that are left out, if any are

    @classmethod
    def read(cls, job: Job, selected: Mask) -> SelectedUnits:
        layer, fields = job.units, job.units.source.fields().toList()
        species = set(job.request.units.species[: job.request.units.field_count])
        if int(selected.sum()) * len(fields) <= MAX_VALUES or not species:
            return cls(
                fields, [(one.id(), one.geometry(), one.attributes()) for _, one in layer.features(selected)], ""
            )
        kept = [at for at, name in enumerate(layer.fields) if name not in species]
        rows = [(one.id(), one.geometry(), [one[at] for at in kept]) for _, one in layer.features(selected, kept)]
        remark = tr(
            "The species fields are left out of so large a result, to save memory. To have them, run the tool from "
            "'Tools' and save to a file."
        )
        return cls([fields[at] for at in kept], rows, remark)
