"""Existing reserves, the kinds of connection, minimum areas and crossings, through QGIS."""

import re

import pytest
from layers import box, column, make_layer, opened, real, refusal, run, select

KINDS = {"on an existing": 1, "on each island": 2, "Any number": 3}


def archipelago(**more):
    """A mainland of six 1 km squares, with a park at each end; an island of two, 300 m off; and a rock 5 km on."""
    xs = [0, 1000, 2000, 3000, 4000, 5000, 6300, 7300, 13300]
    columns = {
        "pu_id": list(range(1, 10)),
        "cost": [None, 1, 2, 4, 8, 500, 16, 32, 64],
        "park": [1, 0, 0, 0, 0, 1, 0, 0, 0],
        "sp_owl": [2, 0, 1, 0, 0, 0, 0, 0, 0],
    }
    return make_layer([box(x, 0, 1000, 1000) for x in xs], {**columns, **more}, "EPSG:32631")


JOB = {"COST": "cost", "EXISTING": "park"}
TERN = {"sp_tern": [0, 0, 0, 0, 0, 0, 0, 1, 0]}


@pytest.mark.parametrize(
    ("options", "cost", "pieces"),
    [
        ({}, 15, 1),
        ({"MAX_PIECES": 2}, 3, 2),
        ({"CONNECTION": 1}, 3, 2),
        ({"CONNECTION": 2}, 15, 1),
        ({"CONNECTION": 3}, 2, 3),
        ({"CONNECTION": 3, "MIN_PIECE_AREA": 2}, 3, 2),
        ({"CONNECTION": 3, "MIN_PIECE_UNITS": 9}, 3, 2),
        ({"CONNECTION": 1, "CROSSING": 1001}, 2, 2),
    ],
)
def test_each_kind_of_connection(options, cost, pieces):
    found = select(archipelago(), **JOB, **options)
    assert (found["STATUS"], found["TOTAL_COST"], found["PIECE_COUNT"]) == ("optimal", cost, pieces)


def test_existing_reserves_have_a_role_and_a_share_of_the_coverage(tmp_path):
    found = select(archipelago(), CONNECTION=1, COVERAGE="memory:", REPORT=str(tmp_path / "r.html"), **JOB)
    assert column(found["OUTPUT"], "rsv_role") == ["existing", "connector", "irreplaceable", "existing"]
    assert [column(found["COVERAGE"], name) for name in ("held", "existing", "added")] == [[2], [1], [1]]
    assert "4 units (2 existing, 2 new)" in found["log"] and found["EXISTING_COUNT"] == 2
    assert all(text in (tmp_path / "r.html").read_text() for text in ("Already held", "Existing reserve (2)"))


def test_the_log_says_what_the_minimum_cover_took_in_and_left_out():
    parks = make_layer([box(0, 0, 1300, 1000), box(0, 0, 500, 500), box(5000, 0, 400, 1000)], crs="EPSG:32631")
    layer = archipelago(cost=[1] * 9)
    log = select(layer, EXISTING_AREAS=parks)["log"]
    assert "Of their 1.7 km² within the planning units, that takes in 1 and leaves out 0.7" in log
    assert "1 is left out altogether" in log and "feature 3" in log
    found = select(layer, EXISTING_AREAS=parks, COVER_SHARE=40)
    assert found["EXISTING_COUNT"] == 2 and "counts 0.6 of other land" in found["log"] and not found["log"].warnings
    elsewhere = make_layer([box(0, 9000)], crs="EPSG:32631")
    assert "overlaps no planning unit" in select(layer, EXISTING_AREAS=elsewhere)["log"]


def test_an_existing_unit_is_kept_against_a_lock_and_a_search_area():
    area = make_layer([box(1000, 0, 2000, 1000)], crs="EPSG:32631")
    found = select(archipelago(), CONNECTION=1, LOCKED_OUT="pu_id = 1", SEARCH_AREA=area, **JOB)
    assert column(found["OUTPUT"], "pu_id") == [1, 2, 3, 6] and "Locked out, but existing" in found["log"]


def test_only_the_crossings_relied_on_are_drawn():
    found = select(archipelago(**TERN), CONNECTION=1, CROSSING=1400, CROSSINGS="memory:", **JOB)
    rows = [feature.attributes() for feature in opened(found["CROSSINGS"]).getFeatures()]
    assert rows == [["1", "3", 1000], ["6", "8", 1300]]
    everything = select(archipelago(**TERN), LOCKED_IN="pu_id < 9", CROSSING=1400, CROSSINGS="memory:", **JOB)
    assert column(everything["CROSSINGS"], "length") == [300]


def offers(message):
    """The parameters that each offer in an error amounts to."""
    for offer in re.split(r"\(\d\) ", message.partition("gives a reserve.")[2])[1:]:
        found = {"UNREACHABLE": 1} if "UNREACHABLE" in offer else {}
        found.update({"MIN_PIECE_UNITS": 1, "MIN_PIECE_AREA": 0} if "no minimum size" in offer else {})
        found.update({"METHOD": 0} if "exact method" in offer else {})
        found.update(("CONNECTION", kind) for words, kind in KINDS.items() if words in offer)
        for name, value in re.findall(r"([0-9][0-9,.]*)(?: pieces| m) \((MAX_PIECES|CROSSING)\)", offer)[:1]:
            found[value] = float(name.replace(",", ""))
        yield found


ROCK = {"park": [1, 0, 0, 0, 0, 0, 0, 0, 1]}


@pytest.mark.parametrize(
    ("columns", "options", "wanted"),
    [
        (TERN, {}, [{"CONNECTION": 2}, {"MAX_PIECES": 2}, {"CROSSING": 310}, {"UNREACHABLE": 1}]),
        (TERN, {"CONNECTION": 1}, [{"CONNECTION": 2}, {"CONNECTION": 3}, {"CROSSING": 310}, {"UNREACHABLE": 1}]),
        (ROCK, {}, [{"CONNECTION": 1}, {"CONNECTION": 2}, {"MAX_PIECES": 2}, {"CROSSING": 5100}]),
        (ROCK, {"METHOD": 3}, [{"METHOD": 0, "CONNECTION": 1}, {"METHOD": 0, "CONNECTION": 2}]),
        (ROCK, {"LOCKED_OUT": "pu_id = 3"}, [{"UNREACHABLE": 1, "CONNECTION": 1}, {"UNREACHABLE": 1, "CONNECTION": 2}]),
        (
            TERN,
            {"CONNECTION": 2, "MIN_PIECE_AREA": 2.5},
            [{"CROSSING": 310}, {"MIN_PIECE_UNITS": 1, "MIN_PIECE_AREA": 0}],
        ),
        ({"park": [0] * 9, "cost": [1] * 9}, {"CONNECTION": 1}, [{"CONNECTION": 2}]),
    ],
)
def test_every_offer_works_when_it_is_followed(columns, options, wanted):
    layer, job = archipelago(**columns), {**JOB, **options}
    found = list(offers(refusal(layer, **job)))
    assert found[: len(wanted)] == wanted
    assert all(select(layer, **{**job, **offer})["UNIT_COUNT"] for offer in found)


def test_every_question_takes_them():
    layer, job = archipelago(**TERN), {**JOB, "CONNECTION": 1, "CROSSING": 400, "MIN_PIECE_AREA": 1.5}
    assert select(layer, "maximisecoverage", BUDGET=3, **job)["SPECIES_MET"] == 1
    assert select(layer, "evaluatereserve", **job)["ADDED_COST"] == 51
    assert select(layer, "alternatives", WITHIN=100, **job)["TOTAL_COST"] == 51
    assert column(select(layer, "replacementcost", **job)["OUTPUT"], "rsv_state").count("existing") == 2
    assert column(select(layer, "costofconnection", **job)["OUTPUT"], "cost") == [63, 51, 34]
    compared = select(layer, "comparemethods", **job)
    assert (compared["EXACT_COST"], compared["SET_COVER_COST"], compared["GREEDY_COST"]) == (51, 34, None)
    assert "greedy method is left out, since it cannot honour Connection (CONNECTION)" in compared["log"]
    assert "Each of these was tried" in select(layer, "evaluatereserve", **JOB)["log"]


@pytest.mark.parametrize("method", [1, 3, 4])
def test_the_paper_s_methods_take_existing_reserves_and_crossings_and_refuse_the_rest(method):
    assert select(archipelago(), METHOD=method, CROSSING=1001, **JOB)["TOTAL_COST"] == (2 if method == 4 else 6)
    for name in ("CONNECTION", "MIN_PIECE_AREA"):
        assert f"({name})" in refusal(archipelago(), METHOD=method, **JOB, **{name: 2})


def test_a_marxan_project_keeps_them_and_takes_them(tmp_path):
    layer, folder = archipelago(**TERN), str(tmp_path / "marxan")
    select(layer, "exportmarxan", OUTPUT=folder, CONNECTION=3, MIN_PIECE_AREA=2, **JOB)
    found = run("importmarxan", FOLDER=folder, INPUT=layer, RESERVE="memory:")
    assert (found["TOTAL_COST"], found["EXISTING_COUNT"], found["PIECE_COUNT"]) == (51, 2, 3)
    assert "needs the project's polygons" in refusal(None, "importmarxan", FOLDER=folder, RESERVE="memory:")

    plain, layer = str(tmp_path / "plain"), archipelago(cost=[1] * 9, **TERN)
    select(layer, "exportmarxan", OUTPUT=plain, LOCKED_IN="park")
    job = {"FOLDER": plain, "RESERVE": "memory:", "CONNECTION": 1}
    assert "crossing distance of 310" in refusal(layer, "importmarxan", **job)
    found = run("importmarxan", INPUT=layer, CROSSING=310, LOCKED_IS_EXISTING=True, CROSSINGS="memory:", **job)
    assert (found["TOTAL_COST"], column(found["CROSSINGS"], "length")) == (4, [300])
    assert run("importmarxan", INPUT=layer, EXISTING="pu_id = 8", **job)["TOTAL_COST"] == 4


def test_the_sample_has_a_few_existing_reserves():
    found = select(run("sampledata")["OUTPUT"], EXISTING="existing", CONNECTION=1, TARGET=0)
    assert (found["PIECE_COUNT"], found["UNIT_COUNT"], found["TOTAL_COST"]) == (4, 25, 0)


def test_tasmania_s_reserves_are_enlarged():
    job = {"COST": "cost", "TARGET_KIND": 1, "TARGET": 17, "EXISTING": "locked_in", "LOCKED_OUT": "locked_out"}
    found = select(real("tasmania"), CONNECTION=1, GAP=8, **job)
    assert found["LOWER_BOUND"] <= 422.75 and 411.46 <= found["TOTAL_COST"] < 460 and found["EXISTING_COUNT"] == 257
