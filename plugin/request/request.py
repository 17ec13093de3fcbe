"""All that a question is asked with: its problem, its settings, and its other inputs."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Indices, Mask, Values
from ..core.constraints.limits import limits_of
from ..core.constraints.zones import species_of
from ..core.errors import InputError
from ..core.geometry.adjacency import Link
from ..core.model.settings import Settings
from ..core.options import Formula, Option
from ..core.run import Run
from ..formats.target_table import TARGET_HEADINGS, read_weights
from .existing import covered
from .layers import LayerRequest
from .plan import Plan, read_plan
from .source import Source


class Request(LayerRequest):
    def __init__(self, options: Sequence[Option], source: Source, run: Run) -> None:
        super().__init__(options, source, run)
        self.plans: list[Plan] = []  # the first that is read, here or in any part

    def part(self, rows: Indices, links: list[Link], run: Run) -> Request:
        """The same request for some of the units, with a log of its own."""
        part = copy.copy(self)
        part.run, part._implied, part.links = run, set(self._implied), links
        vars(part).pop("plan", None)
        part.units = self.units.part(part, rows)
        return part

    def variant(self, values: Mapping[str, Any], run: Run) -> Request:
        """The same request with other values for some options, and a log of its own. None leaves one unset."""
        twin = copy.copy(self)
        twin.run, twin._implied, twin.plans = run, set(self._implied), []
        twin._values = {name: value for name, value in {**self._values, **values}.items() if value is not None}
        for cached in ("plan", "settings", "units"):
            vars(twin).pop(cached, None)
        twin.options = {name: option for name, option in self.options.items() if name != "VARY"}
        twin._check_method()
        if formulas := {name: value for name, value in values.items() if isinstance(self.options[name], Formula)}:
            twin.source = copy.copy(self.source)  # which reads the units again
            for name, value in formulas.items():
                twin.source.put(name, value)
        else:
            twin.units = copy.copy(self.units)
            twin.units.request = twin
        return twin

    @cached_property
    def plan(self) -> Plan:
        plan = read_plan(self)
        self.plans[:] = self.plans or [plan]
        return plan

    @cached_property
    def settings(self) -> Settings:
        return Settings(lower_unreachable=self["UNREACHABLE"] == "lower", **self.values_for(Settings))

    def weights(self) -> Values | None:
        if not self.given("WEIGHT_TABLE"):
            return None
        table = self.table("WEIGHT_TABLE", TARGET_HEADINGS, self.units.species)
        weights = read_weights(table, self.units.species, self.source.fields, self.run)
        by_species = dict(zip(self.units.species, weights.tolist()))
        return np.array([by_species[name] for name in species_of(self.plan.problem)])

    def budget(self) -> float:
        """Infinite where the limits take its place."""
        if not self.given("BUDGET") and not any(limit.maximum for limit in limits_of(self.plan.problem)):
            raise InputError(
                "There is nothing to spend. Give {budget}, {land}, or a table of limits with a maximum.",
                budget=self.title("BUDGET"),
                land=self.title("AREA_AT_MOST"),
            )
        return self["BUDGET"] if self.given("BUDGET") else np.inf

    def reserve(self) -> Mask:
        if not any(map(self.given, ("RESERVE", "SELECTED", "EXISTING", "EXISTING_AREAS"))):
            raise InputError("Give the reserve to evaluate: as polygons (RESERVE), or as a field (SELECTED).")
        return self.units.flags("SELECTED") | (self.given("RESERVE") and covered(self, "RESERVE"))

    def start(self) -> Mask | None:
        return covered(self, "START") if self.given("START") else None
