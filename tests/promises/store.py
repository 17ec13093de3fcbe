"""Stores what a user of one release would have, on synthetic data. The tests beside it open that in every later one.

Run it under xvfb-run, with the release's checkout and a new folder: store.py CHECKOUT tests/promises/release_N
It asks for all that the latest release can do, so an earlier release needs the version of this file that stored it.
"""

import inspect
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

SPECIES = {"INPUT": "units.gpkg", "SPECIES": ["sp_001"], "SPECIES_PATTERN": "sp_00?", "UNIT_ID": "pu_id"}
PROBLEM = {
    **SPECIES,
    "TARGET_KIND": 1,
    "TARGET": 20,
    "TARGET_TABLE": "targets.csv",
    "COST": '"cost" * 2',
    "LOCKED_IN": "pu_id = 7",
    "LOCKED_OUT": "pu_id in (12, 13)",
    "TIME_LIMIT": 200,
    "SEARCH_AREA": "halves.geojson",
    "SPECIES_TABLE": "species.csv",
    "TABLE_UNIT_FIELD": "where",
    "TABLE_SPECIES_FIELD": "what",
    "TABLE_AMOUNT_FIELD": "how_many",
    "ADJACENCY": 1,
    "TOLERANCE": 5,
    "MIN_SHARED_LENGTH": 300,
    "LINKS": "links.geojson",
    "UNREACHABLE": 1,
    "SOLVER": 2,
    "GAP": 1e-6,
    "SEED": 3,
    "THREADS": 1,
}
SHAPE = {**PROBLEM, "MAX_PIECES": 2, "MIN_PIECE_UNITS": 2, "BOUNDARY_PENALTY": 0.001}
BLOCKS = {"BLOCK_SIZE": 3, "RING_WIDTH": 9, "AGGREGATIONS": 2}
RANGES = {"RANGES": "halves.geojson", "RANGE_FIELD": "name", "RECORDS": "records.geojson", "RECORD_FIELD": "name"}
BANDS = {"RASTERS": ["band.tif"], "RASTER_KIND": 0, "THRESHOLD": 2, "MEASURE": 1, "PREFIX": "x_"}
PLAIN = {**SPECIES, "TARGET_KIND": 1, "TARGET": 40, "COST": "cost", "THREADS": 1}
PARKS = {**PLAIN, "EXISTING_AREAS": "park.geojson", "COVER_SHARE": 30, "EVERY_SITE": True}
WILDLIFE = {**PLAIN, "TARGET": 15, "BUFFER": 1, "TARGETS_IN": 1, "CONNECTED_SPECIES": "sp_001", "UNREACHABLE": 1}
TILES = {"BOUNDARY": "halves.geojson", "SHAPE": 1, "AREA": 9, "CLIP": True, "COST_RASTER": "band.tif"}
LIMITED = {"AREA_AT_LEAST": 45, "AREA_AT_MOST": 90, "LIMIT_TABLE": "limits.csv"}
CAPTION = {"TITLE": "A synthetic plan", "AUTHOR": "Planning office", "CURRENCY": "€"}
CORRIDORS = {"INPUT": "units.gpkg", "COST": "cost", "EXISTING": "pu_id in (1, 24)", "MAX_DETOUR": 20, "THREADS": 1}
ZONES = {"ZONE_TABLE": "zones.csv", "CONTRIBUTION_TABLE": "counts.csv", "BORDER_TABLE": "borders.csv", "TARGET": 25}
# Some parameters exclude each other, so an algorithm may have several steps. Each takes those that it has.
STEPS = {
    "select": ("selectreserve", {**SHAPE, "SEGMENTS": "halves.geojson"}),
    "published": ("selectreserve", {**PROBLEM, "METHOD": 1, "TAIL_PENALTY": True}),
    "two_stage": ("selectreserve", {**PROBLEM, "METHOD": 2, **BLOCKS}),
    "budget": ("maximisecoverage", {**SHAPE, "SEGMENT_FIELD": "region", "BUDGET": 900, "WEIGHT_TABLE": "weights.csv"}),
    "evaluate": ("evaluatereserve", {**SHAPE, "RESERVE": "park.geojson", "SELECTED": "pu_id = 20"}),
    "alternatives": ("alternatives", {**SHAPE, "COUNT": 2, "WITHIN": 90, "DIFFERENCE": 1}),
    "replacement": ("replacementcost", PROBLEM),
    "connection": ("costofconnection", {**SHAPE, "MAX_PIECES": 3}),
    "compare": ("comparemethods", {**PROBLEM, **BLOCKS}),
    "neighbours": ("adjacency", PROBLEM),
    "species": ("addspecies", {**SPECIES, **RANGES, **BANDS, "COUNT_FIELD": "count"}),
    "export": ("exportmarxan", SHAPE),
    "import": ("importmarxan", {**SHAPE, "FOLDER": "marxan", "MAX_PIECES": 3}),
    "sample": ("sampledata", {"UNITS": 9, "SPECIES_COUNT": 2, "SEED": 5}),
    # From release 2 on
    "enlarge": ("selectreserve", {**PARKS, "CONNECTION": 1, "MIN_PIECE_AREA": 12, "CROSSING": 2500}),
    "wildlife": ("selectreserve", {**WILDLIFE, "UNIT_NAME": "region", "DETAILED_LOG": True}),
    "shortfall": ("maximisecoverage", {**PLAIN, "EXISTING": "pu_id = 3", "BUDGET": 250, "OBJECTIVE": 1}),
    "phases": ("phasereserve", {**PROBLEM, "STEPS": 2, "WEIGHT_TABLE": "weights.csv"}),
    "given_phases": ("phasereserve", {**SHAPE, "STEPS": 2, "RESERVE": "reserve.gpkg"}),
    "started": ("alternatives", {**SHAPE, "COUNT": 2, "START": "reserve.gpkg"}),
    "by_field": ("selectbyregion", {**PLAIN, "REGION_FIELD": "region", "UNREACHABLE": 1}),
    "by_polygons": ("selectbyregion", {**PLAIN, "REGIONS": "halves.geojson", "REGION_NAME": "name", "UNREACHABLE": 1}),
    "two": ("comparereserves", {**PLAIN, "FIRST": "reserve.gpkg", "SECOND": "park.geojson"}),
    "tiles": ("makeunits", {**TILES, "EXISTING_AREAS": "park.geojson", "FILL_COST": True, "SMALLEST": 10}),
    "cells": ("makeunits", {"RASTER": "band.tif"}),
    "targets": ("maketargets", {**SPECIES, "RULE": 1, "SMALL_RANGE": 5, "LARGE_RANGE": 90, "RANGE_SIZE": 1}),
    "split": ("splitunits", {**SPECIES, "COST": "cost"}),
    "filtered": ("addspecies", {**SPECIES, **RANGES, "PREFIX": "y_", "ONLY_PRESENT": True, "SEASONS": [0, 1]}),
    "locks_exist": ("importmarxan", {"FOLDER": "marxan", "SCENARIO": "input.dat", "LOCKED_IS_EXISTING": True}),
    # From release 3 on
    "limited": ("selectreserve", {**PLAIN, **LIMITED, **CAPTION, "TARGETS_BY": "region", "UNREACHABLE": 1}),
    "preferred": ("selectreserve", {**PLAIN, "PREFERENCE": "if(pu_id < 9, 0.5, 1)", "NO_PINCH_POINTS": True}),
    "compact": ("selectreserve", {**PLAIN, "COMPACTNESS": 10}),
    "share": ("maximisecoverage", {**PLAIN, "BUDGET": 300, "AREA_AT_MOST": 30, "OBJECTIVE": 1}),
    "corridors": ("designcorridors", {**CORRIDORS, "RESISTANCE": "1 + pu_id % 3", "DISPERSAL": 5}),
    "pairs": ("designcorridors", {**CORRIDORS, "PAIRS": "links.geojson"}),
    "indices": ("measureconnectivity", {"INPUT": "park.geojson", "REGION": "halves.geojson", "DISPERSAL": 5}),
    "zones": ("selectzones", {**PLAIN, **ZONES}),
    "export_zones": ("exportmarxan", {**PLAIN, **ZONES}),
    "update": ("updatereserve", {**PLAIN, "TARGET": 70, "RESERVE": "reserve.gpkg"}),
    "sweep": ("sweepscenarios", {**PLAIN, "VARY": "TARGET = 20; 40\nMAX_PIECES = 1; 2"}),
    "as_before": ("selectreserve", {"INPUT": "units.gpkg", "SETTINGS_FROM": "reserve.gpkg"}),
    "map": ("makelayout", {"INPUT": "reserve.gpkg", **CAPTION, "PAPER": 1, "ATLAS": False}),
    "towns": ("makeunits", {**TILES, "LOCKED_OUT_AREAS": "park.geojson", "RESISTANCE_RASTER": "band.tif"}),
    "covered": ("addspecies", {**SPECIES, **RANGES, "PREFIX": "z_", "MIN_COVER": 50}),
}
# What any cheapest reserve shares, so not how many units it has or how long its border is.
FIGURES = ("STATUS", "TOTAL_COST", "WEIGHT_MET", "ADDED_COST", "SET_COVER_COST", "EXACT_COST", "IMPOSSIBLE_COUNT")
FIGURES += ("SHORTFALL", "FIRST_COST", "SECOND_COST", "ECA")
COUNTS = ("EDGE_COUNT", "ISLAND_COUNT", "SPECIES_COUNT", "EXISTING_COUNT", "REGION_COUNT", "SPLIT_COUNT")
COUNTS += ("SCENARIO_COUNT", "FAILED_COUNT", "PAGE_COUNT")
RECORD = "connected_reserves/record"


def algorithm(name):
    from qgis.core import QgsApplication

    return QgsApplication.processingRegistry().createAlgorithmById(f"connectedreserves:{name}")


def interface():
    """What a script or a model may rely on."""
    import connected_reserves
    from qgis.core import QgsApplication

    def described(parameter):
        more = parameter.options() if parameter.type() == "enum" else []
        is_optional = bool(parameter.flags() & parameter.Flag.FlagOptional)
        return {"type": parameter.type(), "default": parameter.defaultValue(), "optional": is_optional, "enum": more}

    found = QgsApplication.processingRegistry().providerById("connectedreserves").algorithms()
    public = {name: getattr(connected_reserves, name) for name in connected_reserves.__all__}
    return {
        "parameters": {f"{a.name()}.{p.name()}": described(p) for a in found for p in a.parameterDefinitions()},
        "outputs": {f"{a.name()}.{o.name()}": o.type() for a in found for o in a.outputDefinitions()},
        "python": {
            name: list(inspect.signature(value).parameters)
            if inspect.isfunction(value)
            else sorted(name for name in {*dir(value), *getattr(value, "__dataclass_fields__", ())} if name[0] != "_")
            for name, value in public.items()
            if not (inspect.isclass(value) and issubclass(value, Exception))
        },
    }


def run_model(processing, path):
    """Each step's figures, and the fields of each layer that it writes."""
    from qgis.core import QgsProcessingContext, QgsProcessingModelAlgorithm, QgsProcessingUtils

    model, context = QgsProcessingModelAlgorithm(), QgsProcessingContext()
    assert model.fromFile(str(path)) and model.validate() == (True, []), model.validate()
    outputs = {output.name(): "TEMPORARY_OUTPUT" for output in model.destinationParameterDefinitions()}
    results, found = processing.run(model, outputs, context=context, is_child_algorithm=True), {}
    for step, values in results["CHILD_RESULTS"].items():
        used = algorithm(STEPS[step][0])
        for name, value in values.items():
            kind = used.outputDefinition(name).type()
            if name in FIGURES + COUNTS:
                found[f"{step}.{name}"] = value
            elif kind == "outputVector":
                found[f"{step}.{name}"] = QgsProcessingUtils.mapLayerFromString(value, context).fields().names()
    return found


def write_inputs(desktop):
    from osgeo import gdal
    from qgis.core import QgsVectorLayer

    desktop.processing.run("connectedreserves:sampledata", {"UNITS": 24, "SPECIES_COUNT": 5, "OUTPUT": "units.gpkg"})
    units = QgsVectorLayer("units.gpkg", "units")
    west, south, east, north = (round(value) for value in units.extent().toRectF().getCoords())
    middle = (west + east) // 2
    centres = [feature.geometry().centroid().asPoint() for feature in units.getFeatures()]
    centres = [[round(point.x()), round(point.y())] for point in centres]

    def box(left, right, top=north):
        return [[[left, south], [right, south], [right, top], [left, top], [left, south]]]

    for file, kind, shapes in (
        ("halves", "Polygon", {"west": box(west, middle), "east": box(middle, east)}),
        ("park", "Polygon", {"park": box(west, middle, south + 4000)}),
        ("links", "LineString", {"flyway": [centres[0], centres[-1]]}),
        ("records", "Point", {"owl": centres[3], "vole": centres[9]}),
    ):
        features = [
            {"type": "Feature", "properties": {"name": name, "count": 3}, "geometry": {"type": kind, "coordinates": xy}}
            for name, xy in shapes.items()
        ]
        crs = {"type": "name", "properties": {"name": units.crs().authid()}}
        Path(f"{file}.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    raster = gdal.GetDriverByName("GTiff").Create("band.tif", 20, 20)
    raster.SetGeoTransform([west, 1000, 0, north, 0, -1000])
    raster.SetProjection(units.crs().toWkt())
    raster.GetRasterBand(1).Fill(3)
    del raster
    Path("targets.csv").write_text("species,target\nsp_002,60%\n")
    Path("weights.csv").write_text("species,weight\nowl,4\n")
    Path("species.csv").write_text("where,what,how_many\n2,owl,1\n18,owl,3\n22,vole,2\n")
    Path("limits.csv").write_text("field,at_least,at_most,within\nunits,2,,region\n")
    Path("zones.csv").write_text("zone,cost,counts,share\nStrict,1,1,0.5\nEasement,0.2,0.5,\n")
    Path("counts.csv").write_text("species,zone,counts\nsp_001,Easement,0.25\n")
    Path("borders.csv").write_text("zone,other,weight\nStrict,Easement,0\n")
    return units


def write_model():
    from qgis import core

    model = core.QgsProcessingModelAlgorithm("Every parameter", "Synthetic")
    for step, (name, values) in STEPS.items():
        child, outputs = core.QgsProcessingModelChildAlgorithm(f"connectedreserves:{name}"), {}
        child.setChildId(step)
        for parameter in child.algorithm().parameterDefinitions():
            key = parameter.name()
            if parameter.isDestination():
                outputs[key] = core.QgsProcessingModelOutput(key, key)
                outputs[key].setChildId(step)
                outputs[key].setChildOutputName(key)
            else:
                value = values.get(key, parameter.defaultValue())
                child.addParameterSources(key, [core.QgsProcessingModelChildParameterSource.fromStaticValue(value)])
        child.setModelOutputs(outputs)
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    model.toFile("every_parameter.model3")


def write_batch(desktop):
    from processing.gui import BatchAlgorithmDialog, BatchPanel

    dialog = BatchAlgorithmDialog.BatchAlgorithmDialog(algorithm("selectreserve"), desktop.iface.mainWindow())
    panel = dialog.mainWidget()
    panel.addRow(2 - panel.batchRowCount())
    context = panel.context_generator.processingContext()
    for row, target in enumerate((1, 3)):
        values = {"INPUT": "units.gpkg", "SPECIES_PATTERN": "sp_*", "COST": "cost", "TARGET": target}
        for name, value in values.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        for name in (output.name() for output in dialog.algorithm().destinationParameterDefinitions()):
            suffix = {"COVERAGE": "csv", "REPORT": "html"}.get(name, "gpkg")
            panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[name]).setValue(f"{name}{row}.{suffix}")
    with patch.object(BatchPanel.QFileDialog, "getSaveFileName", lambda *_: ("batch.json", "")):
        panel.save()
    job = {"INPUT": "units.gpkg", "SPECIES_PATTERN": "sp_*", "COST": "cost", "OUTPUT": "memory:"}
    run = desktop.processing.run
    return [run("connectedreserves:selectreserve", {**job, "TARGET": target})["TOTAL_COST"] for target in (1, 3)]


def fill_in(panel, **settings):
    for name, value in settings.items():
        panel.form.inputs[name].put(value)


def write_project(desktop, units):
    desktop.project.addMapLayer(units)
    panel = desktop.panel(units)
    settings = {"SPECIES_PATTERN": "sp_00?", "SPECIES": ["sp_001"], "COST": "cost", "TARGET_KIND": 1, "TARGET": 30}
    fill_in(panel, **settings, MAX_PIECES=2, TIME_LIMIT=77, UNREACHABLE=1, MIN_PIECE_AREA=9, UNIT_NAME="region")
    for features, inside in (([7], True), ([12, 13], False)):
        panel.exploration.lock(set(features), inside)
    panel.exploration.solve()
    desktop.wait(panel.footer.solve.isEnabled)
    desktop.project.write(str(Path("project.qgz").resolve()))
    return panel.outcome.status.text()


def kept_layers(project):
    """For each scenario that is kept: its units, its legend and its record."""
    layers = [node.layer() for node in project.layerTreeRoot().findGroup("Scenarios").findLayers()]
    return {
        layer.name(): {
            "units": sorted(unit["pu_id"] for unit in layer.getFeatures()),
            "legend": [category.label() for category in layer.renderer().categories()],
            "record": json.loads(layer.customProperty(RECORD)),
        }
        for layer in layers
    }


def write_scenarios(desktop):
    """One project with scenarios in a folder beside it, and one that holds its scenario inside."""
    from qgis.core import QgsVectorLayer

    found = {}
    Path("inside_scenarios").write_text("This file stands where the project would make its folder.\n")
    for name, targets in (("beside", (30, 60)), ("inside", (45,))):
        desktop.project.clear()
        units = desktop.project.addMapLayer(QgsVectorLayer(str(Path("units.gpkg").resolve()), "units"))
        desktop.wait(seconds=0.2)  # for the panel to list it
        panel = desktop.panel(units)
        panel.exploration.lock({7}, True)
        for target in targets:
            fill_in(panel, COST="cost", TARGET_KIND=1, TARGET=target, EXISTING="pu_id = 3", CROSSING=100)
            panel.exploration.solve()
            desktop.wait(panel.footer.solve.isEnabled)
            panel.keep(f"{target} % of each")
        desktop.project.write(str(Path(f"{name}.qgz").resolve()))
        found[f"{name}.qgz"] = kept_layers(desktop.project)
    Path("inside_scenarios").unlink()
    return found


def store(desktop):
    from qgis.core import QgsVectorLayer

    os.chdir(os.environ["STORE_IN"])
    units = write_inputs(desktop)
    for name, output in (("exportmarxan", "marxan"), ("selectreserve", "reserve.gpkg")):
        cost = desktop.processing.run(f"connectedreserves:{name}", {**SHAPE, "OUTPUT": output}).get("TOTAL_COST")
    write_model()
    answers = {"reserve": cost, "batch": write_batch(desktop), "panel": write_project(desktop, units)}
    answers["kept"] = write_scenarios(desktop)
    answers["record"] = json.loads(QgsVectorLayer("reserve.gpkg").customProperty(RECORD))
    desktop.project.clear()
    answers["model"] = run_model(desktop.processing, "every_parameter.model3")
    Path("answers.json").write_text(json.dumps(answers))
    Path("interface.json").write_text(json.dumps(interface(), sort_keys=True))


if __name__ == "__main__":
    sys.path.insert(0, str(Path(sys.argv[1]) / "scripts"))
    from desktop import launch

    # Records name their inputs' folder. It is gone afterwards, as it is for a colleague who is sent the files.
    with tempfile.TemporaryDirectory() as profile, tempfile.TemporaryDirectory(prefix="plan-") as folder:
        os.environ["STORE_IN"] = folder
        launch(Path(__file__).resolve(), "store", profile)
        shutil.copytree(folder, sys.argv[2], ignore=shutil.ignore_patterns("*~"))
