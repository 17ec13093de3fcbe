"""A test's own flat description of a problem. The oracles read its fields, and the core is given its `problem`."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from connected_reserves.plugin.core.constraints.boundary import BoundaryPenalty
from connected_reserves.plugin.core.constraints.buffer import Buffer
from connected_reserves.plugin.core.constraints.connectivity import Connection
from connected_reserves.plugin.core.constraints.detour import Detour
from connected_reserves.plugin.core.constraints.habitat_patch import HabitatPatches
from connected_reserves.plugin.core.constraints.limits import Limits
from connected_reserves.plugin.core.constraints.min_size import MinSize
from connected_reserves.plugin.core.constraints.no_pinch_points import NoPinchPoints
from connected_reserves.plugin.core.constraints.search_area import SearchArea
from connected_reserves.plugin.core.constraints.segments import Segments
from connected_reserves.plugin.core.geometry.shapes import Ruler
from connected_reserves.plugin.core.model.graph import Graph, Outline
from connected_reserves.plugin.core.model.problem import Problem
from connected_reserves.plugin.core.model.targets import Targets
from connected_reserves.plugin.core.model.terrain import Terrain
from connected_reserves.plugin.core.model.units import Units


@dataclass
class Instance:
    cost: np.ndarray
    edges: np.ndarray
    amounts: sp.csr_matrix
    targets: np.ndarray
    locked_in: np.ndarray = None
    locked_out: np.ndarray = None
    existing: np.ndarray = None
    areas: np.ndarray = None
    boxes: np.ndarray = None
    gaps: np.ndarray = None
    outline: Outline = None
    connection: str = "pieces"
    max_pieces: int = 1
    land: np.ndarray = None  # the units that make up the islands, if not the usable ones
    segments: dict = field(default_factory=dict)
    search_area: np.ndarray = None
    min_piece_units: int = 1
    min_piece_area: float = 0.0
    near: np.ndarray = None  # the pairs of units within a buffer's distance
    targets_in: str = "reserve"
    connected: frozenset = frozenset()
    own_edges: dict = field(default_factory=dict)
    boundary_penalty: float = 0.0
    limits: tuple = ()
    max_detour: float = None
    drawn_pairs: np.ndarray = None
    resistance: np.ndarray = None
    no_pinch_points: bool = False

    def __post_init__(self):
        for name in ("locked_in", "locked_out", "existing"):
            if getattr(self, name) is None:
                setattr(self, name, np.zeros(self.size, bool))
        self.cost, self.targets = np.where(self.existing, 0.0, self.cost), np.asarray(self.targets, float)
        self.locked_in, self.locked_out = self.locked_in | self.existing, self.locked_out & ~self.existing
        self.edges = np.asarray(self.edges, np.int64).reshape(-1, 2)
        self.amounts = sp.csr_matrix(self.amounts, shape=(len(self.targets), self.size), dtype=float)

    @property
    def size(self):
        return len(self.cost)

    @property
    def species(self):
        return [f"species {number + 1}" for number in range(len(self.targets))]

    @cached_property
    def problem(self):
        ids = [str(number + 1) for number in range(self.size)]
        lines = None if self.drawn_pairs is None else {"line": self.drawn_pairs}
        terrain = None if self.resistance is None else Terrain(self.boxes[:, :2], self.resistance, Ruler())
        constraints = [
            Connection(str(self.connection), self.max_pieces, self.land),
            self.segments and Segments(self.segments),
            self.search_area is not None and SearchArea(self.search_area),
            (self.min_piece_units > 1 or self.min_piece_area) and MinSize(self.min_piece_units, self.min_piece_area),
            self.near is not None and Buffer(self.near, self.targets_in),
            self.connected and HabitatPatches(frozenset(self.connected)),
            self.boundary_penalty and BoundaryPenalty(self.boundary_penalty),
            self.limits and Limits(self.limits),
            self.max_detour is not None
            and Detour(self.max_detour, lines, (self.locked_in, self.land) if self.land is not None else None),
            self.no_pinch_points and NoPinchPoints(),
        ]
        return Problem(
            Units(self.cost, self.locked_in, self.locked_out, self.existing, ids, None, self.areas, self.boxes),
            Graph(self.edges, self.gaps, self.outline, self.own_edges, terrain),
            Targets(self.species, self.amounts, self.targets),
            constraints=tuple(filter(None, constraints)),
        )
