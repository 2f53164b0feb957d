"""Bootstrap replicates of one data set, fitted as a batch."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import likelihood_of
from ...model.arrays import Array, chunks
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.targets import Estimand
from ...plans.plans import Complete
from ..problem import Problem
from ..protocol import require_whole_counts
from ..simulation import order_error, order_quantile, simulated_in_batches, trials_in_a_batch

SCHEMES = ("parametric", "cases", "weights")
_KEPT_CELLS = 4_000_000

T = TypeVar("T")


def redraw_units(one: Samples, scheme: str, size: int, rng: np.random.Generator) -> Samples:
    """New counts on the same rows, so that a count of a billion costs no more than one of 1."""
    counts = np.concatenate([one.failed[:, 0], one.suspended[:, 0]])
    filled, drawn = counts > 0, np.zeros((len(counts), size))
    if scheme == "cases":
        units = round(counts.sum())
        drawn[filled] = rng.multinomial(units, counts[filled] / counts.sum(), size).T
    else:  # a sum of k exponential weights is Gamma(k)
        drawn[filled] = rng.standard_gamma(counts[filled, None], (filled.sum(), size))
        drawn *= counts.sum() / drawn.sum(axis=0)
    return replace(one, failed=drawn[: one.rows], suspended=drawn[one.rows :])


@dataclass(frozen=True, eq=False)
class Replicates:
    problem: Problem
    trial: int
    scheme: str
    count: int
    kept: list[Likelihood] | None  # None: too large to keep, so drawn again for each use

    @property
    def source(self) -> Parameters:
        """The data's own MLE."""
        return self.problem.likelihood.maximum.at.take(slice(self.trial, self.trial + 1))

    def each(self, read: Callable[[Likelihood], T]) -> list[T]:
        """What `read` gives for each batch. Batches that are not kept are freed at once."""
        if self.kept:
            return [read(part) for part in self.kept]
        problem, source = self.problem, self.source
        if self.scheme != "parametric":
            require_whole_counts(problem)
            one = problem.samples.take(slice(self.trial, self.trial + 1)).without_padding()

        def refit(size: int, rng: np.random.Generator) -> T:
            if self.scheme == "parametric":
                samples = problem.simulate(source, size, rng)
            else:
                samples = redraw_units(one, self.scheme, size, rng)
            likelihood = likelihood_of(samples, problem.model, source)
            likelihood.maximum  # noqa: B018  # found here, on this thread
            return read(likelihood)

        sized = (
            problem if self.scheme == "parametric" else replace(problem, plan=Complete(one.rows))
        )
        return simulated_in_batches(
            sized, self.count, problem.seed.child("replicates", self.trial), refit
        )

    def read_off(self, ordered: Array, below: Array) -> Array:
        """Quantiles of some statistic of theirs, and the Monte Carlo errors that a study skips."""
        errors = order_error(ordered, below) if self.problem.trials == 1 else np.nan * below
        return np.array([order_quantile(ordered, below), errors])

    def estimates(self, estimand: Estimand) -> Array:
        return np.concatenate(self.each(lambda part: part.estimate(estimand)))

    def errors(self, estimand: Estimand) -> Array:
        return np.concatenate(self.each(lambda part: part.standard_error(estimand)))

    def fitted(self) -> Parameters:
        """The MLEs of the replicates that have one."""
        return Parameters.joined(
            self.each(lambda p: p.maximum.at.take(np.flatnonzero(p.maximum.exists)))
        )

    def covariances(self) -> Array:
        """Of the same replicates as `fitted`."""
        return np.concatenate(self.each(lambda p: p.covariance[..., p.maximum.exists]), axis=-1)

    def scores(self) -> Array:
        """Each replicate's score at the data's MLE."""
        scores = np.hstack(self.each(lambda part: part.score(self.source)))
        model = self.problem.model
        return scores[self.problem.likelihood.free_parameters] if model.shape else scores


def _cells(problem: Problem, scheme: str, count: int) -> int:
    return count * (
        10 + (problem.simulated_rows if scheme == "parametric" else problem.samples.rows)
    )


def is_kept(problem: Problem, scheme: str, count: int) -> bool:
    return _cells(problem, scheme, count) <= _KEPT_CELLS


def _kept(
    problem: Problem, key: Hashable, cells: int, refit: Callable[[], list[Likelihood]]
) -> list[Likelihood] | None:
    """Within a memory budget, several targets and methods share one set of fits."""
    cells += problem.memo.get("kept cells", 0)
    if key not in problem.memo and cells <= _KEPT_CELLS:
        problem.memo[key], problem.memo["kept cells"] = refit(), cells
    return problem.memo.get(key)


def replicates_of(problem: Problem, trial: int, scheme: str, count: int) -> Replicates:
    fresh, cells = Replicates(problem, trial, scheme, count, None), _cells(problem, scheme, count)
    kept = _kept(problem, (trial, scheme, count), cells, lambda: fresh.each(lambda part: part))
    return replace(fresh, kept=kept)


def replicates_of_each(
    problem: Problem, trials: Array, scheme: str, count: int
) -> Iterator[Replicates]:
    """Of many trials. Several are refitted as one batch, as each has too few replicates for one."""
    together = trials_in_a_batch(problem, count)
    if scheme != "parametric" or len(trials) < 2 or together < 2:
        yield from (replicates_of(problem, trial, scheme, count) for trial in trials)
        return
    for some in chunks(len(trials), together):
        active_trials = trials[some]
        refit = partial(_refitted_together, problem, active_trials, count)
        cells = len(active_trials) * _cells(problem, scheme, count)
        parts = _kept(problem, (tuple(active_trials), count), cells, refit) or refit()
        for trial, part in zip(active_trials, parts, strict=True):
            yield Replicates(problem, trial, scheme, count, [part])


def _refitted_together(problem: Problem, trials: Array, count: int) -> list[Likelihood]:
    at = problem.likelihood.maximum.at.take(np.repeat(trials, count))
    rng = problem.seed.child("replicates", trials[0]).generator()
    samples = problem.simulate(at, len(trials) * count, rng)
    likelihood = likelihood_of(samples, problem.model, at)
    likelihood.maximum  # noqa: B018  # so that each part takes its own
    return [likelihood.take(part) for part in chunks(samples.trials, count)]
