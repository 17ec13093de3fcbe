"""The algorithms that need numpy, SciPy and shapely. A new one is a file, and a line here."""

from .add_species import AddSpecies
from .adjacency import DrawAdjacency
from .alternatives import FindAlternatives
from .compare_methods import CompareMethods
from .cost_of_connection import CostOfConnection
from .evaluate_reserve import EvaluateReserve
from .export_marxan import ExportMarxan
from .import_marxan import ImportMarxan
from .maximise_coverage import MaximiseCoverage
from .replacement_cost import ReplacementCost
from .sample_data import SampleData
from .select_reserve import SelectReserve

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
