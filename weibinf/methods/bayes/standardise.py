"""The numbers that the PyMC model takes as data: one sample, its prior, and a change of variables.

The sampler moves in variables that are roughly standard normal. Coefficients spread in proportion
to sigma and drift along the likelihood's ridge, which straightens the funnel of a small sample.
"""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ...likelihood.further import ThresholdLink
from ...likelihood.likelihood import Likelihood
from ...likelihood.posterior.beliefs import SHAPE_SLOPE_SD, Beliefs, average_row, log_normal
from ...likelihood.posterior.density import Density
from ...likelihood.posterior.laplace import first_coefficients, laplace_at, rough_axes, rough_shape
from ...likelihood.posterior.named_prior import named_prior
from ...model.arrays import Array
from ...model.errors import NotEstimable
from ...model.families import Family
from ...model.priors import is_pymc, normal_between
from ...model.samples import INTERCEPT, Design, Samples
from ..problem import Problem
from .draws import central_point
from .with_further import ridge_of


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
    determinant: int  # the size of the matching prior's, where it needs one
    effects: int
    stated_spread: bool
    shape_terms: bool

    @property
    def moving(self) -> tuple[int, ...]:
        """The coefficients without a PyMC prior."""
        return tuple(k for k in range(self.coefficients) if k not in dict(self.pymc_prior_ids))

    @property
    def shape_axes(self) -> int:
        return 0 if self.shape == "fixed" else self.strata

    @property
    def size_with_further(self) -> int:
        return 1 + self.shape_axes + self.coefficients

    @property
    def shape_size(self) -> tuple[int, ...]:
        return () if self.scalar else (self.strata,)

    @property
    def location_sizes(self) -> dict[str, tuple[int, ...]]:
        """Of the standard variables behind the coefficients and the batches' effects."""
        sizes = {"standard_location": len(self.moving), "standard_batch": self.effects}
        return {name: () if self.scalar else (size,) for name, size in sizes.items() if size}


def pymc_priors(problem: Problem) -> dict[int, Any]:
    """PyMC priors, by the coefficient whose place they take. The shape's is -1, and life's 0."""
    prior, design = problem.model.prior, problem.samples.design
    names = design.names if design else (INTERCEPT,)
    given = {-1: prior.shape, 0: prior.life} | {
        names.index(k): v for k, v in (prior.coef or {}).items()
    }
    return {place: each for place, each in given.items() if is_pymc(each)}


def graph_form_of(problem: Problem, trial: int = 0) -> GraphForm:
    model, samples = problem.model, problem.samples
    design = samples.design or Design.intercept(1)
    flat = Beliefs(model, problem.plan).flat_columns(design)
    return GraphForm(
        model.family,
        "fixed" if model.shape else "range" if model.shape_range else "free",
        samples.design is None and not model.further,
        design.strata,
        len(design.fixed.names),
        samples.y_start is not None,
        design.y_entry is not None,
        is_pymc(model.prior.life),
        tuple((place, id(each)) for place, each in pymc_priors(problem).items()),
        len(flat) if samples.design is not None and named_prior(problem).matches[trial] else 0,
        design.effects,
        model.prior.batch_sd is not None,
        design.sigma_matrix is not None,
    )


def model_data(problem: Problem, trial: int, rows: Samples | None = None) -> dict[str, Array]:
    """`rows` are the trial's units in another arrangement, if one is wanted."""
    beliefs, form = Beliefs(problem.model, problem.plan), graph_form_of(problem, trial)
    one = problem.samples.take(slice(trial, trial + 1)).without_padding()
    design, named = one.full_design.fixed, named_prior(problem).take(slice(trial, trial + 1))
    if problem.model.further:
        return _with_further(
            problem if problem.trials == 1 else problem.take(slice(trial, trial + 1)), rows or one
        )
    # With an intercept, the first parameter is the location at the average row.
    to_coef = np.eye(len(design.names))
    if INTERCEPT in design.names:
        to_coef[0, 1:] = -average_row(one.count[:, 0], design)[1:]
    centred = replace(design, matrix=design.matrix @ to_coef)
    data = {"to_coef": to_coef} | _prior_numbers(beliefs, centred, one.count[:, 0])
    centre, unit = problem.remember("rough shape", lambda: rough_shape(problem))
    data |= {"log_shape_centre": centre[:, trial], "log_shape_unit": unit[:, trial]}
    if problem.model.shape_range:
        data["log_shape_low"], data["log_shape_high"] = np.log(problem.model.shape_range)
    data["hazard_power"] = named.power[0] * bool(
        form.scalar or form.determinant or not named.matches[0]
    )
    data["shape_power"] = named.whole_shape_power if form.scalar else named.shape_power[:, 0]
    moving = list(form.moving)
    data |= _anchor(replace(one, design=centred), problem.model.family, data, moving)
    if form.effects:
        data |= _batch_numbers(
            problem if problem.trials == 1 else problem.take(slice(trial, trial + 1)), data, moving
        )
    if form.scalar:
        data = {name: np.squeeze(value) for name, value in data.items()}
    data |= _observations(rows or one, to_coef, bool(named.matches[0]))
    if form.determinant:
        flat = (rows or one).full_design.matrix[:, beliefs.flat_columns(design)]
        data["flat_basis"] = np.linalg.qr(flat)[0]
    return {name: np.asarray(value, float) for name, value in data.items()}


def _with_further(one: Problem, rows: Samples) -> dict[str, Array]:
    design, ridge = rows.full_design, ridge_of(one)
    to_coef, first = np.eye(len(design.names)), ThresholdLink.of(one.samples)
    chance = ridge.cell_chances[0]
    edges = special.ndtri(
        np.clip(np.append(0, np.cumsum(chance)), chance[0] / 3, 1 - chance[-1] / 3)
    )
    data = _prior_numbers(Beliefs(one.model, one.plan), design, rows.count[:, 0]) | {
        "to_coef": to_coef,
        "log_shape_centre": [np.log(one.model.typical_shape)],
        "nodes": ridge.x[:, 0],
        "cell_middles": (edges[1:] + edges[:-1]) / 2,
        "cell_widths": np.maximum(np.diff(edges), 0.05) / 2,
        "ridge_centre": ridge.centre[..., 0],
        "ridge_factor": ridge.factor[..., 0],
        "first_time": first.first[0],
        "gap": first.h[0],
    }
    data |= _observations(rows, to_coef, False)
    return {name: np.asarray(value, float) for name, value in data.items()}


def _observations(one: Samples, to_coef: Array, matches: bool) -> dict[str, Any]:
    design, count = one.full_design, one.count[:, 0]
    data = {
        "log_time": one.y[:, 0],
        "exact": one.exact[:, 0],
        "suspended": one.suspended[:, 0],
        "exposed": count,
        "exposed_to_start": 0 * count,
        "design": design.fixed.matrix @ to_coef,
        "batch": design.matrix[:, len(to_coef) :],
        "offset": design.offset,
        "stratum": design.sigma_columns,
    }
    # Rows to which a term does not apply get a harmless finite time, and a weight of 0.
    if one.y_start is not None:
        start, inside = one.y_start[:, 0], (one.failed - one.exact)[:, 0]
        bounded = np.isfinite(start) & (inside > 0)
        data |= {"bracketed": inside, "has_start": bounded}
        data["y_start"] = np.where(bounded, start, one.y[:, 0] - one.y_unit)
        if matches:
            data |= {"exposed": count - inside, "exposed_to_start": inside * bounded}
    if design.y_entry is not None:
        late = np.isfinite(design.y_entry)
        data |= {
            "late": count * late,
            "exposed_late": (data["exposed"] + data["exposed_to_start"]) * late,
            "y_entry": np.where(late, design.y_entry, one.y[:, 0]),
        }
    return data


def _batch_numbers(one: Problem, data: dict[str, Any], moving: list[int]) -> dict[str, Any]:
    """Each batch's evidence on its effect, and how the spread widens the coefficients' law."""
    density, size, found = Density.of(one), len(data["to_coef"]), {}
    axes, start = rough_axes(one)[0], first_coefficients(one)
    with contextlib.suppress(NotEstimable):  # a better place to stand, where it can be had
        at, spread = central_point(one)
        start, axes[-1] = at.coef, np.log(spread / density.design.typical_sigma(at.sigma))
        if one.model.free_shape:
            axes[:-1] = -np.log(at.sigma)
            found = {"log_shape_centre": axes[:-1, 0]}
    near = laplace_at(density, axes, start, np.full(1, 0.1))
    to_basis, sigma = (
        np.linalg.solve(near.change[:size, :size], data["to_coef"]),
        density.design.typical_sigma(near.sigma).item(),
    )
    centre, slope, drift, information, curvature = (
        each[..., 0, 0].sum(axis=0)
        for each in (
            near.centre[None],
            near.slope,
            near.drift,
            near.batch_curvature,
            near.curvature,
        )
    )
    cross, divisor = curvature[:, size:].T, np.maximum(information, 1e-12)
    # Least squares passes this much of each batch's effect on to each coefficient.
    within = np.linalg.inv(to_basis.T @ curvature[:, :size] @ to_basis)
    passed = within @ to_basis.T @ cross.T
    growth = (passed**2).sum(axis=1) / np.diag(within)
    return found | {
        "batch_information": information,
        "batch_rows": cross @ to_basis / divisor[:, None],
        "batch_level": centre[size:] + (cross @ centre[:size] - sigma * drift[size:]) / divisor,
        "batch_lever": (drift - slope)[size:] / divisor,
        "batch_growth": growth[moving] * data["growth"],
        "anchor": np.linalg.solve(to_basis, centre[:size])[moving],
        "anchor_sigma": sigma,
        "spread": data["spread"] * ((sigma / data["anchor_sigma"]) ** data["growth"])[:, None],
        "drift": 0 * data["drift"],
    }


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
    spread_mean, spread_precision = log_normal(beliefs.model.prior.batch_sd)
    return {
        "prior_mean": mean,
        "prior_precision": precision,
        "prior_lever": lever,
        "life_shift": life_shift,
        "log_shape_mean": beliefs.log_shape[0] * design.widening,
        "log_shape_precision": np.where(design.widening, beliefs.log_shape[1], SHAPE_SLOPE_SD**-2),
        "log_batch_sd_mean": spread_mean,
        "log_batch_sd_unit": (spread_precision or 1.0) ** -0.5,
    }


def _anchor(
    one: Samples, family: Family, data: dict[str, Any], moving: list[int]
) -> dict[str, Any]:
    """Normal approximations at two sigmas give the ridge, and how the spread grows along it."""
    typical = one.full_design.typical_sigma(np.exp(-data["log_shape_centre"]))
    sigmas = typical * np.array([1.0, 1.5])
    # Half a failure, shared among all rows, keeps every coefficient finite.
    times = np.repeat(one.y, 2, axis=1)
    design = replace(one.full_design.without_shape_terms, y_entry=None)
    padded = one.with_rows(
        times, one.failed + 0.5 * one.count / one.units[0], one.suspended, None, design
    )
    likelihood = Likelihood(padded, family, sigmas)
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
