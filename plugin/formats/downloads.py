"""A download or a model's output has many files. Which of them hold a species, and what that species is called."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from ..core.run import Run
from ..core.words import tr
from .archives import RASTERS, Entry, members_of
from .darwin_core import DESCRIPTOR, Archive

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".ods", ".gz")
MAXENT_TABLE = "maxentResults.csv"
MAXENT_SUMMARY = re.compile(r"(.+)_(\d+|stddev|min|max|median|lowerci)")
MAXENT_CHECK = re.compile(r"(.+?)_(clamping|novel|novel_limiting)")
PART_OF_A_DOWNLOAD = re.compile(r"WDPA\w*_shp_[0-2]\b.*polygons\.shp|_PART[0-9]+\.shp")  # the second is the IUCN's
RED_LIST_PART = re.compile(r"data_[0-9]+\.shp")


def is_one_part(source: str, file: Path) -> bool:
    """Whether a layer is one part of a download, judged by its name and those of the files beside it."""
    if not RED_LIST_PART.search(source) or not file.is_file():
        return bool(PART_OF_A_DOWNLOAD.search(source))
    names = members_of(file) if file.suffix.lower() == ".zip" else [path.name for path in file.parent.iterdir()]
    return sum(bool(RED_LIST_PART.fullmatch(PurePosixPath(name).name)) for name in names) > 1


def parts_to_leave_out(files: Sequence[Entry], run: Run) -> dict[PurePosixPath, str]:
    """The files of a download that are not to be read, with the reasons."""
    titles, maps = {file.title for file in files}, _maps(files)
    found = {}
    for title, suffix in ((file.title, file.suffix) for file in files):
        if suffix in TABLES and title.with_suffix("") in maps:
            found[title] = tr("an intermediate file of a model")
        elif title.name in ("verbatim.txt", "multimedia.txt") and title.with_name("occurrence.txt") in titles:
            found[title] = tr("the same records again")
        elif title.name.startswith("ebd_") and "_sampling." in title.name:
            found[title] = tr("checklists, which name no species")
        elif suffix in RASTERS and _is_maxent_s_extra(title, maps, titles):
            found[title] = tr("a replicate or another of Maxent's maps")
    for file in (file for file in files if file.title.name == DESCRIPTOR):
        if (archive := Archive.beside(file.file, str(file.title), run)) is None:
            found[file.title] = tr("not a map or a table")
        else:
            found.update({file.title.parent / name: tr("described by meta.xml") for name in archive.files})
    return {title: reason for title, reason in found.items() if title in titles}


def own_names(files: Sequence[Entry]) -> dict[PurePosixPath, str]:
    """The species that each file is named after.

    For a file that has no field of species. Its folder tells apart lynx/range.shp and wolf/range.shp.
    """
    titles, maps = {file.title for file in files}, _maps(files)
    namesakes, names = Counter(title.name for title in titles), {}
    for title in titles:
        name = title.stem
        if name.endswith("_avg") and _has_an_average(title.with_name(name[:-4] or name), maps, titles):
            name = name[:-4]
        names[title] = f"{title.parent.name.removesuffix('.zip')} {name}".strip() if namesakes[title.name] > 1 else name
    return names


def _maps(files: Sequence[Entry]) -> set[PurePosixPath]:
    return {file.title.with_suffix("") for file in files if file.suffix in RASTERS}


def _has_an_average(species: PurePosixPath, maps: set[PurePosixPath], titles: set[PurePosixPath]) -> bool:
    is_maxent_s = species.with_name(MAXENT_TABLE) in titles or species.with_name(f"{species.name}_stddev") in maps
    return is_maxent_s and species.with_name(f"{species.name}_avg") in maps


def _is_maxent_s_extra(title: PurePosixPath, maps: set[PurePosixPath], titles: set[PurePosixPath]) -> bool:
    if check := MAXENT_CHECK.fullmatch(title.stem):
        return title.with_name(check[1]) in maps or title.with_name(MAXENT_TABLE) in titles
    summary = MAXENT_SUMMARY.fullmatch(title.stem)
    return summary is not None and _has_an_average(title.with_name(summary[1]), maps, titles)
