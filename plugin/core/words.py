"""Wording for messages. Every text that a planner reads passes through `tr`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from string import Formatter, ascii_uppercase
from typing import Any

from .tolerances import ROUNDING

MAX_DECIMALS = 6
RESULT_DIGITS = 6  # significant ones, of a cost or another figure that a solve gives
_translators: list[Callable[[str], str]] = []


def set_translator(translate: Callable[[str], str] | None) -> None:
    _translators[:] = [translate] if translate else []


class _Plurals(Formatter):
    def format_field(self, value: Any, spec: str) -> str:
        singular, is_choice, plural = spec.partition("|")
        return (singular if value == 1 else plural) if is_choice else format(value, spec)


def tr(text: str, /, **values: object) -> str:
    """Translate a literal text, then fill its {placeholders}. `{count:row is|rows are}` agrees with the count."""
    translated = _translators[0](text) if _translators else text
    return fill(translated, **values) if values else translated


def fill(text: str, /, **values: object) -> str:
    """Fill the {placeholders} of a text that is translated already."""
    return _Plurals().format(text, **values) if "|" in text else text.format(**values)


def listing(names: Iterable[object], maximum: int = 6) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:maximum])
    return shown if len(texts) <= maximum else tr("{names} and {count:,} more", names=shown, count=len(texts) - maximum)


def in_letters(number: int) -> str:
    """A for 1, and AA after Z."""
    letters = ""
    while number:
        number, letter = divmod(number - 1, len(ascii_uppercase))
        letters = ascii_uppercase[letter] + letters
    return letters


def count_units(count: int) -> str:
    return tr("1 unit") if count == 1 else tr("{count:,} units", count=count)


def on_average(weights: Iterable[float]) -> str:
    return tr("on average") if len(set(weights)) <= 1 else tr("on a weighted average")


def count_pieces(count: int) -> str:
    return tr("1 piece") if count == 1 else tr("{count:,} pieces", count=count)


def named_units(names: list[str]) -> str:
    """A count of units with their names, such as "2 units (1030, 1031)"."""
    return f"{count_units(len(names))} ({listing(names)})"


def figure(value: float) -> str:
    """A number that the planner gave or must compare closely, to about eight significant digits."""
    return f"{value:,.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:,.8g}"


def result_figure(value: float, rounding: Callable[[float], float] = round) -> str:
    """A cost or another computed figure, to six significant digits but never more coarsely than to a whole number."""
    if not value or not math.isfinite(value):
        return figure(value)
    scale = 10.0 ** min(max(RESULT_DIGITS - 1 - math.floor(math.log10(abs(value))), 0), 300)
    return figure(rounding(round(value * scale, RESULT_DIGITS)) / scale)


def lower_bound_figure(value: float) -> str:
    """A lower bound, rounded down so that it stays true."""
    return result_figure(value, math.floor)


def upper_bound_figure(value: float) -> str:
    """An upper bound, rounded up so that it stays true."""
    return result_figure(value, math.ceil)


def wanted_and_held(wanted: float, held: float) -> tuple[float, float]:
    """Two amounts, to three digits or as many as tell them apart. The second is rounded down, so it is within reach."""
    first = max(2 - math.floor(math.log10(wanted)), 0)
    for decimals in range(first, first + RESULT_DIGITS):
        scale = 10.0 ** min(decimals, 300)
        if (wanted - held) * scale >= 1:
            break
    return round(wanted * scale) / scale, math.floor(round(held * scale, RESULT_DIGITS)) / scale


def figure_up(value: float) -> str:
    """A limit for the planner to type in, which is never less than the value."""
    shown = float(figure(value).replace(",", ""))
    if shown >= value * (1 - ROUNDING):
        return figure(value)
    return figure(shown + (1 if 1e7 <= value < 1e15 else 10.0 ** (math.floor(math.log10(value)) - 7)))


def percent(value: float) -> str:
    """A gap, which is never rounded down to nothing."""
    return f"{value:.2f} %" if value == 0 or value >= 0.01 else f"{value:.1g} %"


def rounded(value: float, digits: int = 4) -> str:
    """A measurement, without the last digits, which mean nothing."""
    return figure(float(f"{round(value, MAX_DECIMALS):.{digits}g}"))


def spoken(value: float) -> str:
    """A figure for decision makers, such as 0.123, 12.3, 1,234 or 1.23 million."""
    for size, text in ((1e9, tr("{count} billion")), (1e6, tr("{count} million"))):
        if size <= abs(round(value)) < 1e12:
            return text.format(count=figure(float(f"{value / size:.3g}")))
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else figure(float(f"{value:.3g}"))


def percent_up(value: float) -> str:
    """A percentage that follows "at most", rounded up to two digits."""
    step = 10.0 ** (math.floor(math.log10(max(value, 0.1))) - 1)
    return f"{figure(math.ceil(value / step - ROUNDING) * step)} %"
