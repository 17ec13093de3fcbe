"""The manual holds for the product."""

import html
import re
from pathlib import Path

import pytest
from desktop import ROOT, launch

PAGES = [*(ROOT / "docs").rglob("*.md"), *ROOT.glob("*.md")]
FOR_PLANNERS = [page for page in PAGES if page.parent.name in ("docs", "plans") and page.name != "benchmarks.md"]
OF_QGIS = {  # and of other programs
    *(
        "Plugins",
        "Manage and Install Plugins",
        "Install from ZIP",
        "Install Plugin",
        "Processing",
        "Toolbox",
        "Project",
        "New",
    ),
    *(
        "Layouts",
        "View",
        "Panels",
        "Log Messages",
        "Settings",
        "Options",
        "System",
        "Environment",
        "Advanced parameters",
    ),
    *("Select Features", "Merge vector layers", "Multipart to singleparts", "Transparency", "OK", "My eBird Data"),
    *("Connected Reserves", "Operations Research"),
}


@pytest.mark.desktop
@pytest.mark.parametrize("plan", ["thirty_by_2030", "corridors zones"])
def test_the_worked_plans_can_be_followed(plan, tmp_path):
    launch(Path(__file__).parent / "ui" / "manual_scenarios.py", plan, tmp_path)


def test_every_link_leads_to_a_file_and_every_picture_has_its_alt_text():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        assert "![](" not in text, page
        for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


def test_every_label_that_is_named_is_in_the_product():
    """Those are in italics, with a capital."""
    known = html.unescape((ROOT / "i18n" / "connected_reserves.ts").read_text(encoding="utf-8"))
    texts = [" ".join(page.read_text(encoding="utf-8").split()) for page in FOR_PLANNERS]
    named = {
        part
        for text in texts
        for name in re.findall(r"(?<![*\w])\*([A-Z][^*`]*)\*", text)
        for part in name.split(" → ")
    }
    assert len(named) > 100 and not {name for name in named - OF_QGIS if f"<source>{name}" not in known}


def test_the_version_and_its_changes_are_the_same_everywhere():
    metadata, changes, citation = (
        (ROOT / name).read_text("utf-8") for name in ("metadata.txt", "CHANGELOG.md", "CITATION.cff")
    )
    versions = re.findall(r"(?m)^## (\S+)", changes)
    assert versions == re.findall(r"(?m)^(?:changelog=| +)([\d.]+):", metadata)
    assert f"\nversion={versions[0]}\n" in metadata and f"\nversion: {versions[0]}\n" in citation
