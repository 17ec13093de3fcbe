"""Gives each Python function the signature and the help of its options, from the table that the dialogs use."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Iterator, Sequence
from inspect import Parameter
from typing import Any, TypeVar

from ..core import options as kinds
from ..core.options import Option

F = TypeVar("F", bound=Callable[..., Any])
WIDTH = 100  # of a line of help
RETURNS = "Returns\n-------"

# The arguments that no dialog has, or that take something else in Python.
MEANINGS = {
    "frame": "The planning units: polygons in any CRS, with a column for each species. They are never changed.",
    "species": 'A column, a pattern such as "sp_*", or a list of columns. Each holds presence (1 or 0) or an amount.',
    "cost": "What each unit costs: a column, or a value for each row. By default every unit costs 1.",
    "existing": "Units that are protected already: a column, or True or False for each row. They are always in the "
    "reserve, count toward the targets, and cost nothing.",
    "locked_in": "Units that must be in the reserve, and must be paid for: a column, or True or False for each row.",
    "locked_out": "Units that may never be selected: a column, or True or False for each row. They need no cost.",
    "selected": "The reserve, as a column, or as True or False for each row. The same as giving those as `reserve`.",
    "executor": "Any executor of `concurrent.futures`, or a Dask client. By default, this computer's cores are used.",
    "monitor": "Follows, stops or cancels the run. By default, the log goes to the logger `connected_reserves`.",
}
TYPES: dict[type[Option], str] = {
    Option: "str",
    kinds.Flag: "bool",
    kinds.Formula: "PerUnit",
    kinds.Lines: "str",
    kinds.Layer: "Geometries | Answer",
    kinds.TableOption: "Table",
    kinds.RecordSource: "DataFrame | FilePath",
    kinds.RasterLayer: "FilePath",
    kinds.Rasters: "FilePath | Sequence[FilePath]",
    kinds.Folder: "FilePath",
    kinds.File: "FilePath",
    kinds.Crs: "CRS | str | int",
}


class Annotation(str):
    """A type as source code, which `help()` shows without quotes."""

    def __repr__(self) -> str:
        return str(self)


def documented(options: Sequence[Option], opens_files: bool = False, **meanings: str) -> Callable[[F], F]:
    """Document a function that takes these options as `**options`. Its own arguments keep their type and default."""

    def document(function: F) -> F:
        signature, by_name = inspect.signature(function), {option.name.lower(): option for option in options}
        *own, rest = (one.replace(annotation=Annotation(one.annotation)) for one in signature.parameters.values())
        taken = {"input", *signature.parameters}
        added = [_parameter(option, opens_files) for name, option in by_name.items() if name not in taken]
        monitor = Parameter("monitor", Parameter.KEYWORD_ONLY, default=None, annotation=Annotation("Monitor | None"))
        parameters = [*own, *added, monitor, rest]
        said = {**{name: _meaning(option) for name, option in by_name.items()}, **MEANINGS, **meanings}
        summary, _, results = inspect.cleandoc(function.__doc__ or "").partition(RETURNS)
        lines = [line for one in parameters[:-1] for line in _entry(one, said[one.name])]
        function.__doc__ = "\n".join([f"{summary}Parameters", "-" * 10, *lines, "", RETURNS + results])
        function.__signature__ = signature.replace(  # type: ignore[attr-defined]
            parameters=parameters, return_annotation=Annotation(signature.return_annotation)
        )
        return function

    return document


def _parameter(option: Option, opens_files: bool) -> Parameter:
    default = None if option.default is None else option.checked(option.default)
    annotation = Annotation(_type(option, opens_files) + " | None" * (default is None))
    return Parameter(option.name.lower(), Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _type(option: Option, opens_files: bool) -> str:
    if isinstance(option, kinds.Choice):
        one = f"Literal[{', '.join(map(repr, option.choices))}] | int"
        return f"Sequence[{one}]" if isinstance(option, kinds.Choices) else one
    if isinstance(option, kinds.Number):
        return "int" if option.integral else "float"
    if isinstance(option, kinds.Field):
        return "PerUnit" if option.parent == "INPUT" else "str"
    return "Geometries | FilePath" if opens_files and isinstance(option, kinds.Layer) else TYPES[type(option)]


def _meaning(option: Option) -> str:
    text = f"{option.label}. {option.help}"
    if isinstance(option, kinds.Choice):
        text += " Choices: " + "; ".join(f"{key!r}: {label}" for key, label in option.choices.items()) + "."
    return text


def _entry(parameter: Parameter, meaning: str) -> Iterator[str]:
    default = "" if parameter.default is Parameter.empty else f", default {parameter.default!r}"
    yield f"{parameter.name} : {parameter.annotation}{default}"
    yield from textwrap.wrap(meaning, WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 4)
