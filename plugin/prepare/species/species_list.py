"""The list of the species that were read, which the planner can edit and give back to rename, merge or drop them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...core.errors import InputError
from ...core.words import listing, tr
from ...formats.codes import SEASON
from ...formats.table import cell_text, name_key
from ...formats.taxonomy import species_in
from ...formats.values import read_flags
from ...request.request import Request

COLUMNS = [("species", str), ("keep", int), ("doubts", str), ("records", int), ("units", int), ("total", float)]
COLUMNS += [("measure", str), ("names_read", str), ("sources", str), ("field", str)]
SEPARATOR = ";"
SHORTEST_SIMILAR_NAME = 7  # letters; shorter ones often differ by one
NOT_A_SPECIES = re.compile(r"\b(spp?|cf|aff|indet)\b| [x×] |\w/\w")


def joined(names: Iterable[str]) -> str:
    return f"{SEPARATOR} ".join(name.replace(SEPARATOR, ",") for name in names)


def _key(name: str) -> str:
    return name_key(name.replace(SEPARATOR, ","))


class Edits:
    """What the edited list makes of each name that is read."""

    def __init__(self, request: Request) -> None:
        self.request, self.is_given = request, request.given("EDITED_LIST")
        self.rows: dict[str, tuple[str, bool]] = {}  # the new name, and whether it is kept
        self.unlisted: dict[str, None] = {}
        if not self.is_given:
            return
        table = request.table("EDITED_LIST", [name for name, _ in COLUMNS])
        species_at, read_at = table.require(["species"], tr("the species")), table.find(["names_read"])
        keep_at, keeps = table.find(["keep"]), [True] * len(table)
        if keep_at is not None:
            cells = [cell if cell_text(cell) else 1 for cell in table.columns[keep_at]]
            keeps = read_flags(cells, table.where(keep_at)).tolist()
        for row, (cell, keep) in enumerate(zip(table.columns[species_at], keeps)):
            names = cell_text(None if read_at is None else table.columns[read_at][row]) or joined([cell_text(cell)])
            read = list(filter(None, map(str.strip, names.split(SEPARATOR))))
            for name in read:
                edit = cell_text(cell) or read[0], keep and bool(cell_text(cell))
                if self.rows.setdefault(_key(name), edit) != edit:
                    raise InputError(
                        "{where}: {name} is in an earlier row too, which says otherwise. Keep it in one of them.",
                        where=table.where(species_at)(row),
                        name=name,
                    )

    def of(self, name: str, spelling: str = "") -> tuple[str, bool]:
        """The name to use, and whether to keep the species. A row for the very spelling comes first."""
        edit = self.rows.get(_key(spelling)) or self.rows.get(_key(name))
        if edit is None and self.is_given:
            self.unlisted[name] = None
        return edit or (name, True)

    def report(self) -> None:
        if self.unlisted:
            self.request.run.warn(
                "{option} has no row for these, so they were kept as they are: {names}. To drop a species, keep its "
                "row, and set 'keep' to 0.",
                option=self.request.title("EDITED_LIST"),
                names=listing(self.unlisted),
            )


def doubts_about(name: str) -> list[str]:
    words = name.replace("_", " ").replace(".", " ").split()
    return [tr("a name of one word")] * (len(words) == 1) + [tr("not one species")] * bool(NOT_A_SPECIES.search(name))


def similar_names(names: Sequence[str]) -> dict[str, list[str]]:
    """The names that are one typing slip apart, or have the same genus and epithet. A number or a season is no slip."""
    groups: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for name in names:
        key, marks = re.sub(r"[\W\d_]", "", name.casefold()), re.findall(rf"\d+|{SEASON.pattern}", name.casefold())
        shorter = [key[:at] + key[at + 1 :] for at in range(len(key))] * (len(key) >= SHORTEST_SIMILAR_NAME)
        for likeness in (key, *shorter):
            groups[(likeness, *marks)].add(name)
        if species := species_in(name):
            groups[("", species, *marks)].add(name)
    found: dict[str, set[str]] = defaultdict(set)
    for group in (group for group in groups.values() if len(group) > 1):
        for name in group:
            found[name] |= group - {name}
    return {name: sorted(others) for name, others in found.items()}
