"""The likelihood of a batch, with its searches handed to the compiled kernel."""

from functools import cached_property
from typing import Self

import numpy as np

from ...model.arrays import Array, Pick, spread
from ...model.families import Family
from ...model.model import Parameters
from ...model.samples import Design, Samples
from ...model.targets import Estimand, Trait
from .. import search
from ..newton import NewtonLikelihood
from . import arguments as at
from .arguments import INTEGER_FIELDS, Job
from .cache import kernel_for

TIGHT = 1e-11  # a gain so small that a direction without a maximum shows as flat
LOOSE = 2e-5  # enough for the log-likelihood itself, to about 1e-5
_QUADRATIC_ROUNDS = 8


class CompiledLikelihood(NewtonLikelihood):
    """`near` is a start for the free search, for all trials or for each."""

    near: Parameters | None = None
    tolerance = TIGHT

    def take(self, trials: Pick) -> Self:
        part = super().take(trials)
        part.near, part.tolerance = self.near and self.near.take(trials), self.tolerance
        return part

    @cached_property
    def _groups(self) -> tuple[Array, Design]:
        """Each row's group, and the groups' design in the orthogonal basis."""
        if self.samples.design is None:
            return np.zeros(self.samples.rows, dtype=np.int64), Design.intercept(1)
        group, first = self.samples.design.groups
        return group, self._basis[0].take(first)

    def _begin(self, hint: Parameters | None) -> Parameters:
        start = self._rough if hint is None else self._from_user(hint)
        sigma = start.sigma if self.fixed_sigma is None else self.fixed_sigma[None]
        return Parameters(
            spread(start.coef, self.samples.trials), spread(sigma, self.samples.trials)
        )

    def _free_search(self) -> tuple[Parameters, Array]:
        return self._run(self.samples, self._begin(self.near))[:2]

    def loosen(self) -> None:
        self.tolerance = LOOSE

    def supremum(self, start: Parameters) -> tuple[Parameters, Array]:
        found, loglik, _, _ = self._run(self.samples, self._begin(start))
        return self._to_user(found), loglik

    def _information(self, at: Parameters) -> Array:
        return self._run(self.samples, at, iterations=0)[3][:-1]

    def score(self, at: Parameters) -> Array:
        gradient = self._run(self.samples, self._begin(at), iterations=0)[3][-1]
        size = len(at.coef)
        gradient[:size] = np.linalg.inv(self._basis[1]).T @ gradient[:size]
        return gradient

    def _held_search(
        self, estimand: Estimand, value: Array, hint: Parameters | None
    ) -> tuple[Parameters, Array, Array]:
        start = self._begin(hint)
        if estimand.is_shape:
            start.sigma[estimand.stratum] = estimand.sigma_at(value, start.sigma)
            return self._run(self.samples, start, estimand, np.exp(-value))[:3]
        found, loglik, slope = start, *np.empty((2, len(value)))
        waiting = np.arange(len(value))
        # A constraint that is not linear is met by parabolas, each through the latest sigma.
        for _ in range(_QUADRATIC_ROUNDS):
            sigma = found.sigma[:, waiting]
            curve = _parabola(estimand, value[waiting], sigma)
            some = self.samples if len(waiting) == len(value) else self.samples.take(waiting)
            moved, loglik[waiting], slope[waiting], _ = self._run(
                some, Parameters(found.coef[:, waiting], sigma), estimand, curve
            )
            found.coef[:, waiting], found.sigma[:, waiting] = moved.coef, moved.sigma
            settled = (np.abs(moved.sigma / sigma - 1) < 1e-4).all(axis=0)
            settled &= ~np.isnan(loglik[waiting])  # a parabola can lead to an infinite mean
            waiting = waiting[:0] if estimand.has(Trait.LINEAR) else waiting[~settled]
            if not waiting.size:
                break
        slope *= estimand.location(value, found.sigma[estimand.stratum]).by_value
        slope /= max(estimand.row, key=abs)
        if waiting.size:
            fixed = None if self.fixed_sigma is None else self.fixed_sigma[waiting]
            rest = NewtonLikelihood(self.samples.take(waiting), self.family, fixed)
            moved, loglik[waiting], slope[waiting] = rest._held_search(
                estimand, value[waiting], None
            )
            found.coef[:, waiting], found.sigma[:, waiting] = moved.coef, moved.sigma
        return found, loglik, slope

    def _on_line(
        self, line: Estimand, ends: Array, trials: Array, start: Parameters
    ) -> tuple[Parameters, Array, Array]:
        some = self.samples if len(trials) == self.samples.trials else self.samples.take(trials)
        curve = np.array([ends[0] - line.offset, ends[1], 0 * ends[1]])
        found, loglik, slope, _ = self._run(some, start, line, curve)
        return found, loglik, slope / max(line.row, key=abs)

    def _run(
        self,
        samples: Samples,
        start: Parameters,
        held: Estimand | None = None,
        curve: Array | None = None,
        iterations: int | None = None,
    ) -> tuple[Parameters, Array, Array, Array]:
        """The maximum, its log-likelihood and slope, and `Job.information` with 0 `iterations`."""
        (group, design), trials = self._groups, samples.trials
        groups, size = design.matrix.shape
        width, pivot = size + design.strata, -1
        moving = list(range(width if self.fixed_sigma is None else size))
        slope_place, ties = 0, (0, 0, 0)
        if held is not None:
            slope_place = size + held.stratum if held.is_shape else int(np.argmax(np.abs(held.row)))
            pivot = -1 if held.is_shape and not held.versus else slope_place
            ties = (1 + bool(held.versus), held.stratum, (held.versus or held).stratum)
            moving = [each for each in moving if each != slope_place]
        log_start = samples.log_time if samples.log_start is None else samples.log_start
        by_trial = (samples.log_time, log_start, samples.failed, samples.suspended)
        sizes = np.zeros(at.SIZES, dtype=np.int64)
        sizes[: at.EXACT_ITEMS] = (
            *(trials, samples.rows, groups, size, design.strata, len(moving), pivot),
            *(*ties, slope_place),
            *(search.ITERATIONS if iterations is None else iterations, iterations == 0),
            *(each.shape[1] for each in by_trial),
        )
        entry = np.full(groups, -np.inf) if design.log_entry is None else design.log_entry
        integers = (sizes, group, design.stratum, np.empty(3 * samples.rows, np.int64))
        floats = (
            *(np.broadcast_to(each, (samples.rows, each.shape[1])) for each in by_trial),
            *(design.matrix, design.offset, entry, held.row if held else ()),
            *(() if curve is None else curve, [self.tolerance]),
            np.vstack([spread(start.coef, trials), spread(start.sigma, trials)]),
            *(
                np.empty(trials),
                np.empty(trials),
                np.empty((width + 1, width, trials * (iterations == 0))),
            ),
            *(np.empty(9 * samples.rows), np.empty(groups + design.strata), np.empty(7 * groups)),
            np.zeros(width * (6 + 2 * width)),
        )
        job = Job(
            *(
                np.ascontiguousarray(each, np.int64)
                for each in (*integers, np.empty(groups, np.int64), moving)
            ),
            *(np.ascontiguousarray(each, float) for each in floats),
        )
        _call(self.family, job)
        return (
            Parameters(job.point[:size], job.point[size:]),
            job.loglik,
            job.slope,
            job.information,
        )


def _parabola(estimand: Estimand, value: Array, sigma: Array) -> Array:
    """`Job.curve`, for the constraint near `sigma`."""
    around = np.zeros_like(sigma) if estimand.has(Trait.LINEAR) else sigma
    constant, powers = 0 * value - estimand.offset, []
    for stratum, (mu, first, second, _) in estimand.constraint(value, around).items():
        constant = constant + mu - around[stratum] * (first - second * around[stratum] / 2)
        powers += [first - second * around[stratum], second / 2]
    return np.array(np.broadcast_arrays(constant, *powers))


def _call(family: Family, job: Job) -> None:
    pointers = np.array([each.__array_interface__["data"][0] for each in job], dtype=np.uintp)
    kernel_for(family)(pointers.ctypes.data, pointers[INTEGER_FIELDS:].ctypes.data)
