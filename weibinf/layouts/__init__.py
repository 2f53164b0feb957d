"""The ways in which people lay out life data, and the evidence for each. Private."""
