"""Whether failure times are too coarse to be taken as exact, and what that does to a bound."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import likelihood_of
from ...likelihood.profile import value_at_root, value_at_same_root
from ...methods.problem import Problem
from ...model.arrays import Array, quiet
from ...model.model import Model
from ...model.notes import Kind, Note
from ...model.samples import Samples
from ...model.targets import Estimand, Quantile, Trait
from ...plans.checked_every import Checks
from ...plans.inference import infer_plan
from ...plans.plans import Plan
from ...reporting.text import about

# Writing down the check's time makes each life too long by about half a gap. That matters if the
# mean shift is this many standard errors, which costs a 0.90 bound about 0.015 of coverage,
_LEAST_ERRORS = 0.15
_LEAST_SIGMAS = 0.01  # and if the typical shift is not negligible beside the lives' own spread.
_MOST_DIVISIONS = 400  # of the smallest gap between times, in the search for a grid
_BY_CHANCE = 1e-3
_MOST_ON_A_GRID, _MOST_TIMES = 0.75, 500  # the share of the failures; the distinct times searched
_ROUND_DIGITS = 4  # as of 1,008 hours


@dataclass(frozen=True, eq=False)
class Coarseness:
    """The checks that the times suggest."""

    checks: Checks
    evidence: str
    samples: Samples
    exact: Likelihood  # with any batches pooled
    model: Model
    is_an_option: bool = True  # whether the call that read the data can be told of the checks

    @cached_property
    def as_checked(self) -> tuple[Samples, Plan]:
        return checked(self.samples, self.checks)

    @cached_property
    def _checked(self) -> Likelihood:
        return likelihood_of(self.as_checked[0].pooled, self.model)

    @property
    def finding(self) -> Note:
        return Note(f"as {self.evidence}", Kind.COARSE)

    @property
    def remedy(self) -> str:
        if not self.is_an_option:
            return "If they are exact, give checked_every=0 (--checked-every)"
        return (
            f"If each is the time of the check that found the failure, give {self.reading} "
            "(--checked-every). If they are exact, give checked_every=0"
        )

    @property
    def reading(self) -> str:
        """The times as those of checks, in words."""
        if self.is_an_option:
            return f"checked_every={self.checks}"
        return f"checks {'every' if self.checks.period else 'at'} {self.checks}"

    @quiet()
    def advice(self) -> str:
        samples = self.exact.samples
        design, weights = samples.full_design, samples.count[:, 0]
        middle = Estimand(
            Quantile(0.1),
            self.model.family,
            tuple(np.average(design.matrix, axis=0, weights=weights).tolist()),
            float(np.average(design.offset, weights=weights)),
            sigma_row=() if design.sigma_matrix is None else tuple(np.eye(design.strata)[0]),
        )
        now, then = (
            middle.natural(value_at_root(each, middle, 1.28))[0]
            for each in (self.exact, self._checked)
        )
        effect = "can lower a bound a great deal"
        if now > 0 and 0 < then / now < np.inf and samples.failures[0] > 1:
            change = then / now - 1
            digits = 0 if abs(change) >= 0.005 else 2
            effect = f"moves a 90% lower bound on B10 by about {change:+.{digits}%}"
        return (
            f"{self.finding}. Reading them as the times of checks {effect}, and the default bound "
            f"is the more cautious of the two. {self.remedy}"
        )

    @quiet()
    def note(self, problem: Problem, estimand: Estimand, ends: list[float]) -> Note:
        """With where these ends of a bound would go, if its likelihood is the one that tells."""
        words = f"see {self.reading}"
        if (
            ends
            and problem.samples is self.exact.samples
            and estimand.has(Trait.SMOOTH | Trait.PROFILED)
        ):
            values = estimand.working(np.array(ends))
            moved = [value_at_same_root(self.exact, estimand, v, self._checked) for v in values]
            if not np.isnan(moved).any():
                shown = " to ".join(map(about, estimand.natural(np.array(moved))))
                words = f"with {self.reading} the bound is about {shown}"
        return Note(f"as {self.evidence}: {words}", Kind.COARSE)


def checked(samples: Samples, checks: Checks) -> tuple[Samples, Plan]:
    """As `checked_every` would read them."""
    intervals = checks.intervals(samples)
    return intervals, infer_plan(intervals, checks if samples.y_start is None else None)


@quiet()
def coarseness_of(
    samples: Samples, likelihood: Likelihood, model: Model, plan: Plan | None, is_an_option: bool
) -> Coarseness | None:
    """`plan` is the one that was given, if any."""
    # A table that gives some failures two ends has said which ones are exact.
    has_intervals = (samples.failed > samples.exact + samples.left_censored).any()
    if has_intervals or not samples.exact.any() or samples.time.min() <= 0:
        return None
    if samples.failures[0] >= 2:
        coarseness = _checks_of_several(samples, likelihood)
    else:
        coarseness = None if plan and plan._invariant else _check_at_the_end(samples)
    return Coarseness(*coarseness, samples, likelihood, model, is_an_option) if coarseness else None


def _check_at_the_end(samples: Samples) -> tuple[Checks, str] | None:
    """Either the test was stopped by its first failure, or a last look at the units found it."""
    at_end, end = samples.y == samples.y.max(), samples.last_time
    is_round = float(f"{end:.{_ROUND_DIGITS}g}") == end
    if not (is_round and samples.failed[at_end].any() and samples.suspended[at_end].any()):
        return None
    return Checks(times=(end,)), "the one failure lies at the very end of the test"


def _checks_of_several(samples: Samples, likelihood: Likelihood) -> tuple[Checks, str] | None:
    failing = samples.failed[:, 0] > 0
    y, failed = samples.y[failing, 0], samples.failed[failing, 0]
    logs, place = np.unique(y, return_inverse=True)
    times, tied = (
        samples.transform.time(logs),
        np.bincount(place, failed) if samples.whole_counts else logs * 0 + 1,
    )
    if len(times) < 3 and tied.max() < 2:  # any two times lie on some grid
        return None
    sigma = samples.full_design.sigma_by_row(likelihood.maximum.at.sigma) + 0 * samples.y
    sigma = np.maximum(np.nan_to_num(sigma[failing, 0]), 1e-9)

    def matters(gaps: Array | float) -> bool:
        earlier = times - np.minimum(gaps, times) / 2
        shifts = (logs - samples.transform.y(earlier))[place] / sigma
        order = np.argsort(shifts)
        typical = shifts[order][np.searchsorted(np.cumsum(failed[order]), failed.sum() / 2)]
        return typical >= _LEAST_SIGMAS and failed @ shifts / np.sqrt(failed.sum()) >= _LEAST_ERRORS

    step = _common_step(times)
    if _ties_beyond_rounding(times, tied, step):
        checks = Checks(times=tuple(samples.transform.written(logs).tolist()))
        evidence = f"{failed.sum():,.0f} failures share {len(times):,} times"
        return (checks, evidence) if matters(np.diff(times, prepend=0)) else None
    for period, which in ((_usual_step(times, tied, step), "most"), (step, "all")):
        if period and matters(period):
            checks = Checks(period=float(f"{period:.10g}"))
            return checks, f"{which} failures lie at multiples of {checks}"
    return None


def _usual_step(times: Array, tied: Array, finest: float) -> float:
    """A wider step than that of all times, if only a few stray from it, as a last look may."""
    if len(times) > _MOST_TIMES:
        return 0.0
    gaps = np.unique(np.diff(times, prepend=0))[::-1, None]
    on_grid = np.abs(times / gaps - (times / gaps).round()) < 1e-6
    # The time that gave a gap is no evidence for it, and any of the gaps could have fitted.
    by_chance = len(gaps) * special.bdtrc(
        on_grid.sum(axis=1) - 2, len(times) - 1, finest / gaps[:, 0]
    )
    fits = (on_grid @ tied >= _MOST_ON_A_GRID * tied.sum()) & (by_chance < _BY_CHANCE)
    fits &= (on_grid.sum(axis=1) >= 3) & ~on_grid.all(axis=1)
    return float(gaps[fits.argmax(), 0]) if fits.any() else 0.0


def _common_step(times: Array) -> float:
    """The largest step of which these sorted times are all multiples; 0 if none is found."""
    steps = np.diff(times, prepend=0).min() / np.arange(1, _MOST_DIVISIONS + 1)
    steps = times[0] / np.round(times[0] / steps)  # free of a difference's rounding
    for some in (times[:3], times[:20], times):
        multiples = some / steps[: 20 if len(some) > 20 else None, None]
        fits = (np.abs(multiples - multiples.round()) < 1e-6).all(axis=1)
        if not (steps := steps[: len(fits)][fits]).size:
            return 0.0
    return float(steps[0])


def _ties_beyond_rounding(times: Array, tied: Array, step: float) -> bool:
    """Whether ties are the rule, and far more common than rounding to `step` would make them."""
    if tied[tied > 1].sum() < tied.sum() / 2 or len(times) < 2:
        return False
    spacing, pairs = np.median(np.diff(times)), (tied * (tied - 1)).sum() / 2
    by_rounding = tied.sum() ** 2 / 2 * step / (spacing * len(times))
    return bool(spacing > 2.5 * step and special.pdtrc(pairs - 1, by_rounding) < _BY_CHANCE)
