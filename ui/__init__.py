"""The dock panel, for exploring, and the menu that opens it."""
