"""A Marxan project's units, joined to its layer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY

from ..answers.findings import Findings
from ..core.arrays import Indices, Mask, Values, mask_of, pieces_of
from ..core.errors import InputError
from ..core.geometry.crossings import joined
from ..core.model.graph import Outline
from ..core.words import count_pieces, listing, named_units, tr
from ..formats.marxan_read import MarxanProject
from ..request.existing import read_existing
from ..request.plan import read_adjacency
from ..request.request import Request
from . import styles
from .compat import NO_GEOMETRY, POINT, make_fields
from .output.outputs import Columns, Outputs

MAX_PAIRS_ON_A_MAP = 5  # for each unit: a tiling has up to three, or four with corners


class MarxanUnits:
    """The project's units: as the layer's polygons where there is one, or else as points or bare rows."""

    def __init__(self, request: Request, outputs: Outputs, project: MarxanProject) -> None:
        self.request, self.outputs, self.project = request, outputs, project
        if request.given("INPUT") and not request.given("UNIT_ID") and "marxan_id" in request.source.fields:
            request.assume("UNIT_ID", "marxan_id")
        self.layer = request.units if request.given("INPUT") else None
        if self.layer is None:
            return
        self.row = self.layer.id_index().find(project.ids)
        if (self.row < 0).any() or len(set(self.row.tolist())) < len(self.row):
            raise InputError(
                "The project has units that the layer lacks: {units}. The layer's ids ({field}) are {ids}. "
                "Choose the field that holds Marxan's ids, or import without a layer.",
                units=named_units([project.ids[unit] for unit in np.flatnonzero(self.row < 0)]),
                field=self.layer.id_field or tr("feature id"),
                ids=listing(self.layer.names, 3),
            )
        self.unit_of = np.full(len(self.layer.names), -1)
        self.unit_of[self.row] = np.arange(len(self.row))
        if (self.unit_of < 0).any():
            request.run.warn(
                "Not in the Marxan project, and left out: {units}.", units=self.layer.named(self.unit_of < 0)
            )

    def need_layer(self, name: str) -> None:
        if self.layer is None:
            raise InputError(
                "{option} needs the project's polygons. Choose its planning-unit layer, or do without that option.",
                option=self.request.title(name),
            )

    def existing(self) -> Mask:
        request, project = self.request, self.project
        existing = project.existing | (project.locked_in & request["LOCKED_IS_EXISTING"])
        for name in filter(request.given, ("EXISTING", "EXISTING_AREAS")):
            self.need_layer(name)
        existing |= read_existing(request)[0][self.row] if self.layer else False
        if (both := existing & project.locked_out).any():
            ids = [project.ids[unit] for unit in np.flatnonzero(both)]
            request.run.warn("Locked out, but existing, and so kept: {units}.", units=named_units(ids))
        return existing

    def neighbours(self) -> tuple[Outline, Indices, Values | None]:
        """The outline, the edges and their gaps. A crossing distance adds to the boundary file."""
        request, outline, kind = self.request, self.project.outline, self.request["NEIGHBOURS"]
        if request["CROSSING"]:
            self.need_layer("CROSSING")
        if kind == "layer":
            self.need_layer("NEIGHBOURS")
        if outline is None and self.layer is None:
            raise InputError(
                "The project has no boundary file, so nothing says which units are neighbours. "
                "Choose its planning-unit layer."
            )
        if outline is None or kind == "layer":
            request.run.log("The neighbours are those on the map.")
            return self._on_the_map
        zeros, count = outline.lengths == 0, len(self.project.ids)
        bordering = np.count_nonzero(~zeros)
        if count > 3 and (bordering == count * (count - 1) // 2 or bordering > MAX_PAIRS_ON_A_MAP * count):
            request.run.warn(
                "{table} looks like a connectivity matrix, and not like borders: it pairs each unit with {others} "
                "others. A reserve that it calls connected may be scattered. Choose the planning-unit layer, and set "
                "{setting}.",
                table=outline.unit,
                others=round(2 * bordering / count),
                setting=self._setting("layer"),
            )
        if zeros.any() and kind == "file" and not self.project.is_our_own:
            request.run.warn(
                "{table}: {count:,} {count:pair has|pairs have} a boundary of zero, and {count:counts|count} as "
                "neighbours. If they only meet at a corner, set {setting}.",
                table=outline.unit,
                count=int(zeros.sum()),
                setting=self._setting("positive"),
            )
        pairs = outline.pairs[~zeros] if kind == "positive" else outline.pairs
        if not request["CROSSING"]:
            return outline, pairs, None
        _, edges, gaps = self._on_the_map
        return (outline, *joined(pairs, edges, np.nan_to_num(gaps)))

    def _setting(self, kind: str) -> str:
        choice = self.request.options["NEIGHBOURS"]
        return tr("'{option}' to '{choice}'", option=choice.title, choice=choice.in_words(kind))

    @cached_property
    def _on_the_map(self) -> tuple[Outline, Indices, Values]:
        found = read_adjacency(self.request)
        pairs = self.unit_of[found.edges]
        kept = (pairs >= 0).all(axis=1)
        return Outline(found.perimeters[self.row], pairs[kept], found.lengths[kept]), pairs[kept], found.gaps[kept]

    def count_pieces_on_the_map(self, found: Findings) -> None:
        """Recount the pieces on the map, in case the boundary file joins units that do not touch.

        Our own exports are trusted, since their further pairs are the links and crossings that the planner asked for.
        """
        result = found.main
        if self.layer is None or self.project.is_our_own:
            return
        count, piece = pieces_of(result.reserve, self._on_the_map[1])
        if count > result.piece_count:
            found.values["PIECE_COUNT"], found.fields["rsv_piece"] = count, piece + 1
            found.summary = tr("By the boundary file: {summary}", summary=found.summary)
            self.request.run.warn(
                "The reserve is in {pieces} on the map: the boundary file pairs units that do not touch. For one "
                "that is connected on the map, set {setting}.",
                pieces=count_pieces(count),
                setting=self._setting("layer"),
            )

    def write(
        self, name: str, units: Mask, columns: Columns, values: Callable[[int], Sequence[Any]], style: styles.Style
    ) -> None:
        if self.layer is not None:
            rows = mask_of(self.row[units], len(self.unit_of))
            self.outputs.units(name, rows, columns, lambda row: values(self.unit_of[row]), style)
            return
        points, ids = self.project.points, self.project.ids
        self.outputs.layer(
            name,
            make_fields([("pu_id", str), *columns]),
            NO_GEOMETRY if points is None else POINT,
            QgsCoordinateReferenceSystem(),
            (
                (
                    None if points is None else QgsGeometry.fromPointXY(QgsPointXY(*points[unit])),
                    [ids[unit], *values(unit)],
                )
                for unit in np.flatnonzero(units).tolist()
            ),
            style,
        )
