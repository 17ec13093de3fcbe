"""The handler of habitat patches: a tree and cuts for each connected species, and their repair."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, mask_of, pieces_of, row_sums, smallest_entries, sums_by
from ..formulation.tree import AddsCuts, AddsRows, Tree
from ..metrics.habitats import Habitats
from ..metrics.pinch_points import pinch_points
from ..model.handler import MissesTargets, Renumbering, Selection
from ..model.network import Network
from ..model.reduction import USUAL, Reduction
from ..model.targets import Coverage
from ..paths import find
from ..presolve.reductions import Presolves
from ..search.grow import Grower, Repairs
from ..search.prune import GuardsRemoval
from ..solvers import Linear, Rows
from ..tolerances import NEGLIGIBLE, ROUNDING, SLACK
from .linear import Budget

ENOUGH = 1 - SLACK  # the share of a target that counts as all of it
FEW_SITES = 3  # a patch of so few is served as well by the cuts alone
MAX_SITES_IN_TREES = 40_000  # of all the species that get a tree of their own
SELECTED = 0.99  # the value above which a site counts as selected
MIN_VIOLATION = 0.01  # that is worth a cut
WORTH_FINISHING = 0.5  # under a budget, the share of a target that must be there, in patches of any size
FREE = 1e-3  # of its weight, for a site that counts already


@dataclass(eq=False)
class PatchTrees(MissesTargets, Presolves, AddsRows, AddsCuts, Repairs, GuardsRemoval):
    habitats: Habitats  # amounts are shares of the target; only sites in a patch that is large enough
    makers: Matrix  # nodes by sites: which make each one count
    targets: Indices  # of each species, its row among the problem's open targets
    coverage: Coverage  # where progress counts, so does the largest patch, however small
    _networks: dict[int, Network] = field(default_factory=dict)
    reductions = USUAL  # but not at the makers; nor does it use the network's own targets, unless they may be missed
    needs_cuts = repairs_first = needs_spare_land = holds_on_whole_islands = holds_with_more_land = True

    @cached_property
    def providers(self) -> Matrix:
        return self.makers.T.tocsr()

    def _present(self, chosen: Mask) -> Mask:
        return self.providers @ chosen.astype(float) > 0

    def _lack(self, chosen: Mask) -> Values:
        return np.maximum(1 - self.habitats.largest(self._present(chosen)), 0)

    def _short(self, chosen: Mask) -> Mask:
        return self._lack(chosen) > SLACK

    def holds(self, selection: Selection) -> bool:
        return self.coverage.may_miss or not self._short(selection.chosen).any()

    def misses(self, chosen: Mask) -> tuple[Indices, Values]:
        return self.targets, self._lack(chosen)

    def remap(self, to: Renumbering) -> PatchTrees:
        return replace(self, makers=to.joined(self.makers))

    def exceptions(self, reduction: Reduction, edges: Indices) -> Indices:
        return np.flatnonzero(row_sums(self.makers))

    def presolve(self, network: Network) -> Network | None:
        """Forget the species that the forced nodes serve, and the patches that have become too small."""
        habitats = self.habitats
        viable, is_open = habitats.patches(row_sums(self.providers) > 0)[1] >= ENOUGH, self._short(network.forced)
        if not network.coverage.may_miss and not sums_by(habitats.species, viable, habitats.count).all():
            return None
        keep = (viable | self.coverage.counts_progress) & is_open[habitats.species]
        rest = replace(habitats.take(keep), count=int(is_open.sum()))
        rest.species = (np.cumsum(is_open) - 1)[rest.species]
        left = PatchTrees(rest, self.makers[:, keep], self.targets[is_open], self.coverage)
        return network.with_handler(self, left if is_open.any() else None)

    def _habitat(self, network: Network, species: int) -> tuple[slice, Network]:
        """One species' sites, as a network of their own."""
        habitats = self.habitats
        sites = slice(*np.searchsorted(habitats.species, [species, species + 1]))
        if species not in self._networks:
            links = habitats.links[habitats.species[habitats.links[:, 0]] == species] - sites.start
            coverage = Coverage(np.ones(1), 1, counts_progress=True) if self.coverage.counts_progress else Coverage()
            self._networks[species] = network.of_one_target(habitats.amount[sites], links, coverage)
        return sites, self._networks[species]

    def _missed(self, tree: Tree, species: int) -> Linear:
        if tree.network.coverage.may_miss:
            return tree.missed[self.targets[[species]]]
        return tree.x[:1] * 0.0

    def rows(self, tree: Tree) -> Iterator[Rows]:
        """Add a tree for each large patch, on sites that count, which must meet the target."""
        habitats = self.habitats
        sizes = np.bincount(habitats.species, minlength=habitats.count)
        few = 0 if self.coverage.counts_progress else FEW_SITES
        large = np.flatnonzero(sizes > few * sums_by(habitats.species, habitats.amount, habitats.count))
        large = large[np.argsort(sizes[large], kind="stable")]
        for species in large[np.cumsum(sizes[large]) <= MAX_SITES_IN_TREES].tolist():
            sites, habitat = self._habitat(tree.network, species)
            patch = tree.add_tree(habitat, self._missed(tree, species), partial(self._patch, species, sites))
            on_land = tree.counted is not tree.x
            yield patch.x <= (tree.counted[habitats.unit[sites]] if on_land else self.providers[sites] @ tree.x)

    def _patch(self, species: int, sites: slice, chosen: Mask) -> Mask:
        counts = self.coverage.counts_progress or not self._short(chosen)[species]
        return self.habitats.in_largest(self._present(chosen))[sites] & counts

    def cuts(self, tree: Tree, point: Values) -> Iterator[Rows]:
        """Separator cuts on the sites.

        If some sites leave only patches that are too small, one of them must count; unless small ones count.
        """
        if self.coverage.counts_progress:
            return
        x = point[tree.x.columns]
        counted = np.minimum(self.providers @ x, 1)
        for species in np.flatnonzero(self.habitats.largest(counted > SELECTED) < ENOUGH).tolist():
            (sites, habitat), missed = self._habitat(tree.network, species), self._missed(tree, species)
            cut = _breaking_up(habitat, counted[sites], 1 - MIN_VIOLATION - missed.at(point)[0])
            if cut is not None:
                yield tree.x[np.unique(self.providers[sites][cut].indices)].sum() + missed >= 1

    def repair(self, grower: Grower) -> bool:
        """Enlarge each species' most promising patch, the rarest first. Under a budget, only where affordable."""
        network, chosen, habitats = grower.network, grower.chosen, self.habitats
        short = self._short(chosen)
        budgets = network.handlers_with(Budget)
        if budgets:
            short &= network.lack(chosen)[self.targets] <= 1 - WORTH_FINISHING
        if not short.any():
            return True
        distance = grower.paths((grower.room_for_pieces() > 0)[network.segment]).distance
        node = smallest_entries(self.providers, np.where(np.isfinite(distance), grower.weight, np.inf))
        distance, weight = np.r_[distance, np.inf][node], grower.weight[node]
        viable = habitats.patches(np.isfinite(distance))[1] >= ENOUGH
        rarest = np.argsort(np.bincount(habitats.species, minlength=habitats.count), kind="stable")
        for species in rarest[short[rarest]].tolist():
            sites, habitat = self._habitat(network, species)
            present, before = self._present(chosen)[sites] & viable[sites], chosen.copy()
            price = np.where(viable[sites], weight[sites] * np.where(present, FREE, 1), np.inf)
            patch = _promising(habitat, present, price, np.where(viable[sites], distance[sites], np.inf))
            if patch.any() and Grower(habitat, patch, price, grower.heartbeat).meet_targets(leap=False):
                chosen[node[sites][patch & ~present]] = True
            elif not budgets:
                return False
            if any(budget.total(network, chosen) > budget.maximum for budget in budgets):
                chosen[:] = before
        return True

    def needed(self, chosen: Mask) -> Indices:
        """The nodes that alone provide a site without which too little is left of a species' largest patch."""
        habitats, makers = self.habitats, self.providers @ chosen.astype(float)
        largest = habitats.in_largest(makers > 0)
        total = sums_by(habitats.species, habitats.amount * largest, habitats.count)[habitats.species]
        left = total - habitats.amount - pinch_points(largest, habitats.links, habitats.amount).area
        is_only = (total >= ENOUGH) & (habitats.largest((makers > 0) & ~largest) < ENOUGH)[habitats.species]
        return np.flatnonzero(self.makers @ (1.0 * (largest & is_only & (makers == 1) & (left < 1 - NEGLIGIBLE))))

    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        if self.makers.indptr[nodes[0]] == self.makers.indptr[nodes[0] + 1]:
            return True
        missed = self._lack if self.coverage.counts_progress else self._short
        if not (after := missed(rest)).any():
            return True
        return network.coverage.may_miss and bool((after <= missed(rest | mask_of(nodes, len(rest)))).all())


def _promising(habitat: Network, present: Mask, price: Values, distance: Values) -> Mask:
    """The patch to enlarge.

    The largest patch, and of equals the cheapest to enlarge; with none, the site that is nearest for its share.
    """
    shares = habitat.shares.data
    count, patch = pieces_of(present, habitat.edges)
    if not count:
        return mask_of(np.argsort(distance / shares)[: int(np.isfinite(distance).any())], habitat.size)
    inside, outside = np.r_[habitat.edges, habitat.edges[:, ::-1]].T
    rim, step = present[inside] & ~present[outside], np.full(count, np.inf)
    np.minimum.at(step, patch[inside[rim]], (price / shares)[outside[rim]])
    return patch == np.lexsort((step, -sums_by(patch[present], shares[present])))[0]


def _breaking_up(habitat: Network, counted: Values, maximum: float) -> list[int] | None:
    """Sites whose loss leaves no patch large enough, and that count less than `maximum` together; or None.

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
            maximum -= values[site]
        else:
            leader.update(dict.fromkeys([site, *around], site))
            shares[site] = total
        if maximum <= 0:
            return None
    return cut
