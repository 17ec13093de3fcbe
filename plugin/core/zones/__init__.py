"""Turns a problem with zones into a plain one, whose units are choices; and its answer back into a plan."""
