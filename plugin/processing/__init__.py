"""The QGIS Processing provider: layers in, styled layers out."""
