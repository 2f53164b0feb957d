"""Simulates life tests, writes each as a table, and holds the reader to the truth.

`writers.py` has the layouts, `headers.py` the names and the extra columns, and `judge.py` the
verdict on one table. `benchmarks/round_trip.py` runs thousands.
"""
