"""A GeoPackage's amounts are read apart from QGIS for speed, and must be the very ones that QGIS shows."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from connected_reserves.plugin.formats.geopackage_numbers import read_stored_numbers
from connected_reserves.plugin.processing.algorithms.questions import SelectReserve
from connected_reserves.plugin.processing.compat import plain
from connected_reserves.plugin.processing.job import Job
from layers import make_layer, opened, run, strip
from qgis.core import QgsProcessingContext, QgsProcessingFeedback

ODD_NAME = 'sp_"a", 1); --'


@pytest.fixture
def path(tmp_path):
    """Six units with gaps in their ids, NULLs, and more species than one call of SQL takes."""
    amounts = np.random.default_rng(0).integers(0, 3, (230, 7))
    columns = {
        f"sp_{s}": [None if v == 2 else v / 3 if s % 2 else v for v in row] for s, row in enumerate(amounts.tolist())
    }
    layer = make_layer(strip(7), {**columns, ODD_NAME: [1] * 7}, price=[3, 1, 4, 1, 5, 9, 2])
    path = tmp_path / "my units #1 50%.gpkg"
    run("native:savefeatures", INPUT=layer, OUTPUT=str(path), LAYER_NAME="units", LAYER_OPTIONS="SPATIAL_INDEX=NO")
    change(path, "DELETE FROM units WHERE fid = 3")
    return path


def change(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def job_on(layer, **parameters):
    given = {"INPUT": layer, "SPECIES_PATTERN": "sp_*", **parameters}
    return Job(SelectReserve().create(), given, QgsProcessingContext(), QgsProcessingFeedback())


def assert_read_as_shown(layer):
    units = job_on(layer).request.units
    shown = [[plain(feature[name]) or 0 for name in units.species] for feature in layer.getFeatures()]
    assert len(units.species) == 231 and units.amounts.T.toarray().tolist() == shown


def test_the_file_is_read_directly_and_left_as_it_was(path):
    change(path, "UPDATE units SET sp_0 = 2.75 WHERE fid = 1")  # in a column of whole numbers
    before, layer = path.read_bytes(), opened(str(path))
    place = job_on(layer).geopackage()
    assert read_stored_numbers(place.file, place.table, ["sp_0", ODD_NAME], lambda: None).ids.tolist() == [
        1,
        2,
        4,
        5,
        6,
        7,
    ]
    assert_read_as_shown(layer)
    assert path.read_bytes() == before


@pytest.mark.parametrize("cost", ["price", "2 * price - price", "attribute($currentfeature, 'pri' || 'ce')"])
def test_an_expression_gets_the_fields_that_it_reads(path, cost):
    units = job_on(opened(str(path)), COST=cost).request.units
    assert units.cost(np.zeros(6, bool)).tolist() == [3, 1, 1, 5, 9, 2]


def test_unsaved_edits_count(path):
    layer = opened(str(path))
    layer.startEditing()
    layer.changeAttributeValue(2, layer.fields().indexOf("sp_0"), 77)
    assert_read_as_shown(layer)
    layer.rollBack()


def test_a_filter_counts(path):
    layer = opened(str(path))
    layer.setSubsetString("price > 2")
    assert_read_as_shown(layer)


def test_text_in_a_numeric_column_is_left_to_qgis(path):
    change(path, "UPDATE units SET sp_0 = '3 birds' WHERE fid = 1")
    assert read_stored_numbers(path, "units", ["sp_0"], lambda: None) is None
    assert_read_as_shown(opened(str(path)))


def test_each_table_of_a_file_gives_its_own_amounts(path):
    other = make_layer(strip(7), sp_0=[9] * 7)
    run("native:savefeatures", INPUT=other, OUTPUT=str(path.with_name("other.gpkg")), LAYER_NAME="other")
    run("native:package", LAYERS=[str(path.with_name("other.gpkg"))], OUTPUT=str(path), OVERWRITE=False)
    assert_read_as_shown(opened(f"{path}|layername=units"))
    assert job_on(opened(f"{path}|layername=other")).request.units.amounts.sum() == 63
