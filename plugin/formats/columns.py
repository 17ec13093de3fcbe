"""Which of a layer's columns are species, and which one names its units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain, count

from ..core.errors import InputError
from ..core.run import Run
from ..core.words import listing, tr
from .table import nearest

ID_COLUMNS = ("pu_id", "puid", "unit_id", "planning_unit", "pu", "id", "unit")
NAME_COLUMNS = ("name", "unit_name", "pu_name", "site_name", "label")


def species_columns(fields: Sequence[str], chosen: Sequence[str], pattern: str) -> list[str]:
    """The chosen fields and those that match the pattern, in the layer's order."""
    known = set(fields)
    for name in chosen:
        if name not in known:
            raise InputError(tr("The layer has no species field '{name}'.", name=name) + nearest(name, fields))
    wanted = set(chosen)
    if pattern.strip():
        found = matching(fields, pattern)
        if not found:
            raise InputError(
                "No field matches the species pattern '{pattern}'. Use * for any letters, as in sp_*. "
                "The layer's fields are: {fields}.",
                pattern=pattern,
                fields=listing(fields, 10),
            )
        wanted |= found
    return [name for name in fields if name in wanted]


def matching(fields: Sequence[str], pattern: str) -> set[str]:
    """The fields that match a pattern. Only * and ? are special, since field names may hold brackets."""
    wildcard = re.escape(pattern.strip()).replace(r"\*", ".*").replace(r"\?", ".")
    return {name for name in fields if re.fullmatch(wildcard, name, re.IGNORECASE | re.DOTALL)}


def id_column(fields: Sequence[str], usual: Sequence[str] = ID_COLUMNS) -> str | None:
    by_lower = {name.lower(): name for name in fields}
    return next((by_lower[name] for name in usual if name in by_lower), None)


def free_names(names: Sequence[str], taken: Sequence[str] = ()) -> list[str]:
    """The names, numbered where one is in use already: no attribute is ever overwritten."""
    used, free = {other.lower() for other in taken}, []
    for name in names:
        options = chain([name], (f"{name}{number}" for number in count(2)))
        free.append(next(option for option in options if option.lower() not in used))
        used.add(free[-1].lower())
    return free


def warn_of_changes(wanted: Sequence[str], names: Sequence[str], run: Run) -> None:
    if changes := [f"{old} → {new}" for old, new in zip(wanted, names) if old != new]:
        run.warn("These names are taken, so the fields are written under others: {names}.", names=listing(changes))
