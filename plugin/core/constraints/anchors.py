"""Every piece holds an existing or locked-in unit, so that new land only enlarges what there is."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Indices, Mask, mask_of
from ..model.handler import Rejection, RejectsPieces, Renumbering, Selection, SetsRoots
from ..model.network import Network
from ..model.problem import Constraint
from ..model.reduction import USUAL, Reduction
from ..model.space import ANY
from ..paths import cheapest_paths
from ..presolve.reductions import Presolves
from ..search.grow import Grower, Repairs
from ..words import tr


@dataclass(eq=False)
class Anchored(Constraint, SetsRoots, RejectsPieces, Presolves, Repairs):
    anchors: Mask = field()
    reductions = USUAL - {Reduction.DROP_EDGES}
    holds_with_more_land = True

    def rejects(self, selection: Selection) -> Mask:
        return selection.totals(self.anchors) == 0

    def rejection(self) -> Rejection:
        return Rejection(
            tr("without an existing or locked-in unit"), tr("Give existing reserves there, or lock a unit in")
        )

    def remap(self, to: Renumbering) -> Anchored:
        return Anchored(to.copied(self.anchors) > 0)

    def exceptions(self, reduction: Reduction, edges: Indices) -> Indices:
        """The anchors, which may not be dropped as leaves.

        An anchor that holds nothing may still be what its piece needs, and may end a path.
        """
        return np.flatnonzero(self.anchors & (reduction is Reduction.DROP_LEAF))

    def presolve(self, network: Network) -> Network:
        """Merge the anchors of each segment into one node.

        Every piece holds an anchor just when the reserve would be one piece if all the anchors were one node.
        """
        if network.max_pieces < ANY or not network.permits(Reduction.JOIN_ANCHORS):
            return network
        if (self.anchors & ~network.forced).any():  # a locked-in unit may be mere buffer
            return network
        label = np.where(self.anchors, network.segment, network.segment_count + np.arange(network.size))
        return replace(network.contract(label), max_pieces=1)

    def repair(self, grower: Grower) -> bool:
        """Join the nearer half of the loose pieces, from which the others may then be nearer."""
        network, chosen = grower.network, grower.chosen
        while (loose := self.rejects(selection := network.split(chosen))).any():
            grower.heartbeat()
            is_loose = loose[selection.piece]
            held, nodes = selection.members[~is_loose], selection.members[is_loose]
            paths = cheapest_paths(network.graph, np.where(chosen, 0, grower.weight), held, np.zeros(len(held)))
            if not np.isfinite(paths.distance[nodes]).all():
                return False
            order, is_held = np.argsort(paths.distance[nodes], kind="stable"), mask_of(held, network.size)
            nearest = order[np.sort(np.unique(selection.piece[is_loose][order], return_index=True)[1])]
            for node in nodes[nearest[: (len(nearest) + 1) // 2]]:
                chosen[paths.trace(node, is_held)] = True
        return True
