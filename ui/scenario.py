"""What the panel is set to: stored in the project, and passed on as the parameters of a tool."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

from qgis.core import QgsExpression, QgsProject

from ..plugin.core.errors import InputError
from ..plugin.core.options import Field, Formula
from ..plugin.core.words import listing
from ..plugin.formats.columns import matching
from ..plugin.processing.earlier_settings import OWN_MEANING
from ..plugin.processing.made_units import made_fields
from ..plugin.processing.record import Record, unquoted
from ..plugin.report.caption import OPTION_NAMES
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
    "locked_out_layer",
    "marks_layer",
    "locked_in",
    "locked_out",
    "zones",
    "uses_zones",
)
SELECT = "selectreserve"
SPEND = "maximisecoverage"
ZONES = "selectzones"
USUAL_PATTERN = "sp_*"
SPENDING = ("BUDGET", "OBJECTIVE", "WEIGHT_TABLE")
ZONE_TABLES = ("ZONE_TABLE", "CONTRIBUTION_TABLE", "BORDER_TABLE")
_SOLVING = (one for one in options_of(SELECT) if one.name not in OPTION_NAMES)  # the caption is asked for later
PANEL_OPTIONS = [*_SOLVING, *map(option, (*SPENDING, *ZONE_TABLES))]
# An option is stored under its name in lower case, but for these.
KEYS = {"UNREACHABLE": "lower_unreachable", "LOCKED_IN": "locked_in_formula", "LOCKED_OUT": "locked_out_formula"}

AMONG = r"array_contains\(array\(((?:-?\d+(?:, -?\d+)*)?)\), \$id\)"  # these two match what the locks become
OVERRIDING = rf"CASE WHEN {AMONG} THEN 1 WHEN {AMONG} THEN 0 ELSE (?P<rest>.*)\nEND"


@dataclass
class Scenario:
    layer: str = ""  # ids in the project
    result_layer: str = ""
    crossings_layer: str = ""
    pinch_layer: str = ""
    locks_layer: str = ""
    locked_out_layer: str = ""
    marks_layer: str = ""
    locked_in: list[int] = field(default_factory=list)  # feature ids
    locked_out: list[int] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=lambda: {"SPECIES_PATTERN": USUAL_PATTERN})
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

    @classmethod
    def of_record(cls, record: Record, project: QgsProject, changes: Mapping[str, Any] | None = None) -> Scenario:
        """The settings that a result was made with, and any `changes` to them."""
        parameters, lost = record.parameters_in(project)
        missed = [lost[one.name] for one in PANEL_OPTIONS if one.name in lost]
        if missed or project.mapLayer(str(parameters.get("INPUT"))) is None:
            names = listing(missed or [record.units.get("name")])
            raise InputError("These layers must be in the project, and are not: {names}. Add them.", names=names)
        if record.panel:
            taken = cls.of(record.panel)
            taken.options.update({n: v for n, v in parameters.items() if isinstance(record.parameters[n], dict)})
        else:
            defaults = {one.name: one.default for one in options_of(record.algorithm)}
            spends = record.algorithm == SPEND or bool({"BUDGET", "OBJECTIVE"} & set(parameters))
            taken = cls(options={**defaults, **parameters}, question=SPEND if spends else SELECT)
            taken.uses_zones = record.algorithm == ZONES
        own = {one.name for one in PANEL_OPTIONS} - {"INPUT", OWN_MEANING.get(record.algorithm)}
        options = {name: value for name, value in taken.options.items() if name in own}
        taken = replace(taken, layer=parameters["INPUT"], options={**options, **(changes or {})})
        taken._take_locks_from_formulas()
        formulas = {n: v for n, v in taken.options.items() if isinstance(option(n), Formula) and isinstance(v, str)}
        taken.options.update({name: unquoted(formula) for name, formula in formulas.items()})
        return taken

    def _take_locks_from_formulas(self) -> None:
        """Undo what `parameters` does, for a result of a tool that was opened from the panel."""
        for name, inside in (("LOCKED_IN", True), ("LOCKED_OUT", False)):
            formula = str(self.options.get(name) or "")
            if found := re.fullmatch(AMONG, formula) or re.fullmatch(OVERRIDING, formula, re.DOTALL):
                self.lock({int(feature) for feature in found[1].split(", ") if feature}, inside)
                self.options[name] = found.groupdict().get("rest", "")

    def for_layer(self, layer: Any) -> Scenario:
        """The same goal on other units. Locks and fields belong to one layer, so they do not carry over."""
        kept = {name: v for name, v in self.options.items() if not isinstance(option(name), (Field, Formula))}
        if layer is None:
            return Scenario(options=kept, question=self.question)
        names = layer.fields().names()
        if not matching(names, str(kept.get("SPECIES_PATTERN") or "")):  # it would get in the way of ticking fields
            kept["SPECIES_PATTERN"] = USUAL_PATTERN if matching(names, USUAL_PATTERN) else ""
        costs = [one.name() for one in layer.fields() if one.name().lower() == "cost" and one.isNumeric()]
        cost = {"COST": costs[0]} if costs else {}
        return Scenario(layer.id(), options={**kept, **cost, **made_fields(layer)}, question=self.question)

    def copy(self) -> Scenario:
        return deepcopy(self)

    def take_settings(self, other: Scenario) -> None:
        """All but the ids of layers."""
        for name in ("options", "question", "uses_zones", "zones", "locked_in", "locked_out"):
            setattr(self, name, deepcopy(getattr(other, name)))

    def stored(self) -> dict[str, Any]:
        options = {KEYS.get(name, name.lower()): value for name, value in self.options.items()}
        return {**options, **{name: getattr(self, name) for name in OWN}, "version": FORMAT_VERSION}

    def save(self, project: QgsProject) -> None:
        project.writeEntry(SCOPE, KEY, json.dumps(self.stored()))

    def lock(self, features: set[int], inside: bool | None) -> None:
        """Lock features in or out; or, with None, unlock them."""
        self.locked_in = sorted(set(self.locked_in) - features | (features if inside else set()))
        self.locked_out = sorted(set(self.locked_out) - features | (features if inside is False else set()))

    def lock_edits(self, before: Mapping[int, str], after: Mapping[int, str]) -> None:
        """Turn the edits to a plan into locks. Each plan has a zone for each of its features."""
        self.lock({feature for feature, zone in after.items() if before.get(feature) != zone}, True)
        self.lock(set(before) - set(after), False)

    def parameters(self, fields: list[str]) -> dict[str, Any]:
        """The parameters for a run, given the layer's `fields`. A lock from the map overrides one from a field."""
        taken = {one.name for one in options_of(self.tool)}
        taken -= set(SPENDING) if self.question == SELECT else set()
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
        unused = {*HOW_TO_SOLVE, *(SPENDING * (self.question == SELECT))}
        options = {
            n: v for n, v in self.options.items() if n not in unused and v not in (None, "", [], option(n).default)
        }
        return self.layer, self.question, self.locked_in, self.locked_out, options, self.uses_zones and self.zones


def _among(features: list[int]) -> str:
    return f"array_contains(array({', '.join(str(int(feature)) for feature in features)}), $id)"
