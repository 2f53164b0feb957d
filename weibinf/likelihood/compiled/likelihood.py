"""The likelihood of a batch, with its searches handed to the compiled kernel."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from ...model.arrays import Array, Pick, spread
from ...model.model import Parameters
from ...model.samples import Design, Samples
from ...model.targets import Estimand, Trait
from .. import search
from ..newton import NewtonLikelihood
from .arrays import Batch, Constraint, Found, Sample, Search, plain

TIGHT = 1e-11  # a gain so small that a direction without a maximum shows as flat
LOOSE = 2e-5  # enough for the log-likelihood itself, to about 1e-5
_QUADRATIC_ROUNDS = 8
_NO_CURVE = np.empty((1, 0))
_ALL_CAN_FAIL = np.zeros(1)


class CompiledLikelihood(NewtonLikelihood):
    tolerance = TIGHT

    def __new__(cls, *arguments: Any, **named: Any) -> Any:
        """Under NUMBA_DISABLE_JIT, the plain likelihood, which finds the same."""
        from numba import config  # not before, as the import takes longer than a bound does

        return NewtonLikelihood(*arguments, **named) if config.DISABLE_JIT else super().__new__(cls)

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
        at, found = self._run(self.samples, self._begin(self.near))
        return at, found.loglik

    def loosen(self) -> None:
        self.tolerance = LOOSE

    def supremum(self, start: Parameters) -> tuple[Parameters, Array]:
        at, found = self._run(self.samples, self._begin(start))
        return self._to_user(at), found.loglik

    def _information(self, at: Parameters) -> Array:
        return self._run(self.samples, at, iterations=0)[1].information

    def score(self, at: Parameters) -> Array:
        gradient = self._run(self.samples, self._begin(at), iterations=0)[1].score
        size = len(at.coef)
        gradient[:size] = np.linalg.inv(self._basis[1]).T @ gradient[:size]
        return gradient

    def _held_search(
        self, estimand: Estimand, value: Array, hint: Parameters | None
    ) -> tuple[Parameters, Array, Array]:
        start = self._begin(hint)
        if estimand.is_shape:
            start.sigma[estimand.stratum] = estimand.sigma_at(value, start.sigma)
            at, found = self._run(self.samples, start, estimand, np.exp(-value)[None])
            return at, found.loglik, found.slope
        trials = self.samples.trials
        at, loglik, slope, waiting = start, np.empty(trials), np.empty(trials), np.arange(trials)
        # A constraint that is not linear is met by parabolas, each through the latest sigma.
        for _ in range(_QUADRATIC_ROUNDS):
            sigma = at.sigma[:, waiting]
            curve = _parabola(estimand, value[..., waiting], sigma)
            some = self.samples if len(waiting) == trials else self.samples.take(waiting)
            moved, found = self._run(some, Parameters(at.coef[:, waiting], sigma), estimand, curve)
            loglik[waiting], slope[waiting] = found.loglik, found.slope
            at.coef[:, waiting], at.sigma[:, waiting] = moved.coef, moved.sigma
            settled = (np.abs(moved.sigma / sigma - 1) < 1e-4).all(axis=0)
            settled &= ~np.isnan(loglik[waiting])  # a parabola can lead to an infinite mean
            waiting = waiting[:0] if estimand.has(Trait.LINEAR) else waiting[~settled]
            if not waiting.size:
                break
        slope *= estimand.location(value, at.sigma[estimand.stratum]).by_value
        slope /= max(estimand.row, key=abs)
        if waiting.size:
            fixed = None if self.fixed_sigma is None else self.fixed_sigma[waiting]
            rest = NewtonLikelihood(self.samples.take(waiting), self.family, fixed)
            moved, loglik[waiting], slope[waiting] = rest._held_search(
                estimand, value[..., waiting], None
            )
            at.coef[:, waiting], at.sigma[:, waiting] = moved.coef, moved.sigma
        return at, loglik, slope

    def _on_line(
        self, line: Estimand, ends: Array, trials: Array, start: Parameters
    ) -> tuple[Parameters, Array, Array]:
        some = self.samples if len(trials) == self.samples.trials else self.samples.take(trials)
        curve = np.array([ends[0] - line.offset, ends[1], 0 * ends[1]])
        at, found = self._run(some, start, line, curve)
        return at, found.loglik, found.slope / max(line.row, key=abs)

    def _run(
        self,
        samples: Samples,
        start: Parameters,
        held: Estimand | None = None,
        curve: Array = _NO_CURVE,
        iterations: int | None = None,
    ) -> tuple[Parameters, Found]:
        from .cache import run_kernel

        (group, design), trials = self._groups, samples.trials
        size = design.matrix.shape[1]
        width = size + design.strata
        free = np.arange(width if self.fixed_sigma is None else size)
        place, pivot, sigmas = 0, -1, []
        if held is not None:
            place = size + held.stratum if held.is_shape else int(np.argmax(np.abs(held.row)))
            pivot = -1 if held.is_shape and not held.versus else place
            sigmas = [size + each.stratum for each in (held, held.versus) if each]
            free = free[free != place]
        terms = plain(curve[0]), plain(curve[1::2]), plain(curve[2::2])
        constraint = Constraint(pivot, plain(sigmas, int), plain(held.row if held else ()), *terms)
        iterations = search.ITERATIONS if iterations is None else iterations
        vectors, matrices = np.zeros((7, width)), np.zeros((2, width, width))
        sigma_rules = plain(search.sigma_range(samples, design)[0, :, 0]), plain(design.widening)
        state = Search(
            size, free, place, iterations, self.tolerance, *sigma_rules, *vectors, *matrices
        )
        batch = Batch(
            log_time=plain(samples.log_time),
            log_start=plain(samples.log_time if samples.log_start is None else samples.log_start),
            failed=plain(samples.failed),
            suspended=plain(samples.suspended),
            log_share=plain(
                (_ALL_CAN_FAIL if samples.log_share is None else samples.log_share)[None]
            ),
            group=plain(group, np.uint64),
        )
        reported = trials if iterations == 0 else 0
        found = Found(
            point=plain(np.vstack([spread(start.coef, trials), spread(start.sigma, trials)])),
            loglik=np.empty(trials),
            slope=np.empty(trials),
            score=np.empty((width, reported)),
            information=np.empty((width, width, reported)),
        )
        room = Sample.with_room(samples.rows, design)
        run_kernel(self.family, batch, room, state, constraint, found)
        return Parameters(found.point[:size], found.point[size:]), found


def _parabola(estimand: Estimand, value: Array, sigma: Array) -> Array:
    """The `Constraint` near `sigma`: its constant, then each linear and quadratic term."""
    around = np.zeros_like(sigma) if estimand.has(Trait.LINEAR) else sigma
    constant, powers = 0 * sigma[0] - estimand.offset, []
    for stratum, (mu, first, second, _) in estimand.constraint(value, around).items():
        constant = constant + mu - around[stratum] * (first - second * around[stratum] / 2)
        powers += [first - second * around[stratum], second / 2]
    return np.array(np.broadcast_arrays(constant, *powers))
