"""A widget for each kind of option."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsCheckableComboBox, QgsFieldComboBox, QgsFieldExpressionWidget, QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QTabBar,
    QToolButton,
    QWidget,
)

from ..plugin.core.options import Choice, Field, Flag, Formula, Layer, Number, Option, TableOption
from ..plugin.core.words import tr
from ..plugin.formats.reader import FILE_SUFFIXES
from ..plugin.processing.described import manual_page

MAX_SPIN_VALUE = 10**9  # a spin box for integers holds 32 bits
DECIMALS = 9


@dataclass
class Input:
    widget: Any
    changed: Any  # a signal
    get: Callable[[], Any]
    put: Callable[[Any], object]  # raises TypeError for a value of another kind
    use_layer: Callable[[Any], object] = lambda _: None


class Decimal(QDoubleSpinBox):
    """A spin box that shows 17 and 0.00003 alike, without trailing zeros."""

    def textFromValue(self, value: float) -> str:
        return str(super().textFromValue(value).rstrip("0").rstrip(self.locale().decimalPoint()))


def narrow(box: QComboBox) -> Any:
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(10)
    return box


class WheelGuard(QObject):
    """Lets the mouse wheel scroll the panel, and never change a setting that happens to pass under the pointer."""

    def __init__(self, panel: QWidget) -> None:
        super().__init__(panel)
        for kind in (QComboBox, QAbstractSpinBox, QSlider, QTabBar):
            for widget in panel.findChildren(kind):
                widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
                widget.installEventFilter(self)

    def eventFilter(self, _watched: QObject, event: QEvent) -> bool:
        if is_wheel := event.type() == QEvent.Type.Wheel:
            event.ignore()  # so it goes on to the widget around
        return bool(is_wheel)


def plain_label() -> QLabel:
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def show_text(label: QLabel, text: str) -> None:
    """A label with none is hidden."""
    label.setText(text)
    label.setVisible(bool(text))


def open_manual(page: str) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(manual_page(page))))


def help_button(page: str) -> QToolButton:
    made = QToolButton(text="?", toolTip=tr("Opens the manual"), autoRaise=True, accessibleName=tr("Help"))
    made.clicked.connect(lambda: open_manual(page))
    return made


def menu_button(text: str, tip: str, entries: Iterable[tuple[str, Callable[[], object]]]) -> QPushButton:
    made = QPushButton(text, toolTip=tip)
    made.setMenu(menu := QMenu(made))
    for title, slot in entries:
        menu.addAction(title, slot)
    return made


def row_of(*widgets: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget)
    return row


def button(text: str, slot: Callable[[], object], tip: str = "") -> QPushButton:
    made = QPushButton(text, toolTip=tip)
    made.clicked.connect(lambda: slot())
    return made


def layers(kind: str = "polygons") -> Any:
    filters, box = QgsMapLayerProxyModel.Filter, narrow(QgsMapLayerComboBox())
    box.setFilters({"polygons": filters.PolygonLayer, "lines": filters.LineLayer}.get(kind, filters.VectorLayer))
    box.setAllowEmptyLayer(True)
    return box


def tick_for(text: str, kind: type = int) -> Input:
    """A check box, for a flag or a choice between two."""
    box = QCheckBox(text)
    return Input(box, box.toggled, lambda: kind(box.isChecked()), lambda value: box.setChecked(bool(value)))


def input_for(option: Option) -> Input:
    if isinstance(option, Number):
        return _number_input(option)
    if isinstance(option, Flag):
        return tick_for(tr("Yes"), bool)
    if isinstance(option, Choice):
        box = narrow(QComboBox())
        box.addItems([tr(choice) for choice in option.choices.values()])
        return Input(box, box.currentIndexChanged, box.currentIndex, box.setCurrentIndex)
    if isinstance(option, Formula):
        formula = QgsFieldExpressionWidget()
        formula.setAllowEmptyFieldName(True)
        return Input(
            formula, formula.fieldChanged, lambda: formula.currentField()[0], formula.setField, formula.setLayer
        )
    if isinstance(option, Field) and option.many:
        ticks = narrow(QgsCheckableComboBox())
        ticks.setDefaultText(tr("or tick fields"))

        def list_fields(layer: Any) -> None:
            ticks.clear()
            ticks.addItems([] if layer is None else layer.fields().names())

        return Input(ticks, ticks.checkedItemsChanged, ticks.checkedItems, ticks.setCheckedItems, list_fields)
    if isinstance(option, Field) and option.parent == "INPUT":
        one = narrow(QgsFieldComboBox())
        one.setAllowEmptyFieldName(True)
        return Input(one, one.fieldChanged, one.currentField, lambda name: one.setField(name or ""), one.setLayer)
    if isinstance(option, (Layer, TableOption)):
        return _layer_input(getattr(option, "geometry", "tables"))
    line = QLineEdit()
    return Input(line, line.textChanged, line.text, line.setText)


def _number_input(option: Number) -> Input:
    spin, kind = (QSpinBox(), int) if option.integral else (Decimal(decimals=DECIMALS), float)
    unset = option.default is None  # shown one step below the least
    minimum = kind(max(option.minimum, -MAX_SPIN_VALUE) - unset)
    spin.setRange(minimum, kind(min(option.maximum, MAX_SPIN_VALUE if option.integral else MAX_SPIN_VALUE**2)))
    spin.setSpecialValueText(tr("automatic") * unset)
    spin.setMinimumWidth(8 * spin.fontMetrics().averageCharWidth())
    spin.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def put(value: Any) -> None:
        spin.setValue(minimum if unset and value is None else value)

    return Input(spin, spin.valueChanged, lambda: None if spin.value() < option.minimum else spin.value(), put)


def _layer_input(kind: str) -> Input:
    """An input for a layer.

    A layer's id or a file. It holds only what the planner chose: the box itself moves on when a layer is removed.
    """
    box, chosen, project = layers(kind), [""], QgsProject.instance()

    def put(value: Any) -> None:
        chosen[0] = value or ""
        is_file = project.mapLayer(chosen[0]) is None and Path(chosen[0].partition("|")[0]).is_file()
        box.setAdditionalItems([chosen[0]] * is_file)
        box.setCurrentIndex(box.count() - 1) if is_file else box.setLayer(project.mapLayer(chosen[0]))

    def get() -> str:
        if box.currentLayer() is not project.mapLayer(chosen[0]) or box.additionalItems():
            put(chosen[0])
        return chosen[0] if box.currentText() else ""

    def browse() -> None:
        kinds = " ".join(f"*{suffix}" for suffix in FILE_SUFFIXES)
        if path := QFileDialog.getOpenFileName(box, "", project.absolutePath(), tr("Tables ({kinds})", kinds=kinds))[0]:
            put(path)
            box.activated.emit(box.currentIndex())

    box.activated.connect(lambda _: put(box.currentText() if box.currentLayer() is None else box.currentLayer().id()))
    box.layerChanged.connect(lambda _: QTimer.singleShot(0, lambda: sip.isdeleted(box) or get()))
    if kind != "tables":
        return Input(box, box.activated, get, put)
    both, more = QWidget(), QToolButton(text="…", toolTip=tr("Choose a file"))
    more.clicked.connect(lambda: browse())
    both.setLayout(row_of(box, more))
    both.layout().setContentsMargins(0, 0, 0, 0)
    return Input(both, box.activated, get, put)
