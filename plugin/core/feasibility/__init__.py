"""Decides before solving whether the islands can hold a reserve, and explains why not."""
