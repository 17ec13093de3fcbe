"""Targets that fall as ranges grow (Rodrigues et al. 2004)."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Values, row_sums
from ..core.errors import InputError
from ..core.options import Choice, Number
from ..core.words import listing, rounded
from ..formats.target_table import RANGE_COLUMN
from ..request.options import SPECIES_OPTIONS
from ..request.request import Request
from .gis import Gis
from .ground import true_areas

FULLEST = (0.5, 1.1)  # where amounts are areas, the fullest unit is about full
DECIMALS = 4
COLUMNS = [("species", str), ("target", float), ("kind", str), (RANGE_COLUMN, float)]
OPTIONS = (
    *SPECIES_OPTIONS,
    Choice(
        "RULE",
        "Between a small range and a large one",
        "How the target falls from the one to the other.",
        choices={
            "rodrigues": "In step with the logarithm of the size (Rodrigues)",
            "linear": "In step with the size",
        },
    ),
    Number("SMALL_RANGE", "Small range (km²)", "Smaller ones get the same target.", 1000.0),
    Number(
        "SMALL_TARGET",
        "Target for a small range (percent)",
        "100 asks for every unit that holds it.",
        100.0,
        maximum=100,
    ),
    Number("LARGE_RANGE", "Large range (km²)", "Larger ones get the same target.", 250_000.0),
    Number("LARGE_TARGET", "Target for a large range (percent)", "The share of the largest ranges.", 10.0, maximum=100),
    Choice(
        "RANGE_SIZE",
        "Measure of a range",
        "Automatic takes the amounts for km² if they have decimals, none is larger than its unit, and some fill "
        "half of it.",
        choices={
            "automatic": "Automatic",
            "occupied": "The area of the units that hold the species",
            "amounts": "The sum of its amounts, in km²",
        },
        advanced=True,
    ),
)


def make_targets(request: Request, gis: Gis) -> list[tuple[str, float, str, float]]:
    request.need_species()
    run, species = request.run, np.array(request.units.species, object)
    sizes = range_sizes(request, true_areas(gis, request.units.shapes, gis.units_crs))
    if not sizes.any():
        raise InputError("None of these species occurs in any unit. Check the species fields.")
    if not sizes.all():
        absent = species[sizes == 0]
        run.note(
            "{count:,} species {count:occurs|occur} in no unit and {count:was|were} skipped: {species}.",
            count=len(absent),
            species=listing(absent),
        )
    species, amounts, sizes = (values[sizes > 0] for values in (species, request.units.amounts, sizes))
    targets = percentages(request, sizes).round(DECIMALS)
    run.log(
        "Ranges run from {small} to {large} km², and targets from {minimum} to {maximum} %.",
        small=rounded(sizes.min(), 3),
        large=rounded(sizes.max(), 3),
        minimum=rounded(targets.min(), 3),
        maximum=rounded(targets.max(), 3),
    )
    whole = targets == 100
    if (needed := amounts[whole].getnnz(axis=0) > 0).mean() > 0.5:
        run.warn(
            "{count:,} species {count:has|have} a target of 100 %, and {count:takes|take} {share} % of the units. For "
            "a region of this size, lower '{option}' or its target.",
            count=int(whole.sum()),
            share=rounded(100 * needed.mean(), 2),
            option=request.title("SMALL_RANGE"),
        )
    return list(zip(species, targets.tolist(), ["percent"] * len(sizes), [float(f"{size:.6g}") for size in sizes]))


def range_sizes(request: Request, areas: Values) -> Values:
    """The size of each species' range in km², within planning units that have these areas."""
    amounts, kind = request.units.amounts, request["RANGE_SIZE"]
    if kind == "automatic":
        fullest = (amounts.data / areas[amounts.indices]).max(initial=0)
        kind = "amounts" if FULLEST[0] <= fullest <= FULLEST[1] and (amounts.data % 1 != 0).any() else "occupied"
        request.run.note(
            "Ranges were measured as '{kind}'. If that is wrong, set '{option}'.",
            kind=request.options["RANGE_SIZE"].in_words(kind),
            option=request.title("RANGE_SIZE"),
        )
    return row_sums(amounts) if kind == "amounts" else (amounts > 0) @ areas


def percentages(request: Request, sizes: Values) -> Values:
    ends = np.array([request["SMALL_RANGE"], request["LARGE_RANGE"]])
    if not 0 < ends[0] < ends[1]:
        raise InputError(
            "{small} must be above 0, and below {large}.",
            small=request.title("SMALL_RANGE"),
            large=request.title("LARGE_RANGE"),
        )
    scale = np.log if request["RULE"] == "rodrigues" else np.asarray
    return np.interp(scale(sizes), scale(ends), [request["SMALL_TARGET"], request["LARGE_TARGET"]])
