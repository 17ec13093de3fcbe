"""Where the outlines of two parts run together: exactly, or within a tolerance."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Values, merge_edges, ranges
from .boxes import enclosing, meet, meeting_boxes
from .crowding import check_pairs
from .shapes import EARTH_RADIUS, Shapes

SLIVER_SLOPE = 0.06  # lines that part more steeply than this form a corner, not a sliver
RUN = 16  # sides
MAX_BOW = 0.005  # of the typical unit's width
RUN_PAIRS_AT_ONCE = 10_000  # bounds the memory
MAX_UNMERGED = 3_000_000  # contacts that wait to be summed; bounds the memory

Contacts = tuple[Indices, Values, Values, Indices, Indices]  # as in NearContacts
NEARLY_ZERO = 1e-30  # safe to divide by


@dataclass
class Sides:
    """The straight stretches of every outline, each with its part's interior on the left."""

    start: Values
    end: Values
    part: Indices
    scale: Values
    length: Values

    @classmethod
    def of(cls, shapes: Shapes) -> Sides:
        ring, xy = shapes.point_ring, shapes.xy
        at = np.flatnonzero((ring[:-1] == ring[1:]) & ((xy[:-1, 0] != xy[1:, 0]) | (xy[:-1, 1] != xy[1:, 1])))
        backward = (shapes.ring_areas * shapes.ring_signs < 0)[ring[at]]
        start, end = xy.take(at + backward, axis=0), xy.take(at + ~backward, axis=0)
        scale = shapes.ruler.scale((start[:, 1] + end[:, 1]) / 2)
        return cls(start, end, shapes.ring_part[ring[at]], scale, np.hypot(*((end - start) * scale).T))

    def take(self, index: Indices) -> Sides:
        return Sides(self.start[index], self.end[index], self.part[index], self.scale[index], self.length[index])

    def boxes(self, margin: Values | float = 0.0) -> Values:
        pad = np.reshape(margin, (-1, 1)) / self.scale
        return np.c_[np.minimum(self.start, self.end) - pad, np.maximum(self.start, self.end) + pad]


@dataclass
class NearContacts:
    pairs: Indices  # of parts whose sides face each other
    length: Values
    area: Values  # of the gap between them
    touching: Indices  # pairs of parts that come within the tolerance, if only at a point
    stacked: Indices  # pairs of parts on the same side of one line: they overlap
    unexplained: Mask  # sides that face nothing along some of their length


def point_keys(xy: Values) -> Indices:
    """A 64-bit hash of each point's exact coordinates."""
    bits = np.ascontiguousarray(xy).view(np.uint64)
    key = np.zeros(len(xy), np.uint64)
    for column in bits.T:
        key = (key ^ column ^ (column >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    return key


def twin_sides(sides: Sides) -> tuple[Indices, Indices]:
    """Pairs of sides with the same two ends, run in opposite directions, and shared by no third."""
    keys = point_keys(sides.start) + point_keys(sides.end)
    order = np.argsort(keys)
    same = np.r_[False, np.diff(keys[order]) == 0, False]
    at = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
    a, b = order[at], order[at + 1]
    differ = (sides.start.take(a, 0) != sides.end.take(b, 0)) | (sides.end.take(a, 0) != sides.start.take(b, 0))
    opposite = ~(differ[:, 0] | differ[:, 1])
    tip = _sharp_tips(sides)
    keep = opposite & ~tip[a] & ~tip[b]
    return a[keep], b[keep]


def _sharp_tips(sides: Sides) -> Mask:
    """Sides that form a sliver's point. Its two neighbours face each other there, as they would across a gap."""
    dx, dy = ((sides.end - sides.start) * sides.scale).T
    dot, cross = dx[:-1] * dx[1:] + dy[:-1] * dy[1:], dx[:-1] * dy[1:] - dy[:-1] * dx[1:]
    sharp = (np.abs(cross) < -SLIVER_SLOPE * dot) & (sides.part[:-1] == sides.part[1:])
    return np.r_[sharp, False] | np.r_[False, sharp] if len(dx) else np.zeros(0, bool)


def near_contacts(sides: Sides, shapes: Shapes, tolerance: float, heartbeat: Callable[[], None]) -> NearContacts:
    """Compare sides that have no twin: T-junctions, rounded coordinates, hairline gaps and overlaps."""
    max_bow = MAX_BOW * shapes.typical_width if shapes.ruler.on_earth else 0.0
    margin = tolerance + _bow(sides.length / 2, sides.length, max_bow)
    none = np.zeros((0, 2), np.int64)
    found: list[Contacts] = [(none, np.zeros(0), np.zeros(0), none, none)]
    waiting = 0
    faced = np.zeros(len(sides.part))
    for i, j in _nearby(sides, margin):
        heartbeat()
        i, j = np.where(sides.length[i] >= sides.length[j], [i, j], [j, i])
        length, gap, facing, touches = _alongside(sides.take(i), sides.take(j), tolerance, max_bow)
        parts = np.c_[sides.part[i], sides.part[j]]
        shared, stacked = facing & (length > 0), ~facing & (length > 2 * tolerance)
        found.append((parts[shared], length[shared], (length * gap)[shared], parts[touches], parts[stacked]))
        np.add.at(faced, np.r_[i[shared], j[shared]], np.tile(length[shared], 2))
        waiting += len(i)
        if waiting > MAX_UNMERGED:
            found, waiting = [_merged(found)], 0
            check_pairs(shapes, len(found[0][3]))
    return NearContacts(*_merged(found), unexplained=faced < np.maximum(sides.length - 4 * tolerance, sides.length / 2))


def _merged(found: list[Contacts]) -> Contacts:
    """One row for each pair of parts, in place of one for each pair of sides."""
    pairs, length, area, touching, stacked = map(np.concatenate, zip(*found))
    touching, stacked = (merge_edges(both, np.zeros(len(both)))[0] for both in (touching, stacked))
    return *merge_edges(pairs, length), merge_edges(pairs, area)[1], touching, stacked


def _nearby(sides: Sides, margin: Values) -> Iterator[tuple[Indices, Indices]]:
    """Sides of different parts whose boxes meet. A coast is mostly near only itself, so try runs first."""
    boxes = sides.boxes(margin)
    starts = np.flatnonzero((np.diff(sides.part, prepend=-1) != 0) | (np.arange(len(boxes)) % RUN == 0))
    counts = np.diff(starts, append=len(boxes))
    runs = enclosing(boxes, starts)
    for first, second in _in_batches(meeting_boxes(runs)):
        apart = sides.part[starts[first]] != sides.part[starts[second]]
        first, second = first[apart], second[apart]
        i, second = ranges(starts[first], counts[first]), np.repeat(second, counts[first])
        near = meet(boxes[i], runs[second])
        i, second = i[near], second[near]
        i, j = np.repeat(i, counts[second]), ranges(starts[second], counts[second])
        near = meet(boxes[i], boxes[j])
        yield i[near], j[near]


def _in_batches(batches: Iterator[tuple[Indices, Indices]]) -> Iterator[tuple[Indices, Indices]]:
    for first, second in batches:
        for start in range(0, len(first), RUN_PAIRS_AT_ONCE):
            yield first[start : start + RUN_PAIRS_AT_ONCE], second[start : start + RUN_PAIRS_AT_ONCE]


def _bow(along: Values, length: Values, maximum: float) -> Values:
    """How far a line that was straight in another CRS may stray from its chord.

    Reprojection moves vertices only, so it opens a gap at every T-junction on a long side.
    """
    return np.clip(along * (length - along) / EARTH_RADIUS * 2, 0, maximum)


def _alongside(long: Sides, short: Sides, tolerance: float, max_bow: float) -> tuple[Values, Values, Mask, Mask]:
    """For pairs of sides: the length they run together, the gap, and whether they face and touch."""
    east, north = ((long.end - long.start) * long.scale / long.length[:, None]).T

    def local(points: Values) -> tuple[Values, Values]:
        dx, dy = ((points - long.start) * long.scale).T
        return dx * east + dy * north, dy * east - dx * north

    (along_a, off_a), (along_b, off_b) = local(short.start), local(short.end)
    run = along_b - along_a
    slope = (off_b - off_a) / np.where(run == 0, NEARLY_ZERO, run)
    low = np.maximum(np.minimum(along_a, along_b), 0)
    high = np.minimum(np.maximum(along_a, along_b), long.length)
    off_low, off_high = off_a + slope * (low - along_a), off_a + slope * (high - along_a)
    close_low = np.abs(off_low) <= tolerance + _bow(low, long.length, max_bow)
    close_high = np.abs(off_high) <= tolerance + _bow(high, long.length, max_bow)
    overlap = np.maximum(high - low, 0)
    whole = close_low & close_high & (np.abs(slope) < 1)
    sliver = (close_low | close_high | (off_low * off_high < 0)) & (np.abs(slope) < SLIVER_SLOPE)
    within = np.minimum(overlap, tolerance / np.maximum(np.abs(slope), NEARLY_ZERO))
    length = np.where(whole, overlap, np.where(sliver, within, 0))
    gap = np.minimum(np.maximum(np.abs(off_low), np.abs(off_high)), tolerance)

    touches = np.zeros(len(run), bool)
    rise = off_b - off_a
    for along, off in ((along_a, off_a), (along_b, off_b)):
        reach = tolerance + _bow(along, long.length, max_bow)
        touches |= np.hypot(along - np.clip(along, 0, long.length), off) <= reach
    for end in (0, long.length):
        step = np.clip(((end - along_a) * run - off_a * rise) / (run**2 + rise**2), 0, 1)
        touches |= np.hypot(along_a + step * run - end, off_a + step * rise) <= tolerance
    return length, gap, run < 0, touches
