"""Times adjacency on shapely 2 beside libpysal's Rook. It runs in the benchmark's own environment, without QGIS."""

import json
import pickle
import sys
import timeit
import warnings
from pathlib import Path

import shapely
from headless import import_plugin
from libpysal.weights import Rook

import_plugin()

from connected_reserves.plugin.core.geometry.adjacency import find_adjacency  # noqa: E402
from connected_reserves.plugin.core.geometry.shapes import Ruler, read_shapes  # noqa: E402

warnings.simplefilter("ignore")
wkbs, ruler = pickle.loads(Path(sys.argv[1]).read_bytes())
polygons = shapely.from_wkb(wkbs)


def ours():
    return find_adjacency(read_shapes(shapely.to_wkb(polygons).tolist(), Ruler(**ruler)))


edges = ours().edges.tolist()
if Path(sys.argv[2]).exists():
    sys.path.append(sys.argv[2])
    from planning import rook_edges

    if sorted(rook_edges(polygons).tolist()) != edges:
        sys.exit("the edges differ from the reference's")
times = {
    name: min(timeit.repeat(work, number=1, repeat=2))
    for name, work in (("shapely2", ours), ("libpysal", lambda: Rook.from_iterable(polygons)))
}
print(json.dumps({"edges": edges, **times}))
