"""Answers each question from its request, in a form that QGIS and Python both present."""
