"""What a planner sees on the map after a run."""

import pytest
from layers import column, grid, make_layer, run, select
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
from qgis.PyQt.QtCore import QSize

PARK = "#1a6337"


@pytest.fixture
def units():
    """A row of five squares, with a species at each end and a park in the middle, below a row of towns."""
    ends = {"sp_a": [1] + [0] * 9, "sp_b": [0] * 4 + [1] + [0] * 5}
    return make_layer(grid(5, 2, 1000), ends, "EPSG:6933", id=list(range(10)), all=["one"] * 10)


def colour_at(layers, x, y):
    """In kilometres, with the first layer on top."""
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setOutputSize(QSize(500, 200))
    settings.setExtent(type(layers[0].extent())(0, 0, 5000, 2000))
    drawing = QgsMapRendererSequentialJob(settings)
    drawing.start()
    drawing.waitForFinished()
    return drawing.renderedImage().pixelColor(int(100 * x), int(200 - 100 * y)).name()


def test_pinch_points_leave_the_parks_in_sight(units):
    found = select(units, EXISTING="id = 2", PINCH_POINTS="memory:")
    layers = [found["PINCH_POINTS"], found["OUTPUT"]]
    assert colour_at(layers, 2.2, 0.2) == PARK != colour_at(layers, 2.5, 0.5)


@pytest.mark.parametrize(
    ("tool", "more"),
    [("selectreserve", {}), ("sweepscenarios", {"VARY": "TARGET = 1; 2"}), ("selectbyregion", {"REGION_FIELD": "all"})],
)
def test_land_that_a_field_locks_out_is_drawn(units, tool, more):
    found = select(units, tool, LOCKED_OUT="id > 7", LOCKED_OUT_LAND="memory:", THREADS=1, **more)["LOCKED_OUT_LAND"]
    assert column(found, "unit") == ["8", "9"] and colour_at([found], 4.5, 1.5) != "#ffffff"


def test_the_changes_tell_parks_from_new_land(units, tmp_path):
    first, second = (select(units, EXISTING="id = 2", LOCKED_OUT=lock)["OUTPUT"] for lock in (None, "id = 3"))
    found = run("comparereserves", FIRST=first, SECOND=second, PARKS="memory:", REPORT=str(tmp_path / "report.html"))
    colours = [colour_at([found["PARKS"], found["OUTPUT"]], x + 0.5, 0.5) for x in (1, 2, 3)]
    assert colours[1] == PARK and len(set(colours)) == 3 and found["BOTH_AREA"] == pytest.approx(4)
    assert f'fill="{PARK}"' in (tmp_path / "report.html").read_text("utf-8")
