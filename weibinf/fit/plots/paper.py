"""Where units stand on probability paper."""

from dataclasses import replace

import numpy as np

from ...methods.nonparametric.ranks import adjusted_ranks, plotting_positions
from ...model.arrays import Array
from ...model.families import Family
from ...model.levels import Statement
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.targets import Estimand
from ..curve_tables import curve_of, turnbull_curve

_MOST_POINTS = 2000


def paper_shares(family: Family, failed: Array, count: int) -> Array:
    """Shares failed, evenly spaced on the family's paper, that reach past these positions."""
    span = min(0.005, failed.min(initial=1) / 2), max(0.93, (1 + failed.max(initial=0)) / 2)
    low, high = family.quantile(np.array(span))
    return np.exp(family.log_cdf(np.linspace(low, high, count)))


def distinct_times(samples: Samples, rows: Array) -> Array:
    times = np.unique(np.exp(samples.log_time[rows]))
    return times[:: 1 + len(times) // _MOST_POINTS]


def at_condition(samples: Samples, at: Parameters, estimand: Estimand) -> Samples:
    """Each unit's times as the fit says they would have been at the plotted condition."""
    if samples.design is None:
        return samples
    (mu, sigma), (new_mu, new_sigma) = at.by_row(samples.design), estimand.location_scale(at)

    def moved(log_time: Array) -> Array:
        return new_mu + new_sigma * (log_time - mu) / sigma

    entry = samples.design.log_entry
    design = (
        None if entry is None else replace(samples.design, log_entry=moved(entry[:, None])[:, 0])
    )
    start = None if samples.log_start is None else moved(samples.log_start)
    return Samples(moved(samples.log_time), samples.failed, samples.suspended, start, design)


def plotted_points(samples: Samples) -> tuple[Array, Array]:
    """Times and plotting positions: median ranks where units can be ranked, else the curve's."""
    if samples.plain and samples.whole_counts and samples.failures[0] <= _MOST_POINTS:
        units = samples.merged().one_failure_per_row()
        failing = units.failed > 0
        return np.exp(units.log_time[failing]), plotting_positions(
            adjusted_ranks(units)[failing], samples.units
        )
    exact = samples.log_start is None
    curve = (
        curve_of(samples, "km", Statement(0.9, "lower"), "log")
        if exact
        else turnbull_curve(samples)
    )
    curve = curve.query("n_event > 0")
    survival = curve.survival.to_numpy()
    survival = (survival + np.append(1, survival[:-1])) / 2 if exact else survival
    shown = np.flatnonzero((survival > 0) & (survival < 1))[:: 1 + len(curve) // _MOST_POINTS]
    return curve.time.to_numpy()[shown], 1 - survival[shown]
