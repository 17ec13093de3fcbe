"""Zoned plans: Rottnest Island through the import from Marxan with Zones, and Tasmania through Python."""

import time

import geopandas
from cases import DATA
from connected_reserves import select_zones
from goals import SHARES, cost_and_gap, timed_row
from headless import start_qgis

ROTTNEST = DATA / "marxan" / "rottnest_zones"
ANY_PIECES = {"CONNECTION": 3}


def _rottnest(name, **options):
    from layers import Log

    class Timed(Log):
        first = None

        def pushInfo(self, text):
            self.first = self.first or ("best cost" in text and time.perf_counter() - start)

    job = {"FOLDER": str(ROTTNEST), "INPUT": str(ROTTNEST / "units.gpkg"), "UNIT_ID": "PUID", "ZONES": True}
    job.update(OUTPUT="memory:", RESERVE="memory:", SOLVER=2, THREADS=2, TIME_LIMIT=60, **options)
    log, start = Timed(), time.perf_counter()
    found = start_qgis().run("connectedreserves:importmarxan", job, feedback=log)
    sure = "proven" if found["STATUS"] == "optimal" else f"gap {found['FINAL_GAP']:.2f} %"
    said = f"Cost {found['TOTAL_COST']:,.2f}, {sure}"
    return {"name": name, "first": log.first, "seconds": time.perf_counter() - start, "said": said}


def zones():
    if not ROTTNEST.exists():
        return
    start_qgis()
    yield _rottnest("Rottnest, no connection", **ANY_PIECES)
    yield _rottnest("The same, with its border weights", BOUNDARY_PENALTY=1, **ANY_PIECES)
    yield _rottnest("Rottnest, in at most 3 pieces", MAX_PIECES=3)
    table = [{"zone": "strict", "share": 0.5}, {"zone": "easement", "cost": 0.2, "counts": 0.5}]
    tasmania, name = geopandas.read_file(DATA / "tasmania.gpkg"), "Tasmania, strict reserves and easements"
    yield timed_row(name, select_zones, tasmania, cost_and_gap, **SHARES, target=17, zone_table=table)
