"""A slider that tries other budgets."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QSlider, QWidget

from ..plugin.core.words import spoken, tr

STEPS = 20  # up to the budget, or the cost, that it starts from
MAX_STEPS = 30
PAUSE_MILLISECONDS = 300  # after which the slider counts as set


class BudgetSlider(QWidget):
    chosen = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self.label, self.slider, self._start = QLabel(), QSlider(Qt.Orientation.Horizontal), 0.0
        self.slider.setRange(1, MAX_STEPS)
        self.slider.setPageStep(STEPS // 4)
        self.setToolTip(f"<p>{tr('Drag it to see what other budgets would buy. Each takes a few seconds.')}</p>")
        self.label.setMinimumWidth(self.fontMetrics().horizontalAdvance(tr("Try a budget: {budget}", budget="00,000")))
        self._pause = QTimer(self, interval=PAUSE_MILLISECONDS, singleShot=True)
        self._pause.timeout.connect(lambda: self.chosen.emit(self.budget))
        self.slider.valueChanged.connect(self._moved)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.label)
        layout.addWidget(self.slider, 1)

    @property
    def budget(self) -> float:
        """To three digits, but for the one that it started from."""
        step = self.slider.value()
        return self._start if step == STEPS else float(f"{self._start * step / STEPS:.3g}")

    def start_from(self, budget: float) -> None:
        """It keeps its scale for a budget that it has set itself."""
        if budget != self.budget and not self._pause.isActive() and not self.slider.isSliderDown():
            self._start = budget
            self.slider.setValue(STEPS)
            self._pause.stop()
            self._name()

    def _moved(self) -> None:
        self._name()
        self._pause.start()

    def _name(self) -> None:
        self.label.setText(tr("Try a budget: {budget}", budget=spoken(self.budget)))
