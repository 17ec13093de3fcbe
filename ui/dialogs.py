"""All that touches Processing's own dialogs, which are no stable API. Nothing of theirs is imported until it is used.

Up to QGIS 4.0 a tool is a dialog. From 4.2 it is a widget, which QGIS puts in a window or a dock of its own.
"""

from __future__ import annotations

from typing import Any

import qgis.gui
from qgis.core import QgsApplication, QgsProcessingFeedback
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QApplication, QDialog

TOOL_CLASSES = ("QgsProcessingAlgorithmWidgetBase", "QgsProcessingAlgorithmDialogBase")


def existing_tools() -> list[Any]:
    """Every tool that Processing has made, whether it is in sight or not."""
    kind = next((getattr(qgis.gui, name) for name in TOOL_CLASSES if hasattr(qgis.gui, name)), None)
    if kind is None:
        return []
    windows = QApplication.topLevelWidgets()
    inside = [] if issubclass(kind, QDialog) else [tool for window in windows for tool in window.findChildren(kind)]
    return list(dict.fromkeys([*(window for window in windows if isinstance(window, kind)), *inside]))


class Dialogs:
    """Holds on to tools, since their buttons lead to Python methods that go with the last reference."""

    def __init__(self) -> None:
        self._opened: list[Any] = []
        self._running: list[Any] = []
        QgsApplication.taskManager().taskAdded.connect(self._hold_running)

    def _hold_running(self, *_: object) -> None:
        """Keep a reference to every running tool.

        QGIS lets go of a tool that is closed during a run, and crashes at the end if Python has collected it.
        """
        self._running = existing_tools()

    def open(self, algorithm_id: str, parameters: dict[str, Any]) -> Any:
        """Show a tool with these values filled in, and give its message bar."""
        import processing

        tool = processing.createAlgorithmDialog(algorithm_id, parameters)
        self._opened = [*(other for other in self._opened if not sip.isdeleted(other)), tool]
        tool.messageBar().clearWidgets()  # about the layer that it had before it was filled in
        getattr(tool, "showWidget", tool.show)()
        return tool.messageBar()

    def remove(self) -> None:
        QgsApplication.taskManager().taskAdded.disconnect(self._hold_running)
        for tool in self._opened:
            if not sip.isdeleted(tool):
                tool.reject()  # which closes the window or dock around a widget
                tool.close()


def run_and_load(algorithm: Any, parameters: dict[str, Any], feedback: Any = None) -> dict[str, Any]:
    """Run on this thread, and add to the project the outputs that a dialog would. Raises QgsProcessingException."""
    feedback = feedback or QgsProcessingFeedback()
    try:
        from processing.gui.Postprocessing import handleAlgorithmResults
        from processing.tools.dataobjects import createContext
    except ImportError:  # QGIS plans to move them to C++. The stable call also loads outputs that were not ticked.
        import processing

        given = {name: value for name, value in parameters.items() if value is not None}
        return dict(processing.runAndLoadResults(algorithm, given, feedback))
    context = createContext(feedback)
    found = dict(algorithm.run(parameters, context, feedback, {}, False)[0])
    handleAlgorithmResults(algorithm, context, feedback, parameters=found)
    return found
