"""Least squares on probability paper, with four ways to put an error on the line."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...likelihood.rows import LOG_SIGMA, MU, terms_at
from ...likelihood.solvers import invert_symmetric
from ...model.arrays import Array, spread, total
from ...model.errors import one_of
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand, Trait
from ..nonparametric.ranks import adjusted_ranks, plotting_positions
from ..problem import Problem
from ..protocol import (
    Answer,
    Explanation,
    Method,
    require_plain,
    require_whole_counts,
    signed_scores,
    too_little,
)


@dataclass(frozen=True, eq=False)
class _Paper:
    """Means and centred sums of squares of the plotted points: y is log time, w the paper's."""

    points: Array
    mean_y: Array
    mean_w: Array
    yy: Array
    yw: Array
    ww: Array

    def line_of_slope(self, sigma: float) -> tuple[Parameters, Array]:
        """As `line`, for an assumed shape. Both regressions then give this one."""
        squares = np.maximum(self.yy - 2 * sigma * self.yw + sigma**2 * self.ww, 0)
        covariance = np.zeros((2, 2, len(squares)))
        covariance[0, 0] = squares / (self.points - 1) / self.points
        return Parameters.of(self.mean_y - sigma * self.mean_w, sigma), covariance

    def line(self, w_on_time: bool) -> tuple[Parameters, Array]:
        """The fitted line, and the regression's covariance of (mu, ln sigma)."""
        sigma = self.yy / self.yw if w_on_time else self.yw / self.ww
        unexplained = np.maximum(1 - self.yw**2 / (self.yy * self.ww), 0) / (self.points - 2)
        # Of the line's log time at the mean w, and of its log slope; the two are uncorrelated.
        height = (sigma**2 * self.ww if w_on_time else self.yy) * unexplained / self.points
        tilt = unexplained * self.yy * self.ww / self.yw**2
        lever = -sigma * self.mean_w
        covariance = np.array([[height + lever**2 * tilt, lever * tilt], [lever * tilt, tilt]])
        return Parameters.of(self.mean_y + lever, sigma), covariance


def _plot(problem: Problem, positions: str) -> _Paper:
    samples = problem.samples.one_failure_per_row()
    failed, points = samples.failed, samples.failures
    ranks = np.where(failed > 0, adjusted_ranks(samples), 1.0)
    w = problem.model.family.quantile(plotting_positions(ranks, samples.at_risk[0], positions))
    # Measured from a failure, so that failures at one time have a spread of exactly 0.
    origin = np.where(failed > 0, samples.y, -np.inf).max(axis=0)
    y = samples.y - origin
    mean_y, mean_w = total(failed, y) / points, total(failed, w) / points
    y, w = y - mean_y, w - mean_w
    sums = (spread(total(failed, a * b), samples.trials) for a, b in ((y, y), (y, w), (w, w)))
    return _Paper(points, origin + mean_y, mean_w, *sums)


def _covariance_off_the_maximum(problem: Problem, at: Parameters) -> Array:
    """From the information in (shape, scale). Away from the MLE the parameters chosen matter."""
    terms = terms_at(problem.samples, problem.model.family, at)
    sums, both = {key: each.sum(axis=0) for key, each in terms.items()}, (MU, LOG_SIGMA)
    gradient = [sums[each,] for each in both]
    hessian = np.array([[sums[min(i, j), max(i, j)] for j in both] for i in both])
    if problem.samples.transform.is_log:  # else the location itself is the parameter
        hessian[0, 0] -= gradient[0]
    if not problem.model.free_shape:
        return np.diag([1.0, 0.0])[..., None] / np.where(hessian[0, 0] < 0, -hessian[0, 0], np.nan)
    hessian[1, 1] += gradient[1]
    covariance, definite = invert_symmetric(-hessian)
    return np.where(definite, covariance, np.nan)


@dataclass(frozen=True)
class RankRegression(Method[Problem]):
    """ln t on w, with the regression's own standard error and Student's t."""

    positions: str = "median"
    paradigm = "rank regression"
    needs_location_scale = True
    needs = Trait.SMOOTH
    w_on_time = False

    def __post_init__(self) -> None:
        one_of("positions", self.positions, ("median", "benard"))

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        require_plain(problem)
        require_whole_counts(problem)
        paper = problem.remember(("paper", self.positions), lambda: _plot(problem, self.positions))
        if sigma := problem.model.sigma:
            (at, covariance), fitted, sound = paper.line_of_slope(sigma), 1, paper.points > 0
        else:
            (at, covariance), fitted, sound = paper.line(self.w_on_time), 2, paper.yy > 0
        estimate = np.where(sound, estimand.value(at), np.nan)
        error = self.error(problem, estimand, at, covariance)
        multiple = self.multiple(signed_scores(tails), paper.points - fitted)
        bounds = np.where(paper.points > fitted, estimate + multiple * error, np.nan)
        refusal = too_little(problem, self._obstacle(paper, fitted))
        return Answer(estimate, bounds, partial(Explanation, refusal))

    def error(
        self, problem: Problem, estimand: Estimand, at: Parameters, covariance: Array
    ) -> Array:
        return estimand.standard_error(at, covariance)

    def multiple(self, scores: Array, freedom: Array) -> Array:
        freedom, place = np.unique(freedom, return_inverse=True)
        return np.sign(scores) * -special.stdtrit(freedom, special.ndtr(-np.abs(scores)))[:, place]

    def _obstacle(self, paper: _Paper, fitted: int) -> str:
        if paper.points[0] <= fitted:
            return f"it needs at least {fitted + 1} failures, and the data have {paper.points[0]:g}"
        if fitted == 2 and not paper.yy[0] > 0:
            return "all failures lie at one time, so no line can be fitted"
        return "the information at the regression's estimates is not positive definite"

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return (
            "approximate: rank regression's real coverage can be well below the level "
            "(compare() measures it)"
        )


@dataclass(frozen=True)
class OnRanks(RankRegression):
    w_on_time = True


@dataclass(frozen=True)
class WithMleError(RankRegression):
    def error(
        self, problem: Problem, estimand: Estimand, at: Parameters, covariance: Array
    ) -> Array:
        return problem.likelihood.standard_error(estimand)


@dataclass(frozen=True)
class WithFisherError(RankRegression):
    """As Weibull++: the information at the regression's line, and a normal quantile."""

    def error(
        self, problem: Problem, estimand: Estimand, at: Parameters, covariance: Array
    ) -> Array:
        return estimand.standard_error(at, _covariance_off_the_maximum(problem, at))

    def multiple(self, scores: Array, freedom: Array) -> Array:
        return scores
