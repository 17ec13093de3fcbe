"""Other systems' Pythons, libraries and licences, as far as they can be staged here."""

import importlib.metadata
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import shapely.validation
from connected_reserves.plugin.core.errors import SolverError
from connected_reserves.plugin.core.geometry.shapes import read_shapes
from connected_reserves.plugin.formats.database import Database, tables_in
from connected_reserves.plugin.formats.staging import Staging
from connected_reserves.plugin.processing import packages
from headless import ROOT
from shapely.geometry import MultiPolygon, Polygon, box


def install(package, folder, newest=0):
    packages.install(package, folder, lambda: None, print, newest)
    packages.deactivate(folder)
    return {found.name: found.version for found in importlib.metadata.distributions(path=[str(folder)])}


def test_a_shapely_that_does_not_know_its_version():
    code = (
        "import shapely, headless; shapely.__version__ = '0+unknown'; headless.import_plugin()\n"
        "import connected_reserves.plugin.request.plan"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT / "scripts").returncode == 0


def test_repair_where_shapely_has_no_make_valid(monkeypatch):
    monkeypatch.delattr(shapely.validation, "make_valid")
    bow_tie = Polygon([(0, 0), (4, 4), (4, 0), (0, 4)], [box(3, 1.5, 3.5, 2.5).exterior])
    shapes = read_shapes([bow_tie.wkb, MultiPolygon([box(0, 0, 2, 1), box(1, 0, 3, 1)]).wkb])
    assert shapes.repaired.all() and [shapes.part_areas[shapes.part_unit == unit].sum() for unit in (0, 1)] == [7.5, 3]


def test_an_older_python_is_told_so(monkeypatch):
    monkeypatch.setattr(packages, "OLDEST_PYTHON", (4, 0))
    assert "Install a newer QGIS" in packages.missing_requirements()


@pytest.mark.parametrize(("system", "remedy"), [("win32", "OSGeo4W"), ("darwin", "macOS"), ("linux", "python3-scipy")])
def test_a_package_that_is_there_but_does_not_load_is_named(system, remedy, monkeypatch):
    assert not packages.missing_requirements()
    with monkeypatch.context() as changed:
        changed.setitem(sys.modules, "scipy.spatial", None)
        changed.setattr(sys, "platform", system)
        advice = packages.missing_requirements()
    assert "scipy does not load" in advice and remedy in advice


def test_a_database_that_exists_is_written(tmp_path):
    for name in ("old", "new"):
        with closing(sqlite3.connect(tmp_path / name)) as made:
            made.execute(f"CREATE TABLE {name}_table (id)")
    with closing(Database(tmp_path / "old")) as database:
        database.take_from(tmp_path / "new")
    assert tables_in(tmp_path / "old") == ["new_table"]


def test_replacing_a_read_only_file_leaves_no_folder_behind(tmp_path):
    (path := tmp_path / "report.html").write_text("old")
    path.chmod(0o444)
    with Staging() as staging:
        staging.write_text(path, "new")
        staging.commit()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("new", [path])


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has drives")
def test_a_missing_drive_is_named():
    drive = next(f"{letter}:" for letter in "QRSTUVW" if not Path(f"{letter}:/").exists())
    with pytest.raises(OSError, match=f"the drive {drive}"), Staging() as staging:
        staging.write_text(Path(drive, "/plans/report.html"), "")


def test_highs_comes_with_its_helper_where_that_is_missing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "typing_extensions", None)
    assert set(install("highspy", tmp_path)) == {"highspy", "typing_extensions"}


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for that Python is a shell script")
@pytest.mark.parametrize(
    ("reason", "kept"), [("code signature not valid for use in process", True), ("bad ELF", False)]
)
def test_a_python_that_macos_forbids_to_load_what_qgis_may(tmp_path, monkeypatch, reason, kept):
    python = tmp_path / f"python3.{sys.version_info.minor}"
    python.write_text(
        f'#!/bin/sh\n[ "$1" = -c ] && echo "ImportError: {reason}" && exit 1\nexec {sys.executable} "$@"\n'
    )
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    if not kept:
        with pytest.raises(SolverError, match=reason):
            install("highspy", tmp_path / "solvers")
    else:
        install("highspy", tmp_path / "solvers")
    assert (tmp_path / "solvers" / "highspy").exists() == kept


def test_an_older_gurobi_licence_gets_its_own_version(tmp_path, monkeypatch):
    older = int(importlib.metadata.version("gurobipy").split(".")[0]) - 1
    (tmp_path / "gurobi.lic").write_text(f"# Not a real licence\nTYPE=ACADEMIC\nVERSION={older}\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    newest = packages.licensed_gurobi()
    assert packages.is_too_new("gurobipy", newest) and not packages.is_too_new("gurobipy", 0)
    (tmp_path / "solvers" / "gurobipy-99.0.dist-info").mkdir(parents=True)
    (tmp_path / "solvers" / "gurobipy").mkdir()
    with pytest.raises(SolverError) as caught:
        install("gurobipy", tmp_path / "solvers", 9)
    assert caught.value.values == {"version": 9, "minimum": 10}
    try:
        found = install("gurobipy", tmp_path / "solvers", newest)
    except SolverError as error:
        if "has no build of it" not in str(error):
            raise
        pytest.skip(f"Gurobi {older} has no build for this Python")
    assert list(found) == ["gurobipy"] and found["gurobipy"].startswith(f"{older}.")
