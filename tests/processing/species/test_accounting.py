"""Every part of a source is used or left out for a reason, and the list of species shows what was read."""

import csv
import zipfile
from collections import Counter

import numpy as np
import pytest
from connected_reserves.plugin.core.errors import InputError, ReserveError
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.formats.accounts import Account
from connected_reserves.plugin.prepare.ground import Ground
from connected_reserves.plugin.prepare.species.species_list import similar_names
from layers import box, column, make_layer, opened, raster, real, refusal, refused, run, species_of, strip
from osgeo import gdal
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter, QgsVectorLayer

DEGREES = "EPSG:4326"
LISTS = {"SPECIES_LIST": "memory:", "SOURCES": "memory:"}


@pytest.fixture
def units():
    return make_layer(strip(4), crs=DEGREES, pu_id=[1, 2, 3, 4])


def rows(layer):
    names = opened(layer).fields().names()
    return [dict(zip(names, feature.attributes())) for feature in opened(layer).getFeatures()]


def added(units, **sources):
    sources = {
        name: value if isinstance(value, (list, int, QgsVectorLayer)) else str(value) for name, value in sources.items()
    }
    result = run("addspecies", INPUT=units, **{**LISTS, **sources})
    result["listed"] = {row["species"]: row for row in rows(result["SPECIES_LIST"])}
    return species_of(result["OUTPUT"]), result


def written(path, header, *lines):
    """Each line starts with its unit, from 0."""
    table = [[*header.split(), "longitude", "latitude"], *([*cells, unit + 0.5, 0.5] for unit, *cells in lines)]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(table)
    return path


def saved(path, driver, layers):
    """`layers` has the units that each species is in, by the layer's name."""
    for name, species in layers.items():
        layer = make_layer(
            [box(unit + 0.2, 0.2, 0.5, 0.5) for unit in species.values()], crs=DEGREES, sci_name=list(species)
        )
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = driver, name
        if path.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsCoordinateTransformContext(), options)
    return path


def zipped(path, folder):
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted(folder.rglob("*")):
            archive.write(file, file.relative_to(folder))
    return path


def on_degrees(path, bands, names=()):
    raster(path, bands, 1, names, 4326, (0, 1))
    return str(path)


def test_counts_that_do_not_add_up_stop_the_run():
    with pytest.raises(ReserveError, match="do not add up"):
        Account("owls.csv", "records", 5, 3, Counter(absent=1)).settle(Run())


def test_an_inaturalist_export(units, tmp_path):
    path = written(
        tmp_path / "observations.csv",
        "scientific_name captive_cultivated coordinates_obscured",
        (0, "Bufo fictus", "false", "false"),
        (1, "Bufo fictus minor", "false", "false"),
        (2, "Bufo fictus", "true", "false"),
        (3, "Bufo", "false", "false"),
        (3, "Bufonidae", "false", "false"),
        (3, "Salix alba × ficta", "false", "false"),
        (9, "Rana ficta", "false", "false"),
        (3, "NA", "false", "false"),
        (3, "Rana ficta", "false", "true"),
    )
    found, result = added(units, RECORDS=path)
    assert found == {"Bufo_fictus": [1, 1, 0, 0], "Rana_ficta": [0, 0, 0, 1]}  # these units are wider than it is vague
    toad, (source,) = result["listed"]["Bufo fictus"], rows(result["SOURCES"])
    assert (toad["names_read"], toad["records"], toad["units"]) == ("Bufo fictus; Bufo fictus minor", 2, 2)
    assert (source["read"], source["used"]) == (9, 3)
    assert (
        source["reasons"]
        == "hybrid, or not identified to species: 3; in a zoo or garden: 1; no species named: 1; in no unit: 1"
    )
    small = make_layer([box(0.49, 0.49, 0.02, 0.02), box(3.49, 0.49, 0.02, 0.02)], crs=DEGREES)
    assert "position obscured: 1" in added(small, RECORDS=path)[1]["log"]
    assert len(added(units, RECORDS=path, KEEP_DOUBTFUL=True)[0]) == 5


def test_ebird_counts_each_subspecies_but_one_record_for_a_checklist(units, tmp_path):
    header = "SCIENTIFIC_NAME SUBSPECIES_SCIENTIFIC_NAME OBSERVATION_COUNT "
    header += "SAMPLING_EVENT_IDENTIFIER GROUP_IDENTIFIER APPROVED"
    shared = [
        (2, "Junco fictus", race, count, own, "G7", "1.0") for own in "AB" for race, count in (("x", 3), ("y", 8))
    ]
    others = [(0, "Junco fictus", "", 2, "C", "", "0.0"), (1, "Laridae (gull sp.)", "", 5, "D", "", "1.0")]
    path = written(tmp_path / "birds.csv", header, *shared, *others)
    assert added(units, RECORDS=path, MEASURE=1, INDIVIDUALS=True)[0] == {"Junco_fictus": [0, 0, 11, 0]}
    assert added(units, RECORDS=path, MEASURE=1)[0] == {"Junco_fictus": [0, 0, 1, 0]}


def test_the_list_is_edited_to_rename_merge_and_drop(units, tmp_path):
    names = ["Picus viridis", "Picus viridus", "owl", "Larus sp.", "Mus musculus"]
    ranges = make_layer([box(0, 0, 2, 1), box(1, 0, 2, 1), *strip(3)], crs=DEGREES, species=names)
    first, listed = added(units, RANGES=ranges, MEASURE=1, SPECIES_LIST=tmp_path / "list.csv")
    doubts = {name: row["doubts"] for name, row in listed["listed"].items() if row["doubts"]}
    assert doubts == {
        "Larus sp.": "not one species",
        "Picus viridis": "similar to Picus viridus",
        "Picus viridus": "similar to Picus viridis",
        "owl": "a name of one word",
    }
    edits = {"Picus viridus": {"species": "Picus viridis"}, "owl": {"species": "Strix aluco"}, "Larus sp.": {"keep": 0}}
    with (tmp_path / "edited.csv").open("w", newline="") as file:
        (writer := csv.DictWriter(file, list(listed["listed"]["owl"]), delimiter=";")).writeheader()
        writer.writerows(
            {**row, **edits.get(name, {})} for name, row in listed["listed"].items() if name != "Mus musculus"
        )
    found, result = added(units, RANGES=ranges, MEASURE=1, EDITED_LIST=tmp_path / "edited.csv")
    assert sorted(found) == ["Mus_musculus", "Picus_viridis", "Strix_aluco"]
    assert found["Picus_viridis"] == pytest.approx([first["owl"][0]] * 3 + [0], rel=1e-4)  # the overlap counts once
    assert "has no row for these, so they were kept as they are: Mus musculus" in result["log"]
    assert rows(result["SOURCES"])[0]["reasons"] == "dropped in the edited list: 1"
    again, last = added(units, RANGES=ranges, MEASURE=1, EDITED_LIST=result["SPECIES_LIST"])
    assert again == found and last["listed"]["Larus sp."]["keep"] == 0 and not last["log"].warnings


def test_a_subspecies_is_given_a_row_of_its_own(units, tmp_path):
    path = written(
        tmp_path / "a.csv", "scientificName basisOfRecord", (0, "Lynx ficta", ""), (3, "Lynx ficta alba", "")
    )
    edited = make_layer(None, species=["Lynx ficta", "White lynx"], names_read=["Lynx ficta", "Lynx ficta alba"])
    found, result = added(units, RECORDS=path, EDITED_LIST=edited)
    assert found == {"Lynx_ficta": [1, 0, 0, 0], "White_lynx": [0, 0, 0, 1]}
    assert added(units, RECORDS=path, EDITED_LIST=result["SPECIES_LIST"])[0] == found
    twice = make_layer(None, species=["a", "b"], names_read=["Lynx ficta"] * 2)
    assert "is in an earlier row too" in refusal(units, "addspecies", RECORDS=str(path), EDITED_LIST=twice)


def test_maps_that_may_be_probabilities_or_classes_are_flagged(units, tmp_path):
    bands = [[[0.1, 0.9, 0.02, 0]], [[11, 42, 42, 90]], [[0, 1, 1, 0]], [[1, 2, 3, 0]]]
    path = on_degrees(tmp_path / "maps.tif", bands, ["Avis prima", "Land cover", "Rana tertia", "Mus quartus"])
    listed = added(units, RASTERS=[path])[1]["listed"]
    assert [(row["doubts"] or "")[:20] for row in listed.values()] == [
        "may be a probability",
        "may be a map of clas",
        "",
        "",
    ]
    assert not added(units, RASTERS=[path], THRESHOLD="0.5")[1]["listed"]["Avis prima"]["doubts"]


def test_rasters_keep_their_species_apart_but_tiles_join(units, tmp_path):
    west, east = [[1, 0, 0, 0]], [[0, 0, 0, 1]]
    dotted = [on_degrees(tmp_path / f"Pica.{name}.tif", [cells]) for name, cells in (("una", west), ("duo", east))]
    assert added(units, RASTERS=dotted)[0] == {"Pica.una": west[0], "Pica.duo": east[0]}
    for names in (["summer", "winter"], ["1990", "2020"]):
        stacks = [
            on_degrees(tmp_path / f"{name}.tif", [cells] * 2, names) for name, cells in (("a", west), ("b", east))
        ]
        assert list(added(units, RASTERS=stacks)[0]) == [f"{name}_{band}" for name in "ab" for band in names]
    for name, corner in (("w", 0), ("e", 2)):
        raster(tmp_path / f"{name}.tif", [[[1, 0]], [[0, 1]]], 1, ["fox", "elk"], 4326, (corner, 1))
    tiles = [str(tmp_path / f"{name}.tif") for name in "we"]
    assert added(units, RASTERS=tiles)[0] == {"fox": [1, 0, 1, 0], "elk": [0, 1, 0, 1]}


def test_a_netcdf_file_has_a_species_for_each_variable(units, tmp_path):
    if gdal.GetDriverByName("netCDF") is None:
        pytest.skip("this GDAL has no driver for NetCDF")
    raster(tmp_path / "two.tif", [[[1, 0, 0, 0]] * 2, [[0, 0, 1, 1]] * 2], 1, (), 4326, (0, 2))
    (folder := tmp_path / "maps").mkdir()
    gdal.Translate(str(folder / "two.nc"), str(tmp_path / "two.tif"), format="netCDF")
    wanted = {"Band1": [1, 0, 0, 0], "Band2": [0, 0, 1, 1]}
    assert added(units, RASTERS=[str(folder / "two.nc")])[0] == added(units, SPECIES_FOLDER=folder)[0] == wanted


def test_every_part_of_a_download_is_read(units, tmp_path):
    (parts := tmp_path / "parts").mkdir()
    for number, species in enumerate(({"Avis una": 0}, {"Rana duo": 3})):
        saved(parts / f"data_{number}.shp", "ESRI Shapefile", {"": species})
    wanted = {"Avis_una": [1, 0, 0, 0], "Rana_duo": [0, 0, 0, 1]}
    (outer := tmp_path / "outer").mkdir()
    inner = zipped(outer / "parts.zip", parts)
    database = saved(tmp_path / "all.gpkg", "GPKG", {"birds": {"Avis una": 0}, "frogs": {"Rana duo": 3}})
    for source in (inner, f"/vsizip/{inner}", zipped(tmp_path / "nested.zip", outer), database):
        assert added(units, RANGES=source)[0] == wanted
    assert list(added(units, RANGES=f"{database}|layername=frogs")[0]) == ["Rana_duo"]
    assert "one part of a download" in added(units, RANGES=parts / "data_1.shp")[1]["log"]
    assert "only the first layer of this file was read, birds" in run("makeunits", BOUNDARY=str(database))["log"]


def test_a_zipped_geodatabase(units, tmp_path):
    if not gdal.GetDriverByName("OpenFileGDB").GetMetadataItem(gdal.DCAP_CREATE):
        pytest.skip("this GDAL cannot write a File Geodatabase")
    (folder := tmp_path / "download").mkdir()
    saved(folder / "birds.gdb", "OpenFileGDB", {"All_Species": {"Avis una": 1}})
    assert added(units, RANGES=zipped(tmp_path / "birds.zip", folder))[0] == {"Avis_una": [0, 1, 0, 0]}


def test_each_file_of_a_folder_is_accounted_for(units, tmp_path):
    for name in ("folder/maxent", "folder/gbif", "packed"):
        (tmp_path / name).mkdir(parents=True)
    for ending, value in {"0": 0.9, "1": 0.1, "avg": 0.6, "stddev": 0.4}.items():
        on_degrees(tmp_path / f"folder/maxent/Ursus_fictus_{ending}.tif", [[[value, 0, 0, 1 - value]]])
    for name in ("occurrence", "verbatim"):
        written(tmp_path / f"folder/gbif/{name}.txt", "species", (1, f"Meles {name}"))
    written(tmp_path / "packed/Sorex_unus.csv", "", (2,))
    written(tmp_path / "packed/Talpa_duo.csv", "", (3,))
    saved(tmp_path / "packed/range.shp", "ESRI Shapefile", {"": {"Lepus tres": 0}})
    zipped(tmp_path / "folder/more.zip", tmp_path / "packed")
    found, result = added(units, SPECIES_FOLDER=tmp_path / "folder", THRESHOLD="0.5")
    assert {name: amounts.index(1) for name, amounts in found.items() if sum(amounts) == 1} == {
        "Meles_occurrence": 1,
        "Sorex_unus": 2,
        "Talpa_duo": 3,
        "Lepus_tres": 0,
        "Ursus_fictus": 0,
    }
    (files,) = (row for row in rows(result["SOURCES"]) if row["items"] == "files")
    assert len(found) == files["used"] == 5 and "Maxent's maps: 3" in files["reasons"]


def test_seasons_in_words(units):
    ranges = make_layer(
        strip(3), crs=DEGREES, species=["tern"] * 3, season=["breeding", "Winter", "prebreeding_migration"]
    )
    found = added(units, RANGES=ranges, SPLIT_SEASONS=True)[0]
    assert found == {"tern_breeding": [1, 0, 0, 0], "tern_passage": [0, 0, 1, 0], "tern_winter": [0, 1, 0, 0]}
    seasonless = make_layer(strip(1), crs=DEGREES, species=["tern"])
    assert "could not be kept apart" in added(units, RANGES=seasonless, SPLIT_SEASONS=True)[1]["log"]


@pytest.mark.parametrize("option", ["RANGES", "RECORDS", "RASTERS"])
def test_degrees_with_no_crs_are_not_laid_on_metres(option, tmp_path):
    units = make_layer([box(x, -2e5, 4e5, 4e5) for x in (-2e5, 2e5)], crs="EPSG:6933")
    (path := tmp_path / "Avis.asc").write_text("ncols 1\nnrows 1\nxllcorner 3\nyllcorner 0\ncellsize 1\n1\n")
    sources = {
        "RANGES": make_layer([box(3, 0)], crs=""),
        "RECORDS": make_layer(["POINT(3.5 0.5)"], crs="", kind="Point"),
    }
    source = {option: sources.get(option, [str(path)])}
    assert "look like degrees" in refusal(units, "addspecies", **source)
    assert list(added(units, SOURCE_CRS=DEGREES, **source)[0].values()) == [[0, 1]]


def test_a_minimum_cover_for_presence(units, tmp_path):
    raster(path := tmp_path / "parks.tif", [[[0, 0, 0, 1, 1, 1, 1, 0] * 2] * 4], 0.25, (), 4326, (0, 1))
    result = run("addspecies", INPUT=units, RASTERS=[str(path)], PREFIX="")
    assert "only in part, and less than half, yet they count in full: 2 units (1, 3)" in result["log"]
    assert added(units, RASTERS=[str(path)], MIN_COVER=50)[0] == {"parks": [0, 1, 0, 1]}
    ranges = make_layer([box(0.8, 0, 1.7, 1)], crs=DEGREES, species=["a"])
    assert added(units, RANGES=ranges, MIN_COVER=50)[0] == {"a": [0, 1, 1, 0]}


def test_an_amount_that_is_no_number_is_an_error(units, monkeypatch):
    monkeypatch.setattr(Ground, "area", lambda *_: np.nan)
    ranges = make_layer(strip(1), crs=DEGREES, species=["Avis una"])
    assert refused(InputError, units, "addspecies", RANGES=ranges, MEASURE=1)["name"] == "Avis una"


def test_zion_s_land_cover_adds_up_to_the_park():
    park = real("zion/zion.gpkg")
    for name in ("nlcd2011.tif", "nlcd.tif"):
        found = added(park, RASTERS=[real(f"zion/{name}")], RASTER_KIND=1, MEASURE=1)[0]
        assert np.sum(list(found.values())) == pytest.approx(601.8, abs=0.6)
    assert "Forest" in found


def test_obis_nematodes_have_their_events_positions():
    sea = make_layer([box(-20, 30, 20, 30)], crs=DEGREES)
    found, result = added(sea, RECORDS=real("obis_nematodes.zip"), MEASURE=1)
    assert (len(found), np.sum(list(found.values()))) == (164, 2550) and "no record is identified to species" in result[
        "log"
    ]
    assert set(column(result["SPECIES_LIST"], "doubts")) >= {"not one species; a name of one word"}


def test_seasons_and_numbers_are_no_slips_of_typing():
    names = ["Ardea ficta (breeding)", "Ardea ficta (nonbreeding)", "habitat_11", "habitat_12", "Poa una", "Poa una L."]
    assert sorted(similar_names(names)) == ["Poa una", "Poa una L."]
