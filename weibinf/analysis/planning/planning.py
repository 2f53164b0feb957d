"""Planning a demonstration test: run n units for a time, and pass with few enough failures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ...model.arrays import Array, quiet
from ...model.errors import DataError, fraction, listed, positive, whole
from ...model.families import FamilyName
from ...model.model import AssumedShape, Model
from ...model.requirement import Requirement
from ...model.targets import Estimand, Trait, parse_target
from ...reporting.progress import progress
from ...reporting.text import ShownAsReport, blocks, frame_text, number, paragraph

if TYPE_CHECKING:
    from ...plots.axes import Axes

_MOST_UNITS = 10**12


@dataclass(frozen=True, repr=False, eq=False)
class Demonstration(ShownAsReport):
    """Planned demonstration tests: the result of `plan_demonstration`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each number of `failures` allowed, with `n`, `time` and the `confidence` reached.
    """

    table: pd.DataFrame
    _required: float
    _estimand: Estimand
    _model: Model
    _level: float

    def pass_chance(self, truth: float | Sequence[float]) -> pd.DataFrame:
        """Give the chance of passing each test: for a range of shapes, the least over it.

        Parameters
        ----------
        truth : float or list of float
            True values of the required target.

        Returns
        -------
        pandas.DataFrame
            `failures`, `n`, `time`, `truth` and `pass_chance`.

        Examples
        --------
        >>> planned = plan_demonstration("B10 >= 500", shape=2, n=10)
        >>> planned.pass_chance(1500).pass_chance.round(2).tolist()
        [0.77, 0.93, 0.98]
        """
        values = np.array([positive("A true value", each) for each in listed("truth", truth)])
        if not (values < self._estimand.edges[1]).all():
            raise DataError("A true probability must lie below 1.")
        return pd.concat(
            pd.DataFrame(
                {"failures": row.failures, "n": row.n, "time": row.time, "truth": values}
            ).assign(
                pass_chance=_passing(
                    row.n,
                    row.failures,
                    _failing(self._estimand, self._model, values, row.time).max(axis=0),
                )
            )
            for row in self.table.itertuples()
        ).reset_index(drop=True)

    def plot(self, *, unit: str = "", ax: Axes | None = None) -> Axes:
        """Plot the chance of passing against the true value.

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
        >>> ax = plan_demonstration("B10 >= 500", shape=2, n=10).plot(unit="hours")
        """
        from ...plots.axes import legend, lines_plot, requirement_line, with_unit

        estimand, sigma = self._estimand, _sigmas(self._model).max()
        step = sigma if estimand.has(Trait.IN_Y) else 1.0
        truths = estimand.natural(estimand.working(self._required) + step * np.linspace(-1, 3, 100))
        table = self.pass_chance(truths.tolist())
        table["test"] = [
            f"{r.failures} allowed: {r.n:,} units for {number(_rounded_up(r.time), 4)}"
            for r in table.itertuples()
        ]
        labels = f"True {with_unit(estimand.target.label, unit)}", "Chance of passing"
        ax = lines_plot(table, "truth", ["pass_chance"], "test", labels, ax)
        requirement_line(ax.axvline, self._required)
        return legend(ax)

    def __repr__(self) -> str:
        sign = "<=" if self._estimand.falls else ">="
        title = (
            f"To demonstrate {self._estimand.target.label} {sign} {self._required:,.10g} "
            f"({self._model.describe()}), run n units for the time shown, and pass with at most "
            "so many failures."
        )
        judging = (
            "To judge the finished test by this rule, fit it with the same shape, and call "
            f"demonstrate() with the method 'parametric-binomial' and level={self._level:g} "
            "(weibinf fit --require ... --method parametric-binomial). The default method weighs "
            "when units failed, so its verdict can differ."
        )
        shown = self.table.assign(time=[_rounded_up(each) for each in self.table.time])
        return blocks(paragraph(title), frame_text(shown), paragraph(judging))


def _rounded_up(time: float) -> float:
    """To the digits that are printed: a test that is run for the time shown must be enough."""
    step = min(10.0 ** (np.floor(np.log10(time)) - 3), 1.0)
    return float(np.ceil(time / step * (1 - 1e-12)) * step)


def _passing(n: Any, allowed: Any, failing: Any) -> Array:
    return special.betaincc(allowed + 1, n - allowed, failing)


def _sigmas(model: Model) -> Array:
    low, high = model.shape_range or (model.typical_shape,) * 2
    return 1 / np.geomspace(low, high, 65)[:, None]


def _failing(estimand: Estimand, model: Model, value: Any, time: float) -> Array:
    """(shapes, values): the chance that a unit fails by `time`."""
    sigma = _sigmas(model)
    with quiet():
        mu = estimand.location(estimand.working(value), sigma).mu
        return np.exp(model.family.log_cdf((model.family.transform.y(time) - mu) / sigma))


@progress("Planning")
def plan_demonstration(
    requirement: str,
    *,
    shape: AssumedShape = None,
    level: float = 0.90,
    n: int | None = None,
    time: float | None = None,
    failures: int | Sequence[int] = (0, 1, 2),
    dist: FamilyName = "weibull",
) -> Demonstration:
    """Find the test time for `n` units, or the units for a test of length `time`.

    Judge the finished test by `fit.demonstrate(requirement, "parametric-binomial", level=level)`.

    Parameters
    ----------
    requirement : str
        Such as "B10 >= 500", "R(100) >= 0.9" or "F(100) <= 0.1".
    shape : float or (float, float)
        An assumed shape, or a range of which the worst is taken. The exponential needs none.
    level : float, default 0.90
        The confidence.
    n : int, optional
        The units at hand, to find the time.
    time : float, optional
        The time at hand, to find the units.
    failures : int or list of int, default (0, 1, 2)
        The numbers of failures allowed. Failed units are not replaced.
    dist : str, default "weibull"
        The family, as in `survreg`.

    Returns
    -------
    Demonstration
        With `table`, `pass_chance` and `plot`.

    Notes
    -----
    By the binomial law, a product that only just misses the requirement passes with a chance of at
    most 1 - `level`.

    Examples
    --------
    >>> plan_demonstration("R(100) >= 0.9", shape=2, time=100).table.n.tolist()
    [22, 38, 52]
    """
    wanted, model, level = (
        Requirement.parse(requirement),
        Model.from_arguments(dist, shape),
        fraction("level", level),
    )
    estimand = Estimand(parse_target(wanted.target)._in_family(model.family), model.family)
    if wanted.at_least == estimand.falls or not estimand.has(
        Trait.RISES_WITH_LIFE | Trait.PROFILED
    ):
        raise DataError(
            "A test can be planned for a least life or reliability, or a most chance of failure, "
            "as in 'B10 >= 500' or 'F(100) <= 0.01'."
        )
    wanted = wanted.on(estimand)
    if model.free_shape:
        raise DataError("Planning a test needs an assumed shape. Give shape=, or a range of them.")
    if (n is None) == (time is None):
        raise DataError("Give either n, to find the time, or time, to find the units.")
    rows = []
    for allowed in (
        whole("failures", each, least=0, most=10**6) for each in listed("failures", failures)
    ):
        if time is None:
            units = whole("n", n, least=allowed + 1)
            length = _time_needed(
                estimand,
                model,
                wanted.value,
                special.betaincinv(allowed + 1, units - allowed, level),
            )
        else:
            length = positive("time", time)
        failing = float(_failing(estimand, model, wanted.value, length).min())
        units = units if time is None else _units_needed(allowed, failing, level)
        confidence = 1 - float(_passing(units, allowed, failing))
        rows.append({"failures": allowed, "n": units, "time": length, "confidence": confidence})
    return Demonstration(pd.DataFrame(rows), wanted.value, estimand, model, level)


def _time_needed(estimand: Estimand, model: Model, required: float, failing: float) -> float:
    sigma = _sigmas(model)
    with quiet():
        mu = estimand.location(estimand.working(required), sigma).mu
        return float(
            model.family.transform.time((mu + sigma * model.family.quantile(failing)).max())
        )


def _units_needed(allowed: int, failing: float, level: float) -> int:
    too_few, enough = allowed, _MOST_UNITS
    if not _passing(enough, allowed, failing) <= 1 - level:
        raise DataError("No number of units can demonstrate this in so short a test. Lengthen it.")
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if _passing(middle, allowed, failing) <= (1 - level) * (1 + 1e-12):
            enough = middle
        else:
            too_few = middle
    return enough
