"""Reads which options a sweep varies, and their values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import prod
from typing import Any

from ..core.errors import InputError
from ..core.options import Choice, Flag, Formula, Number, Option
from ..core.words import listing, tr
from ..formats.table import nearest
from ..formats.values import read_flags, read_numbers
from .arguments import Arguments

MAX_SCENARIOS = 200
FIXED = ("THREADS", "DETAILED_LOG")  # they are of the whole run
UNSET = "none"


@dataclass(frozen=True)
class Variation:
    option: Option
    values: list[Any]  # None leaves the option unset

    def in_words(self, value: Any) -> str:
        return tr("none") if value is None else self.option.in_words(value)

    def setting(self, value: Any) -> str:
        return setting_in_words(self.option, value)

    @property
    def kind(self) -> type:
        """Of its column in a table."""
        if isinstance(self.option, Number):
            return int if self.option.integral else float
        return int if isinstance(self.option, Flag) else str


def setting_in_words(option: Option, value: Any) -> str:
    """An option with a value, as in "target 17"."""
    return f"{option.name.lower().replace('_', ' ')} {tr('none') if value is None else option.in_words(value)}"


def read_variations(request: Arguments) -> list[Variation]:
    found: dict[str, Variation] = {}
    for name, values in _entries(request["VARY"] or "", request.title("VARY")):
        option = _option(request, name)
        if option.name in found:
            raise InputError("VARY has two lines for {name}. Put all its values on one.", name=option.name)
        if not len(values):
            raise InputError("VARY gives no value for {name}. Give some, with semicolons between.", name=option.name)
        checked = _values(option, values)
        found[option.name] = Variation(option, list(dict.fromkeys(checked)))
        if len(set(checked)) < len(checked):
            request.run.warn("VARY repeats a value of {name}. It is solved once.", name=option.name)
    if not found:
        raise InputError("Say what to vary (VARY), with a line for each option, such as: TARGET = 10; 17; 30")
    if (count := prod(len(one.values) for one in found.values())) > MAX_SCENARIOS:
        raise InputError(
            "These values combine to {count:,} scenarios; the limit is {maximum}. Give fewer.",
            count=count,
            maximum=MAX_SCENARIOS,
        )
    return list(found.values())


def _entries(given: Any, title: str) -> list[tuple[str, Sequence[Any]]]:
    if isinstance(given, Mapping):
        return [(str(name), [own] if isinstance(own, (str, int, float)) else list(own)) for name, own in given.items()]
    entries: list[tuple[str, Sequence[Any]]] = []
    for line in filter(str.strip, str(given).splitlines()):
        name, is_equation, values = line.partition("=")
        if not is_equation:
            raise InputError(
                "{option}: the line '{line}' has no equals sign. Write it like this: TARGET = 10; 17; 30",
                option=title,
                line=line.strip(),
            )
        entries.append((name, [value.strip() for value in values.split(";") if value.strip()]))
    return entries


def _option(request: Arguments, written: str) -> Option:
    """By its name or its label, in any letter case."""
    wanted, options = written.strip().lower(), request.options.values()
    open_to_it = [one for one in options if isinstance(one, (Number, Choice, Flag, Formula)) and one.name not in FIXED]
    for option in options:
        if wanted.replace(" ", "_") == option.name.lower() or wanted == tr(option.label).lower():
            if option in open_to_it:
                return option
            raise InputError(
                "{option} cannot be varied. A sweep varies numbers, choices, tick boxes, and fields or expressions "
                "such as the cost. For the rest, use QGIS's batch dialog.",
                option=option.title,
            )
    names = [option.name for option in open_to_it]
    text = tr("VARY: there is no option '{name}'.", name=written.strip()) + nearest(written.strip(), names)
    raise InputError(text + " " + tr("These can be varied: {names}.", names=listing(names, len(names))))


def _values(option: Option, values: Sequence[Any]) -> list[Any]:
    def where(_: int) -> str:
        return tr("VARY, {name}", name=option.name)

    is_unset = [value is None or (isinstance(value, str) and value.lower() == UNSET) for value in values]
    given = [value for value, unset in zip(values, is_unset) if not unset]
    if isinstance(option, Number):
        _check_spelling(option, given)
        numbers = read_numbers(given, where, None, signed=True)
        given = [int(number) if option.integral and number.is_integer() else number for number in numbers.tolist()]
    elif isinstance(option, Flag):
        given = read_flags(given, where).tolist()
    elif isinstance(option, Choice):
        given = [_choice(option, value) for value in given]
    elif not all(isinstance(value, str) for value in given):
        raise InputError("VARY: give the values of {name} as the names of columns.", name=option.name)
    checked, default = map(option.checked, given), None if option.default is None else option.checked(option.default)
    return [default if unset else next(checked) for unset in is_unset]


def _check_spelling(option: Option, values: Sequence[Any]) -> None:
    if any("%" in value for value in values if isinstance(value, str)):
        raise InputError(
            "VARY: give the values of {name} without a percent sign. Targets are percentages where the kind of target "
            "(TARGET_KIND) says so.",
            name=option.name,
        )
    if len(values) == 1 and isinstance(values[0], str) and "," in values[0]:  # likelier a list than a decimal number
        raise InputError(
            "VARY: put semicolons between the values of {name}, as in: {name} = {values}",
            name=option.name,
            values="; ".join(part.strip() for part in values[0].split(",")),
        )


def _choice(option: Choice, value: Any) -> Any:
    """Its key, from its key, its label or its number."""
    if isinstance(value, str):
        with suppress(ValueError):
            return int(value)
        return next((key for key in option.choices if option.in_words(key).lower() == value.lower()), value)
    return value
