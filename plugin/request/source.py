"""Where the data of a request comes from: QGIS layers, or GeoDataFrames. A source fetches, and never judges."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.arrays import Indices, Mask, Matrix, Values
from ..core.errors import InputError
from ..core.geometry.overlay import Frame
from ..core.geometry.projection import Projection
from ..core.geometry.shapes import Ruler
from ..core.options import Option
from ..core.run import Run
from ..core.words import tr
from ..formats.table import Table, cell_text, nearest


@dataclass
class Columns:
    """What one pass over the planning units has read. None stands for NULL."""

    names: list[str]
    wkbs: list[bytes | None]
    flattened: Mask  # units whose geometry the source had to flatten
    cells: dict[str, list[Any]]  # by the name of an option
    numbers: Matrix  # species by units, from the fields that hold numbers
    texts: dict[int, list[Any]]  # the other species' cells
    titles: list[Any]  # the cells of the field of names; empty if there is none
    fields: dict[str, list[Any]]  # the cells of any further fields

    def take(self, rows: Indices) -> Columns:
        def some(cells: list[Any]) -> list[Any]:
            return [cells[row] for row in rows.tolist()] if cells else []

        cells, texts = {k: some(v) for k, v in self.cells.items()}, {k: some(v) for k, v in self.texts.items()}
        return Columns(
            some(self.names),
            some(self.wkbs),
            self.flattened[rows],
            cells,
            self.numbers[:, rows],
            texts,
            some(self.titles),
            {name: some(own) for name, own in self.fields.items()},
        )


class Features(ABC):
    """One of the planner's other layers."""

    fields: list[str]

    @abstractmethod
    def features(self, frame: Frame | None = None) -> Iterator[tuple[str, bytes | None, Sequence[Any]]]:
        """Each feature's id, WKB in the layer's own CRS, and cells. Those outside the frame may be left out."""


class Drawn(Features):
    projection: Projection | None  # from the planning units' CRS; None where coordinates are taken as they stand


class Source(ABC):
    title: str
    fields: list[str]  # of the planning units
    count: int
    ruler: Ruler

    @abstractmethod
    def value(self, option: Option) -> Any:
        """An option's value as it was given; None if it was not."""

    def put(self, name: str, value: Any) -> None:
        """Note a value that was assumed, where `read` goes by the source's own copy."""
        return

    @abstractmethod
    def tilt(self, centre: Values) -> float | None:
        """How far north is turned clockwise at a point of the units' map, in radians. None where that is unknown."""

    @abstractmethod
    def describe(self, option: Option) -> str:
        """Words for a layer, a table or a list of values."""

    @abstractmethod
    def read(
        self,
        id_field: str | None,
        name_field: str | None,
        species: Sequence[str],
        options: Sequence[Option],
        further: Sequence[str],
    ) -> Columns: ...

    @abstractmethod
    def joins_on_own_ids(self, column: str) -> bool:
        """Whether a table's column may refer to the units by the ids that they have without an id field."""

    @abstractmethod
    def drawn(self, option: Option) -> Drawn: ...

    @abstractmethod
    def table(self, option: Option, headings: Sequence[str], expected: Sequence[str]) -> Table: ...


def find_field(label: str, name: str, fields: Sequence[str]) -> str:
    """Find a field in any letter case, as QGIS does."""
    for field in (name, *fields):
        if field in fields and field.lower() == name.lower():
            return field
    raise InputError(tr("{option}: the layer has no field '{name}'.", option=label, name=name) + nearest(name, fields))


def unit_name(cell: Any, own_id: Any) -> str:
    return cell_text(cell) or f"#{own_id}"


def warn_of_one_crs(label: str, run: Run) -> None:
    run.warn(
        "{option}: only one of this layer and the planning units has a CRS, so coordinates are taken as they stand.",
        option=label,
    )
