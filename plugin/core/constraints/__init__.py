"""What a reserve must satisfy, and what makes one better than another. A new rule is a file, and a name in RULES."""

from ..model.handler import Layout, Penalty, Reduction, Renumbering, Rule, Ruled, Selection
from ..model.objective import LeastCost, LeastShortfall, MostTargets, Objective
from ..model.targets import AllTargets, Coverage, PartialTargets, SomeTargets
from .anchored import Anchored
from .boundary import Boundary
from .buffer import Buffer
from .connectivity import ANY, Pieces
from .habitat_patch import Patches
from .linear import Budget, Limit, budget_of
from .min_size import LeastSize
from .segments import Segments

# Those that a problem's own fields call for, in the order of their repairs.
RULES: list[type[Rule]] = [Buffer, Patches, Anchored, LeastSize, Segments, Boundary]
