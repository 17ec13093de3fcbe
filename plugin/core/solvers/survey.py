"""What each back end can do on this computer, found by trying it."""

from __future__ import annotations

import sys
from contextlib import closing

import numpy as np

from ..errors import LicenceError, SolverError
from ..tolerances import NEGLIGIBLE
from ..words import fill, tr
from .backend import Backend
from .gurobi import Gurobi
from .highs import Highs
from .model import Model
from .scipy_highs import ScipyHighs

BEYOND_A_TRIAL_LICENCE = 2500  # variables


def package_version(name: str) -> str:
    """The version of a package that is already imported."""
    module = sys.modules[name]
    if name == "highspy":
        return str(module.Highs().version())
    return ".".join(map(str, module.gurobi.version())) if name == "gurobipy" else str(module.__version__)


def _try(backend: Backend, variables: int) -> None:
    model = Model()
    x = model.variables(variables)
    model.require(x.sum() >= 1)
    model.minimise(np.arange(1.0, variables + 1) @ x)
    backend.load(model)
    values = backend.solve_lp(10, None).values
    if values is None or abs(values[0] - 1) > NEGLIGIBLE:
        raise SolverError("It gave a wrong answer to a trial problem.")


def survey() -> dict[str, tuple[str, str]]:
    """For each package: its state (ready, limited, unlicensed or missing), and a sentence."""
    found = {}
    for package, kind in (("gurobipy", Gurobi), ("highspy", Highs), ("scipy", ScipyHighs)):
        state = "unlicensed"
        try:
            with closing(kind(0, 1)) as backend:
                _try(backend, 2)
                state = "limited"
                _try(backend, BEYOND_A_TRIAL_LICENCE)
            works = tr("{name} works, at any size ({package} {version}).")
            found[package] = "ready", fill(works, name=kind.name, package=package, version=package_version(package))
        except LicenceError as error:
            limit = tr(
                "Gurobi works, but its licence is limited to 2,000 variables and 2,000 constraints: about 200 planning "
                "units. Automatic changes to HiGHS beyond that."
            )
            found[package] = state, limit if state == "limited" else str(error)
        except SolverError as error:
            found[package] = "missing", str(error)
    return found
