"""Files of records, as they are downloaded. GBIF's and eBird's can be gigabytes, so they are read line by line."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ..core.errors import InputError
from ..core.run import Run
from ..core.words import listing
from .archives import members_of
from .darwin_core import DESCRIPTOR, Archive
from .reader import FILE_SUFFIXES, File, read_file, unpacked
from .record_table import COUNTS, EBIRD, LATITUDES, LONGITUDES, RecordTable, Row
from .species_names import NAME_COLUMNS
from .table import find_column

RECORD_SUFFIXES = (*FILE_SUFFIXES, ".zip", ".xml")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".gz")
LONGEST_HEADER = 100_000  # bytes


def read_record_file(file: File, run: Run, sheet: str = "") -> RecordTable:
    if isinstance(file, Path) and file.suffix.lower() == ".zip":
        return _in_zip(file, run)
    archive = Archive.beside(file, file.name, run) if file.name.lower().endswith((*TEXT_SUFFIXES, ".xml")) else None
    if archive is not None and (file.name == DESCRIPTOR or archive.describes(file)):
        return archive.records(run)
    with unpacked(file) as stream:
        header = _cells(stream.readline(LONGEST_HEADER).rstrip(b"\t\r\n"), "utf-8-sig")
    # Both write tabs and no quotation marks, so that a lone one in a place's name means nothing.
    if len(header) > 1 and "\r" not in "".join(header) and find_column(header, ("gbifID", *EBIRD[:2])) is not None:
        records = RecordTable(file.name, header, ())
        records.rows = _lines(file, len(header), records.damaged)
        return records
    table = read_file(file, (*NAME_COLUMNS, *LONGITUDES, *LATITUDES, *COUNTS), run, sheet)
    rows = ((line, cells, None) for line, cells in zip(table.lines, zip(*table.columns)))
    return RecordTable(table.title, table.header, rows, decimal_mark=table.decimal_mark)


def _cells(line: bytes, encoding: str = "utf-8") -> list[str]:
    try:
        text = line.decode(encoding)
    except UnicodeError:  # a spreadsheet on Windows has saved it again
        text = line.decode("cp1252", "replace")
    return text.rstrip("\r\n").split("\t")


def _lines(file: File, width: int, damaged: list[int]) -> Iterator[Row]:
    with unpacked(file) as stream:
        for number, line in enumerate(stream, 1):
            cells = _cells(line)
            if number == 1 or not line.strip():
                continue
            if len(cells) < width or any(cells[width:]):
                damaged.append(number)
            else:
                yield number, cells, None


def _in_zip(path: Path, run: Run) -> RecordTable:
    """The records in a zip. Without a meta.xml, they are the largest table other than eBird's checklists."""
    sizes = members_of(path)
    for name in (name for name in sizes if PurePosixPath(name).name == DESCRIPTOR):
        if archive := Archive.beside(zipfile.Path(path, name), path.name, run):
            return archive.records(run)
    names = [name for name in sizes if name.lower().endswith(TEXT_SUFFIXES) and "_sampling." not in name]
    if not names:
        raise InputError("{table} holds no table of records. Unpack it, and choose the right file.", table=path.name)
    name = max(names, key=lambda name: (Path(name).name == "occurrence.txt", name.startswith("ebd_"), sizes[name]))
    run.log("In {archive}, {name} was taken for the records.", archive=path.name, name=name)
    if others := [other for other in names if other != name]:
        run.note(
            "In {archive}, these were not used: {names}. To read every table, put the zip in a folder of species.",
            archive=path.name,
            names=listing(others),
        )
    return read_record_file(zipfile.Path(path, name), run)
