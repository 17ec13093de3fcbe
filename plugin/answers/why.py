"""Says in words what each unit of a reserve is for: the targets that need it, what it connects, or a rule."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from ..core.arrays import Array, Indices, Mask, Matrix, for_entries, mask_of, reduce_rows, row_of_entries, row_sums
from ..core.constraints.limits import limits_of
from ..core.constraints.zones import NEVER, UNZONED
from ..core.metrics.needs import Needs
from ..core.metrics.pinch_points import pinch_points
from ..core.metrics.roles import IRREPLACEABLE
from ..core.model.handler import RejectsPieces
from ..core.model.problem import Reason
from ..core.model.space import ANY
from ..core.result import Result
from ..core.words import count_units, fill, spoken, tr
from ..core.zones.result import ZonedResult
from ..report.coverage import species_listing, species_names

WHY = "rsv_why"
MAX_NAMED = 3  # species in one sentence


def reasons(result: Result) -> Array:
    """A few sentences for each selected unit; empty for the others."""
    return _Explanation(result).texts()


class _Explanation:
    def __init__(self, result: Result) -> None:
        self.result, self.units = result, result.problem.units
        self.shape = result.movement.problem  # its constraints are on the reserve as a whole, whatever its zones
        self.new = result.selected & ~self.units.existing
        # With zones, the amounts are those of this plan, and say nothing of other plans.
        irreplaceable = (result.role == IRREPLACEABLE) & (not isinstance(result, ZonedResult))
        self.needs = Needs.of(result.problem, result.counted, irreplaceable)
        names = species_names(result.problem.targets.names)
        self.names = [names[name] for name in result.problem.targets.names]
        self.said = np.full(result.problem.size, "", object)

    def texts(self) -> Array:
        result, needs = self.result, self.needs
        self._say(self.units.locked_in, tr("It is locked in."))
        self._say(result.buffer, tr("It is in the buffer around the core."))
        if isinstance(result, ZonedResult):
            self._say(result.zoning.locks(result.problem) != UNZONED, tr("It is locked to its zone."))
        self._name(needs.essential, tr("No reserve can meet the {count:target|targets} for {species} without it."))
        self._name(needs.failing, tr("Without it, this reserve would miss the {count:target|targets} for {species}."))
        self._name(needs.lacking, tr("It helps toward the missed {count:target|targets} for {species}."))
        for land, rest in self._connected_land():
            self._connections(land, rest)
        if (unexplained := self.new & (self.said == "")).any():
            for units, text in self._rules():
                self._say(units & unexplained, text)
        self._say(self.said == "", tr("No target or connection depends on it alone."))
        self.said[result.selected & self.units.existing] = tr("It is an existing reserve.")
        return self.said

    def _say(self, units: Mask, text: str) -> None:
        for unit in np.flatnonzero(units & self.new).tolist():
            self._add(unit, text)

    def _add(self, unit: int, text: str) -> None:
        self.said[unit] = f"{self.said[unit]} {text}" if self.said[unit] else text

    def _name(self, shares: Matrix, text: str) -> None:
        """Name each unit's targets, those first of which it holds the most."""

        @cache
        def sentence(first: tuple[int, ...], count: int) -> str:
            listed = species_listing([self.names[target] for target in first], MAX_NAMED, count)
            return fill(text, count=count, species=listed)

        ranked, counts = shares.indices[np.lexsort((-shares.data, row_of_entries(shares)))], np.diff(shares.indptr)
        units = np.flatnonzero((counts > 0) & self.new)
        for unit, start, count in zip(units.tolist(), shares.indptr[units].tolist(), counts[units].tolist()):
            self._add(unit, sentence(tuple(ranked[start : start + min(count, MAX_NAMED)].tolist()), count))

    def _connected_land(self) -> Iterator[tuple[Mask, str]]:
        """Each set of units whose connection matters, with words for what remains of it after a cut."""
        result, shape = self.result, self.shape
        if shape.max_pieces == ANY and not shape.handlers_with(RejectsPieces):
            return
        rest = tr("the rest of the core") if shape.footprint.extends else tr("the rest of the reserve")
        for name, members in shape.segments.items():
            where = tr("{rest} in segment {name}", rest=rest, name=name) if name else rest
            yield result.core & mask_of(members, shape.size), where
        if isinstance(result, ZonedResult):
            for number, zone in enumerate(result.zoning.zones):
                if zone.connects == "itself":
                    yield result.plan == number, tr("the rest of the zone {zone}", zone=zone.name)

    def _connections(self, land: Mask, rest: str) -> None:
        units, outline = self.units, self.shape.graph.outline
        areas = np.zeros(len(land)) if units.areas is None else units.areas
        ranked = self._by_importance(land)
        rank = np.zeros(len(land), int)
        rank[ranked] = 1 + np.arange(len(ranked))
        cut = pinch_points(land, self.shape.graph.edges, areas, rank)
        purpose = cache(self._purpose)
        for unit in np.flatnonzero(cut.where & self.new).tolist():
            size = count_units(int(cut.units[unit]))
            if cut.area[unit] and outline is not None and outline.unit == "m":
                size += f" ({spoken(float(cut.area[unit]))} km²)"
            if cut.highest_rank[unit]:
                text = tr("It connects {units} to {rest}, including {what}.")
                self._add(unit, fill(text, units=size, rest=rest, what=purpose(ranked[cut.highest_rank[unit] - 1])))
            else:
                self._add(unit, tr("It connects {units} to {rest}.", units=size, rest=rest))

    def _by_importance(self, land: Mask) -> Indices:
        """The units that are there for their own sake, with the most important last."""
        essential, *others = (
            np.minimum(reduce_rows(np.maximum, shares, shares.data, 0.0), 1) for shares in vars(self.needs).values()
        )
        keys = np.array([*others[::-1], essential, self.units.locked_in, self.units.existing])
        members = np.flatnonzero(land & keys.any(axis=0))
        return members[np.lexsort(keys[:, members])]

    def _purpose(self, unit: int) -> str:
        if self.units.locked_in[unit]:
            return tr("an existing reserve") if self.units.existing[unit] else tr("a locked-in unit")
        own = next(row for row in (shares[unit] for shares in vars(self.needs).values()) if row.nnz)
        return tr("land that is needed for {species}", species=self.names[own.indices[own.data.argmax()]])

    def _rules(self) -> Iterator[Reason]:
        result = self.result
        for limit in filter(lambda limit: limit.minimum, limits_of(result.problem)):
            values = result.counted_by(limit)
            spare = row_sums(values) - limit.accepted()[0]
            needed = values.indices[values.data > for_entries(values, np.where(spare >= 0, spare, np.inf))]
            text = tr("Without it, {sum} would fall below its minimum.", sum=limit.subject())
            yield Reason(mask_of(needed, len(self.new)), text)
        for constraint in self.shape.constraints:
            yield from constraint.reasons(self.shape, result.core)
        if isinstance(result, ZonedResult) and (outline := self.shape.graph.outline) is not None:
            pairs = outline.pairs[outline.lengths > 0]
            pairs = np.r_[pairs, pairs[:, ::-1]]
            shields = pairs[result.zoning.weights[result.plan[pairs[:, 1]], UNZONED] == NEVER, 0]
            yield Reason(mask_of(shields, len(self.new)), tr("It lies next to a zone that may not touch unzoned land."))
