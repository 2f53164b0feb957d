import os
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from weibinf.cli.app import main

# PyTensor's code is compiled once and run briefly, so optimising it costs more than it saves.
os.environ.setdefault("PYTENSOR_FLAGS", "gcc__cxxflags=-O0")
# Our warnings point at the line that called the package. A library's point into the package, or
# into that library.
CALLERS = "test_|helpers|conftest"


@pytest.hookimpl(tryfirst=True)  # before the markers select and group the tests
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("no_warning"):
            item.add_marker(pytest.mark.filterwarnings(f"error::UserWarning:{CALLERS}"), False)
        if item.get_closest_marker("compiles_pymc"):
            item.add_marker(pytest.mark.slow)
            # On one worker, as PyTensor locks its cache while it compiles.
            item.add_marker(pytest.mark.xdist_group("pymc"))


@pytest.fixture(autouse=True, scope="session")
def unwritten_memory_is_nan():
    """A result that reads it would otherwise be wrong only now and then."""
    import numba.np.arrayobj  # noqa: F401  # PyTensor loads it, and it knows np.empty by identity

    def empty(*arguments, real=np.empty, **named):
        array = real(*arguments, **named)
        is_ours = sys._getframe(1).f_globals.get("__name__", "").startswith("weibinf")
        if is_ours and array.dtype.kind == "f":
            array.fill(np.nan)
        return array

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(np, "empty", empty)
        yield


@pytest.fixture
def warned(recwarn):
    """Gives the messages of our own warnings so far."""
    return lambda: [
        str(each.message)
        for each in recwarn
        if each.category is UserWarning and re.match(CALLERS, os.path.basename(each.filename))
    ]


@pytest.fixture
def run(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=" ".join(err.split()))

    return run
