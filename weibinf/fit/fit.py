"""Fit: all that survreg returns, with its plots and its report."""

from collections.abc import Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ..display.progress import progress
from ..files.tables import TableLike
from ..methods.registry import MethodLike, Methods
from ..model.errors import DataError, one_of
from ..model.families import FamilyName
from ..model.levels import Side, one_statement
from ..model.seeds import RandomSeed, Seed
from ..model.targets import TargetLike, Unasked
from ..study.workers import Workers
from .posteriors import Posteriors

if TYPE_CHECKING:
    from ..display.axes import Axes

PlotKind = Literal[
    "probability",
    "groups",
    "life-stress",
    "residuals",
    "residual-probability",
    "contour",
    "shape",
    "forecast",
    "prior",
    "predictive",
]
_B10 = Unasked("B10")


class Fit(Posteriors):
    """A model fitted to life data: the result of `survreg`.

    Estimates that do not exist are NaN, and `summary` says why. Bounds may exist all the same.

    Examples
    --------
    >>> import weibinf as wi
    >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
    >>> fit.n, fit.failures
    (7, 6)
    """

    @progress("Plotting")
    def plot(
        self,
        kind: PlotKind = "probability",
        *,
        methods: Methods | None = None,
        target: TargetLike = _B10,
        level: float = 0.90,
        side: Side | None = None,
        simultaneous: bool = False,
        newdata: TableLike | None = None,
        requirement: float | None = None,
        unit: str = "",
        ax: "Axes | None" = None,
        rng: RandomSeed = 0,
    ) -> "Axes":
        """Plot the data and the fit.

        Parameters
        ----------
        kind : str, default "probability"
            - "probability": the data on probability paper, with the bands of `methods`. With
              covariates, all units are moved to the condition in `newdata`. Without one it is
              "groups", or "residual-probability" if there are over 10.
            - "groups": each group or stress on one paper, with its fitted line. `newdata` adds
              the line and the bands at that condition.
            - "life-stress": life against the first numeric covariate, with the bound on `target`
              at `newdata`.
            - "residuals": standardised residuals against the fitted scale.
            - "residual-probability": those on probability paper.
            - "contour": the likelihood's contours, with posterior draws and bootstrap refits.
            - "shape": the bound on `target` against the assumed shape.
            - "forecast": the failures among the suspended units, against the horizon.
            - "prior": the prior of `target` against its posterior, and against the data alone.
            - "predictive": the data on probability paper, among repeats of the test that are
              drawn from the posterior.
        methods : list of str or of methods, optional
            By default "auto" and "fisher", for "shape" also "lr", for "life-stress" "auto", and for
            "forecast" "auto" and "plug-in".
        target : str, Quantile or Reliability, default "B10"
            For "shape", "prior" and "life-stress". Probability paper frames and marks one that is
            given. For "forecast", one such as "failures(300)" sets the longest horizon, which is
            otherwise a quarter of the longest time seen.
        level : float, default 0.90
            The confidence.
        side : {"lower", "upper", "two-sided"}, optional
            By default two-sided, and for "shape" lower.
        simultaneous : bool, default False
            For "probability": whether a band is to hold at all quantiles at once.
        newdata : table, optional
            One row of covariates.
        requirement : float, optional
            A value of the target to mark.
        unit : str, optional
            The time unit, for the labels.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default on a new figure.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.plot(unit="cycles").get_xlabel()
        'Time (cycles)'
        """
        from ..plots import PLOTS
        from ..plots.asked import Asked

        one_of("kind of plot", kind, tuple(PLOTS))
        if simultaneous and kind not in ("probability", "groups"):
            raise DataError("Only the probability plot has a band. Drop simultaneous=.")
        statement = one_statement(level, side or ("lower" if kind == "shape" else "two-sided"))
        asked = (statement, methods, target, newdata, requirement, unit, simultaneous)
        fitted = self._estimates.likelihood
        return PLOTS[kind](Asked(self._dataset, self._problem(rng), fitted, *asked), ax)

    @progress("Writing the report")
    def report(
        self,
        output: str | PathLike[str],
        requirement: str | None = None,
        *,
        target: TargetLike | None = None,
        method: MethodLike = "auto",
        level: float = 0.90,
        side: Side | None = None,
        newdata: TableLike | None = None,
        versus: TableLike | None = None,
        families: FamilyName | Sequence[FamilyName] | None = None,
        unit: str = "",
        title: str = "",
        pymc: bool = True,
        trials: int | None = None,
        rng: RandomSeed = 0,
        workers: Workers = None,
    ) -> Path:
        """Write one self-contained HTML page, from the verdict to the call that repeats it.

        Parameters
        ----------
        output : path
            The file to write or replace, ending in ".html".
        requirement : str, optional
            As in `demonstrate`.
        target : str, Quantile or Reliability, optional
            Without a requirement, what to bound. By default "B10".
        method : str or method, default "auto"
            The one that gives the verdict, as in `bounds`.
        level : float, default 0.90
            The confidence.
        side : {"lower", "upper", "two-sided"}, optional
            Without a requirement, which bound is wanted. By default the lower.
        newdata : table, optional
            One row of covariates.
        versus : table, optional
            As in `bounds`.
        families : list of str, optional
            As in `bounds`.
        unit : str, optional
            The time unit, for the text and the labels.
        title : str, optional
            The name of the test, for the head of the page.
        pymc : bool, default True
            Whether the comparison has the row that PyMC samples.
        trials : int, optional
            As in `compare`.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. The page names it, even if it is a fresh one.
        workers : int or distributed.Client, optional
            As in `compare`.

        Returns
        -------
        pathlib.Path
            The file.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.report("report.html", "B1 >= 750,000", unit="cycles")  # doctest: +SKIP
        """
        given: dict[str, Any] = locals() | {"rng": Seed.from_argument(rng).entropy}
        from ..reporting.call import python_call
        from ..reporting.page import Order, page_of, writable, write_page

        path, order = writable(output), Order(*(given[each.name] for each in fields(Order)))
        write_page(page_of(self, order, python_call(self, path.name, order)), path)
        return path
