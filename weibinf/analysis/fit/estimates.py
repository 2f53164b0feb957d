"""Estimates: one point of the model and its covariance, from a maximum or from a posterior."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
import scipy
from scipy import special

from ...formula.dataset import Dataset
from ...formula.requests import coefficient_estimand, sigma_coefficient_estimand
from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import NO_LIKELIHOOD, likelihood_of, why_no_maximum
from ...likelihood.profile import signed_root
from ...methods.bayes.draws import central_point, required_draws
from ...methods.bayes.weighted import weighted_quantiles
from ...methods.problem import Problem
from ...model.arrays import Array, quiet, total
from ...model.errors import NotEstimable
from ...model.families import Further
from ...model.levels import Tail
from ...model.model import Model, Parameters
from ...model.refusals import Refusal
from ...model.targets import Estimand
from ...plans.population import Population
from .own_plan import fitted_truths


class Estimates:
    """NaN or inf where an estimate does not exist."""

    name: ClassVar[str]
    at: Parameters
    covariance: Array  # of the coefficients, ln sigma and any further parameter
    cause: str  # why some or all estimates do not exist; empty if they do

    def __init__(self, dataset: Dataset, model: Model) -> None:
        self.dataset, self.model = dataset, model

    @property
    def likelihood(self) -> Likelihood:
        raise NO_LIKELIHOOD.error()

    @property
    def loglik(self) -> float:
        return time_loglik(self.likelihood)

    def estimate(self, estimand: Estimand) -> float:
        return float(estimand.value(self.at)[0])

    def confint(self, tail: Tail) -> pd.DataFrame:
        raise NotImplementedError

    def truths(self, problem: Problem, cautious: bool) -> tuple[list[Population], str]:
        """Under which to simulate the test again, and words that say which they are."""
        raise NotImplementedError

    def required_point(self, refusal: str) -> Parameters:
        if self.cause:
            raise NotEstimable(f"{refusal}, as {self.cause}.")
        return self.at

    @property
    def fault(self) -> str:
        """The cause, with the estimates that it concerns."""
        return self.cause

    @cached_property
    @quiet()
    def _active_coef(self) -> Array:
        return np.array([self.estimate(each) for each in self.coefficients])

    @cached_property
    def coefficients(self) -> list[Estimand]:
        predictors = self.dataset.predictors
        names = predictors.active_names + predictors.effect_names
        return [coefficient_estimand(name, names, self.model) for name in predictors.active_names]

    @property
    def _shapes(self) -> list[Estimand]:
        predictors = self.dataset.predictors
        return [
            sigma_coefficient_estimand(n, predictors, self.model) for n in predictors.sigma_names
        ]

    @property
    def coef(self) -> pd.Series:
        """With R's names, and NaN for aliased columns."""
        predictors = self.dataset.predictors
        return pd.Series(self._active_coef, predictors.active_names).reindex(predictors.names)

    @cached_property
    @quiet()
    def sigma_coef(self) -> Array:
        """Those of ln sigma."""
        if self.model.sigma:
            return np.log([self.model.sigma])
        return np.array([-self.estimate(each) for each in self._shapes])

    @property
    def sigma(self) -> Array:
        """One for each stratum; or for each row, where it follows terms."""
        if self.model.sigma:
            return np.array([self.model.sigma])
        if not (predictors := self.dataset.predictors).of_sigma:
            return np.exp(self.sigma_coef)
        log_sigma = np.linalg.solve(predictors.to_sigma_coef, self.sigma_coef)
        return np.exp(self.dataset.by_row.full_design.sigma_columns @ log_sigma)

    @property
    def further(self) -> float:
        """The threshold or the share that can fail; NaN if there is no estimate."""
        assert self.model.further and self.at.further is not None
        value = np.where(
            np.isfinite(self.sigma_coef).any() and self.has_any, self.at.further[0], np.nan
        )
        return float(np.exp(value) if self.model.further is Further.CURE else value)

    @property
    def has_any(self) -> bool:
        """Whether the data estimate some parameter."""
        return not self.cause

    @property
    def parameters(self) -> pd.Series:
        """All that are estimated, as `vcov` names them."""
        parts = [self.coef]
        if self.model.shape is None:
            parts.append(pd.Series(self.sigma_coef, self.dataset.predictors.sigma_names))
        if self.model.further:
            parts.append(pd.Series({self._further_name: self.further}))
        return pd.concat(parts)

    @property
    def _further_name(self) -> str:
        name = str(self.model.further)
        return f"({name})" if name in self.dataset.predictors.names else name

    @property
    def to_reported(self) -> Array:
        """The slopes of the parameters as they are reported, in those of `covariance`."""
        predictors = self.dataset.predictors
        blocks = [np.eye(len(predictors.active_names), len(self.at.coef)), predictors.to_sigma_coef]
        if self.model.further:
            blocks.append(np.array([[self.further if self.model.further is Further.CURE else 1.0]]))
        return scipy.linalg.block_diag(*map(np.nan_to_num, blocks))

    @property
    def vcov(self) -> pd.DataFrame:
        predictors, change = self.dataset.predictors, self.to_reported
        names, known = (
            predictors.active_names + predictors.sigma_names,
            [*self._active_coef, *self.sigma_coef],
        )
        if self.model.further:
            names, known = [*names, self._further_name], [*known, self.further]
        with quiet():
            values = change @ np.nan_to_num(self.covariance) @ change.T
        values = np.where(np.outer(np.isfinite(known), np.isfinite(known)), values, np.nan)
        reported = self.parameters.index
        return pd.DataFrame(values, names, names).reindex(index=reported, columns=reported)

    @quiet()
    def coef_table(self) -> pd.DataFrame:
        """A further parameter has no test here, as its null lies on a boundary."""
        values = self.parameters
        errors = pd.Series(np.sqrt(np.diag(self.vcov)), values.index).replace(0.0, np.nan)
        z = values / errors
        if self.model.further:
            z.iloc[-1] = np.nan
        return pd.DataFrame(
            {"estimate": values, "se": errors, "z": z, "p": 2 * special.ndtr(-z.abs())}
        )


class AtMaximum(Estimates):
    name = "MLE"

    @quiet()
    def __init__(self, dataset: Dataset, model: Model, likelihood: Likelihood) -> None:
        super().__init__(dataset, model)
        self._likelihood, self.remark = _settle_range(likelihood, model)
        best = self._likelihood.maximum
        self.at, self.covariance = best.at, self._likelihood.covariance[..., 0]
        self.cause = "" if best.exists[0] else why_no_maximum(self._likelihood)
        if best.exists[0]:
            self.remark = ". ".join(filter(None, [self.remark, self._likelihood.remark]))

    @property
    def likelihood(self) -> Likelihood:
        return self._likelihood

    @quiet()
    def estimate(self, estimand: Estimand) -> float:
        return float(self.likelihood.estimate(estimand)[0])

    @cached_property
    def has_any(self) -> bool:
        return any(np.isfinite(self.estimate(each)) for each in self.coefficients + self._shapes)

    @cached_property
    @quiet()
    def _active_coef(self) -> Array:
        coef = np.array([self.estimate(each) for each in self.coefficients])
        for index in np.flatnonzero(np.isnan(coef) & self.has_any):
            coef[index] = _runaway(self.likelihood, self.coefficients[index])
        return coef

    @property
    def fault(self) -> str:
        predictors, coef = self.dataset.predictors, self._active_coef
        if not (self.cause and self.has_any) or np.isfinite([*coef, *self.sigma_coef]).all():
            return self.cause
        shapes = predictors.sigma_names if predictors.of_sigma else predictors.strata_names
        return _name_runaways(predictors.active_names, coef, shapes, self.sigma_coef)

    @property
    def loglik(self) -> float:
        return time_loglik(self.likelihood) if self.has_any else np.nan

    def confint(self, tail: Tail) -> pd.DataFrame:
        margin = tail.score * np.sqrt(np.diag(self.vcov)[: len(self.coef)])
        return pd.DataFrame({"lower": self.coef - margin, "upper": self.coef + margin})

    def truths(self, problem: Problem, cautious: bool) -> tuple[list[Population], str]:
        points, words = fitted_truths(problem, cautious)
        design = problem.samples.unit_design
        return [Population(self.model.family, at, design) for at in points], words


class FromPosterior(Estimates):
    """Medians, for a model that has a posterior only."""

    name = "posterior median"

    def __init__(self, dataset: Dataset, problem: Problem) -> None:
        super().__init__(dataset, problem.model)
        self.problem, like = problem, problem.any_parameters
        try:
            draws, self.at, self.cause = required_draws(problem), central_point(problem)[0], ""
            values = np.vstack([draws.at.coef[:, 0], np.log(draws.at.sigma[:, 0])])
            self.covariance = np.cov(values, aweights=draws.weight[0])
        except NotEstimable as error:
            self.at = Parameters(np.nan * like.coef, np.nan * like.sigma)
            self.covariance = np.full((len(like.coef) + len(like.sigma),) * 2, np.nan)
            self.cause = str(Refusal.of(error))

    @quiet()
    def quantiles(self, values: Array, shares: list[float]) -> Array:
        """Of each row of values at the draws."""
        weight = required_draws(self.problem).weight + 0 * values
        return weighted_quantiles(values, weight, np.array(shares)).T

    def confint(self, tail: Tail) -> pd.DataFrame:
        names, draws = self.dataset.predictors.active_names, required_draws(self.problem)
        ends = self.quantiles(draws.at.coef[: len(names), 0], [tail.alpha, 1 - tail.alpha])
        return pd.DataFrame(ends, names, ["lower", "upper"]).reindex(self.coef.index)

    def truths(self, problem: Problem, cautious: bool) -> tuple[list[Population], str]:
        at, spread = central_point(problem)
        truth = Population(self.model.family, at, problem.samples.unit_design, batch_sd=spread)
        words = "simulated with the posterior medians as the truth, and new batches in each trial"
        return [truth], words


def time_loglik(likelihood: Likelihood) -> float:
    """The maximum, with densities in the data's unit of time."""
    samples = likelihood.samples
    per_time = total(samples.exact, samples.transform.log_slope(samples.y))
    return float(likelihood.height[0] + per_time[0])


def _settle_range(likelihood: Likelihood, model: Model) -> tuple[Likelihood, str]:
    """Inside its range the shape is a free estimate, and has a standard error."""
    if not model.shape_range or not likelihood.maximum.exists[0]:
        return likelihood, ""
    free = likelihood_of(likelihood.samples, replace(model, shape_range=None))
    if free.maximum.at.sigma[0, 0] == likelihood.maximum.at.sigma[0, 0]:
        return free, ""
    return likelihood, "the best shape lies at an end of its range, and is held there"


def _runaway(likelihood: Likelihood, estimand: Estimand) -> float:
    """+-inf if the likelihood keeps rising in one direction only, else NaN."""
    value = estimand.value(likelihood.maximum.at)
    root = signed_root(likelihood, estimand, -value)[0]
    return float(np.sign(value[0]) * np.inf) if abs(root[0]) > 0.1 else np.nan


def _name_runaways(names: list[str], coef: Array, strata: list[str], sigma: Array) -> str:
    infinite = [name for name, value in zip(names, coef, strict=True) if np.isinf(value)]
    lost = [name for name, value in zip(names, coef, strict=True) if np.isnan(value)]
    lost += [f"the shape {name}" for name, s in zip(strata, sigma, strict=True) if np.isnan(s)]
    parts = [f"the coefficient of {', '.join(infinite)} is infinite"] if infinite else []
    parts += [f"the data do not determine {', '.join(lost)}"] if lost else []
    return (
        f"{' and '.join(parts)}, as happens where no unit, or every unit, has failed. The other "
        "estimates are their limits, and 'auto' still gives one-sided bounds"
    )
