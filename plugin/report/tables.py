"""The tables of a report, as the sheets of a spreadsheet.

They are read back from the page, since that is what a result stores. So the two can never differ.
"""

from __future__ import annotations

import re
from html.parser import HTMLParser

from ..core.words import tr
from ..formats.workbook import Cell, Sheet, workbook

NUMBER = re.compile(r"-?\d[\d,]*(\.\d+)?(e[-+]\d+)?")
DRAWINGS = re.compile(r"<svg.*?</svg>", re.DOTALL)


def spreadsheet_of(page: str) -> bytes:
    reader = _Reader()
    reader.feed(DRAWINGS.sub("", page))
    return workbook([(tr("Summary"), reader.summary or [[tr("Summary")]]), *reader.sheets])


class _Reader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.summary: list[list[Cell]] = []  # the title, the goal and the key figures
        self.sheets: list[Sheet] = []
        self._heading, self._text = "", list[str]()
        self._rows: list[list[Cell]] | None = None  # of the table that is being read; None in an excerpt
        self._row: list[Cell] = []
        self._names: list[str] = []  # in the row's last cell; each gets a row of its own
        self._attributes: dict[str, str | None] = {}  # of the last tag that starts a text
        self._part = ""  # "byline" or "figures", while in one
        self._figure = ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = dict(attrs)
        if attributes.get("class") in ("byline", "figures"):
            self._part = str(attributes["class"])
        if tag == "table":
            self._rows, self._part = None if attributes.get("class") == "excerpt" else [], ""
        elif tag == "tr":
            self._row, self._names = [], []
        elif tag == "span" and (self._part == "byline" or self._attributes.get("class") == "names"):
            self._text = []
        elif tag in ("h1", "h2", "h3", "p", "td", "th", "b"):
            self._text, self._attributes = [], attributes

    def handle_data(self, data: str) -> None:
        self._text.append(data)

    def handle_endtag(self, tag: str) -> None:
        text, kind = "".join(self._text).replace("\xa0", " "), self._attributes.get("class")
        if tag in ("h2", "h3"):
            self._heading = text
        elif (tag == "h1" and not self.summary) or (tag == "p" and kind in ("answer", "caution")):
            self.summary.append([text])
        elif tag == "span" and kind == "names":
            self._names.append(text)
        elif tag in ("td", "th") and kind != "names":
            self._row.append(self._value(text) if tag == "td" and kind == "n" else text)
        elif tag == "tr" and self._rows is not None:
            self._rows += [[*self._row, name] for name in self._names] or [self._row]
        elif tag == "table" and self._rows:
            self.sheets.append((self._heading or tr("Figures"), self._rows))
        elif self._part:
            self._end_in_summary(tag, text)

    def _end_in_summary(self, tag: str, text: str) -> None:
        if tag == "span" and text:
            self.summary.append([text])
        elif tag == "b":
            self._figure, self._text = text, []
        elif tag == "div" and self._figure:
            self.summary.append([text[:1].upper() + text[1:], self._figure])
            self._figure = ""
        elif tag != "span":
            self._part = ""

    def _value(self, text: str) -> Cell:
        exact = self._attributes.get("data-value") or text
        return float(exact.replace(",", "")) if NUMBER.fullmatch(exact) else text
