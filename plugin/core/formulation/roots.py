"""Chooses the nodes at which the tree of a piece may start."""

from __future__ import annotations

import numpy as np

from ..arrays import Indices, Mask, Values, mask_of, row_sums
from ..model.network import Network
from ..model.reduction import Reduction
from ..tolerances import NEGLIGIBLE, PROOF_TOLERANCE, SLACK, TINY


def candidate_roots(network: Network, regret: Values | None) -> Indices:
    """Nodes that may be a piece's root, earliest first. Some best reserve has one of them in each piece.

    A piece's root is its earliest candidate. Putting the likeliest first makes that rule bite.
    """
    first, appeal = _one_is_needed(network, regret)
    candidates = ~network.idle(Reduction.DROP_PIECE)
    if network.anchors is not None:
        candidates = network.anchors
    elif network.is_one_piece and network.permits(Reduction.MEET_TARGETS) and (network.forced | first).any():
        candidates = network.forced | first
    degree = np.diff(network.graph.indptr)
    ranking = np.lexsort((-appeal, ~first, -degree * network.forced, ~network.forced, -network.segment))
    roots = ranking[candidates[ranking]]
    if network.max_pieces == 1:  # a segment with a forced node needs no other root
        segments, earliest = np.unique(network.segment[roots], return_index=True)
        anchor = np.full(network.segment_count, -1)
        anchor[segments] = np.where(network.forced[roots[earliest]], roots[earliest], -1)
        roots = roots[(anchor[network.segment[roots]] < 0) | (anchor[network.segment[roots]] == roots)]
    return roots


def _one_is_needed(network: Network, regret: Values | None) -> tuple[Mask, Values]:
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
