"""A second process, in which PyMC loads, compiles and samples while a command does its other work.

All three hold the interpreter, so a thread would not do. This module loads no numerical library,
so that the process can start before the command has loaded its own.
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
from concurrent.futures import Future
from pathlib import Path
from typing import Any

# With the command's own path, so that both processes run the same code.
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class SamplerProcess:
    """It takes one piece of work."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *sys.path, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )

    def submit(self, work: Callable[[], Any]) -> Future[Any]:
        """The future has an exception if anything went wrong. Done again here, the work shows
        it."""
        future: Future[Any] = Future()
        message = pickle.dumps(work)

        def exchange() -> None:
            assert self._process.stdin and self._process.stdout
            try:
                with self._process.stdin as pipe:
                    pipe.write(message)
                future.set_result(pickle.load(self._process.stdout))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=exchange, daemon=True).start()
        return future

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


@contextlib.contextmanager
def sampler_process(wanted: bool) -> Iterator[SamplerProcess | None]:
    process = None
    if wanted and sys.executable and (os.cpu_count() or 1) > 1:
        with contextlib.suppress(OSError):
            process = SamplerProcess()
    try:
        yield process
    finally:
        if process:
            process.close()


def serve() -> None:
    gc.disable()  # its passes over PyMC's modules would cost a fifth of this short life
    warnings.simplefilter("ignore")  # a row's own warnings travel in its notes
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # whatever a library prints must not mix with the answer
        from ..methods.bayes import nuts  # noqa: F401

        pickle.dump(pickle.load(sys.stdin.buffer)(), answers)
