"""The likelihood of a batch, with its searches handed to the compiled kernel."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from ...model.arrays import ALL, Array, Pick, pick, spread
from ...model.model import Parameters
from ...model.samples import Design
from ...model.targets import Estimand, Trait
from .. import search
from ..newton import NewtonLikelihood
from .arrays import Batch, Blocks, Constraint, Found, Sample, Search, late_entries, plain

TIGHT = 1e-11  # a gain so small that a direction without a maximum shows as flat
LOOSE = 2e-5  # enough for the log-likelihood itself, to about 1e-5
_QUADRATIC_ROUNDS = 8
_NO_CURVE = np.empty((1, 0))
_ALL_CAN_FAIL = np.zeros(1)


def can_compile() -> bool:
    from numba import config  # not before, as the import takes longer than a bound does

    return not config.DISABLE_JIT


class CompiledLikelihood(NewtonLikelihood):
    tolerance = TIGHT
    # Further parameters of some rows, over which every search maximises too, and their values.
    blocks: Blocks | None = None
    own = np.empty((0, 1))

    def __new__(cls, *arguments: Any, **named: Any) -> Any:
        """Under NUMBA_DISABLE_JIT, the plain likelihood, which finds the same."""
        return super().__new__(cls) if can_compile() else NewtonLikelihood(*arguments, **named)

    def take(self, trials: Pick) -> Self:
        part = super().take(trials)
        part.near, part.tolerance = self.near and self.near.take(trials), self.tolerance
        return part

    @cached_property
    def _groups(self) -> tuple[Array, Design, Blocks]:
        """Each row's group; and by group, the design in the orthogonal basis and any blocks."""
        if self.samples.design is None:
            return np.zeros(self.samples.rows, np.int64), Design.intercept(1), Blocks.none(1)
        group, first = self._covariates.conditions
        blocks = self.blocks.take(first) if self.blocks else Blocks.none(len(first))
        return group, self._basis[0].take(first), blocks

    @property
    def _covariates(self) -> Design:
        """The design that tells which rows are alike."""
        return self.samples.full_design

    @cached_property
    def _entries(self) -> tuple[Array, Array]:
        return late_entries(self._covariates)

    def _begin(self, hint: Parameters | None) -> Parameters:
        start = self._rough if hint is None else self._from_user(hint)
        sigma = start.sigma if self.fixed_sigma is None else self.fixed_sigma[None]
        return Parameters(
            spread(start.coef, self.samples.trials), spread(sigma, self.samples.trials)
        )

    def _free_search(self) -> tuple[Parameters, Array]:
        at, found = self._run(ALL, self._begin(self.near))
        return at, found.loglik

    def loosen(self) -> None:
        self.tolerance = LOOSE

    def supremum(self, start: Parameters) -> tuple[Parameters, Array]:
        at, found = self._run(ALL, self._begin(start))
        return self._to_user(at), found.loglik

    def _information(self, at: Parameters) -> Array:
        return self._run(ALL, at, iterations=0)[1].information

    def score(self, at: Parameters) -> Array:
        gradient = self._run(ALL, self._begin(at), iterations=0)[1].score
        size = len(at.coef)
        gradient[:size] = self._to_basis.T @ gradient[:size]
        return gradient

    def _held_search(
        self, estimand: Estimand, value: Array, hint: Parameters | None
    ) -> tuple[Parameters, Array, Array]:
        start = self._begin(hint)
        if estimand.is_shape:
            start.sigma[estimand.stratum] = estimand.sigma_at(value, start.sigma)
            at, found = self._run(ALL, start, estimand, np.exp(-value)[None])
            return at, found.loglik, found.slope
        trials = self.samples.trials
        at, loglik, slope, waiting = start, np.empty(trials), np.empty(trials), np.arange(trials)
        # A constraint that is not linear is met by parabolas, each through the latest sigma.
        can_scan = self.tolerance == LOOSE and self._can_scan(estimand)
        for done in range(_QUADRATIC_ROUNDS):
            sigma = at.sigma[:, waiting]
            curve = _parabola(estimand, value[..., waiting], sigma)
            moved, found = self._run(
                waiting, Parameters(at.coef[:, waiting], sigma), estimand, curve
            )
            loglik[waiting], slope[waiting] = found.loglik, found.slope
            at.coef[:, waiting], at.sigma[:, waiting] = moved.coef, moved.sigma
            settled = (np.abs(moved.sigma / sigma - 1) < 1e-4).all(axis=0)
            # A parabola can lead to an infinite mean, and a second one seldom leads back.
            settled = np.where(np.isnan(loglik[waiting]), can_scan and done > 0, settled)
            waiting = waiting[:0] if estimand.has(Trait.LINEAR) else waiting[~settled]
            if not waiting.size:
                break
        slope *= estimand.location(value, at.sigma[estimand.stratum]).by_value
        slope /= max(estimand.row, key=abs)
        if waiting.size and can_scan:
            loglik[waiting] = np.nan  # for the scan, which is quicker and has fewer digits
        elif waiting.size:
            moved, loglik[waiting], slope[waiting] = self._slow_search(
                estimand, value[..., waiting], waiting, at.take(waiting)
            )
            at.coef[:, waiting], at.sigma[:, waiting] = moved.coef, moved.sigma
        return at, loglik, slope

    def _slow_search(
        self, estimand: Estimand, value: Array, trials: Array, start: Parameters
    ) -> tuple[Parameters, Array, Array]:
        """Along the constraint itself, for the trials in which parabolas did not settle."""
        fixed = self.fixed_sigma_of(trials)
        plain = NewtonLikelihood(self.samples.take(trials), self.family, fixed)
        return plain._held_search(estimand, value, None)

    def _on_tangent(
        self, tangent: Estimand, terms: Array, trials: Array, start: Parameters
    ) -> tuple[Parameters, Array, Array]:
        curve = np.array([terms[0] - tangent.offset, *terms[1:]])
        at, found = self._run(trials, start, tangent, curve)
        return at, found.loglik, found.slope / max(tangent.row, key=abs)

    def _at_point(
        self, line: Estimand, mu: Array, trials: Array, start: Parameters, steps: int
    ) -> tuple[Parameters, Array]:
        curve = np.array([mu - line.offset, 0 * mu, 0 * mu])
        at, found = self._run(trials, start, line, curve, steps, holds_sigma=True)
        return at, found.loglik

    def _run(
        self,
        chosen: Pick,
        start: Parameters,
        held: Estimand | None = None,
        curve: Array = _NO_CURVE,
        iterations: int | None = None,
        holds_sigma: bool = False,
    ) -> tuple[Parameters, Found]:
        from .cache import run_kernel

        # A trial may be named several times, and the kernel reads each where it lies.
        (group, design, blocks), samples = self._groups, self.samples
        sources = np.arange(samples.trials)[chosen]
        trials = len(sources)
        size = design.matrix.shape[1]
        width = size + design.strata
        free = np.arange(width if self.fixed_sigma is None else size)
        place, pivot, sigmas = 0, -1, []
        if held is not None:
            place = size + held.stratum if held.is_shape else int(np.argmax(np.abs(held.row)))
            pivot = -1 if held.is_shape and not held.versus else place
            sigmas = [size + each.stratum for each in (held, held.versus) if each]
            free = free[(free != place) & ~(holds_sigma & (free == sigmas[0]))]
        terms = plain(curve[0]), plain(curve[1::2]), plain(curve[2::2])
        constraint = Constraint(pivot, plain(sigmas, int), plain(held.row if held else ()), *terms)
        own = spread(pick(self.own, chosen), trials)
        state = Search(
            size,
            width + len(blocks.table) * blocks.own.shape[1],
            free,
            place,
            search.ITERATIONS if iterations is None else iterations,
            iterations is None,
            self.tolerance,
            plain(self._least_sigma),
            plain(design.widening),
            *np.zeros((5, width + len(own))),
            *np.zeros((2, width)),
            *np.zeros((2, width, width)),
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
            entry=plain(self._entries[0], int),
            trials=plain(sources, int),
        )
        reported = trials if iterations == 0 else 0
        found = Found(
            point=plain(np.vstack([spread(start.coef, trials), spread(start.sigma, trials), own])),
            loglik=np.zeros(trials),
            slope=np.empty(trials),
            firmness=np.full(trials, np.inf),  # as it stays if all blocks are in the small model
            score=np.empty((width, reported)),
            information=np.empty((width, width, reported)),
        )
        room = Sample.with_room(samples.rows, design, blocks, self._entries[1])
        run_kernel(self.family, batch, room, state, constraint, found)
        if self.blocks:
            self.own[:, chosen] = np.where(np.isfinite(found.loglik), found.point[width:], own)
        return Parameters(found.point[:size], found.point[size:width]), found

    @cached_property
    def _least_sigma(self) -> Array:
        return search.sigma_range(self.samples, self._groups[1])[0, :, 0]


def _parabola(estimand: Estimand, value: Array, sigma: Array) -> Array:
    """The `Constraint` near `sigma`: its constant, then each linear and quadratic term."""
    around = np.zeros_like(sigma) if estimand.has(Trait.LINEAR) else sigma
    constant, powers = 0 * sigma[0] - estimand.offset, []
    for stratum, (mu, first, second, _) in estimand.constraint(value, around).items():
        constant = constant + mu - around[stratum] * (first - second * around[stratum] / 2)
        powers += [first - second * around[stratum], second / 2]
    return np.array(np.broadcast_arrays(constant, *powers))
