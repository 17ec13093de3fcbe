"""What a reserve must satisfy. A new constraint is a file here, and a name in CONSTRAINTS."""

from ..model.problem import Constraint
from .boundary import BoundaryPenalty
from .buffer import Buffer
from .compactness import Compactness
from .connectivity import Connection
from .detour import Detour
from .dispersal import Dispersal
from .habitat_patch import HabitatPatches
from .limits import Limits
from .min_size import MinSize
from .no_pinch_points import NoPinchPoints
from .preference import Preference
from .regional_targets import RegionalTargets
from .search_area import SearchArea
from .segments import Segments

# Those that a planner's options can ask for, in the order in which a report describes them.
CONSTRAINTS: list[type[Constraint]] = [
    Connection,
    Segments,
    SearchArea,
    MinSize,
    Buffer,
    HabitatPatches,
    Detour,
    NoPinchPoints,
    BoundaryPenalty,
    RegionalTargets,
    Limits,
    Preference,
    Compactness,
    Dispersal,
]
