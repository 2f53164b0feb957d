"""The noninformative priors on each trial's data, as powers of what those data could tell.

With H the units' total cumulative hazard, the density in (coefficients, log shape) is H^power.
`matching` takes the determinant of X' H X shape^2 in its place, which is Jeffreys's rule for the
coefficients, and lets the power fade from 1/2 to 0 as the censoring vanishes.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...model.arrays import Array, Pick, pick
from ...model.families import WEIBULL
from ...model.samples import Samples
from ..protocol import Problem
from .beliefs import Beliefs

_POWERS = {None: 0.0, "flat": 0.0, "jeffreys": 0.5, "uniform-rate": 1.0}
# Failures before the first look leave the likelihood level as the shape falls to 0, so the prior
# has to fall there. Of the powers 1, 1/2 and 1/4 the least keeps the level best.
EARLY_POWER = 0.25


@dataclass(frozen=True, eq=False)
class NamedPrior:
    power: Array  # (trials,)
    matches: Array  # (trials,): where it is the matching prior
    shape_power: Array  # (strata, trials): of a further factor of the shape

    def take(self, trials: Pick) -> "NamedPrior":
        return NamedPrior(*(pick(each, trials) for each in vars(self).values()))

    @property
    def whole_shape_power(self) -> Array:
        """With one coefficient, the shape's power beside that of H."""
        return self.shape_power[0] + 2 * self.power * self.matches

    def exposure(self, samples: Samples) -> Samples:
        """The units whose hazard is summed, as suspensions.

        `matching` counts each until it was last seen running, which the likelihood keeps in check.
        """
        time, count = samples.log_time, samples.count
        if samples.log_start is not None and self.matches.any():
            early = self.matches & (samples.failed > samples.exact)
            ran = np.isfinite(samples.log_start)
            if not (samples.suspended * early).any():
                time = np.where(early & ran, samples.log_start, time)
                count = np.where(early & ~ran, 0.0, count)
            else:  # rows with both outcomes are split
                rows = samples.take_rows(np.tile(np.arange(samples.rows), 2))
                first = np.arange(rows.rows)[:, None] < samples.rows
                apart = replace(rows, failed=rows.failed * first, suspended=rows.suspended * ~first)
                return self.exposure(apart)
        return Samples(time, 0 * count, count, None, samples.design)


def named_prior(problem: Problem) -> NamedPrior:
    return problem.remember("named prior", lambda: _named_prior(problem))


def _named_prior(problem: Problem) -> NamedPrior:
    samples, beliefs = problem.samples, Beliefs(problem.model, problem.plan)
    name, trials = beliefs.life_name, problem.trials
    if problem.plan._invariant and name in ("jeffreys", "matching"):
        name = "flat"  # the number of failures is fixed, and so is the information
    none = np.zeros((samples.full_design.strata, trials))
    plain = NamedPrior(np.full(trials, _POWERS.get(name, 0.0)), np.zeros(trials, bool), none)
    matches = np.full(trials, name == "matching")
    early = by_stratum(samples, samples.left_censored)
    if name and problem.model.prior.name is None and samples.log_start is not None:
        # The default gives way where it is the inspections that leave it improper.
        wide = wide_shapes(problem, plain) & early.any(axis=0)
        matches = (wide | outgrows_likelihood(problem, plain)) & beliefs.flat_shape
    if not matches.any():
        return plain
    censored = (samples.suspended.sum(axis=0) + early.sum(axis=0)) / samples.units
    # For a Weibull stopped at T this is d ln F(T) / d ln H(T).
    fading = np.where(censored < 1, special.entr(censored) / np.maximum(1 - censored, 1e-300), 1.0)
    share_early = early / np.maximum(by_stratum(samples, samples.failed), 1e-300)
    return NamedPrior(
        np.where(matches, fading / 2, plain.power),
        matches,
        EARLY_POWER * share_early * (matches & beliefs.flat_shape),
    )


def by_stratum(samples: Samples, by_row: Array) -> Array:
    design = samples.full_design
    sums = [by_row[design.stratum == each].sum(axis=0) for each in range(design.strata)]
    return np.broadcast_to(sums, (design.strata, samples.trials))


def seen_from_start(samples: Samples) -> Array:
    entry = samples.full_design.log_entry
    return np.ones(samples.rows, bool) if entry is None else np.isinf(entry)


def wide_shapes(problem: Problem, prior: NamedPrior) -> Array:
    """Where a flat log shape leaves an infinite mass, or nearly so, as the shape falls to 0.

    There the posterior goes as a power of the shape: one for each failure that has two finite ends
    and was seen from time 0, less one for each flat coefficient, plus those of the prior.
    """
    samples, design = problem.samples, problem.samples.full_design
    flat = Beliefs(problem.model, problem.plan).flat_columns(design)
    bounded = (samples.failed - samples.left_censored) * seen_from_start(samples)[:, None]
    powers = by_stratum(samples, bounded) + prior.shape_power

    def falls_slowly(power: Array, coefficients: int) -> Array:
        gained = 2 * prior.power * prior.matches * coefficients
        return power + gained - max(coefficients, 1) < EARLY_POWER - 1e-9

    wide = falls_slowly(powers.sum(axis=0), len(flat))
    for stratum in range(design.strata if design.strata > 1 else 0):
        others = design.matrix[design.stratum != stratum][:, flat]
        shared = np.linalg.matrix_rank(others) if flat else 0
        wide |= falls_slowly(powers[stratum], len(flat) - shared)
    return wide


def outgrows_likelihood(problem: Problem, prior: NamedPrior) -> Array:
    """Where H, summed to the end of a long interval, rises with the shape as fast as the
    likelihood falls. Only the Weibull's H is exponential in the shape."""
    samples = problem.samples
    if samples.log_start is None or problem.model.family != WEIBULL:
        return np.zeros(problem.trials, bool)
    mu, sigma = problem.pooled.likelihood.maximum.at.by_row(samples.pooled.design)
    start, end = ((each - mu) / sigma for each in (samples.log_start, samples.log_time))
    ran = np.where(samples.suspended > 0, end, np.where(samples.failed > 0, start, -np.inf))
    beyond = end - ran.max(axis=0)
    rise = prior.power * np.where(samples.count > 0, beyond, 0.0).max(axis=0)
    fall = -(samples.failed * np.minimum(beyond, 0)).sum(axis=0)
    return ~prior.matches & (rise > 0) & (rise >= fall)
