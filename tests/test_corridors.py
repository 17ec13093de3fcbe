"""Corridors, as a planner states them in Python. The results are measured again from their polygons alone."""

import itertools
import pickle

import connected_reserves as reserves
import geopandas
import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall
from shapely.geometry import LineString, box
from shapely.ops import unary_union

COSTS = {"P": 0, ".": 1, "#": 20, "~": 1}  # a park, cheap land, dear land, and land that is locked out
VALLEY = ("P###P", ".###.", ".....")


def land(*rows):
    """Square kilometres, numbered row by row."""
    kinds = np.array(list("".join(rows)))
    cells = [
        box(1e3 * x, -1e3 * y - 1e3, 1e3 * x + 1e3, -1e3 * y) for y in range(len(rows)) for x in range(len(rows[0]))
    ]
    columns = {"price": [COSTS[kind] for kind in kinds], "park": kinds == "P", "sea": kinds == "~", "friction": 1.0}
    return geopandas.GeoDataFrame(columns, geometry=cells, crs=32631)


def join(frame, question=reserves.select_reserve, species=None, **options):
    options = {"cost": "price", "existing": "park", "locked_out": "sea", "solver": "highs", "threads": 1, **options}
    return question(frame, **options) if question is reserves.design_corridors else question(frame, species, **options)


def route_lengths(frame):
    """Between every two units, by steps across shared sides."""
    steps, units = np.full((len(frame),) * 2, np.inf), list(enumerate(frame.itertuples()))
    for (i, one), (j, other) in itertools.combinations(units, 2):
        if one.geometry.intersection(other.geometry).length:
            step = one.geometry.centroid.distance(other.geometry.centroid) * (one.friction + other.friction) / 2
            steps[i, j] = steps[j, i] = 1e-4 if one.park and other.park else step
    parks = np.flatnonzero(frame.park)
    return floyd_warshall(steps)[np.ix_(parks, parks)]


def pinch_points(units):
    return [
        label
        for label in units.index[~units.park]
        if unary_union(list(units.drop(label).geometry)).geom_type != "Polygon"
    ]


def rough_land(seed):
    rng = np.random.default_rng(seed)
    frame = land(*["." * 7] * 6).assign(price=rng.integers(1, 30, 42), friction=rng.choice([1.0, 2.0, 8.0], 42))
    frame.loc[rng.choice(42, 4, replace=False), "park"] = True
    return frame.assign(sp_a=1 * (np.arange(42) == rng.integers(42)))


@pytest.mark.parametrize(("detour", "cost"), [(None, 7), (100, 7), (99, 60), (0, 60)])
def test_a_cheap_way_round_is_taken_only_within_the_detour(detour, cost):
    found = join(land(*VALLEY), max_detour=detour)
    assert (found.cost, found.status) == (cost, "optimal")
    (route,) = found.routes.itertuples()
    expected = (8000, 4000, 100) if cost == 7 else (4000, 4000, 0)
    assert (route.length, route.shortest, route.detour) == pytest.approx(expected)
    assert route.geometry.length == pytest.approx(route.length)
    assert pickle.loads(pickle.dumps(found)).cost == cost


@pytest.mark.parametrize("seed", range(4))
def test_detours_measured_on_the_polygons(seed):
    frame, detour = rough_land(seed), (0, 10, 25, 50)[seed]
    found = join(frame, species="sp_a", max_detour=detour, resistance="friction")
    assert (route_lengths(found.units) <= route_lengths(frame) * (1 + detour / 100) + 1e-2).all()
    assert found.units.sp_a.any() and found.cost >= join(frame, species="sp_a").cost


@pytest.mark.parametrize("seed", range(3))
def test_pinch_points_measured_on_the_polygons(seed):
    frame = rough_land(seed)
    assert pinch_points(join(frame, species="sp_a").units)
    found = join(frame, species="sp_a", no_pinch_points=True, time_limit=3)
    assert not pinch_points(found.units) and found.units.sp_a.any() and "No new unit is a pinch point" in found.summary


def test_a_neck_that_no_land_can_bypass_is_exempt_and_named():
    found = join(land("P.~..", "....P"), no_pinch_points=True)
    assert list(found.units.index) == [0, 1, 5, 6, 7, 8, 9]
    assert pinch_points(found.units) == [6, 7, 8] and "no usable land can bypass" in found.summary


def test_resistance_turns_the_route_and_is_no_price():
    frame = land(*VALLEY)
    frame["friction"] = np.where(frame.price == 20, 10, 1)
    found = join(frame, max_detour=0, resistance="friction")
    assert found.cost == 7 and found.routes[["resistance", "detour"]].values.tolist() == [[8000, 0]]
    for value in (0, np.nan, -1):
        frame.loc[12, "friction"] = value
        with pytest.raises(reserves.InputError, match="friction"):
            join(frame, max_detour=0, resistance="friction")
    frame.loc[12, ["friction", "sea"]] = np.nan, True
    assert join(frame.astype({"sea": bool}), max_detour=0, resistance="friction").cost == 60


def test_only_the_drawn_pairs_are_bound():
    frame = land("P###P###P", ".###.###.", ".........")

    def with_line(*ends):
        return join(frame, max_detour=0, pairs=geopandas.GeoDataFrame(geometry=[LineString(ends)], crs=frame.crs))

    assert join(frame, max_detour=0).cost == 120
    found = with_line((500, -500), (4500, -500))
    assert found.cost == 67 and len(found.routes) == 1
    with pytest.raises(reserves.InputError, match="an end outside"):
        with_line((500, -500), (2500, -500))


def test_advice_names_the_rule_that_stands_in_the_way():
    frame, limit = land(*VALLEY), [{"field": "price", "at_most": 30}]
    with pytest.raises(reserves.NoReserveError, match="MAX_DETOUR"):
        join(frame, max_detour=0, limit_table=limit)
    with pytest.raises(reserves.NoReserveError, match="NO_PINCH_POINTS"):
        join(frame, no_pinch_points=True, limit_table=limit)
    assert join(frame, max_detour=100, limit_table=limit).cost == 7


def test_the_rules_hold_within_a_budget_and_in_zones():
    frame = land(*VALLEY).assign(sp_a=1 * (np.arange(15) == 12))
    met = [join(frame, reserves.maximise_coverage, "sp_a", budget=budget, max_detour=0) for budget in (63, 64)]
    assert [(one.cost, bool(one.units.sp_a.any())) for one in met] == [(60, False), (64, True)]
    zones = [{"zone": "strict"}, {"zone": "easement", "cost": 0.5, "counts": 0}]
    assert join(frame, reserves.select_zones, "sp_a", zone_table=zones, max_detour=0).cost == 32.5


def test_a_very_long_route_is_remarked_on():
    frame = land("P~P", *[".~."] * 10, "...").assign(sea=False)
    frame.loc[1:31:3, "price"] = 100
    assert "MAX_DETOUR" in join(frame).summary.upper()
    assert "MAX_DETOUR" not in join(land(*VALLEY)).summary.upper()


def test_design_corridors_gives_cost_against_detour(tmp_path):
    found = join(land(*VALLEY), reserves.design_corridors, max_detour=30)
    assert found.curve.max_detour.fillna(np.inf).tolist() == [0, 10, 25, 30, 50, 100, 200, np.inf]
    assert found.curve.cost.tolist() == [60] * 5 + [7] * 3 and found.curve.chosen.tolist().index(1) == 3
    found.report(tmp_path / "report.html")
    assert "detour" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(reserves.InputError):
        reserves.design_corridors(land(*VALLEY), cost="price")


def test_indices_before_and_after_the_plan():
    found = join(land(*VALLEY), dispersal=3000)
    before = np.sqrt(2 + 2 * 0.5)
    assert found.indices.eca.tolist() == pytest.approx([before, 9])
    assert found.indices.protconn.tolist() == pytest.approx([100 * before / 15, 60]) and "ECA" in found.summary
    assert join(land(*VALLEY)).indices.empty


@pytest.mark.parametrize("distance", ["edges", "centroids"])
def test_indices_against_their_definitions(distance):
    rng = np.random.default_rng(5)
    corners = 1000 * np.array(divmod(rng.choice(400, 30, replace=False), 20)).T
    shapes = [
        box(x, y, x + width, y + height) for (x, y), (width, height) in zip(corners, rng.uniform(50, 950, (30, 2)))
    ]
    ends = [one.centroid if distance == "centroids" else one for one in shapes]
    gaps, areas = np.array([[a.distance(b) for a in ends] for b in ends]), np.array([one.area for one in shapes]) / 1e6

    def pc(kept):
        return areas[kept] @ 0.5 ** (floyd_warshall(gaps[np.ix_(kept, kept)]) / 2500) @ areas[kept] / 400**2

    patches, region = (geopandas.GeoDataFrame(geometry=one, crs=32631) for one in (shapes, [box(0, 0, 2e4, 2e4)]))
    found = reserves.measure_connectivity(patches, dispersal=2500, region=region, distance=distance)
    every, links = np.arange(30), floyd_warshall(1.0 * (gaps < 2500), unweighted=True)
    assert (found.pc, found.iic) == pytest.approx((pc(every), areas @ (1 / (1 + links)) @ areas / 400**2))
    assert (found.eca, found.protconn) == pytest.approx((400 * pc(every) ** 0.5, 100 * pc(every) ** 0.5))
    lost = [100 * (1 - pc(np.delete(every, patch)) / pc(every)) for patch in every]
    assert found.units.rsv_dpc.tolist() == pytest.approx(lost)
