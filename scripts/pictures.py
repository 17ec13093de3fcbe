"""Makes the pictures in docs/images, from the real QGIS desktop and the synthetic sample. Arguments name scenarios."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from desktop import ROOT, launch
from headless import draw_map

IMAGES = ROOT / "docs" / "images"
SCENARIOS = ("tutorial", "worked_plans", "plan", "questions", "connections", "wildlife", "zones", "corridors")


def only_docks(desktop, *names):
    from qgis.PyQt.QtWidgets import QDockWidget

    docks = {dock.objectName(): dock for dock in desktop.iface.mainWindow().findChildren(QDockWidget)}
    for name, dock in docks.items():
        dock.setVisible(name in names)
    return [docks[name] for name in names if name in docks]


def tutorial(desktop):
    from qgis.PyQt.QtWidgets import QTreeView

    toolbox = only_docks(desktop, "Layers", "ProcessingToolbox")[1]
    toolbox.searchBox.setText("Connected Reserves")
    units = desktop.sample()
    toolbox.findChild(QTreeView).expandAll()
    desktop.screenshot("toolbox")
    job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "COST": "cost"}
    dialog = desktop.processing.createAlgorithmDialog("connectedreserves:selectreserve", job)
    dialog.resize(860, 760)
    dialog.show()
    desktop.screenshot("dialog", dialog)


def worked_plans(desktop):
    from qgis.PyQt.QtGui import QDesktopServices
    from worked_plans import follow

    QDesktopServices.openUrl = lambda _: True  # so that no browser opens
    desktop.iface.mainWindow().setGeometry(0, 0, 1280, 760)
    for name in ("30-by-2030", "corridors", "zones"):
        follow(desktop, name)
        desktop.tidy()
    (desktop.folder / "made.html").rename(desktop.folder / "report.html")
    desktop.panel(desktop.sample())
    desktop.page("Shape")
    desktop.wait(seconds=0.1)
    page = desktop.panel().pages.shape
    page.grab(page.childrenRect().adjusted(-4, -4, 4, 4)).save(str(desktop.folder / "shape.png"))


def plan(desktop):
    """Parks, a town to keep out of, percentage targets, and a buffer for width."""
    units = desktop.sample(UNITS=2500, SPECIES_COUNT=8)
    town = "distance(centroid($geometry), make_point(492000, 6992000)) < 5000 AND NOT existing"
    job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "COST": "cost", "EXISTING": "existing", "LOCKED_OUT": town}
    job.update(TARGET_KIND=1, TARGET=25, UNREACHABLE=1, BUFFER=1, TIME_LIMIT=40, OUTPUT="memory:")
    found = desktop.processing.run("connectedreserves:selectreserve", job)
    found["OUTPUT"].setName("The reserve")
    draw_map([found["OUTPUT"], units], desktop.folder / "reserve.png", "25 % of every species, with wide corridors")


def questions(desktop):
    units = desktop.sample(UNITS=200, SPECIES_COUNT=25)
    job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "COST": "cost", "OUTPUT": "TEMPORARY_OUTPUT", "TIME_LIMIT": 30}
    for name, algorithm, title, options in (
        (
            "evaluate",
            "evaluatereserve",
            "A drawn reserve, completed",
            {"SELECTED": "abs(x(centroid($geometry)) - 5e5) < 2500"},
        ),
        ("budget", "maximisecoverage", "The most targets for 1,000", {"BUDGET": 1000}),
        (
            "compact",
            "selectreserve",
            "30 % targets, with a compactness of 10 %",
            {"COMPACTNESS": 10, "TARGET_KIND": 1, "TARGET": 30},
        ),
        ("phases", "phasereserve", "What to buy first", {}),
        ("alternatives", "alternatives", "Five reserves within 10 %", {}),
        ("replacement", "replacementcost", "What each unit's loss costs", {}),
    ):
        layer = desktop.processing.run(f"connectedreserves:{algorithm}", {**job, **options})["OUTPUT"]
        layer.setName("Result")
        draw_map([layer, units], desktop.folder / f"{name}.png", title, (860, 420))
    desktop.processing.run(
        "connectedreserves:costofconnection", {**job, "REPORT": str(desktop.folder / "connection.html")}
    )


def zones(desktop):
    job = {"UNITS": 900, "SPECIES_COUNT": 12, "OUTPUT": "memory:", "ZONE_TABLE": "memory:"}
    units, table = map(desktop.processing.run("connectedreserves:sampledata", job).get, ("OUTPUT", "ZONE_TABLE"))
    units.setRenderer(desktop.sample(UNITS=9).renderer().clone())
    units.setName("Synthetic planning units")
    job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "COST": "cost", "EXISTING": "existing", "ZONE_TABLE": table}
    job.update(TARGET_KIND=1, TARGET=25, TIME_LIMIT=15, OUTPUT="memory:")
    layer = desktop.processing.run("connectedreserves:selectzones", job)["OUTPUT"]
    layer.setName("Zoned plan")
    draw_map([layer, units], desktop.folder / "zones.png", "25 % of every species, in two zones", (900, 520))


def connections(desktop):
    """The sample, with a strait cut through it."""
    east = "x(centroid($geometry)) - 0.3 * (y(centroid($geometry)) - 7e6)"
    job = {"INPUT": desktop.sample(SPECIES_COUNT=25), "EXPRESSION": f"abs({east} - 509000) > 1400", "OUTPUT": "memory:"}
    units = desktop.processing.run("native:extractbyexpression", job)["OUTPUT"]
    units.setRenderer(desktop.layers_with("existing")[0].renderer().clone())
    units.setName("Synthetic planning units")
    job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "COST": "cost", "EXISTING": "existing", "TIME_LIMIT": 20}
    job.update(OUTPUT="memory:", CROSSINGS="memory:")
    for name, title, options in (
        ("pieces", "At most 3 pieces", {"MAX_PIECES": 3}),
        ("existing", "Every piece on an existing reserve", {"CONNECTION": 1}),
        ("islands", "One piece on each island", {"CONNECTION": 2}),
        ("any", "Any number of pieces of 12 km²", {"CONNECTION": 3, "MIN_PIECE_AREA": 12}),
        ("crossing", "One piece, with crossings of 1,000 m", {"CROSSING": 1000}),
    ):
        found = desktop.processing.run("connectedreserves:selectreserve", {**job, **options})
        found["OUTPUT"].setName(f"New land costs {found['TOTAL_COST']:,.0f}")
        found["CROSSINGS"].setName("Crossings relied on")
        layers = [found["CROSSINGS"]] * bool(found["CROSSINGS"].featureCount()) + [found["OUTPUT"], units]
        draw_map(layers, desktop.folder / f"kind-{name}.png", title, (860, 360))


def wildlife(desktop):
    units = desktop.sample(UNITS=900, SPECIES_COUNT=5)
    job = {"INPUT": units, "SPECIES_PATTERN": "sp_*", "COST": "cost", "TARGET_KIND": 1, "TARGET": 30, "TIME_LIMIT": 20}
    species = [name for name in units.fields().names() if name.startswith("sp_")]
    widest = max(species, key=lambda name: sum(bool(unit[name]) for unit in units.getFeatures()))
    for name, title, extra, options in (
        ("pinch-points", "The cheapest reserve, and its pinch points", "PINCH_POINTS", {}),
        ("buffer", "The same targets, with one ring of buffer", "OUTPUT", {"BUFFER": 1}),
        ("patches", "One species in one patch", "PATCHES", {"CONNECTED_SPECIES": widest, "UNREACHABLE": 1}),
    ):
        outputs = dict.fromkeys((extra, "OUTPUT"), "memory:")
        found = desktop.processing.run("connectedreserves:selectreserve", {**job, **options, **outputs})
        found[extra].setName(extra.replace("_", " ").capitalize())
        found["OUTPUT"].setName(f"The reserve costs {found['TOTAL_COST']:,.0f}")
        draw_map([*(found[key] for key in outputs), units], desktop.folder / f"{name}.png", title, (900, 520))


def corridors(desktop):
    job = {"INPUT": desktop.sample(UNITS=900, SPECIES_COUNT=5), "COST": "cost", "TIME_LIMIT": 20}
    sites = ((0.25, 0.3), (0.3, 0.75), (0.55, 0.8), (0.8, 0.55), (0.65, 0.25))  # of parks, as shares of the extent
    extent = job["INPUT"].extent()
    centres = (
        f"make_point({extent.xMinimum() + x * extent.width()}, {extent.yMinimum() + y * extent.height()})"
        for x, y in sites
    )
    job.update(EXISTING=" OR ".join(f"distance($geometry, {centre}) < 900" for centre in centres))
    land = job["INPUT"]
    for name, title, options in (
        ("tree", "No rule: the cheapest tree", {}),
        ("50", "A maximum detour of 50 %", {"MAX_DETOUR": 50}),
        ("0", "No detour: the least-cost paths", {"MAX_DETOUR": 0}),
        ("loops", "No pinch points", {"NO_PINCH_POINTS": True}),
    ):
        outputs = dict.fromkeys(("ROUTES", "OUTPUT"), "memory:")
        found = desktop.processing.run("connectedreserves:designcorridors", {**job, **options, **outputs})
        found["ROUTES"].setName(f"Routes, with detours up to {found['LARGEST_DETOUR']:,.0f} %")
        found["OUTPUT"].setName(f"The corridors cost {found['TOTAL_COST']:,.0f}")
        draw_map([*(found[key] for key in outputs), land], desktop.folder / f"corridors-{name}.png", title, (860, 360))


def photograph(page, height):
    """Needs Chromium or Chrome on the PATH."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        raise SystemExit("The pictures of the reports need Chromium: apt-get install chromium")
    quiet = [
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    options = [
        f"--user-data-dir={page.parent / 'browser'}",
        f"--window-size=880,{height}",
        f"--screenshot={page.with_suffix('.png')}",
    ]
    options += ["--no-sandbox"] * (os.geteuid() == 0)
    subprocess.run(
        [browser, "--headless", "--hide-scrollbars", *quiet, *options, page], check=True, capture_output=True
    )


if __name__ == "__main__":
    for scenario in sys.argv[1:] or SCENARIOS:
        with tempfile.TemporaryDirectory() as name:
            launch(__file__, scenario, name)
            for page in Path(name).glob("*.html"):
                photograph(page, 1000 if page.stem == "report" else 600)
            for picture in Path(name).glob("*.png"):
                shutil.copy(picture, IMAGES)
