"""Which neighbour each small piece of a cut cell joins."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from ..arrays import Indices, Mask, Values, merge_edges, pair_keys
from .adjacency import find_adjacency
from .borders import Sides, point_keys
from .shapes import Shapes

HAIRLINE = 0.01  # of a cell's width; a piece that is nowhere wider is an accident of drawing
SPECK = 0.01  # of a cell's area; a smaller piece is no unit, even if it has to change its kind
FAIR_BORDER = 0.3  # of a piece's longest; a neighbour with a shorter one would get a tail


def merged_slivers(
    pieces: Shapes, share: Values, kind: Mask, min_share: float, heartbeat: Callable[[], None]
) -> Indices:
    """For each piece, the one that it ends up with. `share` is of its cell. Kinds stay apart wherever they can."""
    if (share == 1).all():
        return np.arange(len(share))
    areas = pieces.map_areas
    is_hair = share < 1
    for part in np.flatnonzero(is_hair[pieces.part_unit]).tolist():
        heartbeat()
        piece = pieces.part_unit[part]
        is_hair[piece] &= pieces.polygon(part).buffer(-HAIRLINE / 2 * np.sqrt(areas[piece] / share[piece]), 2).is_empty
    groups = _Groups(pieces, share, kind, heartbeat)
    solid = np.flatnonzero(~is_hair)
    groups.merge(solid, min_share, lambda own, other: kind[own] == kind[other] and not is_hair[other])
    groups.merge(np.flatnonzero(is_hair), np.inf, lambda _, other: not is_hair[other])
    groups.merge(np.arange(len(share)), min(SPECK, min_share), lambda _, __: True)
    return np.array([groups.leader_of(piece) for piece in range(len(share))])


def _common_sides(pieces: Shapes, heartbeat: Callable[[], None]) -> tuple[Indices, Values]:
    """Pairs of pieces, and the lengths. Neighbours as a planner has them would leave out the shortest."""
    sides = Sides.of(pieces)
    keys = point_keys(sides.start) + point_keys(sides.end)
    order = np.argsort(keys)
    twin = np.flatnonzero(np.diff(keys[order]) == 0)
    piece, found = pieces.part_unit[sides.part[order]], find_adjacency(pieces, heartbeat=heartbeat)
    pairs, lengths = merge_edges(np.c_[piece[twin], piece[twin + 1]], sides.length[order[twin]])
    other = ~np.isin(pair_keys(found.edges), pair_keys(pairs))  # with a cell that is not cut, at a T-junction
    return np.r_[pairs, found.edges[other]], np.r_[lengths, found.lengths[other]]


class _Groups:
    def __init__(self, pieces: Shapes, share: Values, kind: Mask, heartbeat: Callable[[], None]) -> None:
        self.size, self.kind, self.heartbeat, self.leader = share.copy(), kind, heartbeat, list(range(len(share)))
        self.borders: dict[int, Counter[int]] = defaultdict(Counter)
        pairs, lengths = _common_sides(pieces, heartbeat)
        near_a_cut = (share[pairs] < 1).any(axis=1)
        for (a, b), length in zip(pairs[near_a_cut].tolist(), lengths[near_a_cut].tolist()):
            self.borders[a][b] = self.borders[b][a] = length

    def leader_of(self, piece: int) -> int:
        while self.leader[piece] != piece:
            piece = self.leader[piece]
        return piece

    def merge(self, pieces: Indices, minimum: float, may_join: Callable[[int, int], bool]) -> None:
        """Merge the pieces, the smallest first, until each is large enough or has no neighbour to join."""
        while True:
            small = pieces[self.size[pieces] < minimum]
            waiting = (piece for piece in small[np.argsort(self.size[small], kind="stable")].tolist())
            if not sum(self._join(p, may_join) for p in waiting if self.leader[p] == p and self.size[p] < minimum):
                return

    def _join(self, own: int, may_join: Callable[[int, int], bool]) -> bool:
        self.heartbeat()
        lengths: dict[int, float] = defaultdict(float)
        for piece, length in self.borders[own].items():
            if (other := self.leader_of(piece)) != own and may_join(own, other):
                lengths[other] += length
        if not lengths:
            return False
        fair = (other for other, length in lengths.items() if length >= FAIR_BORDER * max(lengths.values()))
        other = min(fair, key=lambda other: (self.kind[other] != self.kind[own], self.size[other], -lengths[other]))
        self.leader[own] = other
        self.size[other] += self.size[own]
        self.borders[other].update(self.borders.pop(own))
        return True
