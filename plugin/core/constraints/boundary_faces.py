"""Euler's formula in local form, which stops a relaxation from spreading a corridor thinly to dodge a boundary penalty.

A face is a cycle of three or four units that have common borders. No sum of the faces listed here cancels, and no sum
of cycles lies within a tree. So the selected faces are independent on the borders that the tree does not use, and each
can be matched to such a border of its own. An inner border thus serves one arc or one face, and no more.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..arrays import Indices, graph_of, grouping, row_lists
from ..formulation.tree import Tree
from ..solvers import Linear, Rows

MAX_NEIGHBOURS = 12  # a node with more has been merged from many units, and is left out


def face_rows(tree: Tree, pairs: Indices, inner: Linear) -> Iterator[Rows]:
    """`inner` is 1 for each of the pairs whose two nodes are selected."""
    number = {(a, b): at for at, pair in enumerate(pairs.tolist()) for a, b in (pair, pair[::-1])}
    faces = _independent_faces(tree.network.size, pairs, number)
    if not faces:
        return
    corner = np.array([node for face in faces for node in face])
    side = np.array([number[ends] for face in faces for ends in zip(face, face[1:] + face[:1])])
    face = np.repeat(np.arange(len(faces)), list(map(len, faces)))
    following = np.arange(len(face)) + 1 - np.append(np.diff(face), [1]) * np.bincount(face)[face]
    same_face = grouping(face, len(faces)) @ grouping(face, len(faces)).T
    matched = tree.model.variables(len(side))
    # A face is selected if the path along all its sides but one is: those sides, less the nodes within the path.
    path = (
        same_face @ inner[side] - inner[side] - same_face @ tree.x[corner] + tree.x[corner] + tree.x[corner[following]]
    )
    yield same_face @ matched >= path
    border = np.array([number.get(ends, -1) for ends in zip(tree.tail.tolist(), tree.head.tolist())], int)
    arcs_on = grouping(border, len(pairs)).T
    yield arcs_on @ tree.y + grouping(side, len(pairs)).T @ matched <= inner


def _independent_faces(size: int, pairs: Indices, number: dict[tuple[int, int], int]) -> list[tuple[int, ...]]:
    """The triangles and then the squares, without any that is a sum of earlier ones; by elimination modulo 2."""
    graph = graph_of(size, pairs)
    around = [set(own) if len(own) <= MAX_NEIGHBOURS else set() for own in row_lists(graph, graph.indices)]
    cycles: list[tuple[int, ...]] = []
    for a, own in enumerate(around):
        for b, c in combinations(sorted(node for node in own if node > a and around[node]), 2):
            beyond = sorted(node for node in around[b] & around[c] - own if node > a and around[node])
            cycles += [(a, b, c)] if c in around[b] else [(a, b, node, c) for node in beyond]
    basis: dict[int, int] = {}
    faces = []
    for cycle in sorted(cycles, key=len):
        borders = sum(1 << number[ends] for ends in zip(cycle, cycle[1:] + cycle[:1]))
        while borders and borders.bit_length() in basis:
            borders ^= basis[borders.bit_length()]
        if borders:
            basis[borders.bit_length()] = borders
            faces.append(cycle)
    return faces
