"""Each segment has at most a stated number of pieces. Where they count on each island, every island is a segment."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, grouping, mask_of, matrix, row_sums
from ..model.handler import USUAL, Reduction, Rule, Selection
from ..paths import find
from ..tolerances import NEGLIGIBLE, PROOF_TOLERANCE, SLACK, TINY

if TYPE_CHECKING:
    from ..formulation.tree import Tree
    from ..model.network import Network
    from ..search.grow import Grower
    from ..solvers import Rows

ANY = 10**9  # pieces


@dataclass(eq=False)
class Pieces(Rule):
    most: int
    reductions = USUAL

    def holds(self, selection: Selection) -> bool:
        return bool((np.bincount(selection.segment) <= self.most).all())

    def is_single(self, network: Network) -> bool:
        return self.most == 1 and network.segment_count == 1

    def room(self, network: Network, chosen: Array) -> Array:
        """How many more pieces each segment may have."""
        return self.most - np.bincount(network.split(chosen).segment, minlength=network.segment_count)

    def presolve(self, network: Network) -> Network | None:
        """Drop the islands that a rule rejects, that hold nothing, or that no piece is left for."""
        if self.most >= ANY and len(network.edges) and network.permits(Reduction.DROP_EDGES):
            network = replace(network, edges=network.edges[:0])
        islands = network.split(np.ones(network.size, bool))
        keep = ~np.any([rule.rejects(islands) for rule in network.rules], axis=0)
        keep &= islands.totals(~network.idle(Reduction.DROP_PIECE)) > 0
        locked = islands.totals(network.with_indispensable().forced) > 0
        taken = np.bincount(islands.segment, locked, network.segment_count)
        keep &= locked | (taken[islands.segment] < self.most)
        if self.is_single(network) and network.permits(Reduction.MEET_TARGETS):
            held = (network.shares @ grouping(islands.piece, len(keep))).tocsr()
            keep &= np.bincount(held.indices[held.data >= 1 - SLACK], minlength=len(keep)) == held.shape[0]
        if (locked & ~keep).any() or (taken > self.most).any():
            return None
        if self.most > 1 and (taken == self.most).all() and network.permits(Reduction.SPLIT_SEGMENTS):
            # Each island then gets exactly one piece, which is a much tighter model.
            network = replace(network, segment=(np.cumsum(keep) - 1)[islands.piece], pieces=Pieces(1))
        return network.without(~keep[islands.piece])

    def roots(self, network: Network, regret: Array | None) -> Array:
        """Nodes that may be a piece's root, earliest first. Some best reserve has one of them in each piece.

        A piece's root is its earliest candidate. Putting the likeliest first makes that rule bite.
        """
        first, appeal = _one_is_needed(network, regret)
        candidates = ~network.idle(Reduction.DROP_PIECE)
        if network.anchors is not None:
            candidates = network.anchors
        elif self.is_single(network) and network.permits(Reduction.MEET_TARGETS) and (network.forced | first).any():
            candidates = network.forced | first
        degree = np.diff(network.graph.indptr)
        ranking = np.lexsort((-appeal, ~first, -degree * network.forced, ~network.forced, -network.segment))
        roots = ranking[candidates[ranking]]
        if self.most == 1:  # a segment with a forced node needs no other root
            segments, earliest = np.unique(network.segment[roots], return_index=True)
            anchor = np.full(network.segment_count, -1)
            anchor[segments] = np.where(network.forced[roots[earliest]], roots[earliest], -1)
            roots = roots[(anchor[network.segment[roots]] < 0) | (anchor[network.segment[roots]] == roots)]
        return roots

    def limit(self, tree: Tree) -> Rows:
        return grouping(tree.network.segment[tree.roots], tree.network.segment_count).T @ tree.entry <= self.most

    def rows(self, tree: Tree) -> Iterator[Rows]:
        if self.most < ANY:
            yield self.limit(tree)
        segments, count = tree.network.segment[tree.roots], len(tree.roots)
        order = np.argsort(segments, kind="stable")
        follows = np.flatnonzero(segments[order][1:] == segments[order][:-1])
        if self.most == 1 and len(follows):  # of the many ways to root one tree, allow only the earliest
            entered = tree.model.variables(count)  # at this root or an earlier one
            yield entered == matrix(1, order[follows + 1], order[follows], (count, count)) @ entered + tree.entry
            yield tree.x[tree.roots] <= entered

    def repair(self, grower: Grower, hurry: bool = False) -> bool:
        """Join pieces by the cheapest bridges, as in Kruskal's algorithm, until few enough are left."""
        network, chosen = grower.network, grower.chosen
        while True:
            selection = network.split(chosen)
            excess = np.bincount(selection.segment) - self.most
            if not (excess > 0).any():
                return True
            paths = grower.paths()
            leader = list(range(len(selection.segment)))
            # Later bridges can start from earlier ones, so leave half for the next set of paths.
            quota, built = (int(excess[excess > 0].sum()) + 1) // (1 if hurry else 2), 0
            for ends, (a, b) in grower.bridges(selection, paths):
                a, b = find(leader, a), find(leader, b)
                if a != b and excess[network.segment[ends[0]]] > 0:
                    leader[a] = b
                    excess[network.segment[ends[0]]] -= 1
                    chosen[paths.trace(ends[0], chosen) + paths.trace(ends[1], chosen)] = True
                    built += 1
                    if built == quota:
                        break
            if not built:
                return False


def _one_is_needed(network: Network, regret: Array | None) -> tuple[Array, Array]:
    """A few nodes of which a reserve that meets every target needs one; and how likely each node is to be chosen.

    No reserve better than the best can leave out nodes whose `regret` sums to more than 1.
    """
    shares, weight = network.shares, network.weight
    rarity = 1 / np.maximum(row_sums(shares), 1)
    appeal = (shares.T @ rarity) / (weight + PROOF_TOLERANCE * weight.max(initial=0) + TINY)
    first = np.zeros(network.size, bool)
    if shares.shape[0]:
        rarest = shares[int(np.argmin(np.diff(shares.indptr)))]
        order = np.argsort(-appeal[rarest.indices], kind="stable")
        later = np.cumsum(rarest.data[order][::-1])[::-1]
        first[rarest.indices[order[later >= 1 - SLACK]]] = True  # the rest could not meet the target
    if regret is not None:
        order = np.argsort(-regret, kind="stable")
        enough = np.searchsorted(np.cumsum(regret[order]), 1 + NEGLIGIBLE, side="right") + 1
        if enough < first.sum():
            return mask_of(order[:enough], network.size), regret
    return first, appeal
