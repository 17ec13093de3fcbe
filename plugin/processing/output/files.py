"""The files of one run. Each layer is written beside its destination and read back; `commit` puts all in place."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from qgis.core import QgsFields, QgsVectorFileWriter

from ...formats.database import Database, forget_style, tables_in
from ...formats.staging import Staging, confirm_on_disk
from ..datasets import delete_table
from ..places import DATABASES, Place, same_file

SHARED = (*DATABASES, ".gdb")  # formats in which other layers live beside ours


class Files(Staging):
    """The files that a run writes. Every failure is an OSError."""

    def __init__(self, heartbeat: Callable[[], None]) -> None:
        super().__init__()
        self._heartbeat = heartbeat
        self._layers: dict[Path, tuple[Place, Path]] = {}  # each destination file's place, and its staged twin
        self._databases: dict[Path, Database] = {}  # those destinations that exist already

    def __exit__(self, *_: object) -> None:
        for database in self._databases.values():
            database.close()
        super().__exit__()

    def staged(self, place: Place) -> Path:
        """The file to write first. It starts as a copy, where the destination has other layers to keep."""
        if place.file not in self._layers:
            path = self.beside(place.file.with_suffix(place.suffix))
            if place.suffix in DATABASES:
                if tables_in(place.file) is not None:
                    self._databases[place.file] = Database(place.file)
                    self._databases[place.file].copy_to(path, self._heartbeat)
            elif place.file.is_dir():
                shutil.copytree(place.file, path)
            elif place.table and place.file.exists():  # such as one sheet of a workbook
                shutil.copy(place.file, path)
            self._layers[place.file] = place, path
        return self._layers[place.file][1]

    def writer(self, place: Place, fields: QgsFields, *layout: Any, encoding: str) -> QgsVectorFileWriter:
        """A writer for a staged file.

        `layout` is the geometry's type, the CRS and the transform context; then the sink's flags.
        """
        path, options = self.staged(place), QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(place.suffix), encoding
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
        options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
        if place.table or place.suffix in SHARED:
            options.layerName = place.table_or_stem
        if path.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
            if place.suffix in DATABASES:
                delete_table(path, options.layerName)  # so that it cannot be read back in place of the new one
                forget_style(path, options.layerName)
        writer = QgsVectorFileWriter.create(str(path), fields, *layout[:3], options, *layout[3:])
        if writer.hasError():
            raise OSError(writer.errorMessage())
        return writer

    def put_in_place(self, inputs: list[Path]) -> None:
        """Move the staged files to their destinations.

        A file that a format adds by the way, such as a .prj, never replaces one of the `inputs`.
        """
        for place, path in self._layers.values():
            for file in filter(Path.is_file, path.parent.rglob("*")):
                confirm_on_disk(file)
            if place.file not in self._databases:
                self._add_all(place, path, inputs)
        self._heartbeat()
        self.commit(self._update_databases)

    def _add_all(self, place: Place, path: Path, inputs: list[Path]) -> None:
        new = {place.file if file == path else place.file.with_name(file.name): file for file in path.parent.iterdir()}
        for old in filter(Path.exists, place.files()):
            if not any(same_file(old, other) for other in new):  # such as an index of the earlier features
                self.remove(old)
        for destination, file in new.items():
            if not any(same_file(destination, source) for source in inputs):
                self.add(file, destination)

    def _update_databases(self) -> None:
        with ExitStack() as undo:
            for number, (file, database) in enumerate(self._databases.items(), 1):
                earlier = self.beside(file)
                if number < len(self._databases):  # a later one may fail
                    database.copy_to(earlier, lambda: None)
                database.take_from(self._layers[file][1])
                if earlier.exists():
                    undo.callback(database.take_from, earlier)
            undo.pop_all()
