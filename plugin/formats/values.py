"""Reads numbers and yes-or-no values as people type them. None stands for NULL."""

from __future__ import annotations

import decimal
import numbers
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Mask, Values
from ..core.errors import InputError
from ..core.words import tr

WORDS = {"true": 1.0, "t": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "f": 0.0, "no": 0.0, "n": 0.0}
MISSING = ("na", "null")  # as R and databases write it
PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 may be a thousand, or one and a bit
GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}((,[0-9]{3})+|(,[0-9]{2})+,[0-9]{3})(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
SPACED = re.compile(r"[+-]?[0-9]{1,3}([ '’\u00a0\u202f\u2009][0-9]{3})+([.,][0-9]*)?")

Where = Callable[[int], str]  # names the place of a column's value, such as "Field cost, unit 7"


def read_numbers(
    values: Sequence[Any], where: Where, blank: float | None, decimal_mark: str = "", signed: bool = False
) -> Values:
    """Numbers of zero or more, unless `signed`. `blank` stands in for NULL or empty text; None forbids them.

    The column's own values show whether a comma is a decimal mark; failing that, `decimal_mark` does.
    """
    texts = {value: _tidy(value) for value in values if isinstance(value, str)}
    marks = {_shown_mark(text) for text in texts.values()} - {""}
    if not marks and decimal_mark and any(decimal_mark in text for text in texts.values()):
        marks = {decimal_mark}
    # A point is taken for a decimal mark, unless something speaks for decimal commas.
    doubtful = ".," if "," in marks or decimal_mark == "," else ","
    mark = marks.pop() if len(marks) == 1 else ""
    known: dict[str, float] = {}
    result, is_blank = np.empty(len(values)), np.zeros(len(values), bool)
    for index, value in enumerate(values):
        if isinstance(value, str) and texts[value]:
            if value not in known:
                known[value] = _parse(texts[value], mark, doubtful, where, index)
            result[index] = known[value]
        elif value is None or isinstance(value, str):
            if blank is None:
                raise InputError("{where}: the value is empty (NULL). Give it a number.", where=where(index))
            result[index], is_blank[index] = 0, True
        elif isinstance(value, (numbers.Real, np.bool_, decimal.Decimal)):
            result[index] = value
        else:
            raise _not_a_number(where(index), value)
    check_numbers(np.abs(result) if signed else result, where)
    return np.where(is_blank, blank or 0, result)


def check_numbers(values: Values, where: Where) -> None:
    bad = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
    if len(bad):
        raise InputError(
            "{where}: the value {value:g} cannot be used. Values must be finite, and zero or more. "
            "If it is a code for missing data, replace it with NULL for an amount, or else with a real figure.",
            where=where(int(bad[0])),
            value=values[bad[0]],
        )


def is_missing(value: Any) -> bool:
    """Empty, or a code for missing data: negative, NaN or infinite."""
    if isinstance(value, str):
        return _tidy(value).lower() in ("", "nan", "inf") or _tidy(value).startswith("-")
    return value is None or (isinstance(value, numbers.Real) and not 0 <= float(value) < np.inf)


def read_flags(values: Sequence[Any], where: Where) -> Mask:
    """Yes where the value is 1, true or yes; no where it is 0, false, no or blank."""
    found = read_numbers(values, where, blank=0.0)
    odd = np.flatnonzero((found != 0) & (found != 1))
    if len(odd):
        raise InputError(
            "{where}: the value '{value}' is neither yes nor no. Use 1 and 0, or an expression such as \"status\" = 2.",
            where=where(int(odd[0])),
            value=f"{found[odd[0]]:g}",
        )
    return found == 1


def _tidy(text: str) -> str:
    text = text.strip().replace("\u2212", "-")
    if text.lower() in MISSING:
        return ""
    return re.sub(r"[^0-9.,+-]", "", text) if SPACED.fullmatch(text) else text


def _shown_mark(text: str) -> str:
    """The decimal mark that this text proves to be in use, if any."""
    if EITHER_WAY.fullmatch(text):
        return ""
    for mark in ".,":
        if GROUPED[mark].fullmatch(text) or (mark in text and PLAIN.fullmatch(text.replace(mark, "."))):
            return mark
    return ""


def _parse(text: str, column_mark: str, doubtful: str, where: Where, index: int) -> float:
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    mark = _shown_mark(text) or column_mark
    if not mark and EITHER_WAY.fullmatch(text) and text[-4] in doubtful:
        raise InputError(
            "{where}: in '{value}' the {sign} could mark decimals or thousands. Write {decimal} or {whole}.",
            where=where(index),
            value=text,
            sign=tr("comma") if "," in text else tr("point"),
            decimal=f"{text}0",  # with four decimals it can only be read one way
            whole=text.replace(text[-4], ""),
        )
    mark = mark or "."
    plain = text.replace("," if mark == "." else ".", "") if GROUPED[mark].fullmatch(text) else text
    if not PLAIN.fullmatch(plain.replace(mark, ".")):
        raise _not_a_number(where(index), text)
    return float(plain.replace(mark, "."))


def _not_a_number(where: str, value: object) -> InputError:
    return InputError(
        "{where}: '{value}' is not a number. Use a number, yes or no, or leave it empty.",
        where=where,
        value=str(value)[:80],
    )
