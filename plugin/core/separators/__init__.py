"""Finds the cuts that a relaxation violates."""
