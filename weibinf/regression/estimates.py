"""The MLE in the form in which R reports it, with NaN or inf where an estimate does not exist."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..formula.dataset import Dataset
from ..formula.requests import coefficient_estimand
from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import likelihood_of, why_no_maximum
from ..likelihood.profile import signed_root
from ..model.arrays import Array, quiet, total
from ..model.model import Model
from ..model.targets import Estimand, Shape


@dataclass(frozen=True, eq=False)
class Estimates:
    coef: pd.Series
    sigma: Array  # one for each stratum
    vcov: pd.DataFrame
    loglik: float
    likelihood: Likelihood
    problem: str  # why some or all estimates do not exist
    remark: str = ""


def estimates_of(dataset: Dataset, model: Model, likelihood: Likelihood) -> Estimates:
    with quiet():
        likelihood, remark = _settle_range(likelihood, model)
        best, predictors, samples = likelihood.maximum, dataset.predictors, dataset.samples
        names, strata = predictors.active_names, predictors.strata_names
        estimands = [coefficient_estimand(name, names, model) for name in names]
        coef = np.array([likelihood.estimate(each)[0] for each in estimands])
        row = estimands[0].row
        shapes = [Estimand(Shape(), model.family, row, 0.0, s) for s in range(len(strata))]
        sigma = np.exp([-likelihood.estimate(each)[0] for each in shapes])
        known = np.isfinite([*coef, *sigma])
        covariance = np.where(np.outer(known, known), likelihood.covariance[..., 0], np.nan)
        problem = "" if best.exists[0] else why_no_maximum(likelihood)
        if known.any() and not known.all():
            for index in np.flatnonzero(np.isnan(coef)):
                coef[index] = _runaway(likelihood, estimands[index])
            problem = _name_runaways(names, coef, strata, sigma)
        loglik = float(best.loglik[0] - total(samples.exact, samples.log_time)[0])
    named, vcov = labelled(dataset, model, coef, covariance)
    sigma = sigma if model.sigma is None else np.array([model.sigma])
    return Estimates(
        named, sigma, vcov, loglik if known.any() else np.nan, likelihood, problem, remark
    )


def labelled(
    dataset: Dataset, model: Model, coef: Array, covariance: Array
) -> tuple[pd.Series, pd.DataFrame]:
    """With R's names, and NaN for aliased columns."""
    predictors = dataset.predictors
    names, strata = predictors.active_names, predictors.strata_names
    labels = ["Log(scale)"] if len(strata) == 1 else [f"Log(scale[{each}])" for each in strata]
    vcov = pd.DataFrame(covariance, index=names + labels, columns=names + labels)
    reported = predictors.names + (labels if model.shape is None else [])
    named = pd.Series(coef, index=names).reindex(predictors.names)
    return named, vcov.reindex(index=reported, columns=reported)


def _settle_range(likelihood: Likelihood, model: Model) -> tuple[Likelihood, str]:
    """Inside its range the shape is a free estimate, and has a standard error."""
    if not model.shape_range or not likelihood.maximum.exists[0]:
        return likelihood, ""
    free = likelihood_of(likelihood.samples, Model(model.dist))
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
    parts = [f"the coefficient of {', '.join(infinite)} is infinite"] * bool(infinite)
    parts += [f"the data do not determine {', '.join(lost)}"] * bool(lost)
    return (
        f"{' and '.join(parts)}, as happens where no unit, or every unit, has failed. The other "
        "estimates are their limits, and 'lr' or 'auto' still give one-sided bounds"
    )
