"""Makes a problem of a few dozen units take every path that one of a million does."""

from connected_reserves.plugin.core import arrays
from connected_reserves.plugin.core.heuristics import coarse_to_fine, multilevel
from connected_reserves.plugin.core.heuristics.improver import Effort
from connected_reserves.plugin.core.methods import large_networks
from connected_reserves.plugin.core.model import network
from tuning import tuned

AS_IF_HUGE = [
    (arrays, "LARGE_MATRIX", 0),
    (arrays, "LARGE_GRAPH", 0),
    (network, "LARGE_NODES", 3),
    (network, "HUGE_NODES", 5),
    tuned(coarse_to_fine, first_blocks=4, first_broad_blocks=6, ratio=2),
    tuned(multilevel, first_blocks=4, blocks=8, window_blocks=4, min_window=6, cover_blocks=6),
    (multilevel, "THOROUGH", Effort(cut_rounds=1, patience=1, min_gain=1, branch_size=0, branch_steps=0)),
    tuned(large_networks, min_ascent=0, fresh_ascents=1, patience=2, min_gain=1, max_rest=0.9),
]
