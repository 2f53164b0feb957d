"""What the commands that bound a fit share: the plot that is asked for, and idle flags."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..analysis.fit.fit import Fit
from ..model.errors import DataError
from . import inputs, options


def asked_plot(
    given: options.CompareOptions | options.FitOptions,
    fitted: Fit,
    question: dict[str, Any],
    required: float | None,
) -> Callable[..., Any]:
    """The plot that --plot-kind names."""
    targets = [each for each in question["target"] if each]
    if given.plot and (given.versus or given.families or len(targets) * len(question["level"]) > 1):
        raise DataError("--plot-kind takes one target and level, and no --versus or --families.")
    of_plot = {"target": targets[0]} if targets else {}
    if given.is_given("side") or required is not None:
        of_plot["side"] = question["side"]
    plot = partial(fitted.plot, given.plot_kind, level=question["level"][0], rng=given.seed)
    return partial(plot, newdata=inputs.newdata_of(given.at), requirement=required, **of_plot)


def warn_of_question(
    given: options.FitOptions | options.ModesOptions, plot_uses: list[str]
) -> None:
    if given.require:
        given.warn_unused(["--side"], "with --require, whose sign gives the side")
    elif not given.target:
        flags = ["--method", "--replicates", "--level", "--side", "--at", "--calibrate"]
        unused = [each for each in flags if not (given.plot and each in plot_uses)]
        given.warn_unused(unused, "without --target")
