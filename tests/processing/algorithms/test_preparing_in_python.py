"""The Python functions that prepare data give what the toolbox does."""

import connected_reserves as reserves
import geopandas
import numpy as np
import pytest
from layers import column, opened, raster, real, run, shapes_of
from shapely.geometry import MultiPolygon, Point, box

REGION = Point(5e5, 5e6).buffer(20_000)


def saved(path, shapes, crs=32631, **columns):
    frame = geopandas.GeoDataFrame(columns, geometry=shapes, crs=32631).to_crs(crs)
    frame.to_file(path)
    return frame, str(path)


def assert_same(frame, layer):
    names = [name for name in opened(layer).fields().names() if name != "fid"]
    assert [name for name in frame.columns if name != "geometry"] == names
    for name in names:
        cells = column(layer, name)
        assert list(frame[name]) == (cells if isinstance(cells[0], str) else pytest.approx(cells, rel=1e-6)), name
    if "geometry" in frame:
        assert all(own.equals_exact(other, 1e-3) for own, other in zip(frame.geometry, shapes_of(layer)))


@pytest.mark.parametrize("crs", [32631, 4326])
def test_from_a_boundary_to_targets(tmp_path, crs):
    boundary, boundary_path = saved(tmp_path / "boundary.gpkg", [REGION], crs)
    parks, parks_path = saved(tmp_path / "parks.gpkg", [Point(5.05e5, 5e6).buffer(6000)], 3857)
    raster(towns := tmp_path / "towns.tif", [[[1, 0], [0, 0]]], 15_000, (), 32631, (4.8e5, 5.02e6))
    units = reserves.make_units(boundary, area=30, clip=True, existing_areas=parks, locked_out_raster=towns)
    job = {"AREA": 30, "CLIP": True, "EXISTING_AREAS": parks_path, "LOCKED_OUT_RASTER": str(towns)}
    layer = run("makeunits", BOUNDARY=boundary_path, **job)["OUTPUT"]
    assert_same(units, layer)
    assert units["existing"].any() and units["locked_out"].any()

    (folder := tmp_path / "species").mkdir()
    discs = [Point(4.9e5, 5e6).buffer(9000), Point(5.1e5, 5.01e6).buffer(5000)]
    ranges, ranges_path = saved(tmp_path / "ranges.gpkg", discs, 4326, species=["Avis una", "Rana duo"])
    saved(folder / "Mus_tres.shp", [Point(5e5, 5.001e6), Point(4.95e5, 4.99e6)], 3857, count=[1, 2])
    raster(
        folder / "maps.tif", np.random.default_rng(0).random((2, 9, 9)), 5000, ["a b", "c d"], 32631, (4.78e5, 5.022e6)
    )
    found = reserves.add_species(units, ranges=ranges, species_folder=folder, measure="amount")
    job = {"SPECIES_FOLDER": str(folder), "MEASURE": 1, "TABLE": "memory:", "SPECIES_LIST": "memory:"}
    result = run("addspecies", INPUT=layer, RANGES=ranges_path, **job)
    assert_same(found.units, result["OUTPUT"])
    assert_same(found.table, result["TABLE"])
    assert_same(found.species[["species", "records", "units", "total"]], without_others(result["SPECIES_LIST"]))

    targets = reserves.make_targets(found.units, "sp_*", small_range=50, large_range=2000)
    job = {"SPECIES_PATTERN": "sp_*", "SMALL_RANGE": 50, "LARGE_RANGE": 2000}
    assert_same(targets, run("maketargets", INPUT=result["OUTPUT"], **job)["OUTPUT"])
    found.species.loc[found.species["species"] != "Avis una", "keep"] = 0
    edited = reserves.add_species(units, ranges=ranges_path, species_folder=folder, edited_list=found.species)
    assert reserves.select_reserve(edited.units, "sp_*", cost="cost", solver="highs").table["species"].tolist() == [
        "sp_Avis_una"
    ]


def without_others(layer):
    return run("native:retainfields", INPUT=layer, FIELDS=["species", "records", "units", "total"])["OUTPUT"]


def test_splitting(tmp_path):
    shapes = [MultiPolygon([box(0, 0, 30, 10), box(40, 0, 50, 10)]), MultiPolygon([box(0, 10, 50, 20)])]
    frame, path = saved(tmp_path / "units.gpkg", shapes, pu_id=[7, 3], cost=[8, 5], sp_a=[4, 1], name=["x", "y"])
    split = reserves.split_units(frame)
    assert_same(split.units, run("splitunits", INPUT=path)["OUTPUT"])
    assert split.table.round(9).values.tolist() == [["7", "sp_a", 3], ["8", "sp_a", 1], ["3", "sp_a", 1]]


@pytest.mark.real_data
def test_real_rasters_and_archives():
    park, cover = real("zion/zion.gpkg"), real("zion/nlcd.tif")
    for path in (cover, real("zion/nlcd2011.tif")):
        found = reserves.add_species(geopandas.read_file(park), rasters=path, raster_kind="classes", measure="amount")
        layer = run("addspecies", INPUT=park, RASTERS=[path], RASTER_KIND=1, MEASURE=1)["OUTPUT"]
        assert all(
            found.units[name][0] == pytest.approx(column(layer, name)[0], rel=1e-3) for name in found.species["field"]
        )
    sea = geopandas.GeoDataFrame(geometry=[box(-20, 30, 0, 60)], crs=4326)
    assert reserves.add_species(sea, records=real("obis_nematodes.zip")).sources["used"].tolist() == [2550]


def test_bad_arguments_are_named():
    frame = geopandas.GeoDataFrame(geometry=[REGION], crs=32631)
    with pytest.raises(TypeError, match="Did you mean 'area'"):
        reserves.make_units(frame, areas=5)
    for options, words in (({"ranges": 5}, "takes a GeoDataFrame"), ({"rasters": "none.tif"}, "cannot be opened")):
        with pytest.raises(reserves.InputError, match=words):
            reserves.add_species(frame, **options)
    with pytest.raises(reserves.InputError) as caught:
        reserves.make_units(frame, crs="metres")
    assert caught.value.values == {"value": "metres"}
