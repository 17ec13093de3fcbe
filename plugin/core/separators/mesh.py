"""The graph of units as drawn on the map, with the faces between its edges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Values, pair_keys, pieces_of

MAX_SIDES = 4  # of a face where units meet; a larger one is a lake or the sea


@dataclass
class Mesh:
    """The units, then a vertex in each lake or sea, joined to its shore. Edges that cross only make poorer faces."""

    edges: Indices  # pairs of vertices
    sides: Indices  # the two faces of each
    repeated: Mask  # edges that join the same vertices as an earlier one
    face_of: Indices  # one of each unit's faces; -1 if it has no neighbour
    shores: Indices  # the length of each lake's, in edges

    @classmethod
    def of(cls, centres: Values, pairs: Indices) -> Mesh:
        size, count = len(centres), len(pairs)
        tail, head, darts = pairs.T.ravel(), pairs[:, ::-1].T.ravel(), np.arange(2 * count)
        order = np.lexsort((np.arctan2(*(centres[head] - centres[tail]).T), tail))
        first = np.searchsorted(tail[order], tail[order])
        turn = np.zeros_like(darts)  # the next dart from the same unit, clockwise
        turn[order] = order[first + np.mod(darts - first + 1, np.bincount(tail)[tail[order]])]
        onward = turn[np.roll(darts, count)]  # the next dart round the same face
        faces, face = pieces_of(darts >= 0, np.c_[darts, onward])
        lengths = np.bincount(face, minlength=faces)
        shore = np.flatnonzero(lengths[face] > MAX_SIDES)
        lakes, lake = np.unique(face[shore], return_inverse=True)
        face[shore] = faces + np.arange(len(shore))
        face = np.unique(face, return_inverse=True)[1]
        edges = np.r_[pairs, np.c_[head[shore], size + lake]]
        sides = np.r_[np.c_[face[:count], face[count:]], np.c_[face[shore], face[onward[shore]]]]
        repeated, face_of = np.ones(len(edges), bool), np.full(size, -1)
        repeated[np.unique(pair_keys(edges), return_index=True)[1]] = False
        face_of[tail] = face
        return cls(edges, sides, repeated, face_of, lengths[lakes])
