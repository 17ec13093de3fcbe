"""Inputs, earlier results and neighbouring layers, through every way in which a run can go wrong."""

import fcntl
import json
import os
import resource
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from connected_reserves.plugin.formats import database as database_module
from connected_reserves.plugin.processing import datasets
from connected_reserves.plugin.processing.output import outputs
from connected_reserves.plugin.processing.output.files import Files
from connected_reserves.plugin.processing.places import Place
from layers import Log, box, column, grid, make_layer, opened, refusal, run, select, strip, styled_by
from osgeo import gdal
from qgis.core import (
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
    QgsVectorLayerUtils,
)

FORMATS = ["gpkg", "shp", "geojson", "csv", "xlsx", "sqlite", "fgb", "gml"]


@pytest.fixture
def units():
    return make_layer(strip(4), id=[1, 2, 3, 4], sp_a=[1, 0, 0, 0], sp_b=[0, 0, 1, 1])


@pytest.fixture
def context(processing):
    made, project = QgsProcessingContext(), QgsProject()
    made.setProject(project)
    yield made
    project.clear()


def save(layer, path, table=""):
    return run("native:savefeatures", INPUT=layer, OUTPUT=str(path), LAYER_NAME=table) and str(path)


def add_table(layer, path, table):
    run("native:fixgeometries", INPUT=layer, OUTPUT=table_in(path, table))


def table_in(path, table):
    return f"ogr:dbname='{path}' table=\"{table}\" (geom)"


def tables(path):
    return sorted(datasets.vector_tables(path))


def content(path):
    if path.name != "plan.gpkg":
        return path.is_file() and path.read_bytes()
    with closing(sqlite3.connect(path)) as database:  # a transaction that is undone may leave marks on unused pages
        return list(database.iterdump())


def contents(folder):
    return {path: content(path) for path in folder.rglob("*")}


@contextmanager
def unchanged(folder):
    before = contents(folder)
    yield
    assert contents(folder) == before


def refused_at_once(layer, algorithm="selectreserve", **parameters):
    log = Log()
    message = refusal(layer, algorithm, log=log, **parameters)
    assert "best cost" not in log
    return message


@contextmanager
def files_no_larger_than(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_second_run_replaces_the_first_and_leaves_nothing_else(units, tmp_path, suffix):
    path = str(tmp_path / "new folder" / f"reserve.{suffix}")
    select(units, OUTPUT=path)
    names = set(contents(tmp_path))
    assert select(units, OUTPUT=path, TARGET=1)["OUTPUT"] == path and set(contents(tmp_path)) == names
    assert [role for role in column(path, opened(path).fields().names()[-5]) if role == "connector"] == ["connector"]


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_full_disk_is_an_error_and_the_earlier_result_stays(units, tmp_path, suffix):
    path = select(units, OUTPUT=str(tmp_path / f"reserve.{suffix}"))["OUTPUT"]
    large = make_layer(grid(60, 50), sp_a=[1] * 3000, note=[os.urandom(100).hex() for _ in range(3000)])
    with unchanged(tmp_path), files_no_larger_than(250_000):
        message = refusal(large, LOCKED_IN="1", OUTPUT=path)
    assert "disk has room" in message and "earlier files are as they were" in message


def test_a_disk_that_fills_while_a_shared_geopackage_is_updated(units, tmp_path):
    path = tmp_path / "plan.gpkg"
    large = make_layer(grid(40, 25), sp_a=[1] * 1000, note=["x" * 200] * 1000)
    add_table(large, path, "roads")
    select(units, OUTPUT=str(path), REPORT=str(tmp_path / "report.html"))
    with unchanged(tmp_path), files_no_larger_than(path.stat().st_size + 50_000):
        assert "disk has room" in refusal(large, LOCKED_IN="1", OUTPUT=str(path), REPORT=str(tmp_path / "report.html"))


def test_an_edit_that_is_saved_meanwhile_is_never_overwritten_and_no_output_is_left(units, tmp_path, monkeypatch):
    def edit_and_commit(files, *last_step):
        with closing(sqlite3.connect(places["TREE"])) as database:
            database.execute("create table notes (text)")
        commit(files, *last_step)

    places, commit = {"OUTPUT": str(tmp_path / "reserve.gpkg"), "TREE": str(tmp_path / "tree.gpkg")}, Files.commit
    select(units, **places)
    monkeypatch.setattr(Files, "commit", edit_and_commit)
    assert "changed by something else" in refusal(units, TARGET=1, **places)
    assert len(column(places["OUTPUT"], "id")) == 4 and "notes" in database_module.tables_in(Path(places["TREE"]))


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
@pytest.mark.parametrize("step", ["layer", "file"])
def test_a_late_cancel_leaves_every_earlier_file(units, tmp_path, suffix, step, monkeypatch):
    places = {"OUTPUT": f"reserve.{suffix}", "COVERAGE": "coverage.csv", "REPORT": "report.html"}
    places, log, write = (
        {name: str(tmp_path / file) for name, file in places.items()},
        Log(),
        getattr(outputs.Outputs, step),
    )
    select(units, **places)
    monkeypatch.setattr(outputs.Outputs, step, lambda *given: (write(*given), log.cancel()))
    with unchanged(tmp_path):
        assert "Cancelled. No output was written. Your earlier" in refusal(units, TARGET=1, log=log, **places)


def test_files_that_were_replaced_come_back_if_a_later_one_cannot_be(units, tmp_path, monkeypatch):
    def refusing(path, target):
        if Path(target).suffix == ".dbf" and path != target:
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    places = {"REPORT": "report.html", "OUTPUT": "reserve.gpkg", "TREE": "tree.shp", "COVERAGE": "new/coverage.csv"}
    places, rename = {name: str(tmp_path / file) for name, file in places.items()}, Path.rename
    select(units, **{**places, "COVERAGE": None})
    monkeypatch.setattr(Path, "rename", refusing)
    with unchanged(tmp_path):
        assert "Access is denied" in refusal(units, TARGET=1, **places)


def test_a_file_that_reads_back_short_is_not_put_in_place(tmp_path, units):
    path = Path(save(units, tmp_path / "units.shp"))
    assert datasets.read_back(path, "units", 4, "ESRI Shapefile") == "units"
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(OSError, match=r"."):
        datasets.read_back(path, "units", 4, "ESRI Shapefile")


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "sqlite"])
def test_nothing_holds_a_new_file_open_when_it_is_moved(units, tmp_path, suffix, monkeypatch):
    """Windows would refuse the move."""

    def watched(files, *last_step):
        held.extend(os.path.realpath(link) for link in Path("/proc/self/fd").iterdir())
        commit(files, *last_step)

    held, commit = [], Files.commit
    monkeypatch.setattr(Files, "commit", watched)
    select(units, OUTPUT=str(tmp_path / f"reserve.{suffix}"))
    assert held and not [path for path in held if str(tmp_path) in path]


@pytest.mark.parametrize("suffix", ["gpkg", "sqlite"])
def test_other_layers_of_a_database_survive_and_stay_open(units, tmp_path, suffix):
    path = tmp_path / f"plan.{suffix}"
    save(units, path, "roads")
    select(units, OUTPUT=table_in(path, "parks"))
    roads, inode = opened(f"{path}|layername=roads"), path.stat().st_ino
    for target, count in ((2, 4), (1, 3)):
        result = select(units, TARGET=target, OUTPUT=str(path), TREE=table_in(path, "tree"))
        assert result["OUTPUT"] == f"{path}|layername=plan" and "keeps its other layers" in result["log"]
        assert (len(column(result["OUTPUT"], "id")), styled_by(result["OUTPUT"])) == (count, "rsv_role")
    assert tables(path) == ["parks", "plan", "roads", "tree"] and styled_by(f"{path}|layername=parks") == "rsv_role"
    assert column(roads, "id") == [1, 2, 3, 4] and path.stat().st_ino == inode


def test_a_stale_index_goes_with_the_shapefile_that_it_described(units, tmp_path):
    path = select(units, OUTPUT=str(tmp_path / "reserve.shp"))["OUTPUT"]
    (tmp_path / "reserve.qix").write_text("of the earlier one")
    select(units, OUTPUT=path)
    assert not (tmp_path / "reserve.qix").exists()


def test_an_input_is_known_however_its_path_is_spelled(units, tmp_path, monkeypatch):
    path = save(units, tmp_path / "project.gpkg", "cells")
    (tmp_path / "link").symlink_to(tmp_path)
    os.link(path, tmp_path / "PROJECT.gpkg")  # as on a disk that takes no notice of letter case
    monkeypatch.chdir(tmp_path)
    for spelling in ("project.gpkg", f"{tmp_path}/link/project.gpkg", f"{tmp_path}/link/link/./PROJECT.gpkg"):
        for output in (spelling, table_in(spelling, "Cells")):
            assert "would overwrite Planning units" in refused_at_once(path, OUTPUT=output)
    assert "would overwrite" in refusal(units, OUTPUT=str(tmp_path / "New.gpkg"), TREE=str(tmp_path / "new.gpkg"))
    assert column(path, "id") == [1, 2, 3, 4]


@pytest.mark.usefixtures("processing")
def test_windows_paths_and_server_tables_are_parsed_as_qgis_does():
    for spelling in (r"C:\data\new\units.gpkg", r"C:\\data\\new\\units.gpkg"):
        assert Place.parse(table_in(spelling, "cells")) == Place(r"C:\data\new\units.gpkg", "cells")
    assert Place.parse(r"C:\data\units.gpkg|layername=cells") == Place(r"C:\data\units.gpkg", "cells")
    output = Place.parse('postgis:dbname=\'plans\' host=localhost table="public"."cells" (geom) sql=')
    assert output.is_also(Place.parse("postgres:dbname='plans' host=localhost key='id' table=\"cells\" (geom)"))
    assert not output.is_also(Place.parse("postgres:dbname='plans' host=localhost table=\"roads\" (geom)"))


def test_what_an_input_is_built_on_is_an_input_too(units, tmp_path, context):
    path, extra, project = save(units, tmp_path / "units.shp"), tmp_path / "extra.csv", context.project()
    extra.write_text("id,sp_c\n2,1\n")
    parks = project.addMapLayer(QgsVectorLayer(save(units, tmp_path / "parks.gpkg"), "parks"))
    joined, join = project.addMapLayer(opened(path)), QgsVectorLayerJoinInfo()
    join.setJoinLayer(project.addMapLayer(QgsVectorLayer(f"{extra.as_uri()}?geomType=none", "t", "delimitedtext")))
    join.setJoinFieldName("id")
    join.setTargetFieldName("id")
    assert joined.addJoin(join)
    virtual = tmp_path / "units.vrt"
    source = f'<OGRVRTLayer name="units"><SrcDataSource>{path}</SrcDataSource></OGRVRTLayer>'
    virtual.write_text(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for file in tmp_path.glob("units.???"):
            archive.write(file, file.name)
    for layer, parameters in [
        (joined, {"COVERAGE": str(extra)}),
        (units, {"REPORT": str(extra), "TARGET_TABLE": str(extra)}),
        (str(virtual), {"OUTPUT": path}),
        (QgsVectorLayer(f"?layer=ogr:{path}:u", "v", "virtual"), {"OUTPUT": path}),
        (opened(f"/vsizip/{archive.filename}/units.shp"), {"REPORT": archive.filename}),
        (units, {"LOCKED_IN": "overlay_equals('parks')", "OUTPUT": parks.source()}),
    ]:
        assert "would overwrite" in refused_at_once(layer, context=context, **parameters), parameters


def test_rasters_and_marxan_files_are_inputs(units, tmp_path):
    raster, cells = str(tmp_path / "habitat.gpkg"), gdal.GetDriverByName("MEM").Create("", 4, 1)
    cells.SetGeoTransform((0, 1, 0, 1, 0, -1))
    gdal.Translate(raster, cells, outputSRS="EPSG:3857", creationOptions=["RASTER_TABLE=habitat"])
    run("exportmarxan", INPUT=units, SPECIES_PATTERN="sp_*", OUTPUT=str(tmp_path / "marxan"))
    settings, targets = tmp_path / "marxan" / "input.dat", tmp_path / "marxan" / "input" / "spec.csv"
    settings.write_text(settings.read_text().replace("spec.dat", "spec.csv"))
    targets.with_suffix(".dat").rename(targets)
    with unchanged(tmp_path):
        assert "would overwrite Rasters" in refusal(units, "addspecies", RASTERS=[raster], OUTPUT=raster)
        assert "has a raster" in refused_at_once(units, OUTPUT=raster)
        with pytest.raises(QgsProcessingException, match=r"would overwrite the Marxan file spec\.csv"):
            run("importmarxan", FOLDER=str(settings.parent), TARGETS=str(targets))
    select(units, OUTPUT=table_in(raster, "reserve"))
    assert gdal.Open(raster).RasterXSize == 4 and tables(raster) == ["reserve"]


def test_a_locked_destination_is_refused_before_the_solve(units, tmp_path, context, monkeypatch):
    sheet, package = (str(tmp_path / name) for name in ("coverage.xlsx", "reserve.gpkg"))
    select(units, OUTPUT=package, COVERAGE=sheet)
    with open(sheet) as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "open or locked in another program" in refused_at_once(units, COVERAGE=sheet)
    (tmp_path / "~$coverage.xlsx").touch()
    assert "open or locked in another program" in refused_at_once(units, COVERAGE=sheet)

    hold = f"import sqlite3; d = sqlite3.connect({package!r}); d.execute('begin immediate'); print(flush=True); input()"
    monkeypatch.setattr(database_module, "PATIENCE_SECONDS", 0.01)
    with subprocess.Popen([sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert "open or locked in another program" in refused_at_once(units, OUTPUT=package)
        other.communicate(b"\n")
    context.project().addMapLayer(opened(package)).startEditing()
    assert "is being edited" in refused_at_once(units, OUTPUT=package, context=context)
    assert "is a folder" in refused_at_once(units, REPORT=str(tmp_path))


def test_a_file_that_is_opened_during_the_solve_does_not_cost_the_reserve(units, tmp_path):
    class OpensExcel(Log):
        def pushInfo(self, text):
            (tmp_path / "~$coverage.csv").touch()

    (tmp_path / "coverage.csv").write_text("mine")
    result = select(units, COVERAGE=str(tmp_path / "coverage.csv"), log=OpensExcel())
    assert result["COVERAGE"] == str(tmp_path / "coverage_2.csv") and "saved as" in result["log"]
    assert column(result["COVERAGE"], "met") == ["1", "1"] and (tmp_path / "coverage.csv").read_text() == "mine"


@pytest.mark.parametrize("suffix", ["memory", *FORMATS])
def test_lists_objects_and_bytes_never_cost_the_solve(units, tmp_path, suffix):
    features = [
        {
            "type": "Feature",
            "properties": {"sp_a": 1, "tags": {"owner": "Öko"}, "years": [1, 2], "names": ["a", "b"]},
            "geometry": json.loads(QgsGeometry.fromWkt(box(0, 0)).asJson()),
        }
    ]
    (tmp_path / "nested.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    output = "memory:" if suffix == "memory" else str(tmp_path / f"reserve.{suffix}")
    result = select(str(tmp_path / "nested.geojson"), OUTPUT=output)["OUTPUT"]
    row = next(opened(result).getFeatures()).attributes()
    assert suffix == "xlsx" or all(text in str(row) for text in ("owner", "Öko", "2]"))

    with closing(sqlite3.connect(package := save(units, tmp_path / "photos.gpkg"))) as database:
        database.execute("alter table photos add column photo blob default x'00ff'")
    assert select(package, OUTPUT=output)["UNIT_COUNT"] == 4


@pytest.mark.parametrize("output", ["memory:", "reserve.gpkg", "reserve.shp"])
def test_a_unit_that_is_drawn_but_not_saved(units, tmp_path, output):
    layer = opened(save(units, tmp_path / "units.gpkg"))
    layer.startEditing()
    layer.addFeature(QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(box(4, 0)), {1: 5}))
    result = select(layer, LOCKED_IN="id = 5", OUTPUT=output if ":" in output else str(tmp_path / output))
    assert sorted(column(result["OUTPUT"], "id")) == [1, 2, 3, 4, 5] and layer.isModified()


@pytest.mark.parametrize("algorithm", ["alternatives", "replacementcost", "evaluatereserve"])
def test_too_many_fields_are_refused_before_any_question_is_solved(tmp_path, algorithm):
    wide = make_layer(strip(1), {f"sp_{number}": [1] for number in range(255)})
    assert "holds 255" in refused_at_once(wide, algorithm, SELECTED="1", OUTPUT=str(tmp_path / "reserve.shp"))
