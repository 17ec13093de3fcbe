"""Species from a folder with a file for each: ranges, records or rasters, in any mix."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from ...core.errors import InputError
from ...core.words import listing, tr
from ...formats.accounts import Account
from ...formats.archives import RASTERS, VECTORS, Entry, entries_in
from ...formats.darwin_core import DESCRIPTOR
from ...formats.downloads import TABLES, own_names, parts_to_leave_out
from ...formats.record_files import read_record_file
from ...formats.record_table import RecordTable
from ...formats.species_names import SpeciesNames
from ..gis import Vector
from ..sources import opened, rasters_in
from .ranges import Ranges
from .rasters import Rasters
from .records import add_records, records_in
from .tally import Tally

OWN_FIELDS = ("pu_id", "rsv_role")  # of an earlier output, saved here
COMPANIONS = {".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx", ".qml", ".qmd", ".xml", ".ovr", ".tfw"}
COMPANIONS |= {".gri", ".hdr", ".gpkg-wal", ".gpkg-shm", ".xsd"}


def add_folder(tally: Tally, folder: Path, rasters: Rasters) -> None:
    if not folder.is_dir():
        raise InputError(
            "{option}: there is no folder {path}.", option=tally.request.title("SPECIES_FOLDER"), path=folder
        )
    reader, entries = _Reader(tally, rasters), list(entries_in(folder))
    companions = {entry.title for entry in entries if entry.suffix in COMPANIONS and entry.title.name != DESCRIPTOR}
    files = [entry for entry in entries if entry.title not in companions]
    unused, names, used = parts_to_leave_out(files, tally.run), own_names(files), []
    unused.update({file.title: tr("another input of this run") for file in files if tally.gis.is_an_input(file.source)})
    for number, file in enumerate(files):
        tally.progress(number / len(files))
        if reason := unused.get(file.title) or reader.add(file, names[file.title]):
            unused[file.title] = reason
        else:
            used.append(file)
    for file in used:
        tally.gis.protect(file.source, str(file.title))
    reader.ranges.measure()
    listed = listing((f"{title} ({reason})" for title, reason in unused.items()), 12)
    if not used:
        raise InputError(
            "{path} holds no ranges, records or rasters that can be used. These kinds of file are read: "
            "{kinds}.{found}",
            path=folder,
            kinds=", ".join((*VECTORS, *RASTERS, *TABLES, ".zip")),
            found=listed and " " + tr("It has: {names}.", names=listed),
        )
    if unused:
        tally.run.warn("In the folder of species, these were not used: {names}.", names=listed)
    left_out = Counter(unused.values()) + Counter({tr("a companion of another file"): len(companions)})
    tally.account_for(Account(folder.name, tr("files"), len(entries), len(used), left_out))


class _Reader:
    """Reads a folder of species. Each method returns why something was of no use; or nothing, if it was used."""

    def __init__(self, tally: Tally, rasters: Rasters) -> None:
        self.tally, self.gis, self.rasters, self.ranges = tally, tally.gis, rasters, Ranges(tally)

    def add(self, file: Entry, name: str) -> str:
        tables = self.gis.tables_in(file.source) if file.suffix in VECTORS else []
        if file.suffix in RASTERS or (file.suffix == ".gpkg" and not tables):
            for raster in rasters_in(self.gis, file.source, name):
                self.rasters.read(raster)
            return ""
        if len(tables) > 1:
            return self._add_tables(file, tables, name)
        if file.suffix in VECTORS:
            return self._add_layer(file.source, "", str(file.title), name)
        if file.suffix not in TABLES and file.title.name != DESCRIPTOR:
            return tr("not a map or a table")
        try:
            records = read_record_file(file.file, self.tally.run)
        except InputError:
            if file.suffix in (".txt", ".gz") or not isinstance(file.file, Path):  # notes, or a download's extras
                return tr("not readable as a table")
            raise
        records.title = str(
            file.title.parent if file.title.name == DESCRIPTOR and file.title.parent.name else file.title
        )
        return self._add_records(records, None, name) if records.has_coordinates else tr("no longitude and latitude")

    def _add_tables(self, file: Entry, tables: list[str], name: str) -> str:
        """Read the layers of one file.

        A database has a table for each species, but Google Earth's folders are places.
        """
        names = tables if file.suffix in (".gpkg", ".gdb") else [name] * len(tables)
        reasons = [self._add_layer(file.source, t, f"{file.title}: {t}", own) for t, own in zip(tables, names)]
        if unused := [f"{table} ({reason})" for table, reason in zip(tables, reasons) if reason]:
            self.tally.run.note("In {file}, these were not used: {names}.", file=file.title, names=listing(unused))
        left_out = Counter(filter(None, reasons))
        self.tally.account_for(Account(str(file.title), tr("layers"), len(tables), reasons.count(""), left_out))
        return "" if "" in reasons else reasons[0]

    def _add_layer(self, source: str, table: str, title: str, name: str) -> str:
        layer = opened(self.gis.open_vector(source, table, title), title)
        if own := [field for field in layer.fields if field.lower() in OWN_FIELDS]:
            return tr("planning units, by its field {name}", name=own[0])
        if (kind := layer.kind()) == "points":
            return self._add_records(records_in(layer), layer, name)
        if kind == "polygons":
            self.ranges.read(layer, SpeciesNames.found_in(title, layer.fields, name, True, self.tally.run))
        return "" if kind else tr("no polygons or points")

    def _add_records(self, table: RecordTable, layer: Vector | None, name: str) -> str:
        names = SpeciesNames.found_in(table.title, table.header, name, True, self.tally.run)
        names.resolve_as_in(table)
        add_records(self.tally, table, layer, names)
        return ""
