"""The printed map: what it shows, its layers, and its pages."""
