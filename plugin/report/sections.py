"""The parts that every report is made of."""

from __future__ import annotations

import configparser
import datetime
import platform
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

import numpy as np

from ..core.arrays import Indices
from ..core.geometry.shapes import Shapes
from ..core.result import Result
from ..core.run import Run
from ..core.solvers.survey import package_version
from ..core.words import count_units, fill, listing, tr
from ..request.goal import Goal, goal_of
from ..request.request import Request
from . import corridors, goals
from .basemap import Basemap, Class
from .caption import Caption, byline
from .charts import Series, line_chart
from .coverage import coverage_bars, species_names
from .map_labels import Label
from .maps import legend, pinch_classes, role_classes
from .page import Page
from .palette import ACCENT, ROLE_COLOURS

MAX_LOWERED_SHOWN = 6  # the appendix marks all of them
CITATION = (
    "Önal, H. and Briers, R. A. (2006). Optimal Selection of a Connected Reserve Network. "
    "Operations Research. doi:10.1287/opre.1060.0272"
)


@dataclass
class Provenance:
    """What it takes to repeat a run."""

    layer: str
    settings: list[tuple[str, str]]
    warnings: list[str]
    goal: Goal
    versions: dict[str, str] = field(default_factory=dict)
    run: Run | None = field(default_factory=Run)  # for a solve that adds to the report; None to do without it
    caption: Caption = field(default_factory=Caption)
    tilt: float | None = None  # of north on the map

    @classmethod
    def of(cls, request: Request) -> Provenance:
        goal, caption, source = goal_of(request), Caption.of(request.__getitem__), request.source
        if caption.currency and not goal.cost:
            request.run.warn("No cost was given, so the currency is left out: each unit counts as 1.")
        tilt = source.tilt(request.units.shapes.centre)
        return cls(source.title, request.in_words(), request.run.warnings, goal, caption=caption, tilt=tilt)


def plugin_version() -> str:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(Path(__file__).resolve().parents[2] / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def software_versions() -> dict[str, str]:
    versions = {"Connected Reserves": plugin_version(), "Python": platform.python_version()}
    for name in ("numpy", "scipy", "shapely", "highspy", "gurobipy"):
        if sys.modules.get(name) is not None:
            versions[name] = package_version(name)
    return versions


class Report(Page):
    def __init__(self, title: str, answer: str, shapes: Shapes | None, provenance: Provenance) -> None:
        line = byline(datetime.date.today().isoformat(), provenance.layer, bool(provenance.goal.cost))
        super().__init__(title, line, answer)
        self.provenance, self._is_closing = provenance, False
        self.area_unit = "km²" if shapes is None or shapes.ruler.on_earth else ""
        self.area_heading = tr("Area ({unit})", unit=self.area_unit) if self.area_unit else tr("Area")
        self.basemap = None if shapes is None else Basemap(shapes, provenance.tilt)

    def map(
        self,
        title: str,
        classes: Sequence[Class],
        crossings: Indices,
        counts: bool = True,
        labels: Sequence[Label] = (),
    ) -> None:
        """Add a map with its legend. `crossings` are pairs of units."""
        if self.basemap is not None:
            key = legend(classes, counts, len(crossings))
            self.markup(f"<figure>{self.basemap.draw(classes, title, crossings, labels)}{key}</figure>")

    def maps(self, reserves: Sequence[tuple[str, Result]]) -> None:
        """Add maps of reserves side by side, with one legend."""
        if self.basemap is None:
            return
        classes = [role_classes(result) for _, result in reserves]
        figures = "".join(
            f"<figure><figcaption>{escape(title)}</figcaption>{self.basemap.draw(own, title, result.crossed)}</figure>"
            for (title, result), own in zip(reserves, classes)
        )
        together = list(
            {label: (units, c, label) for own in classes for units, c, label in own if units.any()}.values()
        )
        self.markup(
            f'{legend(together, False, sum(len(r.crossings) for _, r in reserves))}<div class="grid">{figures}</div>'
        )

    def limits(self, result: Result) -> None:
        goals.limits(self, result)
        goals.regions(self, result, self.area_unit)
        corridors.routes(self, result)
        corridors.indices(self, result)

    def coverage(self, result: Result, patches: bool = False) -> None:
        """Add what the reserve achieves: for the targets, and then for any zones, limits, regions and routes."""
        coverage_bars(self, result.coverage(), self.provenance.goal.prefix, patches)
        goals.zones(self, result, self.area_unit)
        self.limits(result)
        with self.in_appendix():
            goals.amounts_by_zone(self, result, self.provenance.goal.prefix)
            goals.compactness(self, result)

    def lowered(self, result: Result) -> None:
        """Add a caution about any targets that were lowered. Every report has it at its top."""
        problem = result.problem
        if not len(short := np.flatnonzero(problem.targets.required < result.asked_targets)):
            return
        names, share = (
            species_names(problem.targets.names, self.provenance.goal.prefix),
            problem.targets.required[short] / result.asked_targets[short],
        )
        each = (
            f"{names[problem.targets.names[short[at]]]} ({int(100 * share[at])} %)"
            for at in np.argsort(share, kind="stable")
        )
        text = tr("Targets that were out of reach, and were lowered to this share of what was asked: {names}.")
        self.paragraph(fill(text, names=listing(each, MAX_LOWERED_SHOWN)), "caution")

    def pinch_points(self, result: Result) -> None:
        cut = result.pinch_points
        with self.section(tr("Pinch points")):
            if not cut.where.any():
                self.paragraph(tr("There are none: no single unit's loss would split the reserve."))
                return
            units = count_units(cut.where.sum())
            self.paragraph(tr("The loss of any one of {units} would split the reserve.", units=units))
            self.map(tr("Pinch points"), pinch_classes(result), result.crossed)
        worst = np.lexsort((-cut.units, -cut.area))[: cut.where.sum()]
        rows = zip(result.problem.units.names(worst), cut.units[worst].tolist(), cut.area[worst].tolist())
        with self.in_appendix():
            self.heading(tr("Pinch points"))
            self.long_table([tr("Unit"), tr("Units cut off"), tr("Area cut off (km²)")], list(rows), in_columns=True)

    def progress(self, result: Result) -> None:
        self.paragraph(
            tr(
                "The best cost falls as better reserves are found. The bound is a cost that no reserve can beat. "
                "Where they meet, the reserve is proven to be the cheapest. This run took {seconds:.1f} s.",
                seconds=result.seconds,
            )
        )
        seconds, costs, bounds = zip(*result.history)
        shown = [
            (when, bound) for when, bound in zip(seconds, bounds) if bound >= 0.6 * bounds[-1]
        ]  # the rest would flatten the chart
        lines = [
            Series(tr("Best cost"), ROLE_COLOURS["irreplaceable"], seconds, costs, steps=True),
            Series(
                tr("Bound"), ACCENT, [when for when, _ in shown], [bound for _, bound in shown], steps=True, dashed=True
            ),
        ]
        self.markup(f"<figure>{line_chart(lines, tr('Seconds'), tr('Cost'))}</figure>")

    def begin_solver_matters(self) -> None:
        """Start the technical sections, which end the appendix, after the warnings."""
        if not self._is_closing:
            self._is_closing, self.parts = True, self._appendix
            if self.provenance.warnings:
                self.heading(tr("Warnings and notes"))
                self.bullets(dict.fromkeys(self.provenance.warnings))
            self.heading(tr("For the specialist"))

    def html(self) -> str:
        """The page, closed with what it takes to repeat the run."""
        provenance = self.provenance
        self.begin_solver_matters()
        versions = ", ".join(
            f"{name} {version}" for name, version in {**software_versions(), **provenance.versions}.items()
        )
        with self.section(tr("To repeat this run"), 3):
            self.table([tr("Setting"), tr("Value")], provenance.settings)
            self.paragraph(tr("Every other option was at its default. It was run with {versions}.", versions=versions))
            self.paragraph(tr("Please cite the model: {citation}", citation=CITATION))
        if self.basemap is not None:
            self.markup(self.basemap.definitions())
        return provenance.caption.on(super().html())
