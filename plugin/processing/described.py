"""An algorithm's names and help. It needs only QGIS, so it loads even where SciPy is missing."""

from __future__ import annotations

import html
from pathlib import Path

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition
from qgis.PyQt.QtGui import QIcon

from ..core.words import tr

ROOT = Path(__file__).resolve().parents[2]
ICON = ROOT / "ui" / "icons" / "reserve.svg"
HELP = ROOT / "docs" / "algorithms.html"


class Described(QgsProcessingAlgorithm):
    key = ""
    section = "select"

    def about(self) -> list[str]:
        """Paragraphs of help, in plain text."""
        raise NotImplementedError

    def helpUrl(self) -> str:
        return f"{HELP.as_uri()}#{self.key}"

    def name(self) -> str:
        return self.key

    def groupId(self) -> str:
        return self.section

    def group(self) -> str:
        return {
            "data": tr("Prepare data"),
            "select": tr("Select reserves"),
            "explore": tr("Test and compare reserves"),
            "solvers": tr("Solvers"),
        }[self.section]

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def createInstance(self) -> Described:
        return type(self)()

    def shortDescription(self) -> str:
        return self.about()[0]

    def shortHelpString(self) -> str:
        return "".join(f"<p>{html.escape(paragraph, quote=False)}</p>" for paragraph in self.about())

    def add(self, parameter: QgsProcessingParameterDefinition, help_text: str, advanced: bool = False) -> None:
        parameter.setHelp(help_text)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)
