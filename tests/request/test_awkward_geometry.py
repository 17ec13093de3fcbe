"""Geometry that has tripped the users of other tools."""

import math

import numpy as np
import pytest
from connected_reserves.plugin.core.errors import InputError
from layers import box, column, grid, make_layer, refused, run, select, strip


def edges(wkts, crs="EPSG:3857", **options):
    lines = run("adjacency", INPUT=make_layer(wkts, crs=crs), **options)
    pairs = {(int(f["from_unit"]), int(f["to_unit"])) for f in lines["OUTPUT"].getFeatures()}
    assert len(pairs) == lines["EDGE_COUNT"]
    return pairs


def polygon(points):
    return f"POLYGON(({', '.join(f'{x} {y}' for x, y in [*points, points[0]])}))"


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)])
def test_three_strips_in_any_row_order(order):
    layer = make_layer([box(x, 0) for x in order], sp_a=[int(x != 1) for x in order])
    assert select(layer)["UNIT_COUNT"] == 3


def test_t_junction():
    assert edges([box(0, 0, 2, 1), box(0, 1), box(1, 1)]) == {(1, 2), (1, 3), (2, 3)}


def test_t_junction_survives_reprojection():
    layer = make_layer([box(10, 60, 1, 0.4), box(10, 60.4, 0.5, 0.5), box(10.5, 60.4, 0.5, 0.5)], crs="EPSG:4326")
    moved = run("native:reprojectlayer", INPUT=layer, TARGET_CRS="EPSG:3035")["OUTPUT"]
    assert run("adjacency", INPUT=moved)["EDGE_COUNT"] == 3


def test_hexagons_with_rounded_coordinates():
    rng = np.random.default_rng(0)
    centres = [(1500 * c, 1000 * math.sqrt(3) * (r + c % 2 / 2)) for c in range(5) for r in range(5)]
    angles = np.radians(np.arange(0, 360, 60))
    corners = 1000 * np.c_[np.cos(angles), np.sin(angles)]
    cells = [polygon((corners + centre + rng.uniform(-0.01, 0.01, (6, 2))).round(2).tolist()) for centre in centres]
    expected = {(a + 1, b + 1) for a in range(25) for b in range(a + 1, 25) if math.dist(centres[a], centres[b]) < 1800}
    assert edges(cells) == expected


@pytest.mark.parametrize("shift", [1e-9, -1e-9, 1e-6, -1e-6, 3e-5, -3e-5])
def test_hairline_gaps_and_overlaps_join_sides_but_not_corners(shift):
    cells = [box(x + shift / 2, y + shift / 2, 1 - shift, 1 - shift) for y in range(2) for x in range(2)]
    assert edges(cells) == {(1, 2), (1, 3), (2, 4), (3, 4)}
    assert len(edges(cells, ADJACENCY=1)) == 6


@pytest.mark.parametrize(
    "pair",
    [
        [box(0, 0), box(1, 1)],
        [box(0, 0, 1, 2), polygon([(1, 0), (3, 1), (1, 2), (2, 1)])],
        [box(0, 0, 4, 1), polygon([(2, 1), (4, 1.2), (0, 1.2)])],
    ],
    ids=["corner", "two points", "point on a side"],
)
def test_points_join_only_under_queen(pair):
    assert edges(pair) == set()
    assert edges(pair, ADJACENCY=1) == {(1, 2)}


def test_hub_with_many_neighbours():
    teeth = [box(2 * x, y) for x in range(5) for y in (-1, 1)]
    layer = make_layer([box(0, 0, 9, 1), *teeth], sp_a=[0] + [1] * 10)
    for method in (0, 1):
        assert select(layer, TARGET=10, METHOD=method)["UNIT_COUNT"] == 11


def test_unit_that_fills_a_hole():
    ring = "POLYGON((0 0, 3 0, 3 3, 0 3, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))"
    assert edges([ring, box(1, 1)]) == {(1, 2)}
    assert edges([ring, box(1.2, 1.2, 0.5, 0.5)]) == set()


def test_multipart_unit_warns_only_where_it_is_the_bridge():
    split = "MULTIPOLYGON(((1 0, 2 0, 2 1, 1 1, 1 0)), ((5 0, 6 0, 6 1, 5 1, 5 0)))"
    bridged = select(make_layer([box(0, 0), split, box(6, 0)], sp_a=[1, 0, 1]))
    assert bridged["UNIT_COUNT"] == 3
    assert "separate parts of multipart units: 1 unit (2)" in bridged["log"]
    assert not select(make_layer([box(0, 0), split, box(2, 0)], sp_a=[1, 0, 1]))["log"].warnings


@pytest.mark.parametrize("other", [box(0, 0, 2, 2), box(1, 1, 2, 2), box(1, 0, 2, 2), box(0.5, 0.5)])
def test_overlaps_and_duplicates_are_neighbours_with_a_warning(other):
    result = select(make_layer([box(0, 0, 2, 2), other], sp_a=[1, 1]))
    assert result["UNIT_COUNT"] == 2
    assert "count twice" in result["log"]


def test_duplicate_inside_a_tiling():
    assert edges([*grid(3, 3), box(1, 1)]) >= {(5, 10), (2, 10), (4, 10), (6, 10), (8, 10)}


@pytest.mark.parametrize(
    ("kind", "middle", "said"),
    [
        ("MultiPolygon", "POLYGON((1 0, 2 1, 2 0, 1 1, 1 0))", "repaired"),
        (
            "CurvePolygon",
            "CURVEPOLYGON(COMPOUNDCURVE((1 1, 1 0, 2 0, 2 1), CIRCULARSTRING(2 1, 1.5 1.3, 1 1)))",
            "flattened",
        ),
        ("PolygonZ", "POLYGON Z((1 0 5, 2 0 5, 2 1 5, 1 1 6, 1 0 5))", "flattened"),
        ("PolygonM", "POLYGON M((1 0 5, 2 0 5, 2 1 5, 1 1 6, 1 0 5))", "flattened"),
    ],
)
def test_odd_geometry_is_mended_in_a_copy(kind, middle, said):
    layer = make_layer([box(0, 0), middle, box(2, 0)], kind=kind, sp_a=[1, 0, 1])
    before = [feature.geometry().asWkt() for feature in layer.getFeatures()]
    result = select(layer)
    assert result["UNIT_COUNT"] == 3
    assert said in result["log"]
    assert [feature.geometry().asWkt() for feature in layer.getFeatures()] == before


def test_empty_geometry_is_left_out_counted_and_named():
    wkts = [box(0, 0), None, "POLYGON EMPTY", "POLYGON((4 4, 5 5, 4 4, 4 4))", box(1, 0)]
    layer = make_layer(wkts, id=list("abcde"), sp_a=[1, 1, 1, 1, 0], cost=[1, None, 1, 1, 1])
    result = select(layer, COST="cost")
    assert column(result["OUTPUT"], "id") == ["a"]
    assert "no geometry: 3 units (b, c, d)" in result["log"]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2263", ""])
def test_same_graph_in_any_crs_or_none(crs):
    assert edges(grid(3, 3), crs) == edges(grid(3, 3))


def test_distances_are_in_metres_on_a_layer_in_degrees():
    across_a_road = [box(0, 60, 0.01, 0.01), box(0.011, 60, 0.01, 0.01)]  # 56 m apart, along 1,114 m
    assert edges(across_a_road, "EPSG:4326", TOLERANCE=50) == set()
    assert edges(across_a_road, "EPSG:4326", TOLERANCE=60, MIN_SHARED_LENGTH=1100) == {(1, 2)}
    assert edges(across_a_road, "EPSG:4326", TOLERANCE=60, MIN_SHARED_LENGTH=1130) == set()


def test_distances_are_in_metres_on_a_layer_in_feet():
    lines = run("adjacency", INPUT=make_layer(grid(2, 1, side=1000), crs="EPSG:2263"))["OUTPUT"]
    assert column(lines, "length") == [pytest.approx(304.8, rel=1e-4)]


def test_links_in_another_crs_join_islands():
    layer = make_layer([box(0, 0, 1000, 1000), box(5000, 0, 1000, 1000)], sp_a=[1, 1])
    links = make_layer(["LINESTRING(0.004 0.004, 0.02 0.5, 0.05 0.004)"], crs="EPSG:4326", kind="LineString")
    assert select(layer, LINKS=links)["UNIT_COUNT"] == 2
    assert column(run("adjacency", INPUT=layer, LINKS=links)["OUTPUT"], "kind") == ["link"]
    astray = make_layer(["LINESTRING(500 500, 3000 500)"], kind="LineString")
    assert refused(InputError, layer, LINKS=astray) == {"name": "1"}


def test_islands_are_marked():
    result = run("adjacency", INPUT=make_layer([*strip(3), box(5, 0), box(6, 0), box(9, 0)]), ISLANDS="memory:")
    assert (result["ISLAND_COUNT"], column(result["ISLANDS"], "rsv_island")) == (2, [2, 2, 3])
    assert column(result["OUTPUT"], "kind") == ["mainland", "mainland", "island"]


def test_shuffling_or_reprojecting_never_changes_the_cost():
    for seed in range(3):
        layer = run("sampledata", UNITS=60, SPECIES_COUNT=15, SEED=seed)["OUTPUT"]
        shuffled = run("native:orderbyexpression", INPUT=layer, EXPRESSION=f'sin("pu_id" * {seed + 7})')["OUTPUT"]
        moved = run("native:reprojectlayer", INPUT=shuffled, TARGET_CRS="EPSG:4326")["OUTPUT"]
        assert column(shuffled, "pu_id") != column(layer, "pu_id")
        assert len({select(each, COST="cost")["TOTAL_COST"] for each in (layer, shuffled, moved)}) == 1
