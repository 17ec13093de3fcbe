"""Which algorithms take an option, by their ids; and which methods honour one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .options import Option

BUDGET = {"maximisecoverage"}
EVALUATE = {"evaluatereserve"}
ALTERNATIVES = {"alternatives"}
CURVE = {"costofconnection"}
COMPARE = {"comparemethods"}
EXPORT = {"exportmarxan"}
IMPORT = {"importmarxan"}
PHASES = {"phasereserve"}
REGIONS = {"selectbyregion"}
REPLACE = {"replacementcost"}
SELECT = {"selectreserve"} | PHASES | REGIONS
SHAPED = SELECT | BUDGET | EVALUATE | ALTERNATIVES | CURVE | REPLACE  # those that take any constraint
POSED = SHAPED | COMPARE | EXPORT  # those that read a problem from a layer
SOLVED = SHAPED | COMPARE | IMPORT  # those that run a solver

ANY_CONSTRAINT = ("exact", "quick")  # the methods that honour every constraint
ANY_SHAPE = ("exact", "two_stage", "quick")  # those that honour a constraint that survives merging units into blocks


def group(*options: Option, **shared: Any) -> list[Option]:
    """The options with these settings, unless they have their own."""
    return [replace(one, **{key: getattr(one, key) or value for key, value in shared.items()}) for one in options]
