"""What a request asks for, in the words of someone who decides."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.constraints.boundary import BoundaryPenalty
from ..core.constraints.compactness import Compactness
from ..core.words import count_units, figure, spoken, tr
from .request import Request


@dataclass
class Goal:
    words: str = ""
    targets: str = ""  # a few words, enough to name a scenario by
    cost: str = ""  # what the cost is; empty where each unit counts as 1
    prefix: str = ""  # of the species' fields


def goal_of(request: Request, is_revised: bool = False) -> Goal:
    """A plan that `is_revised`, by hand or by an update, is neither the cheapest nor the most compact."""
    start, star, rest = (request["SPECIES_PATTERN"] or "").strip().partition("*")
    prefix = start if star and not rest and start.endswith("_") else ""
    cost = request["COST"] if isinstance(request["COST"], str) else "cost" * request.given("COST")
    if "VARY" in request.options:
        return Goal(tr("Compare the cheapest reserves of several scenarios."), tr("Scenarios"), cost, prefix)
    short, each = _targets(request)
    aim = (
        tr("come as near as possible to") if request["OBJECTIVE"] == "shortfall" else tr("meet as many as possible of")
    )
    means = tr("at the lowest cost") if cost else tr("in the fewest planning units")
    if "TARGET" not in request.options:
        text, short = tr("Join the existing reserves, {means}.", means=means), tr("Corridors")
    elif not has_targets(request):
        text, short = tr("Keep to these rules, {means}; no species has a target.", means=means), tr("No targets")
    elif request.spends and not request.given("BUDGET"):
        text = tr("Within the limits, {aim} these targets: {each}.", aim=aim, each=each)
    elif request.given("BUDGET"):
        text = tr(
            "With a budget of {budget}, {aim} these targets: {each}.",
            budget=spoken(request["BUDGET"]),
            aim=aim,
            each=each,
        )
        short = tr("{targets}, budget {budget}", targets=short, budget=spoken(request["BUDGET"]))
    elif is_revised:
        text = tr("Protect {each}.", each=each)
    elif "DROP_SPARE" in request.options:
        text = tr("Protect {each}, by adding the least to an earlier reserve.", each=each)
        short = tr("{targets}, updated", targets=short)
    else:
        text = tr("Protect {each}, {means}.", each=each, means=means)
    if request.given("MAX_DETOUR"):
        short = tr("{targets}, detour {percent} %", targets=short, percent=figure(request["MAX_DETOUR"]))
    if request.given("ZONE_TABLE"):
        short = tr("{targets}, in zones", targets=short)
    if request.uses("AREA_AT_MOST"):
        short = tr("{targets}, at most {share} % of the land", targets=short, share=figure(request["AREA_AT_MOST"]))
    weighted = [tr("Some targets count for more than others.")] * request.given("WEIGHT_TABLE")
    return Goal(
        " ".join([text, *weighted, *_shape(request, is_revised or "DROP_SPARE" in request.options)]),
        short,
        cost,
        prefix,
    )


def target_goal(request: Request) -> Goal:
    """The goal in words, where a reserve is only measured."""
    return Goal(tr("Protect {each}.", each=_targets(request)[1]) if has_targets(request) else tr("None was given."))


def has_targets(request: Request) -> bool:
    return bool(request.units.species and (request["TARGET"] or request.given("TARGET_TABLE")))


def _targets(request: Request) -> tuple[str, str]:
    target, kind = request["TARGET"], request["TARGET_KIND"]
    if kind == "percent":
        short, each = f"{figure(target)} %", tr("{target} % of each species or habitat", target=figure(target))
    elif kind == "amount":
        short, each = figure(target), tr("an amount of {target} of each species or habitat", target=figure(target))
    else:
        short = tr("{units} each", units=count_units(int(target)))
        each = tr("each species or habitat in at least {units}", units=count_units(int(target)))
    if request.given("TARGET_TABLE"):
        listed = tr("the species or habitats in a table, each by its own target")
        return tr("targets from a table"), tr(
            "{listed}; and otherwise {each}", listed=listed, each=each
        ) if target and (not request.plans or request.plans[0].has_usual_targets) else listed
    return short, each


def _shape(request: Request, is_revised: bool) -> list[str]:
    if request["METHOD"] == "set_cover":
        return [tr("The land need not be connected.")]
    rules = zip(request.plans[0].problem.constraints, request.plans[0].descriptions) if request.plans else ()
    said = [text for rule, text in rules if not (is_revised and isinstance(rule, (Compactness, BoundaryPenalty)))]
    if not request["CROSSING"]:
        return said
    length = f"{figure(request['CROSSING'])} {request.source.ruler.unit}"
    return [*said, tr("Wildlife may cross a gap of under {length}.", length=length)]
