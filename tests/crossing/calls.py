"""Runs one call, and says what came of it."""

import contextlib
import signal
import sys
import time
import traceback
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import weibinf as wi

from .arguments import Arguments, Wording
from .cases import Case
from .verbs import BrokenPromise

PACKAGE = Path(wi.__file__).parent
AS_USUAL = Wording()
COMPILING = 240  # further seconds for a call that may wait for PyMC's compiler


@dataclass(frozen=True)
class Fault:
    kind: str
    what: str  # the same in each case that shows this fault
    case: Case
    detail: str = ""


@dataclass(frozen=True)
class Outcome:
    answer: Any = None  # kept only if it is a table or an array
    refusal: str = ""
    fault: Fault | None = None
    warnings: tuple[str, ...] = ()
    traceback: str = ""

    @property
    def answered(self):
        return not self.refusal and not self.fault


class Stalled(BaseException):
    """No `except Exception` may swallow it."""


@contextlib.contextmanager
def time_limit(seconds):
    """Compiled code is interrupted only once it returns."""

    def stop(*_):
        raise Stalled(f"no answer after {seconds:g} s")

    before = signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, seconds, 1)  # again, since a finaliser can swallow one
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def place_of(error):
    """The package's last line before the error."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).is_relative_to(PACKAGE)]
    last = (own or frames)[-1]
    return f"{last.filename.removeprefix(f'{PACKAGE.parent}/')}:{last.lineno}"


class Caller:
    """Remembers outcomes, since many remedies and comparisons lead to the same call."""

    def __init__(self, seed=0, cap=None, pymc=True, slow=True):
        self.seed, self.cap, self.pymc, self.slow = seed, cap, pymc, slow
        self.outcomes = {}
        self.timings = []  # (seconds of CPU, case) for each call that was made

    def may_run(self, case):
        return (self.pymc or not case.compiles_pymc) and (self.slow or not case.is_slow)

    def __call__(self, case, wording=AS_USUAL):
        if (case, wording) not in self.outcomes:
            start = time.process_time()
            self.outcomes[case, wording] = self._outcome(case, wording)
            self.timings.append((time.process_time() - start, case))
        return self.outcomes[case, wording]

    def _outcome(self, case, wording):
        limit = contextlib.nullcontext()
        if self.cap:
            limit = time_limit(self.cap + COMPILING * case.compiles_pymc)
        try:
            with limit, warnings.catch_warnings(record=True) as raised:
                warnings.simplefilter("always")
                warnings.filterwarnings("error", category=RuntimeWarning, module="weibinf")
                answer = case.row("verb").call(Arguments(case, self.seed, wording))
        except (wi.DataError, wi.NotEstimable) as refusal:
            return Outcome(refusal=str(refusal) or "(no message)")
        except Stalled as stall:
            return Outcome(fault=Fault("stall", f"{case['verb']}: {stall}", case, place_of(stall)))
        except BrokenPromise as promise:
            return Outcome(fault=Fault("broken promise", str(promise), case))
        except Exception as error:
            what = f"{type(error).__name__} at {place_of(error)}"
            fault = Fault("crash", what, case, str(error)[:200])
            return Outcome(fault=fault, traceback=traceback.format_exc())
        finally:
            if pyplot := sys.modules.get("matplotlib.pyplot"):
                pyplot.close("all")
        kept = answer if isinstance(answer, pd.DataFrame | pd.Series | np.ndarray) else None
        said = [str(each.message) for each in raised if each.category is UserWarning]
        return Outcome(kept, warnings=tuple(dict.fromkeys(said)))


caller_of = cache(Caller)  # one for each process, which then remembers its calls
