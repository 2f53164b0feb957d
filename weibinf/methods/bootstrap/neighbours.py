"""Where a request lies on the lattice on which one data set's bounds share their simulations.

Its axes are the target's height on probability paper, and up to two numeric covariates. They follow
from the data alone, so a bound does not depend on which others were asked for.
"""

from dataclasses import replace

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...model.arrays import Array
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.targets import Estimand, Quantile, Reliability, Trait

# The shares failed at the lattice's points. The usual B-lives are among them.
_SHARES = np.array([1e-12, 1e-5, 0.001, 0.01, 0.1, 0.5, 0.95, 1 - 1e-6, 1 - 1e-14])
_SPACING = 0.7  # in the asinh of a covariate's distance from its mean, in standard deviations
_MOST_AXES = 2  # of covariates. With more, rows would seldom share a point
_OWN_NOISE = 0.8  # the most of a target's variance that one condition's failures may make up
_FEW_STOPS = 12  # with more, none but the last holds many of the units
_NEAR = 0.3  # in z
_ROUNDING = 1e-7


def bearing_failures(likelihood: Likelihood, estimand: Estimand) -> float:
    """Each failure has its pull on the target's mu. Kish's formula counts how many share it."""
    design, failed = likelihood.design, likelihood.samples.failed[:, 0]
    pull = _squared_pulls(likelihood, estimand)
    of_own_sigma = failed @ (design.stratum == estimand.stratum)
    return float(min((failed @ pull) ** 2 / (failed @ pull**2), of_own_sigma))


def stops_that_count(likelihood: Likelihood, estimand: Estimand) -> Samples | None:
    """The rows at which units were counted, if the target rests on one condition alone.

    Its test is then nearly binomial where the target meets such a time, and the critical value has
    a narrow peak there.
    """
    samples, condition = likelihood.samples, likelihood.design.conditions[0]
    variances = np.bincount(condition, samples.failed[:, 0] * _squared_pulls(likelihood, estimand))
    if variances.max() <= _OWN_NOISE * variances.sum():
        return None
    counted = (condition == variances.argmax()) & (samples.count > samples.exact)[:, 0]
    y = samples.y[:, 0]
    if len(np.unique(y[counted])) > _FEW_STOPS:
        counted &= y == y[counted].max()
    return samples.take_rows(counted)


def is_near(stops: Samples, estimand: Estimand, at: Parameters) -> bool:
    """Whether the target, at this null point, moves with mu and sigma as one of their z does."""
    mu, sigma = at.by_row(stops.design)
    law = estimand.family.given(at.further)
    z = (law.transform.converted(stops.y, stops.transform) - mu) / sigma
    return bool((np.abs(z - estimand.height(at)) < _NEAR).any())


def _squared_pulls(likelihood: Likelihood, estimand: Estimand) -> Array:
    """As in least squares on the failures."""
    x, change = likelihood.design.basis
    gram = (x.T * likelihood.samples.failed[:, 0]) @ x
    row = change.T @ estimand.row
    return (x @ np.linalg.solve(gram + _ROUNDING * np.eye(len(row)), row)) ** 2


class Covariates:
    """The numeric ones, uncorrelated and standardised about their mean at a row's levels."""

    def __init__(self, likelihood: Likelihood) -> None:
        design, count = likelihood.design, likelihood.samples.count[:, 0]
        columns = design.matrix
        if design.sigma_matrix is not None:
            columns = np.hstack([columns, design.sigma_matrix])
        self.numeric = ~np.isin(columns, (0, 1)).all(axis=0) & (np.ptp(columns, axis=0) > _ROUNDING)
        weighted = columns * np.sqrt(count / count.sum())[:, None]
        levels, values = weighted[:, ~self.numeric], weighted[:, self.numeric]
        self.means = np.linalg.lstsq(levels, values)[0] if values.size else values[:0]
        rest = values - levels @ self.means if values.size else values
        self.deviations = np.linalg.norm(rest, axis=0)
        _, sizes, axes = np.linalg.svd(rest / self.deviations, full_matrices=False)
        self.axes = (sizes[:, None] * axes)[sizes > _ROUNDING]

    def place(self, estimand: Estimand) -> Array:
        """Empty for a condition that the axes do not span."""
        at_a_condition = not (estimand.has(Trait.CONTRAST) or estimand.is_shape)
        if not (0 < len(self.axes) <= _MOST_AXES and at_a_condition):
            return np.empty(0)
        row = np.array([*estimand.row, *estimand.sigma_row])
        gap = (row[self.numeric] - row[~self.numeric] @ self.means) / self.deviations
        place = np.linalg.lstsq(self.axes.T, gap)[0]
        is_spanned = np.allclose(place @ self.axes, gap, _ROUNDING, _ROUNDING)
        return np.arcsinh(place) / _SPACING if is_spanned else np.empty(0)

    def moved(self, estimand: Estimand, place: Array) -> Estimand:
        if not place.size:
            return estimand
        row = np.array([*estimand.row, *estimand.sigma_row])
        gap = np.sinh(place * _SPACING) @ self.axes * self.deviations
        row[self.numeric] = row[~self.numeric] @ self.means + gap
        of_mu, of_sigma = (tuple(each.tolist()) for each in np.split(row, [len(estimand.row)]))
        return replace(estimand, row=of_mu, sigma_row=of_sigma)


class Neighbours:
    """The requests that differ from this one only by their place on the axes."""

    def __init__(self, covariates: Covariates, estimand: Estimand, fitted: Parameters) -> None:
        self._covariates, self._fitted = covariates, fitted
        self.place = covariates.place(estimand)
        self._axes = len(self.place)
        self.origin = covariates.moved(estimand, 0 * self.place)
        if estimand.is_equivariant:  # an offset only shifts its value
            self.origin = replace(self.origin, offset=0.0)
        if estimand.has(Trait.ON_CURVE):
            w = estimand.on_paper(estimand.value(fitted))[1]
            height = np.interp(w, self._heights, np.arange(len(_SHARES)), np.nan, np.nan)
            self.place = np.append(self.place, height)
            target = Quantile(0.5) if estimand.y is None else Reliability(1.0)
            self.origin = replace(self.origin, target=target)

    @property
    def _heights(self) -> Array:
        return self.origin.family.quantile(_SHARES)

    def at(self, place: Array) -> Estimand | None:
        estimand = self._covariates.moved(self.origin, place[: self._axes])
        if len(place) == self._axes:
            return estimand
        w = np.interp(place[-1], np.arange(len(_SHARES)), self._heights)
        life = replace(estimand, target=Quantile(float(np.exp(estimand.family.log_cdf(w)))))
        if estimand.y is None:
            return life
        time = float(life.natural(life.value(self._fitted))[0])
        return (
            replace(life, target=Reliability(time, _any_sign=True)) if np.isfinite(time) else None
        )
