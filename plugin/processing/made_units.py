"""Knows the planning units that this plugin made by their fields, so that a dialog or the panel can choose those."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer

from .compat import plain

FIRST_FIELDS = ["pu_id", "cost", "existing"]
MARKS = {"EXISTING": "existing", "LOCKED_OUT": "locked_out"}


def made_fields(layer: Any) -> dict[str, str]:
    """The options that a layer from 'Make planning units' implies.

    Values for options, by name. Empty for any other layer, and for a result, whose fields have been used.
    """
    names = layer.fields().names() if isinstance(layer, QgsVectorLayer) else []
    if [name for name in names if name != "fid"][: len(FIRST_FIELDS)] != FIRST_FIELDS or "rsv_role" in names:
        return {}
    marked = {o: name for o, name in MARKS.items() if name in names and plain(layer.maximumValue(names.index(name)))}
    species = {"SPECIES_PATTERN": "sp_*"} if any(name.startswith("sp_") for name in names) else {}
    return {"COST": "cost", **marked, **species, **({"RESISTANCE": "resistance"} if "resistance" in names else {})}
