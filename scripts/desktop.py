"""Runs a scenario inside the real QGIS desktop, in a clean profile. For tests and for screenshots.

A scenario is a function in a Python file. It gets a `Desktop`, and whatever it raises fails the run.
Several, with spaces between their names, share one start of QGIS.
"""

import faulthandler
import gc
import os
import runpy
import subprocess
import sys
import time
import traceback
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = """[PythonPlugins]
processing=true
{plugin}=true
[qgis]
checkVersion=false
showTips=false
askToSaveProjectChanges=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
NewsFeed\\httpfeedqgisorg\\disabled=true
httpsfeedqgisorg\\disabled=true
[app]
plugin_installer\\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
"""


def make_profile(folder, plugin="connected_reserves"):
    """A profile with the repository linked into its plugins folder under the name `plugin`, if any."""
    profile = Path(folder) / "profiles" / "default"
    (profile / "QGIS").mkdir(parents=True)
    for version in (3, 4):
        (profile / "QGIS" / f"QGIS{version}.ini").write_text(SETTINGS.format(plugin=plugin or "none"))
    (profile / "python" / "plugins").mkdir(parents=True)
    if plugin:
        (profile / "python" / "plugins" / plugin).symlink_to(ROOT)
    return profile


def environment(folder, solvers=True):
    """QGIS runs the system's Python, which sees the solvers only if it is shown this one's packages."""
    packages = [path for path in sys.path if solvers and path.startswith(sys.prefix) and path.endswith("site-packages")]
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(packages),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "XDG_RUNTIME_DIR": str(folder),
        "QT_QPA_PLATFORM": "xcb" if os.environ.get("DISPLAY") else "offscreen",
    }


def launch(file, scenario, folder, solvers=True, **profile):
    folder = Path(folder)
    if not (folder / "profiles").exists():
        make_profile(folder, **profile)
    start, outcome = folder / "start.py", folder / "outcome.txt"
    outcome.unlink(missing_ok=True)
    start.write_text(
        f"import sys; sys.path.append({str(ROOT / 'scripts')!r}); import desktop\n"
        f"desktop.begin({str(file)!r}, {scenario!r}, {str(folder)!r})\n"
    )
    command = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", str(folder), "--code", str(start)]
    done = subprocess.run(command, env=environment(folder, solvers), capture_output=True, text=True, timeout=240)
    if not outcome.exists() or outcome.read_text():
        raise AssertionError(outcome.read_text() if outcome.exists() else f"QGIS ended early: {done.stderr[-3000:]}")


def begin(file, scenario, folder):
    from qgis.core import QgsSettings
    from qgis.PyQt.QtCore import QTimer

    def finish(text):
        QgsSettings().sync()
        (Path(folder) / "outcome.txt").write_text(text)
        os._exit(0)

    def play():
        faulthandler.enable(sys.__stderr__)
        sys.excepthook = lambda *error: finish("".join(traceback.format_exception(*error)))
        for name in scenario.split():
            desktop = Desktop(Path(folder))
            runpy.run_path(file)[name](desktop)
            desktop.tidy()
        finish("")

    QTimer.singleShot(0, play)


class Desktop:
    def __init__(self, folder):
        import processing
        from qgis.core import QgsProject
        from qgis.utils import iface

        self.folder, self.iface, self.processing, self.project = folder, iface, processing, QgsProject.instance()
        iface.mainWindow().setGeometry(0, 0, 1400, 900)

    def wait(self, done=None, seconds=120):
        """Let QGIS run until `done`, or for the given time."""
        from qgis.PyQt.QtCore import QEventLoop, QTimer

        deadline = time.monotonic() + seconds
        while not (done and done()):
            if time.monotonic() > deadline:
                assert done is None, "waited in vain"
                return
            loop = QEventLoop()
            QTimer.singleShot(20, loop.quit)
            loop.exec()

    def tidy(self):
        for dialog in self.dialogs():
            dialog.close()
        self.iface.newProject(False)

    def dialogs(self, title=""):
        tools = runpy.run_path(str(ROOT / "ui" / "dialogs.py"))["existing_tools"]()
        return [tool for tool in tools if tool.isVisible() and title.lower() in tool.windowTitle().lower()]

    def sample(self, **parameters):
        result = self.processing.runAndLoadResults(
            "connectedreserves:sampledata", {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}
        )
        return self.project.mapLayer(result["OUTPUT"])

    def choose(self, *path):
        """An entry of the menu bar, by the words on the way to it."""
        menu = self.iface.mainWindow().menuBar()
        for text in path:
            action = next(action for action in menu.actions() if action.text().replace("&", "") == text)
            menu = action.menu()
        assert action.isEnabled(), text
        action.trigger()

    def windows(self, title):
        from qgis.PyQt.QtWidgets import QApplication

        return [
            window
            for window in QApplication.topLevelWidgets()
            if window.isVisible() and title.lower() in window.windowTitle().lower()
        ]

    def button(self, text, title="QGIS"):
        """In the window of that title. Whatever only a script would have kept alive is gone by then."""
        from qgis.PyQt.QtWidgets import QAbstractButton

        gc.collect()
        buttons = [button for window in self.windows(title) for button in window.findChildren(QAbstractButton)]
        buttons = [button for button in buttons if button.isVisible() and button.text().replace("&", "") == text]
        (button,) = (button for button in buttons if button.isEnabled() or len(buttons) == 1)  # QGIS has an Undo too
        return button

    def press(self, text, title="QGIS"):
        """With the mouse, so the button must be in sight."""
        from qgis.PyQt.QtCore import Qt
        from qgis.PyQt.QtTest import QTest

        self.wait(seconds=0.05)
        button = self.button(text, title)
        assert button.isEnabled() and button.visibleRegion().contains(button.rect().center()), f"cannot press {text}"
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)

    def log(self, title):
        from qgis.PyQt.QtWidgets import QTextEdit

        return self.dialogs(title)[0].findChild(QTextEdit, "txtLog").toPlainText()

    def panel(self, layer=None):
        """Open the dock panel from the menu, and choose the layer in it."""
        from qgis.PyQt.QtWidgets import QDockWidget

        self.choose("Plugins", "Connected Reserves", "Explore reserves")
        panel = self.iface.mainWindow().findChild(QDockWidget, "ConnectedReservesPanel")
        if layer is not None:
            panel.form.layer.setLayer(layer)
            panel.form.layer.activated.emit(panel.form.layer.currentIndex())
        return panel

    def page(self, title):
        """Click a tab of the panel."""
        from qgis.PyQt.QtCore import Qt
        from qgis.PyQt.QtTest import QTest

        bar = self.panel().tabs.tabBar()
        number = [bar.tabText(at) for at in range(bar.count())].index(title)
        QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(number).center())

    def click_unit(self, layer, feature):
        """On the map, with whichever tool is active."""
        from qgis.PyQt.QtCore import QPoint, Qt
        from qgis.PyQt.QtTest import QTest

        canvas = self.iface.mapCanvas()
        spot = canvas.mapSettings().layerToMapCoordinates(layer, layer.getGeometry(feature).pointOnSurface().asPoint())
        pixel = canvas.getCoordinateTransform().transform(spot)
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(round(pixel.x()), round(pixel.y())))

    def layers_with(self, field):
        layers = self.project.mapLayers().values()
        return [layer for layer in layers if hasattr(layer, "fields") and field in layer.fields().names()]

    def screenshot(self, name, widget=None):
        self.wait(seconds=0.4)
        self.wait(lambda: not self.iface.mapCanvas().isDrawing())
        (widget or self.iface.mainWindow()).grab().save(str(self.folder / f"{name}.png"))
