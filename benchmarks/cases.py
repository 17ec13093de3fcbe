"""The problems that the benchmark solves: real ones where their files are present, and synthetic ones anywhere."""

import json
import os
import sqlite3
from dataclasses import dataclass, replace
from pathlib import Path

import grids
import numpy as np
import scipy.sparse as sp
from headless import ROOT, import_plugin

import_plugin()

from connected_reserves.plugin.core.arrays import mask_of, pieces_of
from connected_reserves.plugin.core.geometry.adjacency import find_adjacency
from connected_reserves.plugin.core.geometry.crossings import near_units
from connected_reserves.plugin.core.geometry.shapes import Ruler, read_shapes
from connected_reserves.plugin.core.model.graph import Outline
from connected_reserves.plugin.core.model.space import ANY
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.formats import species_table
from connected_reserves.plugin.formats.ids import IdIndex
from connected_reserves.plugin.formats.reader import read_file
from connected_reserves.plugin.prepare.sample import make_sample
from connected_reserves.plugin.request.targets import TargetRule
from instances import Instance

DATA = Path(os.environ.get("RESERVES_DATA", ROOT.parent / "shared" / "data"))
REFERENCE = DATA.parent / "reference"


@dataclass(frozen=True)
class Case:
    name: str
    source: str  # a file, or the size of a synthetic layer
    optimum: float = None
    occurrences: int = 2
    percent: float = 0
    by_cost: bool = False
    existing: bool = False  # the layer's locked-in units are reserves to enlarge, and its locked-out ones are obeyed
    joins_existing: bool = False  # and they are to be joined, not just enlarged
    pieces: int = 1
    mainland: bool = False
    states: tuple = ()
    table: str = ""
    seconds: float = 60
    gap: float = 0  # at which to stop
    budget: float = 0
    penalty: float = 0
    min_units: int = 1
    buffer: float = 0
    connected: int = 0  # species: those whose range is nearest to a third of the units
    lowered: bool = False
    kilometres: float = 0  # the side of the squares that are laid over the source

    @property
    def present(self):
        if self.kilometres and not REFERENCE.exists():
            return False
        return self.source.isdigit() or (DATA / self.source).exists()


GEORGIA, AFRICA, FRANCE, COUNTIES = (
    f"{name}.gpkg" for name in ("georgia_county_trees", "southern_africa_trees", "france_plants", "us_county_trees")
)
PACE = ("001", "009", "011", "013", "027", "053", "069", "075", "085", "115", "145", "186")
PROVED = [
    Case("Barro Colorado trees", "bci_trees.gpkg", 38),
    Case("Georgia trees", GEORGIA, 43),
    Case("Georgia, by cost", GEORGIA, 15658.058, by_cost=True),
    Case("Georgia, one occurrence", GEORGIA, 32, occurrences=1),
    *(Case(f"Georgia, {pieces} pieces", GEORGIA, cost, pieces=pieces) for pieces, cost in ((2, 41), (3, 39), (5, 35))),
    Case("Southern Africa trees", AFRICA, 90),
    Case("Southern Africa, 3 pieces", AFRICA, 81, pieces=3),
    Case("France plants", FRANCE, 227),
    Case("France, 3,697 species", FRANCE, 270, table="france_plants_long.csv.gz"),
    Case("Portugal birds, mainland", "portugal_birds.gpkg", 127, mainland=True),
    *(Case(f"Grizzly corridor, {size} km", f"graphs/grizzly_{size}km.json") for size in (40, 10, 5)),
    *(Case(f"PACE {number}", f"graphs/pace_{number}.json") for number in PACE),
]
# Played no part in tuning: they show whether the gains carry over.
UNSEEN = [
    Case("California and Oregon trees, by cost", COUNTIES, by_cost=True, states=("06", "41")),
    Case("Carolinas and Virginia trees, 3 occurrences", COUNTIES, occurrences=3, states=("37", "45", "51")),
    Case("Great Plains trees, 2 pieces", COUNTIES, pieces=2, states=("20", "31", "40")),
    Case("Southern Africa, 10 %", AFRICA, percent=10),
    Case("Synthetic, 400 units", "400", by_cost=True),
    Case("Synthetic, 1,500 units", "1500", by_cost=True),
    Case("Synthetic, 1,500 units, 30 %", "1500", percent=30, by_cost=True),
]
TASMANIA, WASHINGTON, SALT_SPRING = (
    Case("", f"{name}.gpkg", percent=17, by_cost=True) for name in ("tasmania", "washington_birds", "salt_spring")
)
PLANS = [
    replace(TASMANIA, name="Tasmania, enlarging its reserves", existing=True),
    replace(WASHINGTON, name="Washington, enlarging its reserves", existing=True, lowered=True),
    replace(TASMANIA, name="Tasmania", seconds=120),
    replace(TASMANIA, name="Tasmania, penalty 5e-4", penalty=5e-4),
    replace(TASMANIA, name="Tasmania, pieces of 10 or more", pieces=ANY, min_units=10),
    replace(TASMANIA, name="Tasmania, budget 2,000", budget=2000),
    replace(WASHINGTON, name="Washington", seconds=300),
    replace(WASHINGTON, name="Washington, penalty 3e-4", penalty=3e-4),
    replace(WASHINGTON, name="Washington, pieces of 25 or more", pieces=ANY, min_units=25),
    replace(SALT_SPRING, name="Salt Spring, penalty 3e-4", penalty=3e-4),
    Case("Georgia, 30 %", GEORGIA, percent=30, by_cost=True),
    Case("Georgia, penalty 1e-5", GEORGIA, penalty=1e-5),
    Case("Southern Africa, 5 pieces of 8 or more", AFRICA, pieces=5, min_units=8),
    Case("US county trees", COUNTIES, seconds=300),
    Case("Synthetic, 100,000 units", "100000", percent=17, by_cost=True, seconds=120),
]
NATIONAL = Case("", COUNTIES, by_cost=True, lowered=True, seconds=120)
COUNTRIES = [
    replace(NATIONAL, name="40 km, two occurrences", kilometres=40),
    replace(NATIONAL, name="10 km, two occurrences", kilometres=10),
    replace(NATIONAL, name="10 km, 17 %", kilometres=10, percent=17),
    replace(NATIONAL, name="5 km, 17 %", kilometres=5, percent=17),
    replace(NATIONAL, name="2.8 km, 17 %", kilometres=2.8, percent=17, seconds=600, gap=1),
    Case("Linkage Mapper's demo", "resistance", by_cost=True, existing=True, joins_existing=True),
]
SCATTERED = [
    replace(case, name=name, penalty=penalty, pieces=ANY, seconds=30)
    for name, case, penalty in (
        ("Tasmania", TASMANIA, 0),
        ("Tasmania, penalty 5e-4", TASMANIA, 5e-4),
        ("Washington", WASHINGTON, 0),
        ("Washington, penalty 3e-4", WASHINGTON, 3e-4),
        ("Salt Spring, penalty 3e-4", SALT_SPRING, 3e-4),
    )
]
GROUPS = [Case(path.stem.removeprefix("group_"), f"groups/{path.name}") for path in sorted(DATA.glob("groups/*.json"))]
CORES = [
    Case("Georgia, penalty 1e-5", GEORGIA, penalty=1e-5),
    Case("Georgia, 30 %", GEORGIA, percent=30, by_cost=True, gap=2),
    replace(TASMANIA, name="Tasmania", gap=3.5),
    replace(WASHINGTON, name="Washington", gap=5),
    Case("US county trees", COUNTIES, gap=8),
    Case("Group case 2_120", "groups/group_2_120.json"),
]
WILDLIFE = [
    Case("Tasmania, 17 %, one ring of buffer", "tasmania.gpkg", percent=17, by_cost=True, buffer=1, seconds=120),
    Case("Salt Spring, 17 %, buffer of 100 m", "salt_spring.gpkg", percent=17, by_cost=True, buffer=100),
    Case("Georgia, every species connected", GEORGIA, connected=ANY, lowered=True),
    Case(
        "Portugal, 17 %, 8 connected",
        "portugal_birds.gpkg",
        percent=17,
        mainland=True,
        connected=8,
        lowered=True,
    ),
]


def read_layer(path, where=None, species=True):
    """WKB of each unit, the layer's ruler, and its columns."""
    from osgeo import ogr

    store = ogr.Open(str(path))
    layer = store.GetLayer()
    names = [field.name for field in layer.schema if species or not field.name.startswith("sp_")]
    query = f'SELECT {", ".join(map(json.dumps, names))} FROM "{layer.GetName()}" WHERE {where or 1} ORDER BY rowid'
    with sqlite3.connect(f"file:{path}?mode=ro&immutable=1", uri=True) as database:
        columns = dict(zip(names, zip(*database.execute(query))))
    layer.SetIgnoredFields([field.name for field in layer.schema if field.name != "state"])
    layer.SetAttributeFilter(where)
    wkbs = [bytes(feature.GetGeometryRef().ExportToWkb(ogr.wkbNDR)) for feature in layer]
    return wkbs, Ruler(degrees=bool(layer.GetSpatialRef().IsGeographic()), on_earth=True), columns


def load(case):
    """The problem, and its optimum where that is known."""
    if case.source.endswith(".json"):
        data = json.loads((DATA / case.source).read_text())
        size = len(data["cost"])
        locks = {name: mask_of(np.array(data[name], int), size) for name in ("locked_in", "locked_out")}
        groups = data["species"].values()
        amounts = np.array([mask_of(np.array(group["units"], int), size) for group in groups], float).reshape(-1, size)
        targets = [group["target"] for group in groups]
        return Instance(data["cost"], data["edges"], amounts, targets, **locks).problem, data["optimum"]
    if case.source.isdigit():
        sample = make_sample(int(case.source), 200 if int(case.source) > 2000 else 120)
        edges, amounts, columns = sample.edges, sample.amounts, {"cost": sample.cost}
        boxes = np.array([[*ring.min(axis=0), *ring.max(axis=0)] for ring in sample.rings])
    elif case.kilometres or case.source == "resistance":
        made = grids.national(REFERENCE, case.kilometres) if case.kilometres else grids.resistance(DATA / case.source)
        (boxes, amounts, columns), edges = made, grids.rook_edges(made[0])
    else:
        wkbs, ruler, columns = read_layer(DATA / case.source, f"state IN {case.states}" if case.states else None)
        shapes = read_shapes(wkbs, ruler)
        adjacency = find_adjacency(shapes)
        edges, boxes = adjacency.edges, shapes.unit_boxes
        amounts = sp.csr_matrix(
            np.nan_to_num(np.array([v for name, v in columns.items() if name.startswith("sp_")], float))
        )
    if case.table:
        table, chosen = read_file(DATA / case.table, species_table.HEADINGS, Run()), species_table.ChosenColumns()
        amounts = species_table.read_amounts(table, IdIndex(columns["pu_id"], ""), amounts.shape[1], 0, chosen, Run())[
            1
        ]
    size = amounts.shape[1]
    keep = np.ones(size, bool)
    if case.mainland or case.states:
        piece = pieces_of(keep, edges)[1]
        keep = piece == np.bincount(piece).argmax()
    rule = TargetRule("percent", case.percent) if case.percent else TargetRule(value=case.occurrences)
    amounts, targets = rule.apply([""] * amounts.shape[0], amounts[:, keep])
    cost = np.array(columns["cost"]) if case.by_cost else np.ones(size)
    instance = Instance(
        cost[keep], (np.cumsum(keep) - 1)[edges[keep[edges].all(axis=1)]], amounts, targets, max_pieces=case.pieces
    )
    shape = {"min_piece_units": case.min_units, "connection": "any" if case.pieces == ANY else "pieces"}
    if case.penalty:
        shape["outline"] = Outline(adjacency.perimeters, adjacency.borders, adjacency.border_lengths)
    if case.buffer:
        shape["near"] = near_units(shapes, case.buffer, keep, lambda: None)
    nearest = np.argsort(abs(np.diff(amounts.indptr) - keep.sum() / 3), kind="stable")[: case.connected]
    shape["connected"] = frozenset(instance.species[species] for species in nearest)
    instance = replace(instance, boxes=boxes[keep], boundary_penalty=case.penalty, **shape)
    if case.existing:
        existing, locked_out = (np.array(columns[name], bool)[keep] for name in ("locked_in", "locked_out"))
        connection = "pieces" if case.joins_existing else "existing"
        instance = replace(instance, existing=existing, locked_out=locked_out, connection=connection)
    return instance.problem, case.optimum
