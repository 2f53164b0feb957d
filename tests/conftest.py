import os
from types import SimpleNamespace

import pytest

from weibinf.cli.app import main

# PyTensor's code is compiled once and run briefly, so optimising it costs more than it saves.
os.environ.setdefault("PYTENSOR_FLAGS", "gcc__cxxflags=-O0")


@pytest.hookimpl(tryfirst=True)  # before the markers select and group the tests
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("compiles_pymc"):
            item.add_marker(pytest.mark.slow)
            # On one worker, as PyTensor locks its cache while it compiles.
            item.add_marker(pytest.mark.xdist_group("pymc"))


@pytest.fixture
def run(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=" ".join(err.split()))

    return run
