"""Zones, as a planner states them in Python."""

import pickle

import connected_reserves as reserves
import geopandas
import pandas as pd
import pytest
from shapely.geometry import box

STRICT = {"zone": "strict"}
EASEMENT = {"zone": "easement", "cost": 0.2, "counts": "50%"}


@pytest.fixture
def frame():
    """Two rows of five square kilometres, each of which costs 10. The species lie at the ends of the lower row."""
    cells = [box(1000 * x, 1000 * y, 1000 * x + 1000, 1000 * y + 1000) for y in range(2) for x in range(5)]
    columns = {"sp_a": [4] + [0] * 9, "sp_b": [0] * 4 + [4] + [0] * 5, "price": 10, "rent": range(10), "id": range(10)}
    return geopandas.GeoDataFrame(columns, geometry=cells, crs=32631).assign(middle=lambda f: f.id == 2)


def select(frame, zones=(STRICT, EASEMENT), **options):
    options = {"cost": "price", "solver": "highs", "target_kind": "amount", "target": 4, **options}
    return reserves.select_zones(frame, "sp_*", zone_table=list(zones), **options)


def letters(found):
    return "".join(found.units["rsv_zone"].reindex(range(10), fill_value=".").str[0])


def test_strict_reserves_are_joined_by_easements(frame, tmp_path):
    found = select(frame)
    assert (letters(found), found.cost, found.status, found.piece_count) == ("seees.....", 26, "optimal", 1)
    assert found.zones[["zone", "units", "km2", "cost", "pieces"]].values.tolist() == [
        ["strict", 2, 2, 20, 2],
        ["easement", 3, 3, 6, 1],
    ]
    assert list(found.units["rsv_role"]) == ["irreplaceable", *["connector"] * 3, "irreplaceable"]
    assert pickle.loads(pickle.dumps(found)).cost == 26 and found.plot() is not None
    found = select(frame, [{"zone": "<b>s</b>"}, EASEMENT], target=2)
    assert found.table[["held", "in_<b>s</b>", "in_easement"]].values.tolist() == [[2, 0, 4]] * 2
    found.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "What each zone holds" in page and "&lt;b&gt;s" in page and "<b>s" not in page


def test_each_zone_has_its_own_costs_units_and_contributions(frame):
    assert select(frame, [STRICT, {**EASEMENT, "cost": "Rent"}]).cost == 26
    assert letters(select(frame, [STRICT, {**EASEMENT, "allowed": "middle"}])) == "ssess....."
    assert letters(select(frame, [{**STRICT, "locked": "middle"}, EASEMENT])) == "seses....."
    assert (
        letters(select(frame, contribution_table=[{"species": "b", "zone": "Easement", "counts": 1}])) == "seeee....."
    )


def test_a_zone_s_own_targets_are_on_top_and_count_in_full(frame):
    assert letters(select(frame, [{**STRICT, "share": 0.5}, EASEMENT], target=2)) == "seees....."
    rows = pd.DataFrame({"species": ["a", "a", "b"], "zone": [None, "strict", "easement"], "target": [1, "50%", 4]})
    found = select(frame, target=2, target_table=rows)
    assert letters(found) == "seeee....."
    assert found.table[["species", "zone", "target", "held"]].values.tolist()[2:] == [
        ["sp_a", "strict", 2, 4],
        ["sp_b", "easement", 4, 4],
    ]


def test_which_zones_connect(frame):
    assert letters(select(frame, [{**STRICT, "connects": "itself"}, EASEMENT])) == "sssss....."
    found = select(frame, [STRICT, {"zone": "fishing", "cost": 0, "counts": 0, "connects": "no", "locked": "middle"}])
    assert (letters(found)[2], found.cost, found.piece_count, found.units["rsv_piece"][2]) == ("f", 70, 1, 0)
    found = select(frame, [{**STRICT, "connects": "no"}])
    assert letters(found) == "s...s....." and "No zone connects" in found.warnings[0]


def test_borders(frame):
    assert letters(select(frame, border_table=[{"zone": "strict", "other": "none", "weight": "Never"}])) == "seeese...e"
    weighted = {"border_table": [{"zone": "easement", "other": "strict", "weight": 13}]}
    assert "which is 0" in select(frame, **weighted).warnings[0]
    found = select(frame, boundary_penalty=0.001, **weighted)
    assert (letters(found), found.cost, found.land_cost) == ("sssss.....", 62, 50)


def test_existing_reserves_limits_a_size_and_a_budget(frame):
    assert (letters(found := select(frame, existing="middle")), found.cost) == ("seses.....", 24)
    assert "strict: 3 units (1 existing)" in found.summary
    found = select(frame, limit_table=[{"field": "area", "at_most": 1, "zone": "easement"}])
    assert (found.cost, found.limits[["zone", "value", "met"]].values.tolist()) == (42, [["easement", 1, True]])
    assert select(frame, connection="any", min_piece_units=2).cost == 24
    found = select(frame, budget=18, objective="shortfall")
    assert (found.shortfall, found.cost, found.status) == (0.5, 18, "optimal")
    assert (select(frame, budget=25).species_met, select(frame, area_at_most=40, objective="targets").cost) == (1, 10)
    assert select(frame, preference=[2] + [1] * 9).land_cost == 26


@pytest.mark.parametrize(
    "option",
    [
        {"buffer": 1},
        {"compactness": 5},
        {"segment_field": "middle"},
        {"connected_species": "a"},
        {"method": "two_stage"},
        {"boundary_penalty": 1, "budget": 9},
    ],
)
def test_what_zones_cannot_take_is_refused_by_name(frame, option):
    with pytest.raises(reserves.InputError, match="ZONE_TABLE" if "method" in option else next(iter(option)).upper()):
        select(frame, **option)


@pytest.mark.parametrize(
    ("zone", "options", "words"),
    [
        ({"zone": "Strict"}, {}, "row 3, column zone: 'Strict' is taken already"),
        ({"zone": "x", "counts": 50}, {}, "row 3, column counts: a share cannot be above 1"),
        ({"zone": "x", "connects": "maybe"}, {}, "Write yes, itself or no"),
        (
            {"zone": "x", "cost": "rnt"},
            {},
            "row 3, column cost, rnt: the layer has no field 'rnt'. Did you mean 'rent'",
        ),
        ({"zone": "x", "cost": -1}, {}, "row 3, column cost"),
        ({"zone": "x", "allowed": "rent"}, {}, "row 3, column allowed, rent, unit 2: the value '2' is neither"),
        ({"zone": "x", "locked": "middle"}, {"locked_out": "middle"}, "Locked to a zone, but locked out"),
        (EASEMENT, {"border_table": [{"zone": "strikt", "other": "", "weight": 1}]}, "Did you mean 'strict'"),
        (EASEMENT, {"limit_table": [{"field": "area", "at_most": 1, "zone": "park"}]}, "there is no zone 'park'"),
    ],
)
def test_a_bad_row_is_named(frame, zone, options, words):
    with pytest.raises(reserves.InputError, match=words):
        select(frame, [STRICT, zone], **options)


def test_advice_is_tried_with_the_zones(frame):
    def refusal(*zones, **options):
        with pytest.raises(reserves.NoReserveError) as caught:
            select(frame, zones, **options)
        return str(caught.value)

    said = refusal({**STRICT, "share": 1}, {**EASEMENT, "share": 0.5})
    assert "all need 2 units" in said and "Remove the targets of the zone easement" in said
    assert "Choose to lower unreachable targets" in refusal(EASEMENT)
    assert select(frame, [EASEMENT], unreachable="lower").table["target"].tolist() == [2, 2]
    said = refusal(STRICT, EASEMENT, limit_table=[{"field": "units", "at_most": 1, "zone": "strict"}])
    assert "Raise 'at_most' in row 2 of the table of limits to 2 " in said
    frame["ends"] = frame.id.isin([0, 4])
    assert "Let no zone be connected by itself" in refusal(
        {**STRICT, "connects": "itself", "allowed": "ends"}, EASEMENT
    )
