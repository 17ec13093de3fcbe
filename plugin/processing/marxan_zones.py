"""The zones of an imported project, as the fields and tables that 'Select zones' takes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array, row_of_entries, row_sums
from ..core.constraints.zones import NEVER, UNZONED
from ..core.run import Run
from ..core.tolerances import NEGLIGIBLE, TINY
from ..formats.columns import free_names
from ..formats.marxan_zones import MarxanZones
from .compat import TABLES
from .output.outputs import Outputs
from .parameters import Output

ZONE_OUTPUTS = (
    Output(
        "ZONE_TABLE",
        "Table of zones",
        "Where the zones are solved: ready to use in 'Select zones'.",
        TABLES,
        optional=True,
    ),
    Output(
        "CONTRIBUTION_TABLE",
        "Table of contributions",
        "Likewise: what each zone counts for each species.",
        TABLES,
        optional=True,
    ),
    Output("BORDER_TABLE", "Table of borders", "Likewise: the weight of each pair of zones.", TABLES, optional=True),
    Output(
        "BY_ZONE", "Figures by zone", "Likewise: the units, area, cost and pieces of each zone.", TABLES, optional=True
    ),
)


class ImportedZones:
    """The first zone is left out where it is only a name for unzoned land."""

    def __init__(self, zones: MarxanZones, species: Sequence[str], taken: Sequence[str]) -> None:
        self.project, self.species = zones, species
        self.kept = np.flatnonzero(zones.numbers() != UNZONED).tolist()
        first, locked = zones.zones[0], np.any([zone.locked for zone in zones.zones], axis=0)
        wanted = [f"{part}_{zones.zones[n].name}" for n in self.kept for part in ("cost", "allowed", "locked")]
        values = (
            (zone.cost, 1 * np.where(locked, zone.locked, zone.allowed), 1 * zone.locked)
            for zone in (zones.zones[n] for n in self.kept)
        )
        self.fields: dict[str, Array] = dict(zip(free_names(wanted, taken), (one for own in values for one in own)))
        outside = np.any([zone.allowed for zone in zones.zones if not zone.is_reserve] or [first.locked], axis=0)
        self.locked_in = ~outside & ~locked

    def targets(self) -> list[tuple[str, float, str, str]]:
        own = self.project.own
        return [
            (self.species[row], float(own[zone, row]), "amount", self.project.zones[zone].name)
            for zone, row in np.argwhere(own > 0).tolist()
        ]

    def write_tables(self, outputs: Outputs) -> None:
        zones, fields = [self.project.zones[n] for n in self.kept], list(self.fields)
        rows = ((zone.name, zone.connects, *fields[3 * n : 3 * n + 3]) for n, zone in enumerate(zones))
        outputs.table("ZONE_TABLE", [(name, str) for name in ("zone", "connects", "cost", "allowed", "locked")], rows)
        amounts = self.project.overall.amounts
        shares = [row_sums(zone.counted) / (row_sums(amounts) + TINY) for zone in zones]
        counts = (
            (name, zone.name, round(share, 12))
            for zone, own in zip(zones, shares)
            for name, share in zip(self.species, own.tolist())
        )
        outputs.table("CONTRIBUTION_TABLE", [("species", str), ("zone", str), ("counts", float)], counts)
        names = {**dict(zip(self.kept, (zone.name for zone in zones))), -1: "none"}
        pairs = ((a, b, self.project.weights[a, max(b, 0)]) for a in self.kept for b in names if b <= a)
        borders = ((names[a], names[b], "never" if weight == NEVER else repr(float(weight))) for a, b, weight in pairs)
        outputs.table("BORDER_TABLE", [("zone", str), ("other", str), ("weight", str)], borders)
        if outputs.job.given("CONTRIBUTION_TABLE"):
            self._warn_of_averages(shares, outputs.job.run)

    def _warn_of_averages(self, shares: Sequence[Array], run: Run) -> None:
        amounts = self.project.overall.amounts
        for number, own in zip(self.kept, shares):
            even = amounts.copy()
            even.data *= own[row_of_entries(amounts)]
            if (row_sums(abs(even - self.project.zones[number].counted)) > NEGLIGIBLE * row_sums(amounts)).any():
                run.warn("The contributions differ from unit to unit. The table of contributions has their averages.")
