"""Likelihood-ratio tests between nested models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, pairwise

import numpy as np
import pandas as pd
from scipy import special

from ...formula.dataset import Dataset
from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import likelihood_of, why_no_maximum
from ...methods.misfit.nested import Nested, Submodel, is_regular
from ...methods.problem import Problem
from ...model.arrays import Array, quiet
from ...model.errors import DataError, NotEstimable, warn
from ...model.model import Model
from ...model.refusals import Refusal
from ...model.samples import INTERCEPT, Design, Samples
from .estimates import time_loglik


@dataclass(frozen=True, eq=False)
class Candidate:
    label: str
    samples: Samples  # a row per row of the table
    model: Model
    problem: Callable[[], Problem] | None = (
        None  # of a fit that holds this model, to simulate under
    )

    @classmethod
    def of(
        cls, dataset: Dataset, model: Model, problem: Callable[[], Problem] | None = None
    ) -> "Candidate":
        return cls(f"{dataset.formula} ({model.describe()})", dataset.by_row, model, problem)

    @property
    def design(self) -> Design:
        return self.samples.full_design

    @property
    def part(self) -> Submodel:
        return Submodel(self.design, self.model)

    @property
    def parameters(self) -> int:
        return self.part.parameters

    @cached_property
    def likelihood(self) -> Likelihood:
        return likelihood_of(self.samples, self.model)

    def loglik(self) -> float:
        with quiet():
            loglik = time_loglik(self.likelihood)
        if not np.isfinite(loglik) or not self.samples.failures[0]:
            raise NotEstimable(
                f"The model {self.label} has no finite likelihood to compare: "
                f"{why_no_maximum(self.likelihood)}."
            )
        return loglik


def term_by_term(dataset: Dataset, model: Model) -> list[Candidate]:
    """The models with each term added in turn. Strata and offsets are in all of them."""
    whole, predictors = Candidate("", dataset.by_row, model), dataset.predictors
    terms = list(compress(predictors.term_of_column, predictors.active))
    rows = []
    for label in dict.fromkeys(terms):
        end = len(terms) - terms[::-1].index(label)
        design = replace(whole.design, matrix=whole.design.matrix[:, :end])
        samples = replace(dataset.by_row, design=design)
        rows.append(Candidate("NULL" if label == INTERCEPT else label, samples, model))
    return rows


def from_the_plain_model(
    dataset: Dataset, model: Model, problem: Callable[[], Problem]
) -> list[Candidate]:
    """As `term_by_term` for the plain model, then with the shape's terms or a further parameter."""
    plain, design = replace(model, further=None), dataset.by_row.design
    if design is None or design.sigma_matrix is None:
        rows = term_by_term(dataset, plain)
    else:
        one_shape = replace(dataset.by_row, design=design.without_shape_terms)
        rows = term_by_term(replace(dataset, by_row=one_shape), plain)
        rows.append(Candidate(f"shape {model.shape_terms}", dataset.by_row, plain))
    rows += [Candidate(str(model.further), dataset.by_row, model)] * bool(model.further)
    return [replace(each, problem=problem) for each in rows]


def _same_data(first: Candidate, second: Candidate) -> bool:
    a, b = (
        (
            c.samples.y,
            c.samples.y_start,
            c.samples.failed,
            c.samples.suspended,
            c.design.y_entry,
        )
        for c in (first, second)
    )
    return all(
        x is y or (x is not None and y is not None and np.array_equal(x, y))
        for x, y in zip(a, b, strict=True)
    )


def _is_nested(small: Candidate, large: Candidate) -> bool:
    inner, outer = (each.likelihood.samples.full_design for each in (small, large))
    if (
        small.model.family.plain != large.model.family.plain
        or small.model.further not in (None, large.model.further)
        or small.model.shape_range
        or large.model.shape_range
    ):
        return False
    if large.model.shape not in (None, small.model.shape):
        return False
    if inner.sigma_matrix is None and outer.sigma_matrix is None:
        if (
            len(set(zip(outer.stratum.tolist(), inner.stratum.tolist(), strict=True)))
            > outer.strata
        ):
            return False
    elif not _spans(np.linalg.qr(outer.sigma_columns)[0], inner.sigma_columns):
        return False
    basis = outer.basis[0] / np.sqrt(len(outer.matrix))
    return _spans(basis, np.column_stack([inner.matrix, inner.offset - outer.offset]))


def _spans(orthonormal: Array, columns: Array) -> bool:
    left = columns - orthonormal @ (orthonormal.T @ columns)
    return bool((np.linalg.norm(left, axis=0) <= 1e-7 * np.linalg.norm(columns, axis=0)).all())


def _p_value(small: Candidate, large: Candidate, chi_square: float) -> float:
    if large.model.further and not small.model.further and small.parameters + 1 != large.parameters:
        raise DataError(
            f"{large.model.further}=True is tested by simulation, against a model that differs in "
            "nothing else. Put that model between the two."
        )
    if is_regular(small.part, large.part, large.samples):
        return chi_square
    assert large.problem is not None
    whole = large.problem()
    if whole.samples.design is None:  # its rows are merged, unlike the candidates'
        whole = replace(whole, samples=large.samples)
    try:
        return Nested(whole, small.part, large.part).p_value()
    except NotEstimable as error:
        warn(f"The test of {large.label} has only p_chisq, as {Refusal.of(error).cause}.")
        return np.nan


def anova_table(candidates: Sequence[Candidate]) -> pd.DataFrame:
    for pair in pairwise(candidates):
        small, large = sorted(pair, key=lambda each: each.parameters)
        if small.samples.transform.is_log == large.samples.transform.is_log and not _same_data(
            small, large
        ):
            raise DataError(
                "The models were fitted to different rows, perhaps because of missing values. "
                "Fit both to the rows that are complete for the larger one."
            )
        if not _is_nested(small, large):
            raise DataError(
                f"{small.label} is not a special case of {large.label}, so a likelihood-ratio "
                "test does not apply. Compare their aic."
            )
    table = pd.DataFrame(
        {"model": each.label, "parameters": each.parameters, "loglik": each.loglik()}
        for each in candidates
    )
    df, deviance = table.parameters.diff(), 2 * table.loglik.diff()
    p_chisq = special.chdtrc(df.abs(), deviance.abs()).where(df != 0)
    p = p_chisq.copy()
    for row, pair in enumerate(pairwise(candidates), start=1):
        if df[row]:
            small, large = sorted(pair, key=lambda each: each.parameters)
            p[row] = _p_value(small, large, p_chisq[row])
    return table.assign(df=df, deviance=deviance, p=p, p_chisq=p_chisq)
