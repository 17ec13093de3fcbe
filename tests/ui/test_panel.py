"""The panel and the install, in the real QGIS desktop."""

import subprocess
import sys
from pathlib import Path

import pytest
from desktop import ROOT, launch

pytestmark = pytest.mark.desktop

PANEL = Path(__file__).with_name("panel_scenarios.py")


@pytest.mark.parametrize(
    "scenario",
    [
        "explore other_field_names existing_reserves",
        "made_units_are_chosen",
        "a_share_of_the_land two_zones_without_a_file corridors",
        "as_in_the_tutorial buffer_and_pinch_points the_reserve_hides_no_other_output",
        "stop_and_keep_the_best a_large_reserve_is_sketched_and_then_drawn_without_species interruptions",
    ],
)
def test_panel(scenario, tmp_path):
    launch(PANEL, scenario, tmp_path)


@pytest.mark.parametrize(
    "scenario",
    [
        "keep_and_compare a_lost_file_is_explained kept_inside_where_no_folder_can_be_made",
        "go_on_from_a_saved_result the_panel_reaches_every_option cancel_and_keep",
        "follow_ups_of_kept_and_lost_layers hand_over",
    ],
)
def test_the_day_after(scenario, tmp_path):
    launch(PANEL.with_name("keeping_scenarios.py"), scenario, tmp_path)


@pytest.mark.parametrize(
    "scenario",
    [
        "not_this_parcel_and_add_that_one edit_by_hand draw_a_plan_from_nothing zones_by_hand other_budgets",
        "a_row_of_a_sweep_is_opened kept_plans_are_compared_and_shown_one_at_a_time prepared_units_are_taken_up",
        "the_everyday_settings_on_a_small_screen a_reopened_project_shows_the_last_kept_plan",
        "the_last_plan_makes_way_for_other_units",
    ],
)
def test_in_a_meeting(scenario, tmp_path):
    launch(PANEL.with_name("meeting_scenarios.py"), scenario, tmp_path)


def test_a_qgis_whose_parts_differ_or_fail(tmp_path):
    scenarios = "a_part_that_fails_costs_only_itself with_the_tools_of_4_2 without_processing_s_own_modules"
    launch(PANEL.with_name("other_qgis_scenarios.py"), scenarios, tmp_path)


def test_install_from_zip_then_install_a_solver(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts" / "package", "--out", tmp_path], check=True)
    launch(PANEL, "from_zip_as_qgis_comes", tmp_path, solvers=False, plugin=None)
    launch(PANEL, "after_a_restart", tmp_path, solvers=False)


@pytest.mark.parametrize("scenario", ["without_scipy", "with_a_scipy_that_has_no_solver"])
def test_a_qgis_that_lacks_something_is_told_what_to_do(scenario, tmp_path):
    launch(PANEL, scenario, tmp_path, solvers=False)
