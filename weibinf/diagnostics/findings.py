"""Fit.check(): what each test of the model found, and what to try."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..display.bounds import CHECK_COLUMNS, FAILS_CHECK, NOTE_SEPARATOR
from ..methods.bayes.conflict import Conflict
from ..methods.misfit.p_values import FEWEST_FAILURES, Check, Checker, Result
from ..methods.protocol import Problem
from ..model.errors import counted
from .coarse import Coarseness
from .rivals import rivals_of

_LEVEL = 0.05
_TELLING = 30  # failures, below which the checks miss most real departures


@dataclass(frozen=True)
class Finding:
    result: Result
    note: str

    @property
    def failed(self) -> bool:
        return self.result.p_value <= _LEVEL

    @property
    def alarm(self) -> str:
        """For the note of a bound."""
        p_value = self.result.p_value
        shown = "< 0.001" if p_value < 0.001 else f"= {p_value:.2g}"
        advice = self.note.split(NOTE_SEPARATOR)[0].removeprefix("fails: ")
        return f"{FAILS_CHECK} '{self.result.check}' (p {shown}): {advice}"


def findings_of(problem: Problem, coarseness: Coarseness | None) -> list[Finding]:
    """Coarse times would fail the checks by their ties alone, so they are tested as intervals."""
    reading = ""
    if coarseness:
        problem = coarseness.as_checked(problem)
        reading = f"{NOTE_SEPARATOR}tested with checked_every={coarseness.checks}"
    return [Finding(each, _note(problem, each) + reading) for each in Checker(problem).results()]


def check_table(findings: list[Finding], conflict: Conflict | None) -> pd.DataFrame:
    rows = [(str(f.result.check), f.result.statistic, f.result.p_value, f.note) for f in findings]
    if conflict:
        passes = "passes, though a few failures seldom expose a wrong prior"
        note = f"fails: {conflict.advice}" if conflict.failed else passes
        rows.append(("prior", conflict.statistic, conflict.p_value, note))
    return pd.DataFrame(rows, columns=CHECK_COLUMNS)


def _note(problem: Problem, result: Result) -> str:
    failures = problem.failures[0]
    if np.isnan(result.p_value):
        return f"too few data to tell: {_lack(problem, result.check)}"
    if result.p_value <= _LEVEL:
        note = f"fails: {_advice(problem, result.check)}"
    elif failures < _TELLING:
        note = (
            f"passes, but {counted(failures, 'failure')} are too few to tell: a wrong model "
            "would usually pass too"
        )
    else:
        note = "passes"
    return note + f"{NOTE_SEPARATOR}a large-sample p-value" * (not result.replicates)


def _lack(problem: Problem, check: Check) -> str:
    if problem.failures[0] < FEWEST_FAILURES:
        return f"it needs {FEWEST_FAILURES} failures, and there are {problem.failures[0]:g}"
    if not problem.likelihood.maximum.exists[0]:
        return "the model has no estimate to check"
    if check is Check.COMMON_SHAPE:
        return "it needs two conditions with 2 failures each"
    if check is Check.LINE:
        return "it can pass through all the conditions at which units fail"
    return "with so few distinct times, the model can fit any outcome"


def _advice(problem: Problem, check: Check) -> str:
    if check is Check.FAMILY:
        return _family_advice(problem)
    if check is Check.LEVELLING:
        return (
            "late in the test far fewer units failed than the fit expects, so only some of them "
            "may be able to fail in this way. Do not extrapolate: bound R(t) within the test by "
            f"{_without_family(problem)}, and look for a weak batch"
        )
    if check is Check.SHAPE:
        free = "Fit dist='weibull'" if problem.model.family.fixed_shape else "Fit without shape="
        return f"the data contradict it. {free}, or assume a range that holds the estimate"
    if check is Check.LINE:
        return (
            "the conditions' lives do not lie on it, so an extrapolation is unsafe. Try another "
            "transform of the stress, or leave out a stress at which another mode takes over"
        )
    return "the shape differs between conditions. Add strata(), and look for a second mode"


def _family_advice(problem: Problem) -> str:
    text = f"the data bend away from the {problem.model.dist.capitalize()} line."
    for dist, (gap, _) in problem.remember("rivals", lambda: rivals_of(problem)).items():
        if gap < -2:
            return (
                f"{text} Try dist={dist!r}, whose AIC is lower by {-gap:.1f}, or families= for a "
                "bound that holds under both"
            )
    return (
        f"{text} No other family fits clearly better, so look for a second failure mode, an "
        f"outlier or a failure-free period, or use {_without_family(problem)}"
    )


def _without_family(problem: Problem) -> str:
    """A remedy that takes these data."""
    return "'beta-product' or wi.survfit" if problem.samples.plain else "wi.survfit"
