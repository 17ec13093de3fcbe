"""Lays out the page of the whole plan, and the atlas's page for each site."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

from qgis.core import QgsLayoutItemMap, QgsLayoutObject, QgsLayoutSize, QgsPrintLayout, QgsProperty

from ...core.words import tr
from ...report.caption import Caption
from ...report.palette import INK, OUTLINE, ROLE_COLOURS
from . import items
from .items import Box
from .layers import SITE_MAP, MapLayers, outline

PAPERS = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}  # millimetres
MARGIN = 12.0
HEAD = 17.0  # the height of the title and the line below it
GAP = 5.0
SIDE = 74.0  # the width of the column beside the map, on a page that lies on its side
FOOT = 62.0  # the height of the band below the map, on an upright page
FIGURES = 25.0  # the height of the key figures
MAX_PAGES = 300  # of the atlas


class Boxes(NamedTuple):
    title: Box
    byline: Box
    map: Box
    words: Box  # with the key figures
    legend: Box
    locator: Box  # only on a site's page


def boxes_for(width: float, height: float) -> Boxes:
    inner, top = width - 2 * MARGIN, MARGIN + HEAD
    head, body = (Box(MARGIN, MARGIN - 2, inner, 11), Box(MARGIN, MARGIN + 9, inner, 5)), height - MARGIN - top
    if width > height:
        x, legend = width - MARGIN - SIDE, 48.0
        words = Box(x, top, SIDE, body - legend - GAP)
        locator = Box(x, top + words.height - 50, SIDE, 50)
        shown = Box(MARGIN, top, inner - SIDE - GAP, body)
        return Boxes(*head, shown, words, Box(x, top + body - legend, SIDE, legend), locator)
    y, legend = height - MARGIN - FOOT, 72.0
    words = Box(MARGIN, y, inner - legend - GAP, FOOT)
    locator = Box(MARGIN + words.width - 42, y, 42, FOOT)
    shown = Box(MARGIN, top, inner, body - FOOT - GAP)
    return Boxes(*head, shown, words, Box(width - MARGIN - legend, y, legend, FOOT), locator)


@dataclass
class Pages:
    project: Any
    layers: MapLayers
    backgrounds: list[Any]
    crs: Any
    extent: Any
    paper: str
    caption: Caption

    @property
    def size(self) -> tuple[float, float]:
        """The page lies on its side for land that is wider than it is high."""
        short, long = PAPERS[self.paper]
        return (long, short) if self.extent.width() > self.extent.height() else (short, long)

    def whole_plan(self, figures: dict[str, str], goal: str) -> QgsPrintLayout:
        layout, boxes = self._begin("map")
        items.label(layout, tr("title"), self.caption.title, boxes.title, 18, bold=True)
        items.label(layout, tr("author and date"), self._byline(), boxes.byline, 9, colour=OUTLINE)
        x, y, width, height = boxes.words
        for number, (words, value) in enumerate(figures.items()):
            row, column = divmod(number, 2)
            box = Box(x + column * width / 2, y + row * FIGURES / 2, width / 2 - 1, 6.5)
            items.label(layout, words, value, box, 13, bold=True, colour=ROLE_COLOURS["irreplaceable"])
            items.label(layout, tr("{figure}, in words", figure=words), words, box._replace(y=box.y + 6, height=5), 7.5)
        used = (FIGURES + 2) * bool(figures)
        items.label(layout, tr("goal"), goal, Box(x, y + used, width, height - used), 8.5)
        return layout

    def atlas(self, longest_facts: str) -> QgsPrintLayout:
        layout, boxes = self._begin(SITE_MAP)
        atlas, shown = layout.atlas(), layout.referenceMap()
        atlas.setCoverageLayer(self.layers.sites)
        atlas.setSortFeatures(True)
        atlas.setSortExpression('"site"')
        atlas.setPageNameExpression('"site"')
        atlas.setFilterFeatures(True)
        atlas.setFilterExpression(f'"site" <= {MAX_PAGES}')
        atlas.setEnabled(True)
        shown.setAtlasDriven(True)
        shown.setAtlasScalingMode(QgsLayoutItemMap.AtlasScalingMode.Auto)
        margin = QgsLayoutObject.DataDefinedProperty.MapAtlasMargin
        shown.dataDefinedProperties().setProperty(margin, QgsProperty.fromField("margin"))
        title = items.literal(tr("Site {number}", number="\0")).replace("\0", '[% "site" %]')
        items.formula(layout, tr("title"), title, boxes.title, 18, bold=True)
        items.label(
            layout, tr("plan, author and date"), self._byline(self.caption.title), boxes.byline, 9, colour=OUTLINE
        )
        words, locator = boxes.words, boxes.locator
        is_below = locator.y > words.y
        words = (
            words._replace(height=locator.y - words.y - 2)
            if is_below
            else words._replace(width=locator.x - words.x - 2)
        )
        items.formula(layout, tr("facts"), '[% "facts" %]', words, items.fitting_size(longest_facts, words, 9.5))
        small = items.map_of(layout, tr("where it lies"), locator, [self.layers.locator], self.crs, self.extent)
        small.overview().setLinkedMap(shown)
        small.overview().setFrameSymbol(outline(INK, 0.5))
        return layout

    def _begin(self, name: str) -> tuple[QgsPrintLayout, Boxes]:
        """A page with its map, legend, scale bar and north arrow."""
        layout, boxes, own = QgsPrintLayout(self.project), boxes_for(*self.size), self.layers
        layout.initializeDefaults()
        layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*self.size))
        apart = [own.land, own.locator, *[own.units] * (name != SITE_MAP)]
        above = [layer for layer in own.all if layer not in apart]
        stack = [*above[::-1], *self.backgrounds, *[own.land] * (own.land is not None)]
        layout.setReferenceMap(shown := items.map_of(layout, name, boxes.map, stack, self.crs, self.extent))
        items.legend(layout, boxes.legend, own.in_legend)
        if self.crs.isValid():
            x, y, width, height = boxes.map
            items.scale_bar(layout, shown, Box(x + 2, y + height - 9, 45, 7))
            items.north_arrow(layout, shown, Box(x + width - 10, y + 2, 8, 13))
        return layout, boxes

    def _byline(self, first: str = "") -> str:
        return " · ".join(filter(None, (first, self.caption.author, datetime.date.today().isoformat())))
