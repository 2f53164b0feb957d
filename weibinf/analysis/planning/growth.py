"""Reliability growth of one repairable system: expected failures K * T ** (1 - alpha) by time T."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...methods.simulation import below_probability, order_error, order_quantile
from ...model.arrays import CACHE_CELLS, Array, chunks, quiet
from ...model.errors import DataError, NotEstimable, listed, positive, whole
from ...model.levels import Side, Statement, one_statement
from ...model.seeds import RandomSeed, Seed
from ...reporting.progress import progress
from ...reporting.text import ShownAsReport, blocks, frame_text, paragraph, percent
from ...tables.files.tables import Rows, numbers

if TYPE_CHECKING:
    from ...plots.axes import Axes

Line = tuple[Array, Array]  # ln(expected failures) = first + second * ln(time)


def _duane(y: Array, log_end: Array, weight: Array) -> Line:
    """Least squares of log cumulative MTBF on log time. Arrays are (failures, replicates)."""
    log_count = np.log(np.arange(1, len(y) + 1))[:, None]
    mean_time, mean_count = ((weight * x).sum(axis=0) / weight.sum(axis=0) for x in (y, log_count))
    centred = y - mean_time
    slope = (weight * centred * log_count).sum(axis=0) / (weight * centred**2).sum(axis=0)
    return mean_count - slope * mean_time, slope


def _crow(y: Array, log_end: Array, weight: Array) -> Line:
    """The power-law process's MLE."""
    slope = weight.sum(axis=0) / (weight * (log_end - y)).sum(axis=0)
    return np.log(len(y)) - slope * log_end, slope


_MODELS: dict[str, Callable[[Array, Array, Array], Line]] = {"duane": _duane, "crow-amsaa": _crow}


@dataclass(frozen=True, repr=False, eq=False)
class Growth(ShownAsReport):
    """Fitted growth curves: the result of `growth`.

    Attributes
    ----------
    table : pandas.DataFrame
        For each `model`: `alpha` with `lower`, `upper` and their `mc_error`; `K`; the `error` on
        points left out of a resample; how often it `wins`; and whether it is `chosen`.
    """

    table: pd.DataFrame
    _times: Array
    _end: float
    _lines: dict[str, Line]  # the estimate, then the draws
    _statement: Statement

    def band(self, times: ArrayLike | None = None) -> pd.DataFrame:
        """Give the cumulative MTBF with pointwise bounds.

        Parameters
        ----------
        times : array_like, optional
            By default the times of the failures.

        Returns
        -------
        pandas.DataFrame
            `model`, `time`, `mtbf`, `lower`, `upper` and `mc_error`.

        Examples
        --------
        >>> growth([4, 9, 30, 65, 140, 260, 410, 700]).band(700).mtbf.round(1)[1].item()
        87.5
        """
        at = (
            self._times
            if times is None
            else [positive("A time", t) for t in listed("times", times)]
        )
        rows = []
        for name, (height, slope) in self._lines.items():
            for time in at:
                with quiet():
                    mtbf = time * np.exp(-height - slope * np.log(time))
                low, high = _ends(mtbf[1:], self._statement)
                rows.append(
                    {
                        "model": name,
                        "time": time,
                        "mtbf": mtbf[0],
                        "lower": max(low, 0),
                        "upper": high,
                        "mc_error": _error(mtbf[1:], self._statement),
                    }
                )
        return pd.DataFrame(rows)

    def plot(self, *, unit: str = "", ax: Axes | None = None) -> Axes:
        """Draw the Duane plot, with each model's line and band.

        Parameters
        ----------
        unit : str, optional
            The time unit, for the labels.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> ax = growth([4, 9, 30, 65, 140], replicates=199).plot(unit="hours")
        """
        from ...plots.growth import growth_plot

        title = f"{percent(self._statement.level)} {self._statement.side} bounds"
        return growth_plot(
            self._times, self.band(np.geomspace(self._times[0], self._end, 30)), title, unit, ax
        )

    def __repr__(self) -> str:
        legend = (
            f"Cumulative MTBF = T^alpha / K, with {percent(self._statement.level)} "
            f"{self._statement.side} bounds on alpha; alpha > 0 is growth. error is the resampled "
            "root mean square error in log cumulative MTBF, and wins how often it is the smaller. "
            "mc_error is the bounds' Monte Carlo error."
        )
        return blocks(frame_text(self.table), paragraph(legend))


def _ends(draws: Array, statement: Statement) -> tuple[float, float]:
    bounds = order_quantile(np.sort(draws), below_probability(statement.tails))
    if np.isnan(bounds).any():
        raise NotEstimable(
            f"{len(draws):,} replicates cannot resolve this level. Raise replicates=."
        )
    lower, upper = statement.ends(statement.tails, bounds)
    return float(lower), float(upper)


def _error(draws: Array, statement: Statement) -> float:
    """The larger of the ends' Monte Carlo standard errors."""
    return float(order_error(np.sort(draws), below_probability(statement.tails)).max())


@progress("Fitting growth")
def growth(
    times: ArrayLike,
    end: float | None = None,
    *,
    level: float = 0.90,
    side: Side = "two-sided",
    replicates: int = 9999,
    rng: RandomSeed = 0,
) -> Growth:
    """Fit Duane's and the Crow-AMSAA model of reliability growth to one repairable system.

    Parameters
    ----------
    times : array_like
        The cumulative test time at each failure.
    end : float, optional
        When the test stopped, if that was after the last failure.
    level : float, default 0.90
        The confidence.
    side : {"lower", "upper", "two-sided"}, default "two-sided"
        Which bounds are wanted.
    replicates : int, default 9999
        For the bootstrap.
    rng : int, numpy.random.Generator or None, default 0
        The seed of all simulation. It is fixed by default, so that a decision can be repeated;
        None draws a fresh one.

    Returns
    -------
    Growth
        With `table`, `band` and `plot`.

    Notes
    -----
    The cumulative MTBF is T^alpha / K, so alpha > 0 is growth. Bounds come from a parametric
    bootstrap of the estimates' pivots, and the choice of model from resampled errors [1]_.

    References
    ----------
    .. [1] Z. Bluvband and L. Peshes, "Bootstrap Technology for RAM Analysis", 1993.

    Examples
    --------
    >>> growth([4, 9, 30, 65, 140, 260, 410, 700]).table.alpha.round(2).tolist()
    [0.62, 0.56]
    """
    statement, count = (
        one_statement(level, side),
        whole("replicates", replicates, least=19, most=10**6),
    )
    seen = _read_times(times)
    stop = seen[-1] if end is None else positive("end", end)
    if stop < seen[-1]:
        raise DataError(f"end ({stop:g}) lies before the last failure ({seen[-1]:g}). Correct it.")
    n, generator = len(seen), Seed.from_argument(rng).generator()
    y, log_end, once = np.log(seen)[:, None], np.log([stop]), np.ones((n, 1))
    lines = {name: [fit(y, log_end, once)] for name, fit in _MODELS.items()}
    errors: dict[str, list[Array]] = {name: [] for name in _MODELS}
    for part in chunks(count, CACHE_CELLS // n):
        size = part.stop - part.start
        standard = _standard_process(n, stop > seen[-1], size, generator)
        weight = generator.multinomial(n, np.full(n, 1 / n), size).T
        for name, fit in _MODELS.items():
            (height, slope), (own_height, own_slope) = lines[name][0], fit(*standard, once)
            lines[name].append(((height - own_height) / own_slope, slope / own_slope))
            with quiet():
                errors[name].append(_left_out_error(fit(y, log_end, weight), y, weight))
    joined = {
        name: (np.hstack([h for h, _ in each]), np.hstack([s for _, s in each]))
        for name, each in lines.items()
    }
    error = np.array([np.hstack(each) for each in errors.values()])
    error = error[:, np.isfinite(error).all(axis=0)]
    table = pd.DataFrame(
        {"model": name, "alpha": 1 - slope[0]}
        | dict(zip(("lower", "upper"), _ends(1 - slope[1:], statement), strict=True))
        | {"K": np.exp(height[0]), "error": np.median(errors) ** 0.5}
        | {"wins": np.mean(errors == error.min(axis=0))}
        for (name, (height, slope)), errors in zip(joined.items(), error, strict=True)
    )
    noise = [_error(1 - slope[1:], statement) for _, slope in joined.values()]
    return Growth(
        table.assign(chosen=table.index == table.error.idxmin(), mc_error=noise),
        seen.copy(),
        stop,
        joined,
        statement,
    )


def _read_times(times: Any) -> Array:
    if np.ndim(times) != 1:
        raise DataError("times must be a one-dimensional array of cumulative test times.")
    column = pd.Series(times)
    rows = Rows(column.index)
    seen = numbers(column, "times", rows)
    rows.refuse(
        ~(np.isfinite(seen) & (seen > 0)), "times", seen, "a time must be positive", "Correct it."
    )
    problem, remedy = "cumulative times cannot fall", "Sort them, or add up times between failures."
    rows.refuse(np.diff(seen, prepend=0) < 0, "times", seen, problem, remedy)
    if len(np.unique(seen)) < 3:
        raise NotEstimable("A growth curve needs failures at 3 or more different times.")
    return seen


def _standard_process(
    n: int, timed: bool, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Log times and log end of a process of rate 1 with n failures."""
    arrivals = np.cumsum(rng.standard_exponential((n + 1, size)), axis=0)
    # A test that stops at a time ends between two failures; half a gap balances the two sides.
    end = rng.standard_gamma(n + 0.5, size) if timed else arrivals[n - 1]
    return np.log(arrivals[:n] * (end / arrivals[n] if timed else 1)), np.log(end)


def _left_out_error(line: Line, y: Array, weight: Array) -> Array:
    miss = line[0] + line[1] * y - np.log(np.arange(1, len(y) + 1))[:, None]
    return ((weight == 0) * miss**2).sum(axis=0) / (weight == 0).sum(axis=0)
