"""survfit(): survival curves that assume no family."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..display.progress import progress
from ..display.text import blocks, frame_text, paragraph, percent, sentence
from ..files.tables import TableLike
from ..formula.dataset import read_dataset
from ..formula.expressions import caller_scope
from ..methods.nonparametric.curves import (
    INTERVALS,
    Beta,
    BetaProduct,
    Interval,
    kaplan_meier,
    nelson_aalen,
    normal_band,
)
from ..methods.nonparametric.ranks import plotting_positions
from ..methods.nonparametric.turnbull import turnbull
from ..model.arrays import Array, quiet
from ..model.errors import NotEstimable, one_of
from ..model.levels import Side, Statement, Tail, one_statement
from ..model.samples import Samples, time_at

if TYPE_CHECKING:
    from ..display.axes import Axes

_TITLES = {
    "km": "Kaplan-Meier",
    "beta-product": "Kaplan-Meier and beta-product",
    "mpl": "Modified product limit",
    "ranks": "Adjusted ranks",
    "nelson-aalen": "Nelson-Aalen",
    "turnbull": "Turnbull",
}


@dataclass(frozen=True, repr=False, eq=False)
class Curves:
    """Survival curves: the result of `survfit`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each group and distinct time, with `time`, `n_risk`, `n_event`, `n_censor`,
        `survival`, `std_err`, `lower` and `upper`.
    """

    table: pd.DataFrame
    _title: str
    _notes: list[str]

    def plot(self, *, unit: str = "", ax: "Axes | None" = None) -> "Axes":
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
        from ..display.life_plots import survival_plot

        return survival_plot(self.table, self._title, unit, ax)

    def __repr__(self) -> str:
        notes = (paragraph(sentence(note)) for note in self._notes)
        return blocks(self._title, frame_text(self.table), *notes)


def survfit(
    formula: str,
    data: TableLike | None = None,
    weights: str | ArrayLike | None = None,
    *,
    method: Literal["km", "beta-product", "mpl", "ranks", "nelson-aalen", "turnbull"] = "km",
    level: float = 0.95,
    side: Side = "two-sided",
    interval: Interval = "log",
) -> Curves:
    """Estimate R(t) without a family, as R's `survfit` does.

    Parameters
    ----------
    formula : str
        As in `survreg`. Each combination of the right side's variables gets a curve.
    data : table, optional
        As in `survreg`.
    weights : str or array_like, optional
        Counts of identical units.
    method : str, default "km"
        "km" (Kaplan-Meier), "beta-product", "mpl" (modified product limit), "ranks" (adjusted ranks
        at Benard's positions) or "nelson-aalen". Interval-censored data get "turnbull".
    level : float, default 0.95
        The confidence of the pointwise bounds.
    side : {"lower", "upper", "two-sided"}, default "two-sided"
        Which bounds are wanted.
    interval : {"log", "log-log", "plain"}, default "log"
        The scale of Greenwood's interval: R's `conf.type`.

    Returns
    -------
    Curves
        With `table` and `plot`. A bound that the data cannot support is NaN.

    Notes
    -----
    "beta-product" extends Clopper-Pearson to censored data [1]_, and keeps its level with few
    failures or none. Greenwood's interval does not.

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
    one_of("interval", interval, INTERVALS)
    dataset = read_dataset(formula, data, weights, caller_scope(), as_groups=True)
    everyone, tables, notes = dataset.by_row, [], list(dataset.notes)
    if everyone.log_start is not None and method not in ("km", "turnbull"):
        raise NotEstimable(f"{method!r} needs exact failure times. Use method='turnbull'.")
    if everyone.log_start is not None or method == "turnbull":
        if everyone.design and everyone.design.log_entry is not None:
            raise NotEstimable("'turnbull' does not take late entry. Use method='km'.")
        method = "turnbull"
        notes.append("the curve falls somewhere between each start and time, and has no bounds")
    for index, labels in enumerate(dataset.predictors.strata):
        design = everyone.design
        samples = everyone.take_rows(design.stratum == index) if design else everyone
        with quiet(), progress("Fitting"):
            table = curve_of(samples, method, statement, interval)
        named = {f"{name}_group" if name in table else name: v for name, v in labels.items()}
        tables.append(table.assign(**named)[[*named, *table]])
    table = pd.concat(tables, ignore_index=True)
    if method in ("km", "nelson-aalen") and (table.survival == 1).any():
        notes.append("before the first failure there is no bound: use method='beta-product'")
    bounded = f", {percent(level)} {side} bounds" * (method != "turnbull")
    return Curves(table, _TITLES[method] + bounded, notes)


def curve_of(samples: Samples, method: str, statement: Statement, interval: str) -> pd.DataFrame:
    if method == "turnbull":
        return _turnbull_curve(samples)
    merged = samples.merged()
    time, failed, at_risk = merged.log_time[:, 0], merged.failed[:, 0], merged.at_risk[:, 0]
    entry = None if samples.design is None else samples.design.log_entry
    if entry is not None:
        order = np.argsort(entry)
        waiting = np.append(np.cumsum(samples.count[order, 0][::-1])[::-1], 0)
        at_risk = at_risk - waiting[np.searchsorted(entry[order], time)]
    columns: dict[str, Any] = {
        "time": time_at(time),
        "n_risk": at_risk,
        "n_event": failed,
        "n_censor": merged.suspended[:, 0],
    }
    if samples.whole_counts:
        columns |= {name: columns[name].astype(int) for name in ("n_risk", "n_event", "n_censor")}
    if method in ("km", "nelson-aalen"):
        survival, error = (kaplan_meier if method == "km" else nelson_aalen)(failed, at_risk)
        bounds = {tail: normal_band(survival, error, tail, interval) for tail in statement.tails}
        columns |= {"survival": survival, "std_err": survival * error}
    elif entry is not None or not samples.whole_counts:
        raise NotEstimable(f"{method!r} needs whole units, all on test from time 0. Use 'km'.")
    else:
        estimates, bounds = _from_ranks(failed, at_risk, method, statement.tails)
        columns |= estimates
    columns |= bound_columns(bounds)
    if method == "nelson-aalen":
        columns["cumulative_hazard"] = 0.0 - np.log(survival)
    return pd.DataFrame(columns)


def _turnbull_curve(samples: Samples) -> pd.DataFrame:
    time, failed = samples.log_time[:, 0], samples.failed[:, 0] > 0
    low = time if samples.log_start is None else samples.log_start[:, 0]
    start, end, mass = turnbull(low, np.where(failed, time, np.inf), samples.count[:, 0])
    survival = np.append(np.cumsum(mass[::-1])[::-1][1:], 0.0)
    columns = {"start": time_at(start), "time": time_at(end), "n_event": mass * samples.units[0]}
    table = pd.DataFrame(columns | {"survival": survival, "lower": np.nan, "upper": np.nan})
    table = table[(mass > 1e-9) & np.isfinite(end)]
    if np.isinf(end[-1]) and not (table.time >= time_at(start[-1])).any():  # it runs on, level
        level = dict.fromkeys(("start", "time"), time_at(start[-1])) | {"n_event": 0.0}
        table = pd.concat([table, pd.DataFrame([level | {"survival": mass[-1]}])])
    return table


def bound_columns(bounds: dict[Tail, Array]) -> dict[str, Any]:
    """Bounds on a reliability, with 0 or 1 at an open end."""
    found = {"lower" if tail.lower else "upper": bound for tail, bound in bounds.items()}
    return {"lower": 0.0, "upper": 1.0} | found


def _from_ranks(
    failed: Array, at_risk: Array, method: str, tails: tuple[Tail, ...]
) -> tuple[dict[str, Array], dict[Tail, Array]]:
    # The modified product limit is the beta product's mean, and 1 - adjusted rank / (n + 1).
    product, n = BetaProduct.of(failed, at_risk).running(), at_risk[0]
    if method == "ranks":
        rank = -(n + 1) * np.expm1(product.log_mean)
        law = Beta(n - rank + 1, rank)
        survival = np.where(rank > 0, 1 - plotting_positions(rank, n, "benard"), 1.0)
        bounds = {tail: np.where(failed > 0, law.bound(tail), np.nan) for tail in tails}
        return {"rank": rank, "survival": survival}, bounds
    laws = {True: product.with_next_failure(at_risk - failed).matched(), False: product.matched()}
    survival, error = np.exp(product.log_mean), np.sqrt(np.expm1(product.log_spread))
    if method == "beta-product":
        survival, error = kaplan_meier(failed, at_risk)
    estimates = {"survival": survival, "std_err": survival * error}
    return estimates, {tail: laws[tail.lower].bound(tail) for tail in tails}
