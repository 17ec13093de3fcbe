"""connectedreserves:installsolver"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingException

from ...core.errors import ReserveError
from ...core.options import Choice, Number
from ...core.words import tr
from .. import packages
from ..described import Described


class InstallSolver(Described):
    key = "installsolver"
    section = "solvers"
    title = "Install a solver"
    about = (
        "Downloads a solver from the Python Package Index into your QGIS profile. You need to be online.",
        "It needs no administrator, and leaves QGIS's own packages alone. The solver can be used at once.",
        "HiGHS is free and open. Gurobi is commercial, and comes under its own terms with a trial licence for small "
        "problems.",
    )
    options = (
        Choice(
            "PACKAGE",
            "Solver",
            "Choose HiGHS, unless you have a Gurobi licence.",
            choices={"highspy": "HiGHS (highspy)", "gurobipy": "Gurobi (gurobipy)"},
        ),
        Number(
            "GUROBI_VERSION",
            "Gurobi: version of your licence",
            "Such as 11. A licence rejects any later Gurobi. If not given, it is read from your gurobi.lic, or else "
            "the newest is installed.",
            advanced=True,
            integral=True,
        ),
    )
    values = {"STATUS": "Status: installed, or present if it was there already"}

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        package = list(packages.SOLVERS)[self.parameterAsEnum(parameters, "PACKAGE", context)]
        folder, newest = packages.folder_in(QgsApplication.qgisSettingsDirPath()), 0
        if package == "gurobipy":
            newest = self.parameterAsInt(parameters, "GUROBI_VERSION", context) or packages.licensed_gurobi()
        if newest:
            feedback.pushInfo(tr("Your licence is for Gurobi {version}, so none later is taken.", version=newest))
        replaces = packages.is_too_new(package, newest)
        if packages.is_present(package) and not replaces:
            feedback.pushInfo(tr("{package} is here already. Nothing was changed.", package=package))
            return {"STATUS": "present"}
        if replaces and not (folder / package).exists():
            raise QgsProcessingException(
                tr(
                    "A later {package} is here, which this plugin did not install and will not change. "
                    "Ask whoever installed it for version {version}, or use HiGHS.",
                    package=package,
                    version=newest,
                )
            )

        def heartbeat() -> None:
            if feedback.isCanceled():
                raise ReserveError("Cancelled. Nothing was installed.")

        feedback.pushInfo(tr("Downloading {package}…", package=package))
        try:
            packages.install(package, folder, heartbeat, feedback.pushConsoleInfo, newest)
        except ReserveError as error:
            raise QgsProcessingException(str(error)) from None
        feedback.pushInfo(
            tr("{package} is installed in {folder}. To remove it, delete that folder.", package=package, folder=folder)
        )
        if replaces:
            feedback.pushWarning(tr("Restart QGIS to use this version."))
        return {"STATUS": "installed"}
