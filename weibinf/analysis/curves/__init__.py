"""Analyses that assume no family: curves, counts, and a general bootstrap."""
