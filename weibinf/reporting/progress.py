"""A sign of life, on a terminal or in a notebook, once a call has run for a while."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from typing import Protocol

_PATIENCE = 1.5  # seconds
_REFRESH = 0.25
_BAR_WIDTH = 20

Screen = Callable[[str], None]  # shows one line in place of the last; "" clears it


@dataclass
class _Stage:
    title: str
    total: float
    done: float = 0.0
    under_way: float = 1.0  # the size of the piece of work that follows
    started: float = field(default_factory=time.monotonic)


class Advance(Protocol):
    def __call__(self, work: float, following: float = 1.0) -> None: ...


@dataclass
class _Ticker:
    screen: Screen
    stages: list[_Stage] = field(default_factory=list)
    finished: threading.Event = field(default_factory=threading.Event)

    def run(self) -> None:
        started = time.monotonic()
        if self.finished.wait(_PATIENCE):
            return
        with suppress(OSError, ValueError):  # a screen that has gone is no reason to stop
            while not self.finished.is_set():
                self.screen(_line(list(self.stages), time.monotonic() - started))
                self.finished.wait(_REFRESH)
            self.screen("")


_TICKER: ContextVar[_Ticker | None] = ContextVar("ticker", default=None)


def _line(stages: Sequence[_Stage], seconds: float) -> str:
    """The outermost stage that counts its work gives the bar, and those inside it refine that."""
    counting = [stage for stage in stages if stage.total]
    share = 0.0
    for stage in reversed(counting):
        share = min((stage.done + share * stage.under_way) / stage.total, 1.0)
    if not share:
        return f"{stages[-1].title}: {seconds:.0f} s"
    bar = ("#" * round(_BAR_WIDTH * share)).ljust(_BAR_WIDTH, ".")
    left = (time.monotonic() - counting[0].started) * (1 - share) / share
    rest = f"{left:.0f} s" if left < 100 else f"{left / 60:.0f} min"
    return f"{counting[0].title} [{bar}] {share:.0%}, {seconds:.0f} s, about {rest} left"


def _terminal(line: str) -> None:
    print(f"\r{line:<70.70}\r", end="", file=sys.stderr, flush=True)


def _notebook() -> Screen:
    from IPython.display import DisplayHandle

    handle, shown = DisplayHandle(), list[str]()

    def screen(line: str) -> None:
        (handle.update if shown else handle.display)({"text/plain": line}, raw=True)
        shown.append(line)

    return screen


def _screen() -> Screen | None:
    if os.environ.get("WEIBINF_QUIET"):
        return None
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel"):
        return _notebook()
    return _terminal if sys.stderr and sys.stderr.isatty() else None


@contextmanager
def progress(title: str, total: float = 0) -> Iterator[Advance]:
    """Yields the function that records finished work. Inside another, it is a part of that."""
    stage, outer = _Stage(title, total), _TICKER.get()

    def advance(work: float, following: float = 1.0) -> None:
        stage.done, stage.under_way = stage.done + work, following

    if outer is not None:
        outer.stages.append(stage)
        try:
            yield advance
        finally:
            outer.stages.pop()
        return
    if (screen := _screen()) is None:
        yield advance
        return
    ticker = _Ticker(screen, [stage])
    # The context tells a notebook which cell the thread writes to.
    thread = threading.Thread(target=copy_context().run, args=(ticker.run,), daemon=True)
    token = _TICKER.set(ticker)
    thread.start()
    try:
        yield advance
    finally:
        _TICKER.reset(token)
        ticker.finished.set()
        thread.join()
