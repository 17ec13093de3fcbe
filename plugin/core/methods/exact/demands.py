"""Which targets and nodes a relaxation leaves unconnected."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...network import SLACK
from .flow import UNLIMITED, Flows
from .tree import TreeModel

MOST_GRANTS = 3
MOST_HOLDERS = 400  # a target spread wider than this is served by the demands of single nodes
NEVER = 2**30


@dataclass
class Demand:
    """Something that the tree must reach, and the nodes that a relaxation cuts off with it."""

    shares: dict[int, float]
    last_root: int  # a piece hangs from its earliest root, so later entries cannot feed these holders
    starved: list[int]
    node: int = -1  # for a single node, which is due only as far as it is selected


@dataclass
class Demands:
    source_from: Array  # for each node, the first demand whose flow could start there
    unmet: list[Demand] = field(default_factory=list)


def find_demands(
    tree: TreeModel,
    point: Array,
    tolerance: float,
    most_nodes: int,
    rng: np.random.Generator,
    pulse: Callable[[], None],
) -> Demands:
    network = tree.network
    x = point[: network.size]
    flows = Flows(tree, point[tree.y.columns], tolerance / 15)
    found = Demands(np.full(network.size, NEVER))
    values, last = x.tolist(), len(tree.roots) - 1

    def test(shares: dict[int, float], node: int = -1) -> bool:
        pulse()
        last_root = min(max(map(flows.rank.__getitem__, shares)), last)
        drain = {node: UNLIMITED} if node >= 0 else {v: b * values[v] for v, b in shares.items()}
        starved = flows.starved(drain, (values[node] if node >= 0 else 1) - tolerance, last_root)
        if starved is not None:
            found.unmet.append(Demand(shares, last_root, starved, node))
        if node >= 0:
            # A set that holds this node is this node's business, so later flows may start from it.
            flows.sources.add(node)
            found.source_from[node] = len(found.unmet)
        return starved is not None

    forced = rng.permutation(np.flatnonzero(network.forced))
    for node in forced[np.argsort(tree.rank[forced], kind="stable")].tolist():
        test({node: 1.0}, node)
    shares = network.shares
    for start, end in zip(shares.indptr, shares.indptr[1:]):
        if end - start <= MOST_HOLDERS:
            for variant in _strengthened(shares.indices[start:end], shares.data[start:end], x):
                test(variant)
    loose = np.flatnonzero((x > 2 * tolerance) & (network.useful | (not network.lean)) & ~network.forced)
    for node in loose[np.lexsort((tree.rank[loose], -np.round(x[loose], 2)))].tolist():
        if most_nodes <= 0:
            break
        most_nodes -= test({node: 1.0}, node)
    return found


def _strengthened(holders: Array, shares: Array, x: Array) -> Iterator[dict[int, float]]:
    """The target; then, with its likeliest holders granted, what the others must still supply."""
    variant = dict(zip(holders.tolist(), shares.tolist()))
    yield variant
    rest = 1.0
    for index in np.argsort(-x[holders], kind="stable")[:MOST_GRANTS].tolist():
        rest -= float(shares[index])
        if rest <= 1e-4 or len(variant) == 1:
            return
        granted = int(holders[index])
        variant = {v: b for v, b in variant.items() if v != granted}
        yield {v: min(b / (rest - SLACK), 1.0) for v, b in variant.items()}
