"""The public ways to show a table of results."""

from typing import Any

import pandas as pd

from ..model.errors import DataError
from .bounds import COLUMNS, bounds_text, comparison_text, sensitivity_text, verdict_text
from .text import Report, frame_text


def report(table: pd.DataFrame) -> str:
    """Any table of results as text that fits a terminal, with its notes in full below it.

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
        return Report(next(layout for needed, layout in layouts if needed <= set(table))(table))
    return Report(frame_text(table))


def plot_comparison(
    table: pd.DataFrame, *, requirement: float | None = None, unit: str = "", ax: Any = None
) -> Any:
    """Plot the table of `Fit.compare`: each bound beside its real coverage. Returns the Axes."""
    from .coverage_plots import comparison_plot

    return comparison_plot(table, requirement, unit, ax)
