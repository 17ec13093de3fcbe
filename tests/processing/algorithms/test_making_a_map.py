"""The print layout of a result, and its PDF."""

import re
from pathlib import Path

import pytest
from layers import Log, box, grid, make_layer, refusal, run, select
from qgis import core

MILLIMETRES = 25.4 / 72


@pytest.fixture
def context(processing):
    made, project = core.QgsProcessingContext(), core.QgsProject()
    made.setProject(project)
    yield made
    project.clear()


@pytest.fixture
def units(context):
    """A row of six km² with two parks, and a species at each end; above it, a row of towns. North is far from up."""
    cells = [box(-2e6 + 1e3 * x, 5e5 + 1e3 * y, 1e3, 1e3) for y in range(2) for x in range(6)]
    ends = {"sp_a": [1] + [0] * 11, "sp_b": [0] * 5 + [1] + [0] * 6}
    layer = make_layer(cells, ends, "EPSG:5070", id=list(range(12)), price=[10] * 12)
    return context.project().addMapLayer(layer)


def plan(units, **more):
    return select(units, **{"COST": "price", "EXISTING": "id IN (1, 4)", "LOCKED_OUT": "id > 5", **more})["OUTPUT"]


def make(result, context, folder, **options):
    found = run("makelayout", context=context, INPUT=result, OUTPUT=str(folder / "map.pdf"), **options)
    return found, context.project().layoutManager().layoutByName(found["LAYOUT"])


def pages(found):
    """The width and height of each, in millimetres."""
    boxes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", Path(found["OUTPUT"]).read_bytes())
    return [tuple(pytest.approx(float(side) * MILLIMETRES, abs=1) for side in sides) for sides in boxes]


def texts(layout):
    return [item.currentText() for item in layout.items() if isinstance(item, core.QgsLayoutItemLabel)]


def entries(layout):
    return [one.label() for layer in layout.referenceMap().layers() for one in layer.renderer().legendSymbolItems()]


def test_the_map_has_its_parts_and_the_atlas_a_page_for_each_site(units, context, tmp_path):
    towns = context.project().addMapLayer(make_layer(["POINT(-2e6 5e5)"], crs="EPSG:5070", kind="Point"))
    hidden = context.project().addMapLayer(towns.clone())
    context.project().layerTreeRoot().findLayer(hidden).setItemVisibilityChecked(False)
    found, layout = make(plan(units, AUTHOR="The trust"), context, tmp_path, TITLE="Valley", CURRENCY="$", PAPER=1)
    assert pages(found) == [(279.4, 215.9)] * 4 and found["PAGE_COUNT"] == 4
    assert {"Valley", "4 km²", "50 %", "$40", "2 of 2"} <= set(texts(layout)) and "The trust" in " ".join(texts(layout))
    assert {"Existing reserve", "Connector: joins the others", "Locked out"} <= set(entries(layout))
    assert "Locked in" not in entries(layout) and all(layout.itemById(name) for name in ("legend", "scale bar"))
    shown = layout.referenceMap()
    assert abs(layout.itemById("north arrow").pictureRotation()) < 0.1 and shown.crs() != units.crs()
    assert shown.layers()[-2] is towns and not {hidden, units} & set(shown.layers())

    atlas = context.project().layoutManager().layoutByName("Valley: sites").atlas()
    assert atlas.beginRender() and atlas.first()
    assert {"Site 1", "Area: 2 km²\nCost: $20\nPlanning units: 2\nAdjoins: Park A, Park B\n\nIt joins 2 parks."} <= set(
        texts(atlas.layout())
    )
    atlas.endRender()


def test_a_second_map_replaces_no_layout_and_has_none_of_its_layers(units, context, tmp_path):
    (_, first), (found, second) = (make(plan(units), context, tmp_path, ATLAS=False) for _ in range(2))
    assert (first.name(), second.name()) == ("Plan for a reserve", "Plan for a reserve (2)")
    assert pages(found) == [(297, 210)] and not set(first.referenceMap().layers()) & set(second.referenceMap().layers())


def test_a_planner_s_text_is_never_an_expression(units, context, tmp_path):
    title = "[% 1 + 1 %] $CURRENT_DATE <b>"
    assert title in texts(make(plan(units), context, tmp_path, TITLE=title)[1])


@pytest.mark.parametrize(
    ("tool", "output", "more", "count"),
    [
        ("selectbyregion", "OUTPUT", {"REGION_FIELD": "price"}, 4),
        ("evaluatereserve", "OUTPUT", {"SELECTED": "id = 0"}, 4),
        ("sweepscenarios", "OUTPUT", {"VARY": "TARGET = 1; 2", "THREADS": 1}, 1),
        ("alternatives", "RESERVES", {"RESERVES": "memory:"}, 4),
    ],
)
def test_any_result_can_be_mapped(units, context, tmp_path, tool, output, more, count):
    result = select(units, tool, EXISTING="id IN (1, 4)", LOCKED_OUT="id > 5", **more)[output]
    assert make(result, context, tmp_path)[0]["PAGE_COUNT"] == count


def test_a_result_of_the_first_release_and_plain_polygons_with_no_crs(context, tmp_path):
    stored = Path(__file__).parents[2] / "promises" / "release_1" / "reserve.gpkg"
    (copy := tmp_path / "old.gpkg").write_bytes(stored.read_bytes())
    found, layout = make(str(copy), context, tmp_path)
    assert found["PAGE_COUNT"] > 1 and "Primary: chosen to meet targets" in entries(layout)
    found, layout = make(make_layer(grid(1, 3), crs=""), context, tmp_path)
    assert pages(found) == [(210, 297)] * 2 and layout.itemById("scale bar") is None


def test_the_figures_of_a_filtered_result_are_left_out(units, context, tmp_path):
    (result := plan(units)).setSubsetString("id < 3")
    found, layout = make(result, context, tmp_path)
    assert "Only a part" in found["log"] and "2 of 2" not in texts(layout)
    result.setSubsetString("id < 0")
    assert "shows no polygons" in refusal(result, "makelayout", OUTPUT=str(tmp_path / "map.pdf"))


def test_a_cancelled_run_leaves_the_earlier_pdf_and_the_project_as_they_were(units, context, tmp_path):
    (tmp_path / "map.pdf").write_text("earlier")
    result, log = plan(units), Log()
    log.progressChanged.connect(lambda percent: percent >= 50 and log.cancel())
    with pytest.raises(core.QgsProcessingException, match="Cancelled"):
        make(result, context, tmp_path, log=log)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
    assert list(context.project().mapLayers()) == [units.id()] and not context.project().layoutManager().layouts()


def test_zones_beyond_the_fourth_are_told_apart_by_patterns(units, context, tmp_path):
    zones = make_layer(None, zone=list("abcdef"), cost=[1.0] * 6, locked=[f"id = {n}" for n in range(6)])
    layout = make(select(units, "selectzones", ZONE_TABLE=zones)["OUTPUT"], context, tmp_path, ATLAS=False)[1]
    (drawn,) = (layer for layer in layout.referenceMap().layers() if layer.name() == "Plan")
    assert [one.symbol().symbolLayerCount() for one in drawn.renderer().categories()] == [1, 1, 1, 1, 2, 2]
