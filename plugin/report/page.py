"""One self-contained HTML page. Text goes in as text; only `markup` takes HTML."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from ..core.words import figure, tr

STYLE = """
body { font: 15px/1.5 system-ui, "Segoe UI", sans-serif; color: #1d252c; background: #fff;
  max-width: 50rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin: 0 0 .6rem }
h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem; border-bottom: 1px solid #dde1e4; break-after: avoid }
h2 + p { break-after: avoid }
.answer { font-size: 1.15rem; border-left: 4px solid #0b2a5b; padding: .2rem 0 .2rem .9rem }
.map { display: block; width: 100%; max-height: 34rem }
.chart { width: 100% }
.grid { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem }
.grid .map { max-height: 21rem }
figure { margin: .6rem 0; break-inside: avoid }
figcaption { font-weight: 600 }
.legend { list-style: none; padding: 0; margin: .4rem 0;
  display: flex; flex-wrap: wrap; gap: .1rem 1.2rem; font-size: .9rem }
.legend i { display: inline-block; width: .9em; height: .9em; margin-right: .4em; border: 1px solid #44505c }
table { border-collapse: collapse; width: 100%; font-size: .9rem }
th, td { text-align: left; padding: .15rem .5rem; border-bottom: 1px solid #eef0f1; vertical-align: top }
th { border-color: #aab2b9; overflow-wrap: normal }
tr { break-inside: avoid }
.n { text-align: right; font-variant-numeric: tabular-nums }
td.n { white-space: nowrap }
summary { cursor: pointer; margin: .5rem 0; color: #0b2a5b }
input { font: inherit; margin-bottom: .4rem }
@page { margin: 16mm }
@media print {
  body { margin: 0; font-size: 10.5pt; print-color-adjust: exact; -webkit-print-color-adjust: exact }
  input, summary { display: none }
  .map { max-height: 135mm }
  .grid .map { max-height: 80mm }
}
"""
FILTER = (
    "for (const row of this.parentNode.querySelectorAll('tbody tr')) "
    "row.hidden = !row.textContent.toLowerCase().includes(this.value.toLowerCase())"
)
FIRST_ROWS = 20


class Page:
    def __init__(self, title: str, answer: str) -> None:
        self.title = title
        self.parts = [f"<h1>{escape(title)}</h1>", f'<p class="answer">{escape(answer)}</p>']

    def markup(self, html: str) -> None:
        self.parts.append(html)

    def heading(self, text: str) -> None:
        self.markup(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self.markup(f"<p>{escape(text)}</p>")

    def bullets(self, items: Iterable[str]) -> None:
        self.markup(f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>")

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        self.markup(_table(header, rows))

    def long_table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """The first rows; and all of them folded away, with a search box."""
        self.table(header, rows[:FIRST_ROWS])
        if len(rows) > FIRST_ROWS:
            self.paragraph(tr("These are the first {shown} of {count:,}.", shown=FIRST_ROWS, count=len(rows)))
            search = escape(tr("Search"))
            self.markup(
                f"<details><summary>{escape(tr('Show all'))}</summary>"
                f'<input type="search" placeholder="{search}" aria-label="{search}" oninput="{FILTER}">'
                f"{_table(header, rows)}</details>"
            )

    def html(self) -> str:
        body = "\n".join(self.parts)
        return (
            '<!DOCTYPE html>\n<html><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self.title)}</title><style>{STYLE}</style></head>\n<body>\n{body}\n</body></html>\n"
        )


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    kinds = [' class="n"' * any(isinstance(row[column], (int, float)) for row in rows) for column in range(len(header))]

    def cells(tag: str, row: Sequence[object]) -> str:
        texts = ("" if cell is None else figure(cell) if isinstance(cell, (int, float)) else str(cell) for cell in row)
        return f"<tr>{''.join(f'<{tag}{kind}>{escape(text)}</{tag}>' for kind, text in zip(kinds, texts))}</tr>"

    return (
        f"<table><thead>{cells('th', header)}</thead><tbody>{''.join(cells('td', row) for row in rows)}</tbody></table>"
    )
