"""Posterior bounds. PyMC and ArviZ load through `libraries`, on first use."""
