"""What a planner does with the dock panel, and with the plugin as a whole. These run inside QGIS."""

import os
import sys
import threading
from unittest.mock import patch

import qgis.utils
from qgis.core import QgsApplication, QgsFeatureRequest, QgsProcessingException
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from qgis.PyQt.QtWidgets import QAction, QDockWidget

PLUGIN = "connected_reserves"
DIALOG = "Select Connected Reserve"


def roles(desktop):
    return {int(f["unit_fid"]): f["rsv_role"] for f in desktop.layers_with("unit_fid")[0].getFeatures()}


def solve(desktop, panel):
    desktop.press("Solve")
    assert not panel.footer.solve.isEnabled()
    desktop.wait(panel.footer.solve.isEnabled)


def open_tool(panel, name):
    next(action for action in panel.footer.menu.menu().actions() if action.text() == f"{name}…").trigger()


def start_long_solve(desktop):
    units = desktop.sample(UNITS=4000)
    panel = desktop.panel(units)
    panel.form["COST"].setField("cost")
    desktop.press("Solve")
    desktop.wait(lambda: panel.outcome.chart.history)
    return units, panel


def idle():
    return not QgsApplication.taskManager().countActiveTasks()


def explore(desktop):
    units = desktop.sample()
    panel = desktop.panel(units)
    panel.form["COST"].setField("cost")
    solve(desktop, panel)
    assert "costs 9,871. It is proven" in panel.outcome.status.text() and panel.outcome.worst.topLevelItemCount() == 30
    first = roles(desktop)
    connector = next(unit for unit, role in first.items() if role == "connector")
    outsider = next(unit for unit in units.allFeatureIds() if unit not in first)
    desktop.layers_with("unit_fid")[0].selectByExpression(f"unit_fid = '{connector}'")
    desktop.press("Lock out")
    units.selectByIds([outsider])
    desktop.press("Lock in")
    solve(desktop, panel)
    second, said = roles(desktop), panel.outcome.status.text()
    assert connector not in second and second[outsider] == "locked" and not units.isEditable()
    assert sorted(lock["lock"] for lock in desktop.layers_with("lock")[0].getFeatures()) == ["in", "out"]
    desktop.screenshot("panel")

    open_tool(panel, "Select connected reserve")
    desktop.press("Run", DIALOG)
    desktop.wait(lambda: len(desktop.layers_with("rsv_role")) == 2)
    (cost,) = {sum(unit["cost"] for unit in layer.getFeatures()) for layer in desktop.layers_with("rsv_role")}
    assert f"costs {cost:,.0f}." in said
    desktop.press("Close", DIALOG)

    panel.form["SPECIES_PATTERN"].setText("<b>none</b>*")
    solve(desktop, panel)
    assert "No field matches" in panel.outcome.status.text()
    before, path = panel.exploration.scenario, str(desktop.folder / "project.qgz")
    desktop.project.write(path)
    desktop.project.clear()
    assert panel.form["SPECIES_PATTERN"].text() == "sp_*" and not panel.footer.solve.isEnabled()
    desktop.project.read(path)
    assert panel.exploration.scenario == before and before.locked_in == [outsider]
    assert (panel.form["COST"].currentField()[0], panel.form.layer.currentLayer().id()) == ("cost", before.layer)


def as_in_the_tutorial(desktop):
    """The toolbox is open, and the last result is the active layer."""
    desktop.iface.mainWindow().setGeometry(0, 0, 1280, 720)
    desktop.iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox").show()
    units = desktop.sample()
    job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "OUTPUT": "TEMPORARY_OUTPUT", "METHOD": 5}
    result = desktop.processing.runAndLoadResults("connectedreserves:selectreserve", job)["OUTPUT"]
    desktop.iface.setActiveLayer(desktop.project.mapLayer(result))
    desktop.press("Explore reserves")  # on the toolbar
    panel = desktop.iface.mainWindow().findChild(QDockWidget, "ConnectedReservesPanel")
    assert panel.form.layer.currentLayer() is units
    units.selectByIds([1, 2, 3])
    desktop.press("Lock out")
    units.selectByIds([2])
    desktop.press("Unlock")
    assert panel.footer.locks.text() == "0 locked in, 2 locked out"
    desktop.press("Unlock")
    solve(desktop, panel)
    assert panel.footer.locks.text() == "0 locked in, 0 locked out" and "It is proven" in panel.outcome.status.text()
    desktop.screenshot("tutorial")
    assert {panel.form.layer.layer(row) for row in range(panel.form.layer.count())} == {None, units}

    for active in desktop.layers_with("rsv_role"):
        desktop.iface.setActiveLayer(active)
        dialog = desktop.processing.createAlgorithmDialog("connectedreserves:alternatives")
        assert dialog.createProcessingParameters()["INPUT"] == units.id()
    desktop.project.removeMapLayer(units)
    dialog = desktop.processing.createAlgorithmDialog("connectedreserves:alternatives")
    assert desktop.project.mapLayer(str(dialog.mainWidget().wrappers["INPUT"].parameterValue())) is None


def existing_reserves(desktop):
    units = desktop.sample(UNITS=80, SPECIES_COUNT=10)
    job = {"INPUT": units, "EXPRESSION": "existing", "OUTPUT": "memory:"}
    parks = desktop.project.addMapLayer(desktop.processing.run("native:extractbyexpression", job)["OUTPUT"])
    panel = desktop.panel(units)
    form = panel.form
    desktop.page("Shape")
    desktop.press("Enlarge\nthe parks")
    solve(desktop, panel)
    assert "without an existing" in panel.outcome.status.text() and not form["MAX_PIECES"].isEnabled()
    form["EXISTING_AREAS"].setLayer(parks)
    form["EXISTING_AREAS"].activated.emit(form["EXISTING_AREAS"].currentIndex())
    form["CROSSING"].setValue(3000)
    solve(desktop, panel)
    assert list(roles(desktop).values()).count("existing") == parks.featureCount()
    assert "leaves out 0" in panel.outcome.warnings.text() and desktop.layers_with("from_unit")[0].featureCount()

    open_tool(panel, "Select connected reserve")
    desktop.press("Run", DIALOG)
    desktop.wait(lambda: len(desktop.layers_with("from_unit")) == 2)
    assert panel.outcome.status.text().partition("costs")[2].partition("\n")[0] in desktop.log(DIALOG)
    desktop.press("Close", DIALOG)

    desktop.project.removeMapLayer(parks.id())
    form["EXISTING"].setField("existing")
    form["CROSSING"].setValue(0)
    solve(desktop, panel)
    assert "leaves out" not in panel.outcome.warnings.text() and form["EXISTING_AREAS"].currentLayer() is None
    assert len(desktop.layers_with("from_unit")) == 1, "the dialog's own are left"


def other_field_names(desktop):
    job = {"INPUT": desktop.sample(SPECIES_COUNT=1), "FIELD": "sp_001", "NEW_NAME": "owl", "OUTPUT": "memory:"}
    panel = desktop.panel(desktop.project.addMapLayer(desktop.processing.run("native:renametablefield", job)["OUTPUT"]))
    panel.form["SPECIES"].setCheckedItems(["owl"])
    solve(desktop, panel)
    assert "proven" in panel.outcome.status.text() and panel.outcome.worst.topLevelItem(0).text(0) == "Owl"


def made_units_are_chosen(desktop):
    def add(name, **parameters):
        before = set(desktop.project.mapLayers())
        desktop.processing.runAndLoadResults(f"connectedreserves:{name}", {"OUTPUT": "TEMPORARY_OUTPUT", **parameters})
        return next(layer for key, layer in desktop.project.mapLayers().items() if key not in before)

    sample = desktop.sample(UNITS=30)
    park, town = (sample.materialize(QgsFeatureRequest().setFilterFid(key)) for key in sample.allFeatureIds()[::20])
    units = add("makeunits", BOUNDARY=sample, AREA=0.5, EXISTING_AREAS=park, LOCKED_OUT_AREAS=town)
    units = add("addspecies", INPUT=units, RANGES=park)
    assert units.name() == "Hexagons of 0.5 km², with 1 species", units.name()
    wanted = {"SPECIES_PATTERN": "sp_*", "COST": "cost", "EXISTING": "existing", "LOCKED_OUT": "locked_out"}
    form = desktop.panel(units).form
    assert {name: form.inputs[name].get() for name in wanted} == wanted
    for layer, values in ((units, wanted), (sample, dict.fromkeys(wanted))):
        desktop.iface.setActiveLayer(layer)
        tool = QgsApplication.processingRegistry().createAlgorithmById("connectedreserves:selectreserve")
        assert {name: tool.parameterDefinition(name).defaultValueForGui() or None for name in wanted} == values


def stop_and_keep_the_best(desktop):
    _, panel = start_long_solve(desktop)
    assert len(roles(desktop)) > 50, "the best reserve shows while the solve runs"
    desktop.press("Stop and keep best")
    desktop.wait(panel.footer.solve.isEnabled)
    assert "in 1 piece" in panel.outcome.status.text() and "A cheaper one may exist" in panel.outcome.status.text()


def a_large_reserve_is_sketched_and_then_drawn_without_species(desktop):
    with patch(f"{PLUGIN}.ui.on_map.MAX_LIVE_UNITS", 10), patch(f"{PLUGIN}.ui.selected_units.MAX_VALUES", 10):
        units, panel = start_long_solve(desktop)
        layer = panel.exploration.map.find()
        (sketch,) = layer.getFeatures()
        best = [
            feature.geometry() for feature in units.getFeatures() if panel.exploration._best_drawn[feature.id() - 1]
        ]
        assert all(sketch.geometry().intersects(unit.centroid()) for unit in best[:: len(best) // 10])
        assert sketch.geometry().area() < 2 * sum(unit.area() for unit in best)
        layer.selectAll()
        assert panel.exploration.map.take_selection() == set()
        desktop.press("Stop and keep best")
        desktop.wait(panel.footer.solve.isEnabled)
    assert "species fields are left out" in panel.outcome.warnings.text()
    assert not [name for name in layer.fields().names() if name.startswith("sp_")]
    assert sum(unit["cost"] for unit in layer.getFeatures()) == panel.exploration.shown.result.cost


def interruptions(desktop):
    units, panel = start_long_solve(desktop)
    desktop.project.removeMapLayer(desktop.layers_with("unit_fid")[0].id())
    desktop.project.removeMapLayer(units.id())
    desktop.wait(idle)
    assert not panel.footer.solve.isEnabled() and not panel.footer.stop.isVisible()

    panel = desktop.panel(desktop.sample(UNITS=4000))
    desktop.press("Solve")
    desktop.iface.newProject(False)  # while it is still reading
    desktop.wait(idle)
    assert not desktop.project.mapLayers()

    start_long_solve(desktop)
    assert qgis.utils.unloadPlugin(PLUGIN)
    desktop.wait(idle)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    desktop.wait(lambda: not any(thread.name == "reserve solver" for thread in threading.enumerate()))
    window = desktop.iface.mainWindow()
    assert window.findChild(QDockWidget, "ConnectedReservesPanel") is None
    assert "Explore reserves" not in [action.text() for action in window.findChildren(QAction)]
    assert QgsApplication.processingRegistry().providerById("connectedreserves") is None
    assert not [name for name in sys.modules if name.startswith(PLUGIN)]
    desktop.iface.newProject(False)


def from_zip_as_qgis_comes(desktop):
    """No solver package is on the path here."""
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(next(desktop.folder.glob("*.zip"))))
    assert PLUGIN in qgis.utils.active_plugins
    run = desktop.processing.run
    found = run("connectedreserves:checksolvers", {})
    assert [found[name] for name in ("GUROBI", "HIGHS", "SCIPY", "STATUS")] == ["missing", "missing", "ready", "passed"]
    job = {"INPUT": desktop.sample(), "SPECIES_PATTERN": "sp_*", "COST": "cost", "OUTPUT": "memory:"}
    result = run("connectedreserves:selectreserve", job)
    assert (result["STATUS"], result["TOTAL_COST"], result["SOLVER_USED"]) == ("optimal", 9871, "HiGHS (SciPy)")

    numpy_file = sys.modules["numpy"].__file__
    assert run("connectedreserves:installsolver", {"PACKAGE": 0})["STATUS"] == "installed"
    assert run("connectedreserves:selectreserve", job)["SOLVER_USED"] == "HiGHS"
    home = os.path.dirname(os.path.dirname(sys.modules["highspy"].__file__))
    assert home.startswith(str(desktop.folder)) and not any(name.startswith("numpy") for name in os.listdir(home))
    assert sys.modules["numpy"].__file__ == numpy_file
    assert run("connectedreserves:installsolver", {"PACKAGE": 0})["STATUS"] == "present"


def after_a_restart(desktop):
    assert not {"highspy", "gurobipy"} & set(sys.modules), "loading the plugin imports no solver"
    assert desktop.processing.run("connectedreserves:checksolvers", {})["HIGHS"] == "ready"
    qgis.utils.unloadPlugin(PLUGIN)
    assert not [path for path in sys.path if "connected_reserves" in path]


def without_scipy(desktop):
    qgis.utils.unloadPlugin(PLUGIN)
    sys.modules["scipy"] = None
    assert qgis.utils.loadPlugin(PLUGIN) and qgis.utils.startPlugin(PLUGIN)
    assert "python3-scipy" in desktop.iface.messageBar().currentItem().text()
    messages = []
    for algorithm in ("checksolvers", "installsolver"):
        try:
            desktop.processing.run(f"connectedreserves:{algorithm}", {})
        except QgsProcessingException as error:
            messages.append(str(error))
    assert ["python3-scipy" in message for message in messages] == [True, True]


def with_a_scipy_that_has_no_solver(desktop):
    import scipy.optimize

    qgis.utils.unloadPlugin(PLUGIN)
    del scipy.optimize.milp
    assert qgis.utils.loadPlugin(PLUGIN) and qgis.utils.startPlugin(PLUGIN)
    assert "Install a solver" in desktop.iface.messageBar().currentItem().text()
    job = {"INPUT": desktop.sample(UNITS=50), "SPECIES_PATTERN": "sp_*", "METHOD": 5, "OUTPUT": "memory:"}
    result = desktop.processing.run("connectedreserves:selectreserve", {**job, "REPORT": "TEMPORARY_OUTPUT"})
    assert result["PIECE_COUNT"] == 1 and os.path.getsize(result["REPORT"])


def buffer_and_pinch_points(desktop):
    panel = desktop.panel(desktop.sample(UNITS=80, SPECIES_COUNT=6))
    panel.form.pinch_points.setChecked(True)
    solve(desktop, panel)
    assert desktop.layers_with("rsv_cut")[0].featureCount()
    panel.form.pinch_points.setChecked(False)
    assert not desktop.layers_with("rsv_cut")
    panel.form["BUFFER"].setValue(1)
    panel.form["CONNECTED_SPECIES"].setText("*1")
    panel.form["UNREACHABLE"].setChecked(True)
    solve(desktop, panel)
    assert {unit["rsv_core"] for unit in desktop.layers_with("unit_fid")[0].getFeatures()} == {0, 1}


def the_reserve_hides_no_other_output(desktop):
    units, top_down = desktop.sample(), ["TREE", "PATCHES", "PINCH_POINTS", "OUTPUT"]
    job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "METHOD": 5, **dict.fromkeys(top_down, "TEMPORARY_OUTPUT")}
    found = desktop.processing.runAndLoadResults("connectedreserves:selectreserve", job)
    desktop.wait(seconds=0.3)  # QGIS drops a layer without a node only when it is next idle
    wanted = [*(found[name] for name in top_down), units.id()]
    assert desktop.project.layerTreeRoot().findLayerIds() == wanted and set(desktop.project.mapLayers()) == set(wanted)


def a_share_of_the_land(desktop):
    """Too little land for the targets: the panel says what would do, and how to come as close as possible."""
    panel = desktop.panel(desktop.sample(UNITS=60, SPECIES_COUNT=12))
    panel.form["COST"].setField("cost")
    panel.form["AREA_AT_MOST"].setValue(8)
    assert not panel.form["BUDGET"].isEnabled()
    solve(desktop, panel)
    assert "Raise the maximum share of the land to" in panel.outcome.status.text(), panel.outcome.status.text()
    panel.form.goal.setCurrentIndex(1)
    panel.form["COMPACTNESS"].setValue(20)
    solve(desktop, panel)
    assert panel.outcome.status.text().startswith("Within the limits"), panel.outcome.status.text()
    assert 0 < float(panel.outcome.limits.topLevelItem(0).text(2).removesuffix(" %")) <= 8 and roles(desktop)
    stored = type(panel.exploration.scenario).load(panel.project)
    assert (stored.question, stored.options["OBJECTIVE"]) == ("maximisecoverage", 1) and panel.form[
        "BUDGET"
    ].isEnabled()
    panel.form.goal.setCurrentIndex(0)
    assert panel.outcome.stale.isVisibleTo(panel.outcome)
    panel.take_settings(panel.exploration.map.find())
    assert panel.form.goal.currentIndex() == 1 and not panel.outcome.stale.isVisibleTo(panel.outcome)


def two_zones_without_a_file(desktop):
    panel = desktop.panel(desktop.sample(UNITS=40, SPECIES_COUNT=4))
    panel.form["COST"].setField("cost")
    panel.form.uses_zones.setChecked(True)
    editor = panel.form.zones
    editor.inputs["zone"].put("Park")
    editor.inputs["wrapped"].put(True)
    solve(desktop, panel)
    layer, result = panel.exploration.map.find(), panel.exploration.shown.result
    assert {one["rsv_zone"] for one in layer.getFeatures()} == {"Park", "Easement"}, panel.outcome.status.text()
    assert [one.label() for one in layer.renderer().categories()] == ["Park", "Easement"]
    assert panel.outcome.zones.topLevelItemCount() == 2
    assert not any({a, b} == {0, -1} for a, b in result.plan[result.problem.graph.edges].tolist())
    assert type(panel.exploration.scenario).load(panel.project).zones[0]["zone"] == "Park"
    editor.remove_button.click()
    assert panel.outcome.stale.isVisibleTo(panel.outcome)
    panel.take_settings(layer)
    assert len(editor.rows) == 2 and not panel.outcome.stale.isVisibleTo(panel.outcome)
    panel.form.uses_zones.setChecked(False)
    solve(desktop, panel)
    assert roles(desktop) and layer.renderer().classAttribute() == "rsv_role"


def corridors(desktop):
    panel = desktop.panel(desktop.sample(UNITS=60, SPECIES_COUNT=4))
    panel.form["COST"].setField("cost")
    panel.form["EXISTING"].setField("existing")
    panel.form["MAX_DETOUR"].setValue(0)
    panel.form["DISPERSAL"].setValue(2000)
    solve(desktop, panel)
    movement = panel.exploration.shown.result.movement
    assert {route.detour for route in movement.routes} == {0} and movement.indices[1].eca > movement.indices[0].eca
    panel.form["NO_PINCH_POINTS"].setChecked(True)
    assert panel.outcome.stale.isVisibleTo(panel.outcome)
    panel.take_settings(panel.exploration.map.find())
    assert not panel.form["NO_PINCH_POINTS"].isChecked() and not panel.outcome.stale.isVisibleTo(panel.outcome)
