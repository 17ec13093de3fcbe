"""A connected species meets its whole target within one patch: a linked group of counted units that all hold it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Matrix, least_entries, mask_of, pieces_of, row_sums
from ..metrics.pinch_points import pinch_points
from ..model.habitats import Habitats
from ..model.handler import USUAL, Reduction, Renumbering, Rule, Selection
from ..model.targets import AllTargets, PartialTargets
from ..paths import find
from ..tolerances import NEGLIGIBLE, ROUNDING, SLACK
from .linear import Budget

if TYPE_CHECKING:
    from ..formulation.tree import Tree
    from ..model.network import Network
    from ..model.problem import Problem
    from ..search.grow import Grower
    from ..solvers import Linear, Rows

ENOUGH = 1 - SLACK
FEW_SITES, MOST_SITES_IN_TREES = 3, 40_000  # a patch of so few is served as well by the cuts alone
SURE, LEAST_VIOLATION = 0.99, 0.01
WORTH_FINISHING = 0.5  # under a budget, the share of a target that must be there, in patches of any size
FREE = 1e-3  # of its weight, for a site that counts already


@dataclass(eq=False)
class Patches(Rule):
    habitats: Habitats  # amounts are shares of the target; only sites in a patch that is large enough
    makers: Matrix  # nodes by sites: which make each one count
    targets: Array  # of each species, its row among the problem's open targets
    counts_progress: bool  # the largest patch then counts, however small
    _networks: dict[int, Network] = field(default_factory=dict)
    reductions = USUAL  # but not at the makers; nor does it use the network's own targets, unless they may be missed
    needs_cuts = repairs_first = is_wary = True

    @classmethod
    def of(cls, problem: Problem) -> Iterator[Rule]:
        if len(species := problem.connected_species):
            habitats = problem.habitats.take(problem.viable_sites)
            habitats = replace(
                habitats, amount=np.minimum(habitats.amount / problem.wanted[species][habitats.species], 1)
            )
            counts = problem.footprint if problem.counts_buffer else sp.identity(problem.size).tocsr()
            targets = (np.cumsum(problem.wanted > 0) - 1)[species]
            yield cls(habitats, counts[:, habitats.unit], targets, problem.coverage.counts_progress)

    @cached_property
    def providers(self) -> Matrix:
        return self.makers.T.tocsr()

    def _present(self, chosen: Array) -> Array:
        return self.providers @ chosen.astype(float) > 0

    def _lack(self, chosen: Array) -> Array:
        return np.maximum(1 - self.habitats.largest(self._present(chosen)), 0)

    def _short(self, chosen: Array) -> Array:
        return self._lack(chosen) > SLACK

    def holds(self, selection: Selection) -> bool:
        return bool(len(selection.space.coverage.weights)) or not self._short(selection.chosen).any()

    def misses(self, chosen: Array) -> tuple[Array, Array]:
        return self.targets, self._lack(chosen)

    def moved(self, to: Renumbering) -> Patches:
        return replace(self, makers=to.joined(self.makers))

    def exceptions(self, reduction: Reduction, network: Network) -> Array:
        return np.flatnonzero(row_sums(self.makers))

    def presolve(self, network: Network) -> Network | None:
        """Forget the species that the forced nodes serve, and the patches that have become too small."""
        habitats = self.habitats
        viable, is_open = habitats.patches(row_sums(self.providers) > 0)[1] >= ENOUGH, self._short(network.forced)
        if not len(network.coverage.weights) and not np.bincount(habitats.species, viable, habitats.count).all():
            return None
        keep = (viable | self.counts_progress) & is_open[habitats.species]
        rest = replace(habitats.take(keep), count=int(is_open.sum()))
        rest.species = (np.cumsum(is_open) - 1)[rest.species]
        left = [Patches(rest, self.makers[:, keep], self.targets[is_open], self.counts_progress)] * bool(is_open.any())
        return replace(
            network, others=tuple(new for rule in network.others for new in (left if rule is self else [rule]))
        )

    def _habitat(self, network: Network, species: int) -> tuple[slice, Network]:
        """One species' sites, as a network of their own."""
        habitats = self.habitats
        sites = slice(*np.searchsorted(habitats.species, [species, species + 1]))
        if species not in self._networks:
            links = habitats.links[habitats.species[habitats.links[:, 0]] == species] - sites.start
            coverage = PartialTargets(np.ones(1), 1) if self.counts_progress else AllTargets()
            self._networks[species] = network.of_one_target(habitats.amount[sites], links, coverage)
        return sites, self._networks[species]

    def _missed(self, tree: Tree, species: int) -> Linear:
        if len(tree.network.coverage.weights):
            return tree.missed[self.targets[[species]]]
        return tree.x[:1] * 0.0

    def rows(self, tree: Tree) -> Iterator[Rows]:
        """A large patch is a tree of its own, on sites that count, which meets the target."""
        habitats = self.habitats
        sizes = np.bincount(habitats.species, minlength=habitats.count)
        few = 0 if self.counts_progress else FEW_SITES
        large = np.flatnonzero(sizes > few * np.bincount(habitats.species, habitats.amount, habitats.count))
        large = large[np.argsort(sizes[large], kind="stable")]
        for species in large[np.cumsum(sizes[large]) <= MOST_SITES_IN_TREES].tolist():
            sites, habitat = self._habitat(tree.network, species)
            patch = tree.add_tree(habitat, self._missed(tree, species), partial(self._patch, species, sites))
            on_land = tree.counted is not tree.x
            yield patch.x <= (tree.counted[habitats.unit[sites]] if on_land else self.providers[sites] @ tree.x)

    def _patch(self, species: int, sites: slice, chosen: Array) -> Array:
        counts = self.counts_progress or not self._short(chosen)[species]
        return self.habitats.in_largest(self._present(chosen))[sites] & counts

    def cuts(self, tree: Tree, point: Array) -> Iterator[Rows]:
        """If some sites leave only patches that are too small, one of them must count; unless small ones count."""
        if self.counts_progress:
            return
        x = point[tree.x.columns]
        counted = np.minimum(self.providers @ x, 1)
        for species in np.flatnonzero(self.habitats.largest(counted > SURE) < ENOUGH).tolist():
            (sites, habitat), missed = self._habitat(tree.network, species), self._missed(tree, species)
            cut = _breaking_up(habitat, counted[sites], 1 - LEAST_VIOLATION - missed.at(point)[0])
            if cut is not None:
                yield tree.x[np.unique(self.providers[sites][cut].indices)].sum() + missed >= 1

    def repair(self, grower: Grower) -> bool:
        """Enlarge each species' most promising patch, the rarest first. Under a budget, only where affordable."""
        network, chosen, habitats = grower.network, grower.chosen, self.habitats
        short = self._short(chosen)
        budgets = [rule for rule in network.others if isinstance(rule, Budget)]
        if budgets:
            short &= network.lack(chosen)[self.targets] <= 1 - WORTH_FINISHING
        if not short.any():
            return True
        distance = grower.paths((grower.room_for_pieces() > 0)[network.segment]).distance
        node = least_entries(self.providers, np.where(np.isfinite(distance), grower.weight, np.inf))
        distance, weight = np.r_[distance, np.inf][node], grower.weight[node]
        viable = habitats.patches(np.isfinite(distance))[1] >= ENOUGH
        rarest = np.argsort(np.bincount(habitats.species, minlength=habitats.count), kind="stable")
        for species in rarest[short[rarest]].tolist():
            sites, habitat = self._habitat(network, species)
            present, before = self._present(chosen)[sites] & viable[sites], chosen.copy()
            price = np.where(viable[sites], weight[sites] * np.where(present, FREE, 1), np.inf)
            patch = _promising(habitat, present, price, np.where(viable[sites], distance[sites], np.inf))
            if patch.any() and grower.on(habitat, patch, price).cover(leap=False):
                chosen[node[sites][patch & ~present]] = True
            elif not budgets:
                return False
            if any(budget.total(network, chosen) > budget.most for budget in budgets):
                chosen[:] = before
        return True

    def needs(self, chosen: Array) -> Array:
        """The only makers of the sites without which too little is left of a species' largest patch."""
        habitats, makers = self.habitats, self.providers @ chosen.astype(float)
        largest = habitats.in_largest(makers > 0)
        total = np.bincount(habitats.species, habitats.amount * largest, habitats.count)[habitats.species]
        left = total - habitats.amount - pinch_points(largest, habitats.links, habitats.amount).area
        is_only = (total >= ENOUGH) & (habitats.largest((makers > 0) & ~largest) < ENOUGH)[habitats.species]
        return np.flatnonzero(self.makers @ (1.0 * (largest & is_only & (makers == 1) & (left < 1 - NEGLIGIBLE))))

    def lets_go(self, network: Network, rest: Array, nodes: list[int]) -> bool:
        if self.makers.indptr[nodes[0]] == self.makers.indptr[nodes[0] + 1]:
            return True
        missed = self._lack if self.counts_progress else self._short
        if not (after := missed(rest)).any():
            return True
        return bool(len(network.coverage.weights)) and (after <= missed(rest | mask_of(nodes, len(rest)))).all()


def _promising(habitat: Network, present: Array, price: Array, distance: Array) -> Array:
    """The largest patch, and of equals the cheapest to enlarge; with none, the site that is nearest for its share."""
    shares = habitat.shares.data
    count, patch = pieces_of(present, habitat.edges)
    if not count:
        return mask_of(np.argsort(distance / shares)[: int(np.isfinite(distance).any())], habitat.size)
    inside, outside = np.r_[habitat.edges, habitat.edges[:, ::-1]].T
    rim, step = present[inside] & ~present[outside], np.full(count, np.inf)
    np.minimum.at(step, patch[inside[rim]], (price / shares)[outside[rim]])
    return patch == np.lexsort((step, -np.bincount(patch[present], shares[present])))[0]


def _breaking_up(habitat: Network, counted: Array, most: float) -> list[int] | None:
    """Sites whose loss leaves no patch large enough, and that count less than `most` together; or None.

    Sites are added, the most counted first. Those that would complete a patch are left out, and are the answer.
    """
    values, neighbours, shares = counted.tolist(), habitat.neighbours, habitat.shares.data.tolist()
    leader: dict[int, int] = {}
    cut = []
    for site in np.argsort(-counted, kind="stable").tolist():
        around = {find(leader, other) for other in neighbours[site] if other in leader}
        total = shares[site] + sum(shares[other] for other in around)
        if total >= ENOUGH - ROUNDING:
            cut.append(site)
            most -= values[site]
        else:
            leader.update(dict.fromkeys([site, *around], site))
            shares[site] = total
        if most <= 0:
            return None
    return cut
