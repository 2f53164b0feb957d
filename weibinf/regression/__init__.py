"""A model with its data: estimates, predictions and tests, as in R. Private."""
