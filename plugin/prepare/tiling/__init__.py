"""Makes planning units from a boundary or a raster."""
