"""Where a project's own GeoPackages go: in a folder beside it; or, until it has a folder, among its attachments."""

from __future__ import annotations

import re
from itertools import chain, count
from pathlib import Path

from qgis.core import QgsProject

from ..core.errors import InputError

ATTACHMENT = "connected_reserves.gpkg"  # the project puts some letters before it
MAX_NAME_LENGTH = 60  # of a scenario's file, in characters


def file_stem(name: str) -> str:
    stem = re.sub(r"[\W_]+", "_", name.replace("%", " percent "))[:MAX_NAME_LENGTH].strip("_") or "reserve"
    return f"{stem}_" if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem.lower()) else stem  # devices, on Windows


def file_beside(project: QgsProject, name: str) -> Path | None:
    """A new file beside the project. None where the project is in no folder."""
    if not project.fileName() or project.projectStorage() is not None:
        return None
    folder, stem = Path(project.absolutePath()) / f"{project.baseName()}_scenarios", file_stem(name)
    paths = (folder / f"{stem}{ending}.gpkg" for ending in chain([""], (f"_{number}" for number in count(2))))
    return next(path for path in paths if not path.exists())


def new_file(project: QgsProject, name: str) -> Path:
    if path := file_beside(project, name) or project.createAttachedFile(ATTACHMENT):
        return Path(path)
    raise InputError("No file could be added to the project. Check that the disk has room.")
