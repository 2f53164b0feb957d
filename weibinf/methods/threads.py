"""Runs one bound's batches of replicates on all cores. Each batch has its own seed."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import joblib

from ..model.arrays import keep_freed_memory, quiet

T = TypeVar("T")
R = TypeVar("R")

_cores = cache(joblib.cpu_count)


def mapped(function: Callable[[T], R], items: Sequence[T], most_threads: int) -> list[R]:
    def run(item: T) -> R:
        with quiet():
            return function(item)

    keep_freed_memory()
    if (threads := min(most_threads, len(items), _cores())) < 2:
        return [run(each) for each in items]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(run, items))
    finally:
        pool.shutdown(cancel_futures=True)
