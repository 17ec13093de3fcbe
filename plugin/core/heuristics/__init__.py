"""Primal heuristics that improve a reserve. They give reserves, and never a bound."""
