"""The patches of each species: groups of linked units that all hold it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, pieces_of, row_of_entries, sums_by, with_data
from ..model.graph import Graph
from ..model.targets import Targets

MAX_SITES_AT_ONCE = 500_000  # bounds the memory


@dataclass
class Habitats:
    """The habitat of some species, as a graph of sites.

    A site is one species in one unit. Sites are in the order of their species, and links join sites of the same.
    """

    count: int  # of species
    species: Indices
    unit: Indices
    amount: Values
    links: Indices

    @classmethod
    def of(cls, amounts: Matrix, within: Mask, edges: Sequence[Indices]) -> Habitats:
        """The sites `within` some units, with the pairs of units that each species can move between."""
        amounts = with_data(amounts, amounts.data * within[amounts.indices])
        site, links = with_data(amounts, 1 + np.arange(amounts.nnz)), [np.zeros((0, 2), np.int64)]
        which = np.array([id(pairs) for pairs in edges])
        for key, pairs in {id(pairs): pairs for pairs in edges}.items():
            own, pairs = site[which == key].tocsc(), pairs[within[pairs].all(axis=1)]
            a, b = own[:, pairs[:, 0]], own[:, pairs[:, 1]]
            ends = (one.multiply(other > 0).tocsr().sorted_indices().data for one, other in ((a, b), (b, a)))
            links.append(np.column_stack(list(ends)).astype(np.int64) - 1)
        return cls(amounts.shape[0], row_of_entries(amounts), amounts.indices, amounts.data, np.concatenate(links))

    def take(self, sites: Mask) -> Habitats:
        links = (np.cumsum(sites) - 1)[self.links[sites[self.links].all(axis=1)]]
        return Habitats(self.count, self.species[sites], self.unit[sites], self.amount[sites], links)

    def patches(self, present: Mask) -> tuple[Indices, Values]:
        """For each site, its patch among the present sites, and what that patch holds. Elsewhere, -1 and 0."""
        count, patch = pieces_of(present, self.links)
        return patch, np.r_[sums_by(patch[present], self.amount[present], count), 0][patch]

    def largest(self, present: Mask) -> Values:
        """What each species has in its largest patch."""
        held = np.r_[self.patches(present)[1], 0]
        starts = np.searchsorted(self.species, np.arange(self.count + 1))
        return np.maximum.reduceat(held, starts)[:-1] * (np.diff(starts) > 0)

    def in_largest(self, present: Mask) -> Mask:
        """The sites of each species' largest patch; of the first, where several tie."""
        patch, held = self.patches(present)
        order = np.lexsort((-held, self.species))
        return present & np.isin(patch, patch[order[np.unique(self.species[order], return_index=True)[1]]])


def habitats_of(targets: Targets, graph: Graph, rows: Indices, within: Mask) -> Habitats:
    """The sites that some of the species have within some units."""
    return Habitats.of(targets.amounts[rows], within, [graph.edges_for(targets.names[row]) for row in rows])


def largest_patches(targets: Targets, graph: Graph, units: Mask) -> Values:
    """For every species, what it has in its largest patch among these units."""
    batches = np.array_split(np.arange(len(targets.names)), 1 + targets.amounts.nnz // MAX_SITES_AT_ONCE)
    found = (habitats_of(targets, graph, rows, units) for rows in batches)
    return np.concatenate([habitats.largest(units[habitats.unit]) for habitats in found])
