"""The files in a folder or a zip, however deep they lie."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ..core.errors import InputError
from .reader import File, read_bytes

VECTORS = (".shp", ".gpkg", ".geojson", ".kml", ".kmz", ".fgb", ".gml", ".tab", ".gdb")
RASTERS = (".tif", ".tiff", ".asc", ".img", ".grd", ".bil", ".vrt", ".nc")
CONTAINERS = (".zip", ".gpkg", ".gdb")  # which may hold several layers
MAX_NESTED_ZIPS = 3
NEEDS_A_PASSWORD = 1  # a flag of a zip's member


@dataclass(frozen=True)
class Entry:
    title: PurePosixPath  # its path within the folder or the zip
    source: str  # for GDAL
    file: File

    @property
    def suffix(self) -> str:
        return self.title.suffix.lower()


def members_of(file: File) -> dict[str, int]:
    """The sizes of the files in a zip, by name."""
    return _sizes(_opened(file), file.name)


def entries_in(folder: Path, within: PurePosixPath = PurePosixPath()) -> Iterator[Entry]:
    """The files in a folder and its zips. A File Geodatabase is one entry, though it is a folder."""
    for path in sorted(path for path in folder.iterdir() if not path.name.startswith(".")):
        if path.is_dir() and path.suffix.lower() != ".gdb":
            yield from () if path.is_symlink() else entries_in(path, within / path.name)
        else:
            yield from entries_of(path, within)


def entries_of(path: Path, within: PurePosixPath = PurePosixPath()) -> Iterator[Entry]:
    """The file itself; or, of a zip, its members."""
    return _expanded(Entry(within / path.name, path.as_posix(), path), 0)


def _expanded(entry: Entry, depth: int) -> Iterator[Entry]:
    if entry.suffix != ".zip" or depth == MAX_NESTED_ZIPS:
        yield entry
        return
    archive, prefix = _opened(entry.file), f"/vsizip/{{{entry.source}}}" if depth else f"/vsizip/{entry.source}"
    names = (_up_to_a_geodatabase(name) for name in _sizes(archive, str(entry.title)))
    for name in sorted(set(names)):
        yield from _expanded(Entry(entry.title / name, f"{prefix}/{name}", zipfile.Path(archive, name)), depth + 1)


def _up_to_a_geodatabase(name: str) -> str:
    end = name.lower().find(".gdb/")
    return name if end < 0 else name[: end + len(".gdb")]


def _opened(file: File) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file if isinstance(file, Path) else io.BytesIO(read_bytes(file)))
    except (OSError, zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise InputError("{name} cannot be read ({reason}). Download it again.", name=file.name, reason=error) from None


def _sizes(archive: zipfile.ZipFile, title: str) -> dict[str, int]:
    members = [member for member in archive.infolist() if not member.is_dir() and "__MACOSX" not in member.filename]
    if any(member.flag_bits & NEEDS_A_PASSWORD for member in members):
        raise InputError("{name} needs a password. Unpack it, and choose the files in it.", name=title)
    return {m.filename: m.file_size for m in members if not PurePosixPath(m.filename).name.startswith(".")}
