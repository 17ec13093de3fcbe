"""What was written against a release keeps working, and what was stored with it opens whole."""

import json
import shutil
from pathlib import Path

import public_names
import pytest
import store
from connected_reserves.plugin.processing.record import Record
from desktop import launch
from layers import column, opened, run, styled_by

HERE = Path(__file__).parent
REWORDED = {"Leave the least shortfall": "Minimise the shortfall"}  # a choice is stored by its number


@pytest.fixture(params=sorted(HERE.glob("release_*")), ids=lambda folder: folder.name)
def answers(request, tmp_path, monkeypatch, processing):
    """What the release answered. A copy of its files is the working folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "stored"))
    return json.loads(Path("answers.json").read_text())


@pytest.mark.usefixtures("answers")
def test_names_defaults_and_orders_are_kept_and_new_parameters_are_optional():
    then, now = json.loads(Path("interface.json").read_text()), store.interface()
    assert then["outputs"].items() <= now["outputs"].items()
    for name, was in then["parameters"].items():
        found = now["parameters"][name]
        assert (found["type"], found["default"]) == (was["type"], was["default"]), name
        choices = [REWORDED.get(label, label) for label in was["enum"]]
        assert found["optional"] >= was["optional"] and found["enum"][: len(choices)] == choices, name
    algorithms = {name.split(".")[0] for name in then["parameters"]}
    for name in now["parameters"].keys() - then["parameters"].keys():
        assert now["parameters"][name]["optional"] or name.split(".")[0] not in algorithms, name
    for name, members in then["python"].items():
        assert [member for member in now["python"][name] if member in members] == members, name


@pytest.mark.slow
def test_a_model_with_every_parameter_gives_the_same_answers(answers, processing):
    found = store.run_model(processing, "every_parameter.model3")
    for name, was in answers["model"].items():
        if isinstance(was, list):
            assert [field for field in found[name] if field in was] == was, name
        else:
            assert found[name] == pytest.approx(was), name


def test_a_styled_result_opens_and_serves_as_a_reserve(answers):
    layer = opened("reserve.gpkg")
    roles = {category.value() for category in layer.renderer().categories()}
    assert styled_by("reserve.gpkg") == "rsv_role" and set(column("reserve.gpkg", "rsv_role")) <= roles
    found = run("evaluatereserve", RESERVE="reserve.gpkg", **store.SHAPE)
    assert (found["ADDED_COUNT"], found["TOTAL_COST"] + 0.001 * found["PERIMETER"]) == (
        0,
        pytest.approx(answers["reserve"]),
    )


def test_a_result_s_record_is_read_whole(answers):
    if (stored := answers.get("record")) is None:
        assert Record.on(opened("reserve.gpkg")) is None
        return
    record = Record.on(opened("reserve.gpkg"))
    assert stored.items() <= json.loads(record.text()).items() and record.summary in record.page()
    found = run("comparereserves", FIRST="reserve.gpkg", SECOND="reserve.gpkg")
    assert found["FIRST_COST"] == stored["figures"]["cost"] and not found["log"].warnings


def test_a_marxan_export_opens_with_its_own_settings(answers):
    assert run("importmarxan", FOLDER="marxan")["TOTAL_COST"] == pytest.approx(answers["reserve"])


@pytest.mark.usefixtures("answers")
@pytest.mark.desktop
def test_a_batch_file_a_project_and_kept_scenarios_open_in_the_desktop(tmp_path):
    launch(HERE / "scenarios.py", "batch_and_project kept_scenarios", tmp_path)


@pytest.mark.usefixtures("processing")
def test_names_added_since_are_kept_too():
    promised, found = json.loads(public_names.PATH.read_text()), public_names.current()
    assert not list(public_names.broken(promised, found))
    assert found == promised, "run scripts/docs"
    found["selectreserve"]["parameters"]["METHOD"].reverse()
    del found["selectreserve"]["parameters"]["TARGET"]
    assert set(public_names.broken(promised, found)) == {"selectreserve.METHOD", "selectreserve.TARGET"}
