"""The plugin on a QGIS whose parts differ, or fail. These run inside QGIS.

The tools of QGIS 4.2 are stand-ins, written from its source. Those of 3.22 to 4.0 are the real ones of this QGIS.
"""

import sys
from unittest.mock import patch

import qgis.gui
import qgis.utils
from qgis.core import QgsApplication, QgsTask
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDockWidget, QVBoxLayout, QWidget

PLUGIN = "connected_reserves"
OLD, NEW = "QgsProcessingAlgorithmDialogBase", "QgsProcessingAlgorithmWidgetBase"
JOB = {"SPECIES_PATTERN": "sp_*", "OUTPUT": "memory:"}


class WidgetTool(QWidget):
    """Its own `show` and `close` do nothing to the window or dock around it."""

    def __init__(self, main_window, docked):
        super().__init__()
        self.bar = qgis.gui.QgsMessageBar(self)
        if docked:
            self.container = QDockWidget(main_window)
            self.container.setWidget(self)
            main_window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.container)
        else:
            self.container = QDialog(main_window)
            QVBoxLayout(self.container).addWidget(self)
        self.container.hide()

    def messageBar(self):
        return self.bar

    def showWidget(self):
        self.container.show()

    def reject(self):
        self.container.close()


def restart(desktop, broken=None):
    """`broken` names a module that then fails to import."""
    qgis.utils.unloadPlugin(PLUGIN)
    desktop.iface.messageBar().clearWidgets()
    if broken:
        sys.modules[broken] = None
    assert qgis.utils.loadPlugin(PLUGIN) and qgis.utils.startPlugin(PLUGIN)
    return qgis.utils.plugins[PLUGIN]


def said(desktop):
    return " ".join(item.text() for item in desktop.iface.messageBar().items())


def tools_work(desktop):
    found = desktop.processing.run("connectedreserves:selectreserve", {"INPUT": desktop.sample(UNITS=30), **JOB})
    return found["STATUS"] == "optimal"


def a_part_that_fails_costs_only_itself(desktop):
    plugin = restart(desktop, f"{PLUGIN}.ui.menu")
    assert "menu could not be loaded" in said(desktop) and tools_work(desktop) and plugin.desktop.show_panel()
    qgis.utils.unloadPlugin(PLUGIN)
    sys.modules.pop(f"{PLUGIN}.ui.menu", None)

    plugin = restart(desktop, f"{PLUGIN}.ui.desktop")
    assert "The panel and" in said(desktop) and tools_work(desktop)
    assert [action.isEnabled() for action in plugin.menu.actions] == [False, True, True]
    qgis.utils.unloadPlugin(PLUGIN)
    sys.modules.pop(f"{PLUGIN}.ui.desktop", None)

    plugin = restart(desktop, f"{PLUGIN}.ui.panel")
    assert not said(desktop) and plugin.desktop.actions
    desktop.choose("Plugins", "Connected Reserves", "Explore reserves")
    assert "The panel could not be loaded" in said(desktop) and tools_work(desktop)
    qgis.utils.unloadPlugin(PLUGIN)
    sys.modules.pop(f"{PLUGIN}.ui.panel", None)


def with_the_tools_of_4_2(desktop):
    window, made = desktop.iface.mainWindow(), []

    def create(_algorithm, _parameters):
        made.append(WidgetTool(window, docked=bool(made)))
        return made[-1]

    with (
        patch.object(qgis.gui, NEW, WidgetTool, create=True),
        patch.object(desktop.processing, "createAlgorithmDialog", create),
        patch.dict(vars(qgis.gui)),
    ):
        vars(qgis.gui).pop(OLD, None)
        plugin = restart(desktop)
        assert not said(desktop) and tools_work(desktop)
        panel = desktop.panel()
        panel.form["BOUNDARY_PENALTY"].setValue(1)
        for key in ("alternatives", "evaluatereserve"):
            panel.open_tool(key)
        assert [tool.container.isVisible() for tool in made] == [True, True]
        assert "does not take" in made[1].bar.currentItem().text()

        from_the_toolbox = WidgetTool(window, docked=False)
        task = QgsTask.fromFunction("a run", lambda _task: None)
        QgsApplication.taskManager().addTask(task)
        assert from_the_toolbox in plugin.desktop.steps.dialogs._running
        qgis.utils.unloadPlugin(PLUGIN)
        assert [tool.container.isVisible() for tool in made] == [False, False]


def without_processing_s_own_modules(desktop):
    """As QGIS plans for a later release."""
    restart(desktop)
    with patch.dict(sys.modules, {"processing.gui.Postprocessing": None}):
        panel = desktop.panel()
        desktop.press("Try it on sample data")
    assert panel.exploration.units is not None and len(desktop.project.mapLayers()) == 1
