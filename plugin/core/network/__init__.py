"""The problem as the methods see it: a graph of nodes, each standing for one or more units."""

from .network import SLACK, Network
from .reduce import reduce

__all__ = ["SLACK", "Network", "reduce"]
