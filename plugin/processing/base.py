"""What every algorithm shares: names, help, plain errors, and no partial output."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingParameterDefinition
from qgis.PyQt.QtGui import QIcon

from ..core.errors import Cancelled, ReserveError
from ..core.words import tr
from .job import Job
from .outputs import Outputs

ICON = Path(__file__).resolve().parents[2] / "ui" / "icons" / "reserve.svg"


class Algorithm(QgsProcessingAlgorithm):
    """A subclass gives `key`, `displayName`, `about`, `initAlgorithm` and `execute`."""

    key = ""
    section = "select"

    def about(self) -> list[str]:
        """Paragraphs of help, in plain text."""
        raise NotImplementedError

    def execute(self, job: Job, outputs: Outputs) -> dict[str, Any]:
        """Write the outputs, and return the values for the modeler."""
        raise NotImplementedError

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

    def createInstance(self) -> Algorithm:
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

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        job = Job(self, parameters, context, feedback)
        try:
            with Outputs(job) as outputs:
                return {**self.execute(job, outputs), **outputs.results}
        except ReserveError as error:
            raise QgsProcessingException(str(error)) from None
        except Cancelled:
            raise QgsProcessingException(tr("Cancelled. No output was written.")) from None
