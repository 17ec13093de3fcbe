"""Darwin Core archives, packed or not, read as their meta.xml describes them."""

from __future__ import annotations

import codecs
import csv
import io
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any
from xml.etree import ElementTree  # nosec B405: a file that declares entities is refused

from ..core.errors import InputError
from ..core.run import Run
from ..core.words import listing, tr
from .reader import File, read_bytes, unpacked
from .record_table import RecordTable, Row
from .text import allow_long_cells

DESCRIPTOR = "meta.xml"
POSITION = ("decimalLongitude", "decimalLatitude")
# An event has these from its parent, where it does not state them itself.
INHERITED = (*POSITION, "coordinateUncertaintyInMeters", "eventDate", "year")


@dataclass
class _Part:
    """The core of an archive, or one extension."""

    kind: str  # such as Occurrence or Event
    files: list[str]
    key: int | None  # the column that joins it to the core
    terms: dict[str, tuple[int | None, str]]  # each one's column, and its default
    layout: dict[str, str]

    @property
    def header_lines(self) -> int:
        return int(self.layout.get("ignoreHeaderLines") or 0)

    @property
    def width(self) -> int:
        return 1 + max([self.key or 0, *(column or 0 for column, _ in self.terms.values())])

    def lines(self, file: File) -> Iterator[list[str]]:
        delimiter = self.layout.get("fieldsTerminatedBy", ",").replace("\\t", "\t")
        quote, encoding = self.layout.get("fieldsEnclosedBy", '"'), self.layout.get("encoding") or "utf-8"
        try:
            with unpacked(file) as stream:
                encoding = codecs.lookup(encoding).name.replace("utf-8", "utf-8-sig")
                text = io.TextIOWrapper(stream, encoding, "replace", newline="")
                if quote:
                    allow_long_cells()
                    yield from csv.reader(text, delimiter=delimiter, quotechar=quote)
                else:
                    yield from (line.rstrip("\r\n").split(delimiter) for line in text)
        except (LookupError, TypeError, ValueError, csv.Error) as error:
            raise InputError(
                "{table} cannot be read as meta.xml describes it ({reason}). Download the archive again.",
                table=file.name,
                reason=error,
            ) from None

    def fits(self, first_line: Sequence[str]) -> bool:
        """Whether a file's first line fits this description.

        Not if it has too few cells, or is a header that has some term in another column or in quotation marks.
        """
        columns = {term: column for term, (column, _) in self.terms.items()}
        headings = enumerate(first_line if self.header_lines == 1 else ())
        misplaced = (at != self.key and cell.strip('"') in columns and columns.get(cell) != at for at, cell in headings)
        return (len(first_line) >= self.width or self.header_lines != 1) and not any(misplaced)

    def rows(self, folder: File, damaged: list[int]) -> Iterator[tuple[int, str, list[str]]]:
        """Each row's number, its key, and a cell for each term."""
        minimum, terms = self.width, list(self.terms.values())
        for name in self.files:
            first = next(self.lines(folder / name), [])
            if first and not self.fits(first):
                raise InputError(
                    "{table} has other columns than meta.xml says. If it was edited, choose that file itself, or "
                    "remove meta.xml.",
                    table=name,
                )
            maximum = max(minimum, len(first)) if self.header_lines < 2 else sys.maxsize
            for number, cells in islice(enumerate(self.lines(folder / name), 1), self.header_lines, None):
                if len(cells) >= minimum and not any(cells[maximum:]):
                    key = "" if self.key is None else cells[self.key]
                    yield number, key, [default if at is None else cells[at] or default for at, default in terms]
                elif any(cell.strip() for cell in cells):
                    damaged.append(number)


class Archive:
    def __init__(self, folder: File, title: str, parts: list[_Part]) -> None:
        self.folder, self.title, self.core, self.parts = folder, title, parts[0], parts

    @classmethod
    def beside(cls, file: File, title: str, run: Run) -> Archive | None:
        """The archive that a meta.xml in the same folder describes, if there is one."""
        folder: Any = file.parent
        if not (folder / DESCRIPTOR).exists():
            return None
        data = read_bytes(folder / DESCRIPTOR)
        try:
            if b"<!ENTITY" in data.replace(b"\0", b""):
                raise ValueError("it declares entities")
            root = ElementTree.fromstring(data)  # nosec B314
            cores, extensions = ([_part(one) for one in root.findall(f"{{*}}{tag}")] for tag in ("core", "extension"))
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            text = tr("{table}: its meta.xml is damaged ({reason}), so the tables are read by their own headings.")
            run.warn(text, table=title, reason=error)
            return None
        return cls(folder, title, [cores[0], *extensions]) if cores else None

    @property
    def files(self) -> list[str]:
        return [name for part in self.parts for name in part.files]

    def describes(self, file: File) -> bool:
        """Whether the archive describes this file.

        It does not if the file was edited since, and has other columns now.
        """
        part = next((part for part in self.parts if file.name in part.files), None)
        first = [] if part is None else next(part.lines(file), [])
        return part is not None and len(first) >= part.width and part.fits(first)

    def records(self, run: Run) -> RecordTable:
        occurrences = next((part for part in self.parts if part.kind == "Occurrence"), None)
        if occurrences is None:
            raise InputError(
                "{table} is a Darwin Core archive with no occurrences; it has {kinds}. Download the occurrences.",
                table=self.title,
                kinds=listing(part.kind for part in self.parts),
            )
        used = list(dict.fromkeys([*occurrences.files, *self.core.files]))
        run.log("{archive} was read as a Darwin Core archive, from {files}.", archive=self.title, files=listing(used))
        if unused := [name for name in self.files if name not in used]:
            run.log("Its other tables hold no further records, and were not used: {files}.", files=listing(unused))
        header = list(dict.fromkeys([*occurrences.terms, *self.core.terms]))
        table = RecordTable(self.title, header, (), has_scientific_names=True)
        rows = occurrences.rows(self.folder, table.damaged)
        if occurrences is self.core:
            table.rows = ((number, cells, None) for number, _, cells in rows)
        else:
            table.rows = self._joined(rows, header, run)
        return table

    def _joined(self, rows: Iterator[tuple[int, str, list[str]]], header: list[str], run: Run) -> Iterator[Row]:
        """Fill in each occurrence from its event or its taxon, where it does not state something itself."""
        core, terms, damaged = {}, list(self.core.terms), list[int]()
        for _, key, cells in self.core.rows(self.folder, damaged):
            run.heartbeat()
            core[key] = cells
        if damaged:
            text = tr(
                "{table}: these rows of {file} do not fit its columns, so their records have no position: {lines}."
            )
            run.warn(text, table=self.title, file=listing(self.core.files), lines=listing(damaged))
        _inherit(core, terms)
        columns, position = [header.index(term) for term in terms], [header.index(t) for t in POSITION if t in header]
        for number, key, cells in rows:
            cells += [""] * (len(header) - len(cells))
            own_position = position if all(cells[at] for at in position) else []
            for at, cell in zip(columns, core.get(key, ())):
                if at not in own_position and (at in position or not cells[at]):
                    cells[at] = cell
            yield number, cells, None


def _part(element: Any) -> _Part:
    def column(node: Any) -> int | None:
        return None if node is None or node.get("index") is None else abs(int(node.get("index")))

    terms: dict[str, tuple[int | None, str]] = {}
    for node in element.findall("{*}field"):
        terms.setdefault(_last_word(node.get("term", "")), (column(node), node.get("default", "")))
    files = [(node.text or "").strip() for node in element.findall("{*}files/{*}location")]
    if any(name.startswith("/") or ".." in name or ":" in name or "\\" in name or not name for name in files):
        raise ValueError("it names a file outside the archive")
    key = next(iter([*element.findall("{*}id"), *element.findall("{*}coreid")]), None)
    part = _Part(_last_word(element.get("rowType", "")), files, column(key), terms, dict(element.attrib))
    if part.header_lines < 0:
        raise ValueError("ignoreHeaderLines is negative")
    return part


def _last_word(uri: str) -> str:
    return uri.replace("#", "/").rpartition("/")[2]


def _inherit(events: dict[str, list[str]], terms: Sequence[str]) -> None:
    """Give each sample the place and date of its station or cruise."""
    if "parentEventID" not in terms:
        return
    parent_at, columns = terms.index("parentEventID"), [terms.index(term) for term in INHERITED if term in terms]
    by_id = {cells[terms.index("eventID")]: cells for cells in events.values()} if "eventID" in terms else events
    for cells in events.values():
        parent, seen = cells[parent_at], {""}
        while parent in by_id and parent not in seen and not all(cells[at] for at in columns):
            for at in columns:
                cells[at] = cells[at] or by_id[parent][at]
            seen.add(parent)
            parent = by_id[parent][parent_at]
