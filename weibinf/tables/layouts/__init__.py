"""Finds how a table is laid out. Names propose readings, and the cells decide. Private."""
