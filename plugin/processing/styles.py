"""Styles for the output layers, and how they stay with them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCentroidFillSymbolLayer,
    QgsExpression,
    QgsFeatureRenderer,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsRenderContext,
    QgsRendererCategory,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSimpleFillSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ..core.words import tr
from ..report.palette import (
    ACCENT,
    BUFFER,
    EXISTING,
    HATCH,
    LAND,
    OUTLINE,
    PATCH_COLOURS,
    ROUTE,
    UNUSABLE,
    role_looks,
    zone_colours,
)
from .compat import place_at_centre, save_default_style
from .places import Place

MAX_OUTLINED_UNITS = 30_000  # with more, a unit is only a few pixels across when the whole layer is shown

# Takes a function that gives a field's name as written, since a file may shorten it.
Style = Callable[[Callable[[str], str]], QgsFeatureRenderer]
Look = tuple[str, str, str]  # an expression, a colour and a label


def fill(colour: str, outline: str = OUTLINE, width: float = 0.15) -> QgsFillSymbol:
    symbol = QgsFillSymbol.createSimple({"color": colour, "outline_color": outline, "outline_width": str(width)})
    if colour == UNUSABLE:
        symbol.appendSymbolLayer(hatch(HATCH))
    return symbol


def hatch(colour: str, angle: float = 45) -> QgsLinePatternFillSymbolLayer:
    """Lines in millimetres. A brush's own pattern is in pixels, and so turns into a plain tone in print."""
    lines = QgsLinePatternFillSymbolLayer()
    lines.setSubSymbol(line(colour, 0.15))
    lines.setLineAngle(angle)
    lines.setDistance(1.1)
    return lines


def for_unit_count(renderer: QgsFeatureRenderer, count: int) -> QgsFeatureRenderer:
    """The renderer, with each outline in the colour of its fill if so many units would be all outline."""
    for symbol in renderer.symbols(QgsRenderContext()) if count > MAX_OUTLINED_UNITS else ():
        for part in symbol.symbolLayers():
            if isinstance(part, QgsSimpleFillSymbolLayer) and part.fillColor().alpha():
                part.setStrokeColor(part.fillColor())
    return renderer


def line(colour: str, width: float, dashed: bool = False) -> QgsLineSymbol:
    return QgsLineSymbol.createSimple(
        {"color": colour, "width": str(width), "line_style": "dash" if dashed else "solid"}
    )


def categories(field: str, classes: Iterable[tuple[Any, Any, str]]) -> QgsFeatureRenderer:
    """A categorised renderer. `classes` holds a value, a symbol and a label for each."""
    name = field if field.isidentifier() else QgsExpression.quotedColumnRef(field)
    return QgsCategorizedSymbolRenderer(name, [QgsRendererCategory(*entry) for entry in classes])


def dot(colour: str) -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple({"color": colour, "outline_color": OUTLINE, "size": "2"})


def _role(written: Callable[[str], str], buffered: bool) -> str:
    role, core = (QgsExpression.quotedColumnRef(written(name)) for name in ("rsv_role", "rsv_core"))
    return f"if({core} = 0, '{BUFFER}', {role})" if buffered else role


def by_role(
    written: Callable[[str], str],
    symbol: Callable[[str], Any] = fill,
    buffered: bool = False,
    without: Sequence[str] = (),
) -> QgsFeatureRenderer:
    classes = [
        (role, symbol(colour), label) for role, (colour, label) in role_looks(buffered).items() if role not in without
    ]
    renderer = categories(written("rsv_role"), classes)
    if buffered:
        renderer.setClassAttribute(_role(written, buffered))
    return renderer


def plain_points(_: Callable[[str], str]) -> QgsFeatureRenderer:
    return QgsSingleSymbolRenderer(dot(LAND))


def by_class(field: str, classes: Sequence[Sequence[Any]]) -> Style:
    """A style by class. `classes` holds a value, a colour and a label for each."""
    return lambda written: categories(
        written(field), [(value, fill(colour), label) for value, colour, label in classes]
    )


def by_zone(names: Sequence[str], has_existing: bool, symbol: Callable[[str], Any] = fill) -> Style:
    """Each zone in its own colour. Existing reserves keep theirs, under a class that no zone's name can be."""
    classes = [("none", EXISTING, tr("Existing reserve"))] * has_existing + list(
        zip(names, zone_colours(len(names)), names)
    )

    def style(written: Callable[[str], str]) -> QgsFeatureRenderer:
        renderer = categories(written("rsv_zone"), [(key, symbol(colour), label) for key, colour, label in classes])
        if has_existing:
            role, zone = (QgsExpression.quotedColumnRef(written(name)) for name in ("rsv_role", "rsv_zone"))
            renderer.setClassAttribute(f"if({role} = 'existing', 'none', {zone})")
        return renderer

    return style


def marked(colour: str) -> QgsFillSymbol:
    """A dot on each polygon, which leaves the colour beneath it in sight."""
    mark = QgsCentroidFillSymbolLayer()
    mark.setPointOnSurface(True)
    mark.setPointOnAllParts(False)
    mark.setSubSymbol(QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "white", "size": "1.8"}))
    symbol = fill(colour)
    symbol.changeSymbolLayer(0, mark)
    return symbol


def graded(field: str, grades: Sequence[tuple[float, float, str, str]], symbol: Callable[[str], Any] = fill) -> Style:
    """A graduated style. `grades` holds the minimum and maximum value, a colour and a label for each."""
    return lambda written: QgsGraduatedSymbolRenderer(
        written(field), [QgsRendererRange(low, high, symbol(colour), label) for low, high, colour, label in grades]
    )


def _groups(field: str, titles: Sequence[tuple[Any, str]], looks: Sequence[Look]) -> QgsFeatureRenderer:
    """A group in the legend for each value of the field. Only the first is ticked."""
    rule = QgsRuleBasedRenderer.Rule
    root = rule(None)
    for position, (key, title) in enumerate(titles):
        group = rule(None, filterExp=QgsExpression.createFieldEqualityExpression(field, key), label=title)
        group.setActive(position == 0)
        for test, colour, label in looks:
            group.appendChild(rule(fill(colour), filterExp=test, label=label))
        root.appendChild(group)
    return QgsRuleBasedRenderer(root)


def one_at_a_time(field: str, titles: Sequence[tuple[int, str]], buffered: bool) -> Style:
    """A style for several reserves in one layer, each coloured by role."""

    def style(written: Callable[[str], str]) -> QgsFeatureRenderer:
        role = _role(written, buffered)
        looks = [(f"{role} = '{name}'", *look) for name, look in role_looks(buffered).items()]
        return _groups(written(field), titles, looks)

    return style


def by_species(species: Sequence[str]) -> Style:
    looks = [('"patch" = 1', PATCH_COLOURS[0], tr("Largest patch")), ('"patch" > 1', PATCH_COLOURS[1], tr("Other"))]
    return lambda written: _groups(written("species"), [(name, name) for name in species], looks)


def plain_units(_: Callable[[str], str]) -> QgsFeatureRenderer:
    return QgsSingleSymbolRenderer(fill(LAND, "#aab2b9"))


def locked_out(_: Callable[[str], str]) -> QgsFeatureRenderer:
    return QgsSingleSymbolRenderer(fill(UNUSABLE, UNUSABLE))


def existing(_: Callable[[str], str]) -> QgsFeatureRenderer:
    return QgsSingleSymbolRenderer(fill(EXISTING))


def prepared_units(has_existing: bool, has_locked_out: bool) -> Style:
    looks = [(1, EXISTING, tr("Existing reserve"))] * has_existing + [(2, UNUSABLE, tr("Locked out"))] * has_locked_out

    def style(written: Callable[[str], str]) -> QgsFeatureRenderer:
        renderer = by_class("existing", [*looks, (0, LAND, tr("Other land"))])(written)
        if has_locked_out:
            renderer.setClassAttribute('CASE WHEN "existing" THEN 1 WHEN "locked_out" THEN 2 ELSE 0 END')
        return renderer

    return style if looks else plain_units


def routes(_: Callable[[str], str]) -> QgsFeatureRenderer:
    return QgsSingleSymbolRenderer(line(ROUTE, 0.45))


def arrows(_: Callable[[str], str]) -> QgsFeatureRenderer:
    symbol = line(ACCENT, 0.4)
    heads = QgsMarkerLineSymbolLayer()
    place_at_centre(heads)
    heads.setSubSymbol(
        QgsMarkerSymbol.createSimple(
            {"name": "filled_arrowhead", "color": ACCENT, "outline_style": "no", "size": "2.6"}
        )
    )
    symbol.appendSymbolLayer(heads)
    return QgsSingleSymbolRenderer(symbol)


def crossings(_: Callable[[str], str]) -> QgsFeatureRenderer:
    return QgsSingleSymbolRenderer(line(ACCENT, 0.8))


def by_contact(written: Callable[[str], str]) -> QgsFeatureRenderer:
    return categories(
        written("kind"),
        [
            ("mainland", line("#2166ac", 0.3), tr("Neighbours")),
            ("link", line("#009e73", 0.8, dashed=True), tr("Joined by a link")),
            ("crossing", line("#009e73", 0.3, dashed=True), tr("Within the crossing distance")),
            ("island", line(ACCENT, 1.0), tr("Neighbours on an island")),
        ],
    )


def by_island(_: Callable[[str], str]) -> QgsFeatureRenderer:
    return QgsSingleSymbolRenderer(fill("#f3b48a", ACCENT, 0.6))


def save_with_file(layer: QgsVectorLayer, place: Place) -> bool:
    """Store the layer's style so that its file opens styled. False where that fails."""
    if place.style_file() is None:
        return save_default_style(layer, place.table_or_stem or "reserve", "Connected Reserves")
    return bool(layer.saveNamedStyle(str(place.style_file()))[1])
