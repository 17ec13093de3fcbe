"""Sites and parks: the linked groups of a reserve's new units, and of its existing ones."""

from __future__ import annotations

import numpy as np

from ..arrays import Indices, Mask, Values, pieces_of, sums_by


def numbered_groups(units: Mask, edges: Indices, areas: Values | None) -> Indices:
    """Each unit's group, numbered from 1 with the largest first; 0 for the other units."""
    count, group = pieces_of(units, edges)
    sizes = sums_by(group[units], np.ones(int(units.sum())) if areas is None else areas[units], count)
    number = np.zeros(count + 1, int)  # the last is for the units in no group
    number[np.argsort(-sizes.astype(np.float32), kind="stable")] = 1 + np.arange(count)
    return number[group]


def adjoining(site: Indices, park: Indices, edges: Indices) -> Indices:
    """Each pair of a site and a park that are neighbours, in order."""
    ends = np.r_[edges, edges[:, ::-1]]
    pairs = np.c_[site[ends[:, 0]], park[ends[:, 1]]]
    pairs = pairs[pairs.all(axis=1)]
    return np.unique(pairs, axis=0) if len(pairs) else pairs


def members(group: Indices) -> dict[int, Indices]:
    """The units of each group, by its number and in that order."""
    units = np.flatnonzero(group)
    units = units[np.argsort(group[units], kind="stable")]
    numbers, starts = np.unique(group[units], return_index=True)
    return dict(zip(numbers.tolist(), np.split(units, starts[1:])))
