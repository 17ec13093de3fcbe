"""The parcels and species of a reserve, as a result remembers them; and what differs between two."""

from __future__ import annotations

import json
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Values, row_sums
from ..core.result import Result
from ..core.words import spoken, tr
from ..core.zones.result import ZonedResult
from .coverage import species_names

MIN_CHANGE = 0.05  # percent of a species' total; less is not listed


class Parcel(NamedTuple):
    name: str
    zone: str


class Held(NamedTuple):
    percent: float  # of the species' total in the layer
    met: bool | None  # None where it has no target

    def in_words(self) -> str:
        state = {None: tr("no target"), True: tr("met"), False: tr("missed")}[self.met]
        return f"{spoken(round(self.percent, 1))} %, {state}"


@dataclass
class Contents:
    layer: int  # a checksum of the planning units, whose positions mean the same only where it is equal
    parcels: dict[int, Parcel]  # by position
    species: dict[str, Held]

    @classmethod
    def of(cls, result: Result) -> Contents:
        problem, units = result.problem, np.flatnonzero(result.selected)
        zones, plain = [""] * len(units), problem.targets
        if isinstance(result, ZonedResult):
            zones, plain = np.array(result.zoning.names)[result.plan[units]].tolist(), (result.asked or problem).targets
        held, totals = problem.measure.secured(result.counted), row_sums(plain.amounts)
        is_met = result.met & (problem.targets.required == result.asked_targets)
        species = {
            plain.names[row]: Held(float(100 * held[row] / totals[row]), bool(is_met[row]) if asked else None)
            for row, asked in enumerate(result.asked_targets.tolist())
            if totals[row]
        }
        return cls(
            checksum(problem.units.boxes),
            dict(zip(units.tolist(), map(Parcel, problem.units.names(units), zones))),
            species,
        )

    def text(self) -> str:
        return json.dumps([self.layer, self.parcels, self.species])

    @classmethod
    def read(cls, text: str) -> Contents | None:
        """None where the text is empty or damaged."""
        try:
            layer, parcels, species = json.loads(text)
            return cls(
                int(layer),
                {int(at): Parcel(str(name), str(zone)) for at, (name, zone) in parcels.items()},
                {name: Held(float(own), None if met is None else bool(met)) for name, (own, met) in species.items()},
            )
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            return None


def checksum(boxes: Values | None) -> int:
    """A number that is equal for layers with the same units in the same order."""
    return zlib.crc32(b"" if boxes is None else boxes.astype(np.float32).tobytes())


def changed_parcels(first: Contents, second: Contents) -> list[tuple[str, list[str]]]:
    """A title and the parcels' names, for each kind of change that there is. Both must have the same `layer`."""
    before, after = first.parcels, second.parcels
    rezoned = [
        f"{parcel.name} ({before[at].zone} → {parcel.zone})"
        for at, parcel in after.items()
        if at in before and parcel.zone and before[at].zone not in ("", parcel.zone)
    ]
    groups = [
        (tr("Added"), [parcel.name for at, parcel in after.items() if at not in before]),
        (tr("Dropped"), [parcel.name for at, parcel in before.items() if at not in after]),
        (tr("In another zone"), rezoned),
    ]
    return [(title, names) for title, names in groups if names]


def changed_species(first: Contents, second: Contents) -> list[list[str]]:
    """A name and what each reserve holds. Targets that are won or lost come first, and then the largest changes."""
    before, after = first.species, second.species
    names = species_names(list({**before, **after}))

    def change(name: str) -> tuple[bool, float]:
        if name not in before or name not in after:
            return False, MIN_CHANGE
        return before[name].met != after[name].met, abs(after[name].percent - before[name].percent)

    changed = sorted((name for name in names if change(name) >= (False, MIN_CHANGE)), key=change, reverse=True)
    return [
        [names[name], *(own[name].in_words() if name in own else "–" for own in (before, after))] for name in changed
    ]
