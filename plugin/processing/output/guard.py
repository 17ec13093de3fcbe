"""Refuses, before any long work, a destination that is an input, is locked, or cannot be written."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

from qgis.core import QgsMapLayer, QgsVectorLayer, QgsVirtualLayerDefinition
from qgis.PyQt.QtCore import QUrl

from ...core.errors import InputError
from ...core.words import tr
from ...formats.database import tables_in
from ...formats.staging import Staging, is_in_use
from ..datasets import files_behind, vector_tables
from ..job import Job
from ..places import DATABASES, Place


def input_places(job: Job) -> Iterator[tuple[str, Place]]:
    """Everything that the run reads through its parameters, each with words for it."""
    for parameter in job.algorithm.parameterDefinitions():
        name, kind = parameter.name(), parameter.type()
        if not job.given(name):
            continue
        layers: list[Any] = []
        if kind == "source":
            layers = [job.layer(name)]
            if isinstance(job.parameters[name], str):  # a table that QGIS cannot open is read all the same
                yield from ((job.label(name), place) for place in _file_places(job.parameters[name]) if not layers[0])
        elif kind == "raster":
            layers = [job.layer(name)]
        elif kind == "multilayer":
            layers = job.algorithm.parameterAsLayerList(job.parameters, name, job.context)
        elif kind == "expression":
            text = job.text(name)
            layers = [layer for layer in _project_layers(job) if layer.id() in text or f"'{layer.name()}'" in text]
        for layer in filter(None, layers):
            yield from ((job.label(name), place) for place in _layer_places(job, layer, set()))


def _project_layers(job: Job) -> list[QgsMapLayer]:
    project = job.context.project()
    return [] if project is None else list(project.mapLayers().values())


def _file_places(source: str) -> Iterator[Place]:
    place = Place.parse(source)
    yield place
    if place.suffix == ".vrt":
        yield from map(Place.parse, files_behind(place.path))


def _layer_places(job: Job, layer: QgsMapLayer, seen: set[str]) -> Iterator[Place]:
    """The layer's own place, and those of whatever it is joined to or built on."""
    if layer.id() in seen:
        return
    seen.add(layer.id())
    yield from _file_places(job.file_of(layer) or f"{layer.providerType()}:{layer.source()}")
    if layer.providerType() == "gdal":
        yield from map(Place.parse, files_behind(layer.source()))
    if not isinstance(layer, QgsVectorLayer):
        return
    needed = {join.joinLayerId() for join in layer.vectorJoins()} | {other.layerId() for other in layer.dependencies()}
    if layer.providerType() == "virtual":
        for part in QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode())).sourceLayers():
            needed.add(part.reference())
            yield from _file_places(part.source())
    joined = [join.joinLayer() for join in layer.vectorJoins()]
    for other in [*filter(None, joined), *(other for other in _project_layers(job) if other.id() in needed)]:
        yield from _layer_places(job, other, seen)


def overwrites(output: Place, source: Place) -> bool:
    """Whether an output would overwrite a source. Only a named table in a database may go beside an input."""
    if not output.path:
        return output.is_also(source)
    if not output.shares_a_file(source):
        return False
    if not output.table or output.suffix not in DATABASES:
        return True
    tables = [source.table] if source.table else vector_tables(source.file)
    return output.table.casefold() in map(str.casefold, tables)


def would_overwrite(output: str, other: str) -> InputError:
    return InputError("{output} would overwrite {other}. Save it under another name.", output=output, other=other)


def check_writable(place: Place) -> None:
    """Check by trying, since rights on a network drive cannot be looked up. Raises OSError."""
    with Staging() as staging:
        staging.beside(place.file).touch()
    if place.file.is_dir() and place.suffix != ".gdb":
        raise OSError(tr("{path} is a folder", path=place.path))
    if place.file.exists() and not os.access(place.file, os.W_OK):
        raise OSError(tr("{path} is read-only", path=place.path))


def hindrance(job: Job, place: Place) -> str:
    """Why the place cannot be written just now, and what to do; empty if it can. Raises OSError."""
    for layer in _project_layers(job):
        if isinstance(layer, QgsVectorLayer) and layer.isEditable():
            edited = Place.parse(job.file_of(layer))
            if overwrites(Place(place.path, place.table_or_stem), edited):
                return tr("The layer {name} is being edited. Stop editing it first.", name=layer.name())
    in_use = tr("{path} is open or locked in another program, or in this project. Close it there.", path=place.path)
    if place.suffix not in DATABASES:
        return in_use if any(map(is_in_use, place.files())) else ""
    try:
        others = set(tables_in(place.file) or ()) - set(vector_tables(place.file))
    except OSError as error:
        if "locked" not in str(error):
            raise
        return in_use
    if place.table_or_stem.casefold() in map(str.casefold, others):
        return tr("{path} has a raster or other table called {table}.", path=place.path, table=place.table_or_stem)
    return ""
