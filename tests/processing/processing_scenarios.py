"""What a planner does with the Processing dialogs. These run inside QGIS."""

import gc
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QThreadPool, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction, QProgressBar, QTextEdit

SELECT = "connectedreserves:selectreserve"


def is_styled(layer):
    return layer.renderer().type() == "categorizedSymbol" and layer.renderer().classAttribute() == "rsv_role"


def units_outlive_their_thread(desktop):
    """Their CRS is made on the worker thread, which QGIS ends once it is idle."""
    boundary = QgsVectorLayer("Polygon?crs=EPSG:4326", "boundary", "memory")
    (region := QgsFeature()).setGeometry(QgsGeometry.fromWkt("POLYGON((20 40, 21 40, 21 41, 20 41, 20 40))"))
    boundary.dataProvider().addFeature(region)
    desktop.project.addMapLayer(boundary)
    for given in ({}, {"OUTPUT": str(desktop.folder / "units.gpkg")}):
        if given:
            given["OUTPUT"] = QgsProcessingOutputLayerDefinition(given["OUTPUT"], desktop.project)
        dialog = desktop.processing.createAlgorithmDialog(
            "connectedreserves:makeunits", {"BOUNDARY": boundary, **given}
        )
        dialog.show()
        desktop.press("Run", dialog.windowTitle())
        desktop.wait(lambda: desktop.layers_with("existing"))
        desktop.press("Close", dialog.windowTitle())
        for pool in [QThreadPool.globalInstance(), *QgsApplication.taskManager().findChildren(QThreadPool)]:
            pool.waitForDone()
        (units,) = desktop.layers_with("existing")
        back = QgsCoordinateTransform(units.crs(), QgsCoordinateReferenceSystem("EPSG:4258"), desktop.project)
        assert "laea" in units.crs().toProj() and round(back.transform(QgsPointXY(0, 0)).x(), 1) == 20.5
        desktop.project.removeMapLayer(units)
    desktop.project.clear()


def toolbox(desktop):
    units = desktop.sample()
    tree = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", desktop.project)
    dialog = desktop.processing.createAlgorithmDialog(
        SELECT, {"INPUT": units, "SPECIES_PATTERN": "sp_*", "COST": "cost", "TREE": tree}
    )
    dialog.show()
    desktop.screenshot("dialog", dialog)
    bar, seen = dialog.findChild(QProgressBar, "progressBar"), set()
    timer = QTimer()
    timer.timeout.connect(lambda: seen.add(bar.value()))
    timer.start(10)
    desktop.press("Run", dialog.windowTitle())
    assert not desktop.layers_with("rsv_role"), "the run must be in the background"
    desktop.wait(lambda: desktop.layers_with("rsv_role"))
    assert is_styled(desktop.layers_with("rsv_role")[0]) and len(seen) > 2
    assert not desktop.layers_with("length"), "no empty layer of crossings"
    assert "proven to be the cheapest" in dialog.findChild(QTextEdit, "txtLog").toPlainText()
    desktop.screenshot("log", dialog)
    desktop.screenshot("map")

    desktop.press("Close", dialog.windowTitle())

    hard = {"INPUT": desktop.sample(UNITS=4000), "SPECIES_PATTERN": "sp_*", "COST": "cost"}
    dialog = desktop.processing.createAlgorithmDialog(SELECT, hard)
    dialog.show()
    desktop.press("Run", dialog.windowTitle())
    desktop.wait(lambda: "best cost" in dialog.findChild(QTextEdit, "txtLog").toPlainText())
    desktop.press("Cancel", dialog.windowTitle())
    desktop.wait(dialog.runButton().isEnabled)
    desktop.wait(lambda: desktop.windows("Keep the best"))
    desktop.press("Discard", "Keep the best")
    assert len(desktop.layers_with("rsv_role")) == 1


def closed_while_it_runs(desktop):
    """The toolbox and the locator open a dialog in this way, and let go of it when it closes."""

    def run_and_close():
        desktop.press("Run", "Select connected")
        desktop.press("Close", "Select connected")

    dialog = desktop.processing.createAlgorithmDialog(SELECT, {"INPUT": desktop.sample(), "SPECIES_PATTERN": "sp_*"})
    dialog.show()
    QTimer.singleShot(0, run_and_close)
    dialog.exec()
    del dialog
    gc.collect()
    desktop.wait(lambda: desktop.layers_with("rsv_role"), seconds=40)
    assert is_styled(desktop.layers_with("rsv_role")[0])


def run_batch(desktop, rows):
    """`rows` has the settings for each output's file name. Returns the dialog."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById(SELECT), desktop.iface.mainWindow()
    )
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow(len(rows) - panel.batchRowCount())
    context = panel.context_generator.processingContext()
    for row, (file, values) in enumerate(rows.items()):
        for wrapper in filter(None, panel.wrappers[row]):
            if wrapper.parameterDefinition().name() in values:
                wrapper.setParameterValue(values[wrapper.parameterDefinition().name()], context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(desktop.folder / file)
        )
    panel.checkLoadLayersOnCompletion.setChecked(True)
    desktop.screenshot("batch", dialog)
    desktop.press("Run", dialog.windowTitle())
    desktop.wait(lambda: len(desktop.layers_with("rsv_role")) == len(rows) or dialog.runButton().isEnabled())
    return dialog


def ticked(desktop):
    return sorted(layer.name() for layer in desktop.project.layerTreeRoot().checkedLayers())


def batch_over_targets(desktop):
    units = desktop.sample(UNITS=40, SPECIES_COUNT=4)
    units.setName("island")
    common = {"INPUT": units.id(), "SPECIES_PATTERN": "sp_*", "TARGET_KIND": 1}
    run_batch(desktop, {f"{target}.gpkg": {**common, "TARGET": target} for target in (10, 17, 30)}).close()
    names = [f"island: Reserve, target {target}" for target in (10, 17, 30)]
    assert sorted(layer.name() for layer in desktop.layers_with("rsv_role")) == names
    assert ticked(desktop) == ["island", names[-1]]
    job = {**common, "VARY": "TARGET = 10; 20", "OUTPUT": "TEMPORARY_OUTPUT", "RESERVES": "TEMPORARY_OUTPUT"}
    desktop.processing.runAndLoadResults("connectedreserves:sweepscenarios", {**job, "THREADS": 1})
    assert ticked(desktop) == ["Selection frequency", "island"], ticked(desktop)


def batch(desktop):
    """A row for each file in the folder `regions`."""
    regions = sorted((desktop.folder / "regions").glob("*.gpkg"))
    dialog = run_batch(desktop, {one.name: {"INPUT": str(one), "SPECIES_PATTERN": "sp_*"} for one in regions})
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    assert len(desktop.layers_with("rsv_role")) == len(regions), log[-3000:]
    assert sorted(layer.name() for layer in desktop.layers_with("rsv_role")) == [f"{r.stem}: Reserve" for r in regions]
    assert "occur in no unit and were skipped" in log and len(ticked(desktop)) == len(regions)
    assert all(map(is_styled, desktop.layers_with("rsv_role")))
    assert all(is_styled(QgsVectorLayer(str(desktop.folder / region.name))) for region in regions)
    desktop.iface.zoomFull()
    desktop.screenshot("batch_map")


def example(name):
    from desktop import ROOT

    loaded = QgsProcessingModelAlgorithm()
    assert loaded.fromFile(str(ROOT / "examples" / name))
    loaded.setProvider(QgsApplication.processingRegistry().providerById("model"))
    return loaded


def model(desktop):
    given = {"units": desktop.sample(), "cost": "cost", "kind": 1, "target": 100}
    dialog = desktop.processing.createAlgorithmDialog(example("reserve_for_a_region.model3"), given)
    dialog.show()
    desktop.press("Run", dialog.windowTitle())
    desktop.wait(lambda: len(desktop.layers_with("rsv_role")) == 2)
    outline, reserve = sorted(desktop.layers_with("rsv_role"), key=lambda layer: layer.featureCount())
    assert is_styled(reserve) and {feature["region"] for feature in reserve.getFeatures()} == {"north-east"}
    assert [feature.geometry().constGet().partCount() for feature in outline.getFeatures()] == [1]
    cost = sum(feature["cost"] for feature in reserve.getFeatures())
    assert reserve.featureCount() > 90 and f"costs {cost:,.0f}." in desktop.log(dialog.windowTitle())


def range_model(desktop):
    units = desktop.sample(UNITS=30, SPECIES_COUNT=2)
    given = {"boundary": units, "ranges": units, "field": "region", "area": units.extent().area() / 20e6}
    dialog = desktop.processing.createAlgorithmDialog(example("reserve_from_range_maps.model3"), given)
    dialog.show()
    desktop.press("Run", dialog.windowTitle())
    desktop.wait(lambda: desktop.layers_with("range_km2") and dialog.runButton().isEnabled())
    names = [node.name() for node in desktop.project.layerTreeRoot().findLayers()]
    assert names.index("Reserve") < names.index("Planning units"), names
    desktop.press("Close", dialog.windowTitle())
    desktop.project.clear()


def designer(desktop):
    from processing.modeler.ModelerDialog import ModelerDialog

    for name in ("reserve_for_a_region.model3", "reserve_from_range_maps.model3"):
        loaded = example(name)
        assert loaded.validate() == (True, []) and {"cost", "target"} <= set(loaded.parameterComponents())
        window = ModelerDialog.create(loaded)
        window.show()
        window.findChild(QAction, "mActionValidate").trigger()
        assert "is valid" in window.messageBar().currentItem().text()
        desktop.screenshot(name, window)


class Browser(QObject):
    """Takes the place of the web browser and the file manager."""

    def __init__(self):
        super().__init__()
        self.opened = []
        QDesktopServices.setUrlHandler("file", self, "open")

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened.append(Path(url.toLocalFile()))


def every_entry_and_dialog(desktop):
    browser = Browser()
    for entry in ("Example models", "Help"):
        desktop.choose("Plugins", "Connected Reserves", entry)
    assert len(list(browser.opened[0].glob("*.model3"))) == 2 and browser.opened[1].is_file()

    units, marxan = desktop.sample(UNITS=30, SPECIES_COUNT=5), str(desktop.folder / "marxan")
    zones = desktop.folder / "zones.csv"
    zones.write_text("zone,cost,counts\nstrict,1,1\neasement,0.2,0.5\n")
    own = {
        "selectzones": {"ZONE_TABLE": str(zones)},
        "designcorridors": {"EXISTING": "existing"},
        "measureconnectivity": {"DISPERSAL": 1000},
        "addspecies": {"RANGES": units, "RANGE_FIELD": "region"},
        "makelayout": {"ATLAS": False},
        "makeunits": {"BOUNDARY": units},
        "evaluatereserve": {"SELECTED": "pu_id = 1"},
        "updatereserve": {"SELECTED": "pu_id = 1"},
        "sweepscenarios": {"VARY": "TARGET = 1; 2", "THREADS": 1},
        "maximisecoverage": {"BUDGET": 5, "COST": ""},
        "comparereserves": {"FIRST": units, "SECOND": units},
        "selectbyregion": {"REGION_FIELD": "region"},
        "exportmarxan": {"OUTPUT": marxan},
        "importmarxan": {"FOLDER": marxan},
    }
    algorithms = QgsApplication.processingRegistry().providerById("connectedreserves").algorithms()
    for algorithm in sorted(algorithms, key=lambda algorithm: algorithm.name()):
        given = {"INPUT": units, "SPECIES_PATTERN": "sp_*", **own.get(algorithm.name(), {})}
        dialog = desktop.processing.createAlgorithmDialog(algorithm.id(), given)  # the toolbox keeps one too
        dialog.show()
        title, before = dialog.windowTitle(), len(browser.opened)
        desktop.press("Help", title)
        desktop.press("Run", title)
        desktop.wait(dialog.runButton().isEnabled)
        log = desktop.log(title)
        assert "Execution completed" in log and "Traceback" not in log and "not correctly" not in log, log
        assert [(page.stem, page.is_file()) for page in browser.opened[before:]] == [(algorithm.name(), True)]
        desktop.press("Close", title)
