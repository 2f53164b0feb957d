"""Bluvband and Peshes's distribution-free bootstrap of the curve F = rank / (n + 1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...model.arrays import CACHE_CELLS, Array
from ...model.levels import Tail
from ...model.samples import Samples
from ...model.targets import Estimand, Trait
from ..bootstrap.resampling import redraw_units
from ..problem import Problem
from ..protocol import Answer, Explanation, few_failures, require_whole_counts
from ..simulation import Simulating, below_probability, order_error, order_quantile
from .bands import OUT_OF_REACH, ordered_samples
from .ranks import adjusted_ranks


def _read_curve(samples: Samples, estimand: Estimand) -> Array:
    """The target on each trial's curve; -inf or inf where the curve starts after or ends before."""
    time = samples.y
    ranks, size = adjusted_ranks(samples), samples.at_risk[0] + 1
    if estimand.y is not None:
        return estimand.at_survival(1 - (ranks * (time <= estimand.y)).max(axis=0) / size)
    wanted, failing = estimand.share * size, samples.failed > 0
    past = failing & (ranks >= wanted - 1e-9)
    end = np.where(past, time, np.inf).min(axis=0)
    start = np.where(failing & ~past, time, -np.inf).max(axis=0)
    # Linear from the last rank short of the wanted one to the next failure's rank.
    start_rank = np.where(failing & ~past, ranks, 0).max(axis=0)
    step = (size - start_rank) / (1 + np.where(past, samples.at_risk, 0).max(axis=0))
    share = np.minimum((wanted - start_rank) / step, 1)
    to_time = samples.transform.time
    between = samples.transform.y(share * to_time(end) + (1 - share) * to_time(start))
    return np.where(
        np.isinf(end) | (share > 1 - 1e-9), end, np.where(np.isinf(start), start, between)
    )


@dataclass(frozen=True)
class BootRank(Simulating[Problem]):
    paradigm = "nonparametric"
    parametric = False
    needs = Trait.ON_CURVE

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        samples = ordered_samples(problem)
        require_whole_counts(problem)
        estimate = _read_curve(samples, estimand)
        reached = np.isfinite(estimate)
        if estimand.y is not None:
            reached &= estimand.y <= samples.last_y
        bounds, errors = np.full((2, len(tails), samples.trials), np.nan)
        count = self.replicates_for(problem, tails, usual=10_000)
        for trial in np.flatnonzero(reached).tolist():
            one = samples.take(slice(trial, trial + 1)).without_padding()
            rng, values, usable = problem.seed.child("ranks", trial).generator(), [], 0
            while usable < count:  # replicates without a failure are drawn again
                drawn = redraw_units(one, "cases", min(count, CACHE_CELLS // one.rows + 1), rng)
                values.append(_read_curve(drawn, estimand)[drawn.failures > 0])
                usable += len(values[-1])
            ordered = np.sort(np.concatenate(values)[:count])
            if ordered[0] < ordered[-1]:
                bounds[:, trial] = order_quantile(ordered, below_probability(tails))
                errors[:, trial] = order_error(ordered, below_probability(tails))
        opposite = np.array([[-tail.open_end] for tail in tails])
        bounds[bounds == opposite] = np.nan  # such as a lower bound of R = 1
        explain = partial(Explanation, OUT_OF_REACH, errors=errors[:, 0])
        return Answer(np.where(reached, estimate, np.nan), bounds, explain)

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem)
