"""Solver packages in the user's own QGIS profile. This file needs nothing but the standard library."""

from __future__ import annotations

import importlib
import importlib.metadata
import importlib.util
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..core.errors import SolverError
from ..core.words import fill, tr
from ..core.workers.interpreter import find_python, run_python
from ..formats.staging import Staging

OLDEST_PYTHON = (3, 9)
# With each, the modules that show whether its compiled parts load.
REQUIRED = {"numpy": ["numpy"], "scipy": ["scipy.sparse.csgraph", "scipy.spatial"], "shapely": ["shapely.geometry"]}
# The order is that of the PACKAGE enum. With each, a statement that fails unless it really loads.
SOLVERS = {"highspy": "import highspy; highspy.Highs()", "gurobipy": "import gurobipy"}
OLDEST_GUROBI = 10
# What macOS says when a signed program may not load a library. QGIS itself may, where its bundled Python may not.
SIGNING_REFUSALS = ("code signature", "team id", "not valid for use in process", "library validation")


def is_present(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


def failure_to_import(module: str) -> str:
    """Why the module does not load; empty if it does."""
    try:
        importlib.import_module(module)
    except Exception as error:  # a binary that does not fit this computer fails in many ways
        return str(error).strip().rpartition("\n")[2] or type(error).__name__
    return ""


def missing_requirements() -> str:
    """What to do about packages that the plugin cannot run without; empty if all are there, and load."""
    if sys.version_info[:2] < OLDEST_PYTHON:
        return tr("Connected Reserves needs Python 3.9 or later, which this QGIS lacks. Install a newer QGIS.")
    faults = {}
    for package, modules in REQUIRED.items():
        if not is_present(package):
            faults[package] = tr("{package} is missing", package=package)
        elif reason := next(filter(None, map(failure_to_import, modules)), ""):
            faults[package] = tr("{package} does not load ({reason})", package=package, reason=reason)
    if not faults:
        return ""
    if sys.platform == "win32":
        remedy = tr("Run the OSGeo4W Setup and add or reinstall {packages}, or reinstall QGIS with its own installer.")
    elif sys.platform == "darwin":
        remedy = tr(
            "Some builds of QGIS for macOS lack it, or have a broken copy. Install another release from qgis.org, "
            "such as the long-term one."
        )
    else:
        remedy = tr("Install or reinstall {packages} with your system's package manager.")
    return tr(
        "Connected Reserves cannot run in this QGIS: {faults}. That belongs with QGIS itself, so the plugin does not "
        "install it. {remedy} Then restart QGIS.",
        faults="; ".join(faults.values()),
        remedy=fill(remedy, packages=", ".join(f"python3-{package}" for package in faults)),
    )


def missing_solver() -> str:
    """What to do where SciPy is too old or too broken to stand in for a solver; empty if there is one."""
    if missing_requirements() or any(map(is_present, SOLVERS)):
        return ""
    if not failure_to_import("scipy.optimize") and hasattr(sys.modules["scipy.optimize"], "milp"):
        return ""
    return tr(
        "The SciPy of this QGIS includes no solver that works. In the Processing Toolbox, run Connected Reserves → "
        "Solvers → Install a solver. Until then, only the quick search and the greedy method work."
    )


def licensed_gurobi() -> int:
    """The newest major version that the user's licence file admits; 0 where there is none, or it does not say."""
    folders = (Path.home(), Path("/opt/gurobi"), Path("/Library/gurobi"), Path("C:/gurobi"))
    named = os.environ.get("GRB_LICENSE_FILE")
    for path in [Path(named)] if named else [folder / "gurobi.lic" for folder in folders]:
        with suppress(OSError):
            found = re.search(rb"(?m)^VERSION=\s*([0-9]+)", path.read_bytes())
            return int(found[1]) if found else 0
    return 0


def is_too_new(package: str, newest: int) -> bool:
    """Whether the package that is here has a later major version than `newest`, if that is given."""
    with suppress(importlib.metadata.PackageNotFoundError):
        return 0 < newest < int(importlib.metadata.version(package).split(".")[0])
    return False


def _requirements(package: str, newest: int) -> list[str]:
    if package == "highspy":  # on older Pythons it needs one helper, which is plain Python
        return ["highspy>=1.8", *["typing_extensions"] * (not is_present("typing_extensions"))]
    if 0 < newest < OLDEST_GUROBI:
        raise SolverError(
            "Gurobi {version} is too old; the plugin needs {minimum} or later. Use HiGHS.",
            version=newest,
            minimum=OLDEST_GUROBI,
        )
    return [f"gurobipy>={OLDEST_GUROBI}" + f",<{newest + 1}" * (newest > 0)]


def folder_in(profile: str) -> Path:
    """The folder for installed solvers: one for each version of Python, since compiled packages fit only one."""
    return Path(profile, "python", "connected_reserves_solvers", "python{}.{}".format(*sys.version_info))


def activate(folder: Path) -> None:
    """Put the folder last on the path, so that nothing of QGIS's own is ever hidden."""
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def deactivate(folder: Path) -> None:
    if str(folder) in sys.path:
        sys.path.remove(str(folder))


def install(
    package: str, folder: Path, heartbeat: Callable[[], None], log: Callable[[str], None], newest: int = 0
) -> None:
    """Install a solver's package with pip.

    Nothing stays in the folder unless the package loads. `newest` is the latest major version of Gurobi to take.
    """
    if advice := missing_requirements():
        raise SolverError(advice)
    python = find_python()
    if python is None:
        raise SolverError(
            "The Python program of this QGIS was not found, so {package} cannot be installed. "
            "The plugin works without it, more slowly.",
            package=package,
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with Staging() as staging:
            staged = staging.beside(folder)
            # With its dependencies, pip would bring a numpy that breaks QGIS.
            options = ["--no-deps", "--only-binary=:all:", "--disable-pip-version-check", "--no-input", "--no-user"]
            command = ["-m", "pip", "install", *options, "--retries=1", "--target", str(staged)]
            status, output = run_python(python, [*command, *_requirements(package, newest)], heartbeat)
            log(output.strip())
            if status:
                raise SolverError(_explain(package, output))
            # In a process of its own, since a binary that does not fit could take QGIS down.
            trial = f"import sys; sys.path.insert(0, sys.argv[1]); {SOLVERS[package]}"
            status, output = run_python(python, ["-c", trial, str(staged)], heartbeat)
            if status and not any(sign in output.lower() for sign in SIGNING_REFUSALS):
                raise _does_not_load(package, output.strip().rpartition("\n")[2])
            for earlier in folder.glob(f"{package}-*.dist-info"):
                staging.remove(earlier)
            for item in staged.iterdir():
                staging.add(item, folder / item.name)
            staging.commit(lambda: _load_here(package, folder) if status else None)
    except OSError as error:
        raise SolverError(
            "{package} could not be put in {folder} ({reason}). Check the free space and your rights there. "
            "If an earlier version is in use, restart QGIS and run this first.",
            package=package,
            folder=folder,
            reason=error,
        ) from None
    activate(folder)


def _load_here(package: str, folder: Path) -> None:
    activate(folder)
    try:
        importlib.import_module(package)
    except Exception as error:
        raise _does_not_load(package, error) from None


def _does_not_load(package: str, reason: object) -> SolverError:
    return SolverError(
        "{package} does not work with this QGIS, and was not installed: {reason}", package=package, reason=reason
    )


def _explain(package: str, output: str) -> str:
    text = output.lower()
    if "no module named pip" in text:
        cause = tr(
            "This QGIS has no pip, Python's installer. Add python3-pip, with the OSGeo4W Setup on Windows or your "
            "package manager on Linux."
        )
    elif "certificate" in text or "ssl" in text:
        cause = tr(
            "The secure connection to the package index failed. A company network may be in the way; try another."
        )
    elif any(sign in text for sign in ("connection", "proxy", "timed out", "name resolution")):
        cause = tr("The package index could not be reached. Check that you are online, and any proxy, then try again.")
    elif "no matching distribution" in text:
        cause = tr("The package index has no build of it for this computer and this version of Python.")
    else:
        cause = tr("The installer's own message is in the log above.")
    return tr(
        "{package} was not installed. {cause} The plugin works without it, more slowly.", package=package, cause=cause
    )
