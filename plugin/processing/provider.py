"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.check_solvers import CheckSolvers
from .algorithms.install_solver import InstallSolver
from .described import ICON
from .packages import missing_requirements, missing_solver


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "connectedreserves"

    def name(self) -> str:
        return "Connected Reserves"

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def warningMessage(self) -> str:
        return missing_requirements() or missing_solver()

    def loadAlgorithms(self) -> None:
        algorithms: tuple[type, ...] = (CheckSolvers, InstallSolver)
        if not missing_requirements():
            from .algorithms.all_on_layers import ALGORITHMS

            algorithms += ALGORITHMS
        for algorithm in algorithms:
            self.addAlgorithm(algorithm())
