"""A synthetic landscape from a seed: irregular units, patchy ranges and some rare species."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import Voronoi, cKDTree

from ..core.arrays import Indices, Mask, Matrix, Values, dense_row, matrix, pieces_of
from ..core.options import Number
from ..request.request import Request
from ..request.units import check_size

CRS = "EPSG:32727"  # open ocean in the South Atlantic, so that nobody mistakes it for a real place
ORIGIN = np.array([500_000.0, 7_000_000.0])
UNIT_WIDTH = 2000.0  # metres
PARK_SHARES = (0.025, 0.018, 0.012, 0.008)  # of the units, for each park
FAR = 0.9  # the quantile of the distance from the earlier parks at which the next one lies
REGIONS = ("north-east", "north-west", "south-west", "south-east")
ZONE_COLUMNS = (("zone", str), ("cost", float), ("counts", float), ("share", float))
ZONES = (("Strict reserve", 1.0, 1.0, 0.5), ("Easement", 0.2, 0.5, 0.0))
OPTIONS = (
    Number("UNITS", "Planning units", "About how many irregular polygons to make.", 400, minimum=4),
    Number("SPECIES_COUNT", "Species", "How many species. Their ranges are patchy, and some are rare.", 120, minimum=1),
    Number("SEED", "Seed", "The same seed always gives the same island.", 1),
)


@dataclass
class Sample:
    rings: list[Values]  # each unit's closed outline
    edges: Indices
    cost: Values
    region: list[str]
    existing: Mask
    species: list[str]
    amounts: Matrix  # species by units: counts of individuals

    @property
    def columns(self) -> list[tuple[str, type]]:
        own = [("pu_id", int), ("source", str), ("region", str), ("cost", float), ("existing", int)]
        return [*own, *((name, int) for name in self.species)]

    def rows(self) -> Iterator[list[Any]]:
        by_unit = self.amounts.T.tocsr()
        for unit, region in enumerate(self.region):
            counts = dense_row(by_unit, unit).astype(int).tolist()
            yield [unit + 1, "synthetic", region, float(self.cost[unit]), int(self.existing[unit]), *counts]


def sample_for(request: Request) -> Sample:
    check_size(request["UNITS"])
    return make_sample(request["UNITS"], request["SPECIES_COUNT"], request["SEED"], request.run.heartbeat)


def make_sample(
    units: int = 400, species: int = 120, seed: int = 1, heartbeat: Callable[[], None] = lambda: None
) -> Sample:
    rng = np.random.default_rng(abs(seed))
    side = int(np.sqrt(units) * 1.7) + 8
    points = np.indices((side, side)).reshape(2, -1).T - (side - 1) / 2 + rng.uniform(-0.45, 0.45, (side * side, 2))
    radius = np.sqrt(units / np.pi)
    outward = np.hypot(points[:, 0] / 1.15, points[:, 1] * 1.15) / radius + 0.14 * _smooth_field(points / radius, rng)
    outward[np.abs(points).max(axis=1) > side / 2 - 2] = np.inf  # cells at the rim have no end
    heartbeat()
    cells = Voronoi(points)
    heartbeat()
    land = np.argsort(np.argsort(outward)) < units
    piece = pieces_of(land, cells.ridge_points)[1]
    land = piece == np.bincount(piece[land]).argmax()
    rings = []
    for cell in np.flatnonzero(land):
        heartbeat()
        corners = cells.vertices[cells.regions[cells.point_region[cell]]]
        corners = corners[np.argsort(np.arctan2(*(corners - points[cell]).T[::-1]))]
        rings.append((np.concatenate([corners, corners[:1]]) * UNIT_WIDTH + ORIGIN).round(3))
    centres = points[land]
    quadrant = (np.arctan2(centres[:, 1], centres[:, 0]) % (2 * np.pi) // (np.pi / 2)).astype(int) % 4
    cost = 100 * np.exp(0.4 * _smooth_field(1.5 * centres / radius, rng) + rng.normal(0, 0.25, len(centres)))
    return Sample(
        rings=rings,
        edges=(np.cumsum(land) - 1)[cells.ridge_points[land[cells.ridge_points].all(axis=1)]],
        cost=np.maximum(np.round(cost), 1),
        region=[REGIONS[number] for number in quadrant],
        existing=_parks(centres, np.random.default_rng([1, abs(seed)])),  # drawn apart, so that it changes nothing else
        species=[f"sp_{number:03}" for number in range(1, species + 1)],
        amounts=_ranges(centres, species, rng, heartbeat),
    )


def _parks(centres: Values, rng: np.random.Generator) -> Mask:
    """A few round clumps, far apart."""
    size, parks = len(centres), np.zeros(len(centres), bool)
    distance = np.hypot(*(centres - centres[rng.integers(size)]).T)
    middles = [int(np.argsort(distance)[size // 10])]
    for share in PARK_SHARES:
        reach = np.hypot(*(centres - centres[middles[-1]]).T)
        parks[np.argsort(reach)[: max(round(share * size), 1)]] = True
        distance = reach if len(middles) == 1 else np.minimum(distance, reach)
        middles.append(int(np.argsort(distance)[int(FAR * size)]))
    return parks


def _smooth_field(points: Values, rng: np.random.Generator) -> Values:
    """A sum of random waves, with a spread of about one."""
    return np.cos(points @ rng.normal(0, 2.5, (2, 12)) + rng.uniform(0, 2 * np.pi, 12)).sum(axis=1) / np.sqrt(6)


def _ranges(centres: Values, species: int, rng: np.random.Generator, heartbeat: Callable[[], None]) -> Matrix:
    """Each range is a few patches with gaps in them. Sizes are spread evenly on a log scale."""
    tree, size = cKDTree(centres), len(centres)
    holders = []
    for _ in range(species):
        heartbeat()
        extent, patches = size * np.exp(rng.uniform(np.log(0.004), np.log(0.5))), rng.integers(1, 4)
        near = tree.query(centres[rng.integers(size, size=patches)], k=min(max(int(extent / patches), 1), size))[1]
        near = np.unique(near)
        holders.append(near[(rng.random(len(near)) < 0.7) | (np.arange(len(near)) == rng.integers(len(near)))])
    rows = np.repeat(np.arange(species), [len(units) for units in holders])
    return matrix(rng.geometric(0.25, len(rows)), rows, np.concatenate(holders), (species, size))
