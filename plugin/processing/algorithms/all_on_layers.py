"""The algorithms that need numpy, SciPy and shapely."""

from .add_species import AddSpecies
from .adjacency import DrawAdjacency
from .compare_reserves import CompareReserves
from .export_marxan import ExportMarxan
from .import_marxan import ImportMarxan
from .make_layout import MakeLayout
from .make_targets import MakeTargets
from .make_units import MakeUnits
from .measure_connectivity import MeasureConnectivity
from .questions import Question
from .sample_data import SampleData
from .select_by_region import SelectByRegion
from .split_units import SplitUnits
from .sweep_scenarios import SweepScenarios
from .update_reserve import UpdateReserve

PREPARING = (MakeUnits, AddSpecies, MakeTargets, SplitUnits, DrawAdjacency, ImportMarxan, ExportMarxan, SampleData)
QUESTIONS = tuple(dict.fromkeys([*Question.__subclasses__(), UpdateReserve]))
ALGORITHMS = (*QUESTIONS, SelectByRegion, SweepScenarios, CompareReserves, MeasureConnectivity, MakeLayout, *PREPARING)
