"""Maps that repeat from east to west. `period` is the width of the globe on such a map: 360 in degrees."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Indices, Values
from ..tolerances import COORDINATE_TOLERANCE, NEGLIGIBLE

JUMP = 0.75  # of the period; a side that spans more goes round the back of the map
MAX_TURNS = 2  # coordinates that lie farther out belong to another CRS


def cylinder_period(project: Callable[[Values], Values]) -> float:
    """The width of the world on a cylindrical map; 0 unless the meridians are evenly spaced and parallel."""
    starts = np.array([(x, y) for x in (-130.1, 10.1, 100.1) for y in (0, 50)])
    with np.errstate(invalid="ignore"):
        steps = (project(starts + np.array([1, 0])) - project(starts))[:, 0]
        step = np.median(steps)  # the map's own edge may lie in one of the steps
        return abs(360 * float(step)) if np.count_nonzero(np.abs(steps / step - 1) < COORDINATE_TOLERANCE) > 3 else 0.0


def moved(xy: Values, east: Values | float) -> Values:
    return np.c_[xy[:, 0] + east, xy[:, 1]]


def turns_toward(x: Values, goal: Values | float, period: float) -> Values:
    """What to add to each x, in whole periods, to bring it nearest to the goal."""
    return period * np.round((goal - x) / period) if period else np.zeros_like(x)


def unwrapped(rings: Sequence[Values], period: float) -> list[Values]:
    """A polygon's rings, with each side going the short way round. One that goes round a pole ends a period away."""
    rings = [moved(ring, np.r_[0, turns_toward(ring[1:, 0], ring[:-1, 0], period).cumsum()]) for ring in rings]
    middles = np.array([ring[:, 0].min() + ring[:, 0].max() for ring in rings]) / 2
    return [moved(ring, turn) for ring, turn in zip(rings, turns_toward(middles, middles[0], period))]


def jumps_the_edge(shell: Values, period: float) -> bool:
    """Whether an outline leaves the map at one edge and comes back at the other, as from 179 to -179.

    One that is drawn round the world has long sides too. But its short way would not close, or would be a mere strip.
    """
    spans = np.abs(np.diff(shell[:, 0])) / period
    long = spans[spans > 0.5]
    if not len(long) or long.min() <= JUMP or long.min() > 1 - NEGLIGIBLE:
        return False
    short = unwrapped([shell], period)[0] - shell[0]
    width, height = np.ptp(short, axis=0)
    area = abs((short[:-1, 0] * short[1:, 1] - short[1:, 0] * short[:-1, 1]).sum()) / 2
    is_strip = area > 0.99 * width * height and height > max(10 * width, period / 36)
    return bool(abs(short[-1, 0]) < period / 2 and not is_strip)


def gathering_turns(boxes: Values, period: float) -> Values:
    """What to add to each box's x, so that the map's edge falls in the widest gap between them."""
    turns = np.zeros(len(boxes))
    if not (period and len(boxes)):
        return turns
    extent = boxes[:, 2].max() - boxes[:, 0].min()
    if extent <= period / 2 or np.abs(boxes[:, ::2]).max() > MAX_TURNS * period:
        return turns
    order = np.argsort(boxes[:, 0] % period)
    west = boxes[order, 0] % period
    east = west + (boxes[order, 2] - boxes[order, 0])
    gaps = west - np.maximum.accumulate(np.r_[east.max() - period, east[:-1]])
    if gaps.max() <= max(period - extent, 0) + NEGLIGIBLE * period:
        return turns
    edge = boxes[order[gaps.argmax()], 0] - gaps.max() / 2
    return -period * np.floor((boxes[:, 0] - edge) / period)


def near_the_west_edge(boxes: Values, period: float) -> Indices:
    """The boxes that would reach the easternmost one, if they lay a period farther east."""
    return np.flatnonzero((boxes[:, 0] + period <= boxes[:, 2].max(initial=-np.inf)) & (period > 0))


def onto_the_map(xy: Values, west: float, period: float) -> Values:
    """Points, moved by whole periods to the map that starts at `west`."""
    if not period:
        return xy
    turns = np.floor((xy[:, 0] - west) / period + COORDINATE_TOLERANCE)
    return moved(xy, -period * np.clip(turns, -MAX_TURNS, MAX_TURNS))
