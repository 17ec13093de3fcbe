"""From polygons to the graph of which unit borders which."""
