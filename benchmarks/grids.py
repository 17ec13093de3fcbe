"""Large grids: the United States in squares of any size, and Linkage Mapper's demo at its own resolution."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

HERE = Path(__file__).parent


def peer_command(reference, *arguments):
    return [HERE / ".venv" / "bin" / "python", HERE / "reference_peer.py", reference, *map(str, arguments)]


def rook_edges(boxes):
    cells = np.round((boxes[:, :2] - boxes[:, :2].min(axis=0)) / (boxes[0, 2:] - boxes[0, :2])).astype(int)
    unit = np.full(cells.max(axis=0) + 1, -1)
    unit[tuple(cells.T)] = np.arange(len(cells))
    pairs = np.r_[np.c_[unit[:-1].ravel(), unit[1:].ravel()], np.c_[unit[:, :-1].ravel(), unit[:, 1:].ravel()]]
    return np.unique(np.sort(pairs[(pairs >= 0).all(axis=1)], axis=1), axis=0)


def national(reference, kilometres):
    """Boxes, amounts and columns. Each square has its county's real trees, and a synthetic cost."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(peer_command(reference, "national", kilometres, f"{folder}/layer.npz"), check=True)
        layer = dict(np.load(f"{folder}/layer.npz"))
    shape = len(layer["starts"]) - 1, len(layer["cost"])
    amounts = sp.csr_matrix((np.ones(len(layer["holders"])), layer["holders"], layer["starts"]), shape)
    return layer["boxes"], amounts, {"cost": layer["cost"]}


def resistance(folder):
    """The same for the demo, whose cells cost their resistance. Those with their centre in a core are locked in."""
    from osgeo import gdal

    raster = gdal.Open(str(folder / "resistance.tif"))
    cost, (west, width, _, north, _, height) = raster.ReadAsArray().astype(float), raster.GetGeoTransform()
    cores = gdal.Translate("", raster, format="MEM")
    cores.GetRasterBand(1).Fill(0)
    gdal.Rasterize(cores, str(folder / "cores.gpkg"), bands=[1], burnValues=[1])
    row, column = np.nonzero(cost > 0)
    corner = np.c_[west + column * width, north + (row + 1) * height]
    columns = {"cost": cost[row, column], "locked_in": cores.ReadAsArray()[row, column], "locked_out": 0 * row}
    return np.c_[corner, corner + np.array([width, -height])], sp.csr_matrix((0, len(row))), columns
