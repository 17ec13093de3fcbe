"""An algorithm's layers and files. They appear together when it succeeds; otherwise nothing has changed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...answers.why import WHY
from ...core.arrays import Mask
from ...core.words import listing, tr
from ...formats.columns import free_names, warn_of_changes
from ...report.sections import Provenance
from ...report.tables import spreadsheet_of
from ..compat import NO_GEOMETRY, make_field, make_fields
from ..datasets import gdal_failures, read_back
from ..job import Job
from ..places import Place
from ..record import PROPERTY, Record
from ..styles import Style, for_unit_count, save_with_file
from .attributes import Attributes, renamed
from .destinations import Destinations, writing
from .files import Files
from .naming import label_outputs
from .styler import Styler

Row = tuple[Any, Sequence[Any]]  # a geometry or None, and the attributes
RowValues = Callable[[int], Sequence[Any]]  # a unit's new attributes
Columns = Sequence[tuple[str, type]]
LEVELS = {"LOCKED_OUT_LAND": 0, "PARKS": 2, "PINCH_POINTS": 2, "PATCHES": 3}  # the reserve has 1
DISPENSABLE = ("rsv_site", "rsv_park", WHY)  # the last fields, which give way in a file that is full
LINES_LEVEL = 4  # above those


class Outputs:
    def __init__(self, job: Job) -> None:
        self.job, self.files, self.destinations = job, Files(job.run.heartbeat), Destinations(job)
        self.results: dict[str, Any] = {}
        self.record: Record | None = None  # for the layers of polygons
        self.own_records: dict[str, Record] = {}  # of those that know more than that
        self._unstaged: list[Callable[[], None]] = []

    def __enter__(self) -> Outputs:
        self.destinations.check()
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        with self.files, ExitStack() as undo:
            undo.callback(self._withdraw)
            if failure is None:
                for write in self._unstaged:
                    write()
                label_outputs(self.job, self.results, self.record)
                inputs = [file for place in self.destinations.inputs for file in place.files()]
                with writing(tr("The output")):
                    self.files.put_in_place(inputs)
                undo.pop_all()

    def call(self, name: str, title: str) -> None:
        """A name for an output's layer, unless the planner or a model has given it one. A file keeps its own."""
        job, identifier = self.job, self.results.get(name)
        if identifier is not None and job.context.willLoadLayerOnCompletion(identifier):
            details = job.context.layerToLoadOnCompletionDetails(identifier)
            if details.name == job.algorithm.parameterDefinition(name).description():
                details.name = title

    def _withdraw(self) -> None:
        context, made = self.job.context, list(self.results.values())
        loading = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({key: loading[key] for key in loading if key not in made})
        for identifier in made:
            context.temporaryLayerStore().removeMapLayer(identifier)

    def report(self, summary: str, page: Callable[[Provenance], str]) -> None:
        """Write the report. Call it before the layers are written, since they keep it too."""
        text = page(self.job.provenance(may_solve=self.job.given("REPORT")))
        self.record = Record.of(self.job, summary, text)
        self.report_files(text)

    def report_files(self, page: str) -> None:
        self.file("REPORT", lambda path: self.files.write_text(path, page))
        self.file("SPREADSHEET", lambda path: self.files.write_bytes(path, spreadsheet_of(page)))

    def file(self, name: str, write: Callable[[Path], None]) -> None:
        """`write` stages it for the path that it is given, if the planner asked for this output."""
        if self.job.given(name):
            self.results[name] = self.destinations.free_place(name).path
            with writing(self.job.label(name)):
                write(Path(self.results[name]))

    def write(self, path: Path, text: str, label: str) -> None:
        with writing(label):
            self.files.write_text(path, text)

    def table(self, name: str, columns: Columns, rows: Iterable[Sequence[Any]]) -> None:
        self.layer(
            name,
            make_fields(columns),
            NO_GEOMETRY,
            QgsCoordinateReferenceSystem(),
            ((None, list(map(_cell, row))) for row in rows),
        )

    def units(self, name: str, units: Mask, columns: Columns, values: RowValues, style: Style) -> None:
        """Write the units in a mask, with their own attributes and the new columns."""
        self.stacked(name, columns, [(units, values)], style)

    def stacked(self, name: str, columns: Columns, groups: Sequence[tuple[Mask, RowValues]], style: Style) -> None:
        """Write several masks of units as one layer, in which a unit may appear more than once."""
        layer = self.job.units
        while columns[-1][0] in DISPENSABLE and not self.destinations.holds(name, len(layer.fields) + len(columns)):
            text = tr("{output}: this kind of file holds no more fields, so {field} is left out.")
            self.job.run.warn(text, output=self.job.label(name), field=columns[-1][0])
            columns = columns[:-1]
        rows = (
            (feature.geometry(), [*feature.attributes(), *values(unit)[: len(columns)]])
            for units, values in groups
            for unit, feature in layer.features(units)
        )
        self.rewritten(name, {}, columns, layer.source.wkbType(), rows, style, len(groups) == 1)

    def rewritten(
        self,
        name: str,
        retyped: Mapping[str, type],
        columns: Columns,
        kind: Any,
        rows: Iterable[Row],
        style: Style,
        fids_differ: bool = True,
    ) -> None:
        """Write a layer with the planning units' own fields, some of another type, and then the new columns."""
        layer = self.job.units
        own = layer.fields
        # A GeoPackage keeps these two names for itself. An fid that can serve as its key stays as it is.
        keeps_fid = layer.fid_is_key and fids_differ
        reserved = ["geom", *["fid"] * (not keeps_fid)] if self.destinations[name].suffix == ".gpkg" else []
        wanted = [*own, *(column for column, _ in columns)]
        names = free_names(
            [*(f"{field}_input" if field.lower() in reserved else field for field in own), *wanted[len(own) :]]
        )
        kept = (make_field(f.name(), retyped[f.name()]) if f.name() in retyped else f for f in layer.source.fields())
        fields = QgsFields()
        for field, new_name in zip([*kept, *(make_field(*column) for column in columns)], names):
            fields.append(renamed(field, new_name))
        changed = {old: new for old, new in zip(wanted, names) if old != new}
        if self.job.given(name):
            warn_of_changes(wanted, names, self.job.run)

        def restyled(written: Callable[[str], str]) -> Any:
            return style(lambda column: written(changed.get(column, column)))

        self.layer(name, fields, kind, layer.crs, rows, restyled, keeps_fid)

    def layer(
        self,
        name: str,
        fields: QgsFields,
        kind: Any,
        crs: QgsCoordinateReferenceSystem,
        rows: Iterable[Row],
        style: Style | None = None,
        keeps_fid: bool = False,
    ) -> None:
        """Write a layer, if the planner asked for this output."""
        if not self.job.given(name) and self.job.is_optional(name):
            return
        self.destinations.check_width(name, fields.count())
        place = self.destinations[name]
        flags = [] if keeps_fid else [QgsFeatureSink.SinkFlag.RegeneratePrimaryKey]
        if place.path and not self.destinations.definition(name).useRemapping():
            with writing(self.job.label(name)):
                self._to_file(name, fields, kind, crs, rows, style, flags)
        elif place == Place():
            self._to_sink(name, fields, kind, crs, rows, style, flags)
        else:  # a server's table, or one to append to, cannot be staged; so it waits until every file is
            self._unstaged.append(partial(self._to_sink, name, fields, kind, crs, rows, style, flags))

    def _fill(self, name: str, sink: Any, attributes: Attributes, rows: Iterable[Row]) -> int:
        written = 0
        for geometry, values in rows:
            self.job.run.heartbeat()
            feature = QgsFeature(attributes.fields)
            feature.setGeometry(geometry or QgsGeometry())
            for fitted in (attributes.of, attributes.forced):
                feature.setAttributes(fitted(values))
                if sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                    break
            else:
                raise OSError(sink.lastError())
            written += 1
        sink.flushBuffer()
        for change in attributes.changes():
            self.job.run.warn(f"{self.job.label(name)}: {change}")
        return written

    def _to_sink(
        self, name: str, fields: QgsFields, kind: Any, crs: Any, rows: Iterable[Row], style: Style | None, flags: Any
    ) -> None:
        job, attributes = self.job, Attributes(fields, Place())
        sink, identifier = job.algorithm.parameterAsSink(
            job.parameters, name, job.context, attributes.fields, kind, crs, *flags
        )
        if sink is None:
            return
        self.results[name] = identifier
        try:
            with writing(job.label(name)):
                self._fill(name, sink, attributes, rows)
        finally:
            del sink
        self._style(name, QgsProcessingUtils.mapLayerFromString(identifier, job.context), fields, style, Place())

    def _to_file(
        self, name: str, fields: QgsFields, kind: Any, crs: Any, rows: Iterable[Row], style: Style | None, flags: Any
    ) -> None:
        place, context, definition = (
            self.destinations.free_place(name),
            self.job.context,
            self.destinations.definition(name),
        )
        attributes = Attributes(fields, place)
        encoding = definition.createOptions.get("fileEncoding") or context.defaultEncoding() or "system"
        layout = (kind, crs, context.transformContext(), *flags)
        writer = self.files.writer(place, attributes.fields, *layout, encoding=encoding)
        try:
            written = self._fill(name, writer, attributes, rows)
        finally:
            with gdal_failures():
                sip.delete(writer)  # closes the file, even while a traceback holds on to the writer
        staged, path = self.files.staged(place), Path(place.path)
        if kind == NO_GEOMETRY and place.suffix == ".shp":  # with no shapes, only the table is written
            staged, path = staged.with_suffix(".dbf"), path.with_suffix(".dbf")
        table = read_back(staged, place.table_or_stem, written, QgsVectorFileWriter.driverForExtension(place.suffix))
        self.results[name] = f"{path}|layername={table}" if self.destinations.has_company(name) else str(path)
        if definition.destinationProject is not None:
            title = definition.destinationName or self.job.algorithm.parameterDefinition(name).description()
            details = QgsProcessingContext.LayerDetails(title, definition.destinationProject, name)
            details.layerTypeHint = QgsProcessingUtils.LayerHint.Vector
            context.addLayerToLoadOnCompletion(self.results[name], details)
        if style is not None and table:
            layer = QgsVectorLayer(f"{staged}|layername={table}", name, "ogr")
            try:
                self._style(name, layer, fields, style, place)
            finally:
                sip.delete(layer)

    def _style(self, name: str, layer: Any, fields: QgsFields, style: Style | None, place: Place) -> None:
        if style is None or layer is None or not layer.isValid() or not layer.isSpatial():
            return
        # A file may shorten names or put an id first, but the last fields stay last.
        written = dict(zip(reversed(fields.names()), reversed(layer.fields().names())))
        cut = [f"{full} → {short}" for full, short in written.items() if full not in written.values()]
        if cut:
            self.job.run.warn(
                "{output}: this format changed some field names: {names}. A GeoPackage keeps them.",
                output=self.job.label(name),
                names=listing(cut[::-1], 12),
            )
        units = self.job.units.count if self.job.given("INPUT") else layer.featureCount()
        renderer = for_unit_count(style(lambda column: written.get(column, column)), units)
        layer.setRenderer(renderer.clone())
        is_lines, properties = layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry, {}
        if self.record is not None and not is_lines and name not in LEVELS:
            properties[PROPERTY] = self.own_records.get(name, self.record).text()
            layer.setCustomProperty(PROPERTY, properties[PROPERTY])
        staged = replace(place, path=str(self.files.staged(place))) if place.path else place
        if layer.providerType() != "memory" and (
            self.destinations.style_is_taken(place) or not save_with_file(layer, staged)
        ):
            self.job.run.warn("The style could not be saved with {output}.", output=self.job.label(name))
        if self.job.context.willLoadLayerOnCompletion(self.results[name]):
            details = self.job.context.layerToLoadOnCompletionDetails(self.results[name])
            is_ground = self.job.algorithm.groupId() == "data" and name == "OUTPUT"
            details.layerSortKey = level = (
                LINES_LEVEL if is_lines else 0 if is_ground else LEVELS.get(name, 1 + (name == "RESERVES"))
            )
            details.setPostProcessor(Styler(renderer, properties, level, self.job.context))


def _cell(value: Any) -> Any:
    """A value that QGIS accepts. It takes none of numpy's numbers, and a table has no field for true and false."""
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if type(value) is bool else value
