"""The day after the first reserve: keeping, comparing, reporting and going on. These run inside QGIS."""

import runpy
import zipfile
from pathlib import Path

from qgis.core import QgsFeature, QgsProcessingOutputLayerDefinition, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QFileDialog, QInputDialog, QLineEdit, QWidget

HERE = Path(__file__).parent
RECORD = "connected_reserves/record"
solve, open_tool = (runpy.run_path(HERE / "panel_scenarios.py")[name] for name in ("solve", "open_tool"))
Browser = runpy.run_path(HERE.parent / "processing" / "processing_scenarios.py")["Browser"]


def answering(text, **caption):
    """Types into the next modal dialog, and agrees. One that first asks for a title gets the `caption`."""

    def answer():
        dialog = QApplication.activeModalWidget()
        if not isinstance(dialog, (QInputDialog, QFileDialog)):
            if dialog is not None and dialog.findChild(QLineEdit, "TITLE") is not None:
                for name, value in caption.items():
                    widget = dialog.findChild(QWidget, name)
                    widget.setText(value) if isinstance(value, str) else widget.setCurrentIndex(value)
                dialog.accept()
            return QTimer.singleShot(20, answer)
        dialog.findChild(QLineEdit).setText(text)
        return dialog.accept()

    QTimer.singleShot(20, answer)


def from_its_menu(desktop, layer, text):
    desktop.iface.setActiveLayer(layer)
    menu = desktop.iface.layerTreeView().menuProvider().createContextMenu()
    ours = next(action for action in menu.actions() if action.text().replace("&", "") == "Connected Reserves")
    next(action for action in ours.menu().actions() if action.text() == text).trigger()


def named(desktop, name):
    (layer,) = desktop.project.mapLayersByName(name)
    return layer


def said(desktop):
    return " ".join(item.text() for item in desktop.iface.messageBar().items())


def cost_of(layer):
    return sum(unit["cost"] for unit in layer.getFeatures())


def table(panel):
    rows = map(panel.comparison.table.topLevelItem, range(panel.comparison.table.topLevelItemCount()))
    return {row.text(0): [row.text(column) for column in (1, 2, 3)] for row in rows}


def keep_and_compare(desktop):
    desktop.iface.mainWindow().setGeometry(0, 0, 1280, 660)
    panel = desktop.panel()
    desktop.press("Try it on sample data")
    solve(desktop, panel)
    answering("two <b>each")
    desktop.press("Keep…")
    first = named(desktop, "two <b>each")
    assert cost_of(first) == 9871 and "sp_120" in first.fields().names() and first.readOnly()

    for target, is_stale in ((1, True), (2, False), (1, True)):
        panel.form["TARGET"].setValue(target)
        assert panel.outcome.stale.isVisible() == is_stale == ("out of date" in panel.exploration.map.find().name())
    solve(desktop, panel)
    assert not panel.outcome.stale.isVisible()
    panel.exploration.map.find().setName("two <b>each")  # renaming keeps it, and never over another
    desktop.wait(lambda: desktop.project.mapLayersByName("two <b>each (2)"))
    cheaper = cost_of(named(desktop, "two <b>each (2)"))
    assert cheaper < cost_of(first) == 9871 and panel.exploration.map.find().name() == "Reserve (exploring)"
    answering("spare")
    desktop.press("Keep…")
    desktop.project.removeMapLayer(named(desktop, "spare"))

    (home := desktop.folder / "here").mkdir()
    desktop.project.write(str(home / "plan.qgz"))
    files = ["Synthetic_planning_units.gpkg", "two_b_each.gpkg", "two_b_each_2.gpkg"]
    assert sorted(file.name for file in (home / "plan_scenarios").glob("*.gpkg")) == files
    assert not [name for name in zipfile.ZipFile(home / "plan.qgz").namelist() if name.endswith(".gpkg")]
    answering("two b each")  # another name, for which the first's file would do
    desktop.press("Keep…")
    assert "two_b_each_3.gpkg" in said(desktop)
    desktop.project.write()
    desktop.project.clear()
    desktop.project.read(str(home.rename(desktop.folder / "there") / "plan.qgz"))
    desktop.wait(seconds=0.2)
    assert panel.outcome.status.text().startswith("On the map: two b each.") and panel.form["TARGET"].value() == 1
    assert [cost_of(named(desktop, name)) for name in ("two <b>each", "two <b>each (2)")] == [9871, cheaper]
    desktop.page("Compare")
    for box, name in zip(panel.comparison.boxes, ("two <b>each", "two <b>each (2)")):
        box.setCurrentIndex(box.findText(name))
        box.activated.emit(box.currentIndex())
    assert table(panel)["Cost"] == ["9,871", f"{cheaper:,.0f}", f"−{9871 - cheaper:,.0f}"]
    desktop.press("Map changes")
    assert {shape["rsv_change"] for shape in desktop.layers_with("rsv_change")[0].getFeatures()} >= {"both", "dropped"}
    panel.take_settings(named(desktop, "two <b>each"))
    solve(desktop, panel)
    assert "costs 9,871" in panel.outcome.status.text()

    panel.exploration.units.startEditing()
    panel.exploration.units.changeAttributeValue(1, panel.exploration.units.fields().indexOf("cost"), 1)
    assert panel.outcome.stale.isVisible()
    panel.exploration.units.rollBack()


def a_lost_file_is_explained(desktop):
    panel = desktop.panel(desktop.sample(UNITS=40, SPECIES_COUNT=5))
    solve(desktop, panel)
    answering("mine")
    desktop.press("Keep…")
    desktop.project.write(str(desktop.folder / "plain.qgs"))
    desktop.project.clear()
    alone = QgsVectorLayer(str(desktop.folder / "plain_scenarios" / "mine.gpkg"))
    assert alone.renderer().classAttribute() == "rsv_role" and "selectreserve" in alone.customProperty(RECORD)
    del alone
    (desktop.folder / "plain_scenarios" / "mine.gpkg").unlink()
    closing = QTimer(
        interval=50, timeout=lambda: isinstance(w := QApplication.activeModalWidget(), QDialog) and w.reject()
    )
    closing.start()  # QGIS asks about the missing layer
    desktop.project.read(str(desktop.folder / "plain.qgs"))
    desktop.wait(seconds=0.2)
    closing.stop()
    desktop.page("Compare")
    assert "The shapes of 'mine' are missing" in panel.comparison.remarks.text()
    assert not panel.comparison.map_button.isEnabled()


def go_on_from_a_saved_result(desktop):
    """In another project, with the result and its units opened from their files."""
    units, path = str(desktop.folder / "units.gpkg"), str(desktop.folder / "reserve.gpkg")
    desktop.processing.run("connectedreserves:sampledata", {"UNITS": 60, "SPECIES_COUNT": 8, "OUTPUT": units})
    job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "COST": "cost", "TARGET": 3, "MAX_PIECES": 2, "OUTPUT": path}
    cost = desktop.processing.run("connectedreserves:selectreserve", {**job, "BOUNDARY_PENALTY": 1e-5})["LAND_COST"]
    reserve, browser = desktop.project.addMapLayer(QgsVectorLayer(path, "saved")), Browser()

    answering(str(desktop.folder / "committee"))
    from_its_menu(desktop, reserve, "Write the report…")
    assert (
        browser.opened == [desktop.folder / "committee.html"] and f">{cost:,.0f}</b>" in browser.opened[0].read_text()
    )

    for entry, field in (
        ("Find replacement costs…", "rsv_extra"),
        ("Phase a reserve: what to buy first…", "rsv_step"),
        ("Evaluate a reserve…", "rsv_state"),
    ):
        from_its_menu(desktop, reserve, entry)
        (dialog,) = desktop.dialogs()
        remark = dialog.messageBar().currentItem()
        assert ("does not take: Boundary penalty" in remark.text()) if field == "rsv_state" else remark is None, (
            remark.text()
        )
        desktop.press("Run", dialog.windowTitle())
        desktop.wait(dialog.runButton().isEnabled)
        (made,) = desktop.layers_with(field)
        log = desktop.log(dialog.windowTitle())
        assert cost_of(made) == cost and (field != "rsv_extra" or "to start from is taken as the best" in log), log
        desktop.press("Close", dialog.windowTitle())
        desktop.project.removeMapLayer(made)

    from_its_menu(desktop, reserve, "Copy its settings to the panel")
    assert "must be in the project" in said(desktop)
    desktop.project.addMapLayer(QgsVectorLayer(units, "units"))
    from_its_menu(desktop, reserve, "Copy its settings to the panel")
    form = desktop.panel().form
    assert [form[name].value() for name in ("TARGET", "MAX_PIECES", "BOUNDARY_PENALTY")] == [3, 2, 1e-5]

    reserve.removeCustomProperty(RECORD)  # as from release 1
    from_its_menu(desktop, reserve, "Write the report…")
    assert "holds no settings or report" in said(desktop)


def the_panel_reaches_every_option(desktop):
    from connected_reserves.plugin.request.options import options_of

    units = desktop.sample(UNITS=60, SPECIES_COUNT=4)
    panel = desktop.panel(units)
    assert {"INPUT", "TITLE", "AUTHOR", "CURRENCY", *panel.form.inputs} >= {
        option.name for option in options_of("selectreserve")
    }
    (desktop.folder / "targets.csv").write_text("species,target\n001,50%\n002,90%\n")
    targets = desktop.iface.addVectorLayer(str(desktop.folder / "targets.csv"), "targets", "ogr")
    area = QgsVectorLayer(f"Polygon?crs={units.crs().authid()}", "area", "memory")
    (everything := QgsFeature()).setGeometry(next(units.getFeatures()).geometry().fromRect(units.extent()))
    area.dataProvider().addFeature(everything)
    desktop.project.addMapLayer(area)
    units.selectByIds([1])
    desktop.press("Lock in")
    for name, value in {
        "SEARCH_AREA": area.id(),
        "LOCKED_OUT": "pu_id IN (1, 2) -- a comment",
        "TOLERANCE": 0.5,
        "UNIT_NAME": "region",
        "DETAILED_LOG": True,
    }.items():
        panel.form.inputs[name].put(value)
    for table_of_targets, subset in ((targets.id(), ""), (targets.id(), "species = '001'"), (targets.source(), "")):
        targets.setSubsetString(subset)
        panel.form.inputs["TARGET_TABLE"].put(table_of_targets.partition("|")[0])
        solve(desktop, panel)
        assert "It is proven" in panel.outcome.status.text(), panel.outcome.status.text()
        result = panel.exploration.shown.result
        shares = result.problem.targets.required / result.problem.targets.amounts.sum(axis=1).A1
        assert (round(shares[0], 6), round(shares[1], 6) == 0.9) == (0.5, not subset)
        assert result.selected[0] and not result.selected[1] and result.problem.units.locked_out.sum() == 1
    open_tool(panel, "Chart the cost of connection")
    given = desktop.dialogs()[0].createProcessingParameters()
    assert (given["MAX_PIECES"], given["TOLERANCE"], given["SEARCH_AREA"]) == (30, 0.5, area.id())


def cancel_and_keep(desktop):
    units, path, report = desktop.sample(UNITS=2000), desktop.folder / "best.gpkg", desktop.folder / "best.html"
    for tool, more, sign in (("selectreserve", {}, "best cost"), ("maximisecoverage", {"BUDGET": 9e3}, "weight met")):
        job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "COST": "cost", "REPORT": str(report), **more}
        job["OUTPUT"] = QgsProcessingOutputLayerDefinition(str(path), desktop.project)
        dialog = desktop.processing.createAlgorithmDialog(f"connectedreserves:{tool}", job)
        dialog.show()
        title, before = dialog.windowTitle(), path.exists() and path.stat().st_mtime_ns
        desktop.press("Run", title)
        desktop.wait(lambda sign=sign, title=title: sign in desktop.log(title))
        desktop.press("Cancel", title)
        desktop.wait(lambda dialog=dialog: desktop.windows("Keep the best") and dialog.runButton().isEnabled())
        assert (path.exists() and path.stat().st_mtime_ns) == before
        desktop.press("Keep it", "Keep the best")
        (kept,) = desktop.layers_with("rsv_role")
        assert kept.featureCount() > 20 and kept.renderer().classAttribute() == "rsv_role"
        assert "For the specialist" in report.read_text() and "best.html" in said(desktop)
        desktop.press("Close", title)
        desktop.project.removeMapLayer(kept)


def kept_inside_where_no_folder_can_be_made(desktop):
    panel = desktop.panel(desktop.sample(UNITS=40, SPECIES_COUNT=5))
    solve(desktop, panel)
    answering("mine")
    desktop.press("Keep…")
    cost = cost_of(named(desktop, "mine"))
    (desktop.folder / "blocked_scenarios").write_text("a file of that name")
    desktop.project.write(str(desktop.folder / "blocked.qgz"))
    answering("second")
    desktop.press("Keep…")
    assert "could not be written" in said(desktop) and not desktop.project.mapLayersByName("second")
    desktop.project.clear()
    desktop.project.read(str(desktop.folder / "blocked.qgz"))
    assert cost_of(named(desktop, "mine")) == cost


def follow_ups_of_kept_and_lost_layers(desktop):
    panel = desktop.panel()
    desktop.page("Data")
    desktop.press("Try it on sample data")
    panel.form["TIME_LIMIT"].setValue(2)
    solve(desktop, panel)
    answering("kept")
    desktop.press("Keep…")
    from_its_menu(desktop, named(desktop, "kept"), "Find replacement costs…")
    desktop.press("Run", "Find replacement costs")
    desktop.wait(lambda: desktop.layers_with("rsv_extra"))
    desktop.press("Close", "Find replacement costs")
    (made,) = desktop.layers_with("rsv_extra")
    assert desktop.project.layerTreeRoot().findLayer(made).parent().name() != "Scenarios"
    desktop.project.removeMapLayer(named(desktop, "kept"))
    from_its_menu(desktop, named(desktop, "Reserve (exploring)"), "Find replacement costs…")
    desktop.project.removeMapLayer(made)
    desktop.press("Run", "Find replacement costs")
    desktop.wait(lambda: desktop.layers_with("rsv_extra"))
    desktop.press("Close", "Find replacement costs")
    (made,) = desktop.layers_with("rsv_extra")
    desktop.project.removeMapLayer(named(desktop, "Reserve (exploring)"))  # which that run started from
    from_its_menu(desktop, made, "Copy its settings to the panel")
    assert "must be in the project" not in said(desktop)
    for entry, is_missed in (("Find alternative reserves", False), ("Find replacement costs", True)):
        from_its_menu(desktop, made, f"{entry}…")
        (dialog,) = desktop.dialogs()
        assert (dialog.messageBar().currentItem() is not None) == is_missed, entry
        desktop.press("Close", entry)


def hand_over(desktop):
    """The report, the spreadsheet and the map of a temporary result, whose layout outlives it."""
    panel, browser = desktop.panel(desktop.sample(UNITS=60, SPECIES_COUNT=6)), Browser()
    panel.form["EXISTING"].setField("existing")
    solve(desktop, panel)
    answering(str(desktop.folder / "report"), TITLE="Our <plan>", AUTHOR="The trust", CURRENCY="€")
    desktop.press("Report…")
    answering(str(desktop.folder / "tables"), KIND=1)
    desktop.press("Report…")
    answering(str(desktop.folder / "map"))
    desktop.press("Map…")
    assert [path.name for path in browser.opened] == ["report.html", "tables.xlsx", "map.pdf"], said(desktop)
    page = browser.opened[0].read_text("utf-8")
    assert "<h1>Our &lt;plan&gt;</h1>" in page and f">€{cost_of_new(panel):,.0f}</b>" in page
    assert b"Our &lt;plan&gt;" in zipfile.ZipFile(browser.opened[1]).read("xl/worksheets/sheet1.xml")
    desktop.wait(seconds=0.1)
    assert panel.exploration.other_plan() is None and panel.form.layer.count() == 2

    desktop.project.write(str(desktop.folder / "handed.qgz"))
    desktop.project.clear()
    desktop.project.read(str(desktop.folder / "handed.qgz"))
    layout, atlas = desktop.project.layoutManager().printLayouts()
    assert not layout.undoStack().stack().canUndo()
    shown = layout.referenceMap().layers()
    assert (layout.name(), len(shown)) == ("Our <plan>", 5) and all(layer.featureCount() for layer in shown)
    assert "handed_scenarios" in shown[0].source() and atlas.atlas().updateFeatures() == shown[0].featureCount()
    desktop.iface.openLayoutDesigner(layout).close()


def cost_of_new(panel):
    return panel.exploration.shown.result.land_cost
