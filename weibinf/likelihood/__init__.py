"""Likelihoods: maximising, profiling, and the integral over the shape. Private."""
