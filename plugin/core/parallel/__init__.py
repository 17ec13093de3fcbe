"""Shares one exact solve among worker processes."""
