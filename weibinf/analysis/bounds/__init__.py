"""From a problem to tables of bounds, verdicts and comparisons, for a fit or a system. Private."""
