"""The signed root's distribution where a hypothesis holds, by simulation under the plan.

A hypothesis can have several null points. They share its replicates: some are drawn at each, and
each point weights all of them by its own likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...likelihood.mle import likelihood_of
from ...likelihood.rows import loglik_of
from ...model.arrays import Array, chunks, pick, spread
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.seeds import Seed
from ...model.targets import Estimand
from ..lattice import CLEAR, Scores
from ..problem import Problem
from ..simulation import simulated_in_batches, simulated_p_value, trials_in_a_batch
from .no_maximum import log_chance

_MOST_TOP_UP = 30  # times the replicates, where most samples have no maximum
_RARE = 0.01  # a share of samples with a maximum that is too small to stand alone
# In twice the log-likelihood. So close, two roots differ only by the searches' tolerance.
_TIE = 2e-3


@dataclass(frozen=True, eq=False)
class NullRoots:
    """Arrays end in (hypotheses, replicates)."""

    roots: Array  # NaN for a sample without a maximum
    log_chances: Array  # of those, the exact rule's log p-value; else 0
    weights: Array  # for each null point. A place that no replicate fills has 0

    @classmethod
    def joined(cls, parts: Sequence["NullRoots"], axis: int = -1) -> "NullRoots":
        arrays = zip(*(vars(each).values() for each in parts), strict=True)
        return cls(*(np.concatenate(each, axis=axis) for each in arrays))

    def scores(self, seen: Array, lower: bool) -> Scores:
        """(null points, roots seen): one for each hypothesis, or any number for the only one.

        `seen` is high where it speaks against the hypothesis.
        """
        has_root, least = ~np.isnan(self.roots), _signed_square(seen) - _TIE
        squares = np.where(has_root, _signed_square(self.roots if lower else -self.roots), -np.inf)
        weights = np.array([self.weights, self.weights**2]) * has_root
        if len(squares) == len(seen):
            beyond = (weights * (squares >= least[:, None])).sum(axis=-1)
        else:
            order = np.argsort(-squares[0])
            sums = np.cumsum(weights[..., 0, order], axis=-1)
            reaching = np.searchsorted(-squares[0, order], -least, "right")
            beyond = np.where(reaching > 0, sums[..., reaching - 1], 0.0)
        counted, fewest = weights.sum(axis=-1), _RARE * self.weights.sum(axis=-1)
        if not (lower and (self.log_chances < 0).any()):
            return _scores(beyond, counted, fewest, seen)
        scores, *others = (
            _scores(beyond + rejected, counted + rejected, fewest, seen)
            for rejected in self._rejected_by_exact_rule(beyond[0], counted[0])
        )
        # Such samples count all at once, so noise can make the p-value jump.
        jump = np.abs(others[0].score - others[1].score) / CLEAR
        return Scores(scores.score, np.maximum(scores.error, jump))

    def _rejected_by_exact_rule(self, beyond: Array, counted: Array) -> list[Array]:
        """The weights, and their squares, of the samples without a maximum that count as beyond.

        Such a sample counts at a level at which the exact rule rejects it, and is otherwise left
        out. The p-value is the highest alpha at which the test then accepts. They are given as
        found, and as they would be with a clearly lower and higher p-value.
        """
        most = int(np.count_nonzero(self.log_chances < 0, axis=-1).max())
        order = np.argsort(self.log_chances, axis=-1)[:, :most]
        chances = np.exp(np.take_along_axis(self.log_chances, order, axis=-1))
        weights = np.take_along_axis(self.weights, order[None], axis=-1) * (chances < 1)
        sums = np.cumsum([weights, weights**2], axis=-1)
        if len(chances) < beyond.shape[-1]:  # many roots seen, for which a few steps will do
            ends = np.quantile(chances, np.linspace(0, 1, 17))
            steps = np.unique(np.searchsorted(chances[0], ends, "right")) - 1
            chances, sums = chances[:, steps], sums[..., steps]
        total = sums[0] + counted[..., None]
        excess = (sums[0] + beyond[..., None]) / total - chances
        noise = CLEAR * np.sqrt(chances * (1 - chances) / total)
        return [(sums * (excess > margin)).max(axis=-1) for margin in (0, noise, -noise)]


def _scores(beyond: Array, counted: Array, fewest: Array, seen: Array) -> Scores:
    """From the sums of the weights, and of their squares."""
    p_value, total = simulated_p_value(beyond[0], counted[0], fewest, seen)
    variance = beyond[1] * (1 - p_value) ** 2 + (counted[1] - beyond[1]) * p_value**2 + 0.25
    score = -special.ndtri(p_value)
    density = np.exp(-score * score / 2) / np.sqrt(2 * np.pi)
    return Scores(score, np.sqrt(variance) / (total + 1) / density)


def _signed_square(root: Array) -> Array:
    return root * np.abs(root)


def _log_chances(
    problem: Problem, samples: Samples, estimand: Estimand, value: Array, at: Parameters
) -> Array:
    """Of samples without a maximum, where the exact rule might reject them.

    The chance is a supremum, so at least this point's, and one over a half never rejects.
    """
    law, (mu, sigma) = problem.model.family.given(at.further), at.by_row(samples.design)
    y = law.transform.converted(samples.y, samples.transform)
    hazard = np.nansum(samples.count * law.cumulative_hazard((y - mu) / sigma), axis=0)
    chances = np.zeros(samples.trials)
    if (rare := np.flatnonzero(spread(hazard, samples.trials) > np.log(2))).size:
        value = pick(value, rare)
        value = value[:1] if np.ptp(value) < 1e-9 else value
        chances[rare] = log_chance(
            samples.take(rare), problem.model, estimand, value, at.take(rare[:1])
        )
    return chances


def _simulate(
    problem: Problem,
    estimand: Estimand,
    value: Array,
    points: Sequence[Parameters],
    size: int,
    rng: np.random.Generator,
) -> NullRoots:
    """`size` replicates of each hypothesis, at its points in turn."""
    count, family = len(value) * size, problem.model.family
    hypothesis, turn = np.divmod(np.arange(count), size)
    at = Parameters.joined(points).take(turn % len(points) * len(value) + hypothesis)
    samples, value = problem.simulate(at, count, rng), pick(value, hypothesis)
    samples = samples if samples.trials == count else samples.spread(count)
    roots, chances = np.full(count, np.nan), np.zeros(count)
    lacking = [np.flatnonzero(samples.failures == 0)]
    if (failing := np.flatnonzero(samples.failures)).size:
        some, near = samples, at
        if failing.size < count:
            some, near = samples.take(failing), at.take(failing)
        likelihood = likelihood_of(some, problem.model, near).bounded
        root, supremum = likelihood.root_at(estimand, pick(value, failing))
        roots[failing] = np.where(np.isfinite(root), root, np.nan)
        lacking.append(failing[np.isposinf(supremum)])
    for group in (each for each in lacking if each.size):
        arguments = samples.take(group), estimand, pick(value, group), at.take(group)
        chances[group] = _log_chances(problem, *arguments)
    weights = np.ones((1, count))
    if len(points) > 1:
        logliks = np.array([loglik_of(samples, family, each.take(hypothesis)) for each in points])
        shares = np.bincount(turn[:size] % len(points), minlength=len(points))[:, None] / size
        ratios = np.exp(logliks - logliks.max(axis=0))
        weights = np.nan_to_num(ratios / (shares * ratios).sum(axis=0))
    shape = -1, size
    return NullRoots(
        roots.reshape(shape), chances.reshape(shape), weights.reshape(len(points), *shape)
    )


def _simulate_in_batches(
    problem: Problem,
    estimand: Estimand,
    value: Array,
    points: Sequence[Parameters],
    replicates: int,
    seed: Seed,
) -> NullRoots:
    if len(value) == 1:
        return NullRoots.joined(
            simulated_in_batches(
                problem,
                replicates,
                seed,
                lambda size, rng: _simulate(problem, estimand, value, points, size, rng),
            )
        )
    parts = []
    for number, some in enumerate(chunks(len(value), trials_in_a_batch(problem, replicates))):
        arguments = problem, estimand, value[some], [each.take(some) for each in points], replicates
        if some.stop - some.start == 1:
            parts.append(_simulate_in_batches(*arguments, seed.child(number)))
        else:
            parts.append(_simulate(*arguments, seed.child(number).generator()))
    return NullRoots.joined(parts, axis=-2)


def null_roots(
    problem: Problem,
    estimand: Estimand,
    value: Array,
    points: Sequence[Parameters],
    replicates: int,
    seed: Seed,
) -> NullRoots:
    """Each of `points` has an entry for each value, and gives the target that value.

    Where most samples have no maximum, more are drawn until about half of `replicates` do.
    """
    points = [each.spread(len(value)) for each in points]
    first = _simulate_in_batches(problem, estimand, value, points, replicates, seed.child(0))
    shares = np.isfinite(first.roots).mean(axis=1)
    short = np.flatnonzero(shares < 0.4)
    if not short.size:
        return first
    wanted = replicates * int(min(0.5 / max(np.median(shares[short]), 1e-9), _MOST_TOP_UP))
    shape = len(shares), wanted
    more = NullRoots(np.full(shape, np.nan), np.zeros(shape), np.zeros((len(points), *shape)))
    short_points = [each.take(short) for each in points]
    topped_up = _simulate_in_batches(
        problem, estimand, value[short], short_points, wanted, seed.child(1)
    )
    for kept, new in zip(vars(more).values(), vars(topped_up).values(), strict=True):
        kept[..., short, :] = new
    return NullRoots.joined([first, more])
