"""The routines of the exact method that bound a large network without the tree model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice

from ..formulation.tree import needs_cuts
from ..heuristics.forest import ForestSearch
from ..heuristics.multilevel import MultilevelImprover
from ..heuristics.multiplier_search import MultiplierSearch
from ..mip.ascent_bound import AscentBound, DualSolution, Prices
from ..mip.cover_bound import has_proportional_targets
from ..model.network import Network
from ..presolve.reductions import presolve
from ..search.search import Search
from .proof import Proof


@dataclass(frozen=True)
class LargeNetworkParameters:
    min_ascent: int = 12_000  # nodes; below this, the tree model does better at once
    max_plain_tree: int = 40_000  # nodes; above this, the tree model no longer improves on the dual ascent
    max_tree: int = 200_000  # where there is nothing better; above this, it takes gigabytes and gains nothing
    fresh_ascents: int = 3  # with other roots, before the best is revised
    fresh_interval: int = 12  # revisions between two later ones
    patience: int = 5  # rounds; where the tree model can follow, it takes over once so many
    min_gain: float = 0.05  # close less than this share of the gap
    max_rest: float = 0.5  # the share of the nodes; once reduced costs leave less, the proof goes on with those alone


PARAMETERS = LargeNetworkParameters()


def _is_plain(network: Network) -> bool:
    """Whether a dual ascent sees all that makes a reserve dear."""
    return AscentBound.supports(network) and not needs_cuts(network) and not network.penalties


def suits_tree_model(network: Network) -> bool:
    return network.size <= (PARAMETERS.max_plain_tree if _is_plain(network) else PARAMETERS.max_tree)


def set_cover_bound(proof: Proof) -> None:
    """Bound a huge network by its targets alone, unless its search has done so, or a dual ascent will do better."""
    improver, network = proof.improver, proof.network
    is_wanted = has_proportional_targets(network) or not AscentBound.supports(network)
    if isinstance(improver, MultilevelImprover) and improver.is_huge and is_wanted:
        improver.relax_targets()


def ascent_rounds(proof: Proof, prove: Callable[[Search], None]) -> Iterator[None]:
    """Raise the bound by dual ascent, for as long as that is the best way. `prove` finishes a smaller network."""
    network, incumbent = proof.network, proof.incumbent
    if network.size <= PARAMETERS.min_ascent or not AscentBound.supports(network):
        return
    bound = AscentBound(network, proof.search.rng)
    bounds: list[float] = []
    for solution in _ascents(proof, bound):
        proof.search.run.effort["rounds"] += 1
        incumbent.prove(solution.bound)
        is_settled = len(bounds) >= PARAMETERS.patience or (network.max_pieces == 1 and proof.improver.cover is None)
        if network.is_huge and is_settled and not incumbent.closed:  # or else better multipliers may be near
            _prove_the_rest(proof, bound, solution, prove)
        yield
        bounds.append(incumbent.bound)
        gain = bounds[-1] - bounds[-1 - PARAMETERS.patience] if len(bounds) > PARAMETERS.patience else float("inf")
        if incumbent.closed or (
            gain <= PARAMETERS.min_gain * (incumbent.cost - bounds[-1]) and suits_tree_model(network)
        ):
            return


def _ascents(proof: Proof, bound: AscentBound) -> Iterator[DualSolution]:
    heuristic, cover = proof.improver.heuristic, proof.improver.cover
    if cover is None:
        yield from islice(_plain_ascents(proof, bound), None if _is_plain(proof.network) else PARAMETERS.fresh_ascents)
    elif isinstance(heuristic, ForestSearch):
        yield from _priced_ascents(proof, MultiplierSearch(heuristic, bound))
    elif cover.reduced_costs is not None:
        yield bound.ascend(Prices(-cover.reduced_costs, cover.bound), proof.incumbent.best, proof.search.run.check)


def _priced_ascents(proof: Proof, prices: MultiplierSearch) -> Iterator[DualSolution]:
    while True:
        yield (
            solution := prices.bound.ascend(
                prices.bound.prices_of(prices.multipliers), proof.incumbent.best, proof.search.run.check
            )
        )
        prices.step(solution)
        proof.advise(prices.guide, prices.multipliers)


def _plain_ascents(proof: Proof, bound: AscentBound) -> Iterator[DualSolution]:
    best, check = None, proof.search.run.check
    for number in count():
        if best is None or number < PARAMETERS.fresh_ascents or not number % PARAMETERS.fresh_interval:
            solution = bound.ascend(None, proof.incumbent.best, check)
        else:
            solution = bound.revise(best, proof.incumbent.best, check)
        if best is None or solution.bound > best.bound:
            best = solution
        yield best


def _prove_the_rest(proof: Proof, bound: AscentBound, solution: DualSolution, prove: Callable[[Search], None]) -> None:
    """Go on with the nodes that a better reserve can hold, if they are few. Their bound is then the whole network's."""
    network, incumbent, search = proof.network, proof.incumbent, proof.search
    if incumbent.best is None:
        return
    kept = network.with_partners(bound.within_reach(solution, incumbent.cutoff) | incumbent.best)
    if kept.mean() > PARAMETERS.max_rest:
        return
    if incumbent.witness is not None and incumbent.witness.cost > incumbent.cutoff:  # so it need not be among them
        incumbent.witness = None
    rest = network.as_origin().without(~kept)
    if rest is None or (rest := presolve(rest, search.run.check)) is None:
        return
    search.run.detail("Reduced costs leave {rest:,} of {nodes:,} nodes.", rest=rest.size, nodes=network.size)
    inner = type(search)(rest, incumbent.within(rest, is_whole_problem=True), search.run, search.rng)
    inner.adopt(rest.project(incumbent.best))
    with proof.team.resting():
        prove(inner)


def search_on(proof: Proof) -> Iterator[None]:
    """Where the tree model is out of the question, the rest of the time goes to the search."""
    while not (suits_tree_model(proof.network) or proof.incumbent.closed):
        proof.search.run.check()
        proof.improver.step(proof.guide, meanwhile=lambda: None)
        yield
