"""Leaves out the conditions whose life can run away, as a group's does if it has no failures.

Their rows add nothing to the supremum. Left in, they give the search a direction without curvature,
and after late entry a second plateau on which it can stop.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from ..model.arrays import Array, spread
from ..model.model import Parameters
from ..model.samples import Samples
from ..model.targets import Estimand
from .contributions import weighted_gram

_ROUNDING = 1e-6
_FAR = 1e-13  # the chance that a unit which was left out does other than it did
_MOST_PATTERNS = 16  # of a batch. Rarer ones share one reduction, which bounds the cost


class Reduction:
    """The problem of the `kept` rows, in the directions that they and the target `span`.

    Along `escape` every other row runs away. Directions and `row` are in the orthogonal basis.
    """

    def __init__(
        self, full: Samples, estimand: Estimand, row: Array, kept: Array, span: Array, escape: Array
    ) -> None:
        design, (columns, change) = full.full_design, full.full_design.basis
        self.full, self.kept, self.escape = full, kept, change @ escape
        self.to_full, self.from_full = change @ span, span.T @ np.linalg.inv(change)
        # A last row without units stands for the target, which the others need not span.
        part = full.take_rows(np.append(np.flatnonzero(kept), 0))
        part.failed[-1] = part.suspended[-1] = 0
        stratum = np.append(design.stratum[kept], estimand.stratum)
        self.strata = np.union1d(stratum, (estimand.versus or estimand).stratum)
        smaller = replace(
            part.full_design,
            matrix=np.vstack([columns[kept], row]) @ span,
            stratum=np.searchsorted(self.strata, stratum),
            strata=len(self.strata),
        )
        self.samples, self.estimand = replace(part, design=smaller), self._restated(estimand)

    def _restated(self, estimand: Estimand) -> Estimand:
        return replace(
            estimand,
            row=tuple(self.to_full.T @ estimand.row),
            stratum=int(np.searchsorted(self.strata, estimand.stratum)),
            versus=estimand.versus and self._restated(estimand.versus),
        )

    def reduced(self, at: Parameters) -> Parameters:
        return Parameters(self.from_full @ at.coef, at.sigma[self.strata])

    def restored(self, at: Parameters) -> Parameters:
        """The same point of the full model, with the other rows far along their way."""
        design, family = self.full.full_design, self.estimand.family
        sigma = np.ones((design.strata, at.sigma.shape[1]))
        sigma[self.strata] = at.sigma
        at, gone = Parameters(self.to_full @ at.coef, sigma), ~self.kept
        mu, scale = at.by_row(design.take(gone))
        pace, log_time = (design.matrix[gone] @ self.escape)[:, None], self.full.log_time
        late = log_time.max(axis=0) - scale * family.quantile(_FAR)
        early = log_time[gone] - scale * family.quantile(1 - _FAR)
        distance = ((np.where(pace > 0, late, early) - mu) / pace).max(axis=0)
        return Parameters(at.coef + self.escape[:, None] * distance, sigma)


def reductions(samples: Samples, estimand: Estimand) -> Iterator[tuple[Array, Reduction]]:
    """The sets of trials in which the same rows can run away while the target is held."""
    if (
        (design := samples.design) is None
        or len(estimand.row) < 2
        or design.sigma_matrix is not None
    ):
        return
    (condition, first), (columns, change) = design.conditions, design.basis
    row = change.T @ estimand.row * (not estimand.is_shape)
    row /= np.linalg.norm(row) or 1
    ways = _ways(samples, columns[first], row)
    waiting = np.flatnonzero(ways.any(axis=0))
    patterns = np.ascontiguousarray(ways[:, waiting].T).view(f"V{len(first)}")[:, 0]
    _, pattern, counts = np.unique(patterns, return_inverse=True, return_counts=True)
    place = np.minimum(np.argsort(np.argsort(-counts)), _MOST_PATTERNS)[pattern]
    for each in np.unique(place):
        trials = waiting[place == each]
        way = ways[:, trials[0]] * (np.ptp(ways[:, trials], axis=1) == 0)
        kept, span, escape = _escape(columns[first], way, row)
        if span.size and not kept.all():
            part = samples.take(trials)
            yield trials, Reduction(part, estimand, row, kept[condition], span, escape)


def _ways(samples: Samples, x: Array, row: Array) -> Array:
    """By condition and trial: 1 if its life would rise for ever, -1 if fall, and 0 if it is held.

    Only a life that ended before any look can fall, and after late entry that has no fixed limit.
    """
    design = samples.full_design
    order, sizes = np.argsort(design.conditions[0]), design.condition_sizes
    early = samples.left_censored if design.log_entry is None else 0
    failed, ran = (
        np.logical_or.reduceat(each[order], np.cumsum(sizes) - sizes)
        for each in (samples.failed > 0, samples.count > early)
    )
    ways = spread(np.where(failed, ran - np.int8(1), np.int8(1)), samples.trials)
    if (some := np.flatnonzero(ways.any(axis=0))).size:
        # A ridge picks out, from an arbitrary direction, the part that moves nothing that is held.
        ridge = _ROUNDING**2 * len(x)
        gram = weighted_gram(x, 1.0 * (ways[:, some] == 0)).T + np.outer(row, row)
        arbitrary = ridge * np.sin(np.arange(len(row)) + 1)
        free = np.linalg.solve(gram + ridge * np.eye(len(row)), arbitrary[None, :, None])[..., 0]
        ways[:, some] *= np.abs(x @ free.T) > _ROUNDING
    return ways


def _escape(x: Array, way: Array, row: Array) -> tuple[Array, Array, Array]:
    """The conditions that must stay, their span with `row`, and a direction for the others."""
    kept = way == 0
    while True:
        sizes, axes = np.linalg.eigh(x[kept].T @ x[kept] + np.outer(row, row))
        felt = sizes > _ROUNDING**2 * len(x)
        pulls = way[:, None] * x @ axes[:, ~felt]
        kept |= np.linalg.norm(pulls, axis=1) < _ROUNDING
        if kept.all():
            return kept, axes, 0 * row
        if (pulls[~kept] @ (mean := pulls[~kept].mean(axis=0)) > _ROUNDING).all():
            return kept, axes[:, felt], axes[:, ~felt] @ mean  # which spares an import
        # The shortest mean of the pulls serves them all, unless it is 0: then some cancel out.
        system = np.vstack([pulls[~kept].T, np.ones(np.sum(~kept))])
        weights, miss = scipy.optimize.nnls(system, np.eye(len(system))[-1])
        if miss > _ROUNDING:
            return kept, axes[:, felt], axes[:, ~felt] @ (weights @ pulls[~kept])
        kept[~kept] = weights > _ROUNDING * weights.max()
