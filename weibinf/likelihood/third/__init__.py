"""Models with a further parameter: a search along it, with the plain model fitted at each value."""
