"""The dialogs, in the real QGIS desktop; and qgis_process."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from desktop import environment, launch, make_profile
from layers import real, run, styled_by

pytestmark = pytest.mark.desktop

SCENARIOS = Path(__file__).with_name("processing_scenarios.py")


@pytest.mark.parametrize(
    "scenario",
    [
        "units_outlive_their_thread toolbox closed_while_it_runs",
        "range_model model designer batch_over_targets",
        "every_entry_and_dialog",
    ],
)
def test_dialogs(scenario, tmp_path):
    launch(SCENARIOS, scenario, tmp_path)


@pytest.mark.parametrize("data", ["synthetic", "states"])
def test_batch_over_regions(data, tmp_path):
    if data == "states":
        layer, field, regions = real("us_county_trees"), "state", ["01", "45"]
    else:
        layer, field, regions = run("sampledata")["OUTPUT"], "region", ["north-east", "south-west"]
    (tmp_path / "regions").mkdir()
    for region in regions:
        run(
            "native:extractbyattribute",
            INPUT=layer,
            FIELD=field,
            VALUE=region,
            OUTPUT=str(tmp_path / "regions" / f"{region}.gpkg"),
        )
    launch(SCENARIOS, "batch", tmp_path)


def test_qgis_process_under_another_folder_name(tmp_path):
    make_profile(tmp_path, plugin="reserves-main")
    units = run("sampledata", UNITS=60, OUTPUT=str(tmp_path / "units.gpkg"))["OUTPUT"]
    beside_qgis = str(Path(shutil.which("qgis")).parent)
    program = shutil.which("qgis_process.bin", path=beside_qgis) or "qgis_process"  # Debian 12's wrapper is broken
    arguments = [f"--INPUT={units}", "--SPECIES_PATTERN=sp_*", f"--OUTPUT={tmp_path / 'reserve.gpkg'}"]
    done = subprocess.run(
        [program, "--json", "run", "connectedreserves:selectreserve", *arguments],
        env=environment(tmp_path),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)["results"]
    assert (results["STATUS"], styled_by(results["OUTPUT"])) == ("optimal", "rsv_role")
