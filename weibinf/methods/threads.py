"""Runs one bound's batches of replicates on all cores. Each batch has its own seed."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import joblib

from ..model.arrays import keep_freed_memory, quiet

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 8  # beyond that, they wait for the interpreter


@cache
def _threads() -> int:
    return min(joblib.cpu_count(), _MOST_THREADS)


def mapped(function: Callable[[T], R], items: Sequence[T], threaded: bool) -> list[R]:
    def run(item: T) -> R:
        with quiet():
            return function(item)

    keep_freed_memory()
    if not threaded or len(items) < 2 or _threads() < 2:
        return [run(each) for each in items]
    pool = ThreadPoolExecutor(_threads())
    try:
        return list(pool.map(run, items))
    finally:
        pool.shutdown(cancel_futures=True)
