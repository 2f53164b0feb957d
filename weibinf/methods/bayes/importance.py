"""Any posterior of a batch, as weighted draws from an approximation that adapts to it.

Points come from a lattice with a random shift. They are given heavy tails, taken to the parameters
by the posterior's coordinates, and weighted by the true density.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from ...likelihood.posterior.coordinates import Coordinates, coordinates_of
from ...likelihood.posterior.density import Density
from ...likelihood.posterior.posterior import Posterior
from ...likelihood.solvers import cholesky
from ...model.arrays import CACHE_CELLS, Array, chunks, quiet, spread
from ...model.levels import Tail
from ...model.refusals import Refusal, Remedy, refused
from ..problem import Problem
from .propriety import proper_trials
from .weighted import Weighted, effective, has_heavy_tail, normalised, uniforms

TRIALS_AT_ONCE = 128
# Not tried beforehand, as that would take the sampler. The posterior is known to be proper.
USE_SAMPLER = Remedy("use 'bayes'")
UNEVEN = Refusal("a few draws carry most of the weight on these data", USE_SAMPLER)
_MOST_COEFFICIENTS = 60
_ROUNDS, _LAST_TRIES = 12, 3
_KEPT_TRIALS = 4096
_FEW_ROWS = 600  # with more, there are fewer draws
_FIRST_REACH = 0.02
_OUTERMOST = 0.02  # a share of the draws, which should carry less than that of the weight
_HEAVY = 0.45  # a normal z becomes sinh(_HEAVY z) / _HEAVY
_MOST_EFFORT = 32
_FARTHEST = 60.0  # of a ln sigma


def weighted_draws(problem: Problem, trials: slice = slice(0, 1), alike: bool = False) -> Weighted:
    """For one of the `chunks` of TRIALS_AT_ONCE trials. If `alike`, equal data give equal draws."""
    if not is_within_reach(problem):
        raise refused(f"it takes at most {_MOST_COEFFICIENTS} coefficients", USE_SAMPLER)
    draw = quiet()(partial(_draw, problem, np.arange(trials.start, trials.stop), alike))
    is_kept = problem.trials * problem.precision.effort <= _KEPT_TRIALS
    return problem.keep(("weighted", trials.start, alike), draw) if is_kept else draw()


def is_within_reach(problem: Problem) -> bool:
    return problem.samples.full_design.fixed.width <= _MOST_COEFFICIENTS


def reaching(problem: Problem, tails: Sequence[Tail]) -> Problem:
    """With so many draws that enough of them lie beyond each of these bounds."""
    score = np.arcsinh(_HEAVY * max(abs(tail.score) for tail in tails)) / _HEAVY
    wanted = 2 * (problem.precision.integration.beyond + 1) / special.ndtr(-min(score, 8.0))
    if (lacking := wanted / _sizes(problem)[1]) <= 1:
        return problem
    effort = min(problem.precision.effort * 2 ** math.ceil(math.log2(lacking)), _MOST_EFFORT)
    return problem.remember(("effort", effort), lambda: problem.with_precision(effort=effort))


def _sizes(problem: Problem) -> tuple[int, int]:
    """The draws of a round of adaptation, and those that are kept."""
    effort, samples = problem.precision.integration, problem.samples
    fewest, most = effort.draws
    size = np.clip(most * _FEW_ROWS // samples.rows, fewest, most)
    size = int(size + 8 * min(len(problem.any_parameters.vector), 100))
    size -= size % effort.lattices
    return min(size, max(size // 16, 1024)), size * problem.precision.effort


def _draw(problem: Problem, trials: Array, alike: bool) -> Weighted:
    effort, (trying, size) = problem.precision.integration, _sizes(problem)
    rng = problem.seed.child("importance", 0 if alike else trials[0]).generator()
    best = Weighted.without_draws(problem.any_parameters, len(trials), size)

    def draw(proposal: _Proposal, size: int, lattices: int) -> tuple[Weighted, Array, Array]:
        width, count = proposal.mean.shape
        uniform = uniforms(width, 1 if alike else count, lattices, size // lattices, rng)
        return proposal.draw(uniform)

    def keep(draws: Weighted, places: Array) -> None:
        is_better = draws.effective > np.maximum(best.effective[places], effort.effective)
        best.put(places[is_better], draws, is_better)

    if not (proper := np.flatnonzero(proper_trials(problem)[0][trials])).size:
        return best
    waiting, proposal = proper, _Proposal.of(problem.posterior.take(trials[proper]), effort.nodes)
    for done in range(_ROUNDS):
        weighted, points, log_weight = draw(proposal, trying, 1)
        if trying == size:
            keep(weighted, waiting)
        # Late rounds settle for less.
        poor = weighted.effective < effort.efficiency * trying * (1 - done / _ROUNDS)
        if not poor.any():
            break
        if trying == size:  # the others have their draws
            waiting, proposal = waiting[poor], proposal.take(np.flatnonzero(poor))
            points, log_weight = points[:, poor], log_weight[poor]
        proposal = proposal.adapted(points, log_weight)
    # Fresh draws, so that the stopping rule has no part in them.
    for _ in range(_LAST_TRIES if trying < size else 0):
        weighted, points, log_weight = draw(proposal, size, effort.lattices)
        weighted.weight[has_heavy_tail(weighted.weight)] = 0
        keep(weighted, waiting)
        if best.effective[waiting].all():
            break
        proposal = proposal.adapted(points, log_weight)
    return best


@dataclass(frozen=True, eq=False)
class _Proposal:
    """A law of standard points: like a normal with these moments, but with heavier tails."""

    posterior: Posterior
    density: Density
    coordinates: Coordinates
    nodes: int
    shift: Array  # (scales, trials): by which the coordinates have been moved
    reach: Array  # (2, entries, trials): of a further, exponential tail below and above
    mean: Array  # (entries, trials)
    covariance: Array

    @classmethod
    def of(cls, posterior: Posterior, nodes: int) -> "_Proposal":
        coordinates, trials = coordinates_of(posterior, nodes), posterior.trials
        shift, mean = (np.zeros((n, trials)) for n in (coordinates.scales.size, coordinates.size))
        covariance = spread(np.eye(len(mean))[..., None], trials)
        # A posterior can fall very slowly towards a shape of 0, and where there is no MLE.
        reach, design = np.zeros((2, *mean.shape)), posterior.design
        shapes = reach[0, coordinates.axes - len(shift) :][: design.sigma_groups]
        shapes += _FIRST_REACH * posterior.beliefs.has_slow_tail
        fixed = reach[:, coordinates.axes :][:, : design.fixed.width]
        fixed += _FIRST_REACH / design.fixed.width * ~posterior.likelihood.maximum.exists
        density = Density.of(posterior)
        return cls(posterior, density, coordinates, nodes, shift, reach, mean, covariance)

    def take(self, trials: Array) -> "_Proposal":
        return replace(
            self,
            posterior=self.posterior.take(trials),
            density=self.density.take(trials),
            coordinates=self.coordinates.take(trials),
            shift=self.shift[:, trials],
            reach=self.reach[..., trials],
            mean=self.mean[:, trials],
            covariance=self.covariance[..., trials],
        )

    @property
    def _scales(self) -> slice:
        return slice(self.coordinates.axes - len(self.shift), self.coordinates.axes)

    def _points(self, uniform: Array) -> tuple[Array, Array]:
        """With minus their log density."""
        width, effects = len(self.mean), self.density.effects
        normal = special.ndtri(np.clip(uniform, 1e-15, 1 - 1e-15))
        # Each heavy tail costs some weight, so many coordinates get lighter ones.
        heavy = np.full((width, 1, 1), min(_HEAVY, (width - effects) ** -0.5))
        heavy[width - effects :] = min(0.25, 0.8 * max(effects, 1) ** -0.5)
        standard, slope = np.sinh(heavy * normal) / heavy, np.cosh(heavy * normal)
        standard, slope = (each + np.zeros((*self.mean.shape, 1)) for each in (standard, slope))
        for side, reach in zip((-1, 1), self.reach, strict=True):
            slow = reach.any(axis=1)
            far = reach[slow, :, None] * np.exp(2 * side * normal[slow])
            standard[slow] += side * far
            slope[slow] += 2 * far
        factor = np.moveaxis(cholesky(self.covariance), -1, 0)
        points = (factor @ standard.swapaxes(0, 1)).swapaxes(0, 1) + self.mean[..., None]
        return points, (normal**2 / 2 + np.log(slope)).sum(axis=0)

    def draw(self, uniform: Array) -> tuple[Weighted, Array, Array]:
        """The weighted draws, their points, and their log weights."""
        points, log_weight = self._points(uniform)
        (trials, size), design = log_weight.shape, self.posterior.design
        draws = Weighted.without_draws(self.posterior.model.any_parameters(design), trials, size)
        depth = max(self.posterior.samples.rows, design.fixed.width * design.width)
        for some in chunks(trials, 2 * CACHE_CELLS // (depth * size)):
            density, coordinates = self.density.take(some), self.coordinates.take(some)
            for part in chunks(size, max(2 * CACHE_CELLS // depth, 16)):
                at, log_jacobian = coordinates.point(points[:, some, part])
                value = log_weight[some, part] + log_jacobian + density(at)
                usable = np.isfinite(value) & (np.abs(at.log_sigma) < _FARTHEST).all(axis=0)
                log_weight[some, part] = np.where(usable, value, -np.inf)
                for kept, drawn in zip(draws.at.arrays, density.parameters(at).arrays, strict=True):
                    np.copyto(kept[..., some, part], drawn, where=usable)
                if density.effects:
                    np.copyto(draws.batch_sd[some, part], np.exp(at.log_batch_sd), where=usable)
        return replace(draws, weight=normalised(log_weight)), points, log_weight

    def adapted(self, points: Array, log_weight: Array) -> "_Proposal":
        """With the draws' moments. Weights that are very uneven are flattened first."""
        axes, width, enough = self.coordinates.axes, len(points), min(20, points.shape[-1] / 4)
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
        reach = self.reach.copy()
        for side, of_side in zip((-1, 1), reach, strict=True):
            outward = side * points[slow := of_side.any(axis=1)]
            is_outermost = outward > np.quantile(outward, 1 - _OUTERMOST, axis=-1, keepdims=True)
            of_side[slow] *= np.where((weight * is_outermost).sum(axis=-1) > _OUTERMOST, 3, 1)
        return replace(self, reach=reach, mean=mean, covariance=covariance)._recentred()

    def _recentred(self) -> "_Proposal":
        """Where sigma has moved far, with the coordinates made again."""
        scales, moved = self.coordinates.scales, self.mean[self._scales]
        distance = np.abs(moved * scales.unit[len(scales.unit) - len(moved) :, :, 0])
        if not (far := distance[: scales.free_shapes].max(axis=0, initial=0.0) > 0.25).any():
            return self
        shift, fresh = self.shift + moved * far, np.ones(len(self.mean), bool)
        fresh[self._scales] = False
        is_reset = (fresh | fresh[:, None])[..., None] & far
        return replace(
            self,
            coordinates=coordinates_of(self.posterior, self.nodes, shift),
            shift=shift,
            mean=np.where(far, 0.0, self.mean),
            covariance=np.where(is_reset, np.eye(len(fresh))[..., None], self.covariance),
        )
