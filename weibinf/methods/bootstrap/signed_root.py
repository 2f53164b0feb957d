"""The simulated test of the signed root, with the least favourable rule.

A value is rejected only if the test rejects it at the constrained MLE, and also one standard error
to either side of that along each nuisance parameter. It is a local form of the maximised Monte
Carlo test (Berger and Boos, 1994; Dufour, 2006).
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...likelihood.profile import search_scale, signed_root
from ...model.arrays import Array
from ...model.model import Parameters
from ...model.seeds import Seed
from ...model.targets import Estimand, Scale, Trait
from ..inversion import CERTAIN, SimulatedTest
from ..lattice import Lattice, Scores, cell_of
from ..precision import FEWEST_REPLICATES, Precision
from ..problem import Problem
from .neighbours import Covariates, Neighbours, is_near, stops_that_count
from .null_points import AtOneValue, Chart, Invariant
from .null_roots import NullRoots, null_roots

T = TypeVar("T")

# No replicate reaches such a root, and at its null point they may all lack a failure.
# For an upper bound only the rare replicates with a failure count, and theirs are larger.
_OUT_OF_REACH = {True: 12.0, False: 40.0}
_FLAT = 0.05  # a root under this, on the way to an infinite estimate, rejects at no level
_BEFORE_THE_END = 1e-6  # in sigmas
_REPLICATES_PER_TRIAL = 60  # about what a null point costs, if its trial is simulated by itself


@dataclass(frozen=True, eq=False)
class SignedRootTest(SimulatedTest):
    problem: Problem
    estimand: Estimand
    may_share: bool  # not with replicates that were asked for, whose error has to fall with them
    has_one_point: bool = False

    @property
    def _likelihood(self) -> Likelihood:
        return self.problem.likelihood.bounded

    def scale(self) -> tuple[Array, Array]:
        find = partial(search_scale, self._likelihood, self.estimand)
        return self.problem.remember(("search scale", self.estimand), find)

    def anchor(self) -> Array | float:
        """Just before a quantile's units stop. A test without failures speaks against it up to
        there and no further, so the p-value jumps."""
        problem, estimand, samples = self.problem, self.estimand, self.problem.samples
        is_quantile = estimand.has(Trait.LINEAR | Trait.IN_Y | Trait.RISES_WITH_LIFE)
        if not is_quantile or problem.has_pivots:
            return np.nan
        if (design := samples.design) is not None:  # an offset only moves a unit's y
            rows = estimand.is_at(replace(design, offset=0 * design.offset + estimand.offset))
            if not rows.any():
                return np.nan
            moved = samples.y + (estimand.offset - design.offset)[:, None]
            samples = replace(samples, y=moved).take_rows(rows)
        return samples.last_y - _BEFORE_THE_END * estimand.own_sigma(
            self._likelihood.maximum.at.sigma
        )

    def bounds(self, precision: Precision) -> Array:
        """With the shape assumed, all targets at one condition have the test of its mu."""
        problem, estimand = self.problem, self.estimand
        rises = estimand.has(Trait.RISES_WITH_LIFE) and not estimand.has(Trait.CONTRAST)
        has_one_parameter = len(problem.likelihood.free_parameters) == len(estimand.row)
        if (
            not (rises and has_one_parameter and np.isnan(self.exact).all())
            or estimand.target == Scale()
        ):
            return super().bounds(precision)
        on_mu = replace(self, estimand=replace(estimand, target=Scale()))
        key = "bound", on_mu.estimand, self.tail, self.replicates, self.may_share
        mu, error = problem.remember(key, partial(on_mu.bounds, precision))
        sigma = np.full((3, len(mu)), problem.model.sigma)
        low, bound, high = estimand.value_at(mu + error * np.arange(-1, 2)[:, None], sigma, None)
        return np.where(np.isfinite(mu), [bound, (high - low) / 2], [mu, error])

    def statistic(self, value: Array, trials: Array) -> Array:
        root = self._constrained(value, trials)[0]
        return np.clip(root if self.tail.lower else -root, -CERTAIN, CERTAIN)

    def _kept(self, key: Hashable, value: Array, trials: Array, compute: Callable[[], T]) -> T:
        """One data set's candidates serve all of its levels. A batch keeps only the latest."""
        if self.problem.trials == 1:
            return self.problem.remember((key, self.estimand, value[0]), compute)
        request, latest = (value.tobytes(), trials.tobytes()), self._latest.get(key)
        if latest is None or latest[0] != request:
            latest = self._latest[key] = request, compute()
        return latest[1]

    @cached_property
    def _latest(self) -> dict[Hashable, tuple[Hashable, Any]]:
        return {}

    def _constrained(self, value: Array, trials: Array) -> tuple[Array, Parameters]:
        """The signed root, and the constrained MLE."""

        def find() -> tuple[Array, Parameters]:
            likelihood = self._of(trials)
            near = likelihood.maximum.at if likelihood.maximum.exists.all() else None
            root, profile = signed_root(likelihood, self.estimand, value, near)
            return root, profile.at

        return self._kept("root", value, trials, find)

    def _of(self, trials: Array) -> Likelihood:
        return (
            self._likelihood
            if len(trials) == self.problem.trials
            else self._likelihood.take(trials)
        )

    def _null_points(self, value: Array, trials: Array, active: Array) -> list[Parameters]:
        """Of some of these trials."""

        def find() -> list[Parameters]:
            at = self._constrained(value, trials)[1].take(active)
            if self.has_one_point or (self.problem.has_pivots and self.estimand.has(Trait.LINEAR)):
                return [at]
            return [at, *self._of(trials[active]).aside(self.estimand, value[active], at)]

        return self._kept(("points", self.has_one_point), value, trials, find)

    def scores(self, value: Array, trials: Array, replicates: int) -> Scores:
        return self._least(
            value, trials, self._by_point(value, trials, replicates, self.problem.seed)
        )

    def _by_point(self, value: Array, trials: Array, replicates: int, seed: Seed) -> Scores:
        """(null points, trials)."""
        if self._is_shared(value):
            scores = self._from_neighbours(value, replicates)
            if not np.isnan(scores.score).any():
                return scores
        seed = seed.child("null", self._name(value), replicates)

        def simulate(active: Array, points: list[Parameters], seen: Array) -> Scores:
            draw = partial(
                null_roots, self.problem, self.estimand, value[active], points, replicates, seed
            )
            return self._kept(("roots", replicates, seed), value, trials, draw).scores(
                seen, self.tail.lower
            )

        return self._where_needed(value, trials, simulate)

    def _where_needed(
        self, value: Array, trials: Array, find: Callable[[Array, list[Parameters], Array], Scores]
    ) -> Scores:
        """Those that `find` gives at the null points of the trials that are within reach."""
        seen = self.statistic(value, trials)
        active = np.flatnonzero(np.abs(seen) <= _OUT_OF_REACH[self.tail.lower])
        certain = np.array([seen, 0 * seen])[:, None]
        if not active.size:
            return Scores(*certain)
        simulated = find(active, self._null_points(value, trials, active), seen[active])
        scores = certain.repeat(len(simulated.score), axis=1)
        scores[..., active] = simulated
        return Scores(*scores)

    def _least(self, value: Array, trials: Array, by_point: Scores) -> Scores:
        """At the least favourable point.

        On the way to an infinite estimate the likelihood is flat. The data's root and the
        replicates' are all about 0 there, so a score counts only up to twice the root.
        """
        least, seen = by_point.score.argmin(axis=0), self.statistic(value, trials)
        score, error = (each[least, np.arange(len(trials))] for each in by_point)
        most = np.where(seen < _FLAT, np.minimum(seen, 0) - 1, 2 * seen)
        is_capped = ~self._is_identified[trials] & (score > most)
        return Scores(np.where(is_capped, most, score), np.where(is_capped, 0.0, error))

    @property
    def _is_identified(self) -> Array:
        find = partial(self._likelihood.identifies, self.estimand)
        return self.problem.remember(("tested", self.estimand), find)

    def _place(self, value: Array) -> Array:
        """The search's x, for one data set."""
        centre, unit = self.scale()
        return np.arcsinh((value - centre) / unit).round(9)

    def _name(self, value: Array) -> str:
        """Of a candidate's random numbers. Like bounds share them, which keeps a curve smooth."""
        return f"{self._place(value)[0] + 0.0:.5f}" if self.problem.trials == 1 else ""

    # One data set's bounds share the simulations of their neighbours.

    @cached_property
    def _neighbours(self) -> Neighbours | None:
        problem, estimand, likelihood = self.problem, self.estimand, self._likelihood
        if problem.trials > 1 or not (self.may_share and self._is_identified[0]) or estimand.versus:
            return None
        if problem.failures[0] < problem.precision.failures_to_share:
            return None
        covariates = problem.remember("covariates", partial(Covariates, likelihood))
        neighbours = Neighbours(covariates, estimand, likelihood.maximum.at)
        return neighbours if neighbours.place.size and np.isfinite(neighbours.place).all() else None

    def _is_shared(self, value: Array) -> bool:
        if not self._neighbours:
            return False
        find = partial(stops_that_count, self._likelihood, self.estimand)
        stops = self.problem.remember(("stops", self.estimand), find)
        at = self._constrained(value, np.zeros(1, int))[1]
        return stops is None or not is_near(stops, self.estimand, at)

    @property
    def sources(self) -> list[Hashable]:
        """Names of the requests that it would simulate."""
        if not (neighbours := self._neighbours):
            return [self.estimand]
        corners, weights = cell_of(neighbours.place[:, None])
        return [(neighbours.origin, *each) for each in corners[:, weights > 0].T.tolist()]

    def _from_neighbours(self, value: Array, replicates: int) -> Scores:
        """The data's own root, with the correction that they have at the same place."""
        assert (neighbours := self._neighbours)
        x, trial, place = self._place(value), np.zeros(1, int), neighbours.place[:, None]
        # The corners' errors average out, so together they need no more replicates than one.
        each = max(replicates // len(self.sources), min(replicates, FEWEST_REPLICATES))
        is_one = self.problem.failures[0] >= self.problem.precision.failures_for_one_point

        def correction(other: tuple[Estimand, Seed], _: Array) -> Scores:
            test = replace(self, estimand=other[0], may_share=False, has_one_point=is_one)
            centre, unit = test.scale()
            candidate = centre + unit * np.sinh(x)
            if not (np.isfinite(candidate[0]) and test._is_identified[0]):
                return Scores(np.full(1, np.nan), np.zeros(1))
            score, error = test._by_point(candidate, trial, each, other[1])
            return Scores(score - test.statistic(candidate, trial), error)

        def make(place: Array) -> tuple[Estimand, Seed] | None:
            other = neighbours.at(place)
            return None if other is None else (other, self.problem.seed.child(str(place.tolist())))

        lattice = self.problem.remember(
            ("neighbours", neighbours.origin), partial(Lattice, make, 2)
        )
        score, error = lattice.scores(place, correction)
        return Scores(score + self.statistic(value, trial), error)

    # A study's trials share the simulations at their null points.

    def known_scores(self, value: Array, trials: Array) -> Scores | None:
        problem, estimand = self.problem, self.estimand
        is_invariant = estimand.is_equivariant and (problem.has_pivots or problem.stop is not None)
        at_one_value = np.ptp(value) == 0 and len(trials) > 1 and AtOneValue.has_few_axes(problem)
        if not (
            self.may_share
            and problem.precision.shared_replicates
            and (is_invariant or at_one_value)
        ):
            return None

        def interpolate(active: Array, points: list[Parameters], seen: Array) -> Scores:
            every, seen = (
                Parameters.joined([each.spread(len(active)) for each in points]),
                np.tile(seen, len(points)),
            )
            chart: Chart = (
                Invariant(problem, estimand)
                if is_invariant
                else AtOneValue(estimand, value[:1], every)
            )
            places = chart.places(every)
            count = self._node_replicates(len(places))
            make = partial(Lattice, partial(self._node, chart, count), 3)
            lattice = (
                problem.remember(("null points", estimand, count), make) if is_invariant else make()
            )
            fewest = 0 if is_invariant else count / _REPLICATES_PER_TRIAL

            def read(node: NullRoots, some: Array) -> Scores:
                return Scores(*(each[0] for each in node.scores(seen[some], self.tail.lower)))

            scores = lattice.scores(places, read, fewest)
            return Scores(*(each.reshape(len(points), -1) for each in scores))

        return self._least(value, trials, self._where_needed(value, trials, interpolate))

    def _node_replicates(self, axes: int) -> int:
        """So that their noise adds little to that of the trials."""
        most = self.problem.precision.shared_replicates
        count = np.clip(
            20 * self.problem.trials / 4**axes, self.replicates, most * (1 if axes else 10)
        )
        return int(count)

    def _node(self, chart: Chart, count: int, place: Array) -> NullRoots | None:
        value, at = chart.point(place)
        if np.isnan(value[0]):
            return None
        seed = self.problem.seed.child("null point", str(place.tolist()))
        return null_roots(self.problem, self.estimand, value, [at], count, seed)
