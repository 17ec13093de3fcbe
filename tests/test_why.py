"""Every selected unit says what it is for."""

import connected_reserves as reserves
import pytest
from drawn_land import ask, land


def why(*rows, question=reserves.select_reserve, **options):
    units = ask(question, land(*rows), **options).units
    assert units.columns[-1] == "rsv_why" and units["rsv_why"].str.endswith(".").all()
    return units["rsv_why"].to_dict()


def test_targets_and_connections():
    assert why("P..a.b##b") == {
        0: "It is an existing reserve.",
        1: "It connects 1 unit (1 km²) to the rest of the reserve, including an existing reserve.",
        2: "It connects 2 units (2 km²) to the rest of the reserve, including an existing reserve.",
        3: "No reserve can meet the target for A without it. "
        "It connects 2 units (2 km²) to the rest of the reserve, including land that is needed for B.",
        4: "It connects 1 unit (1 km²) to the rest of the reserve, including land that is needed for B.",
        5: "Without it, this reserve would miss the target for B.",
    }


def test_the_species_that_depend_most_on_a_unit_come_first():
    frame = land("..").assign(**{f"sp_{name}": [share, 10 - share] for name, share in zip("abcde", (3, 9, 5, 7, 1))})
    found = ask(reserves.select_reserve, frame, target_kind="percent", target=100)
    assert found.units["rsv_why"][0] == "No reserve can meet the targets for B, D, C and 2 more without it."


@pytest.mark.parametrize(
    ("rows", "options", "unit", "text"),
    [
        (["a."], {"locked_in": [0, 1]}, 1, "It is locked in."),
        (["a.#"], {"min_piece_units": 2}, 1, "Without it, its piece would be smaller than the minimum of 2 units."),
        (["a.#"], {"area_at_least": 60}, 1, "Without it, the reserve's area would fall below its minimum."),
        (["aaa", "a.a", "aaa"], {"target": 8, "boundary_penalty": 1}, 4, "It shortens the outer border."),
        (["a.b", "..."], {"no_pinch_points": True}, 4, "It is part of a loop, since no pinch points are allowed."),
        (["#.a.#"], {"buffer": 1, "targets_in": "core"}, 1, "It is in the buffer around the core."),
        (["P#P", "aaa"], {"target": 3, "max_detour": 0}, 1, "It lies on a route between two reserves, whose detour"),
    ],
)
def test_the_rule_that_needs_a_unit(rows, options, unit, text):
    assert why(*rows, **options)[unit].startswith(text)


def test_a_unit_that_holds_a_patch_together_is_needed_for_its_species():
    found = why("aaa#aaa", "...####", target=3, connected_species="sp_a", locked_in=[0] * 7 + [1] * 3 + [0] * 4)
    assert found[1] == "Without it, this reserve would miss the target for A."


def test_progress_under_a_budget():
    found = why("aaa", question=reserves.maximise_coverage, target=3, budget=1, objective="shortfall")
    assert list(found.values()) == ["It helps toward the missed target for A."]


def test_a_drawn_unit_that_nothing_needs():
    found = why("a..", question=reserves.evaluate_reserve, reserve=[1, 1, 0])
    assert found[1] == "No target or connection depends on it alone."


def test_zones():
    zones = [{"zone": "strict"}, {"zone": "easement", "cost": 0.2, "counts": 0}]
    found = why("a.b", question=reserves.select_zones, zone_table=zones)
    assert found[0] == "Without it, this reserve would miss the target for A." and found[1].startswith("It connects")
