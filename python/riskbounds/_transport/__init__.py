"""Extreme joint laws of two sets of scenarios, by linear programs on arcs added on demand."""
