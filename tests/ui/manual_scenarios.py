"""The worked plans of the manual. These run inside QGIS."""

import runpy
from pathlib import Path

from worked_plans import follow

Browser = runpy.run_path(Path(__file__).parent.parent / "processing" / "processing_scenarios.py")["Browser"]


def thirty_by_2030(desktop):
    browser = Browser()
    follow(desktop, "30-by-2030")
    assert [path.suffix for path in browser.opened] == [".pdf", ".html"]
    assert "<h1>Synthetic island: 30 % by 2030</h1>" in browser.opened[1].read_text("utf-8")


def corridors(desktop):
    follow(desktop, "corridors")


def zones(desktop):
    follow(desktop, "zones")
