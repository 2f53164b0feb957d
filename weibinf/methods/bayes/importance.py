"""Any posterior of a batch, as weighted draws from an approximation that adapts to it.

Points come from a lattice with a random shift. They are given heavy tails, moved to the shapes'
and the coefficients' approximate law, and weighted by the true density.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from ...likelihood.posterior.density import Density
from ...likelihood.posterior.laplace import Laplace, first_coefficients, laplace_at, rough_axes
from ...likelihood.solvers import cholesky
from ...model.arrays import CACHE_CELLS, Array, chunks, quiet
from ...model.model import Parameters
from ...model.refusals import Refusal, Remedy, refused
from ..problem import Problem
from .propriety import proper_trials
from .weighted import SHIFTS, Weighted, effective, normalised, uniforms
from .with_further import draws_with_further

TRIALS_AT_ONCE = 128
# Not tried beforehand, as that would take the sampler. The posterior is known to be proper.
USE_SAMPLER = Remedy("use 'bayes'")
UNEVEN = Refusal("a few draws carry most of the weight on these data", USE_SAMPLER)
_MOST_COEFFICIENTS = 60
_ROUNDS = 12
_KEPT_TRIALS = 4096
# By whether it is for one bound: the effective draws that it needs, and the share that ends its
# adaptation.
_FEWEST_EFFECTIVE = {True: 400, False: 30}
_GOOD_SHARE = {True: 0.7, False: 0.3}


def weighted_draws(problem: Problem, trials: slice = slice(0, 1)) -> Weighted:
    """For one of the `chunks` of TRIALS_AT_ONCE trials."""
    if not is_within_reach(problem):
        raise refused(f"it takes at most {_MOST_COEFFICIENTS} coefficients", USE_SAMPLER)
    sampler = _with_further if problem.model.further else _draw
    draw = quiet()(partial(sampler, problem, np.arange(trials.start, trials.stop)))
    return (
        problem.keep(("weighted", trials.start), draw) if problem.trials <= _KEPT_TRIALS else draw()
    )


def is_within_reach(problem: Problem) -> bool:
    return len(problem.samples.full_design.fixed.names) <= _MOST_COEFFICIENTS


def _sizes(problem: Problem) -> tuple[int, int]:
    """The draws of a round of adaptation, and those that are kept."""
    rows, width = problem.samples.rows, len(problem.samples.full_design.names)
    if problem.precision.fine:
        kept = int(np.clip(20_000_000 // rows // SHIFTS, 128, 2048)) * SHIFTS
        return max(kept // 16, 512), kept * problem.precision.effort
    size = int(np.clip(200_000 // rows, 96, 192)) + 8 * min(width, 100)
    return size, size


def _with_further(problem: Problem, trials: Array) -> Weighted:
    fine, size = problem.precision.fine, _sizes(problem)[1]
    found = draws_with_further(problem, trials, size if fine else 2 * size, SHIFTS if fine else 1)
    found.weight[found.effective <= _FEWEST_EFFECTIVE[fine]] = 0
    return found


def _draw(problem: Problem, trials: Array) -> Weighted:
    fine, (trying, size) = problem.precision.fine, _sizes(problem)
    rng, like = problem.seed.child("importance", trials[0]).generator(), problem.any_parameters
    shape = len(trials), size
    at = Parameters(np.zeros((len(like.coef), *shape)), np.ones((len(like.sigma), *shape)))
    best = Weighted(at, np.ones(shape), np.zeros(shape))

    def keep(found: Weighted, places: Array) -> None:
        own = found.effective > np.maximum(best.effective[places], _FEWEST_EFFECTIVE[fine])
        at.coef[:, places[own]], at.sigma[:, places[own]] = (
            found.at.coef[:, own],
            found.at.sigma[:, own],
        )
        best.batch_sd[places[own]], best.weight[places[own]] = (
            found.batch_sd[own],
            found.weight[own],
        )

    if not (waiting := np.flatnonzero(proper_trials(problem)[0][trials])).size:
        return best
    proposal = _first_proposal(problem, trials[waiting])
    for done in range(_ROUNDS):
        found, points, log_weight = proposal.draw(trying, 1, rng)
        if not fine:
            keep(found, waiting)
        # Late rounds settle for less.
        poor = found.effective < _GOOD_SHARE[fine] * trying * (1 - done / _ROUNDS)
        if not poor.any():
            break
        waiting, proposal = waiting[poor], proposal.take(np.flatnonzero(poor))
        proposal = proposal.adapted(points[:, poor], log_weight[poor])
    if fine:  # fresh draws, so that the stopping rule has no part in them
        keep(proposal.draw(size, SHIFTS, rng)[0], waiting)
    return best


@dataclass(frozen=True, eq=False)
class _Proposal:
    """A point is the density's axes, then the noise from which `laplace` makes coefficients."""

    density: Density
    laplace: Laplace
    padding: Array  # (trials,)
    mean: Array  # (axes + coefficients, trials)
    covariance: Array

    @property
    def _axes(self) -> int:
        return len(self.mean) - len(self.laplace.centre)

    def take(self, trials: Array) -> "_Proposal":
        arrays = (each[..., trials] for each in (self.padding, self.mean, self.covariance))
        return _Proposal(self.density.take(trials), self.laplace.take(trials), *arrays)

    def draw(
        self, size: int, shifts: int, rng: np.random.Generator
    ) -> tuple[Weighted, Array, Array]:
        """The weighted draws, their points, and their log weights."""
        (width, trials), axes, effects = self.mean.shape, self._axes, self.density.design.effects
        uniform = uniforms(width, trials, shifts, size // shifts, rng)
        normal = special.ndtri(np.clip(uniform, 1e-15, 1 - 1e-15))
        # Each heavy tail costs some weight, so many coordinates get lighter ones.
        heavy = np.full((width, 1, 1), min(0.45, (width - effects) ** -0.5))
        heavy[width - effects :] = min(0.25, 0.8 * max(effects, 1) ** -0.5)
        standard, slope = np.sinh(heavy * normal) / heavy, np.cosh(heavy * normal)
        # Towards a shape of 0 the posterior can fall very slowly.
        own = min(self.density.shape_axes, self.density.design.sigma_groups)
        shapes = slice(own if self.density.model.prior.shape is None else 0)
        far = 0.02 * np.exp(-2 * normal[shapes])
        standard[shapes], slope[shapes] = standard[shapes] - far, slope[shapes] + 2 * far
        log_weight = (normal**2 / 2 + np.log(slope)).sum(axis=0)
        factor = np.moveaxis(cholesky(self.covariance), -1, 0)
        points = (factor @ standard.swapaxes(0, 1)).swapaxes(0, 1)
        points += self.mean[..., None]
        sigma, spread = self.density.scales(points[:axes])
        coef = np.empty((width - axes, trials, size))
        depth = max(self.density.samples.rows, self.laplace.curvature[..., 0, 0].size)
        for some in chunks(trials, 2 * CACHE_CELLS // (depth * size)):
            density, laplace = self.density.take(some), self.laplace.take(some)
            for part in chunks(size, max(2 * CACHE_CELLS // depth, 16)):
                cells = (..., some, part)
                coef[cells], jacobian = laplace.coefficients(
                    sigma[cells], spread[cells], points[axes:][cells]
                )
                log_weight[cells] += jacobian + density(coef[cells], points[:axes][cells])
        log_weight = np.nan_to_num(log_weight, nan=-np.inf, neginf=-np.inf)
        return (
            Weighted(Parameters(coef, sigma), spread, normalised(log_weight)),
            points,
            log_weight,
        )

    def adapted(self, points: Array, log_weight: Array) -> "_Proposal":
        """With the draws' moments. Weights that are very uneven are flattened first."""
        axes, width, enough = self._axes, len(points), min(20, points.shape[-1] / 4)
        for _ in range(40):
            weight = normalised(log_weight)
            if not (few := effective(weight) < enough).any():
                break
            log_weight = log_weight * np.where(few, 0.5, 1.0)[:, None]
        mean = np.einsum("itd,td->it", points, weight)
        centred = (points - mean[..., None]).swapaxes(0, 1)
        covariance = np.moveaxis((centred * weight[:, None]) @ centred.swapaxes(1, 2), 0, -1)
        # Few draws cannot tell many moments, so the coefficients' own move only part of the way.
        trust = np.ones(mean.shape)
        trust[axes:] = 1 / (1 + (width - axes) ** 1.5 / np.maximum(effective(weight), 1))
        mean = self.mean + trust * (mean - self.mean)
        kept = np.sqrt(1.02 - trust**2)
        covariance = trust[:, None] * trust * covariance + kept[:, None] * kept * self.covariance
        # Where sigma has moved far, the approximation is made again.
        sigma, between = self.density.scales(mean[:axes])
        before = self.laplace.sigma[..., 0]
        far = np.abs(np.log(sigma[: len(before)] / before)).max(axis=0) > 0.25
        if not far.any():
            return replace(self, mean=mean, covariance=covariance)
        moved = np.flatnonzero(far)
        start = self.laplace.coefficients(
            sigma[..., None], between[:, None], 0 * self.laplace.centre
        )[0][:, moved, 0]
        fresh = laplace_at(self.density.take(moved), mean[:axes, moved], start, self.padding[moved])
        laplace = self.laplace.with_trials(moved, fresh)
        mean[axes:, far], noise = 0.0, np.arange(width) >= axes
        covariance = np.where(
            (noise | noise[:, None])[..., None] & far, np.eye(width)[..., None], covariance
        )
        return replace(self, laplace=laplace, mean=mean, covariance=covariance)


def _first_proposal(problem: Problem, trials: Array) -> _Proposal:
    density = problem.remember("density", lambda: Density.of(problem)).take(trials)
    centre, unit = (
        each[:, trials] for each in problem.remember("axes", lambda: rough_axes(problem))
    )
    start = problem.remember("start", lambda: first_coefficients(problem))[:, trials]
    padding = 0.5 * ~problem.pooled.likelihood.maximum.exists[trials]
    variance = np.vstack([unit**2, np.ones(start.shape)])
    covariance = np.eye(len(variance))[..., None] * variance
    laplace = laplace_at(density, centre, start, padding)
    return _Proposal(density, laplace, padding, np.vstack([centre, 0 * start]), covariance)
