"""New land as numbered sites, and the names of the parks that they adjoin."""

import connected_reserves as reserves
import geopandas
from connected_reserves.plugin.answers.findings import answer
from connected_reserves.plugin.python.questions import _request
from connected_reserves.plugin.report.sites import lettered_park, sites_of
from drawn_land import ask, land
from shapely.geometry import box

ROWS = ("aP..PP#b", "~~~~~~~~")


def sites(frame, tool="selectreserve", **options):
    return sites_of(answer(tool, ask(lambda *given, **named: _request(tool, *given, **named), frame, **options)).main)


def test_sites_are_numbered_by_size_and_say_why_they_are_needed():
    assert [tuple(site) for site in sites(land(*ROWS))] == [
        (1, 2, 2, 2, ["Park A", "Park B"], "It joins 2 parks."),
        (2, 2, 21, 2, ["Park A"], "Needed for B."),
        (3, 1, 1, 1, ["Park B"], "Needed for A."),
    ]
    units = ask(reserves.select_reserve, land(*ROWS)).units
    assert units.rsv_site.tolist() == [3, 0, 1, 1, 0, 0, 2, 2] and units.rsv_park[[0, 1]].tolist() == ["", "Park B"]


def test_a_site_of_a_missed_target_only_helps():
    (site,) = sites(land("a.a"), "maximisecoverage", target=2, budget=1, objective="shortfall")
    assert site.why == "Helps toward A."


def test_parks_take_their_names_from_their_polygons_or_their_units():
    frame = land(*ROWS)
    shapes = [box(1e3 * x, -1e3, 1e3 * x + 1e3, 0) for x in (1, 4, 5)]
    polygons = geopandas.GeoDataFrame({"NAME": [None, "Moor", "Fen"]}, geometry=shapes, crs=frame.crs)
    assert sites(frame, existing=None, existing_areas=polygons)[0].parks == ["Moor and others", "Park B"]
    assert sites(frame.assign(name=["x", "Heath", *"xx", "Fen", "Fen", *"x" * 10]))[0].parks == ["Fen", "Heath"]
    assert [lettered_park(number) for number in (1, 26, 27, 703)] == ["Park A", "Park Z", "Park AA", "Park AAA"]
