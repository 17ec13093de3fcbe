"""Which run a layer comes from. It lets the legend show one plan at a time, and name results by what differs."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from .record import Record, is_same_layer

ORIGIN = "connected_reserves/origin"


@dataclass
class Origin:
    run: str  # the same for all the layers of one plan
    units: dict[str, Any]  # a reference to the planning units, as in a record
    is_spare: bool = False  # it would hide the run's main layer, so it is shown only on request
    settings: dict[str, str] = field(default_factory=dict)  # a few words for each; only in a model or a batch
    plain_name: str = ""  # before any settings were put after it
    given_name: str = ""  # and after; a layer with another name was renamed by the planner

    @classmethod
    def of(cls, layer: Any) -> Origin | None:
        """A result that has only a record, as one opened from its file has, is a run of its own."""
        try:
            origin = cls(**json.loads(layer.customProperty(ORIGIN)))
        except (ValueError, TypeError, RecursionError):
            return None if (record := Record.on(layer)) is None else cls(layer.id(), record.units)
        return origin if isinstance(origin.units, dict) and isinstance(origin.settings, dict) else None

    def put_on(self, layer: Any) -> None:
        layer.setCustomProperty(ORIGIN, json.dumps(asdict(self)))

    def is_on(self, units: dict[str, Any]) -> bool:
        """Whether it is a plan for just that land. Those for other parts of a layer can be shown beside it."""
        if "checksum" in self.units and "checksum" in units:
            return bool(self.units["checksum"] == units["checksum"])
        filters = {str(one.get("file", "")).partition("|subset=")[2] for one in (self.units, units)}
        is_part = len(filters) > 1 or self.units.get("selected") or units.get("selected")
        return is_same_layer(self.units, units) and not is_part
