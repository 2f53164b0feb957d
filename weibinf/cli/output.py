"""Printing a command's tables, and saving its files."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from ..model.errors import DataError
from ..model.requirement import Outcome
from ..reporting.bounds import verdict_text
from ..reporting.export import csv_text, json_text
from ..reporting.text import blocks, fields
from . import NotDemonstrated, Undecided, discard, options


def write_file(flag: str, path: str, text: str, mode: str = "w") -> None:
    try:
        with open(path, mode, encoding="utf-8", newline="\n") as file:
            file.write(text)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror}. Check {flag}.") from None


def announced(given: options.Printing, heading: list[tuple[str, str]]) -> list[tuple[str, str]]:
    if given.format != "table":  # standard output stays one table
        print(fields(heading), file=sys.stderr)
    return heading


def show(given: options.Printing, table: pd.DataFrame, as_text: Callable[[], str]) -> None:
    exporters = {"csv": csv_text, "json": json_text}
    print(exporters[given.format](table) if given.format in exporters else as_text())


@contextmanager
def reader_may_leave() -> Iterator[None]:
    """After an opening that gave the answer, as `head` leaves."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        discard(sys.stdout)


def show_verdict(given: options.Printing, table: pd.DataFrame, heading: str) -> None:
    show(given, table, lambda: blocks(heading, verdict_text(table)))
    exit_with(map(Outcome, table.verdict))


def exit_with(outcomes: Iterable[Outcome]) -> None:
    """Returns only if all are acceptances."""
    seen = set(outcomes)
    if Outcome.NOT_DEMONSTRATED in seen:
        raise NotDemonstrated
    if Outcome.UNDECIDED in seen:
        raise Undecided


def save_plot(given: options.Output, draw: Callable[..., Any]) -> None:
    if given.plot is None:
        given.warn_unused(["--unit", "--required", "--plot-kind"], "without --plot")
        return
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    from ..plots.axes import literal

    figure = draw(unit=given.unit).figure
    labels = " ".join(ax.get_xlabel() + ax.get_ylabel() for ax in figure.axes)
    if f"{literal(given.unit)})" not in labels:
        given.warn_unused(["--unit"], "on this plot, which has no axis of time")
    try:
        figure.savefig(given.plot, dpi=130)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot save the plot as {given.plot}: {error}. Check --plot.") from None
    finally:
        pyplot.close(figure)
