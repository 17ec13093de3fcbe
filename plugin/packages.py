"""Solver packages in the user's own QGIS profile. This file needs nothing but the standard library."""

from __future__ import annotations

import importlib
import importlib.util
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from .core.errors import SolverError
from .core.interpreter import find_python, run_python
from .core.words import tr

REQUIRED = ("numpy", "scipy", "shapely")
# The order is that of the PACKAGE enum. With each, a statement that fails unless it really loads.
SOLVERS = {"highspy": "import highspy; highspy.Highs()", "gurobipy": "import gurobipy"}
REQUIREMENTS = {"highspy": "highspy>=1.8", "gurobipy": "gurobipy>=10"}


def is_present(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


def missing_requirements() -> str:
    """What to do about packages that the plugin cannot run without; empty if all are there."""
    missing = [package for package in REQUIRED if not is_present(package)]
    if not missing:
        return ""
    return tr(
        "Connected Reserves needs {names}, which this QGIS lacks. They belong with QGIS itself, so the plugin does not "
        "install them. On Windows, run the OSGeo4W Setup and add {packages}, or reinstall QGIS with its standalone "
        "installer. On Linux, install {packages}. Then restart QGIS.",
        names=", ".join(missing),
        packages=", ".join(f"python3-{package}" for package in missing),
    )


def folder_in(profile: str) -> Path:
    """One for each version of Python, since compiled packages fit only one."""
    return (
        Path(profile)
        / "python"
        / "connected_reserves_solvers"
        / f"python{sys.version_info.major}.{sys.version_info.minor}"
    )


def activate(folder: Path) -> None:
    """Last on the path, so that nothing of QGIS's own is ever hidden."""
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def deactivate(folder: Path) -> None:
    if str(folder) in sys.path:
        sys.path.remove(str(folder))


def install(package: str, folder: Path, pulse: Callable[[], None], log: Callable[[str], None]) -> None:
    """Nothing reaches the folder unless the package loads."""
    if advice := missing_requirements():
        raise SolverError(advice)
    python = find_python()
    if python is None:
        raise SolverError(
            tr(
                "The Python program of this QGIS was not found, so {package} cannot be installed. "
                "The plugin works without it, more slowly.",
                package=package,
            )
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as staging:
            # With its dependencies, pip would bring a numpy that breaks QGIS.
            options = [
                "--no-deps",
                "--only-binary=:all:",
                "--disable-pip-version-check",
                "--no-input",
                "--no-user",
                "--retries=1",
            ]
            status, output = run_python(
                python, ["-m", "pip", "install", *options, "--target", staging, REQUIREMENTS[package]], pulse
            )
            log(output.strip())
            if status:
                raise SolverError(_explain(package, output))
            status, output = run_python(python, ["-c", SOLVERS[package]], pulse, [staging])
            if status:
                reason = output.strip().rpartition("\n")[2]
                raise SolverError(
                    tr(
                        "{package} does not work with this QGIS, and was not installed: {reason}",
                        package=package,
                        reason=reason,
                    )
                )
            for item in Path(staging).iterdir():
                shutil.rmtree(folder / item.name, ignore_errors=True)
                item.replace(folder / item.name)
    except OSError as error:
        raise SolverError(
            tr(
                "{package} could not be put in {folder} ({reason}). Check the free space and your rights there.",
                package=package,
                folder=folder,
                reason=error,
            )
        ) from None
    activate(folder)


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
        cause = tr("The log above has the installer's own words.")
    return tr(
        "{package} was not installed. {cause} The plugin works without it, more slowly.", package=package, cause=cause
    )
