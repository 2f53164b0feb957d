"""Fit.report(): one page, from the verdict to the call that repeats it."""
