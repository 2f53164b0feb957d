"""Samples, families, priors, targets and levels, on plain arrays. Private."""
