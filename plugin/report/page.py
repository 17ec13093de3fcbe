"""One self-contained HTML page, with no script. Text goes in as text; only `markup` takes HTML."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape

from ..core.words import spoken, tr

# A page may be stored with a layer, and so come from anyone. Put first, this lets it neither run nor fetch anything.
HEAD = (
    '<!DOCTYPE html>\n<html><head><meta charset="utf-8">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)
STYLE = """
body { font: 15px/1.5 system-ui, "Segoe UI", sans-serif; color: #1d252c; background: #fff;
  max-width: 50rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; line-height: 1.25; margin: 0 }
h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem; border-bottom: 1px solid #dde1e4; break-after: avoid }
h3 { font-size: 1em; margin: .9rem 0 .2rem; break-after: avoid }
p { margin: .5em 0 }
h2 + p { break-after: avoid }
section { break-inside: avoid }
.byline, .more { color: #55616c; font-size: .9em }
.byline span:not(:empty) ~ span:not(:empty)::before { content: " · " }
.appendix > h1 { margin-top: 2.5rem }
.answer { font-size: 1.1em; border-left: 4px solid #0b2a5b; padding: .1rem 0 .1rem .9rem }
.caution { border-left: 4px solid #d55e00; background: #fdf1e7; padding: .3rem .9rem }
.figures { display: flex; gap: .6rem; margin: .8rem 0 }
.figures div { flex: 1; background: #f3f5f6; padding: .4rem .6rem; font-size: .85em; line-height: 1.3 }
.figures b { display: block; font-size: 1.6em; color: #0b2a5b }
.map { display: block; width: 100%; max-height: 34rem }
.chart { width: 100% }
.grid { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem }
.grid .map { max-height: 21rem }
figure { margin: .6rem 0; break-inside: avoid }
figcaption { font-weight: 600 }
.legend { list-style: none; padding: 0; margin: .4rem 0;
  display: flex; flex-wrap: wrap; gap: .1rem 1.2rem; font-size: .9em }
.legend i { display: inline-block; width: .9em; height: .9em; margin-right: .4em; border: 1px solid #44505c }
table { border-collapse: collapse; width: 100%; font-size: .9em }
th, td { text-align: left; padding: .1rem .5rem; border-bottom: 1px solid #eef0f1; vertical-align: top;
  white-space: pre-line }
th { border-color: #aab2b9; overflow-wrap: normal }
td:first-child { min-width: 4em }
tr { break-inside: avoid }
.n { text-align: right; font-variant-numeric: tabular-nums }
td.n { white-space: nowrap }
td.bar { width: 24%; vertical-align: middle }
.bar div { display: flex; height: .8em; position: relative }
.bar div::after { content: ""; position: absolute; left: 50%; top: -.35em; bottom: -.35em;
  border-left: 2px solid #1d252c }
.names { font-size: .9em; white-space: normal }
.names span { display: inline-block }
tr:has(.names) { break-inside: auto }
tr:has(.names) td:not(.names) { width: 9em; overflow-wrap: normal }
@media screen {
  .long { max-height: 36rem; overflow-y: auto }
  .long th { position: sticky; top: 0; background: #fff; z-index: 1 }
}
@page { margin: 16mm }
@media print {
  body { margin: 0; padding: 0; font-size: 10pt; line-height: 1.35;
    print-color-adjust: exact; -webkit-print-color-adjust: exact }
  h2 { margin-top: 1.1rem }
  table { line-height: 1.2 }
  .appendix { break-before: page; font-size: 8.5pt }
  .appendix > h1 { margin-top: 0 }
  .appendix th, .appendix td { padding: 0 .3rem }
  .columns { columns: 2; column-gap: 5mm; font-size: 7.5pt }
  .columns th { font-size: .85em }
  .appendix .columns :is(th, td) { padding: 0 .15rem }
  .names { font-size: .85em }
  .map { max-height: 125mm }
  .grid .map { max-height: 80mm }
}
"""


Rows = Sequence[Sequence[object]]


class Markup(str):
    """A whole cell of a table, which is HTML already."""


class Cost(str):
    """The heading of a column of costs, or one such figure. Any currency is put with it later."""


class Page:
    """It has a short first part for a committee, and an appendix."""

    def __init__(self, title: str, byline: str, answer: str) -> None:
        self.title = title
        self.parts, self._appendix = [f"<h1>{escape(title)}</h1>", byline], list[str]()
        self._first_part = self.parts
        self.paragraph(answer, "answer")

    @contextmanager
    def in_appendix(self) -> Iterator[None]:
        parts, self.parts = self.parts, self._appendix
        yield
        self.parts = parts

    @contextmanager
    def section(self, title: str, level: int = 2) -> Iterator[None]:
        """It is printed on one sheet, if it fits one."""
        self.markup("<section>")
        self.heading(title, level)
        yield
        self.markup("</section>")

    def markup(self, html: str) -> None:
        self.parts.append(html)

    def heading(self, text: str, level: int = 2) -> None:
        self.markup(f"<h{level}>{escape(text)}</h{level}>")

    def paragraph(self, text: str, kind: str = "") -> None:
        self.markup(f'<p class="{kind}">{_text(text)}</p>' if kind else f"<p>{_text(text)}</p>")

    def bullets(self, items: Iterable[str]) -> None:
        self.markup(f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>")

    def figures(self, figures: Iterable[tuple[str, str]]) -> None:
        """Add some large figures side by side, each with a few words below it."""
        kinds = ((' class="cost"' * isinstance(value, Cost), value, words) for value, words in figures)
        boxes = "".join(f"<div><b{kind}>{escape(value)}</b>{escape(words)}</div>" for kind, value, words in kinds)
        self.markup(f'<div class="figures">{boxes}</div>')

    def table(self, header: Sequence[str], rows: Rows) -> None:
        self.markup(_table(header, rows))

    def long_table(self, header: Sequence[str], rows: Rows, in_columns: bool = False) -> None:
        """Add a table that scrolls on a screen, and is printed whole."""
        self.markup(f'<div class="long{" columns" * in_columns}" tabindex="0">{_table(header, rows)}</div>')

    def excerpt(self, header: Sequence[str], rows: Rows, count: int) -> None:
        """Add the first rows of a table that the appendix has in full, with `count` rows."""
        self.markup(_table(header, rows, ' class="excerpt"'))
        if count > len(rows):
            self.paragraph(tr("The appendix has all {count:,}.", count=count), "more")

    def digest(self, title: str, header: Sequence[str], rows: Rows, maximum: int, remark: str = "") -> None:
        """Add a section with a table. Of one with over `maximum` rows, the rest are only in the appendix."""
        with self.section(title):
            if remark:
                self.paragraph(remark)
            if len(rows) <= maximum:
                self.table(header, rows)
            else:
                self.excerpt(header, rows[:maximum], len(rows))
        if len(rows) > maximum:
            with self.in_appendix():
                self.heading(title)
                self.long_table(header, rows)

    def html(self) -> str:
        appendix = [f'<div class="appendix"><h1>{escape(tr("Appendix"))}</h1>', *self._appendix, "</div>"]
        body = "\n".join([*self._first_part, *appendix * bool(self._appendix)])
        return (
            f'{HEAD}<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self.title)}</title><style>{STYLE}</style></head>\n<body>\n{body}\n</body></html>\n"
        )


def names_cell(names: Sequence[str]) -> Markup:
    """A cell that lists some units, with numbers in their order."""
    ordered = sorted(names, key=lambda name: (len(name) * name.isdecimal(), name.casefold()))
    return Markup(f'<td class="names"><span>{"</span>, <span>".join(map(escape, ordered))}</span></td>')


def without_empty_columns(header: Sequence[str], rows: Rows) -> tuple[list[str], Rows]:
    used = [at for at in range(len(header)) if any(row[at] not in (None, "") for row in rows)]
    return [header[at] for at in used], [[row[at] for at in used] for row in rows]


def _text(text: str) -> str:
    return escape(text).replace(" %", "&nbsp;%")


def _table(header: Sequence[str], rows: Rows, attributes: str = "") -> str:
    """A rounded figure carries its exact value, for the spreadsheet."""
    kinds = [' class="n"' * any(isinstance(row[column], (int, float)) for row in rows) for column in range(len(header))]

    def cell(tag: str, kind: str, value: object) -> str:
        if isinstance(value, Markup):
            return value
        if isinstance(value, (int, float)):
            exact = f' data-value="{value:.12g}"' * (spoken(value) != f"{value:.12g}")
            return f"<{tag}{kind}{exact}>{spoken(value)}</{tag}>"
        currency = '<span class="currency"></span>' * isinstance(value, Cost)
        return f"<{tag}{kind}>{escape('' if value is None else str(value))}{currency}</{tag}>"

    def line(tag: str, row: Sequence[object]) -> str:
        return f"<tr>{''.join(cell(tag, kind, value) for kind, value in zip(kinds, row))}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table{attributes}><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
