"""XLSX and ODS sheets as rows of cells, read by GDAL."""

from __future__ import annotations

import io
import re
import uuid
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from ..core.errors import InputError
from .limits import check_table_size

BUILT_IN_PERCENT_FORMATS = {b"9", b"10"}


def read_sheets(data: bytes, title: str, heartbeat: Callable[[], None]) -> dict[str, list[list[Any]]]:
    try:
        from osgeo import gdal
    except ImportError:
        raise InputError("Reading {table} needs GDAL. Save it as CSV instead.", table=title) from None
    unreadable = InputError("{table} is not a readable spreadsheet. Save it again as XLSX, ODS or CSV.", table=title)
    try:
        suffix, data = _with_percent_signs(data, title)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError):
        raise unreadable from None
    if gdal.GetDriverByName(suffix.upper()) is None:  # as outside QGIS, where geopandas has loaded a GDAL of its own
        gdal.AllRegister()
    path = f"/vsimem/{uuid.uuid4().hex}.{suffix}"
    option = f"OGR_{suffix.upper()}_HEADERS"
    gdal.FileFromMemBuffer(path, data)
    gdal.SetThreadLocalConfigOption(option, "DISABLE")
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        book = gdal.OpenEx(path, gdal.OF_VECTOR, allowed_drivers=[suffix.upper()])
        if book is None:
            raise unreadable
        sheets = {}
        for sheet in (book.GetLayer(number) for number in range(book.GetLayerCount())):
            rows: list[list[Any]] = []
            for feature in sheet:
                heartbeat()
                rows += [[] for _ in range(feature.GetFID() - 1 - len(rows))]
                rows.append([_cell(feature.GetField(column)) for column in range(feature.GetFieldCount())])
            sheets[sheet.GetName()] = rows
        return sheets
    except (RuntimeError, UnicodeError):
        raise unreadable from None
    finally:
        gdal.PopErrorHandler()
        gdal.SetThreadLocalConfigOption(option, None)
        gdal.Unlink(path)


def _cell(value: Any) -> Any:
    """A cell's value.

    GDAL turns numbers into text in a column with a heading. A point in such text is always a decimal mark.

    It gives a number no trailing zero, so 1.10 was text all along, and may be another id than 1.1.
    """
    is_decimal = isinstance(value, str) and re.fullmatch(r"-?(0|[1-9][0-9]*)\.[0-9]*[1-9]", value)
    return float(value) if is_decimal else value


def _with_percent_signs(data: bytes, title: str) -> tuple[str, bytes]:
    """A cell that shows 17% holds 0.17, and GDAL drops the format. So write such cells as the text that they show."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_table_size(title, size=sum(member.file_size for member in archive.infolist()))
        members = {name: archive.read(name) for name in archive.namelist()}
    if "content.xml" in members:
        members["content.xml"] = re.sub(
            rb'<table:table-cell\b([^>]*office:value-type="percentage"[^>]*?)(/>|>.*?</table:table-cell>)',
            _ods_cell,
            members["content.xml"],
            flags=re.DOTALL,
        )
    elif styles := _percent_styles(members.get("xl/styles.xml", b"")):
        cell = (
            rb'<c\b(?=[^>]*\bs="(?:%b)")(?![^>]*\bt="[^n])([^>]*(?<!/))>(?:<f\b[^>]*/>|<f\b[^<]*</f>)?<v>([^<]+)</v></c>'
            % b"|".join(styles)
        )
        for name in members:
            if name.startswith("xl/worksheets/"):
                members[name] = re.sub(cell, _xlsx_cell, members[name])
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return "ods" if "content.xml" in members else "xlsx", packed.getvalue()


def _percent_styles(styles: bytes) -> list[bytes]:
    formats = set(BUILT_IN_PERCENT_FORMATS)
    for tag in re.findall(rb"<numFmt\b[^>]*>", styles):
        if b"%" in re.sub(rb"&quot;.*?&quot;|\\.", b"", _attribute(tag, b"formatCode")):
            formats.add(_attribute(tag, b"numFmtId"))
    cell_styles = re.findall(rb"<xf\b[^>]*>", styles.partition(b"<cellXfs")[2].partition(b"</cellXfs>")[0])
    return [b"%d" % number for number, tag in enumerate(cell_styles) if _attribute(tag, b"numFmtId") in formats]


def _attribute(tag: bytes, name: bytes) -> bytes:
    found = re.search(rb'(?:^|\s)%b="([^"]*)"' % name, tag)
    return found[1] if found else b""


def _shown(value: bytes) -> bytes:
    return b"%.12e%%" % (100 * float(value))  # in this form no reader can take the point for a thousands mark


def _xlsx_cell(cell: re.Match[bytes]) -> bytes:
    return b'<c r="%b" t="inlineStr"><is><t>%b</t></is></c>' % (_attribute(cell[1], b"r"), _shown(cell[2]))


def _ods_cell(cell: re.Match[bytes]) -> bytes:
    return (
        b'<table:table-cell table:number-columns-repeated="%b" office:value-type="string">'
        b"<text:p>%b</text:p></table:table-cell>"
        % (_attribute(cell[1], b"table:number-columns-repeated") or b"1", _shown(_attribute(cell[1], b"office:value")))
    )
