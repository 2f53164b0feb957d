"""Shared by the tests and the docstrings' examples."""

import os
import sys

import pytest

os.environ["MPLBACKEND"] = "agg"
# The tests already fill every core, and idle BLAS threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
