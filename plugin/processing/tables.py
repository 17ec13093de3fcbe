"""Table parameters. A file goes through our own reader, since QGIS trips over titles and encodings."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterFeatureSource,
    QgsVectorLayer,
)

from ..core.errors import InputError
from ..core.run import Run
from ..formats.limits import check_table_size
from ..formats.reader import FILE_SUFFIXES, NUMBER_LIKE, filled_cells, read_file, read_rows, table_from_rows
from ..formats.table import Table, cell_text
from .call import Call
from .compat import TABLES
from .features import cells_of, each_feature, without_geometry
from .places import Place

Rows = Iterator[tuple[int, list[Any]]]  # feature ids and cells


def table_file(value: Any, suffixes: Sequence[str] = FILE_SUFFIXES) -> Place | None:
    if not isinstance(value, str) or "|subset=" in value:
        return None
    place = Place.parse(value)
    return place if place.suffix in suffixes and Path(place.path).is_file() else None


class TableParameter(QgsProcessingParameterFeatureSource):
    """A parameter for a table. It takes any layer, and also a file that QGIS itself cannot open."""

    def __init__(self, name: str, description: str, suffixes: Sequence[str] = FILE_SUFFIXES) -> None:
        super().__init__(name, description, [TABLES], optional=True)
        self.suffixes = suffixes

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return table_file(value, self.suffixes) is not None or bool(super().checkValueIsAcceptable(value, context))


def read_table(call: Call, name: str, headings: Sequence[str], expected: Sequence[str] = ()) -> Table:
    value = call.parameters.get(name)
    if (place := table_file(value)) is not None:
        return read_file(Path(place.path), headings, call.run, place.table, expected)
    layer, source = call.layer(name), call.source(name)
    place = None if layer is None else table_file(call.file_of(layer))
    if place is not None and is_just_its_file(layer, value):
        return read_file(Path(place.path), headings, call.run, place.table, expected)

    check_table_size(source.sourceName(), rows=source.featureCount())
    rows, mark = _rows(call, each_feature(call, source, without_geometry())), ""
    if place is not None:
        rows, mark = _as_written(
            call, layer, rows, lambda run: read_rows(Path(place.path), headings, run, place.table, expected)
        )
    cells = chain([source.fields().names()], (row for _, row in rows))
    return replace(table_from_rows(source.sourceName(), cells, headings, call.run), decimal_mark=mark)


def _rows(call: Call, features: Iterable[Any]) -> Rows:
    for feature in features:
        call.run.heartbeat()
        yield feature.id(), cells_of(feature)


def _as_written(
    call: Call, layer: Any, rows: Rows, read: Callable[[Run], tuple[Iterable[Sequence[Any]], str]]
) -> tuple[Rows, str]:
    """The layer's rows, with each unedited cell as the file has it; and the file's decimal mark.

    QGIS shows 30% as 0.3, the id 1.10 as 1.1, and the letters of another code page as one and the same blank.
    """
    whole, aside = QgsVectorLayer(layer.source(), "", layer.providerType()), Run()
    whole.setSubsetString("")
    stored = {key: row for key, row in _rows(call, whole.getFeatures(without_geometry())) if filled_cells(row)}
    try:
        in_file, mark = read(aside)
        lines = [line for line in in_file if filled_cells(line)]
    except InputError:
        lines = []
    written = dict(zip(reversed(stored), reversed(lines)))  # from the end, since titles and headings come first
    same_fields = layer.fields().names()[: whole.fields().count()] == whole.fields().names()
    if not (same_fields and all(key in written and _could_be(row, written[key]) for key, row in stored.items())):
        call.run.warn(
            "{table} is taken as QGIS shows it, which may drop percent signs and trailing zeros. "
            "To be safe, choose the file itself in place of the layer.",
            table=layer.name(),
        )
        return rows, ""

    def restored() -> Rows:
        for key, row in rows:
            for column, (shown, cell) in enumerate(zip(stored.get(key, ()), written.get(key, ()))):
                is_text = isinstance(shown, str) and not shown.isascii()
                if row[column] == shown and (not is_text or "\ufffd" in shown):  # else its own encoding did well
                    row[column] = cell
                    for warning in aside.warnings * is_text:
                        call.run.warn(warning)
            yield key, row

    return restored(), "," if "decimalPoint=," in unquote(layer.source()) else mark


def _could_be(shown: Sequence[Any], written: Sequence[Any]) -> bool:
    """Whether QGIS's row and the file's are the same one, as far as whole numbers and plain words can tell."""
    for value, cell in zip_longest(shown, written[: len(shown)]):
        text = cell_text(cell)
        is_words = isinstance(value, str) and (value + text).isascii() and not NUMBER_LIKE.fullmatch(text)
        if is_words and cell_text(value) != text:
            return False
        if type(value) in (int, float) and (not text or (text.isdecimal() and float(text) != float(value))):
            return False
    return True


def is_just_its_file(layer: Any, value: Any) -> bool:
    """Whether a layer is the same as its file: with no filter, selection, join or unsaved edits."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition) and (
        value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
    ):
        return False
    return (
        isinstance(layer, QgsVectorLayer)
        and layer.providerType() == "ogr"
        and not (layer.subsetString() or layer.isModified())
        and layer.fields().count() == layer.dataProvider().fields().count()
    )
