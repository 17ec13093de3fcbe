"""Which records do not count, by what their cells say: absences, captives, and those that are too old or too vague."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..core.errors import InputError
from ..core.run import Run
from ..core.words import tr
from .codes import ORIGIN, Wanted
from .record_table import COUNTS, RecordTable
from .sieve import Sieve
from .table import name_key
from .values import PLAIN, is_missing, read_numbers

# iNaturalist's public accuracy is that of the position that it shows, which it may have obscured.
UNCERTAINTIES = ("coordinateUncertaintyInMeters", "public_positional_accuracy", "positional_accuracy")
OBSCURED_METRES = 30_000  # across iNaturalist's cell of 0.2 degrees
DATES = ("year", "OBSERVATION DATE", "eventDate", "observed_on", "date", "event_year", "date_year")
# Darwin Core's words for how a species came to a place, old and new, as the IUCN's origins.
ESTABLISHMENT = {
    **dict.fromkeys(["introduced", "invasive", "naturalised", "naturalized", "managed"], "introduced"),
    **{"vagrant": "vagrant", "nativereintroduced": "reintroduced", "introducedassistedcolonisation": "assisted"},
}
# As in 2020-05-13 and 20200513, but not in a count of days.
YEAR = re.compile(r"(?<![0-9])(1[5-9]|20)[0-9]{2}(?=[^0-9]|$|[0-9]{4})")


def add_filters(sieve: Sieve, table: RecordTable, wanted: Wanted, unit_width: float, run: Run) -> None:
    def unwanted(origin: str | None) -> str:
        return "" if origin is None or origin in wanted.origin else tr(ORIGIN[origin]).lower()

    for columns in (COUNTS, ["organismQuantity"]):
        sieve.add(columns, lambda text: tr("absent") * (number_in(text) == 0))
    sieve.add(["establishmentMeans"], lambda text: unwanted(ESTABLISHMENT.get(name_key(text))))
    sieve.add(["EXOTIC CODE"], lambda text: unwanted("introduced" if text.upper() in ("N", "P", "X") else None))
    if table.has_scientific_names:
        sieve.add(["absence"], lambda text: tr("absent") * _is_true(text))  # OBIS
    if not wanted.keep_doubtful:
        _add_doubts(sieve, table, unit_width)
    if (first := wanted.first_year) is not None:
        _need(sieve, DATES, "FIRST_YEAR", run)
        sieve.add(
            DATES, lambda text: tr("undated") if is_missing(text) else tr("too old") * (_year(text, sieve) < first)
        )
    if (maximum := wanted.most_uncertainty) is not None:
        _need(sieve, UNCERTAINTIES, "MOST_UNCERTAINTY", run)
        too_uncertain = tr("position too uncertain")
        for column in UNCERTAINTIES:
            sieve.add([column], partial(_too_uncertain, f"{sieve.title}, {column}", maximum))
        sieve.add(["coordinates_obscured"], lambda text: too_uncertain * (_is_true(text) and maximum < OBSCURED_METRES))


def _add_doubts(sieve: Sieve, table: RecordTable, unit_width: float) -> None:
    captive = tr("in a zoo or garden")
    basis = {"fossilspecimen": tr("fossil"), "livingspecimen": captive}
    sieve.add(["basisOfRecord"], lambda text: basis.get(name_key(text), ""))
    sieve.add(["degreeOfEstablishment"], lambda text: captive * name_key(text).startswith(("captive", "cultivated")))
    sieve.add(["captive_cultivated"], lambda text: captive * _is_true(text))
    if unit_width < OBSCURED_METRES:
        sieve.add(["coordinates_obscured"], lambda text: tr("position obscured") * _is_true(text))
    if table.has_scientific_names:
        sieve.add(["dropped"], lambda text: tr("dropped by OBIS") * _is_true(text))
    if table.is_ebird:
        sieve.add(["APPROVED"], lambda text: tr("not approved") * (number_in(text) == 0 or text.lower() == "false"))
        categories = {"domestic": tr("domestic"), **dict.fromkeys(["spuh", "slash", "hybrid"], not_a_species())}
        sieve.add(["CATEGORY"], lambda text: categories.get(text.lower(), ""))


def not_a_species() -> str:
    return tr("hybrid, or not identified to species")


def number_in(text: str) -> float:
    return float(text) if PLAIN.fullmatch(text := text.replace(",", ".")) else np.nan


def _is_true(text: str) -> bool:
    return text.lower() in ("true", "t", "yes") or number_in(text) == 1


def _need(sieve: Sieve, columns: Sequence[str], option: str, run: Run) -> None:
    if (column := sieve.find(columns)) is None:
        run.warn(
            "{source}: {option} was not applied, since there is no column called {name}.",
            source=sieve.title,
            option=option,
            name=columns[0],
        )
    else:
        run.log(
            "{source}: {option} was applied to {name}.", source=sieve.title, option=option, name=sieve.header[column]
        )


def _too_uncertain(where: str, maximum: float, text: str) -> str:
    metres = 0.0 if is_missing(text) else float(read_numbers([text], lambda _: where, 0.0)[0])
    return tr("position too uncertain") * (metres > maximum)


def _year(text: str, sieve: Sieve) -> int:
    if (year := YEAR.search(text)) is None:
        raise InputError(
            "{table}, {column}: '{value}' has no year of four digits. Add a column called year, or set no first year.",
            table=sieve.title,
            column=sieve.header[sieve.find(DATES) or 0],
            value=text[:80],
        )
    return int(year[0])
