"""Small layers to test with, the real data where it is present, and a way to run an algorithm."""

import os
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
import shapely.wkb
from connected_reserves.plugin.core.errors import ReserveError
from headless import ROOT, start_qgis
from osgeo import gdal, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

DATA = Path(os.environ.get("RESERVES_DATA", ROOT.parent / "shared" / "data"))


def real(name):
    path = DATA / (name if "." in name or name.startswith("marxan") else f"{name}.gpkg")
    if not path.exists():
        pytest.skip(f"the real data set {path.name} is not here; set RESERVES_DATA to its folder")
    return str(path)


def box(x, y, width=1, height=1):
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]
    return f"POLYGON(({', '.join(f'{a} {b}' for a, b in corners)}))"


def strip(count):
    return [box(x, 0) for x in range(count)]


def grid(columns, rows, side=1):
    return [box(x * side, y * side, side, side) for y in range(rows) for x in range(columns)]


def make_layer(wkts, columns=None, crs="EPSG:3857", kind="MultiPolygon", **more):
    """A memory layer. `wkts` is None for a table. A column with any text in it is a text field."""
    from connected_reserves.plugin.processing.compat import make_field

    start_qgis()
    columns = {**(columns or {}), **more}
    layer = QgsVectorLayer("None" if wkts is None else kind, "units", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    kinds = [
        next((k for k in (str, float) if any(isinstance(v, k) for v in values)), int) for values in columns.values()
    ]
    layer.dataProvider().addAttributes([make_field(name, kind) for name, kind in zip(columns, kinds)])
    layer.updateFields()
    features = []
    for row, wkt in enumerate(wkts or [None] * len(next(iter(columns.values()), []))):
        feature = QgsFeature(layer.fields())
        if wkt:
            feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes([values[row] for values in columns.values()])
        features.append(feature)
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def raster(path, bands, cell, names=(), epsg=6933, corner=(0, 1000)):
    bands = np.array(bands, np.float32)
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), bands.shape[2], bands.shape[1], len(bands), gdal.GDT_Float32
    )
    dataset.SetGeoTransform((corner[0], cell, 0, corner[1], 0, -cell))
    crs = osr.SpatialReference()
    crs.SetFromUserInput(f"EPSG:{epsg}" if isinstance(epsg, int) else epsg)
    dataset.SetProjection(crs.ExportToWkt())
    for number, values in enumerate(bands):
        band = dataset.GetRasterBand(number + 1)
        band.WriteRaster(0, 0, bands.shape[2], bands.shape[1], values.tobytes())
        band.SetNoDataValue(-1)
        band.SetDescription(names[number] if names else "")
    return [str(path)]


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__(False)
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)
        self.lines.append(text)

    def __contains__(self, text):
        return any(text in line for line in self.lines)


def run(algorithm, log=None, context=None, **parameters):
    """The algorithm's results, with its log under "log"."""
    log = log or Log()
    name = algorithm if ":" in algorithm else f"connectedreserves:{algorithm}"
    results = start_qgis().run(name, {"OUTPUT": "memory:", **parameters}, feedback=log, context=context)
    return {**results, "log": log}


def select(layer, algorithm="selectreserve", **parameters):
    return run(algorithm, **{"INPUT": layer, "SPECIES_PATTERN": "sp_*", "SOLVER": 2, **parameters})


def opened(layer):
    return QgsVectorLayer(layer, "output", "ogr") if isinstance(layer, str) else layer


def column(layer, name):
    return [feature[name] for feature in opened(layer).getFeatures()]


def shapes_of(layer):
    return [shapely.wkb.loads(bytes(feature.geometry().asWkb())) for feature in opened(layer).getFeatures()]


def species_of(layer):
    return {name[3:]: column(layer, name) for name in opened(layer).fields().names() if name.startswith("sp_")}


def styled_by(layer):
    layer = opened(layer)
    return getattr(layer.renderer(), "classAttribute", lambda: None)()


class Refusal(str):
    """A message, with the kind and the named values of the error behind it, if that was one of ours."""

    kind, values = None, {}


def refusal(layer, algorithm="selectreserve", **parameters):
    """The message with which the algorithm stops."""
    made, initialise = [], ReserveError.__init__

    def recording(error, *text, **values):
        initialise(error, *text, **values)
        made.append((str(error), type(error), error.values))

    with patch.object(ReserveError, "__init__", recording), pytest.raises(QgsProcessingException) as caught:
        select(layer, algorithm, **parameters)
    message = Refusal(caught.value)
    assert "Traceback" not in message
    for text, kind, values in made:  # advice is added by an error that wraps the first
        if text in message:
            message.kind, message.values = kind, {**values, **message.values}
    return message


def refused(kind, layer, algorithm="selectreserve", **parameters):
    """The named values of the error with which the algorithm stops, which must be of this kind."""
    message = refusal(layer, algorithm, **parameters)
    assert message.kind is kind, message
    return message.values
