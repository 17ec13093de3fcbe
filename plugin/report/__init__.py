"""A result as HTML and SVG. Nothing here imports QGIS."""
