"""The panel in a meeting: asking why, locking, updating, editing and comparing. These run inside QGIS."""

import runpy
from pathlib import Path

from qgis.core import QgsProcessingContext
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QApplication, QComboBox

HERE = Path(__file__).parent
solve, roles, open_tool = map(runpy.run_path(HERE / "panel_scenarios.py").get, ("solve", "roles", "open_tool"))
answering, named, from_its_menu, said = map(
    runpy.run_path(HERE / "keeping_scenarios.py").get, ("answering", "named", "from_its_menu", "said")
)


def solved(desktop, **sample):
    units = desktop.sample(**{"UNITS": 90, "SPECIES_COUNT": 10, **sample})
    panel = desktop.panel(units)
    desktop.iface.setActiveLayer(units)
    desktop.iface.zoomToActiveLayer()
    solve(desktop, panel)
    return units, panel


def press_and_wait(desktop, panel, text):
    desktop.press(text)
    at_rest(desktop, panel)


def at_rest(desktop, panel):
    desktop.wait(lambda: panel.exploration.task is None and panel.exploration.pricer.task is None)
    desktop.wait(seconds=0.05)


def a_connector_and_an_outsider(desktop, units):
    chosen = roles(desktop)
    connector = next(unit for unit, role in chosen.items() if role == "connector")
    return connector, next(unit for unit in sorted(units.allFeatureIds()) if unit not in chosen)


def marks(panel):
    layer = panel.exploration.map.find("marks_layer")
    return {} if layer is None else {int(one["lock_fid"]): one["mark"] for one in layer.getFeatures()}


def ticked(desktop):
    return [layer.name() for layer in desktop.project.layerTreeRoot().checkedLayers()]


def cost_shown(panel):
    return float(panel.outcome.figures.shown["land cost"].replace(",", ""))


def choose_row(panel, name):
    table = panel.comparison.plans
    (item,) = table.findItems(name, Qt.MatchFlag.MatchExactly)
    spot = table.visualItemRect(item).topLeft() + QPoint(5, 5)
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=spot)


def not_this_parcel_and_add_that_one(desktop):
    units, panel = solved(desktop)
    assert list(panel.outcome.figures.shown) == ["in area", "of the region", "land cost", "targets met"]
    first, (connector, outsider) = roles(desktop), a_connector_and_an_outsider(desktop, units)
    desktop.press("Lock out")
    desktop.click_unit(units, connector)
    assert "It connects" in panel.outcome.card.label.text()
    desktop.press("Lock in")
    desktop.click_unit(units, outsider)
    assert "not in the plan" in panel.outcome.card.label.text() and panel.outcome.stale.isVisible()
    press_and_wait(desktop, panel, "Update")
    second, close = roles(desktop), cost_shown(panel)
    assert set(first) - set(second) == {connector} and second[outsider] == "locked"
    assert marks(panel) == {connector: "dropped", **dict.fromkeys(set(second) - set(first), "added")}
    assert panel.outcome.changes.text().count("<a ") == len(marks(panel)) and not panel.outcome.stale.isVisible()
    price = panel.outcome.price.text()
    desktop.click_unit(units, outsider)  # which now asks why
    assert "It is locked in." in panel.outcome.card.label.text()

    solve(desktop, panel)
    assert f"a fresh plan saves {close - cost_shown(panel):,.0f} (" in price and not marks(panel), price
    desktop.press("Undo")
    assert roles(desktop) == second and cost_shown(panel) == close


def edit_by_hand(desktop):
    units, panel = solved(desktop)
    first, cost, (connector, outsider) = roles(desktop), cost_shown(panel), a_connector_and_an_outsider(desktop, units)
    desktop.press("Edit")
    desktop.click_unit(units, connector)
    assert cost_shown(panel) == cost - units.getFeature(connector)["cost"] and "cut off" in marks(panel).values()
    assert "must form one connected piece" in panel.outcome.status.text()
    desktop.press("Undo")
    assert cost_shown(panel) == cost and not marks(panel)
    for unit in (connector, outsider):
        desktop.click_unit(units, unit)
    answering("broken")
    press_and_wait(desktop, panel, "Keep…")
    broken = named(desktop, "broken")
    assert {int(unit["unit_fid"]) for unit in broken.getFeatures()} == {*first, outsider} - {connector}
    assert "It breaks this rule" in panel.steps.record(broken).page()

    press_and_wait(desktop, panel, "Repair")
    scenario, mended = panel.exploration.scenario, roles(desktop)
    assert (scenario.locked_in, scenario.locked_out) == ([outsider], [connector]) and "cut off" not in marks(
        panel
    ).values()
    assert outsider in mended and connector not in mended and panel.exploration.shown.result.piece_count == 1
    assert not panel.outcome.stale.isVisible()
    desktop.press("Undo")
    assert not scenario.locked_out and desktop.button("Repair").isEnabled()

    needed = next(unit for unit, role in first.items() if role == "irreplaceable")
    desktop.click_unit(units, needed)
    press_and_wait(desktop, panel, "Repair")
    assert "so undo some" in panel.outcome.status.text() and not scenario.locked_out
    desktop.press("Undo")
    press_and_wait(desktop, panel, "Repair")
    assert needed in roles(desktop) and "The update adds" in panel.outcome.status.text()


def draw_a_plan_from_nothing(desktop):
    units = desktop.sample(UNITS=40, SPECIES_COUNT=3)
    panel = desktop.panel(units)
    panel.form["LOCKED_OUT"].setField("pu_id = 7")
    desktop.iface.zoomFull()
    press_and_wait(desktop, panel, "Why?")
    desktop.click_unit(units, 7)
    assert "It is locked out." in panel.outcome.card.label.text() and "Locked-out land (exploring)" in ticked(desktop)
    desktop.press("Edit")
    desktop.click_unit(units, 1)
    assert cost_shown(panel) == units.getFeature(1)["cost"] and "It misses" in panel.outcome.status.text()
    press_and_wait(desktop, panel, "Repair")
    assert roles(desktop)[1] == "locked" and panel.outcome.figures.shown["targets met"] == "3 of 3"


def zones_by_hand(desktop):
    units, panel = solved(desktop, UNITS=40, SPECIES_COUNT=4)
    panel.form.uses_zones.setChecked(True)
    solve(desktop, panel)
    zones = {int(unit["unit_fid"]): unit["rsv_zone"] for unit in panel.exploration.map.find().getFeatures()}
    answering("zoned")
    desktop.press("Keep…")
    desktop.press("Edit")
    desktop.click_unit(units, outsider := next(unit for unit in sorted(units.allFeatureIds()) if unit not in zones))
    assert "in the zone Strict reserve" in panel.outcome.card.label.text()
    press_and_wait(desktop, panel, "Repair")
    assert outsider in roles(desktop) and "The update adds" in panel.outcome.status.text()
    from_its_menu(desktop, named(desktop, "zoned"), "Open it in the panel")
    at_rest(desktop, panel)
    assert {int(unit["unit_fid"]): unit["rsv_zone"] for unit in panel.exploration.map.find().getFeatures()} == zones


def other_budgets(desktop):
    _, panel = solved(desktop)
    whole, slider = cost_shown(panel), panel.outcome.budget.slider
    for presses, share in ((2, 0.5), (1, 0.25)):
        for _ in range(presses):
            QTest.keyClick(slider, Qt.Key.Key_PageDown)
        desktop.wait(lambda: panel.exploration.task is not None)
        at_rest(desktop, panel)
        assert (
            abs(panel.form["BUDGET"].value() / whole - share) < 0.01 and 0 < cost_shown(panel) <= 1.01 * share * whole
        )
    assert panel.form.goal.currentIndex() == 1 and panel.outcome.figures.shown["targets met"] != "10 of 10"
    assert not panel.outcome.stale.isVisible() and not desktop.button("Update").isEnabled()
    for _ in range(2):
        desktop.press("Undo")
    assert (panel.form.goal.currentIndex(), cost_shown(panel)) == (0, whole) and not panel.outcome.stale.isVisible()


def a_row_of_a_sweep_is_opened(desktop):
    _, panel = solved(desktop, UNITS=40, SPECIES_COUNT=4)
    panel.form["LOCKED_OUT"].setField("pu_id = 40")
    panel.exploration.lock({1}, True)
    solve(desktop, panel)
    open_tool(panel, "Sweep scenarios")
    (dialog,) = desktop.dialogs()
    dialog.mainWidget().wrappers["VARY"].setParameterValue(
        "TARGET = 1; 3\nCONNECTION = pieces; any", QgsProcessingContext()
    )
    desktop.press("Run", dialog.windowTitle())
    desktop.wait(lambda: desktop.layers_with("rsv_number"))
    desktop.press("Close", dialog.windowTitle())
    assert panel.tabs.tabText(panel.tabs.currentIndex()) == "Compare" and len(panel.comparison.plans.plans) == 5
    name = "Target 3, connection Any number of pieces"
    choose_row(panel, name)
    (stack,) = desktop.layers_with("rsv_number")
    assert [rule.active() for rule in stack.renderer().rootRule().children()] == [False, False, False, True]
    assert set(ticked(desktop)) == {stack.name(), "Locks (exploring)", panel.exploration.units.name()}
    row = {unit["pu_id"] for unit in stack.getFeatures("rsv_number = 4")}
    answering("the row")
    press_and_wait(desktop, panel, "Keep…")
    assert {unit["pu_id"] for unit in named(desktop, "the row").getFeatures()} == row
    desktop.page("Compare")
    choose_row(panel, name)
    press_and_wait(desktop, panel, "Open")
    scenario = panel.exploration.scenario
    assert (scenario.locked_in, scenario.options["LOCKED_IN"], scenario.options["LOCKED_OUT"]) == (
        [1],
        "",
        "pu_id = 40",
    )
    assert set(roles(desktop)) == row
    assert (panel.form["TARGET"].value(), panel.form["CONNECTION"].currentIndex()) == (3, 3)
    assert "It is proven" in panel.outcome.status.text(), panel.outcome.status.text()
    assert panel.exploration.shown.wanted == scenario.wanted(), (panel.exploration.shown.wanted, scenario.wanted())
    assert panel.steps.record(panel.exploration.map.find()).title == name and stack.name() not in ticked(desktop)
    desktop.press("Undo")
    assert panel.form["TARGET"].value() == 2
    desktop.project.write(str(desktop.folder / "swept.qgz"))
    assert "does not save temporary layers" in said(desktop) and stack.name() in said(desktop)


def kept_plans_are_compared_and_shown_one_at_a_time(desktop):
    units, panel = solved(desktop, UNITS=40, SPECIES_COUNT=4)
    for name, setting, value in (("dear", "TARGET", 1), ("cheap", "COST", "$area"), ("by area", "TARGET", 2)):
        answering(name)
        desktop.press("Keep…")
        panel.form.inputs[setting].put(value)
        solve(desktop, panel)
    desktop.page("Compare")
    assert panel.comparison.second.currentText() == "Reserve (exploring)", "from the older to the newer"
    comparison, header = panel.comparison, panel.comparison.plans.headerItem()
    assert "Border (km)" in map(header.text, range(header.columnCount())) and len(comparison.plans.plans) == 4
    for pair, is_alike in ((("cheap", "by area"), False), (("dear", "cheap"), True)):
        for box, name in zip(comparison.boxes, pair):
            box.setCurrentIndex(box.findText(name))
            box.activated.emit(box.currentIndex())
        assert bool(comparison.table.topLevelItem(0).text(3)) == is_alike != comparison.remarks.isVisible()
    assert "Dropped (" in comparison.parcels.text() and comparison.species.topLevelItemCount()
    desktop.press("As a table")
    assert {row["Plan"] for row in named(desktop, "Plans compared").getFeatures()} >= {"dear", "cheap", "by area"}
    # Newer versions of QGIS may dock it.
    (table,) = (one for one in QApplication.allWidgets() if one.metaObject().className() == "QgsAttributeTableDialog")
    assert table.isVisible()
    table.close()
    desktop.project.removeMapLayer(named(desktop, "Plans compared"))

    choose_row(panel, "dear")
    assert ticked(desktop) == ["dear", units.name()]
    desktop.project.layerTreeRoot().findLayer(panel.exploration.map.find()).setItemVisibilityChecked(True)
    assert ticked(desktop) == ["Reserve (exploring)", units.name()]


def a_reopened_project_shows_the_last_kept_plan(desktop):
    panel = desktop.panel()
    desktop.page("Data")
    desktop.press("Try it on sample data")
    panel.form["SPECIES_PATTERN"].setText("sp_00*")
    for name, target in (("first", 1), ("last", 2)):
        panel.form["TARGET"].setValue(target)
        solve(desktop, panel)
        answering(name)
        view = desktop.iface.layerTreeView()
        node = desktop.project.layerTreeRoot().findLayer(panel.exploration.map.find())
        assert view.isExpanded(view.node2index(node)), "its colours are explained"
        desktop.press("Keep…")
    kept, path = roles(desktop), str(desktop.folder / "again.qgz")
    desktop.page("Compare")
    desktop.press("Map changes")  # which is temporary, and so must not come back empty
    desktop.project.write(path)
    desktop.project.clear()
    desktop.project.read(path)
    desktop.wait(seconds=0.2)
    names = [node.name() for node in desktop.project.layerTreeRoot().findLayers()]
    assert names == ["last", "first", "Synthetic planning units"] and ticked(desktop) == names[::2]
    assert cost_shown(panel) == sum(unit["cost"] for unit in named(desktop, "last").getFeatures())
    assert not desktop.project.isDirty() and not panel.outcome.stale.isVisible()
    panel.form["COMPACTNESS"].setValue(10)
    panel.form["BUFFER"].setValue(1)
    assert "other settings than this plan" in panel.outcome.stale.text()
    solve(desktop, panel)
    assert "(page Shape → Compact)" in panel.outcome.status.text() and ticked(desktop) == names[::2]
    for name in ("COMPACTNESS", "BUFFER"):
        panel.form[name].setValue(0)
    desktop.iface.zoomFull()
    press_and_wait(desktop, panel, "Why?")
    desktop.click_unit(panel.exploration.units, next(iter(kept)))
    assert ": in the plan" in panel.outcome.card.label.text() and "This is 'last'" in panel.outcome.status.text()
    assert ticked(desktop) == ["Reserve (exploring)", names[-1]] and not panel.outcome.stale.isVisible()

    desktop.press("Edit")  # so that the next opening is not of the panel's own plan
    units = panel.exploration.units
    units.dataProvider().changeAttributeValues({next(iter(kept)): {units.fields().indexOf("cost"): 1}})
    from_its_menu(desktop, named(desktop, "last"), "Open it in the panel")
    at_rest(desktop, panel)
    assert "the data has changed" in panel.outcome.status.text() and "proven" not in panel.outcome.status.text()


def the_last_plan_makes_way_for_other_units(desktop):
    panel = desktop.panel()
    for _ in range(2):
        desktop.page("Data")
        desktop.press("Try it on sample data")
        panel.form["SPECIES_PATTERN"].setText("sp_00*")
        solve(desktop, panel)
    assert ticked(desktop) == ["Reserve (exploring)", *["Synthetic planning units"] * 2]
    assert named(desktop, "Reserve (exploring) on Synthetic planning units").featureCount()


def the_everyday_settings_on_a_small_screen(desktop):
    desktop.iface.mainWindow().setGeometry(0, 0, 1366, 690)  # of 768, less a title bar and a task bar
    panel = desktop.panel(desktop.sample(UNITS=30))
    form, before = panel.form, panel.exploration.scenario.copy()
    for title in ("Data", "Goal", "Shape"):
        desktop.page(title)
        desktop.wait(seconds=0.1)
        page = panel.tabs.currentWidget()
        assert not page.verticalScrollBar().isVisible() and not page.horizontalScrollBar().isVisible(), title
    for widget in [*panel.findChildren(QComboBox), *panel.findChildren(QAbstractSpinBox)]:
        none = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
        QApplication.sendEvent(widget, QWheelEvent(QPointF(), QPointF(), QPoint(), QPoint(0, -120), *none))
    assert panel.exploration.scenario == before
    desktop.press("Compact\n ")
    assert form["COMPACTNESS"].value() == 10
    desktop.press("With a\nbuffer")
    assert (form["COMPACTNESS"].value(), form["BUFFER"].value()) == (0, 1)
    form["MAX_DETOUR"].setValue(0)
    form["CROSSING"].setValue(5)
    assert [made.isChecked() for made in panel.pages.pictures.values()] == [False, True, True]
    assert [box.title() for box, _, _ in panel.pages._folds if "set)" in box.title()] == [
        "Sizes, crossings and segments (1 set)"
    ]
    desktop.page("Data")
    desktop.press("Try it on sample data")  # with polygons loaded already
    assert panel.exploration.units.featureCount() == 400


def prepared_units_are_taken_up(desktop):
    boundary = desktop.sample(UNITS=30)
    panel = desktop.panel(boundary)
    panel.watch.prepare("makeunits")
    (dialog,) = desktop.dialogs()
    dialog.mainWidget().wrappers["AREA"].setParameterValue(1, QgsProcessingContext())
    assert dialog.createProcessingParameters()["BOUNDARY"] == boundary.id()
    desktop.press("Run", dialog.windowTitle())
    desktop.wait(lambda: panel.exploration.units is not boundary, seconds=20)
    assert panel.exploration.units.name().startswith("Hexagons") and panel.form.inputs["COST"].get() == "cost"
