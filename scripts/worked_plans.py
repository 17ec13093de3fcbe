"""Follows the worked plans of the manual, word for word, in the QGIS desktop. For the tests and for the pictures.

Each numbered step is made of the sentences in `ACTIONS`. A quotation gives in bold what the panel then shows, and
"about" allows a tenth more or less. A picture is taken where the page has one.
"""

import re
from pathlib import Path

from qgis.core import QgsLayoutExporter
from qgis.PyQt.QtCore import QPoint, QSize, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDockWidget,
    QFileDialog,
    QFormLayout,
    QLabel,
    QLineEdit,
    QTreeWidget,
)

PLANS = Path(__file__).resolve().parent.parent / "docs" / "plans"
NAME, VALUE = r"\*([^*]+)\*", r"`([^`]+)`"


class Reader:
    """Finds everything by the words that a planner sees."""

    def __init__(self, desktop):
        self.desktop, self.panel, self.row = desktop, None, []

    def open_panel(self):
        self.desktop.press("Explore reserves")
        self.panel = self.desktop.panel()
        self.desktop.iface.mainWindow().resizeDocks([self.panel], [360], Qt.Orientation.Horizontal)

    def open_page(self, title):
        self.desktop.page(title)

    def press(self, text):
        self.desktop.wait(seconds=0.05)
        buttons = [one for one in self.panel.findChildren(QAbstractButton) if one.isVisible()]
        (button,) = (one for one in buttons if " ".join(one.text().split()) == text)
        self._reach(button)
        QTest.mouseClick(button, Qt.MouseButton.LeftButton, pos=QPoint(8, button.height() // 2))
        self.desktop.wait(
            lambda: self.panel.exploration.task is None and self.panel.exploration.pricer.task is None, 120
        )

    def _reach(self, widget):
        page = self.panel.tabs.currentWidget()
        if page.isAncestorOf(widget):
            page.ensureWidgetVisible(widget)
        assert widget.isEnabled() and not widget.visibleRegion().isEmpty(), widget

    def _fields(self, label):
        """The inputs in the row with that label, from the left."""
        self.desktop.wait(seconds=0.05)
        (found,) = (one for one in self.panel.findChildren(QLabel) if one.isVisible() and one.text() == label)
        for rows in self.panel.findChildren(QFormLayout):
            if (row := rows.getWidgetPosition(found)[0]) >= 0:
                item = rows.itemAt(row, QFormLayout.ItemRole.FieldRole)
                items = [item] if item.widget() else [item.itemAt(at) for at in range(item.count())]
                return [one.widget() for one in items if not isinstance(one.widget(), QLabel)]
        raise AssertionError(label)

    def _enter(self, widget, value):
        self._reach(widget)
        box = widget if isinstance(widget, QComboBox) else widget.findChild(QComboBox)
        if box is not None:
            assert box.findText(value) >= 0, value
            box.setCurrentIndex(box.findText(value))
            box.activated.emit(box.currentIndex())
        else:
            widget.selectAll()
            QTest.keyClick(widget, Qt.Key.Key_Delete)
            QTest.keyClicks(widget, value)
            QTest.keyClick(widget, Qt.Key.Key_Enter)

    def set(self, label, value):
        first, *self.row = self._fields(label)
        self._enter(first, value)

    def set_next(self, value):
        self._enter(self.row[0], value)

    def set_second(self, label, value):
        self._enter(self._fields(label)[1], value)

    def set_time(self, seconds):
        (box,) = self.panel.footer.findChildren(QAbstractSpinBox)
        self._enter(box, seconds)

    def set_below_picture(self, caption, value):
        (name,) = (name for name, one in self.panel.pages.pictures.items() if one.accessibleName() == caption)
        self._enter(self.panel.form[name], value)

    def answer(self, button, *texts):
        """Types the texts into the first lines of the dialog that the button opens, and saves any file."""

        def fill(texts):
            if (dialog := QApplication.activeModalWidget()) is None:
                return QTimer.singleShot(20, lambda: fill(texts))
            is_file = isinstance(dialog, QFileDialog)
            for line, text in zip(
                dialog.findChildren(QLineEdit), [str(self.desktop.folder / "made")] if is_file else texts
            ):
                line.setText(text)
            if not is_file and button != "Keep…":
                QTimer.singleShot(20, lambda: fill([]))
            return dialog.accept()

        QTimer.singleShot(20, lambda: fill(texts))
        self.press(button)

    def click_new_unit(self):
        layer, units = self.panel.exploration.map.find(), self.panel.exploration.units
        unit = next(one for one in layer.getFeatures() if one["rsv_role"] == "primary")
        self.desktop.click_unit(units, int(unit["unit_fid"]))

    def sees(self, text):
        self.desktop.wait(seconds=0.1)
        page = self.panel.tabs.currentWidget()
        shown = [re.sub("<.*?>", " ", one.text()) for one in page.findChildren(QLabel) if one.isVisible()]
        for table in (one for one in page.findChildren(QTreeWidget) if one.isVisible()):
            rows = map(table.topLevelItem, range(table.topLevelItemCount()))
            shown += [row.text(column) for row in rows for column in range(table.columnCount())]
        shown = " ".join(" ".join(shown).replace("&nbsp;", " ").split())
        for is_rough, words in re.findall(r"(about )?\*\*(.+?)\*\*", text, re.IGNORECASE):
            if not is_rough:
                assert words in shown, (words, shown)
                continue
            number, rest = words.split(" ", 1)
            found = re.search(rf"([\d,.]+) {re.escape(rest)}", shown)
            assert found and abs(float(found[1].replace(",", "")) / float(number.replace(",", "")) - 1) < 0.1, (
                words,
                shown,
            )

    def picture(self, name):
        self.desktop.iface.messageBar().clearWidgets()
        if name != "map":
            self.desktop.screenshot(name)
            return
        layout = self.desktop.project.layoutManager().printLayouts()[0]
        QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 100).save(str(self.desktop.folder / "map.png"))


ACTIONS = {
    f"Open the page {NAME}": Reader.open_page,
    f"(?:Press|Tick) {NAME}": Reader.press,
    f"Set {NAME} to {VALUE}": Reader.set,
    f"Under {NAME}, choose (?:{NAME}|{VALUE})": Reader.set,
    f"Empty the box {NAME}": lambda reader, label: reader.set(label, ""),
    f"In the box beside it, choose {NAME}": Reader.set_next,
    f"Set the second box of {NAME} to {VALUE}": Reader.set_second,
    rf"Set the time beside \*Solve\* to {VALUE} seconds": Reader.set_time,
    f"Set the box below {NAME} to {VALUE}": Reader.set_below_picture,
    f"Press {NAME}, and name the plan {VALUE}": Reader.answer,
    f"Press {NAME}, (?:type the title {VALUE}, )?and save the file": Reader.answer,
    "Click a light blue unit on the map": Reader.click_new_unit,
}


def follow(desktop, name):
    """A sentence of a step that is no action is taken for a remark, if it names nothing in the panel."""
    reader, page = Reader(desktop), (PLANS / f"{name}.md").read_text(encoding="utf-8")
    for dock in desktop.iface.mainWindow().findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    reader.open_panel()
    for kind, text in re.findall(r"(?m)^(\d+\.|>|!\[.*\]\(\.\./images/) ?(.*(?:\n(?:   |> ).*)*)", page):
        text = " ".join(text.replace("\n>", " ").split())
        if kind == ">":
            reader.sees(text)
        elif kind.startswith("!"):
            reader.picture(text.removesuffix(".png)"))
        for sentence in re.split(r"\.(?: |$)", text) if kind[0].isdecimal() else ():
            found = next(((act, m) for words, act in ACTIONS.items() if (m := re.fullmatch(words, sentence))), None)
            assert found or not set("*`") & set(sentence), f"no action: {sentence}"
            if found:
                found[0](reader, *filter(None, found[1].groups()))
