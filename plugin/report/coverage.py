"""Each species against its target, as bars."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ..core.result import CoverageRow, worst_first
from ..core.tolerances import NEGLIGIBLE
from ..core.words import spoken, tr
from .page import Markup, Page
from .palette import EXISTING, NEW

OUR_PREFIXES = ("sp_", "mx_")
MAX_BARS = 10
MAX_IN_ONE_COLUMN = 60  # species, in print
LONGEST_BAR = 2  # times the target, which the style sheet marks halfway


def species_names(fields: Sequence[str], prefix: str = "") -> dict[str, str]:
    """Names for people to read, such as "Tawny owl" for sp_tawny_owl.

    Two that would be alike keep their fields' names.
    """
    start = "|".join(map(re.escape, filter(None, (prefix, *OUR_PREFIXES))))

    def plain(field: str) -> str:
        name = re.sub(f"^({start})", "", field, flags=re.IGNORECASE).replace("_", " ").strip() or field
        is_number = re.fullmatch(r"\d+( \(.*\))?", name)  # a zone's own target has its name in brackets
        return tr("Species {number}", number=name) if is_number else name[:1].upper() + name[1:]

    names = {field: plain(field) for field in fields}
    times = Counter(names.values())
    return {field: name if times[name] == 1 else field for field, name in names.items()}


def species_listing(names: Sequence[str], maximum: int, count: int | None = None) -> str:
    """The first few of `count` names. Semicolons part those that have a comma or an "and" in them, as habitats do."""
    more = (len(names) if count is None else count) - len(shown := list(names[:maximum]))
    *first, last = [*shown, *[tr("{count:,} more", count=more)] * (more > 0)] or [""]
    if any("," in name or tr(" and ") in name for name in shown):
        return "; ".join([*first, f"{tr(' and ').lstrip() * bool(first)}{last}"])
    return tr(" and ").join(filter(None, (", ".join(first), last)))


def met_in_full(rows: Sequence[CoverageRow]) -> tuple[int, int]:
    """The targets that are met as they were asked, and all that were asked."""
    wanted = [row for row in rows if row.asked > 0]
    return sum(row.met and row.target == row.asked for row in wanted), len(wanted)


def percent_held(row: CoverageRow) -> int:
    return max(int(100 * row.secured / row.asked + NEGLIGIBLE), 100 * (row.met and row.target == row.asked))


def coverage_bars(page: Page, rows: list[CoverageRow], prefix: str, patches: bool = False) -> None:
    """Add bars for the species that are worst off, and a table of all to the appendix."""
    wanted, names = worst_first(rows), species_names([row.species for row in rows], prefix)
    if not wanted:
        return
    had, patches = any(row.existing for row in wanted), patches or any(row.connected for row in wanted)

    def name(row: CoverageRow) -> str:
        remarks = [tr("in one patch")] * row.connected
        remarks += [tr("lowered to {target}", target=spoken(row.target))] * (row.target < row.asked)
        return names[row.species] + (f" ({', '.join(remarks)})" if remarks else "")

    with page.section(tr("The species that are worst off")):
        met, count = met_in_full(wanted)
        page.paragraph(tr("The target is met for {met:,} of {count:,}.", met=met, count=count))
        key = [(f"background:{EXISTING}", tr("Already held"))] * had
        key += [
            (f"background:{NEW}", tr("Added") if had else tr("Held")),
            ("width:0;border-color:#1d252c", tr("Target")),
        ]
        items = "".join(f'<li><i style="{style}"></i>{label}</li>' for style, label in key)
        page.markup(f'<ul class="legend">{items}</ul>')
        header = [tr("Species or habitat"), "", tr("% of target"), tr("Target"), tr("Held")]
        bars = [[name(row), _bar(row), percent_held(row), row.asked, row.secured] for row in wanted[:MAX_BARS]]
        page.excerpt(header, bars, count)
    header = [tr("Species or habitat"), tr("% of target"), tr("Target")]
    header += [tr("Already held"), tr("Added")] if had else [tr("Held")]
    cells = [
        [
            name(row),
            percent_held(row),
            row.asked,
            *([row.existing, row.added] if had else [row.held]),
            *[row.patch] * patches,
        ]
        for row in wanted
    ]
    with page.in_appendix():
        page.heading(tr("Every species"))
        if patches:
            page.paragraph(tr("A patch is a group of linked units that all hold the species."))
        page.long_table([*header, *[tr("Largest patch")] * patches], cells, in_columns=len(cells) > MAX_IN_ONE_COLUMN)


def _bar(row: CoverageRow) -> Markup:
    """A bar for the share of a target that is held. A connected species counts only with its largest patch."""
    whole, before = (
        100 * min(part / row.asked / LONGEST_BAR, 1) for part in (row.secured, min(row.existing, row.secured))
    )
    parts = "".join(
        f'<span style="width:{width:.1f}%;background:{colour}"></span>'
        for width, colour in ((before, EXISTING), (whole - before, NEW))
        if width > 0
    )
    return Markup(f'<td class="bar"><div>{parts}</div></td>')
