"""From the rows of a table of limits to limits on the planning units."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Indices, Values
from ..core.errors import InputError
from ..core.model.limit import AREA, COST, Limit
from ..core.words import listing
from ..formats.limit_table import LimitEntry
from ..formats.table import find_column, nearest
from ..formats.zone_tables import zone_number
from .units import LayerUnits


def read_limits(units: LayerUnits, cost: Values) -> list[Limit]:
    limits = (_limit(entry, units, cost) for entry in units.limit_entries)
    return [limit for limit in limits if limit is not None and (limit.minimum or limit.maximum)]


def _limit(entry: LimitEntry, units: LayerUnits, cost: Values) -> Limit | None:
    if entry.is_field:
        values = units.field_numbers(entry.column)
    else:
        values = {AREA: units.shapes.unit_areas, COST: cost}.get(entry.column, 1.0 * ~units.shapes.empty)
    regions = _regions(entry, units) if entry.within else {}
    if entry.within and not regions:
        return None
    bounds = entry.minimum, entry.maximum
    scope = entry.within, regions, entry.counts_existing
    limit = Limit(
        entry.column, values, entry.minimum, entry.maximum, *scope, entry.line, entry.is_field, _zone(entry, units)
    )
    low, high = limit.asked()
    if (low > high).any():
        raise InputError(
            "{where}: the minimum is above the maximum{regions}. Lower the first, or raise the second.",
            where=entry.where,
            regions=f" ({listing(np.array(limit.region_names)[low > high])})" if regions else "",
        )
    for bound in filter(None, bounds):
        if not bound.is_percent and 0 < bound.value < min(1, values[values > 0].min(initial=np.inf)):
            units.request.run.warn(
                "{where}: {value} is less than any one unit holds. If it is a share, write it with a percent sign.",
                where=entry.where,
                value=limit.in_words(bound),
            )
    return limit


def _zone(entry: LimitEntry, units: LayerUnits) -> str:
    names = [zone.name for zone in units.zone_entries]
    if entry.zone and not names:
        raise InputError(
            "{where} names the zone '{zone}', but this plan has no zones. Use 'Select zones', or empty that cell.",
            where=entry.where,
            zone=entry.zone,
        )
    return entry.zone and names[zone_number(entry.zone, names, entry.where)]


def _regions(entry: LimitEntry, units: LayerUnits) -> dict[str, Indices]:
    """Empty where only a part of the layer is planned, and the row's region lies elsewhere."""
    regions = units.field_groups(entry.within)
    if not entry.region:
        return regions
    names = list(regions)
    found = names.index(entry.region) if entry.region in regions else find_column(names, [entry.region])
    if found is None and isinstance(units.rows, slice):
        raise InputError(
            "{where}: no unit has '{region}' in the field {field}. Its values are: {names}.{nearest}",
            where=entry.where,
            region=entry.region,
            field=entry.within,
            names=listing(names),
            nearest=nearest(entry.region, names),
        )
    return {} if found is None else {names[found]: regions[names[found]]}
