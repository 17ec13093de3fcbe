"""From a file's bytes to rows of cells, whatever its encoding and delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import locale
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from ..core.errors import InputError
from ..core.words import fill, listing, tr
from .limits import MAX_BYTES

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp1255",
    "cp1256",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
)
DELIMITERS = ("\t", ";", ",", "|", " ")  # on a tie the earlier wins, since the later ones also occur inside cells
SAMPLE_ROWS = 200


def decode(data: bytes, title: str, note: Callable[[str], None], expected: Sequence[str] = ()) -> str:
    """Decode a file.

    A code page is not marked in the file, so the one is taken under which the `expected` names appear.
    """
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) >= data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding is not None:
            raise InputError(
                "{table} is damaged: it is not valid {encoding}. Save it again as CSV UTF-8.",
                table=title,
                encoding=encoding,
            ) from None
        text = _decode_code_page(data, title, note, expected)
    if "\0" in text:
        raise InputError("{table} is not a text file. Save it as CSV, XLSX or ODS.", table=title)
    return text.replace("\ufeff", "").rstrip("\x1a")


def _decode_code_page(data: bytes, title: str, note: Callable[[str], None], expected: Sequence[str]) -> str:
    own = locale.getpreferredencoding(False).lower()
    words = {word for name in expected for word in re.findall(r"[^\W_]+", name.casefold()) if not word.isascii()}
    best: tuple[int, str, str] | None = None
    for page in (own, *CODE_PAGES) if own.startswith("cp") else CODE_PAGES:
        try:
            text = data.decode(page)
        except UnicodeError:
            continue
        hits = len(words.intersection(re.findall(r"[^\W_]+", text.casefold()))) if words else 0
        if best is None or hits > best[0]:
            best = (hits, page, text)
        if hits == len(words):
            break
    if best is None:
        raise InputError("{table} is in an unknown encoding. Save it as CSV UTF-8.", table=title)
    if not best[0]:
        note(
            tr(
                "{table} is not in UTF-8, and was read as {page}. If names look wrong, save it as CSV UTF-8.",
                table=title,
                page=best[1],
            )
        )
    return best[2]


def split_rows(text: str, title: str, note: Callable[[str], None]) -> tuple[str, Iterator[list[str]]]:
    """The delimiter, and a row of cells for each line."""
    declared = re.match(r'"?sep=(.)"?(?=\r|\n)', text, re.IGNORECASE)
    if declared and declared[1] in DELIMITERS:
        return declared[1], _rows(text[declared.end() :], declared[1], title, note)
    delimiter = max(DELIMITERS, key=lambda candidate: _fit(text[:100_000], candidate))
    return delimiter, _rows(text, delimiter, title, note)


def allow_long_cells() -> None:
    """Raise Python's limit on a CSV cell, which a polygon's outline can exceed."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))


class _Lines:
    """Remembers the lines that made up a row, and can give some of them again."""

    def __init__(self, text: str) -> None:
        self.stream, self.again = io.StringIO(text, newline=""), list[str]()
        self.taken: list[str] = []

    def __iter__(self) -> _Lines:
        return self

    def __next__(self) -> str:
        self.taken.append(self.again.pop() if self.again else next(self.stream))
        return self.taken[-1]


def _rows(text: str, delimiter: str, title: str, note: Callable[[str], None]) -> Iterator[list[str]]:
    """Split a text into rows.

    A cell in quotation marks may hold line breaks. A stray mark must not swallow the rows after it.
    """
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+(?=\r|$)", "", text).replace("\t", " ")
    allow_long_cells()
    if '"' not in text:
        yield from csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        return
    lines, number, width, strays = _Lines(text), 1, 0, []
    for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        taken, lines.taken = lines.taken, []
        if (len(taken) > 1 or (row and row[-1].endswith("\n"))) and _is_stray(taken, delimiter, width):
            if delimiter != "\t":  # which is in no cell, so that the line can be split all the same
                raise InputError(
                    "{table} has a quotation mark that is never closed, at line {line}. Remove it, or close it.",
                    table=title,
                    line=number,
                )
            lines.again += taken[:0:-1]
            row, taken = taken[0].rstrip("\r\n").split(delimiter), taken[:1]
            strays.append(number)
        number, width = number + len(taken), max(width, len(row))
        yield row
    if strays:
        text = tr("{table}: a quotation mark that is not closed was taken as text, in these lines: {lines}.")
        note(fill(text, table=title, lines=listing(strays)))


def _is_stray(lines: list[str], delimiter: str, width: int) -> bool:
    """Whether a quotation mark is stray: the quoting is not well formed, or each line is a whole row by itself."""
    try:
        next(csv.reader(map(str.rstrip, lines), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    is_telling = width > (1 if delimiter == "\t" else 2) and delimiter != " "
    return is_telling and all(line.count(delimiter) + 1 == width for line in lines)


def _fit(sample: str, delimiter: str) -> float:
    """The share of rows that this delimiter splits at all, with a little more for splitting them evenly."""
    try:
        widths = [len(row) for row in islice(_rows(sample, delimiter, "", lambda _: None), SAMPLE_ROWS) if any(row)]
    except InputError:
        widths = [line.count(delimiter) + 1 for line in sample.splitlines()[:SAMPLE_ROWS] if line]
    split = [width for width in widths if width > 1]
    if len(split) < max(len(widths) / 2, 1):
        return 0.0
    even = Counter(split).most_common(1)[0][1] / len(split)
    return (0.4 if delimiter == " " else 1.0) * (1 + 0.1 * (even > 0.9) + 0.2 * (delimiter in "\t;" and len(split) > 1))
