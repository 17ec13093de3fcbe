"""What ships: the zip, the wheel, the generated pages, and the names that must never change."""

import ast
import configparser
import re
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path
from string import Formatter

import pytest
import reference
import signatures
import strings
from connected_reserves.plugin.core.errors import SolverError
from connected_reserves.plugin.core.words import set_translator
from connected_reserves.plugin.processing import packages
from headless import ROOT
from layers import make_layer, real, refusal, run, select, strip
from qgis.core import Qgis

OUTSIDE = """
import connected_reserves, geopandas, shapely.geometry, sys
cells = [shapely.geometry.box(x, 0, x + 1, 1) for x in range(4)]
frame = geopandas.GeoDataFrame({"sp_a": [1, 0, 1, 0]}, geometry=cells)
result = connected_reserves.select_reserve(frame, species="sp_*")
result.plot().figure.savefig("map.png")
result.report("report.html")
assert "qgis" not in sys.modules and connected_reserves.__file__.startswith(sys.prefix)
print(result.cost, result.status, result.solver)
"""


@pytest.mark.slow
def test_the_zip_suits_the_plugin_repository(tmp_path):
    subprocess.run(
        [sys.executable, ROOT / "scripts" / "package", "--out", tmp_path, "--url", "https://example.org/x"], check=True
    )
    path = next(tmp_path.glob("*.zip"))
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        archive.extractall(tmp_path)
    assert path.stat().st_size < 25e6 and {name.split("/")[0] for name in names} == {"connected_reserves"}
    assert not [name for name in names if re.search(r"/\.|__pycache__|tests/|\.(so|dll|pyd|exe)$", name)]
    plugin, metadata = tmp_path / "connected_reserves", configparser.ConfigParser()
    metadata.read(plugin / "metadata.txt", encoding="utf-8")
    general = metadata["general"]
    for key in (
        "name",
        "qgisMinimumVersion",
        "description",
        "about",
        "version",
        "author",
        "email",
        "repository",
        "tracker",
    ):
        assert general[key]
    assert (general["hasProcessingProvider"], general["qgisMaximumVersion"]) == ("yes", "4.99")
    assert general["supportsQt6"] == "True" and general["changelog"].startswith(general["version"])
    assets = re.findall(r"<file>(.*)</file>", (plugin / "resources.qrc").read_text())
    assert all((plugin / name).is_file() for name in [general["icon"], "LICENSE", "help/index.html", *assets])
    assert {page.stem for page in (plugin / "help" / "tools").iterdir()} == {page[:-3] for page in reference.pages()}
    for page in (plugin / "help").rglob("*.html"):  # all that a page loads is in the zip
        for link in re.findall(
            r'<(?:script|img|link rel="stylesheet")[^>]*? (?:src|href)="([^"?]+)', page.read_text("utf-8")
        ):
            assert (page.parent / link).is_file(), (page, link)
    scan = subprocess.run([sys.executable, "-m", "bandit", "-q", "-r", plugin], capture_output=True, text=True)
    assert scan.returncode == 0, scan.stdout


@pytest.mark.slow
def test_pip_installs_from_a_wheel_and_from_git(tmp_path):
    """Into a bare environment, so that only the declared dependencies are there."""

    def python(*arguments):
        done = subprocess.run(
            [tmp_path / "venv" / "bin" / "python", *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    source = tmp_path / "source"
    source.mkdir()
    for name in ("__init__.py", "metadata.txt", "py.typed", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    shutil.copytree(ROOT / "plugin", source / "plugin")
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "Test"],
    ):
        subprocess.run(["git", *command], cwd=source, check=True, capture_output=True)
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    python("-m", "pip", "wheel", "--no-deps", source)
    python("-m", "pip", "install", "--no-compile", next(tmp_path.glob("*.whl")))
    assert python("-c", OUTSIDE) == "3.0 optimal HiGHS"
    python("-m", "pip", "uninstall", "-y", "connected-reserves")
    python("-m", "pip", "install", "--no-compile", f"connected-reserves[gurobi] @ git+file://localhost{source}")
    assert python("-c", OUTSIDE) == "3.0 optimal Gurobi"


def test_georgia_as_qgis_comes(monkeypatch):
    for package in ("highspy", "gurobipy"):
        monkeypatch.setitem(sys.modules, package, None)
    result = select(real("georgia_county_trees"), SOLVER=0)
    assert (result["STATUS"], result["TOTAL_COST"], result["SOLVER_USED"]) == ("optimal", 43, "HiGHS (SciPy)")
    assert "For more speed" in result["log"]


def test_checksolvers_reads_the_licence():
    result = run("checksolvers")
    assert result["HIGHS"] == "ready" and (result["GUROBI"] == "ready" or "limited to 2,000 variables" in result["log"])


def test_checksolvers_tests_the_whole_plugin_and_names_no_home_folder(monkeypatch):
    monkeypatch.setenv("HOME", sys.prefix)
    found = run("checksolvers")
    assert found["STATUS"] == "passed" and found["BUG_REPORT"].count(": passed") == 3
    assert found["BUG_REPORT"] in found["log"] and Qgis.version() in found["BUG_REPORT"]
    assert "workers use ~" in found["BUG_REPORT"] and sys.prefix not in found["BUG_REPORT"]


@pytest.mark.parametrize(
    ("broken", "step"),
    [
        (("core.workers.worker.find_python", lambda: None), "worker process: FAILED"),
        (("processing.styles.save_default_style", lambda *_: False), "reading it back: FAILED"),
    ],
)
def test_checksolvers_says_which_step_fails(broken, step, monkeypatch):
    monkeypatch.setattr(f"connected_reserves.plugin.{broken[0]}", broken[1], raising=True)
    found = run("checksolvers")
    assert found["STATUS"] == "failed" and step in found["BUG_REPORT"] and found["BUG_REPORT"].count("FAILED") == 1


def test_a_failed_install_is_explained_and_leaves_nothing(tmp_path, monkeypatch):
    with socket.socket() as closed:  # a port of our own on which nothing listens
        closed.bind(("127.0.0.1", 0))
        for name, value in {
            "CONFIG_FILE": "/dev/null",
            "FIND_LINKS": "",
            "EXTRA_INDEX_URL": "",
            "INDEX_URL": f"http://127.0.0.1:{closed.getsockname()[1]}/",
        }.items():
            monkeypatch.setenv(f"PIP_{name}", value)
        with pytest.raises(SolverError, match="Check that you are online"):
            packages.install("highspy", tmp_path / "solvers", lambda: None, print)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if not (Path(path) / "pip").exists()])
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "bare" / "bin" / "python"))
    with pytest.raises(SolverError, match="has no pip"):
        packages.install("highspy", tmp_path / "solvers", lambda: None, print)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bare", "solvers"] and not list(
        (tmp_path / "solvers").iterdir()
    )


@pytest.mark.parametrize(
    ("program", "python"),
    [
        ("bin/qgis-bin.exe", "apps/Python312/python.exe"),
        ("MacOS/QGIS", "MacOS/bin/python3"),
        ("another/bin/python3", f"apps/Python312/bin/python3.{sys.version_info.minor}"),
    ],
)
def test_the_python_of_qgis_is_found_in_each_system_s_layout(tmp_path, monkeypatch, program, python):
    for name in (program, python):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.setattr(sys, "executable", str(tmp_path / program))
    for prefix in ("exec_prefix", "base_exec_prefix"):
        monkeypatch.setattr(sys, prefix, str(tmp_path / "apps" / "Python312"))
    assert packages.find_python() == str(tmp_path / python)


def test_generated_pages_are_current():
    for name, text in (
        *((f"docs/tools/{name}", page) for name, page in reference.pages().items()),
        ("i18n/connected_reserves.ts", strings.template()),
        (signatures.PATH, signatures.stub()),
    ):
        assert (ROOT / name).read_text(encoding="utf-8") == text, "run scripts/docs"


def test_texts_are_ready_for_translation():
    for call in strings.calls():
        needed = {name for _, name, _, _ in Formatter().parse(ast.literal_eval(call.args[0])) if name}
        assert not call.keywords or needed == {keyword.arg for keyword in call.keywords}, call.args[0].value
    set_translator(lambda text: f"«{text}»")
    try:
        assert refusal(make_layer(strip(1), sp_a=[0])).startswith("«There is nothing")
    finally:
        set_translator(None)


def test_the_core_needs_no_qgis():
    for folder in ("core", "formats", "prepare", "report"):
        for path in (ROOT / "plugin" / folder).rglob("*.py"):
            assert not re.search(
                r"(?m)^\s*(from|import) (qgis|PyQt|geopandas|pandas)", path.read_text(encoding="utf-8")
            ), path
