"""Plots of a posterior: against its prior, and against the data."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy import ndimage

from ..model.arrays import Array
from ..model.families import Family
from .axes import axes_or_new, literal, plain_numbers, styles
from .paper import Points, rule_paper

_BINS = 1200
_FARTHEST = 1e100


def densities_plot(
    draws: Mapping[str, Array | None],
    edges: tuple[float, float],
    label: str,
    prior: str,
    ax: Axes | None,
) -> Axes:
    """Each density is per unit of the axis as drawn. None stands for an improper one."""
    ax = axes_or_new(ax)
    ax.set_xscale({(0, 1): "logit", (0, np.inf): "log"}.get(edges, "linear"))  # type: ignore[arg-type]
    scale = ax.xaxis.get_transform()
    places = {name: scale.transform(each) for name, each in draws.items() if each is not None}
    counts = {name: len(each) for name, each in places.items()}  # infinite draws have no density
    places = {name: each[np.abs(each) < _FARTHEST] for name, each in places.items()}
    ends = np.array([np.quantile(each, [0.002, 0.16, 0.84, 0.998]) for each in places.values()])
    reach = 2 * (ends[:, 2] - ends[:, 1])  # a heavy tail would leave no room for the rest
    low = np.maximum(ends[:, 0], ends[:, 1] - reach).min()
    high = np.minimum(ends[:, 3], ends[:, 2] + reach).max()
    bins, step = np.linspace(1.2 * low - 0.2 * high, 1.2 * high - 0.2 * low, _BINS, retstep=True)
    x = scale.inverted().transform(bins[1:] - step / 2)
    for name, style in zip(draws, styles(), strict=False):
        if name not in places:
            ax.plot([], [], " ", label=f"{name}: improper,\nso not drawn")
            continue
        own = places[name]
        width = 0.08 * np.ptp(np.quantile(own, [0.16, 0.84]))
        heights = np.histogram(own, bins)[0] / (counts[name] * step)
        density = ndimage.gaussian_filter1d(heights, max(width / step, 0.5))
        ax.plot(x, density, **style | {"marker": ""}, label=name)
        ax.fill_between(x, density, color=style["color"], alpha=0.1, linewidth=0)
    ax.set_xlim(*scale.inverted().transform(np.array([low, high])))
    ax.set(xlabel=label, ylabel="Density", yticks=[], ylim=(0, None))
    _name_prior(ax, prior)
    plain_numbers(ax.xaxis, log=ax.get_xscale() == "log")
    return ax


def repeats_plot(
    family: Family,
    points: Points,
    repeats: Sequence[Points],
    prior: str,
    unit: str,
    ax: Axes | None,
) -> Axes:
    """The plotting positions of the data, over those of tests drawn from the posterior."""
    ax, colour = axes_or_new(ax), next(styles())["color"]
    for times, failed, *_ in repeats:
        style = {"alpha": 0.25, "ms": 2} if len(times) > 2 else {"alpha": 0.5, "ms": 5}
        ax.plot(times, family.quantile(failed), ".-", color=colour, lw=0.8, **style)  # type: ignore[arg-type]
    label = f"{len(repeats)} repeats of the test,\nfrom the posterior"
    if empty := sum(not each.time.size for each in repeats):
        label += f";\n{empty} have no failure"
    ax.plot([], [], ".-", color=colour, alpha=0.5, label=label)
    label = "the data" + " (no failures)" * (not points.time.size)
    ax.plot(points.time, family.quantile(points.share), "ko-", markersize=5, zorder=3, label=label)
    times, failed, *_ = (np.concatenate(each) for each in zip(points, *repeats, strict=True))
    span = np.append(np.quantile(times, [0.005, 0.995]), points.time)
    rule_paper(
        ax,
        family,
        (span.min(), span.max()),
        (
            failed.min() * 0.7,
            0.3 + 0.7 * failed.max() if failed.max() > 0.5 else 1.3 * failed.max(),
        ),
        unit,
    )
    _name_prior(ax, prior)
    return ax


def _name_prior(ax: Axes, prior: str) -> None:
    ax.set_title(textwrap.fill(literal(f"Prior: {prior}"), 64), fontsize=10)
