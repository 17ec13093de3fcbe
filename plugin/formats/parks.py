"""Which sites of the World Database on Protected Areas count as protected, as is usual in statistics of cover."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.words import tr
from .sieve import Sieve

ID_FIELDS = ("WDPAID", "WDPA_PID", "SITE_ID", "SITE_PID")
IN_FORCE = ("designated", "inscribed", "established", "adopted")


def park_sieve(title: str, fields: Sequence[str]) -> Sieve:
    """A filter for the sites of the World Database on Protected Areas. It passes everything from other sources."""
    sieve = Sieve(title, fields)
    if sieve.find(ID_FIELDS) is not None and sieve.find(["DESIG_ENG"]) is not None:
        sieve.add(["STATUS"], lambda text: "" if text.lower() in IN_FORCE else text.lower() or tr("no status"))
        # Most of a biosphere reserve is not protected, and its core is a site of its own.
        sieve.add(["DESIG_ENG"], lambda text: tr("biosphere reserve") * ("unesco-mab" in text.lower()))
    return sieve
