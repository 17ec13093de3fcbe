"""Builds reserves without a solver, so that a valid one exists from the first moment."""
