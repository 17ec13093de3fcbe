"""Reductions that make a network smaller, and keep its optimum."""
