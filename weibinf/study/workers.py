"""Runs tasks serially, on threads, on processes or on Dask, and yields their results in order."""

import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from ..model.errors import whole

# In the units of Problem.fit_cost: about two seconds, which repays starting processes.
_PROCESS_WORK = 8e7


@dataclass(frozen=True)
class Load:
    work: float
    array_share: float  # of the work that runs on whole batches, with no loop over trials
    one_process: bool


def _keep_freed_memory() -> None:
    """Once glibc has freed one large block, it stops handing our temporaries back to the system,
    only to fault them in again."""
    np.empty(30_000_000, dtype=np.uint8)


def _start_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    _keep_freed_memory()


def _options(workers: Any, tasks: int, load: Load) -> dict[str, Any]:
    if hasattr(workers, "scheduler_info"):
        return {"n_jobs": -1, "backend": "dask", "client": workers}
    if workers is None:
        # Threads gain only on large arrays; on many small ones they fight for the interpreter.
        worthwhile = load.work > _PROCESS_WORK or load.array_share > 0.7
        workers = joblib.cpu_count() if worthwhile and not load.one_process else 1
    count = min(whole("workers", workers, most=1024), tasks)
    if load.work > _PROCESS_WORK:  # joblib gives each process its share of BLAS threads
        return {"n_jobs": count, "backend": "loky", "initializer": _start_process}
    return {"n_jobs": count, "backend": "threading"}


@contextmanager
def run_tasks(tasks: Sequence[Callable[[], Any]], workers: Any, load: Load) -> Iterator[Any]:
    _keep_freed_memory()
    options = _options(workers, len(tasks), load)
    if options["n_jobs"] in (0, 1):
        yield (task() for task in tasks)
        return
    blas_threads = 1 if options["backend"] == "threading" else None
    with joblib.parallel_config(**options), threadpool_limits(blas_threads):
        results = joblib.Parallel(return_as="generator")(joblib.delayed(task)() for task in tasks)
        try:
            yield results
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib remarks on abandoned tasks
                results.close()
