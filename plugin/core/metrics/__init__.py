"""Figures that describe a reserve, once it has been selected."""
