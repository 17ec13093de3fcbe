"""Reductions of the targets: what is sure is taken off them, and those that others imply are dropped."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Indices, row_sums, some_rows, with_data, without_columns
from ..model.network import Network
from ..model.reduction import Reduction
from ..tolerances import SLACK

MAX_IMPLYING_TARGETS = 500  # the rarest; comparing every pair would be quadratic
MAX_COMPARISONS = 3e7  # of amounts, in the search for targets that others imply


def reduce_targets(network: Network) -> Network | None:
    """Force the indispensable nodes, and trim the targets. None where some target cannot be met."""
    if network.coverage.may_miss:
        return network
    if (row_sums(network.shares) < 1 - SLACK).any():
        return None
    network = network.with_indispensable()
    return drop_implied_targets(take_off_forced(network)) if network.permits(Reduction.TRIM_TARGETS) else network


def take_off_forced(network: Network) -> Network:
    """Subtract from each target what the forced nodes hold."""
    wanted = network.wanted - network.amounts @ network.forced.astype(float)
    is_open = wanted > SLACK * network.wanted
    if is_open.all() and not network.forced.any():
        return network
    amounts = without_columns(some_rows(network.amounts, is_open), network.forced)
    return replace(network, amounts=amounts, wanted=wanted[is_open])


def drop_implied_targets(network: Network) -> Network:
    """Drop implied targets: a follows from b where even b's fewest holders must include enough holders of a."""
    shares = network.shares
    if shares.shape[0] < 2:
        return network
    holders = np.diff(shares.indptr)
    fewest = np.ceil((1 - SLACK) / np.maximum.reduceat(shares.data, shares.indptr[:-1]))
    enough = np.ceil((1 - SLACK) / np.minimum.reduceat(shares.data, shares.indptr[:-1]))
    order = np.lexsort((-fewest, holders - fewest))
    pattern = with_data(shares, np.ones(shares.nnz))
    work = pattern @ (pattern.T @ np.ones(len(holders)))
    rare = order[:MAX_IMPLYING_TARGETS]
    rare = rare[np.cumsum(work[rare]) <= MAX_COMPARISONS]
    common = (pattern @ pattern[rare].T).tocoo()
    b, a = rare[common.col], common.row
    rank: Indices = np.argsort(order)
    implied = (fewest[b] - (holders[b] - common.data) >= enough[a]) & (rank[b] < rank[a])
    if not implied.any():
        return network
    keep = np.flatnonzero(network.wanted > 0)[np.bincount(a[implied], minlength=len(holders)) == 0]
    return replace(network, amounts=network.amounts[keep], wanted=network.wanted[keep])
