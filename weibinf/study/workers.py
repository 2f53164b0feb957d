"""Runs tasks serially, on threads, on processes or on Dask, and yields their results in order."""

import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
from functools import partial
from typing import Any, Protocol, TypeAlias

import joblib
from threadpoolctl import threadpool_limits

from ..model.arrays import keep_freed_memory
from ..model.errors import whole

# Of work still to do, which repays starting processes.
_PROCESS_SECONDS = 3.5


class DaskClient(Protocol):
    def scheduler_info(self) -> Any: ...


Workers: TypeAlias = int | DaskClient | None


class Elsewhere(Protocol):
    """A process that is running already, and so repays even a little work."""

    def submit(self, work: Callable[[], Any]) -> Future[Any]: ...

    def if_free(self, work: Callable[[], Any]) -> Any: ...


def _start_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    keep_freed_memory()


class _OneBlasThread:
    """Keeps BLAS from multiplying a study's threads. Its limit is the whole process's, so studies
    that overlap share one: the first sets it, and the last puts the user's back."""

    def __init__(self) -> None:
        self._lock, self._studies, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._studies:
                # threadpoolctl lets only the thread that set a limit lift it.
                keeper = self._undo.enter_context(ThreadPoolExecutor(1))
                limit = keeper.submit(threadpool_limits, 1, "blas").result()
                self._undo.callback(keeper.submit, limit.restore_original_limits)
            self._studies += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._studies -= 1
            if not self._studies:
                self._undo.close()


_ONE_BLAS_THREAD = _OneBlasThread()


def _results(tasks: Sequence[Any], **options: Any) -> Generator[Any, None, None]:
    if options["n_jobs"] == 1 or not tasks:
        yield from (task() for task in tasks)
        return
    with joblib.parallel_config(**options):  # this thread's only, and over before the first yield
        parallel = joblib.Parallel(return_as="generator")
    with _ONE_BLAS_THREAD if options["backend"] == "threading" else nullcontext():
        results = parallel(joblib.delayed(task)() for task in tasks)
        # When closed early, as `yield from` would do, joblib warns of abandoned tasks. An
        # exception stops them just as well.
        try:
            for result in results:  # noqa: UP028
                yield result
        finally:
            with suppress(CancelledError):
                results.throw(CancelledError())


def _local_results(
    tasks: Sequence[Any], count: int, by_default: bool, elsewhere: Elsewhere | None
) -> Generator[Any, None, None]:
    """The first tasks are timed, to see whether the rest is worth processes."""
    # Threads gain only on large arrays; on many small ones they fight for the interpreter.
    on_arrays = all(task.on_arrays for task in tasks)
    jobs = count if on_arrays or not by_default else 1
    here = tasks
    if elsewhere and by_default and count > 1:  # one of the threads then only waits for it
        jobs, here = max(jobs, 2), [partial(elsewhere.if_free, task) for task in tasks]
    threads = {"n_jobs": jobs, "backend": "threading"}
    started, first = (
        time.perf_counter(),
        (len(tasks) if len(tasks) < 16 * count else 4 * count) if on_arrays else 2,
    )
    yield from _results(here[:first], **threads)
    rest = tasks[first:]
    if (time.perf_counter() - started) / first * len(rest) > _PROCESS_SECONDS:
        # joblib gives each process its share of BLAS threads
        yield from _results(rest, n_jobs=count, backend="loky", initializer=_start_process)
    else:
        yield from _results(here[first:], **threads)


def run_tasks(
    tasks: Sequence[Any], workers: Any, one_process: bool, elsewhere: Elsewhere | None = None
) -> AbstractContextManager[Any]:
    keep_freed_memory()
    if hasattr(workers, "scheduler_info"):
        return closing(_results(tasks, n_jobs=-1, backend="dask", client=workers))
    usual = 1 if one_process else joblib.cpu_count()
    count = min(whole("workers", usual if workers is None else workers, most=1024), len(tasks))
    return closing(_local_results(tasks, max(count, 1), workers is None, elsewhere))
