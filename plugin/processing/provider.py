"""The list of algorithms."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.adjacency import DrawAdjacency
from .algorithms.compare_methods import CompareMethods
from .algorithms.sample_data import SampleData
from .algorithms.select_reserve import SelectReserve
from .algorithms.add_species import AddSpecies
from .algorithms.export_marxan import ExportMarxan
from .algorithms.import_marxan import ImportMarxan
from .algorithms.maximise_coverage import MaximiseCoverage
from .algorithms.evaluate_reserve import EvaluateReserve
from .algorithms.alternatives import FindAlternatives
from .algorithms.replacement_cost import ReplacementCost
from .algorithms.cost_of_connection import CostOfConnection
from .base import ICON

ALGORITHMS = (
    SelectReserve,
    MaximiseCoverage,
    EvaluateReserve,
    FindAlternatives,
    ReplacementCost,
    CostOfConnection,
    CompareMethods,
    DrawAdjacency,
    AddSpecies,
    ImportMarxan,
    ExportMarxan,
    SampleData,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "connectedreserves"

    def name(self) -> str:
        return "Connected Reserves"

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
