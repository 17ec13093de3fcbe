"""Tables and other files, to and from the types of the core. Nothing here imports QGIS."""
