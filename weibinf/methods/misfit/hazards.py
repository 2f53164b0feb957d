"""Score statistics for a hazard that departs from the fitted one, with any censoring.

Let H be a unit's fitted cumulative hazard. The alternative multiplies its hazard by exp(a f(H)).
The score at a = 0 is the sum of f over the failures, less the sum over all units of f's integral up
to H. A failure within an interval enters by its conditional mean.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...model.arrays import Array
from ...model.families import Family
from ...model.model import Parameters
from ...model.samples import Samples

TAIL_SHARES = (1 / 2, 1 / 4, 1 / 8, 1 / 16)  # of the expected failures, at the end of the test
_DEGREE = 3
_TINY = 1e-250

Function = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Hazards:
    """Each row's fitted cumulative hazard, as (rows, trials)."""

    samples: Samples
    end: Array
    start: Array | None  # of a failure's interval
    entry: Array | None

    @classmethod
    def of(cls, samples: Samples, family: Family, at: Parameters) -> "Hazards":
        (mu, sigma), law = at.by_row(samples.design), family.given(at.further)

        def hazard(y: Array) -> Array:
            hazards = law.cumulative_hazard(
                (law.transform.converted(y, family.transform) - mu) / sigma
            )
            return np.clip(np.where(np.isfinite(y) & (samples.count > 0), hazards, 0), _TINY, 1e6)

        entry = None if samples.design is None else samples.design.y_entry
        return cls(
            samples,
            hazard(samples.y),
            None if samples.y_start is None else hazard(samples.y_start),
            None if entry is None else hazard(entry[:, None]),
        )

    def expected(self, integral: Function) -> Array:
        """The sum of f that the failures should have had, in the time that the units ran."""
        samples, at_end = self.samples, integral(self.end)
        failing = at_end if self.start is None else (at_end + integral(self.start)) / 2
        total = samples.suspended * at_end + samples.failed * failing
        return total.sum(axis=0) - self._before_entry(integral)

    def score(self, function: Function, integral: Function) -> Array:
        samples, at_end = self.samples, integral(self.end)
        failing = function(self.end) - at_end
        if self.start is not None:
            gap = self.end - self.start
            within = (at_end * np.exp(-gap) - integral(self.start)) / -np.expm1(-gap)
            failing = np.where(gap > 1e-7 * self.end, within, failing)
        total = samples.failed * failing - samples.suspended * at_end
        return total.sum(axis=0) + self._before_entry(integral)

    def _before_entry(self, integral: Function) -> Array | float:
        return (
            0.0 if self.entry is None else (self.samples.count * integral(self.entry)).sum(axis=0)
        )


def bends(hazards: Hazards) -> Array:
    """Two standardised scores: for a curve on probability paper, and for an S.

    They are those of (ln H)^2 and (ln H)^3, made orthogonal to the lower powers, which only shift
    and tilt the line.
    """
    centre = np.log(hazards.end.max(axis=0)) - 1

    def power(degree: int) -> Function:
        return lambda hazard: np.prod([np.log(hazard) - centre] * degree, axis=0)

    def integral(degree: int) -> Function:
        def of(hazard: Array) -> Array:
            w, term, total = np.log(hazard) - centre, 1.0, 1.0
            for k in range(1, degree + 1):
                term = term * w
                total = term - k * total
            return hazard * total

        return of

    degrees = np.arange(_DEGREE + 1)
    moments = np.array([hazards.expected(integral(k)) for k in range(2 * _DEGREE + 1)])
    information = moments[degrees[:, None] + degrees]
    scores = np.array([hazards.score(power(k), integral(k)) for k in degrees.tolist()])
    for k in degrees[:-1]:
        slopes = information[k + 1 :, k] / information[k, k]
        scores[k + 1 :] -= slopes * scores[k]
        information[k + 1 :] -= slopes[:, None] * information[k]
    return (scores / np.sqrt(np.einsum("iib->ib", information)))[2:]


def shortfall(hazards: Hazards) -> Array:
    """By how many standard errors the failures fall short of the fit towards the end of the test.

    It is the largest of the Poisson deviance residuals of the test's last stretches.
    """
    cut = np.zeros(hazards.end.shape[1])

    def past(hazard: Array) -> Array:
        return 1.0 * (hazard > cut)

    def excess(hazard: Array) -> Array:
        return np.maximum(hazard - cut, 0)

    whole, residuals = hazards.expected(excess), []
    for share in TAIL_SHARES:
        for _ in range(5):  # Newton steps on a falling, piecewise linear function
            running = np.maximum(hazards.expected(past), 0.5)
            cut = np.maximum(cut + (hazards.expected(excess) - share * whole) / running, 0)
        expected = np.maximum(hazards.expected(excess), _TINY)
        seen = np.maximum(expected + hazards.score(past, excess), 0)
        residuals.append(
            np.sign(expected - seen) * np.sqrt(2 * np.abs(special.kl_div(seen, expected)))
        )
    return np.max(residuals, axis=0)
