"""The problem as data, the graph that the methods work on, and the independent check of an answer."""
