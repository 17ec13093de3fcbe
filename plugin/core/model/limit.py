"""One limit as the planner states it: a column, its bounds, and the regions in which they hold."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, mask_of, matrix, row_of_entries, row_sums, with_data
from ..tolerances import LIMIT_TOLERANCE, TARGET_TOLERANCE
from ..words import figure, tr

AREA = "area"  # the columns that every layer has
UNITS = "units"
COST = "cost"


class Bound(NamedTuple):
    value: float
    is_percent: bool = False  # of the column's total over all units of the region


@dataclass(frozen=True, eq=False)
class Limit:
    column: str
    values: Values  # for each unit; none is negative
    minimum: Bound | None = None
    maximum: Bound | None = None
    within: str = ""  # the field whose values are the regions
    regions: dict[str, Indices] = field(default_factory=dict)  # without any, it holds for the whole layer
    counts_existing: bool = True
    row: int | None = None  # in the table of limits; None for the share of the land
    is_field: bool = False  # so a column called area is not known to be in km²
    zone: str = ""  # the only one that counts; by default, all of the reserve's

    @property
    def region_names(self) -> list[str]:
        return list(self.regions) or [""]

    @property
    def unit(self) -> str:
        return " km²" if self.column == AREA and not self.is_field else ""

    def by_region(self) -> Matrix:
        """Regions by units: the column's values."""
        members = list(self.regions.values()) or [np.arange(len(self.values))]
        units, rows = np.concatenate(members), np.repeat(np.arange(len(members)), list(map(len, members)))
        found = matrix(self.values[units], rows, units, (len(members), len(self.values)))
        return with_data(found, found.data)

    def counted(self, existing: Mask) -> Matrix:
        """The same, for the units that count."""
        found = self.by_region()
        return found if self.counts_existing else with_data(found, found.data * ~existing[found.indices])

    def asked(self) -> tuple[Values, Values]:
        """The minimum and the maximum in each region, as amounts."""
        totals = row_sums(self.by_region())

        def amounts(bound: Bound | None, otherwise: float) -> Values:
            if bound is not None and bound.is_percent:
                return totals * (bound.value / 100)
            return np.full(len(totals), otherwise if bound is None else bound.value)

        return amounts(self.minimum, 0.0), amounts(self.maximum, np.inf)

    def accepted(self) -> tuple[Values, Values]:
        return accepted_sums(self.by_region(), *self.asked())

    def label(self) -> str:
        """For a table."""
        own = {AREA: tr("Area (km²)"), UNITS: tr("Units"), COST: tr("Cost")}
        name = self.column if self.is_field else own[self.column]
        name = tr("{sum} in the zone {zone}", sum=name, zone=self.zone) if self.zone else name
        return name if self.counts_existing else tr("{sum}, on new land", sum=name)

    def subject(self) -> str:
        """What is summed, as in "the new area in each region of 'district'"."""
        own = {AREA: tr("area"), UNITS: tr("number of units"), COST: tr("cost")}
        name = tr("total of '{field}'", field=self.column) if self.is_field else own[self.column]
        text = tr("the reserve's {sum}", sum=name) if self.counts_existing else tr("the new land's {sum}", sum=name)
        text = tr("{sum} in the zone {zone}", sum=text, zone=self.zone) if self.zone else text
        if len(self.regions) == 1:
            return tr("{sum} in {region}", sum=text, region=self.region_names[0])
        return tr("{sum} in each region of '{field}'", sum=text, field=self.within) if self.regions else text

    def in_words(self, bound: Bound) -> str:
        return figure(bound.value) + (" %" if bound.is_percent else self.unit)

    def sentence(self) -> str:
        spans = [tr("at least {minimum}", minimum=self.in_words(self.minimum))] if self.minimum else []
        spans += [tr("at most {maximum}", maximum=self.in_words(self.maximum))] if self.maximum else []
        span = tr(" and ").join(spans)
        if any(bound and bound.is_percent for bound in (self.minimum, self.maximum)):
            span = (
                tr("{share} of that region's", share=span) if self.regions else tr("{share} of the total", share=span)
            )
        text = tr("{sum} must be {span}.", sum=self.subject(), span=span)
        return text[0].upper() + text[1:]


def accepted_sums(values: Matrix, low: Values, high: Values) -> tuple[Values, Values]:
    """The lowest and highest sums that pass: whole numbers where the values are, and otherwise with a tolerance."""
    is_integral = ~mask_of(row_of_entries(values)[values.data != np.round(values.data)], len(low))
    room = np.where(is_integral, LIMIT_TOLERANCE, TARGET_TOLERANCE)
    low, high = low * (1 - room), high * (1 + room)
    return np.where(is_integral, np.ceil(low), low), np.where(is_integral, np.floor(high), high)
