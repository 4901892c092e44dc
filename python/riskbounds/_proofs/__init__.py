"""Intervals that hold: an outer end from an inequality, and an inner end from a real joint law."""
