"""What the panel is set to: stored in the project, and passed on as the parameters of selectreserve."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from qgis.core import QgsProject

SCOPE, KEY = "connected_reserves", "panel"
FORMAT_VERSION = 1


@dataclass
class Scenario:
    layer: str = ""  # ids in the project
    result_layer: str = ""
    species: list[str] = field(default_factory=list)
    species_pattern: str = "sp_*"
    target_kind: int = 0
    target: float = 2.0
    cost: str = ""
    max_pieces: int = 1
    time_limit: int = 300
    lower_unreachable: bool = False
    locked_in: list[int] = field(default_factory=list)  # feature ids
    locked_out: list[int] = field(default_factory=list)

    @classmethod
    def load(cls, project: QgsProject) -> Scenario:
        """What cannot be read keeps its default."""
        scenario = cls()
        try:
            stored = dict(json.loads(project.readEntry(SCOPE, KEY, "{}")[0]))
        except (ValueError, TypeError):
            return scenario
        for name, usual in asdict(scenario).items():
            if isinstance(stored.get(name), type(usual)):
                setattr(scenario, name, stored[name])
        return scenario

    def save(self, project: QgsProject) -> None:
        project.writeEntry(SCOPE, KEY, json.dumps({"version": FORMAT_VERSION, **asdict(self)}))

    def lock(self, features: set[int], inside: bool | None) -> None:
        """Lock features in or out; or, with None, unlock them."""
        self.locked_in = sorted(set(self.locked_in) - features | (features if inside else set()))
        self.locked_out = sorted(set(self.locked_out) - features | (features if inside is False else set()))

    def parameters(self) -> dict[str, Any]:
        return {
            "INPUT": self.layer,
            "SPECIES": self.species or None,
            "SPECIES_PATTERN": self.species_pattern,
            "TARGET_KIND": self.target_kind,
            "TARGET": self.target,
            "COST": self.cost,
            "LOCKED_IN": _among(self.locked_in),
            "LOCKED_OUT": _among(self.locked_out),
            "MAX_PIECES": self.max_pieces,
            "TIME_LIMIT": self.time_limit,
            "UNREACHABLE": int(self.lower_unreachable),
        }


def _among(features: list[int]) -> str:
    return f"array_contains(array({', '.join(str(int(feature)) for feature in features)}), $id)" if features else ""
