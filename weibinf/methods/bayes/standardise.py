"""The numbers that the PyMC model takes as data: one sample, its prior, and a change of variables.

The sampler moves in variables that are roughly standard normal. Coefficients spread in proportion
to sigma and drift along the likelihood's ridge, which straightens the funnel of a small sample.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...likelihood.newton import NewtonLikelihood
from ...model.arrays import Array
from ...model.families import Family
from ...model.priors import is_pymc, normal_between
from ...model.samples import INTERCEPT, Design, Samples
from ..protocol import Problem
from .beliefs import Beliefs, average_row, rough_shape


@dataclass(frozen=True)
class GraphForm:
    """What shapes the model's graph. Problems that share it share one compiled model."""

    family: Family
    shape: str  # "fixed", "range" or "free"
    scalar: bool  # no design: one location and one shape
    strata: int
    coefficients: int
    intervals: bool
    truncation: bool
    life_from_pymc: bool
    pymc_prior_ids: tuple[tuple[int, int], ...]  # see `pymc_priors`


def pymc_priors(problem: Problem) -> dict[int, Any]:
    """PyMC priors, by the coefficient whose place they take. The shape's is -1, and life's 0."""
    prior, design = problem.model.prior, problem.samples.design
    names = design.names if design else (INTERCEPT,)
    given = {-1: prior.shape, 0: prior.life} | {
        names.index(k): v for k, v in (prior.coef or {}).items()
    }
    return {place: each for place, each in given.items() if is_pymc(each)}


def graph_form_of(problem: Problem) -> GraphForm:
    model, samples = problem.model, problem.samples
    design = samples.design or Design.intercept(1)
    return GraphForm(
        model.family,
        "fixed" if model.shape else "range" if model.shape_range else "free",
        samples.design is None,
        design.strata,
        len(design.names),
        samples.log_start is not None,
        design.log_entry is not None,
        is_pymc(model.prior.life),
        tuple((place, id(each)) for place, each in pymc_priors(problem).items()),
    )


def model_data(problem: Problem, trial: int) -> dict[str, Array]:
    beliefs, one = (
        Beliefs(problem.model, problem.plan),
        problem.samples.take(slice(trial, trial + 1)),
    )
    one = one.without_padding()
    design = one.full_design
    # With an intercept, the first parameter is the location at the average row.
    to_coef = np.eye(len(design.names))
    if INTERCEPT in design.names:
        to_coef[0, 1:] = -average_row(one.count[:, 0], design)[1:]
    centred = replace(design, matrix=design.matrix @ to_coef)
    data = {"to_coef": to_coef} | _prior_numbers(beliefs, centred, one.count[:, 0])
    centre, unit = problem.remember("rough shape", lambda: rough_shape(problem, beliefs))
    data |= {"log_shape_centre": centre[:, trial], "log_shape_unit": unit[:, trial]}
    if problem.model.shape_range:
        data["log_shape_low"], data["log_shape_high"] = np.log(problem.model.shape_range)
    moving = [index for index in range(len(to_coef)) if index not in pymc_priors(problem)]
    data |= _anchor(replace(one, design=centred), problem.model.family, data, moving)
    if one.design is None:
        data = {name: np.squeeze(value) for name, value in data.items()}
    return {name: np.asarray(v, float) for name, v in (data | _observations(one, centred)).items()}


def _observations(one: Samples, design: Design) -> dict[str, Any]:
    data = {
        "log_time": one.log_time[:, 0],
        "exact": one.exact[:, 0],
        "suspended": one.suspended[:, 0],
        "design": design.matrix,
        "offset": design.offset,
        "stratum": np.eye(design.strata)[design.stratum],
    }
    # Rows to which a term does not apply get a harmless finite time, and a weight of 0.
    if one.log_start is not None:
        start, inside = one.log_start[:, 0], (one.failed - one.exact)[:, 0]
        bounded = np.isfinite(start) & (inside > 0)
        data |= {"between": inside * bounded, "before": inside * ~bounded}
        data["log_start"] = np.where(bounded, start, one.log_time[:, 0] - 1)
    if design.log_entry is not None:
        late = np.isfinite(design.log_entry)
        data |= {
            "late": one.count[:, 0] * late,
            "log_entry": np.where(late, design.log_entry, one.log_time[:, 0]),
        }
    return data


def _prior_numbers(beliefs: Beliefs, design: Design, count: Array) -> dict[str, Any]:
    """Normal priors on parameter + sigma * lever, with a precision of 0 where there is none."""
    mean, precision, lever = np.zeros((3, len(design.names)))
    life_shift = count @ design.offset / count.sum()
    if beliefs.model.prior.life is not None:
        (mean[0], precision[0]), lever[0] = beliefs.log_life, beliefs.w
        mean[0] -= life_shift
    for name, part in (beliefs.model.prior.coef or {}).items():
        if isinstance(part, tuple):
            place, (centre, deviation) = design.names.index(name), normal_between(*part)
            mean[place], precision[place] = centre, deviation**-2
    return {
        "prior_mean": mean,
        "prior_precision": precision,
        "prior_lever": lever,
        "life_shift": life_shift,
        "log_shape_mean": beliefs.log_shape[0],
        "log_shape_precision": beliefs.log_shape[1],
        "hazard_power": beliefs.hazard_power,
    }


def _anchor(
    one: Samples, family: Family, data: dict[str, Any], moving: list[int]
) -> dict[str, Any]:
    """Normal approximations at two sigmas give the ridge, and how the spread grows along it."""
    sigmas = np.exp(-np.mean(data["log_shape_centre"])) * np.array([1.0, 1.5])
    # Half a failure, shared among all rows, keeps every coefficient finite.
    times = np.repeat(one.log_time, 2, axis=1)
    design = replace(one.full_design, log_entry=None)
    padded = Samples(
        times, one.failed + 0.5 * one.count / one.units[0], one.suspended, None, design
    )
    likelihood = NewtonLikelihood(padded, family, sigmas)
    size, centres, spreads = len(design.names), [], []
    for index, sigma in enumerate(sigmas):
        information = np.linalg.inv(likelihood.covariance[:size, :size, index])
        covariance = np.linalg.inv(information + np.diag(data["prior_precision"]))
        pull = data["prior_precision"] * (data["prior_mean"] - sigma * data["prior_lever"])
        centres.append(
            (covariance @ (information @ likelihood.maximum.at.coef[:, index] + pull))[moving]
        )
        spreads.append(np.linalg.cholesky(covariance[np.ix_(moving, moving)]))
    return {
        "anchor": centres[0],
        "anchor_sigma": sigmas[0],
        "drift": (centres[1] - centres[0]) / (sigmas[1] - sigmas[0]),
        "spread": spreads[0],
        "growth": np.clip(np.log(np.diag(spreads[1]) / np.diag(spreads[0])) / np.log(1.5), 0, 1),
    }
