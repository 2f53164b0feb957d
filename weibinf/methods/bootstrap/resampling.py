"""Bootstrap replicates of one data set, fitted as a batch."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...likelihood.contributions import row_scores
from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import likelihood_of
from ...model.arrays import CACHE_CELLS, Array, chunks
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.targets import Estimand
from ..protocol import Problem, require_whole_counts
from ..simulation import batches

SCHEMES = ("parametric", "cases", "weights")
_KEPT_CELLS = 4_000_000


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

    @property
    def parts(self) -> Iterable[Likelihood]:
        return self.kept or (likelihood_of(each, self.problem.model) for each in self._draw())

    def _draw(self) -> Iterator[Samples]:
        problem, seed = self.problem, self.problem.seed.child("replicates", self.trial)
        if self.scheme == "parametric":
            return (
                problem.simulate(self.source, *each) for each in batches(problem, self.count, seed)
            )
        require_whole_counts(problem)
        one = problem.samples.take(slice(self.trial, self.trial + 1)).without_padding()
        rng, parts = seed.generator(), chunks(self.count, 2 * CACHE_CELLS // one.rows)
        return (redraw_units(one, self.scheme, part.stop - part.start, rng) for part in parts)

    def estimates(self, estimand: Estimand) -> Array:
        return np.concatenate([part.estimate(estimand) for part in self.parts])

    def errors(self, estimand: Estimand) -> Array:
        return np.concatenate([part.standard_error(estimand) for part in self.parts])

    def fitted(self) -> Parameters:
        """The MLEs of the replicates that have one."""
        found = [part.maximum.at.take(np.flatnonzero(part.maximum.exists)) for part in self.parts]
        return Parameters.joined(found)

    def scores(self) -> Array:
        """Each replicate's score at the data's MLE."""
        by_part = (row_scores(part.samples, part.family, self.source) for part in self.parts)
        scores = np.hstack([np.sum(each, axis=1) for each in by_part])
        return scores if self.problem.model.shape is None else scores[: len(self.source.coef)]


def replicates_of(problem: Problem, trial: int, scheme: str, count: int) -> Replicates:
    """Within a memory budget, several targets and methods share one set of fits."""
    key, fresh = (trial, scheme, count), Replicates(problem, trial, scheme, count, None)
    cells = problem.memo.get("kept cells", 0) + count * (problem.simulated_rows + 10)
    if key not in problem.memo and cells <= _KEPT_CELLS:
        problem.memo[key], problem.memo["kept cells"] = list(fresh.parts), cells
    return replace(fresh, kept=problem.memo.get(key))
