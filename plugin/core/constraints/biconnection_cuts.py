"""Cuts at pinch points, which rule out what two trees alone let pass, such as two loops that meet in one unit.

Let a and b be neighbours of v that usable land joins without v, and let v and the vertices of S together part them. If
all three are selected, then so is some vertex of S:

    the sum of x over S >= x[a] + x[b] + x[v] - 2
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..arrays import Mask, Values, mask_of, pieces_of
from ..solvers import Linear, Rows
from .blocks import Blocks, DepthFirstSearch

SELECTED = 0.5  # the value above which a vertex counts as selected
MIN_VIOLATION = 0.05  # that is worth a cut
MAX_TESTS = 50  # of pinch points, in one round


def bypass_cuts(blocks: Blocks, is_left: Mask, x: Linear, point: Values) -> Iterator[Rows]:
    """`x` is by vertex. One that is not left can never be selected."""
    areas, values = blocks.areas, x.at(point)
    members = np.flatnonzero(values > SELECTED).tolist()
    search = DepthFirstSearch.of(set(members), areas.neighbours, members)
    found = ((one, [one.pinch, one.neighbour, other.neighbour]) for one, other, *_ in blocks.sides(search))
    for side, ends in islice(((side, ends) for side, ends in found if values[ends].sum() > 2), MAX_TESTS):
        inside, others = mask_of(search.vertices(side), areas.size), is_left & (np.arange(areas.size) != side.pinch)
        rim = (areas.graph @ (1.0 * inside) > 0) & ~inside & others
        part = pieces_of(others & ~inside & ~rim, areas.edges)[1]
        rim &= areas.graph @ (1.0 * (part == part[ends[2]])) > 0
        if values[ends].sum() - 2 - values[rim].sum() > MIN_VIOLATION:
            yield x[np.flatnonzero(rim)].sum() >= x[ends].sum() - 2
