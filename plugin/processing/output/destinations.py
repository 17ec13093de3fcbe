"""Where each output of a run is to go, and whether it may."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProperty, QgsVectorFileWriter

from ...core.errors import InputError, ReserveError
from ...core.words import tr
from ..compat import ANY_GEOMETRY, POLYGONS
from ..datasets import vector_tables
from ..job import Job
from ..places import Place
from . import guard
from .files import SHARED

MAX_FIELDS = {".shp": 255, ".dbf": 255, ".gpkg": 1998, ".sqlite": 1998}
STYLED_FORMATS = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gml", ".tab", ".fgb", ".tif", ".tiff", ".asc", ".vrt")


@contextmanager
def writing(label: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ReserveError(
            "{output} could not be written ({reason}). Check that the disk has room, "
            "or choose another place or format.",
            output=label,
            reason=error.strerror or error,
        ) from None


class Destinations:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.places: dict[str, Place] = {}  # of each output that was asked for
        self.inputs: list[Place] = []

    def __getitem__(self, name: str) -> Place:
        return self.places.get(name, Place())

    def check(self) -> None:
        """Refuse any destination that cannot be written. Call it before any long work."""
        job = self.job
        for parameter in job.algorithm.destinationParameterDefinitions():
            if job.given(parameter.name()):
                self.places[parameter.name()] = self._place_of(parameter)
        for label, place in guard.input_places(job):
            self.protect(label, place)
        for number, (name, place) in enumerate(self.places.items()):
            for other in list(self.places)[:number]:
                if place.is_also(self.places[other]):
                    raise guard.would_overwrite(job.label(name), job.label(other))
            self._check(job.algorithm.parameterDefinition(name), place)

    def definition(self, name: str) -> QgsProcessingOutputLayerDefinition:
        value = self.job.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            return value
        return QgsProcessingOutputLayerDefinition(value if isinstance(value, QgsProperty) else str(value or ""))

    def is_only_for_the_map(self, name: str) -> bool:
        """Whether an output is a temporary layer that is to be added to the project."""
        return self[name] == Place() and self.definition(name).destinationProject is not None

    def _place_of(self, parameter: Any) -> Place:
        job, name = self.job, parameter.name()
        if parameter.type() == "fileDestination":
            return Place(job.algorithm.parameterAsFileOutput(job.parameters, name, job.context))
        if parameter.type() == "folderDestination":
            return Place(job.text(name))
        place = Place.parse(self.definition(name).sink.valueAsString(job.context.expressionContext())[0])
        if place.path and not QgsVectorFileWriter.driverForExtension(place.suffix):
            return replace(place, path=f"{place.path}.{parameter.defaultFileExtension()}")  # as QGIS does
        return place

    def protect(self, label: str, source: Place) -> None:
        """Refuse any output that would overwrite this input."""
        self.inputs.append(source)
        for name, place in self.places.items():
            if guard.overwrites(place, source):
                raise guard.would_overwrite(self.job.label(name), label)

    def _check(self, parameter: Any, place: Place) -> None:
        job, name = self.job, parameter.name()
        if not place.path:
            return
        with writing(job.label(name)):
            guard.check_writable(Place(f"{place.path}/file") if parameter.type() == "folderDestination" else place)
            reason = guard.hindrance(job, place)
        if reason:
            raise InputError(
                "{output} cannot be written. {reason} Or choose another name.", output=job.label(name), reason=reason
            )
        if parameter.type() == "sink" and parameter.dataType() in (POLYGONS, ANY_GEOMETRY) and job.given("INPUT"):
            self.check_width(name, job.algorithm.width_of(name, job))

    def holds(self, name: str, fields: int) -> bool:
        return fields <= MAX_FIELDS.get(self[name].suffix, fields)

    def check_width(self, name: str, fields: int) -> None:
        if not self.holds(name, fields):
            raise InputError(
                "{output} needs {count:,} fields, but that kind of file holds {maximum:,}. "
                "A GeoPackage holds about 2,000. For more species, use a species table.",
                output=self.job.label(name),
                count=fields,
                maximum=MAX_FIELDS[self[name].suffix],
            )

    def free_place(self, name: str) -> Place:
        """A place to write to: another, if the file was opened during the solve, so that the solve is not lost."""
        place = self.places[name]
        with writing(self.job.label(name)):
            reason = guard.hindrance(self.job, place)
        if reason:
            paths = (place.file.with_name(f"{place.file.stem}_{number}{place.suffix}") for number in count(2))
            others = (replace(place, path=str(path)) for path in paths)
            self.places[name] = next(
                other
                for other in others
                if not any(map(Path.exists, other.files())) and not any(map(other.is_also, self.places.values()))
            )
            text = tr("{output} was saved as {path} instead.", output=self.job.label(name), path=self.places[name].path)
            self.job.run.warn(f"{reason} {text}")
        return self.places[name]

    def has_company(self, name: str) -> bool:
        """Whether the file's name alone may not lead to this layer."""
        place = self.places[name]
        if place.table or place.suffix not in SHARED:
            return bool(place.table)
        others = {table.casefold() for table in vector_tables(place.file)} - {place.table_or_stem.casefold()}
        if others:
            self.job.run.log(
                "{path} keeps its other layers. This one is called {table}.", path=place.path, table=place.table_or_stem
            )
        return bool(others) or sum(bool(other.path) and other.file == place.file for other in self.places.values()) > 1

    def style_is_taken(self, place: Place) -> bool:
        """Whether an output's style file belongs to another layer.

        units.qml is also the style of units.shp, which an output called units.geojson must leave alone.
        """
        style = place.style_file()
        if style is None:
            return False
        namesakes = [place.file.with_suffix(suffix) for suffix in STYLED_FORMATS if suffix != place.suffix]
        is_an_input_s = any(style == source.style_file() for source in self.inputs)
        return is_an_input_s or (style.exists() and any(map(Path.exists, namesakes)))
