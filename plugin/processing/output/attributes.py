"""Fits fields and values to what an output can hold, so that no attribute of the input can cost a solve."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from qgis.core import Qgis, QgsField, QgsFields

from ...core.words import fill, listing, tr
from ...formats.table import inert
from ..compat import make_field, plain, type_name
from ..places import DATABASES, Place

EVERYWHERE = ("bool", "int", "uint", "qlonglong", "qulonglong", "double", "QString", "QDate", "QTime", "QDateTime")
NESTED = ("QVariantMap", "QVariantList", "QStringList")


def _holds(place: Place, field: QgsField) -> bool:
    kind = type_name(field)
    if kind in NESTED:
        formats = ("", ".gpkg") if kind == "QVariantMap" else ("", ".gpkg", ".geojson")
        return place.suffix in formats and Qgis.QGIS_VERSION_INT >= 34000
    return kind in EVERYWHERE or (kind == "QByteArray" and place.suffix in ("", *DATABASES))


def as_text(value: Any) -> str | None:
    value = plain(value)
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, (dict, list)):
        return json.dumps(value, ensure_ascii=False, default=as_text)
    if hasattr(value, "toHex"):
        return bytes(value.toHex()).decode()
    return str(value.asWkt() if hasattr(value, "asWkt") else value)


def renamed(field: QgsField, name: str) -> QgsField:
    copy = QgsField(field)
    copy.setName(name)
    return copy


class Attributes:
    def __init__(self, fields: QgsFields, place: Place) -> None:
        self._names, self._for_spreadsheet = fields.names(), place.suffix == ".csv"
        self._as_text = [index for index, field in enumerate(fields) if not _holds(place, field)]
        self._emptied: set[int] = set()
        self.fields = QgsFields()
        for index, field in enumerate(fields):
            name = inert(field.name()) if self._for_spreadsheet else field.name()
            self.fields.append(make_field(name, str) if index in self._as_text else renamed(field, name))

    def of(self, values: Sequence[Any]) -> list[Any]:
        row = list(values)
        for index in self._as_text:
            row[index] = as_text(row[index])
        return [inert(value) for value in row] if self._for_spreadsheet else row

    def forced(self, values: Sequence[Any]) -> list[Any]:
        """Repair a row that the output refused: each value as its field takes it, or else NULL."""
        row = self.of(values)
        for index, field in enumerate(self.fields):
            try:
                row[index] = field.convertCompatible(row[index])
            except (ValueError, TypeError):
                fits = isinstance(row[index], str) and type_name(field) == "QString"
                row[index] = row[index][: field.length()] if fits else None
                self._emptied.add(index)
        return row

    def changes(self) -> list[str]:
        return [
            fill(text, names=listing(self._names[index] for index in sorted(indices)))
            for indices, text in (
                (self._as_text, tr("This format has no type for some fields, so they are written as text: {names}.")),
                (self._emptied, tr("Values that do not fit their field were cut short or left empty, in: {names}.")),
            )
            if indices
        ]
