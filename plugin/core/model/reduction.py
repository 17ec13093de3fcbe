"""The assumptions that presolve and the models may make, where every constraint permits them."""

from __future__ import annotations

from enum import Enum


class Reduction(Enum):
    """A kind of reduction. Each is used only if the objective, the targets and every handler list it."""

    DROP_LEAF = "A node that holds nothing and joins nothing can be left out"
    DROP_PIECE = "So can a whole piece of nodes that hold nothing"
    MERGE_FORCED = "Forced neighbours can be one node"
    SPLIT_SEGMENTS = "Islands can be taken for segments"
    JOIN_ANCHORS = "Forced nodes that lie apart can be one node, since the constraint does not look at pieces"
    DROP_EDGES = "So, where any number of pieces will do, the edges can go"
    MEET_TARGETS = "Every target must be met, and matters in no other way"
    TRIM_TARGETS = "What is sure can be taken off the targets, and those that others imply can go"
    BOUND_BY_COST = "The objective is at least the cost of the land"


# Written out, so that no constraint comes to permit a new reduction unawares.
ON_PIECES = frozenset({Reduction.JOIN_ANCHORS, Reduction.DROP_EDGES})  # not for a constraint that looks at each piece
ON_IDLE = frozenset({Reduction.DROP_LEAF, Reduction.DROP_PIECE})  # not for one that an empty node can help
ON_TARGETS = frozenset({Reduction.MEET_TARGETS, Reduction.TRIM_TARGETS})  # not where targets may be missed
USUAL = ON_PIECES | ON_IDLE | ON_TARGETS | {Reduction.MERGE_FORCED, Reduction.SPLIT_SEGMENTS, Reduction.BOUND_BY_COST}
