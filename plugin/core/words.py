"""Wording for messages. Every text that a planner reads passes through `tr`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from .tolerances import ROUNDING

MAX_DECIMALS = 6
_translators: list[Callable[[str], str]] = []


def set_translator(translate: Callable[[str], str] | None) -> None:
    _translators[:] = [translate] if translate else []


def tr(text: str, /, **values: object) -> str:
    """Translate a literal text, then fill its {placeholders}."""
    translated = _translators[0](text) if _translators else text
    return translated.format(**values) if values else translated


def listing(names: Iterable[object], maximum: int = 6) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:maximum])
    return shown if len(texts) <= maximum else tr("{names} and {count:,} more", names=shown, count=len(texts) - maximum)


def count_units(count: int) -> str:
    return tr("1 unit") if count == 1 else tr("{count:,} units", count=count)


def on_average(weights: Iterable[float]) -> str:
    return tr("on average") if len(set(weights)) <= 1 else tr("on a weighted average")


def count_pieces(count: int) -> str:
    return tr("1 piece") if count == 1 else tr("{count:,} pieces", count=count)


def named_units(names: list[str]) -> str:
    """Such as "2 units (1030, 1031)"."""
    return f"{count_units(len(names))} ({listing(names)})"


def figure(value: float) -> str:
    """A number as a planner would write it, to about eight significant digits."""
    return f"{value:,.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:,.8g}"


def figure_up(value: float) -> str:
    """The same, but never less than the value: for a limit that the planner is to type in."""
    shown = float(figure(value).replace(",", ""))
    if shown >= value * (1 - ROUNDING):
        return figure(value)
    return figure(shown + (1 if 1e7 <= value < 1e15 else 10.0 ** (math.floor(math.log10(value)) - 7)))


def percent(value: float) -> str:
    """A gap, which is never rounded down to nothing."""
    return f"{value:.2f} %" if value == 0 or value >= 0.01 else f"{value:.1g} %"


def rounded(value: float, digits: int = 4) -> str:
    """For a measurement, whose last digits mean nothing."""
    return figure(float(f"{round(value, MAX_DECIMALS):.{digits}g}"))


def spoken(value: float) -> str:
    """For someone who decides: 0.123, 12.3, 1,234 or 1.23 million."""
    for size, text in ((1e9, tr("{count} billion")), (1e6, tr("{count} million"))):
        if size <= abs(round(value)) < 1e12:
            return text.format(count=figure(float(f"{value / size:.3g}")))
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else figure(float(f"{value:.3g}"))


def percent_up(value: float) -> str:
    """For "at most", to two digits."""
    step = 10.0 ** (math.floor(math.log10(max(value, 0.1))) - 1)
    return f"{figure(math.ceil(value / step - ROUNDING) * step)} %"
