"""Likelihood-ratio bounds whose critical values are simulated, not taken from the normal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...likelihood.profile import signed_root, value_at_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand
from ..frequentist.lr import ratio_answer
from ..protocol import Answer, Problem, held
from ..simulation import Simulating, sampling_index
from . import no_maximum, no_shape
from .critical_table import shared_critical
from .guard import guard_points, least_root
from .inversion import Inversion, is_at_an_edge
from .null_roots import accepts, null_roots

_USUAL_REPLICATES = 20_000


@dataclass(frozen=True)
class LrBootstrap(Simulating):
    """Inverts the signed-root test, simulated at each candidate value's constrained MLE."""

    paradigm = "bootstrap"
    has_smooth_root = True

    def pooling_index(self, problem: Problem, estimand: Estimand) -> Array | None:
        at = problem.any_parameters
        return sampling_index(problem, estimand, at) if estimand.is_equivariant else None

    def _has_table(self, problem: Problem, estimand: Estimand) -> bool:
        return self.pools(problem, self.pooling_index(problem, estimand))

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int | None:
        return None if self._has_table(problem, estimand) else 512

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        lacking = no_maximum.lacks_maximum(problem.likelihood)
        shapeless = no_shape.lacks_shape(problem, estimand)
        bounds, errors = np.full((len(tails), problem.trials), np.nan), None
        if not problem.precision.explains:
            bounds[:] = [self._searched(problem, estimand, tail) for tail in tails]
        elif not (lacking[0] or shapeless[0]):
            count = self.replicates_for(problem, tails, _USUAL_REPLICATES)
            found = [Inversion(problem, estimand, tail, count).bound() for tail in tails]
            bounds[:, 0], errors = np.array(found).T
        for group in _groups_without_maximum(problem):
            for row, tail in zip(bounds, tails, strict=True):
                row[group] = tail.open_end
                if tail.lower:
                    samples = problem.samples.take(group)
                    row[group] = no_maximum.lower_bound(
                        samples, problem.model, estimand, tail.alpha
                    )
        if shapeless.any():
            samples = problem.samples.take(np.flatnonzero(shapeless))
            bounds[:, shapeless] = [
                no_shape.counted_bounds(samples, estimand, tail) for tail in tails
            ]
        answer = ratio_answer(problem, estimand, list(bounds))
        answer.errors = errors
        if shapeless[0]:
            answer.notes = [no_shape.NOTE]
        if lacking[0]:
            answer.notes = [
                "the likelihood has no maximum, so the bound is the exact zero-failure one"
            ]
            if problem.model.free_shape:
                answer.notes.append("assuming a shape, or a range of shapes, would show more")
        return answer

    def _searched(self, problem: Problem, estimand: Estimand, tail: Tail) -> Array:
        """The bounds of a study's trials, all sought at once."""
        sign, has_table = 1 if tail.lower else -1, self._has_table(problem, estimand)

        def critical_at(at: Parameters) -> Array:
            if has_table:
                index = sampling_index(problem, estimand, at)
                assert index is not None
                return shared_critical(problem, estimand, index, tail)
            count = self.replicates_for(problem, [tail], _USUAL_REPLICATES)
            return null_roots(problem, estimand, at, count, problem.seed.child("null")).critical(
                tail
            )

        def critical(at: Parameters, trials: Array) -> Array:
            few, other = guard_points(problem, estimand, tail, at, trials)
            found = critical_at(at)
            if few.size:
                found[few] = np.maximum(found[few], critical_at(other))
            return sign * np.maximum(found, least_root(problem, estimand, tail)[trials])

        # Without a table each step is a simulation, whose noise is larger than the tolerance.
        tolerance = 1e-6 if has_table else problem.precision.tolerance
        guess = sign * max(tail.score + 0.3, 0.1)
        return value_at_root(problem.likelihood, estimand, guess, critical, tolerance)

    def holds(
        self, problem: Problem, estimand: Estimand, tails: Sequence[Tail], truth: float
    ) -> Array | None:
        """A bound holds when its test accepts the true value, and that takes one simulation."""
        if self._has_table(problem, estimand):
            return None
        likelihood, value = problem.likelihood, np.array([truth])
        holds = np.full((len(tails), problem.trials), np.nan)
        roots, profile = signed_root(likelihood, estimand, value)
        shapeless = no_shape.lacks_shape(problem, estimand)
        trials = np.flatnonzero(
            np.isfinite(roots) & ~no_maximum.lacks_maximum(likelihood) & ~shapeless
        )
        holds[:, np.isnan(roots) & is_at_an_edge(likelihood)] = 1
        nulls = Parameters(profile.at.coef[:, trials], profile.at.sigma[:, trials])
        for row, tail in zip(holds, tails, strict=True):
            count, seed = self.replicates_for(problem, [tail], _USUAL_REPLICATES), problem.seed
            seen = roots[trials] if tail.lower else -roots[trials]
            kept = accepts(problem, estimand, tail, nulls, seen, count, seed.child("null"))
            kept |= seen < least_root(problem, estimand, tail)[trials]
            if (rejected := np.flatnonzero(~kept)).size:
                few, other = guard_points(
                    problem, estimand, tail, nulls.take(rejected), trials[rejected]
                )
                again = rejected[few]
                kept[again] = accepts(
                    problem, estimand, tail, other, seen[again], count, seed.child("guard")
                )
            row[trials] = kept
        for group in _groups_without_maximum(problem):
            chance = no_maximum.log_chance(
                problem.samples.take(group), problem.model, estimand, value
            )
            holds[:, group] = [(chance > np.log(tail.alpha)) | (not tail.lower) for tail in tails]
        if shapeless.any():
            samples = problem.samples.take(np.flatnonzero(shapeless))
            bounds = [no_shape.counted_bounds(samples, estimand, tail) for tail in tails]
            holds[:, shapeless] = held(np.array(bounds), tails, truth)
        return holds


def _groups_without_maximum(problem: Problem) -> list[Array]:
    """Trials without failures are often all alike, so they form a group of their own."""
    lacking, empty = no_maximum.lacks_maximum(problem.likelihood), problem.failures == 0
    return [np.flatnonzero(each) for each in (empty, lacking & ~empty) if each.any()]
