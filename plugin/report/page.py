"""One self-contained HTML page, with no script. Text goes in as text; only `markup` takes HTML."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from ..core.words import spoken

# A page may be stored with a layer, and so come from anyone. Put first, this lets it neither run nor fetch anything.
HEAD = (
    '<!DOCTYPE html>\n<html><head><meta charset="utf-8">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)
STYLE = """
body { font: 15px/1.5 system-ui, "Segoe UI", sans-serif; color: #1d252c; background: #fff;
  max-width: 50rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin: 0 0 .6rem }
h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem; border-bottom: 1px solid #dde1e4; break-after: avoid }
h3 { font-size: 1em; margin: .9rem 0 .2rem; break-after: avoid }
p { margin: .5em 0 }
h2 + p, .legend:has(+ .long) { break-after: avoid }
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
.names { font-size: .85em }
.names span { display: inline-block }
@media screen {
  .long { max-height: 36rem; overflow-y: auto }
  .long th { position: sticky; top: 0; background: #fff; z-index: 1 }
}
@page { margin: 16mm }
@media print {
  body { margin: 0; padding: 0; font-size: 10.5pt; print-color-adjust: exact; -webkit-print-color-adjust: exact }
  .turn { break-before: page }
  .long { font-size: 9.5pt; line-height: 1.25 }
  .map { max-height: 125mm }
  .grid .map { max-height: 80mm }
}
"""


class Markup(str):
    """A whole cell of a table, which is HTML already."""


class Page:
    def __init__(self, title: str, answer: str) -> None:
        self.title = title
        self.parts = [f"<h1>{escape(title)}</h1>"]
        self.paragraph(answer, "answer")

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
        boxes = "".join(f"<div><b>{escape(value)}</b>{escape(words)}</div>" for value, words in figures)
        self.markup(f'<div class="figures">{boxes}</div>')

    def names(self, names: Sequence[str]) -> None:
        listed = ",</span> <span>".join(map(escape, names))
        self.markup(f'<p class="names long"><span>{listed}</span></p>')

    def turn(self) -> None:
        """Start a new sheet in print."""
        self.markup('<div class="turn"></div>')

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        self.markup(_table(header, rows))

    def long_table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """Add a table that scrolls on a screen, and is printed whole."""
        self.markup(f'<div class="long" tabindex="0">{_table(header, rows)}</div>')

    def html(self) -> str:
        body = "\n".join(self.parts)
        return (
            f'{HEAD}<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self.title)}</title><style>{STYLE}</style></head>\n<body>\n{body}\n</body></html>\n"
        )


def _text(text: str) -> str:
    return escape(text).replace(" %", "&nbsp;%")


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    kinds = [' class="n"' * any(isinstance(row[column], (int, float)) for row in rows) for column in range(len(header))]

    def cell(tag: str, kind: str, value: object) -> str:
        text = "" if value is None else spoken(value) if isinstance(value, (int, float)) else str(value)
        return value if isinstance(value, Markup) else f"<{tag}{kind}>{escape(text)}</{tag}>"

    def line(tag: str, row: Sequence[object]) -> str:
        return f"<tr>{''.join(cell(tag, kind, value) for kind, value in zip(kinds, row))}</tr>"

    return (
        f"<table><thead>{line('th', header)}</thead><tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
    )
