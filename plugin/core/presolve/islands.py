"""Reductions that follow from the limit on the number of pieces."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import grouping, sums_by
from ..model.handler import RejectsPieces
from ..model.network import Network
from ..model.reduction import Reduction
from ..model.space import ANY
from ..tolerances import SLACK


def drop_islands(network: Network) -> Network | None:
    """Drop the islands that a handler rejects, that hold nothing, or that no piece is left for."""
    if network.max_pieces >= ANY and len(network.edges) and network.permits(Reduction.DROP_EDGES):
        network = replace(network, edges=network.edges[:0])
    islands = network.split(np.ones(network.size, bool))
    keep = islands.totals(~network.idle(Reduction.DROP_PIECE)) > 0
    for handler in network.handlers_with(RejectsPieces):
        keep &= ~handler.rejects(islands)
    locked = islands.totals(network.with_indispensable().forced) > 0
    taken = sums_by(islands.segment, locked, network.segment_count)
    keep &= locked | (taken[islands.segment] < network.max_pieces)
    if network.is_one_piece and network.permits(Reduction.MEET_TARGETS):
        held = (network.shares @ grouping(islands.piece, len(keep))).tocsr()
        keep &= np.bincount(held.indices[held.data >= 1 - SLACK], minlength=len(keep)) == held.shape[0]
    if (locked & ~keep).any() or (taken > network.max_pieces).any():
        return None
    if network.max_pieces > 1 and (taken == network.max_pieces).all() and network.permits(Reduction.SPLIT_SEGMENTS):
        # Each island then gets exactly one piece, which is a much tighter model.
        network = replace(network, segment=(np.cumsum(keep) - 1)[islands.piece], max_pieces=1)
    return network.without(~keep[islands.piece])
