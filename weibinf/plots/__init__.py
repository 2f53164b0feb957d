"""A file for each plot, with its numbers and its drawing. Private."""
