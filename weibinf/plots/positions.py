"""Where units stand on probability paper."""

from dataclasses import replace

import numpy as np

from ..analysis.curves.curve_tables import curve_of, turnbull_curve
from ..methods.nonparametric.ranks import adjusted_ranks, plotting_positions
from ..model.arrays import Array
from ..model.families import Family
from ..model.levels import Statement
from ..model.model import Parameters
from ..model.samples import Samples
from ..model.targets import Estimand
from .paper import Marks, Paper, Points

_MOST_POINTS = 2000


def paper_shares(family: Family, shown: Array, count: int) -> Array:
    """Shares failed, evenly spaced on the family's paper, that frame those `shown`.

    There is room below for the marks of suspensions.
    """
    low, high = family.quantile(np.array([shown.min(), shown.max()] if shown.size else [0.02, 0.3]))
    width = max(high - low, np.ptp(family.quantile(np.array([0.05, 0.3]))))
    ends = (low + high) / 2 + width * np.array([-0.68, 0.62])
    return np.exp(family.log_cdf(np.linspace(ends[0], ends[1], count))).clip(1e-300, 1 - 1e-9)


def residual_label(family: Family) -> str:
    if not family.transform.is_log:
        return "Residual: (time - fitted location) / sigma"
    time = family.age_words
    return f"Residual: ({time} / fitted scale) ^ shape"


def draw_marks(paper: Paper, samples: Samples) -> None:
    paper.marks(_marks(samples, samples.suspended), "suspensions")
    if samples.y_start is not None:
        paper.marks(_marks(samples, samples.left_censored), "found failed", top=True)


def _marks(samples: Samples, count: Array) -> Marks:
    log_times, place = np.unique(samples.y[count > 0], return_inverse=True)
    counts = np.bincount(place, count[count > 0], len(log_times))
    shown = np.arange(len(counts)) % (1 + len(counts) // _MOST_POINTS) == 0
    shown[np.argsort(-counts)[:40]] = True
    return Marks(samples.transform.time(log_times[shown]), counts[shown])


def at_condition(
    samples: Samples, family: Family, at: Parameters, estimand: Estimand | None
) -> Samples:
    """Each unit's times as the fit says they would have been at the plotted condition.

    Without one, at a mu of 0 and a sigma of 1.
    """
    if samples.design is None and estimand:
        return samples
    beyond = family.given(at.further).transform  # only the life beyond a threshold is moved
    samples = samples.on(beyond)
    mu, sigma = at.by_row(samples.design)
    new_mu, new_sigma = estimand.location_scale(at) if estimand else (0.0, 1.0)

    def moved(log_time: Array) -> Array:
        y = new_mu + new_sigma * (log_time - mu) / sigma
        return np.where(np.isinf(y), y, family.transform.converted(y, beyond)) if estimand else y

    design = None
    if samples.design and (entry := samples.design.y_entry) is not None:
        design = replace(samples.design, y_entry=moved(entry[:, None])[:, 0])
    start = None if samples.y_start is None else moved(samples.y_start)
    return replace(samples, y=moved(samples.y), y_start=start, design=design)


def plotted_points(samples: Samples) -> Points:
    """Median ranks where units can be ranked, else the curve's."""
    if samples.plain and samples.whole_counts and samples.failures[0] <= _MOST_POINTS:
        units = samples.merged().one_failure_per_row()
        failing = units.failed > 0
        times = units.time[failing]
        shares = plotting_positions(adjusted_ranks(units)[failing], samples.units)
        return Points(times, shares, times, np.ones(len(times)))
    samples, exact = samples.take_rows(samples.count[:, 0] > 0), samples.y_start is None
    curve = (
        curve_of(samples, "km", Statement(0.9, "lower"), "log")
        if exact
        else turnbull_curve(samples)
    )
    curve = curve.query("n_event > 0")
    survival = curve.survival.to_numpy()
    survival = (survival + np.append(1, survival[:-1])) / 2 if exact else survival
    shown = np.flatnonzero((survival > 0) & (survival < 1))[:: 1 + len(curve) // _MOST_POINTS]
    times, starts = (
        curve[name].to_numpy()[shown] for name in ("time", "time" if exact else "start")
    )
    counts = curve.n_event.to_numpy()[shown] if exact and samples.whole_counts else 1 + 0 * times
    return Points(times, 1 - survival[shown], starts, counts)
