"""The limit on pairs of neighbours. A tiling has about three for each unit; stacked copies have millions."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from .boxes import meet
from .shapes import Shapes

MAX_PAIRS = 1_000_000  # of parts whose boxes meet, before the layer is examined for piles
MAX_PAIRS_PER_UNIT = 20  # or so many for each part, if that is more
SAMPLED_PARTS = 64  # whose neighbours are counted
SAMPLED_PAIRS = 400  # that are tested for overlap


def check_pairs(shapes: Shapes, count: float) -> None:
    maximum = max_pairs(shapes)
    if count > maximum:
        raise InputError(
            "The units form more than {maximum:,} pairs of neighbours, which is the limit. Many of them lie on top of "
            "each other, or the gap to close (TOLERANCE), a crossing distance (CROSSING) or the buffer (BUFFER) spans "
            "many units. Remove the copies with 'Delete duplicate geometries', use units that do not overlap, or give "
            "a smaller distance.",
            maximum=maximum,
        )


def max_pairs(shapes: Shapes) -> int:
    return max(MAX_PAIRS, MAX_PAIRS_PER_UNIT * len(shapes.part_unit))


def check_a_sample(shapes: Shapes, tolerance: float) -> None:
    """Refuses at once a layer that is far beyond the limit, where counting up to it would take minutes."""
    count = len(shapes.part_unit)
    if count * (count - 1) / 2 <= max_pairs(shapes):
        return
    rng, boxes, reach = np.random.default_rng(0), np.asfortranarray(shapes.part_boxes), tolerance / shapes.part_scales
    parts = rng.choice(count, SAMPLED_PARTS)
    near = [np.flatnonzero(meet(boxes, boxes[[part]] + np.r_[-reach[part], reach[part]])) for part in parts]
    sizes = np.array([len(others) for others in near])
    candidates = (sizes.mean() - 1) * count / 2
    if candidates > max_pairs(shapes):
        pairs = [(parts[n], rng.choice(near[n])) for n in rng.choice(len(parts), SAMPLED_PAIRS, p=sizes / sizes.sum())]
        touch = [a != b and shapes.polygon(a).distance(shapes.polygon(b)) <= reach[a].min() for a, b in pairs]
        check_pairs(shapes, candidates * np.mean(touch) / 2)  # half, for the error of sampling
