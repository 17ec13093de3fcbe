"""Rows of records from any source, and the columns by which each publisher's are known."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .table import find_column

LONGITUDES = ("decimalLongitude", "longitude", "lon", "long", "lng", "dec_long")
LATITUDES = ("decimalLatitude", "latitude", "lat", "dec_lat")
COUNTS = ("individualCount", "OBSERVATION COUNT", "count")
EBIRD = ("GLOBAL UNIQUE IDENTIFIER", "SAMPLING EVENT IDENTIFIER", "Submission ID")
INATURALIST = ("taxon_species_name", "quality_grade", "captive_cultivated", "coordinates_obscured", "iconic_taxon_name")
DARWIN_CORE = (
    "gbifID",
    "occurrenceID",
    "basisOfRecord",
    "taxonRank",
    "specificEpithet",
    "scientificNameID",
    LONGITUDES[0],
)

Row = tuple[int, Sequence[Any], Any]  # its number, its cells, and its points; None for those in a table


@dataclass
class RecordTable:
    title: str
    header: Sequence[str]
    rows: Iterable[Row]
    has_points: bool = False  # else its cells give longitude and latitude
    decimal_mark: str = ""
    has_scientific_names: bool = False  # of any rank, as publishers give them
    damaged: list[int] = field(default_factory=list)  # rows that do not fit the columns, once all are read

    def __post_init__(self) -> None:
        self.has_scientific_names |= self.find((*EBIRD, *INATURALIST, *DARWIN_CORE)) is not None

    def find(self, names: Sequence[str]) -> int | None:
        return find_column(self.header, names)

    @property
    def is_ebird(self) -> bool:
        return self.find(EBIRD) is not None

    @property
    def has_coordinates(self) -> bool:
        return None not in (self.find(LONGITUDES), self.find(LATITUDES))
