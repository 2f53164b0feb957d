"""Samples the PyMC model with nutpie, compiling once for each structure of model.

nutpie's own compile_pymc_model spends half a minute in Numba on this graph in every process.
PyTensor keeps its compiled code on disk, so nutpie is handed a PyTensor function instead.
"""

import contextlib
import ctypes
import itertools
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...likelihood.posterior.libraries import pm, without_notice
from ...likelihood.posterior.posterior import Posterior
from ...model.arrays import Array, quiet
from ...model.model import Parameters
from .pymc_model import ModelData, build

# isort: split
import nutpie
import pyarrow
import pytensor
from nutpie.compiled_pyfunc import from_pyfunc
from pytensor.compile.mode import Mode
from pytensor.link.vm import VMLinker

# Some versions find out only mid-compile that their cache cannot be written, and log each try.
tempfile.TemporaryFile(dir=pytensor.config.compiledir).close()
# C starts faster than Numba. Without a compiler PyTensor 2 would interpret, for many minutes.
_MODE = (
    Mode(VMLinker(use_cloop=True, allow_gc=False), "fast_run") if pytensor.config.cxx else "NUMBA"
)
_COMPILED: dict[tuple[Any, ...], "_Compiled"] = {}
_SAMPLING = threading.Lock()  # a compiled model holds one data set at a time


class _ThreadState(threading.local):
    """Python makes a state for each call from the sampler's own thread, and frees it again. That
    costs more than the graph does, unless a chain holds on to one.

    Only that thread may release it, so a chain that is cut short leaves its few kilobytes behind.
    """

    held: int | None = None

    def hold(self) -> None:
        if self.held is None:
            self.held = ctypes.pythonapi.PyGILState_Ensure()

    def release(self) -> None:
        if self.held is not None:
            ctypes.pythonapi.PyGILState_Release(self.held)
            self.held = None


class _Compiled:
    def __init__(self, posterior: Posterior) -> None:
        model, self.data = build(posterior, posterior.samples)
        model.check_bounds = False
        (point,) = model.value_vars
        logp = pytensor.graph.rewrite_graph(model.logp(), include=("canonicalize", "stabilize"))
        with model:
            self.logp = pm.compile([point], [logp, pytensor.grad(logp, point)], mode=_MODE)
        self.logp.trust_input = True  # checking the point would cost more than the graph

    def sample(self, data: ModelData, **options: Any) -> Any:
        self.data.assign(data)
        size, calling, state = data.coordinates.size, threading.Lock(), _ThreadState()

        def logp(point: Array) -> tuple[float, Array]:
            state.hold()
            with calling, quiet():  # on the sampler's own thread
                value, gradient = self.logp(point)
            return float(value), gradient

        def recorder(*seeds: int) -> Callable[[Array], dict[str, Array]]:
            """Of one chain's draws."""
            numbers = itertools.count(1)

            def record(point: Array) -> dict[str, Array]:
                if next(numbers) == options["tune"] + options["draws"]:
                    state.release()
                return {"point": point.copy()}

            return record

        sampler = from_pyfunc(
            size,
            lambda: logp,
            recorder,
            [np.dtype(float)],
            [(size,)],
            ["point"],
            make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        )
        # Building an InferenceData would add half again to a study's time per trial.
        running = nutpie.sample(
            sampler, cores=1, progress_bar=False, return_raw_trace=True, blocking=False, **options
        )
        # A blocking call would swallow Ctrl-C, and return the draws so far as if they were all.
        try:
            return running.wait().get_arrow_trace()
        except BaseException:
            with contextlib.suppress(Exception):
                running.cancel()
            raise


def _after_tuning(draws: Any, statistics: Any, size: int) -> tuple[Array, dict[str, Array]]:
    """One chain's points, and those of its statistics that are one number per draw."""
    table = pyarrow.record_batch(statistics)
    kept = ~np.asarray(table["tuning"])
    points = np.asarray(pyarrow.record_batch(draws)["point"].flatten()).reshape(-1, size)
    columns = zip(table.column_names, table.columns, strict=True)
    return points[kept], {
        name: np.asarray(column)[kept]
        for name, column in columns
        if pyarrow.types.is_primitive(column.type) and not column.null_count
    }


def sample(
    posterior: Posterior, **options: Any
) -> tuple[Parameters, Array | None, dict[str, Array]]:
    """The parameters and any spread of batches, chain after chain; and the statistics."""
    posterior = replace(posterior, samples=posterior.samples.without_padding())
    data = ModelData.of(posterior, posterior.samples)
    with _SAMPLING, quiet():
        if data.form not in _COMPILED:
            # A prior from PyMC can make it look for one, which so small a graph does not miss.
            with without_notice("PyTensor could not link to a BLAS"):
                _COMPILED[data.form] = _Compiled(posterior)
        traces = zip(*_COMPILED[data.form].sample(data, **options), strict=True)
        chains = [_after_tuning(draws, stats, data.coordinates.size) for draws, stats in traces]
        at = data.coordinates.point(np.concatenate([each for each, _ in chains]).T[:, None])[0]
        drawn = Parameters(*(each[..., 0, :] for each in data.density.parameters(at).arrays))
    shared = [name for name in chains[0][1] if all(name in each for _, each in chains)]
    stats = {name: np.stack([each[name] for _, each in chains]) for name in shared}
    return drawn, None if at.log_batch_sd is None else np.exp(at.log_batch_sd[0]), stats
