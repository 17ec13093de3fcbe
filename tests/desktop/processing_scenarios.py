"""What a planner does with the Processing dialogs. These run inside QGIS."""

from qgis.core import QgsApplication, QgsProcessingOutputLayerDefinition, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QProgressBar, QTextEdit

SELECT = "connectedreserves:selectreserve"


def is_styled(layer):
    return layer.renderer().type() == "categorizedSymbol" and layer.renderer().classAttribute() == "rsv_role"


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
    dialog.runButton().click()
    assert not desktop.layers_with("rsv_role"), "the run must be in the background"
    desktop.wait(lambda: desktop.layers_with("rsv_role"))
    assert is_styled(desktop.layers_with("rsv_role")[0]) and len(seen) > 2
    assert "proven to be the cheapest" in dialog.findChild(QTextEdit, "txtLog").toPlainText()
    desktop.screenshot("log", dialog)
    desktop.screenshot("map")

    hard = {"INPUT": desktop.sample(UNITS=4000), "SPECIES_PATTERN": "sp_*", "COST": "cost"}
    dialog = desktop.processing.createAlgorithmDialog(SELECT, hard)
    dialog.show()
    dialog.runButton().click()
    desktop.wait(lambda: "best cost" in dialog.findChild(QTextEdit, "txtLog").toPlainText())
    dialog.cancelButton().click()
    desktop.wait(dialog.runButton().isEnabled)
    assert len(desktop.layers_with("rsv_role")) == 1


def batch(desktop):
    """A row for each file in the folder `regions`."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    regions = sorted((desktop.folder / "regions").glob("*.gpkg"))
    dialog = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById(SELECT), desktop.iface.mainWindow()
    )
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow(len(regions) - panel.batchRowCount())
    context = panel.context_generator.processingContext()
    for row, region in enumerate(regions):
        for wrapper in filter(None, panel.wrappers[row]):
            values = {"INPUT": str(region), "SPECIES_PATTERN": "sp_*"}
            if wrapper.parameterDefinition().name() in values:
                wrapper.setParameterValue(values[wrapper.parameterDefinition().name()], context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(desktop.folder / region.name)
        )
    panel.checkLoadLayersOnCompletion.setChecked(True)
    desktop.screenshot("batch", dialog)
    dialog.runButton().click()
    desktop.wait(lambda: len(desktop.layers_with("rsv_role")) == len(regions) or dialog.runButton().isEnabled())
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    assert len(desktop.layers_with("rsv_role")) == len(regions), log[-3000:]
    assert "occur in no unit and were skipped" in log
    assert all(map(is_styled, desktop.layers_with("rsv_role")))
    assert all(is_styled(QgsVectorLayer(str(desktop.folder / region.name))) for region in regions)
    desktop.iface.zoomFull()
    desktop.screenshot("batch_map")


def model(desktop):
    from desktop import ROOT
    from qgis.core import QgsProcessingModelAlgorithm

    example = QgsProcessingModelAlgorithm()
    assert example.fromFile(str(ROOT / "examples" / "reserve_for_a_region.model3"))
    example.setProvider(QgsApplication.processingRegistry().providerById("model"))
    dialog = desktop.processing.createAlgorithmDialog(example, {"units": desktop.sample()})
    dialog.show()
    dialog.runButton().click()
    desktop.wait(lambda: len(desktop.layers_with("rsv_role")) == 2)
    outline, reserve = sorted(desktop.layers_with("rsv_role"), key=lambda layer: layer.featureCount())
    assert is_styled(reserve) and {feature["region"] for feature in reserve.getFeatures()} == {"north-east"}
    assert [feature.geometry().constGet().partCount() for feature in outline.getFeatures()] == [1]
