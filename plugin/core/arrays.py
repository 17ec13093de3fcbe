"""The types of array; and small array and graph helpers that numpy and scipy lack."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Union

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Mask = NDArray[np.bool_]  # yes or no for each unit, node or row
    Indices = NDArray[np.integer[Any]]  # positions, labels and counts
    Values = NDArray[np.floating[Any]]  # costs, amounts, lengths and the values of variables
    Bits = NDArray[np.uint8]  # a mask, packed
    Array = NDArray[Any]  # where any of these will do, or text
else:  # older versions of numpy cannot subscript an array type
    Mask = Indices = Values = Bits = Array = np.ndarray

Matrix = Any  # a scipy.sparse.csr_matrix; scipy has no type stubs of its own
Neighbours = Union[list[list[int]], dict[int, list[int]]]  # by node

LARGE_MATRIX = 200_000  # entries, from which it pays to look for a way to avoid a copy
SMALL_GRAPH = 800  # nodes and edges, up to which a plain loop is over before SciPy has checked its input
LARGE_GRAPH = 50_000  # nodes, from which lists of neighbours are made only as they are needed


def matrix(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> Matrix:
    """A sparse matrix from its entries. `values` may be one number; repeats are summed."""
    rows = np.asarray(rows, np.int32)
    data = np.broadcast_to(np.asarray(values, float), rows.shape)
    return sp.csr_matrix((data, (rows, np.asarray(columns, np.int32))), shape=shape)


def row_of_entries(rows: Matrix) -> Indices:
    """For each stored entry, the row that it lies in."""
    return for_entries(rows, np.arange(rows.shape[0]))


def sums_by(label: Indices, values: Array, count: int = 0) -> Values:
    """The sum of the values that have each label, for at least `count` labels."""
    return np.bincount(label, values, count).astype(float, copy=False)  # numpy gives integers for empty input


def row_sums(rows: Matrix) -> Values:
    return rows @ np.ones(rows.shape[1])


def with_data(rows: Matrix, data: Array) -> Matrix:
    """The same pattern with other values; zeros are dropped. A large matrix shares its arrays where it can."""
    if _can_share(rows) and data.all():
        return sp.csr_matrix((np.asarray(data, float), rows.indices, rows.indptr), shape=rows.shape)
    changed = sp.csr_matrix((np.array(data, float), rows.indices.copy(), rows.indptr.copy()), shape=rows.shape)
    changed.eliminate_zeros()
    return changed


def _can_share(rows: Matrix) -> bool:
    """SciPy sorts a matrix in place when it needs to, which would scramble another that shares its indices."""
    return bool(rows.nnz >= LARGE_MATRIX and rows.has_canonical_format)


def for_entries(rows: Matrix, values: Array) -> Array:
    """For each stored entry, the value of its row."""
    return values.repeat(rows.indptr[1:] - rows.indptr[:-1])


def reduce_rows(operation: np.ufunc, rows: Matrix, values: Array, empty: Any) -> Array:
    """The operation, such as a maximum, over the values of each row's entries."""
    filled, reduced = rows.indptr[1:] > rows.indptr[:-1], np.full(rows.shape[0], empty)
    reduced[filled] = operation.reduceat(values, rows.indptr[:-1][filled])
    return reduced


def some_rows(rows: Matrix, kept: Mask) -> Matrix:
    """The rows of a mask. Where only empty ones are left out, the result shares its entries."""
    if _can_share(rows) and not np.diff(rows.indptr)[~kept].any():
        starts = rows.indptr[np.append(kept, True)]
        return sp.csr_matrix((rows.data, rows.indices, starts), shape=(len(starts) - 1, rows.shape[1]))
    return rows[kept]


def without_columns(rows: Matrix, dropped: Mask) -> Matrix:
    """A matrix of the same shape, with no entries in these columns."""
    return with_data(rows, np.where(dropped[rows.indices], 0, rows.data) if dropped.any() else rows.data)


def merge_columns(rows: Matrix, label: Indices, count: int) -> Matrix:
    """Sum the columns that have the same label, and drop those labelled -1."""
    if _can_share(rows) and np.array_equal(kept := label[label >= 0], np.arange(count)):  # none is merged or moved
        return rows if len(kept) == len(label) else rows[:, np.flatnonzero(label >= 0)]
    merged = rows @ grouping(label, count)
    merged.sort_indices()
    return merged


def shares_of(amounts: Matrix, wanted: Values) -> Matrix:
    """The rows of which something is wanted, as shares of that, and none above 1."""
    rows = some_rows(amounts, wanted > 0)
    shares = for_entries(rows, wanted[wanted > 0].astype(float))
    return with_data(rows, np.minimum(np.divide(rows.data, shares, out=shares), 1, out=shares))


def smallest_entries(rows: Matrix, price: Array) -> Indices:
    """For each row, its column of the least price; -1 where it has none."""
    filled, best = np.diff(rows.indptr) > 0, np.full(rows.shape[0], -1)
    best[filled] = rows.indices[np.lexsort((price[rows.indices], row_of_entries(rows)))[rows.indptr[:-1][filled]]]
    return best


def grouping(label: Indices, count: int) -> Matrix:
    """Items by groups, with a 1 where the item is in the group. A label of -1 is in none."""
    grouped = label >= 0
    starts = np.zeros(len(label) + 1, np.int32)
    np.cumsum(grouped, out=starts[1:])
    return sp.csr_matrix((np.ones(starts[-1]), label[grouped].astype(np.int32), starts), shape=(len(label), count))


def graph_of(count: int, edges: Indices) -> Matrix:
    """The symmetric matrix of an edge list."""
    return matrix(1, np.r_[edges[:, 0], edges[:, 1]], np.r_[edges[:, 1], edges[:, 0]], (count, count))


def pieces_of(members: Mask, edges: Indices) -> tuple[int, Indices]:
    """How many connected pieces the members form, and each one's piece (-1 for the others)."""
    inner = edges[members[edges[:, 0]] & members[edges[:, 1]]]
    index, size = np.cumsum(members, dtype=np.int32) - 1, np.count_nonzero(members)
    label = np.full(len(members), -1)
    if not size:
        return 0, label
    tails, heads = index[inner[:, 0]], index[inner[:, 1]]
    if size + len(inner) <= SMALL_GRAPH:
        count, label[members] = _few_pieces(int(size), tails.tolist(), heads.tolist())
        return count, label
    starts = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=size))]).astype(np.int32)
    graph = sp.csr_matrix((np.ones(len(inner)), heads[np.argsort(tails, kind="stable")], starts), shape=(size, size))
    count, label[members] = connected_components(graph, directed=False)
    return int(count), label


def _few_pieces(size: int, tails: list[int], heads: list[int]) -> tuple[int, list[int]]:
    """The same labels as SciPy gives, by union-find."""
    leader = list(range(size))
    for a, b in zip(tails, heads):
        while leader[a] != a:
            a = leader[a]
        while leader[b] != b:
            b = leader[b]
        leader[a] = leader[b] = a if a < b else b
    count = 0
    for node, above in enumerate(leader):  # a leader comes before its followers
        leader[node] = count if above == node else leader[above]
        count += above == node
    return count, leader


def pair_keys(pairs: Indices) -> Indices:
    """One number for each pair of indices. It has 64 bits, which `int` lacks on Windows with numpy 1."""
    return pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1]


def merge_edges(edges: Indices, weights: Values) -> tuple[Indices, Values]:
    """Each edge once, low end first, with its weights summed. Loops and ends of -1 are dropped."""
    low, high = edges.min(axis=1).astype(np.int64), edges.max(axis=1).astype(np.int64)
    keep = (low >= 0) & (low != high)
    span = int(high.max(initial=0)) + 1
    keys, which = np.unique(low[keep] * span + high[keep], return_inverse=True)
    return np.c_[keys // span, keys % span], sums_by(which, weights[keep], len(keys))


def mask_of(members: Any, size: int) -> Mask:
    mask = np.zeros(size, bool)
    mask[members] = True
    return mask


def ranges(starts: Indices, counts: Indices) -> Indices:
    """The runs start, start + 1, ... of the given lengths, end to end."""
    ends = counts.cumsum()
    return np.arange(ends[-1] if len(ends) else 0) + (starts - ends + counts).repeat(counts)


def entries_of(rows: Matrix, which: Indices) -> Indices:
    """The places of those rows' entries, in `indices` and `data`."""
    starts = rows.indptr[which]
    return ranges(starts, rows.indptr[which + 1] - starts)


def dense_row(rows: Matrix, row: int) -> Array:
    """One row as a dense array, many times faster than by SciPy's slice."""
    dense, entries = np.zeros(rows.shape[1], rows.dtype), slice(rows.indptr[row], rows.indptr[row + 1])
    dense[rows.indices[entries]] = rows.data[entries]
    return dense


def row_lists(rows: Matrix, values: Array) -> list[list[Any]]:
    """Per-entry values as one plain list for each row, which Python loops read much faster."""
    flat, bounds = values.tolist(), rows.indptr.tolist()
    return [flat[start:end] for start, end in zip(bounds, bounds[1:])]


class _LazyRows(dict[int, list[int]]):
    def __init__(self, graph: Matrix) -> None:
        self.starts, self.indices = graph.indptr, graph.indices

    def __missing__(self, node: int) -> list[int]:
        row = self[node] = self.indices[self.starts[node] : self.starts[node + 1]].tolist()
        return row


def neighbour_lists(graph: Matrix) -> Neighbours:
    return _LazyRows(graph) if graph.shape[0] >= LARGE_GRAPH else row_lists(graph, graph.indices)


def stack_rows(rows: Iterable[Array], width: int) -> Matrix:
    """A sparse matrix from dense rows, of which only one is held at a time."""
    return sp.vstack([sp.csr_matrix((0, width)), *(sp.csr_matrix(row[None, :]) for row in rows)]).tocsr()
