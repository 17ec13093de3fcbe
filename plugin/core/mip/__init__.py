"""Solves the tree formulation: the cut pool, rounds of cutting planes, and branching."""
