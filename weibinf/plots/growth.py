"""Cumulative MTBF against test time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..model.arrays import Array
from .axes import axes_or_new, legend, plain_numbers, styles, with_unit


def growth_plot(times: Array, band: pd.DataFrame, title: str, unit: str, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    ax.plot(
        times, times / np.arange(1, len(times) + 1), "ko", markersize=5, zorder=3, label="observed"
    )
    for (name, rows), style in zip(band.groupby("model", sort=False), styles(), strict=False):
        ax.plot(rows.time, rows.mtbf, **style | {"marker": ""}, linewidth=2, label=name)
        ends = rows[["lower", "upper"]]
        ax.plot(rows.time, ends.where(ends > 0), **style | {"marker": ""}, linewidth=0.7)
    ax.set(xscale="log", yscale="log", title=title)
    ax.set(
        xlabel=with_unit("Cumulative test time", unit), ylabel=with_unit("Cumulative MTBF", unit)
    )
    for axis in (ax.xaxis, ax.yaxis):
        plain_numbers(axis, log=True)
    return legend(ax)
