"""Fit.check(): what each test of the model found, and what to try."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...formula.dataset import Dataset
from ...formula.predictors import independent_columns
from ...likelihood.posterior.conflict import Conflict
from ...methods.misfit.p_values import FEWEST_FAILURES, Check, Checker, Result
from ...methods.problem import Problem
from ...model.errors import counted
from ...model.notes import Kind, Note, note_text, p_words
from ...model.refusals import Refusal, Remedy
from ...reporting.bounds import CHECK_COLUMNS
from .alternatives import Alternative, model_to_try
from .coarse import Coarseness

# The checks behind one result share this level, or a true model would often fail one of them. Most
# of it goes to the assumptions that a bound extrapolates along.
_LEVEL = 0.035
_SHARES = {
    Check.LINE: 5,
    Check.SHAPE: 5,
    Check.FAMILY: 2,
    Check.LEVELLING: 1,
    Check.COMMON_SHAPE: 1,
}
_SUSPICIOUS = 0.05  # the p-value from which a check says what to try
_MOST_BATCHES = 30
_TELLING = 30  # failures, below which the checks miss most real departures


@dataclass(frozen=True)
class Finding:
    result: Result
    words: str  # what to try, if it is suspicious
    remarks: tuple[str, ...]  # on how it was tested
    other: Alternative | None = None  # the model to try, if it is suspicious

    @property
    def alarm(self) -> Note:
        """For the note of a bound."""
        figures = str(self.result.check), p_words(self.result.p_value), self.words
        return Note("'{}' ({}): {}", Kind.FAILED_CHECK, figures)


def failing_level(finding: Finding, among: Sequence[Finding]) -> float:
    """By Bonferroni's rule, with weights. A check that no replicate reaches can show no more."""
    result = finding.result
    total = sum(_SHARES[each.result.check] for each in among if not np.isnan(each.result.p_value))
    least = min(1 / (result.replicates + 1), _SUSPICIOUS) if result.replicates else 0.0
    return max(_LEVEL * _SHARES[result.check] / max(total, 1), least)


def failed(findings: Sequence[Finding], among: Sequence[Finding] = ()) -> list[Finding]:
    """`among` are all that share the level, if there are more than these."""
    return [f for f in findings if f.result.p_value <= failing_level(f, among or findings)]


def findings_of(problem: Problem, coarseness: Coarseness | None, dataset: Dataset) -> list[Finding]:
    """Coarse times would fail the checks by their ties alone, so they are tested as intervals."""
    reading: tuple[str, ...] = ()
    if coarseness:
        problem = problem.readings[1]
        reading = (f"tested with {coarseness.reading}",)
    if effects := problem.samples.full_design.effects:
        if effects > _MOST_BATCHES + 1:
            return []
        problem = _with_a_level_per_batch(problem)
    findings = []
    for result in Checker(problem).results():
        is_rough = not (result.replicates or np.isnan(result.p_value))
        remarks = ("a large-sample p-value", *reading) if is_rough else reading
        other = None
        if result.p_value <= _SUSPICIOUS:
            other = model_to_try(problem, result.check, dataset)
        findings.append(Finding(result, _words(problem, result, other), remarks, other))
    return findings


def _with_a_level_per_batch(problem: Problem) -> Problem:
    """That model holds whatever the batches' law."""
    design = problem.samples.full_design
    independent = independent_columns(design.matrix)[0]
    names = tuple(np.array(design.names)[independent].tolist())
    levels = replace(design, matrix=design.matrix[:, independent], names=names, effects=0)
    samples = replace(problem.samples, design=levels)
    return replace(problem, samples=samples, plan=problem.plan._redesigned(samples))


def check_table(findings: list[Finding], conflict: Conflict | None) -> pd.DataFrame:
    rows = []
    for finding in findings:
        result, words, level = finding.result, finding.words, failing_level(finding, findings)
        if result.p_value <= level:
            words = f"fails: {words}"
        elif result.p_value <= _SUSPICIOUS:
            words = f"borderline, as it fails from {level:.2g} down. If it is not chance: {words}"
        note = note_text(map(Note, (words, *finding.remarks)))
        rows.append((str(result.check), result.statistic, result.p_value, note))
    if conflict:
        passes = "passes, though a few failures seldom expose a wrong prior"
        note = f"fails: {conflict.advice}" if conflict.failed else passes
        rows.append(("prior", conflict.statistic, conflict.p_value, note))
    return pd.DataFrame(rows, columns=CHECK_COLUMNS)


def _words(problem: Problem, result: Result, other: Alternative | None) -> str:
    if np.isnan(result.p_value):
        return f"too few data to tell: {_lack(problem, result.check)}"
    if result.p_value <= _SUSPICIOUS:
        return _advice(problem, result.check, other)
    if (failures := problem.failures[0]) < _TELLING:
        return (
            f"passes, but {counted(failures, 'failure')} are too few to tell: a wrong model "
            "would usually pass too"
        )
    return "passes"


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


def _advice(problem: Problem, check: Check, other: Alternative | None) -> str:
    other = None if other and other.method else other
    if check is Check.FAMILY:
        return _family_advice(problem, other)
    if check is Check.LEVELLING:
        words = (
            "late in the test far fewer units failed than the fit expects, so only some of them "
            "may be able to fail in this way. "
        )
        if other:
            return (
                f"{words}Do not extrapolate this fit. Try {other.option}, and look for a weak batch"
            )
        return (
            f"{words}Do not extrapolate: bound R(t) within the test by {_without_family(problem)}"
        )
    if check is Check.SHAPE:
        wider = Remedy("assume a range that holds the estimate")
        return str(Refusal("the data contradict it", problem.model.freed, wider))
    if check is Check.LINE:
        leave_out = "leave out a stress at which another mode takes over"
        if other:
            leave_out = f"give {other.option}, as the milder stresses do lie on a line"
        return (
            "the conditions' lives do not lie on it, so an extrapolation is unsafe. Try another "
            f"transform of the stress, or {leave_out}"
        )
    remedy = f"Try {other.option}" if other else "Add strata()"
    return f"the shape differs between conditions. {remedy}, and look for a second mode"


def _family_advice(problem: Problem, other: Alternative | None) -> str:
    text = f"the data bend away from the {problem.model.dist.capitalize()} line."
    if other:
        text += f" Try {other.option}, whose AIC is lower by {other.gain:.1f}"
        is_family = other.model.further == problem.model.further
        return text + ", or families= for a bound that holds under both" * is_family
    return (
        f"{text} No other model fits clearly better, so look for a second failure mode or an "
        f"outlier, or use {_without_family(problem)}"
    )


def _without_family(problem: Problem) -> str:
    """A remedy that takes these data."""
    return "'beta-product' or wi.survfit" if problem.samples.plain else "wi.survfit"
