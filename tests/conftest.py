"""Loads the plugin under its package name, and starts QGIS for the tests that ask for it."""

import os

import pytest
from headless import import_plugin, leave, start_qgis

import_plugin()
STATUS = pytest.StashKey[int]()


@pytest.fixture(scope="session")
def processing():
    return start_qgis()


def pytest_sessionfinish(session, exitstatus):
    session.config.stash[STATUS] = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    if STATUS in config.stash and "PYTEST_XDIST_WORKER" not in os.environ:
        leave(config.stash[STATUS])
