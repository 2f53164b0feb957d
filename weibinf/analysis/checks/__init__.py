"""What the data say against a model: failed checks, coarse times and rival families. Private."""
