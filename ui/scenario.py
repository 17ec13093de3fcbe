"""What the panel is set to: stored in the project, and passed on as the parameters of a tool."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsExpression, QgsProject

from ..plugin.request.options import HOW_TO_SOLVE, option, options_of

SCOPE = "connected_reserves"
KEY = "panel"
FORMAT_VERSION = 1
OWN = (
    "question",
    "layer",
    "result_layer",
    "crossings_layer",
    "pinch_layer",
    "locks_layer",
    "locked_in",
    "locked_out",
    "zones",
    "uses_zones",
)
SELECT = "selectreserve"
SPEND = "maximisecoverage"
ZONES = "selectzones"
ZONE_TABLES = ("ZONE_TABLE", "CONTRIBUTION_TABLE", "BORDER_TABLE")
PANEL_OPTIONS = [*options_of(SELECT), *map(option, ("BUDGET", "OBJECTIVE", "WEIGHT_TABLE", *ZONE_TABLES))]
# An option is stored under its name in lower case, but for these.
KEYS = {"UNREACHABLE": "lower_unreachable", "LOCKED_IN": "locked_in_formula", "LOCKED_OUT": "locked_out_formula"}


@dataclass
class Scenario:
    layer: str = ""  # ids in the project
    result_layer: str = ""
    crossings_layer: str = ""
    pinch_layer: str = ""
    locks_layer: str = ""
    locked_in: list[int] = field(default_factory=list)  # feature ids
    locked_out: list[int] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=lambda: {"SPECIES_PATTERN": "sp_*"})
    question: str = SELECT  # or SPEND
    uses_zones: bool = False
    zones: list[dict[str, Any]] = field(default_factory=list)  # as the panel sets them up

    @property
    def tool(self) -> str:
        return ZONES if self.uses_zones else self.question

    @classmethod
    def load(cls, project: QgsProject) -> Scenario:
        try:
            return cls.of(dict(json.loads(project.readEntry(SCOPE, KEY, "{}")[0])))
        except (ValueError, TypeError):
            return cls()

    @classmethod
    def of(cls, stored: dict[str, Any]) -> Scenario:
        """A scenario from what was stored. Whatever is missing or cannot be read keeps its default."""
        scenario = cls()
        for name in OWN:
            if isinstance(stored.get(name), type(getattr(scenario, name))):
                setattr(scenario, name, stored[name])
        names = {KEYS.get(one.name, one.name.lower()): one.name for one in PANEL_OPTIONS}
        scenario.options.update({name: stored[key] for key, name in names.items() if key in stored})
        scenario.question = SPEND if scenario.question == SPEND else SELECT
        return scenario

    def stored(self) -> dict[str, Any]:
        options = {KEYS.get(name, name.lower()): value for name, value in self.options.items()}
        return {**options, **{name: getattr(self, name) for name in OWN}, "version": FORMAT_VERSION}

    def save(self, project: QgsProject) -> None:
        project.writeEntry(SCOPE, KEY, json.dumps(self.stored()))

    def lock(self, features: set[int], inside: bool | None) -> None:
        """Lock features in or out; or, with None, unlock them."""
        self.locked_in = sorted(set(self.locked_in) - features | (features if inside else set()))
        self.locked_out = sorted(set(self.locked_out) - features | (features if inside is False else set()))

    def parameters(self, fields: list[str]) -> dict[str, Any]:
        """The parameters for a run, given the layer's `fields`. A lock from the map overrides one from a field."""
        taken = {one.name for one in options_of(self.tool)}
        taken -= {"BUDGET", "OBJECTIVE", "WEIGHT_TABLE"} if self.question == SELECT else set()
        given = {name: None if value in ([], "") else value for name, value in self.options.items() if name in taken}
        for name, yes, no in (
            ("LOCKED_IN", self.locked_in, self.locked_out),
            ("LOCKED_OUT", self.locked_out, self.locked_in),
        ):
            formula = given.get(name)
            if formula and (yes or no):
                rest = QgsExpression.quotedColumnRef(formula) if formula in fields else formula
                given[name] = f"CASE WHEN {_among(yes)} THEN 1 WHEN {_among(no)} THEN 0 ELSE {rest}\nEND"
            elif yes:
                given[name] = _among(yes)
        return {**given, "INPUT": self.layer}

    def wanted(self) -> object:
        """A key that is equal for two scenarios which ask for the same reserve."""
        options = {name: value for name, value in self.options.items() if name not in HOW_TO_SOLVE}
        return self.layer, self.question, self.locked_in, self.locked_out, options, self.uses_zones and self.zones


def _among(features: list[int]) -> str:
    return f"array_contains(array({', '.join(str(int(feature)) for feature in features)}), $id)"
