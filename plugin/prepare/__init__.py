"""Preparing data: units, species and targets. It needs no QGIS; a `Gis` opens the files and knows the CRSs."""
