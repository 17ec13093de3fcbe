"""QGIS layers and parameter values as the source of a request."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from qgis.core import QgsFeature, QgsFeatureRequest, QgsProcessingFeatureSourceDefinition

from ..core import options as kinds
from ..core.arrays import Mask, Matrix, Values, grouping
from ..core.errors import InputError
from ..core.options import Formula, Option
from ..core.words import tr
from ..formats.geopackage_numbers import CELLS_AT_ONCE, StoredNumbers, read_stored_numbers
from ..formats.table import Table
from ..request.source import Columns, Drawn, Source, unit_name
from .call import Call
from .compat import plain
from .crs import crs_of, ruler_for, tilt_of
from .datasets import vector_tables
from .features import DrawnLayer, Expression, each_feature, field_index, flat_wkb
from .places import Place
from .tables import is_just_its_file, read_table, table_file

READERS = {
    kinds.Choice: "parameterAsEnum",
    kinds.Choices: "parameterAsEnums",
    kinds.Flag: "parameterAsBoolean",
    kinds.Crs: "parameterAsCrs",
}
FEATURES_AT_ONCE = 2000


class LayerSource(Source):
    def __init__(self, call: Call, geopackage: Place | None = None) -> None:
        """`geopackage` is the table that holds the units just as QGIS shows them, if there is one."""
        self._geopackage = geopackage
        self.call, self.title = call, call.algorithm.displayName()
        self.ids: list[int] = []
        self._assumed: dict[str, Any] = {}
        if call.given("INPUT"):
            self.source = call.source("INPUT")
            self.title, self.count, self.crs = self.source.sourceName(), self.source.featureCount(), crs_of(self.source)
            self.fields, self.ruler = self.source.fields().names(), ruler_for(self.crs)

    def put(self, name: str, value: Any) -> None:
        self._assumed = {**self._assumed, name: value}

    def value(self, option: Option) -> Any:
        call, algorithm = self.call, self.call.algorithm
        if not call.given(option.name):
            return None
        if isinstance(option, (kinds.Layer, kinds.TableOption, kinds.RecordSource, kinds.RasterLayer, kinds.Rasters)):
            return call.parameters[option.name]
        if isinstance(option, kinds.Number):
            read = algorithm.parameterAsInt if option.integral else algorithm.parameterAsDouble
        elif isinstance(option, kinds.Field) and option.many:
            read = getattr(algorithm, "parameterAsStrings", None) or algorithm.parameterAsFields
        elif type(option) in READERS:
            read = getattr(algorithm, READERS[type(option)])
        else:
            return call.text(option.name) if call.text(option.name).strip() else None
        return read(call.parameters, option.name, call.context)

    def tilt(self, centre: Values) -> float | None:
        return tilt_of(self.crs, centre)

    def describe(self, option: Option) -> str:
        """The file's name without its folder, and never a connection string, which may hold a password."""
        call, value = self.call, self.call.parameters[option.name]
        layer = call.layer(option.name)
        if layer is None or not hasattr(layer, "subsetString"):
            return Path(str(value)).name
        words = [layer.name(), Path(Place.parse(call.file_of(layer)).path).name, layer.crs().authid()]
        words.append(tr("{count:,} {count:feature|features}", count=call.source(option.name).featureCount()))
        if layer.subsetString():
            words.append(tr("filter: {filter}", filter=layer.subsetString()))
        if isinstance(value, QgsProcessingFeatureSourceDefinition) and value.selectedFeaturesOnly:
            words.append(tr("selected features only"))
        return "; ".join(word for word in words if word)

    def read(
        self,
        id_field: str | None,
        name_field: str | None,
        species: Sequence[str],
        options: Sequence[Option],
        further: Sequence[str],
    ) -> Columns:
        call, fields, position = self.call, self.source.fields(), {name: at for at, name in enumerate(self.fields)}
        given = {o.name: self._assumed.get(o.name) or call.text(o.name) for o in options if isinstance(o, Formula)}
        formulas = {o.name: Expression(call, o.title, given[o.name], self.source) for o in options if o.name in given}
        is_number = np.array([fields.at(position[name]).isNumeric() for name in species], bool)
        numeric = [species[s] for s in np.flatnonzero(is_number).tolist()]
        stored, numbers = self._stored(numeric), _Numbers([position[name] for name in numeric])
        texts: dict[int, list[Any]] = {s: [] for s in np.flatnonzero(~is_number).tolist()}
        cells: dict[str, list[Any]] = {option.name: [] for option in options}
        copied = [(texts[s], position[species[s]]) for s in texts]
        copied += [(cells[name], field_index(call, name, self.source)) for name in cells if name not in formulas]
        titles: list[Any] = []
        copied += [(titles, position[name_field])] if name_field else []
        others: dict[str, list[Any]] = {name: [] for name in further}
        copied += [(others[name], position[name]) for name in further]
        names, wkbs, flattened, fids, fid_index = [], [], [], set(), fields.lookupField("fid")
        request, self.ids = QgsFeatureRequest(), []
        if stored is not None:
            needed = {fid_index, position.get(id_field or "", -1), *(index for _, index in copied)}
            needed.update(*(formula.positions for formula in formulas.values()))
            request.setSubsetOfAttributes(sorted(needed - {-1}))
        for feature in each_feature(call, self.source, request):
            attributes = feature.attributes() if stored is None else feature  # which converts only what is asked for
            wkb, was_flattened = flat_wkb(feature.geometry())
            self.ids.append(feature.id())
            names.append(unit_name(plain(attributes[position[id_field]]) if id_field else feature.id(), feature.id()))
            wkbs.append(wkb)
            flattened.append(was_flattened)
            if fid_index >= 0 and type(attributes[fid_index]) is int and attributes[fid_index] >= 0:
                fids.add(attributes[fid_index])
            for name, formula in formulas.items():
                cells[name].append(formula.read(feature, attributes, names[-1]) if wkb else None)
            for column, index in copied:
                column.append(plain(attributes[index]))
            if stored is None:
                numbers.add(attributes)
        self.fid_is_key = len(fids) == len(self.ids)
        by_unit = numbers.finish() if stored is None else stored.of(self.ids)
        if by_unit is None:
            raise _units_changed()
        amounts = (by_unit @ grouping(np.flatnonzero(is_number), len(species))).T.tocsr()
        return Columns(names, wkbs, np.array(flattened, bool), cells, amounts, texts, titles, others)

    def _stored(self, fields: Sequence[str]) -> StoredNumbers | None:
        if self._geopackage is None or not fields:
            return None
        return read_stored_numbers(self._geopackage.file, self._geopackage.table, fields, self.call.run.heartbeat)

    def joins_on_own_ids(self, column: str) -> bool:
        return column == "feature_id"

    def drawn(self, option: Option) -> Drawn:
        return DrawnLayer(self.call, option.name, self.crs)

    def table(self, option: Option, headings: Sequence[str], expected: Sequence[str]) -> Table:
        return read_table(self.call, option.name, headings, expected)

    def features(self, units: Mask, positions: list[int] | None = None) -> Iterator[tuple[int, QgsFeature]]:
        """The units in a mask, read again, since wide layers are too large to keep. `positions` limits the fields."""
        chosen = np.flatnonzero(units)
        for first in range(0, len(chosen), FEATURES_AT_ONCE):
            batch = chosen[first : first + FEATURES_AT_ONCE].tolist()
            request = QgsFeatureRequest().setFilterFids([self.ids[unit] for unit in batch])
            if positions is not None:
                request.setSubsetOfAttributes(positions)
            found = {feature.id(): feature for feature in each_feature(self.call, self.source, request)}
            if len(found) < len(batch):
                raise _units_changed()
            yield from ((unit, found[self.ids[unit]]) for unit in batch)  # a provider returns them in any order


def geopackage_behind(layer: Any, value: Any) -> Place | None:
    """The table of a GeoPackage that a layer shows whole and unchanged. `value` is the parameter's."""
    if not is_just_its_file(layer, value) or layer.isEditable() or layer.storageType() != "GPKG":
        return None
    place = table_file(Call.file_of(layer), [".gpkg"])
    if place is None or place.table:
        return place
    tables = vector_tables(place.path)
    return Place(place.path, tables[0]) if len(tables) == 1 else None


def _units_changed() -> InputError:
    return InputError("The planning units changed while they were in use. Run again.")


class _Numbers:
    """The fields at these positions, as a sparse matrix with a row for each feature."""

    def __init__(self, positions: list[int]) -> None:
        self.width = len(positions)
        self.pick = itemgetter(*positions) if len(positions) > 1 else lambda row: [row[at] for at in positions]
        self.rows: list[Any] = []
        self.blocks: list[Matrix] = []

    def add(self, attributes: list[Any]) -> None:
        self.rows.append(self.pick(attributes))
        if len(self.rows) * self.width >= CELLS_AT_ONCE:
            self._flush()

    def _flush(self) -> None:
        try:
            block = np.array(self.rows, float)
        except (TypeError, ValueError):
            block = np.full(1, np.nan)
        if np.isnan(block).any():  # NULL is zero, but a real NaN stays
            block = np.array(
                [[v if type(v) in (int, float) else plain(v) or 0 for v in row] for row in self.rows], float
            )
        self.blocks.append(sp.csr_matrix(block.reshape(len(self.rows), self.width)))
        self.rows = []

    def finish(self) -> Matrix:
        self._flush()
        return sp.vstack(self.blocks).tocsr()
