"""survfit(): survival curves that assume no family."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...formula.dataset import read_dataset
from ...formula.expressions import caller_scope
from ...methods.nonparametric.curves import (
    INTERVALS,
    Interval,
)
from ...model.arrays import quiet
from ...model.errors import DataError, NotEstimable, fraction, is_number, listed, one_of
from ...model.families.transform import LOG
from ...model.levels import Side, one_statement
from ...reporting.progress import progress
from ...reporting.text import ShownAsReport, blocks, frame_text, paragraph, percent, sentence
from ...tables.files.tables import TableLike
from .curve_tables import LOWER_BEFORE, curve_of
from .readings import quantiles_of, values_at

if TYPE_CHECKING:
    from ...plots.axes import Axes

_TITLES = {
    "km": "Kaplan-Meier",
    "beta-product": "Kaplan-Meier",
    "mpl": "Modified product limit",
    "ranks": "Adjusted ranks",
    "nelson-aalen": "Nelson-Aalen",
    "turnbull": "Turnbull",
}


@dataclass(frozen=True, repr=False, eq=False)
class Curves(ShownAsReport):
    """Survival curves: the result of `survfit`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each group and distinct time, with `time`, `n_risk`, `n_event`, `n_censor`,
        `survival`, `std_err`, `lower` and `upper`.
    """

    table: pd.DataFrame
    _steps: pd.DataFrame  # the same, with what holds between its rows
    _title: str
    _notes: list[str]
    _groups: tuple[Any, ...] = ()  # the columns that tell the curves apart

    def quantile(self, p: float | Sequence[float] = 0.5) -> pd.DataFrame:
        """Give the times by which given fractions have failed, as R's `quantile.survfit` does.

        Parameters
        ----------
        p : float or list of float, default 0.5
            The fractions. By default the median.

        Returns
        -------
        pandas.DataFrame
            `p`, `time`, `lower` and `upper` for each curve. The bounds are where its band reaches
            1 - p. A time that is not reached is NaN.

        Examples
        --------
        >>> import weibinf as wi
        >>> wi.survfit("Surv(time, status) ~ 1", wi.datasets.vanes()).quantile().p.tolist()
        [0.5]
        """
        shares = [fraction("p", each) for each in listed("p", p)]
        return self._by_curve(lambda curve: quantiles_of(curve, shares))

    def at(self, times: float | Sequence[float]) -> pd.DataFrame:
        """Give the curves at chosen times, as R's `summary(times=)` does.

        Parameters
        ----------
        times : float or list of float
            In the data's unit.

        Returns
        -------
        pandas.DataFrame
            The columns of `table`, for each curve and time. `n_event` and `n_censor` count from the
            time before. After a curve's last unit it is NaN, unless all have failed.

        Examples
        --------
        >>> import weibinf as wi
        >>> wi.survfit("Surv(time, status) ~ 1", wi.datasets.vanes()).at(0).survival.tolist()
        [1.0]
        """
        requested_times = listed("times", times)
        if not all(is_number(each) and 0 <= each < np.inf for each in requested_times):
            raise DataError(f"times must be finite numbers from 0 up, not {times!r}.")
        return self._by_curve(lambda curve: values_at(curve, np.unique(requested_times)))

    def _by_curve(self, read: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
        names = list(self._groups)
        if not names:
            return read(self._steps)
        parts = []
        for key, curve in self._steps.groupby(names, sort=False):
            result = read(curve.drop(columns=names))
            labels = {
                f"{n}_group" if n in result else n: v for n, v in zip(names, key, strict=True)
            }
            parts.append(result.assign(**labels)[[*labels, *result]])
        return pd.concat(parts, ignore_index=True)

    def plot(self, *, unit: str = "", ax: Axes | None = None) -> Axes:
        """Plot each curve with its band and suspensions.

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
        >>> import weibinf as wi
        >>> ax = wi.survfit("Surv(time, status) ~ 1", wi.datasets.vanes()).plot(unit="hours")
        """
        from ...plots.survival import survival_plot

        before = self._steps.get(LOWER_BEFORE)
        return survival_plot(self.table, before, self._title, unit, ax)

    def __repr__(self) -> str:
        notes = (paragraph(sentence(note)) for note in self._notes)
        medians = self.quantile().drop(columns="p").rename(columns={"time": "median"})
        return blocks(self._title, frame_text(self.table), frame_text(medians), *notes)


def survfit(
    formula: str,
    data: TableLike | None = None,
    weights: str | ArrayLike | None = None,
    *,
    method: Literal["km", "beta-product", "mpl", "ranks", "nelson-aalen", "turnbull"] = "km",
    level: float = 0.95,
    side: Side = "two-sided",
    interval: Interval | None = None,
    simultaneous: bool = False,
    subset: str | ArrayLike | None = None,
) -> Curves:
    """Estimate R(t) without a family, as R's `survfit` does, with a band that keeps its level.

    Parameters
    ----------
    formula : str
        As in `survreg`. Each combination of the right side's variables gets a curve.
    data : table, optional
        As in `survreg`.
    weights : str or array_like, optional
        Counts of identical units.
    method : str, default "km"
        "km" (Kaplan-Meier, also called "beta-product" after its band), "mpl" (modified product
        limit), "ranks" (adjusted ranks at Benard's positions) or "nelson-aalen". Interval-censored
        data get "turnbull".
    level : float, default 0.95
        The confidence.
    side : {"lower", "upper", "two-sided"}, default "two-sided"
        Which bounds are wanted.
    interval : {"log", "log-log", "plain"}, optional
        For "km" and "nelson-aalen": Greenwood's interval on this scale, which is R's `conf.type`.
        R's default is "log". Ours is the beta-product band.
    simultaneous : bool, default False
        Whether each curve's bounds are to hold at all of its times at once, not at each alone.
        They are then the beta product's, as Greenwood's fail at the first failures.
    subset : str or array_like, optional
        As in `survreg`.

    Returns
    -------
    Curves
        With `table`, `quantile`, `at` and `plot`. A bound that the data cannot support is NaN.

    Notes
    -----
    The beta-product band extends Clopper-Pearson to censored data [1]_, and keeps its level with
    few failures or none. Greenwood's interval does not. "turnbull" has the same bounds where units
    share their inspections, and else inverts the nonparametric likelihood ratio. Times that differ
    only by rounding are tied, as by R's `timefix`.

    References
    ----------
    .. [1] Fay, Brittain and Proschan, 2013.

    Examples
    --------
    >>> import weibinf as wi
    >>> table = wi.survfit("Surv(time, status) ~ 1", wi.datasets.vanes()).table
    >>> table.query("n_event > 0").survival.round(4).tolist()
    [0.9, 0.7875, 0.675, 0.54, 0.27, 0.0]
    """
    statement = one_statement(level, side)
    one_of("method", method, _TITLES)
    if interval is not None:
        one_of("interval", interval, INTERVALS)
    dataset = read_dataset(
        formula, data, weights, caller_scope(), LOG, subset=subset, as_groups=True
    )
    everyone, tables, notes = dataset.by_row, [], list(dataset.notes)
    if everyone.y_start is not None and method not in ("km", "turnbull"):
        raise NotEstimable(f"{method!r} needs exact failure times. Use method='turnbull'.")
    if everyone.y_start is not None or method == "turnbull":
        if everyone.design and everyone.design.y_entry is not None:
            raise NotEstimable("'turnbull' does not take late entry. Use method='km'.")
        method = "turnbull"
        notes.append("the curve falls between each start and time, and the bounds are on R(time)")
    if simultaneous or method not in ("km", "nelson-aalen"):
        interval = None
    if (entry := everyone.full_design.y_entry) is not None and np.isfinite(entry).all():
        notes.append(
            "no unit was seen from time 0, so a curve is of those that reach its first entry"
        )
    for index, labels in enumerate(dataset.predictors.strata):
        design = everyone.design
        samples = everyone.take_rows(design.stratum == index) if design else everyone
        with quiet(), progress("Fitting"):
            table = curve_of(samples, method, statement, interval, simultaneous)
        named = {f"{name}_group" if name in table else name: v for name, v in labels.items()}
        tables.append(table.assign(**named)[[*named, *table]])
    steps = pd.concat(tables, ignore_index=True)
    if interval and (steps.survival == 1).any():
        notes.append("before the first failure Greenwood's interval has no bound: drop interval=")
    kind = "Greenwood " if interval else "" if method in ("ranks", "turnbull") else "beta-product "
    title = (
        f"{_TITLES[method]}, {percent(level)} {side} {'simultaneous ' * simultaneous}{kind}bounds"
    )
    table = steps.drop(columns=LOWER_BEFORE, errors="ignore")
    return Curves(table, steps, title, notes, tuple(named))
