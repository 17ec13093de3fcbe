"""A reserve for each region of a layer. A region that fails gets its reason, and never stops the others."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array, Indices, Mask, mask_of
from ..core.errors import InputError, ReserveError
from ..core.geometry.polygon_shares import NoOverlapError
from ..core.questions.regions import Dispatcher, Outcome
from ..core.result import Result
from ..core.run import Run
from ..core.words import listing, result_figure, spoken, tr
from ..request.plan import NEED_NO_SPECIES
from ..request.regions import links_within, read_regions
from ..request.request import Request
from .findings import reserve_fields
from .parts import Alarms, Part, status_of
from .why import WHY, reasons

COLUMNS = [("region", str), ("status", str), ("cost", float), ("bound", float), ("units", int), ("message", str)]
COLUMNS += [("gap", float), ("pieces", int), ("targets", int), ("km2", float), ("land_cost", float)]
FLAGS = ("EXISTING", "LOCKED_IN", "LOCKED_OUT")


@dataclass
class Region(Part):
    rows: Indices  # of the layer

    def row(self) -> list[Any]:
        found = self.result
        if found is None:
            return [self.name, self.status, None, None, None, self.message, None, None, None, None, None]
        figures = [found.gap, found.piece_count, found.species_count, found.area, found.land_cost]
        return [self.name, self.status, found.cost, found.bound, found.unit_count, self.message, *figures]


@dataclass
class ByRegion:
    regions: list[Region]
    size: int  # of the layer
    buffered: bool

    @property
    def solved(self) -> list[tuple[Region, Result]]:
        return [(region, region.result) for region in self.regions if region.result is not None]

    @property
    def unsolved(self) -> Mask:
        """The units of the regions that have no reserve."""
        rows = [region.rows for region in self.regions if region.result is None]
        return mask_of(np.concatenate([np.zeros(0, int), *rows]), self.size)

    def layers(self) -> list[tuple[Mask, dict[str, Array]]]:
        """The selected units, with a value of every field, as one layer; or as several, where reserves overlap."""
        width = max(len(region.name) for region in self.regions)
        kinds = {"rsv_role": "U16", "rsv_piece": int, "rsv_tail": int, "rsv_core": int, "rsv_region": f"U{width}"}
        kinds[WHY] = object
        kinds = {name: kind for name, kind in kinds.items() if name != "rsv_core" or self.buffered}

        def blank() -> tuple[Mask, dict[str, Array]]:
            return np.zeros(self.size, bool), {name: np.zeros(self.size, kind) for name, kind in kinds.items()}

        layers = [blank()]
        for region, result in self.solved:
            rows = region.rows[result.selected]
            layers += [blank()] if layers[-1][0][rows].any() else []
            units, fields = layers[-1]
            units[rows], fields["rsv_region"][rows] = True, region.name
            for name, values in {"rsv_core": 1 * result.core, **reserve_fields(result), WHY: reasons(result)}.items():
                if name in fields:
                    fields[name][rows] = values[result.selected]
        return layers

    def limit_rows(self) -> list[list[Any]]:
        return [[region.name, *row] for region, result in self.solved for row in result.limit_rows()]

    @property
    def status(self) -> str:
        return status_of(self.regions)

    @property
    def cost(self) -> float:
        return float(sum(result.cost for _, result in self.solved))

    @property
    def land_cost(self) -> float:
        return float(sum(result.land_cost for _, result in self.solved))

    @property
    def values(self) -> dict[str, Any]:
        counts = {"REGION_COUNT": len(self.regions), "FAILED_COUNT": len(self.regions) - len(self.solved)}
        bound, units = (sum(getattr(result, name) for _, result in self.solved) for name in ("bound", "unit_count"))
        return {
            "STATUS": self.status,
            "TOTAL_COST": self.cost,
            "LAND_COST": self.land_cost,
            "LOWER_BOUND": float(bound),
            "UNIT_COUNT": units,
            **counts,
        }

    def summary(self, brief: bool = False) -> str:
        text = tr(
            "Regions with a reserve: {solved:,} of {count:,}. Their land costs {cost} in all. "
            "Proven to be the best: {proven:,}.",
            solved=len(self.solved),
            count=len(self.regions),
            cost=(spoken if brief else result_figure)(self.land_cost),
            proven=Counter(region.status for region in self.regions)["optimal"],
        )
        if failed := [region.name for region in self.regions if region.result is None]:
            text += " " + tr("The table says why these have none: {names}.", names=listing(failed, 12))
        return text


def answer_by_region(request: Request, executor: Any = None) -> ByRegion:
    request.need_species(*NEED_NO_SPECIES)
    rows, run, regions = read_regions(request), request.run, dict[str, Region]()
    for name in filter(request.given, ("SEARCH_AREA", "SEGMENTS")):
        request.cover(name).shares()  # refuses polygons that miss every region
    links, ended = links_within(request, rows), 0
    run.log("Regions: {count:,}. Each has targets of its own, from what it holds.", count=len(rows))

    def take(name: str, outcome: Outcome) -> None:
        nonlocal ended
        _settle(regions[name], outcome, run)
        ended += 1
        run.monitor.progress(ended / len(rows))

    with Dispatcher(len(rows), request.settings, run, executor) as dispatcher:
        for name in sorted(rows, key=lambda name: -len(rows[name])):  # so that no long solve is left to the end
            alarms = Alarms(run)
            part = request.part(rows[name], links[name], Run(alarms))
            stopped = tr("The run was stopped before this region was solved.")
            regions[name] = Region(name, part, alarms.texts, stopped, rows[name])
            try:
                if not len(rows[name]):
                    raise InputError("None of its units has a geometry.")
                dispatcher.send(name, part.plan.problem)
            except ReserveError as error:
                take(name, error)
            for finished in dispatcher.finished(wait=False):
                take(*finished)
        for finished in dispatcher.finished(wait=True):
            take(*finished)
    found = ByRegion([regions[name] for name in rows], len(request.units.names), bool(request["BUFFER"]))
    if len(rows) > 1 and {(one.status, one.reason) for one in found.regions} == {("failed", found.regions[0].reason)}:
        raise InputError("Every region fails for the same reason. {reason}", reason=found.regions[0].reason)
    for name in FLAGS:
        request.units.warn_if_never_true(name)
    run.log(found.summary())
    return found


def _settle(region: Region, outcome: Outcome, run: Run) -> None:
    if isinstance(outcome, NoOverlapError):
        region.status, region.reason = "impossible", tr("It lies wholly outside the search area or the segments.")
    else:
        region.settle(outcome, run)
    if region.result is not None:
        run.log("Region {name}: {text}", name=region.name, text=region.result.summary())
    if region.message:
        run.monitor.warn(tr("Region {name}: {text}", name=region.name, text=region.message))
