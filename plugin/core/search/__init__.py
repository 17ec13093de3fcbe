"""Finds good reserves without a solver, so that a valid one exists from the first moment."""

from .prune import prune
from .search import Search
