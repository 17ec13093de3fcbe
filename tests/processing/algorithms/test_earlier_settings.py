"""A tool that takes its settings from an earlier result."""

from dataclasses import replace

import pytest
from connected_reserves.plugin.processing.record import PROPERTY, Record
from layers import Log, column, grid, make_layer, refusal, run, select
from qgis import core

Source = core.QgsProcessingModelChildParameterSource


@pytest.fixture
def units():
    """Two rows of three km². The bottom row is the cheaper way from a to b."""
    ends = {"sp_a": [1, 0, 0, 0, 0, 0], "sp_b": [0, 0, 1, 0, 0, 0]}
    return make_layer(grid(3, 2, 1000), ends, "EPSG:6933", id=list(range(1, 7)), price=[1, 1, 1, 2, 2, 2])


def again(units, earlier, tool="selectreserve", **own):
    return run(tool, INPUT=units, SETTINGS_FROM=earlier, **own)


@pytest.mark.parametrize("name", ["", "first.gpkg", "first.shp"])
def test_what_is_not_set_here_is_taken_and_listed(units, name, tmp_path):
    first = select(units, COST="price", LOCKED_OUT="id = 2", OUTPUT=str(tmp_path / name) if name else "memory:")
    found = again(units, first["OUTPUT"], MAX_PIECES=1)
    assert found["TOTAL_COST"] == 8 and "(COST), Locked out (LOCKED_OUT)" in found["log"]
    assert again(units, first["OUTPUT"], MAX_PIECES=2)["TOTAL_COST"] == 2
    assert again(units, first["OUTPUT"], SPECIES=["sp_a"])["TOTAL_COST"] == 1
    assert again(units, found["OUTPUT"])["TOTAL_COST"] == 8


def test_what_a_tool_cannot_take_is_named(units):
    first = select(units, "maximisecoverage", COST="price", BUDGET=1)["OUTPUT"]
    assert "This tool does not take: Budget" in again(units, first)["log"]
    assert "holds no settings" in refusal(units, SETTINGS_FROM=units)


def test_a_lost_table_is_asked_for(units, tmp_path):
    (table := tmp_path / "targets.csv").write_text("species,target\nb,0\n")
    first = select(units, TARGET_TABLE=str(table))["OUTPUT"]
    assert again(units, first)["UNIT_COUNT"] == 1
    moved = table.rename(tmp_path / "moved.csv")
    assert "'targets" in refusal(units, SETTINGS_FROM=first)
    assert again(units, first, TARGET_TABLE=str(moved))["UNIT_COUNT"] == 1


def test_locks_from_the_map_stay_on_their_own_layer(units):
    first = select(units, LOCKED_OUT="array_contains(array(2), $id)")["OUTPUT"]
    first.setCustomProperty(PROPERTY, replace(Record.on(first), panel={"locked_out": [2]}).text())
    assert again(units, first)["UNIT_COUNT"] == 5
    found = again(units.materialize(core.QgsFeatureRequest()), first)
    assert found["UNIT_COUNT"] == 3 and "They were left out" in found["log"]


def test_a_step_of_a_model_takes_them_from_the_step_before(units):
    model, context = core.QgsProcessingModelAlgorithm("chain"), core.QgsProcessingContext()
    context.temporaryLayerStore().addMapLayer(units)
    earlier = Source.fromChildOutput("select", "OUTPUT")
    for name, tool, values in (
        ("parks", "native:extractbyexpression", {"EXPRESSION": "id = 5"}),
        ("select", "connectedreserves:selectreserve", {"SPECIES_PATTERN": "sp_*", "COST": "price"}),
        ("phase", "connectedreserves:phasereserve", {"SETTINGS_FROM": earlier, "RESERVE": earlier}),
    ):
        step = core.QgsProcessingModelChildAlgorithm(tool)
        step.setChildId(name)
        parks = {"EXISTING_AREAS": Source.fromChildOutput("parks", "OUTPUT")} if name == "select" else {}
        for key, value in {"INPUT": units.id(), **values, **parks}.items():
            step.addParameterSources(key, [value if isinstance(value, Source) else Source.fromStaticValue(value)])
        model.addChildAlgorithm(step)
    steps = model.run({}, context, Log(), {}, False)[0]["CHILD_RESULTS"]
    assert (steps["phase"]["TOTAL_COST"], steps["phase"]["EXISTING_COUNT"]) == (3, 1)
    assert 0 in column(context.getMapLayer(steps["phase"]["OUTPUT"]), "rsv_step")
