"""Where a layer lies: which files, and which table in them. Two spellings of one place compare as equal."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsDataSourceUri

from ..formats.staging import real_path

DATABASES = (".gpkg", ".sqlite")
SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx")
COMPANIONS = {
    ".shp": SHAPEFILE,
    ".dbf": SHAPEFILE,
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt",),
    **{suffix: (f"{suffix}-wal", f"{suffix}-shm", f"{suffix}-journal") for suffix in DATABASES},
}
ARCHIVE = re.compile(r"(?:/vsi\w+/)+\{?(.+?\.(?:zip|gz|tgz|tar|7z))\}?(?:[/\\].*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Place:
    path: str = ""  # empty for a layer in memory or on a database server
    table: str = ""  # where one is named
    server: str = ""

    @classmethod
    def parse(cls, text: str) -> Place:
        """Read a destination or a source, in any of the ways that Processing writes them."""
        prefix = re.match(r"(\w{2,}):(?://)?", text)
        if not text or text == "TEMPORARY_OUTPUT" or text.startswith("memory:"):
            return cls()
        if prefix and "table=" in text:
            uri = QgsDataSourceUri(text[prefix.end() :])
            if prefix[1] in ("ogr", "spatialite"):
                return cls(uri.database(), uri.table())
            return cls("", uri.table(), "/".join([uri.service(), uri.host(), uri.database(), uri.schema() or "public"]))
        if prefix and prefix[1] != "ogr":
            return cls(server=text)
        path, _, options = text[prefix.end() if prefix else 0 :].partition("|")
        archive = ARCHIVE.fullmatch(path)
        return cls(archive[1] if archive else path, options.partition("layername=")[2].partition("|")[0])

    @property
    def suffix(self) -> str:
        return Path(self.path).suffix.lower()

    @property
    def file(self) -> Path:
        return real_path(self.path)

    @property
    def table_or_stem(self) -> str:
        return self.table or Path(self.path).stem

    def files(self) -> list[Path]:
        """The file, and those that its format keeps beside it."""
        if not self.path:
            return []
        endings = [spelling for end in COMPANIONS.get(self.suffix, ()) for spelling in (end, end.upper())]
        return list(dict.fromkeys([self.file, *(self.file.with_suffix(ending) for ending in endings)]))

    def style_file(self) -> Path | None:
        """The file that holds the style; None where it is stored inside."""
        return None if not self.path or self.suffix in DATABASES else self.file.with_suffix(".qml")

    def shares_a_file(self, other: Place) -> bool:
        return any(same_file(mine, theirs) for mine in self.files() for theirs in other.files())

    def is_also(self, other: Place) -> bool:
        """Whether two outputs go to the same place.

        For two outputs, whose files may not exist yet. Most computers take no notice of letter case in names.
        """
        if not self.path or not other.path:
            return bool(self.server) and self == other
        names = [{str(file).casefold() for file in place.files()} for place in (self, other)]
        if not (names[0] & names[1] or self.shares_a_file(other)):
            return False
        return self.suffix not in DATABASES or self.table_or_stem.casefold() == other.table_or_stem.casefold()


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths are one file, as the system sees it, with its links, mapped drives and letter case."""
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return False
