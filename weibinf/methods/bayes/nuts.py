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
from typing import Any

import numpy as np

from ...likelihood.posterior.libraries import pm, without_notice
from ...model.arrays import Array, quiet
from .model import build
from .standardise import GraphForm

# isort: split
import nutpie
import pyarrow
import pytensor
import pytensor.tensor as pt
from nutpie.compiled_pyfunc import from_pyfunc
from pytensor.compile.mode import Mode
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.link.vm import VMLinker

# Some versions find out only mid-compile that their cache cannot be written, and log each try.
tempfile.TemporaryFile(dir=pytensor.config.compiledir).close()
# C starts faster than Numba. Without a compiler PyTensor 2 would interpret, for many minutes.
_MODE = (
    Mode(VMLinker(use_cloop=True, allow_gc=False), "fast_run") if pytensor.config.cxx else "NUMBA"
)
_COMPILED: dict[GraphForm, "_Compiled"] = {}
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
    def __init__(
        self, graph: GraphForm, values: dict[str, Array], pymc_priors: dict[int, Any]
    ) -> None:
        self.pymc_priors = pymc_priors  # held, so that no other object can take their ids
        self.model = model = build(graph, values, pymc_priors)
        model.check_bounds = False
        start = model.initial_point(random_seed=0) if pymc_priors else {}
        sizes = {"standard_shape": graph.strata, "standard_location": len(graph.moving)}
        sizes |= {"standard_batch": graph.effects, "standard": graph.size_with_further}
        point, pieces = pt.dvector("point"), {}
        starts: list[Array] = []
        for variable in model.value_vars:
            own = np.ravel(start.get(variable.name, np.zeros(sizes.get(variable.name, 1))))
            place = sum(map(len, starts))
            piece = point[place : place + len(own)] if variable.ndim else point[place]
            pieces[variable] = pt.specify_shape(piece, len(own)) if variable.ndim else piece
            starts.append(own)
        self.start = np.concatenate(starts)
        names = ["coef", "shape", *("batch_effect", "batch_sd") * bool(graph.effects)]
        names += [str(graph.family.further)] if graph.family.further else []
        named = model.replace_rvs_by_values([pt.atleast_1d(model[name]) for name in names])
        logp, *named = graph_replace([model.logp(), *named], pieces, strict=False)
        logp = pytensor.graph.rewrite_graph(logp, include=("canonicalize", "stabilize"))
        with model:
            self.logp = pm.compile([point], [logp, pytensor.grad(logp, point)], mode=_MODE)
        self.logp.trust_input = True  # checking the point would cost more than the graph
        points = pt.dmatrix("points")
        interpreted = Mode(linker="py", optimizer=None)  # it runs once
        self.named = pytensor.function(
            [points], vectorize_graph(named, {point: points}), mode=interpreted
        )

    def sample(self, values: dict[str, Array], **options: Any) -> Any:
        pm.set_data({each.name: values[each.name] for each in self.model.data_vars}, self.model)
        size, calling, state = len(self.start), threading.Lock(), _ThreadState()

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
            make_initial_point_fn=lambda seed: (
                self.start + np.random.default_rng(seed).uniform(-1, 1, size)
            ),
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
    graph: GraphForm, values: dict[str, Array], pymc_priors: dict[int, Any], **options: Any
) -> tuple[list[Array], dict[str, Array]]:
    """Coefficients, shapes, any effects and their spread or further parameter; and the statistics.

    Each of the first has a column per draw, chain after chain.
    """
    with _SAMPLING, quiet():
        if graph not in _COMPILED:
            # A prior from PyMC can make it look for one, which so small a graph does not miss.
            with without_notice("PyTensor could not link to a BLAS"):
                _COMPILED[graph] = _Compiled(graph, values, pymc_priors)
        compiled = _COMPILED[graph]
        traces = zip(*compiled.sample(values, **options), strict=True)
        chains = [_after_tuning(draws, stats, len(compiled.start)) for draws, stats in traces]
        points = np.concatenate([each for each, _ in chains])
        named = [
            np.broadcast_to(each, (len(points), each.shape[-1])).T
            for each in compiled.named(points)
        ]
    shared = [name for name in chains[0][1] if all(name in each for _, each in chains)]
    return named, {name: np.stack([each[name] for _, each in chains]) for name in shared}
