"""A quick answer to: what would this reserve do without one of its nodes?"""

from __future__ import annotations

import numpy as np

from ..arrays import Mask
from ..search.grow import Grower
from ..search.prune import prune
from ..search.search import JOIN_FIRST_CHANCE, Search

RUIN_SIZES = (1, 12)  # the range of the number of nodes in a cleared cluster


def detour(search: Search, chosen: Mask, lost: Mask, tries: int) -> Mask | None:
    """The cheapest of some reserves near the chosen nodes that have none of the lost ones.

    The first try only mends the gap. The others go on from the best so far, and clear a cluster where it changed.
    """
    network, rng, check = search.network, search.rng, search.run.check
    best, minimum = None, np.inf
    for number in range(tries):
        start = chosen if best is None else best
        changed = np.flatnonzero((start != chosen) | lost)
        kept = search.ruin(start, RUIN_SIZES, int(rng.choice(changed))) if number else start
        grower = Grower(network, kept & ~lost, search.weights(0) if number else search.cost, check)
        grower.shun(lost)
        if grower.complete(rng.random() < JOIN_FIRST_CHANCE):
            found = prune(network, grower.chosen, grower.weight, check)
            if not (found & lost).any() and network.objective.value(network, found) <= minimum:
                best, minimum = (found, cost) if (cost := network.value(found)) < np.inf else (best, minimum)
    return best
