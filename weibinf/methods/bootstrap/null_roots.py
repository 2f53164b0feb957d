"""The signed root's distribution where a hypothesis holds, by simulation under the plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...likelihood.mle import likelihood_of
from ...model.arrays import Array, chunks, pick, spread
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.seeds import Seed
from ...model.targets import Estimand
from ..problem import Problem
from ..simulation import is_clear, order_quantile, simulated_in_batches, trials_in_a_batch
from .no_maximum import log_chance

_MOST_TOP_UP = 30  # times the replicates, where most samples have no maximum
_TIE = 1e-4  # roots this close are equal but for the searches' tolerance
_FIRST_ROUND = 24


@dataclass(frozen=True, eq=False)
class NullRoots:
    """Arrays of (null points, replicates).

    A sample without a maximum counts as beyond any root where the exact rule rejects it, and is
    otherwise left out. Kept in as a root of 0 it would pull the quantile down for everyone else.
    """

    roots: Array  # NaN for a sample without a maximum
    log_chances: Array  # of those, by the exact rule; else 0

    @classmethod
    def joined(cls, parts: Sequence["NullRoots"], axis: int = 1) -> "NullRoots":
        arrays = zip(*((each.roots, each.log_chances) for each in parts), strict=True)
        return cls(*(np.concatenate(each, axis=axis) for each in arrays))

    def towards(self, tail: Tail) -> Array:
        """The roots in the direction in which this tail rejects; NaN for those left out."""
        if not tail.lower:
            return -self.roots
        return np.where(self.log_chances <= np.log(tail.alpha), np.inf, self.roots)

    def critical(self, tail: Tail) -> Array:
        """The size of root beyond which each hypothesis is rejected."""
        ordered = np.sort(self.towards(tail), axis=1)
        kept = (each[: np.count_nonzero(~np.isnan(each))] for each in ordered)
        return (
            np.array([order_quantile(each, 1 - tail.alpha, beyond=np.inf) for each in kept]) + _TIE
        )

    def exceedances(self, tail: Tail, seen: Array, most: Array | float = np.inf) -> Array:
        """For each point, how many replicates reach the `seen` root, and of how many (`most`)."""
        roots = self.towards(tail)
        counted = ~np.isnan(roots)
        counted &= np.cumsum(counted, axis=1) <= np.reshape(most, (-1, 1))
        return np.array(
            [(counted & (roots >= seen[:, None] - _TIE)).sum(axis=1), counted.sum(axis=1)]
        )


def _log_chances(problem: Problem, samples: Samples, estimand: Estimand, at: Parameters) -> Array:
    """Of samples without a maximum, where the exact rule might reject them.

    The chance is a supremum, so at least this point's, and one over a half never rejects.
    """
    if problem.model.third:
        return log_chance(samples, problem.model, estimand, estimand.value(at))
    mu, sigma = at.by_row(samples.design)
    hazard = samples.count * problem.model.family.cumulative_hazard((samples.log_time - mu) / sigma)
    rare = np.flatnonzero(spread(np.nansum(hazard, axis=0), samples.trials) > np.log(2))
    chances = np.zeros(samples.trials)
    if rare.size:
        value = pick(estimand.value(at), rare)
        value = value[:1] if np.ptp(value) < 1e-9 else value
        near = at.take(rare[:1])
        chances[rare] = log_chance(samples.take(rare), problem.model, estimand, value, near)
    return chances


def _simulate(
    problem: Problem,
    estimand: Estimand,
    at: Parameters,
    size: int,
    rng: np.random.Generator,
    sign: int,
) -> NullRoots:
    """`size` replicates at each of the null points."""
    points = at.coef.shape[1]
    at = at.take(np.repeat(np.arange(points), size))
    samples = problem.simulate(at, points * size, rng)
    roots, chances = np.full(points * size, np.nan), np.zeros(points * size)
    lacking = [np.flatnonzero(samples.failures == 0)]
    if (failing := np.flatnonzero(samples.failures)).size:
        some, near = samples, at
        if failing.size < len(roots):
            some, near = samples.take(failing), at.take(failing)
        likelihood = likelihood_of(some, problem.model, near).bounded
        found = likelihood.root_at(estimand, estimand.value(near))
        roots[failing] = np.where(np.isfinite(found[0]), found[0], np.nan)
        lacking.append(failing[np.isposinf(found[1])])
    # The exact rule gives lower bounds only.
    for group in (each for each in lacking if each.size and sign >= 0):
        chances[group] = _log_chances(problem, samples.take(group), estimand, at.take(group))
    return NullRoots(roots.reshape(points, size), chances.reshape(points, size))


def simulate_roots(
    problem: Problem, estimand: Estimand, at: Parameters, replicates: int, seed: Seed, sign: int = 0
) -> NullRoots:
    """So many replicates at each null point, in batches that suit the cache.

    With a `sign`, roots of the other one may be given as 0.
    """
    points = at.coef.shape[1]
    if points == 1:
        return NullRoots.joined(
            simulated_in_batches(
                problem,
                replicates,
                seed,
                lambda size, rng: _simulate(problem, estimand, at, size, rng, sign),
            )
        )
    parts = []
    for number, some in enumerate(chunks(points, trials_in_a_batch(problem, replicates))):
        own, near = seed.child(number), at.take(some)
        if some.stop - some.start == 1:
            parts.append(simulate_roots(problem, estimand, near, replicates, own, sign))
        else:
            parts.append(_simulate(problem, estimand, near, replicates, own.generator(), sign))
    return NullRoots.joined(parts, axis=0)


def null_roots(
    problem: Problem, estimand: Estimand, at: Parameters, replicates: int, seed: Seed, sign: int = 0
) -> NullRoots:
    """Where most samples have no maximum, more are drawn until about half of `replicates` do."""
    first = simulate_roots(problem, estimand, at, replicates, seed.child(0), sign)
    shares = np.isfinite(first.roots).mean(axis=1)
    short = np.flatnonzero(shares < 0.5)
    if not short.size:
        return first
    wanted = replicates * int(min(0.5 / max(np.median(shares[short]), 1e-9), _MOST_TOP_UP))
    more = NullRoots(np.full((len(shares), wanted), np.nan), np.zeros((len(shares), wanted)))
    if wanted:
        found = simulate_roots(problem, estimand, at.take(short), wanted, seed.child(1), sign)
        more.roots[short], more.log_chances[short] = found.roots, found.log_chances
    return NullRoots.joined([first, more])


def exceedances_until_clear(
    problem: Problem,
    estimand: Estimand,
    tail: Tail,
    at: Parameters,
    seen: Array,
    replicates: int,
    seed: Seed,
) -> Array:
    """As `NullRoots.exceedances`, for a test of each null point that only has to decide.

    A test stops drawing once its outcome is certain (Besag and Clifford, 1991), or once its count
    would be very unlikely if the p-value were at the level.
    """
    counts, waiting, drawn = np.zeros((2, len(seen))), np.arange(len(seen)), 0
    needed = np.floor(tail.alpha * (replicates + 1) + 1e-9)  # exceedances, to accept
    while waiting.size and drawn < (1 + _MOST_TOP_UP) * replicates:
        usable = max(np.median(counts[1, waiting]) / drawn, 0.02) if drawn else 1
        lacking = (replicates - np.median(counts[1, waiting])) / usable
        size = int(max(min(drawn, 1.1 * lacking), _FIRST_ROUND))
        null = simulate_roots(problem, estimand, at.take(waiting), size, seed.child(drawn))
        counts[:, waiting] += null.exceedances(tail, seen[waiting], replicates - counts[1, waiting])
        drawn += size
        beyond, counted = counts[:, waiting]
        certain = (beyond >= needed) | (beyond + replicates - counted < needed)
        waiting = waiting[~(certain | is_clear(beyond, counted.astype(int), tail.alpha))]
    return counts
