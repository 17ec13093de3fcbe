"""Synthetic files in the formats of the IUCN, BirdLife, GBIF, eBird and the WDPA, over a row of four units."""

import gzip
import zipfile

import pytest
from connected_reserves.plugin.core.errors import InputError
from layers import box, make_layer, opened, raster, refusal, refused, run, select, species_of, strip
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange, QgsVectorLayer

DEGREES = "EPSG:4326"
GBIF = "gbifID species scientificName locality occurrenceStatus individualCount decimalLatitude decimalLongitude"
GBIF = [*GBIF.split(), "coordinateUncertaintyInMeters", "year", "basisOfRecord", "establishmentMeans"]
EBIRD = "GLOBAL UNIQUE IDENTIFIER,CATEGORY,SCIENTIFIC NAME,EXOTIC CODE,OBSERVATION COUNT,LOCALITY,LATITUDE,LONGITUDE,"
EBIRD = (EBIRD + "OBSERVATION DATE,GROUP IDENTIFIER,APPROVED,").split(",")


@pytest.fixture
def units():
    return make_layer(strip(4), crs=DEGREES, pu_id=[1, 2, 3, 4])


def inside(*cells):
    return [box(cell + 0.1, 0.1, 0.8, 0.8) for cell in cells]


def added(units, **parameters):
    result = run("addspecies", INPUT=units, **parameters)
    return species_of(result["OUTPUT"]), result["log"]


def saved(layer, path):
    return run("native:savefeatures", INPUT=layer, OUTPUT=str(path))["OUTPUT"]


def tabs(*rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def gbif_text():
    def row(longitude, **cells):
        usual = {"species": "Lutra ficta", "occurrenceStatus": "PRESENT", "decimalLatitude": 0.5, "year": 2020}
        return [{**usual, "decimalLongitude": longitude, **cells}.get(name, "") for name in GBIF]

    return tabs(
        GBIF,
        row(0.5, locality="\"Mill pond, 3' deep", individualCount=4),
        row(0.5, year=1950, coordinateUncertaintyInMeters=200_000),
        row(1.5, occurrenceStatus="ABSENT"),
        row(1.5, individualCount=0),
        row(2.5, basisOfRecord="FOSSIL_SPECIMEN"),
        row(2.5, basisOfRecord="LIVING_SPECIMEN"),
        row(3.5, establishmentMeans="introduced", locality="Étang"),
        row(3.5, species="", scientificName="Lutra"),
        row("", decimalLatitude=""),
        row(0, decimalLatitude=0),
    )


def test_iucn_codes(units):
    codes = {"presence": [1, 5, 2, 1, 4], "origin": [1, 1, 3, 6, 1], "seasonal": [1, 1, 1, 0, 1]}
    ranges = make_layer(inside(0, 1, 2, 3, 0), codes, DEGREES, sci_name=["Rana ficta"] * 4 + ["Bufo fictus"])
    found, log = added(units, RANGES=ranges)
    assert found == {"Bufo_fictus": [0, 0, 0, 0], "Rana_ficta": [1, 0, 0, 1]}
    assert "left out 3 of 5 (extinct: 1; introduced: 1; possibly extinct: 1)" in log and "seasonal = 0" in log
    assert added(units, RANGES=ranges, PRESENCE=[4], ONLY_PRESENT=True)[0] == {"Rana_ficta": [0, 1, 0, 0]}
    assert added(units, RANGES=ranges, ORIGIN=[0, 2])[0]["Rana_ficta"] == [1, 0, 1, 0]


def test_one_field_is_no_iucn_code_but_may_say_absent(units):
    found, log = added(units, RANGES=make_layer(inside(0, 1), crs=DEGREES, species=["a", "a"], presence=[5, 0]))
    assert found == {"a": [1, 0, 0, 0]} and "was not taken for the IUCN's codes" in log


def test_birdlife_seasons(units):
    codes = {"PRESENCE": [1] * 6, "ORIGIN": [1] * 6, "SEASONAL": [1, 2, 3, 4, 1, 5]}
    ranges = make_layer(inside(0, 1, 2, 3, 3, 0), codes, DEGREES, SCINAME=["tern"] * 4 + ["wren"] * 2)
    found, log = added(units, RANGES=ranges)
    assert found == {"tern": [1, 1, 1, 1], "wren": [0, 0, 0, 1]} and "seasons of these species were merged: tern" in log
    assert added(units, RANGES=ranges, SPLIT_SEASONS=True)[0] == {
        "tern_breeding": [1, 1, 0, 0],
        "tern_nonbreeding": [1, 0, 1, 0],
        "tern_passage": [0, 0, 0, 1],
        "wren": [0, 0, 0, 1],
    }


def test_a_worldwide_download_fits_a_geopackage(units, tmp_path):
    ranges = make_layer(inside(0) + [box(50, 50)] * 2100, crs=DEGREES, binomial=[f"s{n}" for n in range(2101)])
    found, log = added(units, RANGES=ranges, OUTPUT=str(tmp_path / "units.gpkg"))
    assert list(found) == ["s0"] and "2,100 species were found in no unit, and get no field" in log


@pytest.mark.parametrize("form", ["csv", "layer", "gzip", "zip", "zip in the dialog", "archive", "windows"])
def test_gbif_as_it_comes(units, tmp_path, form):
    path, text = tmp_path / "0012345.csv", gbif_text()
    path.write_bytes(text.replace("\n", "\r\n").encode("cp1252") if form == "windows" else text.encode())
    if form == "gzip":
        (path := tmp_path / "records.csv.gz").write_bytes(gzip.compress(text.encode()))
    if form.startswith(("zip", "archive")):
        with zipfile.ZipFile(path := tmp_path / "0012345.zip", "w") as archive:
            archive.writestr("occurrence.txt" if form == "archive" else "0012345.csv", text)
            archive.writestr("verbatim.txt" if form == "archive" else "meta.xml", text.replace("ABSENT", "PRESENT") * 2)
    source = "/vsizip/" * (form == "zip in the dialog") + str(path)
    found, log = added(units, RECORDS=QgsVectorLayer(source) if form == "layer" else source, MEASURE=1)
    assert found == {"Lutra_ficta": [2, 0, 0, 0]}
    assert "left out 6 of 10 (absent: 2; fossil: 1; in a zoo or garden: 1; introduced: 1; at latitude and" in log
    for words in ("1 feature names no species", "1 record has no coordinates", "1 record has an uncertainty"):
        assert words in log
    assert "No species was found in 3 units (2, 3, 4)" in log


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"INDIVIDUALS": True}, [5, 0, 0, 0]),
        ({"COUNT_FIELD": "individualCount"}, [5, 0, 0, 0]),
        ({"FIRST_YEAR": 2000}, [1, 0, 0, 0]),
        ({"MOST_UNCERTAINTY": 1000}, [1, 0, 0, 0]),
        ({"KEEP_DOUBTFUL": True, "ORIGIN": [0, 2]}, [3, 0, 2, 1]),
    ],
)
def test_choosing_among_records(units, tmp_path, options, wanted):
    (path := tmp_path / "gbif.csv").write_text(gbif_text(), encoding="utf-8")
    assert added(units, RECORDS=str(path), MEASURE=1, **options)[0] == {"Lutra_ficta": wanted}


def test_ebird_as_it_comes(units, tmp_path):
    def row(longitude, name="Sylvia ficta", category="species", exotic="", count="X", group="", approved=1):
        return ["URN", category, name, exotic, count, 'The "Pit', 0.5, longitude, "2021-05-01", group, approved, ""]

    rows = [row(0.5), row(1.5, count=3, group="G1"), row(1.5, count=3, group="G1"), row(1.5, category="issf", count=2)]
    rows += [row(2.5, exotic="X"), row(2.5, approved=0), row(2.5, category="domestic")]
    rows += [row(3.5, name) for name in ("Sylvia sp.", "Sylvia ficta/alia", "Sylvia ficta x alia")]
    with zipfile.ZipFile(path := tmp_path / "ebd.zip", "w") as archive:
        archive.writestr("ebd_XX_relMay-2021.txt", tabs(EBIRD, *rows) + "URN\tspecies\tSylvia fi")
        archive.writestr("ebd_XX_relMay-2021_sampling.txt", "checklists\n" * 999)
        archive.writestr("terms_of_use.txt", "terms\n" * 999)
    found, log = added(units, RECORDS=str(path), MEASURE=1, INDIVIDUALS=True)
    assert found == {"Sylvia_ficta": [1, 5, 0, 0]}
    assert "repeated on a shared checklist: 1" in log and "1 row does not fit the columns, and was left out: 12" in log
    own = tmp_path / "MyEBirdData.csv"
    own.write_text(
        "Submission ID,Common Name,Scientific Name,Count,Latitude,Longitude,Comment\n"
        'S1,Warbler,Sylvia ficta,X,0.5,0.5,"shy, quiet"\nS2,Warbler (Hill),Sylvia ficta alta/montana,2,0.5,3.5\n'
    )
    assert added(units, RECORDS=str(own), MEASURE=1, INDIVIDUALS=True)[0] == {"Sylvia_ficta": [1, 0, 0, 2]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("species,x,y\nowl,1,2\n", "no columns called longitude and latitude"),
        ("species,lon,lat\nowl,0.5,0.5\nowl,10,500000\n", "row 3, column lat: 500,000 is beyond 90 degrees"),
        ("species,lon,lat\nowl,0°30'E,0.5\n", "row 2, column lon: '0°30'E' is not a number"),
    ],
)
def test_a_table_that_cannot_be_placed(units, tmp_path, text, words):
    (path := tmp_path / "survey.csv").write_text(text, encoding="utf-8")
    assert words in refusal(units, "addspecies", RECORDS=str(path))


def test_a_download_that_a_spreadsheet_has_saved_again(units, tmp_path):
    header = ["gbifID", "species", "decimalLongitude", "decimalLatitude", "individualCount", *GBIF[8:10]]
    rows = [[1, "owl", "0,5", "0,5", 1200, "30,5", "13.05.2020"], [2, "owl", "1,5", "0,5", 1, "9000,5", "20200513"]]
    job = {"RECORDS": str(tmp_path / "gbif.txt"), "MEASURE": 1, "INDIVIDUALS": True, "FIRST_YEAR": 2000}
    for ending in ("\n", "\r"):
        (tmp_path / "gbif.txt").write_bytes(tabs(header, *rows).replace("\n", ending).encode())
        assert added(units, MOST_UNCERTAINTY=100, **job)[0] == {"owl": [1200, 0, 0, 0]}
    (tmp_path / "gbif.txt").write_text(tabs(header, *rows).replace("1200", "1.200"))
    assert "decimals or thousands" in refusal(units, "addspecies", **job)
    (tmp_path / "gbif.txt").write_text(tabs(header, [*rows[0][:-1], 20150]))
    assert refused(InputError, units, "addspecies", **job)["value"] == "20150"


def test_a_folder_with_a_file_for_each_species(units, tmp_path):
    (folder := tmp_path / "maps" / "frogs").mkdir(parents=True)
    saved(make_layer(inside(0, 3), crs=DEGREES, Name=["North", "South"]), folder / "Rana ficta.shp")
    saved(make_layer(inside(1, 2), crs=DEGREES, DN=[1, 0]), folder.parent / "vole.gpkg")
    saved(make_layer(["POINT(2.5 0.5)"], crs=DEGREES, kind="Point"), folder.parent / "snail.geojson")
    raster(folder.parent / "owl.tif", [[[0, 0, 1, 1]]], 1, epsg=4326, corner=(0, 1))
    raster(folder.parent / "far.tif", [[[1]]], 1, epsg=4326, corner=(50, 50))
    (folder.parent / "bat.csv").write_text("Latitude;Longitude\n0,5;3,5\n")
    (folder.parent / "notes.txt").write_text("Drawn in May.\n")
    saved(make_layer(inside(1), crs=DEGREES, BINOMIAL=["Bufo fictus"]), tmp_path / "data_0.shp")
    with zipfile.ZipFile(folder / "redlist_species_data.zip", "w") as archive:
        for file in tmp_path.glob("data_0.*"):
            archive.write(file, file.name)
    units = saved(units, folder.parent / "units.gpkg")
    found, log = added(units, SPECIES_FOLDER=str(folder.parent))
    assert found == {
        "bat": [0, 0, 0, 1],
        "far": [0, 0, 0, 0],
        "Rana_ficta": [1, 0, 0, 1],
        "Bufo_fictus": [0, 1, 0, 0],
        "owl": [0, 0, 1, 1],
        "snail": [0, 0, 1, 0],
        "vole": [0, 1, 0, 0],
    }
    assert "these were not used: units.gpkg (another input of this run), notes.txt (no longitude and latitude)" in log
    job = {"SPECIES_FOLDER": str(folder.parent), "OUTPUT": str(folder.parent / "vole.gpkg")}
    assert "would overwrite the species' file vole.gpkg" in refusal(units, "addspecies", **job)
    (folder / "newt.shp").write_text("broken")
    assert refused(InputError, units, "addspecies", SPECIES_FOLDER=str(folder.parent))["name"].endswith(
        "frogs/newt.shp"
    )


def test_a_species_in_several_files_is_one_range(units, tmp_path):
    for name, cells, seasons in (("a", (0, 1), [1, 2]), ("b", (1, 2), [2, 2])):
        codes = {"sci_name": ["tern"] * 2, "presence": [1, 1], "seasonal": seasons}
        saved(make_layer(inside(*cells), codes, DEGREES), tmp_path / f"{name}.gpkg")
    found, log = added(units, SPECIES_FOLDER=str(tmp_path), SPLIT_SEASONS=True, MEASURE=1)
    one = pytest.approx(7878, rel=1e-3)
    assert found == {"tern_breeding": [one, one, one, 0], "tern_nonbreeding": [one, 0, 0, 0]} and "several files" in log


def test_folders_from_models_and_from_google_earth(units, tmp_path):
    for name, cells in (("lynx", [1, 0]), ("wolf", [0, 1])):
        (tmp_path / name).mkdir()
        raster(tmp_path / name / "map.tif", [[cells]], 1, epsg=4326, corner=(0, 1))
    (tmp_path / "lynx" / "map.csv").write_text("longitude,latitude,logistic\n3.5,0.5,0.01\n")
    gdal.Translate(str(tmp_path / "bear.gpkg"), str(tmp_path / "wolf" / "map.tif"))
    pin = "<Placemark><Point><coordinates>3.5,0.5</coordinates></Point></Placemark>"
    ring = "<LinearRing><coordinates>0.5,0.2 2.5,0.2 2.5,0.8 0.5,0.2</coordinates></LinearRing>"
    area = f"<Placemark><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></Placemark>"
    folders = f"<Folder><name>North</name>{pin}{area}</Folder><Folder><name>South</name>{area}</Folder>"
    (tmp_path / "elk.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    saved(units, tmp_path / "earlier.gpkg")
    found, log = added(units, SPECIES_FOLDER=str(tmp_path))
    assert found == {"bear": [0, 1, 0, 0], "lynx_map": [1, 0, 0, 0], "wolf_map": [0, 1, 0, 0], "elk": [1, 1, 1, 0]}
    assert "lynx/map.csv (an intermediate file of a model), earlier.gpkg (planning units, by its field pu_id)" in log
    assert "not ranges, and were left out for: elk" in log
    assert "is not a point" in refusal(units, "addspecies", RECORDS=f"{tmp_path / 'elk.kml'}|layername=North")


@pytest.mark.parametrize(
    ("name", "no", "yes"), [("Count", 0, 2), ("presence", "0.0", "1.0"), ("occurrenceStatus", "Not present", "present")]
)
def test_ways_to_write_an_absence(units, tmp_path, name, no, yes):
    (path := tmp_path / "owl.csv").write_text(f"lon,lat,{name}\n0.5,0.5,{no}\n1.5,0.5,{yes}\n")
    assert added(units, RECORDS=str(path))[0] == {"owl": [0, 1, 0, 0]}


def test_transparency_is_no_species_but_a_fourth_band_of_bytes_is(units, tmp_path):
    plain = raster(tmp_path / "plain.tif", [[[1, -1, 1, 0]]], 1, epsg=4326, corner=(0, 1))[0]
    gdal.Warp(lynx := str(tmp_path / "lynx.tif"), plain, dstAlpha=True)
    assert added(units, RASTERS=[lynx])[0] == {"lynx": [1, 0, 1, 0]}
    cells = [[[int(cell == band) for cell in range(4)]] for band in range(4)]
    gdal.Translate(
        four := str(tmp_path / "s.tif"),
        raster(tmp_path / "four.tif", cells, 1, epsg=4326, corner=(0, 1))[0],
        options="-ot Byte -a_nodata none -colorinterp red,green,blue,alpha",
    )
    assert list(added(units, RASTERS=[four])[0].values()) == [band[0] for band in cells]


def test_classes_take_their_names_from_an_attribute_table(units, tmp_path):
    files, table = raster(tmp_path / "cover.tif", [[[4, 9]]], 2, epsg=4326, corner=(0, 2)), gdal.RasterAttributeTable()
    table.CreateColumn("Value", gdal.GFT_Integer, gdal.GFU_MinMax)
    table.CreateColumn("Cover", gdal.GFT_String, gdal.GFU_Name)
    table.SetValueAsInt(0, 0, 9)
    table.SetValueAsString(0, 1, "Salt marsh")
    dataset = gdal.Open(files[0], gdal.GA_Update)
    dataset.GetRasterBand(1).SetDefaultRAT(table)
    del dataset
    assert added(units, RASTERS=files, RASTER_KIND=1)[0] == {"cover_4": [1, 1, 0, 0], "Salt_marsh": [0, 0, 1, 1]}


def test_one_file_is_named_after_its_species_unless_a_field_may_name_it(units, tmp_path):
    file = saved(make_layer(inside(0), crs=DEGREES, value=[1]), tmp_path / "Rana_ficta.gpkg")
    assert added(units, RANGES=file)[0] == {"Rana_ficta": [1, 0, 0, 0]}
    found, log = added(units, RANGES=make_layer(inside(0), crs=DEGREES, Name=["owl"]))
    assert list(found) == ["owl"] and "the field Name was taken for the species" in log.warnings[0]


def test_a_raster_is_read_as_qgis_shows_it(units, tmp_path):
    layer = QgsRasterLayer(
        raster(tmp_path / "owl.tif", [[[-3.4e38, 255, 2]]], 1, epsg=4326, corner=(-0.5, 1))[0], "owl"
    )
    assert "under Transparency" in refusal(units, "addspecies", RASTERS=[layer])
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(255, 255), QgsRasterRange(-3.4e38, -3.4e38)])
    found, log = added(units, RASTERS=[layer], MEASURE=1)
    assert found == {"owl": [0, 1, 1, 0]}
    assert "holding nothing of it: 1 unit (4)" in log and "may be too low: 1 unit (3)" in log
    assert "only NoData in 1 unit (1)" in log


def test_wdpa_sites_count_only_where_they_are_protected():
    units = make_layer(strip(4), crs=DEGREES, sp_a=[1, 0, 0, 0])
    kinds = ["National Park", "National Park", "UNESCO-MAB Biosphere Reserve"]
    fields = {"WDPAID": [1, 2, 3], "DESIG_ENG": kinds, "STATUS": ["Designated", "Proposed", "Designated"]}
    sites = make_layer(strip(3), fields, DEGREES)
    result = select(units, EXISTING_AREAS=sites)
    assert result["EXISTING_COUNT"] == 1 and "2 of 3 (proposed: 1; biosphere reserve: 1)" in result["log"]
    assert select(units, EXISTING_AREAS=sites, EVERY_SITE=True)["EXISTING_COUNT"] == 3
    result = select(units, "evaluatereserve", RESERVE=sites)
    assert result["UNIT_COUNT"] == 3 and "usually not taken as protected" in result["log"]


def test_one_part_of_a_download_is_named(units, tmp_path):
    file = saved(make_layer(inside(0), crs=DEGREES, sci_name=["frog"]), tmp_path / "AMPHIBIANS_PART1.shp")
    assert "one part of a download" in added(units, RANGES=file)[1]


def test_small_parks_do_not_vanish_in_silence():
    units = make_layer(strip(3), sp_a=[1, 1, 1])
    assert (
        "Points and lines are not read"
        in select(units, EXISTING_AREAS=make_layer(["POINT(1.5 0.5)"], kind="Point"))["log"]
    )
    small = make_layer([box(x, 0, 0.4) for x in range(3)])
    message = refusal(units, "evaluatereserve", RESERVE=small)
    assert "cover half of it, and the most that they cover is 40 %" in message
    assert select(units, "evaluatereserve", RESERVE=small, COVER_SHARE=40)["UNIT_COUNT"] == 3
    result = select(units, "evaluatereserve", RESERVE=make_layer([box(0, 0), box(2, 0, 0.4)]))
    assert "1 is left out altogether" in result["log"] and opened(result["OUTPUT"]).featureCount() == 2
