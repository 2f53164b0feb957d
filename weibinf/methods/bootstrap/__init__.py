"""Bounds from simulated or resampled tests. Private."""
