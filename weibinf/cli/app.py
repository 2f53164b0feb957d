"""The commands and their options. The numerical stack loads only once a command runs."""

import contextlib
import gc
import io
import os
import sys
import textwrap
import traceback
import warnings
from enum import IntEnum
from types import SimpleNamespace
from typing import Annotated

import typer

from ..model.errors import DataError, NotEstimable
from .options import (
    At,
    CheckedEvery,
    Data,
    DateOrder,
    Decimal,
    Dist,
    Encoding,
    Families,
    Format,
    Formula,
    Layout,
    Levels,
    Methods,
    NoWeights,
    Output,
    PlanName,
    Plot,
    PriorLife,
    PriorName,
    PriorP,
    PriorShape,
    Pymc,
    Seed,
    Sep,
    Shape,
    Sheet,
    Side,
    Targets,
    Trials,
    Unit,
    Versus,
    Weights,
    Workers,
)

app = typer.Typer(
    help="Confidence bounds from small, censored life tests, with their real coverage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Exit(IntEnum):
    NOT_DEMONSTRATED = 1
    BAD_INPUT = 2
    NO_BOUND = 3
    NOT_FINISHED = 4
    INTERRUPTED = 130


class _NotDemonstrated(Exception):
    """The verdict, on its way past Typer."""


@app.command()
def compare(
    data: Data,
    formula: Formula = None,
    layout: Layout = None,
    weights: Weights = None,
    no_weights: NoWeights = False,
    sep: Sep = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    date_order: DateOrder = None,
    target: Targets = "B10",
    level: Levels = "0.90",
    side: Side = "lower",
    dist: Dist = "weibull",
    families: Families = None,
    shape: Shape = None,
    prior: PriorName = None,
    prior_shape: PriorShape = None,
    prior_life: PriorLife = None,
    prior_p: PriorP = 0.10,
    plan: PlanName = None,
    checked_every: CheckedEvery = None,
    at: At = None,
    versus: Versus = None,
    methods: Methods = None,
    required: Annotated[float | None, typer.Option(help="A value to mark in the plot.")] = None,
    pymc: Pymc = True,
    coverage: Annotated[bool, typer.Option(help="Simulate each method's real coverage.")] = True,
    trials: Trials = None,
    true_dist: Annotated[
        str | None, typer.Option(help="Simulate this family, not the fit.")
    ] = None,
    true_shape: Annotated[float | None, typer.Option(help="Its shape, 1 / sigma.")] = None,
    true_scale: Annotated[float | None, typer.Option(help="Its scale.")] = None,
    seed: Seed = 0,
    workers: Workers = None,
    plot: Plot = None,
    unit: Unit = "",
    output: Output = Format.table,
) -> None:
    """Show every method's bound beside how often it really holds."""
    given = SimpleNamespace(**locals())
    from . import commands

    commands.compare(given)


@app.command()
def fit(
    data: Data,
    formula: Formula = None,
    layout: Layout = None,
    weights: Weights = None,
    no_weights: NoWeights = False,
    sep: Sep = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    date_order: DateOrder = None,
    target: Annotated[str | None, typer.Option(help="What to bound, such as B10.")] = None,
    require: Annotated[
        str | None, typer.Option(help='Such as "B1 >= 750000". Exits with 1 if not shown.')
    ] = None,
    method: Annotated[str, typer.Option(help="The method of the bound.")] = "auto",
    calibrate: Annotated[
        bool, typer.Option(help="Adjust the nominal level by simulation.")
    ] = False,
    sensitivity: Annotated[bool, typer.Option(help="Vary the prior and the shape.")] = False,
    level: Annotated[
        str | None, typer.Option(help="By default 0.95, or 0.90 with --require.")
    ] = None,
    side: Side = "lower",
    dist: Dist = "weibull",
    families: Families = None,
    shape: Shape = None,
    prior: PriorName = None,
    prior_shape: PriorShape = None,
    prior_life: PriorLife = None,
    prior_p: PriorP = 0.10,
    plan: PlanName = None,
    checked_every: CheckedEvery = None,
    at: At = None,
    versus: Versus = None,
    seed: Seed = 0,
    plot: Plot = None,
    unit: Unit = "",
    output: Output = Format.table,
) -> None:
    """Fit a life distribution, and give a bound if a target is named."""
    given = SimpleNamespace(**locals())
    from . import commands

    if not commands.fit(given):
        raise _NotDemonstrated


@app.command()
def report(
    context: typer.Context,
    data: Data,
    output: Annotated[str, typer.Option(help="The page to write.")] = "report.html",
    require: Annotated[
        str | None, typer.Option(help='Such as "B1 >= 750000". Exits with 1 if not shown.')
    ] = None,
    target: Annotated[
        str | None, typer.Option(help="What to bound without a requirement. By default B10.")
    ] = None,
    method: Annotated[str, typer.Option(help="The method of the verdict.")] = "auto",
    level: Annotated[float, typer.Option(help="The confidence.")] = 0.90,
    side: Annotated[
        str | None, typer.Option(help="lower (the default), upper or two-sided.")
    ] = None,
    unit: Annotated[str, typer.Option(help="The time unit, for the text and the labels.")] = "",
    title: Annotated[str, typer.Option(help="The test's name. By default the file's.")] = "",
    formula: Formula = None,
    layout: Layout = None,
    weights: Weights = None,
    no_weights: NoWeights = False,
    sep: Sep = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    date_order: DateOrder = None,
    dist: Dist = "weibull",
    families: Families = None,
    shape: Shape = None,
    prior: PriorName = None,
    prior_shape: PriorShape = None,
    prior_life: PriorLife = None,
    prior_p: PriorP = 0.10,
    plan: PlanName = None,
    checked_every: CheckedEvery = None,
    at: At = None,
    versus: Versus = None,
    pymc: Pymc = True,
    trials: Trials = None,
    seed: Seed = 0,
    workers: Workers = None,
) -> None:
    """Write the verdict, plots and checks as one HTML page."""
    given = SimpleNamespace(**locals())
    from .report import write_report

    if not write_report(given):
        raise _NotDemonstrated


@app.command("plan")
def plan_test(
    requirement: Annotated[str, typer.Argument(help='Such as "B10 >= 500" or "R(100) >= 0.9".')],
    shape: Shape = None,
    n: Annotated[int | None, typer.Option(help="Units at hand, to find the time.")] = None,
    time: Annotated[float | None, typer.Option(help="Time at hand, to find the units.")] = None,
    failures: Annotated[str, typer.Option(help="The numbers of failures allowed.")] = "0,1,2",
    level: Annotated[float, typer.Option(help="The confidence.")] = 0.90,
    dist: Dist = "weibull",
    plot: Plot = None,
    unit: Unit = "",
    output: Output = Format.table,
) -> None:
    """Find the units or the time that a demonstration test needs."""
    given = SimpleNamespace(**locals())
    from . import commands

    commands.plan_test(given)


@app.command()
def modes(
    data: Data,
    formula: Annotated[str, typer.Option(help='Such as "Surv(time, mode) ~ 1".')],
    suspended: Annotated[
        str | None, typer.Option(help='The marks of unfailed units: "" for a blank, - for none.')
    ] = None,
    weights: Weights = None,
    no_weights: NoWeights = False,
    sep: Sep = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    date_order: DateOrder = None,
    target: Annotated[str | None, typer.Option(help="R(t), F(t), a B-life or mean.")] = None,
    require: Annotated[
        str | None, typer.Option(help='Such as "R(100) >= 0.9". Exits with 1 if not shown.')
    ] = None,
    without: Annotated[str | None, typer.Option(help="Modes to design out.")] = None,
    method: Annotated[str, typer.Option(help="The method of the bound.")] = "auto",
    compare: Annotated[bool, typer.Option(help="Show all methods, with their coverage.")] = False,
    trials: Trials = None,
    level: Annotated[
        str | None, typer.Option(help="By default 0.95, or 0.90 with --require or --compare.")
    ] = None,
    side: Side = "lower",
    dist: Dist = "weibull",
    shape: Annotated[
        list[str] | None, typer.Option(help="A mode's assumed shape or range, as MODE=1.5.")
    ] = None,
    seed: Seed = 0,
    plot: Plot = None,
    unit: Unit = "",
    output: Output = Format.table,
) -> None:
    """Fit each failure mode of one test, and bound the unit."""
    given = SimpleNamespace(**locals())
    from . import commands

    if not commands.modes(given):
        raise _NotDemonstrated


@app.command()
def precision(
    target: Annotated[str, typer.Argument(help="What will be bounded, such as B10.")],
    factor: Annotated[float, typer.Option(help="How near the bound is to lie, such as 1.5.")],
    true_scale: Annotated[float, typer.Option(help="The scale that is expected.")],
    true_shape: Annotated[float | None, typer.Option(help="The shape that is expected.")] = None,
    n: Annotated[int | None, typer.Option(help="Units at hand, to find the time.")] = None,
    time: Annotated[float | None, typer.Option(help="Time at hand, to find the units.")] = None,
    level: Annotated[float, typer.Option(help="The confidence.")] = 0.90,
    side: Annotated[str | None, typer.Option(help="lower, upper or two-sided.")] = None,
    chance: Annotated[float, typer.Option(help="The share of tests that are to reach it.")] = 0.5,
    dist: Dist = "weibull",
    shape: Shape = None,
    trials: Annotated[int, typer.Option(help="Simulated tests of each size.")] = 1000,
    seed: Seed = 0,
    output: Output = Format.table,
) -> None:
    """Find the units or the time for a bound near the truth."""
    given = SimpleNamespace(**locals())
    from . import commands

    commands.precision(given)


@app.command("coverage")
def coverage_study(
    n: Annotated[int | None, typer.Option(help="Units on test.")] = None,
    failures: Annotated[int | None, typer.Option(help="Stop at this failure.")] = None,
    time: Annotated[
        float | None, typer.Option(help="Stop at this time, or sooner at --failures.")
    ] = None,
    removals: Annotated[str | None, typer.Option(help="Units removed at each failure.")] = None,
    target: Targets = "B10",
    methods: Methods = "auto",
    level: Levels = "0.95",
    side: Side = "lower",
    dist: Dist = "weibull",
    families: Families = None,
    shape: Shape = None,
    prior: PriorName = None,
    prior_shape: PriorShape = None,
    prior_life: PriorLife = None,
    prior_p: PriorP = 0.10,
    true_dist: Annotated[str | None, typer.Option(help="The truth's family.")] = None,
    true_shape: Annotated[float | None, typer.Option(help="The truth's shape.")] = None,
    true_scale: Annotated[float, typer.Option(help="The truth's scale.")] = 1000,
    trials: Annotated[int, typer.Option(help="Simulated tests.")] = 10_000,
    min_failures: Annotated[int, typer.Option(help="Discard tests with fewer failures.")] = 0,
    seed: Seed = 0,
    workers: Workers = None,
    plot: Plot = None,
    unit: Unit = "",
    output: Output = Format.table,
) -> None:
    """Simulate a test plan, and count how often each bound holds."""
    given = SimpleNamespace(**locals())
    from . import commands

    commands.coverage_study(given)


def _complain(kind: str, message: object) -> None:
    """An indented line is an option to be copied, so it stays whole."""
    for line in f"{kind}: {message}".split("\n"):
        text = "".join(c if c.isprintable() else " " for c in line)
        if not text.startswith("  --"):
            text = textwrap.fill(text, 79, break_on_hyphens=False, break_long_words=False)
        with contextlib.suppress(OSError):  # the exit code must still get through
            print(text, file=sys.stderr)


def _exit_code(arguments: list[str] | None) -> int:
    try:
        try:
            app(arguments, prog_name="weibinf")
        finally:
            sys.stdout.flush()  # a full disk shows only now
    except SystemExit as stop:
        # Typer exits with 1 on a closed pipe or an abort. Here 1 is a verdict and nothing else.
        return Exit.NOT_FINISHED if stop.code == 1 else int(stop.code or 0)
    except _NotDemonstrated:
        return Exit.NOT_DEMONSTRATED
    except (DataError, NotEstimable) as error:
        _complain("Error", error)
        return Exit.BAD_INPUT if isinstance(error, DataError) else Exit.NO_BOUND
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except (OSError, MemoryError) as error:
        _complain("Error", f"The command could not finish: {error or 'out of memory'}.")
    except BaseException:
        with contextlib.suppress(OSError):
            traceback.print_exc()
        _complain("Error", "This is a fault in weibinf, not a verdict. Please report it.")
    return Exit.NOT_FINISHED


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a header may not fit the output's code page
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _complain("Warning", message)
        sys.exit(int(_exit_code(arguments)))


def program() -> None:
    """`main` as a whole process. The collector's passes over PyMC's modules, while they load and
    again at exit, would cost a fifth of a short run."""
    gc.set_threshold(200_000)
    try:
        main()
    finally:
        gc.freeze()
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:  # or Python would try again on its way out, and change the exit code
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
