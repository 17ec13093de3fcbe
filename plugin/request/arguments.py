"""One question's options with their values, wherever those come from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from ..core.errors import InputError
from ..core.methods import METHODS
from ..core.options import Choice, Flag, Layer, Number, Option, TableOption
from ..core.run import Run
from ..formats.table import Table
from .options import CAPTION
from .options import option as declared
from .source import Source


class Arguments:
    def __init__(self, options: Sequence[Option], source: Source, run: Run) -> None:
        self.options, self.source, self.run = {option.name: option for option in options}, source, run
        self._values = {o.name: o.checked(value) for o in options if (value := source.value(o)) is not None}
        run.detailed = self["DETAILED_LOG"]
        self._implied: set[str] = set()
        self._check_method()

    def imply(self, name: str) -> None:
        """Note that a table asks for what this option does."""
        self._implied.add(name)
        self._check_method()

    def put(self, name: str, value: Any) -> None:
        self._values[name] = value
        self.source.put(name, value)

    def assume(self, name: str, value: Any) -> None:
        self.put(name, value)
        self.run.note("{option} was not set, so {value} was taken for it.", option=self.title(name), value=value)

    def need_species(self, *unless: str) -> None:
        if not any(
            self.given(name) and self.uses(name) for name in ("SPECIES", "SPECIES_PATTERN", "SPECIES_TABLE", *unless)
        ):
            raise InputError(
                "No species were given. Choose the species fields, a pattern such as sp_*, or a species table."
            )

    def _check_method(self) -> None:
        for option in self.beyond(self["METHOD"]) if "METHOD" in self.options else ():
            raise InputError(
                "The method '{method}' cannot honour {option}. "
                "Put that option back to its default, or choose a method that can: {others}.",
                method=METHODS[self["METHOD"]].label(),
                option=option.title,
                others=", ".join(METHODS[other].label() for other in option.methods),
            )

    def beyond(self, method: str) -> list[Option]:
        """The options in use that a method cannot honour."""
        limited = (option for option in self.options.values() if option.methods and method not in option.methods)
        return [option for option in limited if self.uses(option.name)]

    def uses(self, name: str) -> bool:
        return name in self._implied or (name in self.options and self.options[name].changes_the_problem(self[name]))

    @property
    def spends(self) -> bool:
        """Whether it asks for the best that a budget or the limits allow, so that targets may be missed."""
        return self.given("BUDGET") or self["OBJECTIVE"] is not None if "OBJECTIVE" in self.options else False

    def __getitem__(self, name: str) -> Any:
        """An option's value; its default, where it is not given or the question does not take it."""
        if name in self._values:
            return self._values[name]
        option = self.options.get(name) or declared(name)
        return None if option.default is None else option.checked(option.default)

    def given(self, name: str) -> bool:
        return name in self._values

    def title(self, name: str) -> str:
        return self.options[name].title

    def values_for(self, kind: Any) -> dict[str, Any]:
        """The values for those fields of a dataclass that are named after a number, a choice or a flag."""
        names = (field.name for field in fields(kind))
        plain = (name for name in names if isinstance(self.options.get(name.upper()), (Number, Choice, Flag)))
        return {name: self[name.upper()] for name in plain if self[name.upper()] is not None}

    def table(self, name: str, headings: Sequence[str], expected: Sequence[str] = ()) -> Table:
        return self.source.table(self.options[name], headings, expected)

    def in_words(self) -> list[tuple[str, str]]:
        """The settings in words, for a report: the targets, and each other one that is not at its default."""
        rows = []
        for name, option in self.options.items():
            if name in {one.name for one in CAPTION}:
                continue
            if name in ("TARGET_KIND", "TARGET") or (self.given(name) and option.changes_the_problem(self[name])):
                words = "" if isinstance(option, (Layer, TableOption)) else option.in_words(self[name])
                rows.append((option.title, words or self.source.describe(option)))
        return rows
