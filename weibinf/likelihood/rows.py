"""The log-likelihood of a row, with its derivatives, for every model and kind of censoring.

It is written over a namespace of functions, so NumPy's searches and PyTensor's graph share it.
Densities are those of the samples' y.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..model.arrays import ALL, Array, Pick
from ..model.families import WEIBULL, Family, Further, defective, maths
from ..model.model import Parameters
from ..model.samples import Samples

# What a row's law depends on.
MU, LOG_SIGMA, FURTHER = PREDICTORS = 0, 1, 2
# The value under (), a slope under (MU,), a curvature under (MU, LOG_SIGMA). One left out is 0.
Terms: TypeAlias = dict[tuple[int, ...], Any]

# The log of a chance of 0. It is finite, so that a count of 0 cancels it.
_NEVER = -1e100
_UNDERFLOW = 1e-250


@dataclass(frozen=True, eq=False)
class Rows:
    """What was seen, as counts of units by kind. A kind that no row has is None."""

    y: Any
    exact: Any = None  # failed at y
    suspended: Any = None
    bracketed: Any = None  # failed by y, and where `has_start` says so, after `start`
    start: Any = None
    has_start: Any = None
    late: Any = None  # were first seen at `entry`
    entry: Any = None
    gap: Any = None  # the h of a threshold's bounded likelihood

    @classmethod
    def of(cls, samples: Samples, gap: Array | None = None, rows: Pick = ALL) -> "Rows":
        y, kinds = samples.y[rows], dict[str, Any]()
        if (exact := samples.exact[rows]).any():
            kinds["exact"] = exact
        if samples.y_start is not None and (bracketed := samples.failed[rows] - exact).any():
            kinds["bracketed"] = bracketed
            if (has_start := np.isfinite(samples.y_start[rows]) & (bracketed > 0)).any():
                kinds["start"] = np.where(has_start, samples.y_start[rows], y)
                kinds["has_start"] = has_start
        if (suspended := samples.suspended[rows]).any() or not kinds:
            kinds["suspended"] = suspended
        entry = None if samples.design is None else samples.design.y_entry
        if entry is not None and (is_late := np.isfinite(entry[rows, None])).any():
            kinds["late"] = samples.count[rows] * is_late
            kinds["entry"] = np.where(is_late, entry[rows, None], entry.max())
        return cls(y, gap=None if gap is None else gap[None], **kinds)

    def mapped(self, change: Callable[[Any], Any]) -> "Rows":
        return Rows(*(None if each is None else change(each) for each in vars(self).values()))


def row_terms(
    rows: Rows,
    family: Family,
    mu: Any,
    sigma: Any,
    further: Any = None,
    by: tuple[int, ...] = (),
    m: Any = maths,
) -> Terms:
    """Each row's log-likelihood, with its derivatives `by` those predictors."""
    terms = standard_terms(rows, family, mu, sigma, further, by, m)
    return {key: each * per_unit(key, sigma) if key else each for key, each in terms.items()}


def per_unit(key: tuple[int, ...], sigma: Any) -> Any:
    """What turns a term of `standard_terms` into that of `row_terms`."""
    sign = (-1.0) ** key.count(LOG_SIGMA)
    return sign * (-1 / sigma) ** key.count(MU) if MU in key else sign


def standard_terms(
    rows: Rows,
    family: Family,
    mu: Any,
    sigma: Any,
    further: Any,
    by: tuple[int, ...],
    m: Any = maths,
) -> Terms:
    """With derivatives in a shift of z and in -ln sigma, which take the fewest products."""
    law = _Law(family, mu, 1 / sigma, further, by, m)
    end, parts = law.standardised(rows.y), []
    if rows.exact is not None or rows.suspended is not None:
        parts += law.at_end(rows, end)
    if rows.bracketed is not None:
        one = law.failed_by(end) if rows.start is None else law.bracket(rows, end)
        parts.append(_weighted(rows.bracketed, one))
    if rows.late is not None:
        entry = law.standardised(rows.entry)
        (value, *slopes), in_share = law.survival(entry, -rows.late)
        value = m.minimum(value, -_NEVER)  # or capped hazards would cancel
        parts += [law.chained(entry, value, *slopes), in_share]
    return _added(parts)


def terms_at(
    samples: Samples, family: Family, at: Parameters, by: tuple[int, ...] = PREDICTORS
) -> Terms:
    """`row_terms` at a point of the model, with all terms in the full shape (rows, trials)."""
    terms = row_terms(Rows.of(samples), family, *at.by_row(samples.design), at.further, by)
    return dict(zip(terms, np.broadcast_arrays(*terms.values()), strict=True))


def loglik_of(samples: Samples, family: Family, at: Parameters) -> Array:
    """Of each trial, at its own point or at one for all."""
    (mu, sigma), loglik = at.by_row(samples.design), np.zeros(samples.trials)
    for rows in rows_by_kind(samples):
        own_mu, own_sigma = (each if len(each) == 1 else each[rows] for each in (mu, sigma))
        loglik += row_terms(Rows.of(samples, None, rows), family, own_mu, own_sigma, at.further)[
            ()
        ].sum(axis=0)
    return loglik


def row_scores(samples: Samples, family: Family, at: Parameters) -> Array:
    """(parameters, rows, trials), in the coefficients, ln sigma and any further parameter."""
    pairs = _slopes_with_columns(samples, family, at)
    return np.concatenate([columns.T[..., None] * slopes for slopes, columns in pairs])


def scores_of(samples: Samples, family: Family, at: Parameters) -> Array:
    """The sum of `row_scores` over the rows."""
    return np.vstack(
        [columns.T @ slopes for slopes, columns in _slopes_with_columns(samples, family, at)]
    )


def _slopes_with_columns(
    samples: Samples, family: Family, at: Parameters
) -> list[tuple[Array, Array]]:
    terms, design = terms_at(samples, family, at), samples.full_design
    columns = design.matrix, design.sigma_columns, np.ones((samples.rows, 1))
    return [(terms[each,], columns[each]) for each in PREDICTORS if (each,) in terms]


@dataclass(eq=False)
class _Time:
    """A time as z = (y - mu) / sigma. With a threshold, y is that of the time `beyond` it."""

    z: Any
    beyond: Any = None
    has_begun: Any = None


class _Law:
    """Of each row's units."""

    def __init__(
        self, family: Family, mu: Any, rate: Any, further: Any, by: tuple[int, ...], m: Any
    ) -> None:
        self.plain, self.mu, self.rate, self.by, self.m = family.plain.over(m), mu, rate, by, m
        self.threshold = further if family.further is Further.THRESHOLD else None
        self.log_share = further if family.further is Further.CURE else None
        self.by_threshold = FURTHER in by and self.threshold is not None
        self.has_log_hazard_z = family.formulas is WEIBULL.formulas and self.log_share is None
        self.by_share = FURTHER in by and self.log_share is not None

    def standardised(self, y: Any) -> _Time:
        if self.threshold is None:
            return _Time((y - self.mu) * self.rate)
        time = self.m.exp(y)
        has_begun = time > self.threshold
        beyond = time - self.threshold * has_begun
        return _Time((self.m.log(beyond) - self.mu) * self.rate, beyond, has_begun)

    def chained(self, time: _Time, value: Any, slope: Any, curvature: Any) -> Terms:
        """From a function of z, with its two derivatives."""
        terms, z = Terms({(): value}), time.z
        if not self.by:
            return terms
        terms[MU,], terms[MU, MU] = slope, curvature
        if LOG_SIGMA in self.by or self.by_threshold:
            stretched = terms[MU, LOG_SIGMA] = curvature * z + slope
            terms[LOG_SIGMA,], terms[LOG_SIGMA, LOG_SIGMA] = slope * z, stretched * z
        if self.by_threshold:
            drift = -self.rate / time.beyond  # of z, as the threshold rises
            terms[FURTHER,], terms[MU, FURTHER] = slope * drift, curvature * drift
            terms[LOG_SIGMA, FURTHER] = stretched * drift
            terms[FURTHER, FURTHER] = (terms[MU, FURTHER] + slope / time.beyond) * drift
        return terms

    def at_end(self, rows: Rows, end: _Time) -> list[Terms]:
        """Of the exact failures and the suspensions."""
        exact, suspended = rows.exact, rows.suspended
        if exact is None:
            in_z, in_share = self.survival(end, suspended)
            return [self.chained(end, *in_z), in_share]
        beside = self.beside_density(rows, end)
        if suspended is None:
            return [self.chained(end, *_times(exact, self.plain.log_density(end.z))), beside]
        if self.has_log_hazard_z:  # so density and survival share their one exponential
            lived = (exact + self._begun(end, suspended)) * self.plain.log_survival(end.z)[0]
            return [self.chained(end, exact * end.z + lived, exact + lived, lived), beside]
        in_z, in_share = self.survival(end, suspended)
        both = zip(in_z, _times(exact, self.plain.log_density(end.z)), strict=True)
        return [self.chained(end, *(first + second for first, second in both)), beside, in_share]

    def _begun(self, time: _Time, count: Any) -> Any:
        return count if time.has_begun is None else count * time.has_begun

    def beside_density(self, rows: Rows, time: _Time) -> Terms:
        """For exact failures, the factors that turn the density of Z into that of y."""
        terms = Terms({(): self.m.log(self.rate)})
        if self.threshold is not None:
            square, gap = time.beyond * time.beyond, 0.0 if rows.gap is None else rows.gap
            bounded = square + gap * gap
            terms[()] = terms[()] + rows.y - self.m.log(bounded) / 2
            if self.by_threshold:
                terms[FURTHER,] = time.beyond / bounded
                terms[FURTHER, FURTHER] = (square - gap * gap) / bounded / bounded
        terms = _weighted(rows.exact, self._of_a_failure(terms, time))
        return terms | {(LOG_SIGMA,): rows.exact} if LOG_SIGMA in self.by else terms

    def _of_a_failure(self, terms: Terms, time: _Time) -> Terms:
        """With the chance that the unit could fail by then at all."""
        if self.threshold is not None:
            terms[()] = self.m.where(time.has_begun, terms[()], _NEVER)
        if self.log_share is not None:
            terms[()] = terms[()] + self.log_share
        if self.by_share:
            terms[FURTHER,] = 1.0
        return terms

    def survival(self, time: _Time, count: Any) -> tuple[tuple[Any, ...], Terms]:
        """Of so many units: as a function of z, and the terms in the share that can fail."""
        log_survival = self.plain.log_survival(time.z)
        if self.log_share is not None:
            log_survival = defective.log_survival(log_survival, self.log_share, self.m)
        in_z = _times(self._begun(time, count), log_survival)
        if not self.by_share:
            return in_z, {}
        odds = self.m.expm1(self.m.minimum(-log_survival[0], 100.0))  # of having failed
        mixed, slope = in_z[1] * (1 + odds), -count * odds
        return in_z, {
            (FURTHER,): slope,
            (MU, FURTHER): mixed,
            (LOG_SIGMA, FURTHER): mixed * time.z,
            (FURTHER, FURTHER): slope * (1 + odds),
        }

    def failed_by(self, end: _Time) -> Terms:
        """Of a left-censored failure."""
        m, (density, slope, _) = self.m, self.plain.log_density(end.z)
        value = m.maximum(self.plain.log_cdf(end.z), _NEVER)
        share = m.exp(m.minimum(density - value, 150.0))
        return self._of_a_failure(self.chained(end, value, share, share * (slope - share)), end)

    def bracket(self, rows: Rows, end: _Time) -> Terms:
        """Of a failure between the row's start and its end."""
        m, start, has_start = self.m, self.standardised(rows.start), rows.has_start
        if start.has_begun is not None:
            has_start = has_start * start.has_begun
        value = m.maximum(self._log_between(start.z, has_start, end.z), _NEVER)
        ends = []
        for time, sign in ((end, 1.0), (start, -1.0 * has_start)) if self.by else ():
            density, slope, _ = self.plain.log_density(time.z)
            share = sign * m.exp(m.minimum(density - value, 150.0))
            ends.append(self.chained(time, 0.0, share, share * slope))
        terms = _added(ends) | {(): value}
        for key in [each for each in terms if len(each) == 2]:
            terms[key] = terms[key] - terms[key[:1]] * terms[key[1:]]
        return self._of_a_failure(terms, end)

    def _log_between(self, start: Any, has_start: Any, end: Any) -> Any:
        """From the survival function, unless that has rounded to 1."""
        m, plain = self.m, self.plain

        def log_difference(larger: Any, smaller: Any) -> Any:
            return larger + m.log(m.maximum(-m.expm1(m.minimum(smaller - larger, 0.0)), 1e-300))

        after = plain.log_survival(end)[0]
        value = log_difference(plain.log_survival(start)[0] * has_start, after)
        if not m.may_hold(is_early := after > -_UNDERFLOW):
            return value
        before = m.where(has_start, plain.log_cdf(start), _NEVER)
        return m.where(is_early, log_difference(plain.log_cdf(end), before), value)


def _times(count: Any, derivatives: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(count * each for each in derivatives)


def _weighted(count: Any, terms: Terms) -> Terms:
    return {key: count * each for key, each in terms.items()}


def _added(parts: list[Terms]) -> Terms:
    total = Terms()
    for part in parts:
        for key, each in part.items():
            total[key] = total[key] + each if key in total else each
    return total


def rows_by_kind(samples: Samples) -> list[Array]:
    """Sets of rows that hold the same kinds of unit, so that none computes a term in vain."""
    kinds = np.asarray(samples.exact.any(axis=1) + 2 * samples.suspended.any(axis=1))
    if samples.y_start is not None:
        kinds = kinds + 4 * (samples.failed != samples.exact).any(axis=1)
    return [np.flatnonzero(kinds == kind) for kind in np.unique(kinds[kinds > 0]).tolist() or [0]]
