"""The Python API, on GeoDataFrames."""

import os
import pickle

import connected_reserves as reserves
import geopandas
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString, box


@pytest.fixture
def frame():
    cells = [box(1000 * x, 1000 * y, 1000 * x + 1000, 1000 * y + 1000) for y in range(2) for x in range(4)]
    columns = {
        "sp_a": [1, 0, 0, 0, 0, 0, 0, np.nan],
        "sp_b": ["no", None, "", "2,5", 0, 0, 0, 0],
        "price": [1, 2, 2, 1, 1, 1, 1, 1],
    }
    return geopandas.GeoDataFrame(columns, geometry=cells, crs=32631, index=list("abcdefgh"))


def test_select_reserve(frame):
    before = frame.copy()
    result = reserves.select_reserve(frame, species="sp_*", cost="price", locked_out=frame.index == "f")
    assert (result.cost, result.bound, result.status, result.perimeter) == (6, 6, "optimal", 10_000)
    assert result.units["rsv_role"].to_dict() == {
        "a": "irreplaceable",
        "b": "connector",
        "c": "connector",
        "d": "irreplaceable",
    }
    assert result.units.crs == frame.crs and frame.equals(before)
    assert [text.get_text()[:9] for text in result.plot().get_legend().texts] == ["Irreplace", "Connector"]
    assert pickle.loads(pickle.dumps(result)).cost == 6


def test_options(frame):
    def cost(**options):
        return reserves.select_reserve(frame, **{"species": ["sp_a", "sp_b"], **options}).cost

    link = geopandas.GeoSeries([LineString([(500, 500), (3500, 500)])], crs=frame.crs).to_crs(4326)
    assert (cost(), cost(links=link), cost(max_pieces=2), cost(method="set_cover"), cost(method=4)) == (4, 2, 2, 2, 2)
    assert cost(target_table={"sp_b": 0}) == cost(search_area=box(0, 0, 2000, 2000), unreachable="lower") == 1
    assert cost(segment_field=list("wwee") * 2) == cost(segments=[box(0, 0, 2000, 2000), box(2000, 0, 4000, 2000)]) == 2
    assert (
        cost(species=None, species_table=pd.DataFrame({"unit": ["a", "f"], "species": "owl"}), adjacency="queen") == 2
    )


def test_buffers_patches_and_pinch_points(frame):
    assert list(reserves.select_reserve(frame, "sp_*").pinch_points.index) == ["b", "c"]
    result = reserves.select_reserve(frame, "sp_*", buffer=1, connected_species="sp_b")
    assert (result.cost, list(result.patches["species"])) == (8, ["sp_b"]) and "rsv_core" in result.units


def test_existing_reserves_and_crossings(frame):
    result = reserves.select_reserve(frame, "sp_*", existing=frame.index == "a", connection="existing", crossing=2001)
    assert (result.cost, list(result.units["rsv_role"])) == (1, ["existing", "irreplaceable"])
    assert result.crossings.drop(columns="geometry").values.tolist() == [["a", "d", 2000]]
    assert result.crossings.crs == frame.crs and result.plot().get_legend().texts[-1].get_text() == "Crossing"
    parks = box(0, 0, 1000, 1000)
    assert reserves.select_reserve(frame, "sp_*", existing_areas=parks, connection="any", min_piece_area=2).cost == 2


def test_errors(frame):
    with pytest.raises(TypeError, match="Did you mean 'max_pieces'"):
        reserves.select_reserve(frame, "sp_*", max_peices=2)
    with pytest.raises(reserves.InputError, match=r"\(COST\), unit b: the value -1"):
        reserves.select_reserve(frame, "sp_*", cost=[1, -1] * 4)
    for options in ({"target": "17%"}, {"max_pieces": 1.5}):
        with pytest.raises(reserves.InputError, match=r"Give a (whole )?number"):
            reserves.select_reserve(frame, "sp_*", **options)
    with pytest.raises(reserves.InputError) as caught:
        reserves.select_reserve(frame.rename(columns={"sp_b": "sp_a"}), "sp_*")
    assert caught.value.values == {"names": "sp_a"}
    assert reserves.select_reserve(frame.rename(columns={"sp_a": 1, "sp_b": 2}), [1, 2]).cost == 4
    with pytest.raises(reserves.NoReserveError, match="sp_b"):
        reserves.select_reserve(frame, "sp_*", locked_out=list("01") * 4)
    with pytest.raises(TypeError, match="no option 'method'"):
        reserves.alternatives(frame, "sp_*", method="greedy")


def test_the_other_questions(frame, tmp_path):
    answers = [
        reserves.maximise_coverage(frame, "sp_*", budget=3, weight_table={"sp_b": 2}),
        reserves.evaluate_reserve(frame, "sp_*", reserve=box(0, 0, 2000, 1000)),
        reserves.alternatives(frame, "sp_*", within=50, difference=100),
        reserves.replacement_cost(frame, "sp_*"),
        reserves.cost_of_connection(frame, "sp_*"),
        reserves.compare_methods(frame, "sp_*"),
    ]
    budget, evaluation, others, replacement, curve, comparison = answers
    assert list(budget.units.index) == ["d"]
    assert list(evaluation.units["rsv_state"]) == ["existing", "existing", "add", "add"]
    assert (list(others.table["cost"]), list(curve.table["cost"])) == ([4, 6], [4, 2, 2])
    assert list(replacement.units["rsv_least"]) == [np.inf, 2, 2, np.inf]
    assert comparison.reserves["set_cover"].cost == 2
    for answer in answers:
        answer.report(tmp_path / "report.html")
        assert (
            answer.status == "optimal"
            and answer.plot().get_legend()
            and "<svg" in (tmp_path / "report.html").read_text()
        )


def test_a_species_table_joins_as_it_does_in_qgis(frame):
    table = pd.DataFrame({"site": [1, 2], "species": ["owl", "vole"]})
    numbered = frame.reset_index(drop=True)
    result = reserves.select_reserve(numbered.assign(SITE=range(1, 9)), species_table=table)
    assert list(result.units["SITE"]) == [1, 2]
    with pytest.raises(reserves.InputError, match=r"joins on: .*UNIT_ID"):
        reserves.select_reserve(numbered, species_table=table)
    assert list(reserves.select_reserve(numbered.rename_axis("site"), species_table=table).units.index) == [1, 2]


def test_values_with_labels_go_by_their_labels_or_are_refused(frame):
    locks = pd.Series(frame.index == "c", frame.index)
    assert list(reserves.select_reserve(frame, "sp_a", locked_in=locks[::-1]).units.index) == ["a", "b", "c"]
    for stray in (locks.reset_index(drop=True), {"z": True}):
        with pytest.raises(reserves.InputError) as caught:
            reserves.select_reserve(frame, "sp_a", locked_in=stray)
        assert caught.value.values["rows"].startswith("a, b, c")


def test_a_geopackage_s_stand_in_for_no_crs_is_none(frame):
    undefined = (
        'GEOGCS["Undefined geographic SRS",DATUM["x",SPHEROID["x",6378137,298]],PRIMEM["x",0],UNIT["degree",0.01]]'
    )
    assert reserves.select_reserve(frame.set_crs(undefined, allow_override=True), "sp_a").perimeter == 4000


def test_a_report_that_fails_leaves_the_earlier_one(frame, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        reserves.select_reserve(frame, "sp_*").report(tmp_path / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_answer_serves_as_a_reserve(frame):
    first = reserves.select_reserve(frame, "sp_*")
    assert list(reserves.phase_reserve(frame, "sp_*", reserve=first).units.index) == list(first.units.index)
    assert list(reserves.replacement_cost(frame, "sp_*", start=first).units.index) == list(first.units.index)
    for wrong in (frame["price"] > 1, "price", 3):
        with pytest.raises(reserves.InputError, match=r"\(START\) takes shapes"):
            reserves.alternatives(frame, "sp_*", start=wrong)


def test_regions_are_named_by_a_named_index(frame):
    regions = frame[["geometry"]].assign(region=list("WWEE" * 2)).dissolve("region")
    assert list(reserves.select_by_region(frame, "sp_*", regions=regions, threads=1).table["region"]) == ["E", "W"]
