"""The title, author and currency of a report. They can be put on one that was stored, with no new solve."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

from ..core.words import tr

OPTION_NAMES = ("TITLE", "AUTHOR", "CURRENCY")
MAX_SYMBOL_LENGTH = 3  # as in US$


def byline(date: str, layer: str, has_cost: bool) -> str:
    """It has empty places for the author; and for the currency, unless the cost is a number of units."""
    spans = {"author": "", "date": date, "layer": layer, **({"costs": ""} if has_cost else {})}
    parts = "".join(f'<span class="{key}">{escape(text)}</span>' for key, text in spans.items())
    return f'<p class="byline">{parts}</p>'


@dataclass(frozen=True)
class Caption:
    title: str = ""
    author: str = ""
    currency: str = ""

    @classmethod
    def of(cls, value: Callable[[str], Any]) -> Caption:
        """`value` gives that of an option, by its name."""
        return cls(*(" ".join(str(value(name) or "").split()) for name in OPTION_NAMES))

    def money(self, figure: str) -> str:
        """A symbol goes before the figure, and a code or a word after it."""
        is_symbol = 0 < len(self.currency) <= MAX_SYMBOL_LENGTH and not self.currency[-1].isalnum()
        return f"{self.currency}{figure}" if is_symbol else f"{figure} {self.currency}".strip()

    def on(self, page: str) -> str:
        """The page with this caption. What is empty here stays as it was."""
        if '<p class="byline">' not in page:  # as in version 1.1
            line = '<p class="byline"><span class="author"></span> <span class="costs"></span></p>'
            page = page.replace("</h1>", f"</h1>{line}", 1)
        for opening, text in (("<title>", self.title), ("<h1>", self.title), ('<span class="author">', self.author)):
            page = _filled(page, opening, text, 1) if text else page
        if self.currency and '<span class="costs">' in page:
            page = _filled(page, '<span class="costs">', tr("Costs are in {currency}", currency=self.currency), 1)
            page = _filled(page, '<span class="currency">', f" ({self.currency})", 0)
            page = re.sub(r'<b class="cost"(?: data-figure="([^"<]*)")?>([^<]*)', self._headline, page, count=1)
        return page

    def _headline(self, found: re.Match[str]) -> str:
        figure = found[1] or found[2]
        return f'<b class="cost" data-figure="{figure}">{escape(self.money(figure))}'


def _filled(page: str, opening: str, text: str, count: int) -> str:
    return re.sub(f"{re.escape(opening)}[^<]*", lambda _: opening + escape(text), page, count=count)
