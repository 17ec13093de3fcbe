"""Matches ids across text and number, so that 7, 7.0, "7" and "007" are the same unit."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Indices
from ..core.errors import InputError
from ..core.words import listing
from .table import cell_text

WHOLE_NUMBER = re.compile(r"\+?0*([0-9]+?)([.,]0*)?")
THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,]000")
EXPONENT = re.compile(r"[0-9](\.[0-9]+)?[eE]\+[0-9]{1,2}")  # R writes 100000 as 1e+05


def loose_id(text: str) -> str:
    if EXPONENT.fullmatch(text):
        return cell_text(float(text))
    whole = WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text.casefold()


class IdIndex:
    def __init__(self, ids: Sequence[Any], owner: str) -> None:
        """`owner` names where the ids come from. They must differ; an empty one matches nothing."""
        texts = [cell_text(value) for value in ids]
        repeated = [text for text, count in Counter(texts).items() if text and count > 1]
        if repeated:
            raise InputError(
                "{owner} has the same id more than once: {ids}. Each needs an id of its own.",
                owner=owner,
                ids=listing(repeated),
            )
        self.exact = {text: index for index, text in enumerate(texts) if text}
        counts = Counter(map(loose_id, self.exact))
        self.loose = {loose_id(text): index for text, index in self.exact.items() if counts[loose_id(text)] == 1}

    def find(self, cells: Sequence[Any]) -> Indices:
        """The position of each id; -1 where it is unknown."""
        found, texts = {}, {cell: cell_text(cell) for cell in set(cells)}
        all_have_decimals = all(text.endswith((".000", ",000")) for text in texts.values() if text)
        for cell, text in texts.items():
            found[cell] = self.exact[text] if text in self.exact else self.loose.get(loose_id(text), -1)
            if THOUSANDS.fullmatch(text) and text not in self.exact and not all_have_decimals:
                raise InputError(
                    "The id '{id}' could have decimals or thousands. Write the ids without either mark.", id=text
                )
        return np.fromiter(map(found.__getitem__, cells), int, len(cells))
