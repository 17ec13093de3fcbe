"""An algorithm's names, help and parameters. It needs only QGIS, so it loads even where SciPy is missing."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingOutputNumber, QgsProcessingOutputString
from qgis.PyQt.QtGui import QIcon

from ..core.options import Option
from ..core.words import tr
from .parameters import REPORT, SPREADSHEET, Output, parameter_for

ROOT = Path(__file__).resolve().parents[2]
ICON = ROOT / "ui" / "icons" / "reserve.svg"
TEXTS = (
    "STATUS",
    "SOLVER_USED",
    "GUROBI",
    "HIGHS",
    "SCIPY",
    "BUG_REPORT",
    "LAYOUT",
)  # the other output values are numbers


def manual_page(name: str) -> Path:
    """In a clone where the manual has not been built, the page's source."""
    built = ROOT / "help" / f"{name}.html"
    return built if built.is_file() else ROOT / "docs" / f"{name}.md"


class Described(QgsProcessingAlgorithm):
    """An algorithm's name, help and parameters. Texts are in English here, and are translated where they are shown."""

    key = title = ""
    section = "select"
    about: Sequence[str] = ()  # paragraphs of plain text
    options: Sequence[Option] = ()
    outputs: Sequence[Output] = ()
    values: Mapping[str, str] = {}  # the labels of the output values
    takes_a_result = False  # as its INPUT, in place of planning units
    usual_units: Callable[[], str] = str  # the desktop's choice of layer for a dialog, where QGIS's would be poor
    usual_fields: Callable[[], Mapping[str, str]] = dict  # of that layer, by the options' names

    def initAlgorithm(self, _config: Any = None) -> None:
        items: list[Option | Output] = [*self.options, *self.outputs]
        items += [SPREADSHEET] * any(output.name == REPORT.name for output in self.outputs)
        takes_units = any(one.name == "INPUT" and one.required for one in self.options) and not self.takes_a_result
        usual = {**Described.usual_fields(), "INPUT": Described.usual_units()} if takes_units else {}
        for item in items:
            parameter = parameter_for(item, self.key)
            if usual.get(item.name):
                parameter.setGuiDefaultValueOverride(usual[item.name])
            self.addParameter(parameter)
        for name, label in self.values.items():
            self.addOutput((QgsProcessingOutputString if name in TEXTS else QgsProcessingOutputNumber)(name, tr(label)))

    def displayName(self) -> str:
        return tr(self.title)

    def helpUrl(self) -> str:
        return manual_page(f"tools/{self.key}").as_uri()

    def name(self) -> str:
        return self.key

    def groupId(self) -> str:
        return self.section

    def group(self) -> str:
        return {
            "data": tr("Prepare data"),
            "select": tr("Select reserves"),
            "explore": tr("Test and compare reserves"),
            "share": tr("Hand over"),
            "solvers": tr("Solvers"),
        }[self.section]

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def createInstance(self) -> Described:
        return type(self)()

    def shortDescription(self) -> str:
        return tr(self.about[0])

    def shortHelpString(self) -> str:
        return "".join(f"<p>{html.escape(tr(paragraph), quote=False)}</p>" for paragraph in self.about)
