"""Measures species in planning units, from each kind of source."""
