"""The Python API: the same questions on GeoDataFrames, without QGIS."""
