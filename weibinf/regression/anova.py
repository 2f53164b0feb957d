"""Likelihood-ratio tests between nested models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, pairwise

import numpy as np
import pandas as pd
from scipy import special

from ..formula.dataset import Dataset
from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import likelihood_of
from ..model.arrays import quiet
from ..model.errors import DataError, NotEstimable
from ..model.model import Model
from ..model.samples import INTERCEPT, Design, Samples
from .estimates import time_loglik


@dataclass(frozen=True, eq=False)
class Candidate:
    label: str
    samples: Samples  # a row per row of the table
    model: Model

    @classmethod
    def of(cls, dataset: Dataset, model: Model) -> "Candidate":
        return cls(f"{dataset.formula} ({model.describe()})", dataset.by_row, model)

    @property
    def design(self) -> Design:
        return self.samples.full_design

    @property
    def parameters(self) -> int:
        return self.design.matrix.shape[1] + self.design.strata * (self.model.shape is None)

    @cached_property
    def likelihood(self) -> Likelihood:
        return likelihood_of(self.samples, self.model)

    def loglik(self) -> float:
        with quiet():
            found = time_loglik(self.likelihood)
        if not np.isfinite(found) or not self.samples.failures[0]:
            raise NotEstimable(f"The model {self.label} has no finite likelihood to compare.")
        return found


def term_by_term(dataset: Dataset, model: Model) -> list[Candidate]:
    """The models with each term added in turn. Strata and offsets are in all of them."""
    whole, predictors = Candidate("", dataset.by_row, model), dataset.predictors
    terms = list(compress(predictors.term_of_column, predictors.active))
    found = []
    for label in dict.fromkeys(terms):
        end = len(terms) - terms[::-1].index(label)
        design = replace(whole.design, matrix=whole.design.matrix[:, :end])
        samples = replace(dataset.by_row, design=design)
        found.append(Candidate("NULL" if label == INTERCEPT else label, samples, model))
    return found


def _same_data(first: Candidate, second: Candidate) -> bool:
    a, b = (
        (
            c.samples.log_time,
            c.samples.log_start,
            c.samples.failed,
            c.samples.suspended,
            c.design.log_entry,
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
        small.model.family != large.model.family
        or small.model.shape_range
        or large.model.shape_range
    ):
        return False
    if large.model.shape not in (None, small.model.shape):
        return False
    if len(set(zip(outer.stratum.tolist(), inner.stratum.tolist(), strict=True))) > outer.strata:
        return False
    columns, basis = np.column_stack([inner.matrix, inner.offset - outer.offset]), outer.basis[0]
    left = columns - basis @ (basis.T @ columns) / len(basis)
    return bool((np.linalg.norm(left, axis=0) <= 1e-7 * np.linalg.norm(columns, axis=0)).all())


def anova_table(candidates: Sequence[Candidate]) -> pd.DataFrame:
    for pair in pairwise(candidates):
        small, large = sorted(pair, key=lambda each: each.parameters)
        if not _same_data(small, large):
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
    p = special.chdtrc(df.abs(), deviance.abs()).where(df != 0)
    return table.assign(df=df, deviance=deviance, p=p)
