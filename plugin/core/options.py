"""The kinds of option. A label or help text is in English here, and is translated where it is shown."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from .errors import InputError
from .words import figure, listing, tr


@dataclass(frozen=True)
class Option:
    """An option of a tool; by default, a line of text. Python takes the name in lower case."""

    name: str
    label: str
    help: str
    default: Any = None
    questions: Collection[str] = ()  # the ids of the algorithms that take it
    methods: Collection[str] = ()  # the only ones that honour it
    advanced: bool = False
    required: bool = False

    @property
    def title(self) -> str:
        return f"{tr(self.label)} ({self.name})"

    def checked(self, value: Any) -> Any:
        return value

    def changes_the_problem(self, value: Any) -> bool:
        return value is not None and value is not self.default

    def in_words(self, value: Any) -> str:
        """The value in words, for a report. Empty where only the source of the data can say."""
        return listing(value, 300) if isinstance(value, list) else value if isinstance(value, str) else ""

    def refusal(self, value: Any, remedy: str) -> InputError:
        return InputError("{option} is {value!r}. {remedy}", option=self.title, value=value, remedy=remedy)


@dataclass(frozen=True)
class Number(Option):
    minimum: float = 0
    maximum: float = sys.float_info.max
    integral: bool = False  # so is any whose default is
    also_neutral: float | None = None  # means the same as the default

    def __post_init__(self) -> None:
        object.__setattr__(self, "integral", self.integral or isinstance(self.default, int))

    def checked(self, value: Any) -> float:
        if not isinstance(value, numbers.Integral if self.integral else numbers.Real):
            raise self.refusal(value, tr("Give a whole number.") if self.integral else tr("Give a number."))
        value = round(float(value)) if self.integral else float(value)
        if value > self.maximum:
            raise self.refusal(value, tr("Give a number of {maximum} or less.", maximum=figure(self.maximum)))
        if not value >= self.minimum:
            raise self.refusal(value, tr("Give a number of {minimum} or more.", minimum=figure(self.minimum)))
        return value

    def changes_the_problem(self, value: Any) -> bool:
        return value not in (self.default, self.also_neutral)

    def in_words(self, value: Any) -> str:
        return tr("automatic") if value is None else figure(value)


@dataclass(frozen=True)
class Choice(Option):
    """One of `choices`, given by its key or by its number. Only ever add to their end."""

    default: Any = 0
    choices: Mapping[str, str] = field(default_factory=dict)

    def checked(self, value: Any) -> str:
        if isinstance(value, str) and value.lower() in self.choices:
            return value.lower()
        if not isinstance(value, str) and value in range(len(self.choices)):
            return list(self.choices)[int(value)]
        raise self.refusal(value, tr("Choose one of: {names}.", names=", ".join(self.choices)))

    def changes_the_problem(self, value: Any) -> bool:
        return bool(value != (None if self.default is None else self.checked(self.default)))

    def in_words(self, value: Any) -> str:
        return tr(self.choices[value])


class Choices(Choice):
    """Any number of `choices`, as a list."""

    def checked(self, value: Any) -> Any:
        return [Choice.checked(self, one) for one in value]


@dataclass(frozen=True)
class Flag(Option):
    default: Any = False

    def checked(self, value: Any) -> bool:
        return bool(value)

    def in_words(self, value: Any) -> str:
        return tr("yes") if value else tr("no")


@dataclass(frozen=True)
class Field(Option):
    parent: str = "INPUT"
    many: bool = False


class Formula(Option):
    """A value for each unit: a field; in QGIS also an expression, and in Python the values themselves."""


@dataclass(frozen=True)
class CellFormula(Formula):
    """One that is written in a cell of a table. Its label says where."""

    text: str = ""

    @property
    def title(self) -> str:
        return self.label


@dataclass(frozen=True)
class Layer(Option):
    geometry: str = "polygons"  # or "lines"
    takes_downloads: bool = False  # with all their parts


class Lines(Option):
    """Several lines of text, each of which sets something; in Python also a dict."""

    def in_words(self, value: Any) -> str:
        return value.strip() if isinstance(value, str) else ""


class TableOption(Option):
    """A layer or a file; in Python also a DataFrame or a dict."""


class RecordSource(Option):
    """Points, or a table with coordinates: a layer, or a file as it was downloaded."""


class RasterLayer(Option):
    """One raster layer."""


class Rasters(Option):
    """Any number of raster layers."""


class Folder(Option):
    """A folder that exists."""


class File(Option):
    """A file that exists, of any kind."""


class Crs(Option):
    """A coordinate reference system."""
