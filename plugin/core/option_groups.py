"""Which algorithms take an option, by their ids; and which methods honour one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .options import Option

BUDGET = {"maximisecoverage"}
EVALUATE = {"evaluatereserve"}
ALTERNATIVES = {"alternatives"}
CORRIDORS = {"designcorridors"}
CURVE = {"costofconnection"}
COMPARE = {"comparemethods"}
EXPORT = {"exportmarxan"}
IMPORT = {"importmarxan"}
PHASES = {"phasereserve"}
REGIONS = {"selectbyregion"}
REPLACE = {"replacementcost"}
SWEEP = {"sweepscenarios"}
UPDATE = {"updatereserve"}
ZONES = {"selectzones"}
SELECT = {"selectreserve"} | PHASES | REGIONS | SWEEP | UPDATE | ZONES
CONSTRAINED = SELECT | BUDGET | EVALUATE | ALTERNATIVES | CURVE | REPLACE  # those that take any constraint
READS_UNITS = CONSTRAINED | COMPARE | EXPORT  # those that read a problem from a layer
USES_SOLVER = CONSTRAINED | COMPARE | IMPORT  # those that run a solver

EXACT_OR_QUICK = ("exact", "quick")  # the methods that honour every constraint that can repair a selection
EXACT_QUICK_OR_TWO_STAGE = (
    "exact",
    "two_stage",
    "quick",
)  # those that honour a constraint that survives merging units into blocks


def group(*options: Option, **shared: Any) -> list[Option]:
    """The options with these settings, unless they have their own."""
    return [replace(one, **{key: getattr(one, key) or value for key, value in shared.items()}) for one in options]
