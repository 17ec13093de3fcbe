"""Loads the plugin under its package name, and starts QGIS for the tests that ask for it."""

import importlib.util
import os
import sys

import pytest
from headless import import_plugin, leave, start_qgis

import_plugin()
os.environ["MPLBACKEND"] = "Agg"  # so that no plot opens a window
STATUS = pytest.StashKey[int]()
if importlib.util.find_spec("qgis") is None:  # as under scripts/test-wine and scripts/test-newest
    collect_ignore = ["processing", "promises", "request", "ui", "test_manual.py", "test_packaging.py"]
elif importlib.util.find_spec("pyogrio") is not None:
    # On import it makes GDAL's warnings Python's, QGIS's own too where the two share one GDAL. That can crash QGIS.
    importlib.import_module("pyogrio")
    importlib.import_module("osgeo.gdal").PushErrorHandler("CPLDefaultErrorHandler")


@pytest.fixture(autouse=True)
def audit():
    """Every test runs in audit mode. Those that know an optimum open an audit of their own with it."""
    from connected_reserves.plugin.core.model.audit import auditing

    with auditing() as opened:
        yield opened


@pytest.fixture(scope="session")
def processing():
    return start_qgis()


@pytest.fixture(params=["highs", "gurobi", "scipy"])
def solver_name(request, monkeypatch):
    """Each back end in turn. SciPy's is reached as a user reaches it: with highspy absent."""
    if request.param == "scipy":
        monkeypatch.setitem(sys.modules, "highspy", None)
    return "highs" if request.param == "scipy" else request.param


def pytest_sessionfinish(session, exitstatus):
    session.config.stash[STATUS] = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    if STATUS in config.stash and "PYTEST_XDIST_WORKER" not in os.environ:
        leave(config.stash[STATUS])
