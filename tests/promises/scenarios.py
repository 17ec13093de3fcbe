"""Opens stored files as a user would. These run inside QGIS, in a folder that holds a copy of them."""

import json
import os
import runpy
from pathlib import Path
from unittest.mock import patch

from qgis.core import QgsApplication, QgsVectorLayer

kept_layers = runpy.run_path(Path(__file__).with_name("store.py"))["kept_layers"]


def batch_and_project(desktop):
    from processing.gui import BatchAlgorithmDialog, BatchPanel

    os.chdir(desktop.folder / "stored")
    answers = json.loads(Path("answers.json").read_text())
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("connectedreserves:selectreserve")
    dialog = BatchAlgorithmDialog.BatchAlgorithmDialog(algorithm, desktop.iface.mainWindow())
    dialog.loadHTMLResults = dialog.loadHtmlResults = lambda *_: None  # QGIS fails there for any algorithm with HTML
    dialog.show()
    # QGIS 3.40 and later ask whether an older batch file is trusted.
    trusting = patch.object(BatchPanel.QMessageBox, "exec", lambda box: box.done(box.StandardButton.Yes))
    with patch.object(BatchPanel.QFileDialog, "getOpenFileName", lambda *_: ("batch.json", "")), trusting:
        dialog.mainWidget().load()
    desktop.press("Run", dialog.windowTitle())
    desktop.wait(dialog.runButton().isEnabled)
    for row, cost in enumerate(answers["batch"]):
        assert f"costs {cost:,.0f}. It is proven" in Path(f"REPORT{row}.html").read_text()
        layer = QgsVectorLayer(f"OUTPUT{row}.gpkg")
        assert layer.renderer().classAttribute() == "rsv_role"
    dialog.close()

    desktop.project.read(str(Path("project.qgz").resolve()))
    stored = json.loads(desktop.project.readEntry("connected_reserves", "panel")[0])
    panel = desktop.panel()
    assert panel.footer.locks.text() == "1 locked in, 2 locked out"
    desktop.press("Solve")
    desktop.wait(panel.footer.solve.isEnabled)
    assert answers["panel"].partition("costs")[2] in panel.outcome.status.text()
    now = json.loads(desktop.project.readEntry("connected_reserves", "panel")[0])
    assert not (lost := {key: (value, now.get(key)) for key, value in stored.items() if now.get(key) != value}), lost
    assert len(desktop.layers_with("unit_fid")) == 1


def kept_scenarios(desktop):
    """Each opens whole, is compared, and gives the panel the settings that lead to its cost again."""
    os.chdir(desktop.folder / "stored")
    for file, kept in json.loads(Path("answers.json").read_text()).get("kept", {}).items():
        desktop.project.read(str(Path(file).resolve()))
        desktop.wait(seconds=0.2)
        assert kept_layers(desktop.project) == kept
        panel = desktop.panel()
        desktop.page("Compare")
        for name, was in kept.items():
            (layer,) = desktop.project.mapLayersByName(name)
            assert panel.comparison.first.findText(name) >= 0
            panel.take_settings(layer)
            assert panel.footer.locks.text() == "1 locked in, 0 locked out"
            desktop.press("Solve")
            desktop.wait(panel.footer.solve.isEnabled)
            assert panel.exploration.shown.result.land_cost == was["record"]["figures"]["cost"]
