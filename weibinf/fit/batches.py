"""The Fit of a model with (1 | batch). Its estimates summarise the posterior."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..diagnostics.coarse import Coarseness, coarseness_of
from ..diagnostics.findings import Finding, findings_of
from ..display.progress import progress
from ..display.text import blocks, fields, number, paragraph, sentence, table
from ..formula.predictors import independent_columns
from ..likelihood.likelihood import Likelihood, Maximum
from ..likelihood.mle import NO_BATCHES, likelihood_of
from ..methods.bayes.bayesian import prior_words
from ..methods.bayes.draws import central_point, required_draws
from ..methods.bayes.importance import weighted_quantiles
from ..methods.protocol import Problem
from ..model.arrays import Array, quiet
from ..model.errors import NotEstimable
from ..model.levels import one_statement
from ..model.model import Parameters
from ..model.seeds import Seed
from ..regression.estimates import Estimates, labelled
from .fit import Fit

_MOST_SHOWN = 12  # batches in a summary
_MOST_CHECKED = 30


class _Summarised(Likelihood):
    """The posterior's medians and covariance in place of the MLE's, for predictions and plots."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.samples, problem.model.family, problem.model.sigma)
        draws = required_draws(problem)
        values = np.vstack([draws.at.coef[:, 0], np.log(draws.at.sigma[:, 0])])
        self.maximum = Maximum(central_point(problem)[0], np.full(1, np.nan), np.ones(1, bool))
        self.covariance = np.cov(values, aweights=draws.weight[0])[..., None]


class _Missing(Likelihood):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.samples, problem.model.family, problem.model.sigma)
        like = problem.any_parameters
        at, size = (
            Parameters(np.nan * like.coef, np.nan * like.sigma),
            len(like.coef) + len(like.sigma),
        )
        self.maximum = Maximum(at, np.full(1, np.nan), np.zeros(1, bool))
        self.covariance = np.full((size, size, 1), np.nan)


class BatchFit(Fit):
    __doc__ = Fit.__doc__

    @cached_property
    def _estimates(self) -> Estimates:
        problem, fault = self._problem(0), ""
        try:
            summary: Likelihood = _Summarised(problem)
        except NotEstimable as refusal:
            summary, fault = _Missing(problem), str(refusal).removesuffix(".")
        at, size = summary.maximum.at, len(self._dataset.predictors.active_names)
        shown = [*range(size), *range(len(at.coef), len(summary.covariance))]
        covariance = summary.covariance[..., 0][np.ix_(shown, shown)]
        coef, vcov = labelled(self._dataset, self._model, at.coef[:size, 0], covariance)
        return Estimates(coef, at.sigma[:, 0], vcov, np.nan, summary, fault)

    @property
    def loglik(self) -> float:
        raise NotEstimable(NO_BATCHES)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        names = self._dataset.predictors.active_names
        alpha, draws = (
            one_statement(level, "two-sided").tails[0].alpha,
            required_draws(self._problem(0)),
        )
        ends = _quantiles(draws.at.coef[: len(names), 0], draws.weight, [alpha, 1 - alpha])
        return pd.DataFrame(ends, names, ["lower", "upper"]).reindex(self.coef.index)

    def summary(self) -> str:
        head, problem = fields(self._heading()), self._problem(0)
        if self._estimates.problem:
            return blocks(head, paragraph(f"No estimates. {self._estimates.problem}."))
        draws, predictors = required_draws(problem), self._dataset.predictors
        coef, sigma = draws.at.coef[:, 0], draws.at.sigma[:, 0]
        rows = dict(zip(predictors.active_names, coef, strict=False))
        for stratum, own in zip(predictors.strata_names, sigma, strict=True):
            where = f" [{stratum}]" if stratum else ""
            rows |= {} if self._model.family.stated_by_sigma else {f"shape{where}": 1 / own}
            rows[f"sigma{where}"] = own
        rows["batch_sd"] = draws.batch_sd[0]
        effects = predictors.effect_names[:-1]
        rows |= dict(zip(effects[:_MOST_SHOWN], coef[-len(effects) - 1 :], strict=False))
        found = _quantiles(np.array(list(rows.values())), draws.weight, [0.5, 0.025, 0.975])
        cells = [
            [name, *(number(x, 4) for x in own)] for name, own in zip(rows, found, strict=True)
        ]
        first = f" (the first {_MOST_SHOWN})" * (len(effects) > _MOST_SHOWN)
        legend = (
            f"Between the {len(effects)} batches, log life has the standard deviation batch_sd. "
            f"Below it are their effects{first}. Prior: {prior_words(problem)}"
        )
        estimates = table(["Posterior", "median", "2.5%", "97.5%"], cells)
        return blocks(head, estimates, paragraph(sentence(legend.removesuffix("."))))

    @cached_property
    def _coarseness(self) -> Coarseness | None:
        if self._dataset.trusts_times:
            return None
        return coarseness_of(likelihood_of(self._dataset.samples.pooled, self._model), self._model)

    @progress("Checking the model")
    def _findings(self, seed: Seed) -> list[Finding]:
        """Those of the model with a level for each batch, which holds whatever their law."""
        if seed not in self._checked:
            problem = self._problem(seed)
            design = problem.samples.full_design
            own = independent_columns(design.matrix)[0]
            names = tuple(np.array(design.names)[own].tolist())
            levels = replace(design, matrix=design.matrix[:, own], names=names, effects=0)
            within = replace(problem, samples=replace(problem.samples, design=levels), memo={})
            few = design.effects <= _MOST_CHECKED + 1
            self._checked[seed] = findings_of(within, self._coarseness) if few else []
        return self._checked[seed]


@quiet()
def _quantiles(values: Array, weight: Array, shares: list[float]) -> Array:
    return weighted_quantiles(values, weight + 0 * values, np.array(shares)).T
