"""Selects a reserve in the synthetic sample, and saves it with a map and a report."""

import sys
from pathlib import Path

from headless import draw_map, leave, start_qgis


def main(folder):
    processing = start_qgis()
    from qgis.core import QgsProcessingFeedback, QgsVectorLayer

    class Log(QgsProcessingFeedback):
        def pushInfo(self, text):
            if not text.startswith("Results:"):
                print(text, flush=True)

        pushWarning = pushInfo

    folder.mkdir(parents=True, exist_ok=True)
    units = processing.run("connectedreserves:sampledata", {"OUTPUT": str(folder / "synthetic_units.gpkg")})["OUTPUT"]
    parameters = {
        "INPUT": units,
        "SPECIES_PATTERN": "sp_*",
        "COST": "cost",
        "OUTPUT": str(folder / "reserve.gpkg"),
        "REPORT": str(folder / "report.html"),
    }
    result = processing.run("connectedreserves:selectreserve", parameters, feedback=Log())
    layers = [QgsVectorLayer(result["OUTPUT"], "Reserve"), QgsVectorLayer(units, "Planning units (synthetic)")]
    title = f"{result['UNIT_COUNT']} units, cost {result['TOTAL_COST']:,.0f}: {result['STATUS']}"
    draw_map(layers, folder / "reserve.png", title)
    print(f"See reserve.gpkg, reserve.png and report.html in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
    leave()
