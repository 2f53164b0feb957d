"""The bootstrap-t in all parameters: for each replicate, the truth that its errors imply.

A replicate's error in ln sigma is carried over in units of its standard error. So is the error of
its best coefficients at the true sigma, which would otherwise hold most of that in sigma again.
"""

import numpy as np

from ...model.arrays import Array
from ...model.model import Parameters
from ...model.refusals import AUTO, refused
from .resampling import Replicates


def _regression(at: Parameters, covariance: Array) -> tuple[Array, Array, Array]:
    """By trial: the coefficients' slopes in each sigma, their covariance given the sigmas, and the
    standard errors of ln sigma."""
    size, covariance = len(at.coef), np.moveaxis(covariance, -1, 0)
    of_coef, mixed, shapes = (
        covariance[:, :size, :size],
        covariance[:, :size, size:],
        covariance[:, size:, size:],
    )
    errors = np.sqrt(np.einsum("bii->bi", shapes))
    if not errors.any():  # the shape is assumed
        return mixed, of_coef, errors + 1
    slopes = mixed / shapes if len(at.sigma) == 1 else mixed @ np.linalg.inv(shapes)
    return slopes / at.sigma.T[:, None], of_coef - slopes @ mixed.swapaxes(1, 2), errors


def _is_definite(covariance: Array) -> bool:
    sizes = np.sqrt(np.diag(covariance))
    correlations = np.nan_to_num(covariance / np.outer(sizes, sizes))
    return bool(np.linalg.eigvalsh(correlations).min() > 1e-13)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices * vectors.T[:, None]).sum(axis=2).T


def _rescaled(errors: Array, covariances: Array, wanted: Array) -> Array:
    """Errors of these covariances, as errors of the `wanted` one, whatever the design's coding."""
    if len(errors) == 1:
        return errors * np.sqrt(wanted[0] / covariances[:, 0, 0])
    root = np.linalg.cholesky(wanted)
    inverse = np.linalg.inv(root)
    values, axes = np.linalg.eigh(inverse @ covariances @ inverse.T)
    return root @ _times(axes, _times(axes.swapaxes(1, 2), inverse @ errors) / np.sqrt(values.T))


def studentised_draws(replicates: Replicates) -> list[Parameters]:
    """A set for each stratum, as a coefficient's error grows with the sigma of the rows asked."""
    if not (model := replicates.problem.model).is_location_scale:
        raise refused(f"it makes no prediction in a model with {model.further_words}", AUTO)
    source, fitted = replicates.source, replicates.fitted()
    if not fitted.coef.size:
        return []
    covariance = replicates.problem.likelihood.covariance[..., [replicates.trial]]
    slopes, spread, unit = _regression(source, covariance)
    if not _is_definite(spread[0]):  # the likelihood is as good as level along some coefficient
        return []
    their_slopes, spreads, units = _regression(fitted, replicates.covariances())
    sigma = source.sigma * (source.sigma / fitted.sigma) ** (unit / units).T
    errors = fitted.coef + _times(their_slopes, source.sigma - fitted.sigma) - source.coef
    errors = _rescaled(errors, spreads, spread[0])
    centre = source.coef + _times(slopes, sigma - source.sigma)
    groups = replicates.problem.samples.full_design.sigma_groups
    stretches = (fitted.sigma * sigma / source.sigma**2)[:groups]
    kept = np.flatnonzero(np.isfinite(errors.sum(axis=0) + stretches.sum(axis=0)))
    return [Parameters(centre - stretch * errors, sigma).take(kept) for stretch in stretches]
