"""Rank regression, likelihood and pivotal bounds. Private."""
