"""Describes this computer for a bug report. It needs only QGIS, so it works even where SciPy is missing."""

from __future__ import annotations

import configparser
import os
import platform
import sys
from pathlib import Path

from qgis.core import Qgis
from qgis.PyQt.QtCore import PYQT_VERSION_STR, qVersion

from ..core.workers.interpreter import find_python
from .described import ROOT
from .packages import REQUIRED, failure_to_import


def system_lines() -> list[str]:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    libraries = (f"{name} {_version(name)}" for name in (*REQUIRED, "osgeo"))
    return [
        f"Connected Reserves {metadata['general']['version']}",
        f"QGIS {Qgis.version()}, Qt {qVersion()}, PyQt {PYQT_VERSION_STR}",
        f"{platform.platform()}, {platform.machine()}, {os.cpu_count()} cores",
        f"Python {platform.python_version()}; workers use {find_python()}",
        ", ".join(libraries).replace("osgeo", "GDAL"),
    ]


def without_home(text: str) -> str:
    """A text with the home folder hidden. It bears the user's name, which need not be published with a report."""
    home = Path.home()
    return text.replace(str(home), "~").replace(home.as_posix(), "~") if home.name else text


def _version(package: str) -> str:
    return "-" if failure_to_import(package) else str(getattr(sys.modules[package], "__version__", "?"))
