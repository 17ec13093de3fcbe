"""Writes a workbook for Excel or LibreOffice (.xlsx). Text stays text: no cell is ever a formula."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from html import escape
from itertools import count
from math import isfinite
from typing import Union

from ..core.words import in_letters

Cell = Union[str, float]
Sheet = tuple[str, Sequence[Sequence[Cell]]]  # a name, and rows of which the first is the header

MAX_ROWS = 1_048_576  # these three are limits of the format
MAX_NAME_LENGTH = 31
MAX_TEXT_LENGTH = 32_767
MAX_COLUMN_WIDTH = 60  # letters
ROWS_FOR_WIDTH = 200
SCHEMAS = "http://schemas.openxmlformats.org"
RELATIONS = f"{SCHEMAS}/officeDocument/2006/relationships"
MAIN = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"'
CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
STYLES = (  # the second style, which the header has, is bold
    f'<styleSheet {MAIN}><fonts count="2"><font><sz val="11"/></font><font><b/><sz val="11"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
    '<cellXfs count="2"><xf xfId="0"/><xf fontId="1" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def workbook(sheets: Sequence[Sheet]) -> bytes:
    sheets = list(_fitted(sheets))
    numbers = range(1, len(sheets) + 1)
    kinds = {"workbook": "sheet.main", "styles": "styles", **{f"worksheets/sheet{n}": "worksheet" for n in numbers}}
    overrides = (
        f'<Override PartName="/xl/{part}.xml" ContentType="{CONTENT}.{kind}+xml"/>' for part, kind in kinds.items()
    )
    names = (f'<sheet name="{_xml(name)}" sheetId="{n}" r:id="rId{n}"/>' for n, (name, _) in zip(numbers, sheets))
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{"".join(overrides)}</Types>',
        "_rels/.rels": _relations([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f'<workbook {MAIN} xmlns:r="{RELATIONS}"><sheets>{"".join(names)}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": _relations(
            [*(("worksheet", f"worksheets/sheet{n}.xml") for n in numbers), ("styles", "styles.xml")]
        ),
        "xl/styles.xml": STYLES,
        **{f"xl/worksheets/sheet{n}.xml": _sheet(rows) for n, (_, rows) in zip(numbers, sheets)},
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{text}')
    return file.getvalue()


def _fitted(sheets: Sequence[Sheet]) -> Iterator[Sheet]:
    """With names that a workbook allows, each once. A table that is too long goes on in a further sheet."""
    used = set[str]()
    for title, (header, *rows) in sheets:
        stem = " ".join(re.sub(r"[][:*?/\\']", " ", title).split()) or "Sheet"
        for first in range(0, max(len(rows), 1), MAX_ROWS - 1):
            endings = (f" {number}" * (number > 1) for number in count(1))
            names = (stem[: MAX_NAME_LENGTH - len(ending)].rstrip() + ending for ending in endings)
            used.add((name := next(one for one in names if one.casefold() not in used)).casefold())
            yield name, [header, *rows[first : first + MAX_ROWS - 1]]


def _relations(targets: Sequence[tuple[str, str]]) -> str:
    each = (
        f'<Relationship Id="rId{number}" Type="{RELATIONS}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{"".join(each)}</Relationships>'


def _sheet(rows: Sequence[Sequence[Cell]]) -> str:
    letters = [in_letters(number) for number in range(1, max(map(len, rows)) + 1)]
    lengths = (max(len(str(row[at])) for row in rows[:ROWS_FOR_WIDTH] if at < len(row)) for at in range(len(rows[0])))
    columns = "".join(
        f'<col min="{number}" max="{number}" width="{min(length + 3, MAX_COLUMN_WIDTH)}" customWidth="1"/>'
        for number, length in enumerate(lengths, 1)
    )
    data = "".join(
        f'<row r="{n}">{"".join(_cell(f"{at}{n}", value, n == 1) for at, value in zip(letters, row))}</row>'
        for n, row in enumerate(rows, 1)
    )
    view = '<sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView>'
    layout = f"<sheetViews>{view}</sheetViews><cols>{columns}</cols>"
    return f"<worksheet {MAIN}>{layout}<sheetData>{data}</sheetData></worksheet>"


def _cell(place: str, value: Cell, is_header: bool) -> str:
    if not isinstance(value, str):
        return f'<c r="{place}"><v>{value!r}</v></c>' * isfinite(value)
    text = f'<is><t xml:space="preserve">{_xml(value[:MAX_TEXT_LENGTH])}</t></is>'
    return f'<c r="{place}" s="{int(is_header)}" t="inlineStr">{text}</c>' * bool(value)


def _xml(text: str) -> str:
    return escape(NOT_IN_XML.sub(" ", text))
