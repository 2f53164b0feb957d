"""What one fit leaves open, with the fits that the other answers would give."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ...formula.predictors import independent_columns
from ...methods.misfit.nested import Nested, Submodel
from ...model.arrays import Array, quiet
from ...model.doubts import Change, Doubt, Weight
from ...model.errors import DataError, NotEstimable
from ...model.notes import p_words
from ...model.seeds import Seed
from ..bounds.analysis import Analysis, OpenQuestion, Reading
from ..bounds.rows import Row
from ..checks.coarse import Coarseness
from ..checks.findings import Finding
from .fitted import Fitted

Refit = Callable[[Fitted], Analysis[Any] | None]  # the same question of another fit
_MOST_GROUPS = 30  # with more, a column names units and not groups
_GROUPS_DIFFER = 0.01  # the level that a table's unused columns share


def of_the_table(fitted: Fitted, seed: Seed, refit: Refit) -> Iterator[OpenQuestion]:
    """A doubt's other readings keep the later doubts, so that all combinations are reached."""
    if fitted.plan_misfits:
        inferred = Reading(refit(fitted.with_plan(None)), "under the inferred plan")
        finding = "the data do not follow the plan that was given"
        yield OpenQuestion(finding, "Correct plan= (--plan), or leave it out", [inferred])
    doubts = tuple(each for each in fitted.dataset.doubts if each.weight < Weight.REMARK)

    def readings(
        changes: Sequence[Change], words: str, later: tuple[Doubt, ...]
    ) -> Iterator[Reading]:
        for change in changes:
            try:
                analysis = refit(fitted.reread(change, later))
            except DataError:
                analysis = None
            yield Reading(analysis, words)

    for place, doubt in enumerate(doubts, 1):
        others: Iterable[Reading] = readings(
            doubt.others, "under the other reading", doubts[place:]
        )
        if not doubt.others:
            others = [Reading(None)]
        elif doubt.weight == Weight.POOLED:
            others = readings(_groups_that_differ(fitted, doubt, seed), "for one group alone", ())
        yield OpenQuestion(doubt.finding, doubt.remedy, others)


def _groups_that_differ(fitted: Fitted, doubt: Doubt, seed: Seed) -> list[Change]:
    """To pool groups is an ordinary analysis, unless the data show that they are not alike."""
    changes: list[Change] = []
    used = fitted.dataset.lives.used
    for groups in (each["groups"] for each in doubt.others):
        if _differ(fitted, groups[used], seed, _GROUPS_DIFFER / len(doubt.others)):
            changes += [{"kept": groups == each} for each in np.unique(groups[used])]
    return changes


@quiet()
def _differ(fitted: Fitted, groups: Array, seed: Seed, level: float) -> bool:
    rows, labels = fitted.dataset.by_row, np.unique(groups)
    if rows.has_batches or not (rows.failures[0] and 1 < len(labels) <= _MOST_GROUPS):
        return False
    design = rows.full_design
    matrix = np.column_stack([design.matrix, groups[:, None] == labels])
    matrix = matrix[:, independent_columns(matrix)[0]]
    if not (degrees := matrix.shape[1] - design.width):
        return False
    wider = replace(design, matrix=matrix, names=tuple(map(str, range(matrix.shape[1]))))
    samples = replace(rows, design=wider)
    plan = fitted.plan._redesigned(samples)
    whole = replace(fitted.problem(seed), samples=samples, plan=plan, as_checked=None)
    test = Nested(whole, Submodel(design, fitted.model), Submodel(wider, fitted.model))
    # Chi-square's p-value errs low, so most tables need no simulation.
    if not special.chdtrc(degrees, test.deviance) <= level:
        return False
    try:
        return test.p_value() <= level
    except NotEstimable:
        return True


def of_a_check(fitted: Fitted, finding: Finding, row: Row, refit: Refit) -> OpenQuestion:
    """`refit` has to take the model that the check names as given."""
    result, other = finding.result, finding.other

    def named() -> Iterator[Reading]:
        if not (other and other.serves(fitted.problem(), row.request.estimand)):
            yield Reading(None)
            return
        try:
            analysis = refit(fitted.under(other))
        except DataError:
            analysis = None
        yield Reading(analysis, f"with {other.option}", other.method)

    remedy = f"Use {other.option}" if other else "Fit a model that passes"
    remedy += ". Or take this one as given, with check=False (--no-check)"
    words = f"the model fails the check '{result.check}' ({p_words(result.p_value)})"
    return OpenQuestion(words, remedy, named())


def of_coarse_times(coarseness: Coarseness, row: Row, analysis: Any) -> Iterable[OpenQuestion]:
    """The default has taken both readings already."""
    if row.method.name == "auto" or not analysis.problem.readings:
        return []
    checked = replace(analysis, problem=analysis.problem.readings[1])
    reading = Reading(checked, f"with {coarseness.reading}", is_last=True)
    return [OpenQuestion(str(coarseness.finding), coarseness.remedy, [reading])]
