"""Plurals and figures in what the planner reads."""

import html
import re
from pathlib import Path

import pytest
from connected_reserves.plugin.core.words import (
    lower_bound_figure,
    result_figure,
    tr,
    upper_bound_figure,
    wanted_and_held,
)

TEMPLATE = Path(__file__).parent.parent / "i18n" / "connected_reserves.ts"
COUNTED = r"(units|rows|records|features|pairs|fields|targets|values|ids|steps|parts|species (are|were|have|occur))\b"
NEVER_ONE = (  # there is another text for one, or the number is a limit
    "{count:,} units",
    "{count:,} fields, but",
    "{maximum:,} pairs",
    "{rows:,} rows, and",
)


def test_a_noun_and_its_verb_agree_with_the_count():
    text = "{count:,} {count:row was|rows were} left out: {ids}."
    assert tr(text, count=1, ids="{a|b}") == "1 row was left out: {a|b}."
    assert [tr(text, count=count, ids="…")[:13] for count in (0, 1200)] == ["0 rows were l", "1,200 rows we"]


def test_no_text_puts_a_fixed_plural_after_a_count():
    texts = map(html.unescape, re.findall("<source>(.*?)</source>", TEMPLATE.read_text(encoding="utf-8")))
    fixed = [text for text in texts if re.search(r"\{\w+:,\} " + COUNTED, text)]
    assert fixed and [text for text in fixed if not any(part in text for part in NEVER_ONE)] == []


@pytest.mark.parametrize(
    ("value", "shown", "below", "above"),
    [
        (12345.678901, "12,345.7", "12,345.6", "12,345.7"),
        (98765432.1, "98,765,432", "98,765,432", "98,765,433"),
        (0.1 + 0.2, "0.3", "0.3", "0.3"),
        (1.1, "1.1", "1.1", "1.1"),
        (2e-7 / 3, "6.66667e-08", "6.66666e-08", "6.66667e-08"),
        (0, "0", "0", "0"),
        (float("inf"), "inf", "inf", "inf"),
    ],
)
def test_results_are_rounded_and_bounds_stay_true(value, shown, below, above):
    assert (result_figure(value), lower_bound_figure(value), upper_bound_figure(value)) == (shown, below, above)


@pytest.mark.parametrize(
    ("amounts", "shown"),
    [
        ((30.005085, 24.69878), (30, 24.6)),
        ((30.005085, 30.0039), (30.005, 30.003)),
        ((123456.7, 2), (123457, 2)),
        ((0.00123456, 0), (0.00123, 0)),
    ],
)
def test_a_target_and_what_is_held_are_rounded_but_told_apart(amounts, shown):
    assert wanted_and_held(*amounts) == shown
