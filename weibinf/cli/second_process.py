"""A second process, which takes work that would hold a command's interpreter.

PyMC loads, compiles and samples there. When it is free, it takes tasks of the coverage study. This
module loads no numerical library, so that the process can start before the command has its own.
"""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
# With the command's own path, so that both processes run the same code.
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class SecondProcess:
    """It takes one piece of work after another, and ends at the first that fails."""

    def __init__(self, will_sample: bool) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *sys.path, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._queue, self._choosing = ThreadPoolExecutor(1), threading.Lock()
        self._other_cores = threading.Semaphore(max((os.cpu_count() or 1) - 1, 1))
        self.submit(partial(_load, will_sample))

    def submit(self, work: Callable[[], Any]) -> Future[Any]:
        """The future has an exception if anything went wrong. Done again here, the work shows
        it."""
        try:
            message = pickle.dumps(work)  # now, as the caller goes on to change what it holds
        except Exception as error:
            (failed := Future[Any]()).set_exception(error)
            return failed
        self._latest = self._queue.submit(self._exchange, message)
        return self._latest

    def _exchange(self, message: bytes) -> Any:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(message)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def if_free(self, work: Callable[[], T]) -> T:
        """Does the work there if that process is free, and else here."""
        with self._choosing:
            is_free = self._latest.done() and not self._latest.exception()
            future = self.submit(work) if is_free else None
        if future and not future.exception():
            return future.result()
        with self._other_cores:
            return work()

    def close(self) -> None:
        self._process.kill()
        self._queue.shutdown()
        with contextlib.suppress(OSError), self._process:
            pass  # which closes its pipes, and waits for it


@contextlib.contextmanager
def second_process(will_sample: bool, will_simulate: bool) -> Iterator[SecondProcess | None]:
    process = None
    if (will_sample or will_simulate) and sys.executable and (os.cpu_count() or 1) > 1:
        with contextlib.suppress(OSError):
            process = SecondProcess(will_sample)
    try:
        yield process
    finally:
        if process:
            process.close()


def _load(will_sample: bool) -> None:
    gc.disable()  # its passes over the modules would cost a fifth of this short life
    from ..model.arrays import keep_freed_memory
    from ..study import runner  # noqa: F401

    if will_sample:
        from ..methods.bayes.preload import load_for_sampling

        load_for_sampling()
    keep_freed_memory()
    gc.freeze()
    gc.set_threshold(200_000)
    gc.enable()


def serve() -> None:
    warnings.simplefilter("ignore")  # a row's own warnings travel in its notes
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the command needs the other cores
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # whatever a library prints must not mix with the answers
        while True:
            pickle.dump(pickle.load(sys.stdin.buffer)(), answers)
            answers.flush()
