"""The public ways to show a table of results."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..model.errors import DataError
from .bounds import (
    CHECK_COLUMNS,
    COLUMNS,
    bounds_text,
    checks_text,
    comparison_text,
    sensitivity_text,
    verdict_text,
)
from .text import frame_text

if TYPE_CHECKING:
    from ..plots.axes import Axes


def report(table: pd.DataFrame) -> str:
    """Lay out a table of results as text that fits a terminal, with its notes in full below it.

    Parameters
    ----------
    table : pandas.DataFrame
        Such as the result of `Fit.bounds`, `Fit.compare` or `Fit.demonstrate`.

    Returns
    -------
    str
        Text that a prompt shows without quotes, and a notebook as HTML.

    Examples
    --------
    >>> import weibinf as wi
    >>> wi.report(wi.pass_fail(20, 1))
    target  method    level  estimate    lower  notes
    ------  --------  -----  --------  -------  -----
    R       binomial    95%      0.95  0.78389
    """
    if not isinstance(table, pd.DataFrame):
        raise DataError("report() takes a DataFrame, such as the result of fit.compare().")
    layouts: tuple[tuple[set[str], Any], ...] = (
        ({"paradigm", "defined"}, lambda frame: comparison_text(frame, [])),
        ({"accepted", "required", "confidence"}, verdict_text),
        ({"prior", "shape"}, sensitivity_text),
        (set(), bounds_text),
    )
    if set(COLUMNS) <= set(table):
        return next(layout for needed, layout in layouts if needed <= set(table))(table)
    return checks_text(table) if tuple(table) == CHECK_COLUMNS else frame_text(table)


def plot_comparison(
    table: pd.DataFrame,
    *,
    requirement: float | None = None,
    unit: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Plot each method's bound beside its real coverage.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `Fit.compare`, for one target, level and row of `newdata`.
    requirement : float, optional
        A value to mark.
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
    >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
    >>> ax = wi.plot_comparison(fit.compare("B1", ["fisher", "lr"]), requirement=750_000)
    """
    from ..plots.comparison import comparison_plot

    return comparison_plot(table, requirement, unit, ax)
