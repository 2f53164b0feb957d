"""Rows with a missing value. Failures go missing more often than chance would have it, and a fit
without them is too hopeful, so no unit is lost without the user's word."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.doubts import Doubt, Weight
from ..model.errors import DataError, counted
from ..tables.files.headers import quote
from ..tables.files.survey import profiles_of
from ..tables.files.tables import Rows, words
from .surv import Response, Surv

_ROWS_NAMED = 5


def summary_rows(frame: pd.DataFrame, surv: Surv) -> Array:
    """Those that open with a label such as Total, and have neither a time nor a status."""
    parts = (words(pd.Series(part.evaluate(frame))) == "" for part in surv.parts.values())
    labelled = [column.summary_rows for column in profiles_of(frame, frame.columns[:1])]
    return np.all([*parts, *labelled], axis=0) & bool(labelled)


def refuse_lost_lives(
    frame: pd.DataFrame,
    missing: Array,
    is_unit: Array,
    surv: Surv,
    others: dict[str, pd.Series],
    subset: Any,
) -> None:
    """`others` are the weights and the entry, by the text that gives them."""
    if not (lost := missing & is_unit).any():
        return
    columns = {part.text: pd.Series(part.evaluate(frame)) for part in surv.parts.values()}
    # An interval needs one of its ends, and any other life all of its parts.
    needs = [list(columns)] if surv.kind == "interval2" else [[text] for text in columns]
    columns, needs = columns | others, needs + [[text] for text in others]
    lacking: list[str] = []
    conditions, named = [f"({subset})"] * isinstance(subset, str), np.zeros_like(lost)
    for texts in needs:
        blank = np.all([words(columns[text]) == "" for text in texts], axis=0)
        if (blank & lost).any() and not (blank & ~missing).any():
            present = " | ".join(_is_present(text, columns[text][blank]) for text in texts)
            conditions.append(f"({present})" if len(texts) > 1 else present)
            lacking, named = lacking + texts, named | blank
    leaving_out = "To leave such rows out, delete them"
    if not (lost & ~named).any() and isinstance(subset, str | None):
        leaving_out += (
            f", or where the call takes it give subset={' & '.join(conditions)!r} (--subset)"
        )
    what = " or ".join(map(repr, lacking)) or "a time, status, weight or entry"
    raise DataError(
        f"The life of a unit is unknown, as {what} is missing in {_named(frame, lost)}. Fill it "
        "in. A failure whose time is lost lies between two times, as in Surv(low, high, "
        f"type='interval2'). {leaving_out}."
    )


def _is_present(text: str, blanks: pd.Series) -> str:
    """As a condition. Text such as "n/a" is missing to us, but not to is.na()."""
    spelt = sorted({cell for cell in blanks if isinstance(cell, str)})
    if not spelt:
        return f"!is.na({text})"
    return f"!(is.na({text}) | {text} %in% c({', '.join(map(json.dumps, spelt))}))"


def _named(frame: pd.DataFrame, lost: Array) -> str:
    places, rows = np.flatnonzero(lost).tolist(), Rows(frame.index)
    more = len(places) - _ROWS_NAMED
    return ", ".join(map(rows.name, places[:_ROWS_NAMED])) + f" and {more:,} more" * (more > 0)


def without_covariates(
    covariates: pd.DataFrame, lost: Array, response: Response, count: Array, subset: Any
) -> Doubt:
    """R drops these rows too. That is fair if chance chose them, which only the user knows."""
    first = Rows(covariates.index).name(int(lost.argmax()))
    finding = f"{counted(lost.sum(), 'row')} dropped for missing values, starting with {first}"
    shares = []
    for noun, is_kind in (
        ("failure", np.isfinite(response.high)),
        ("suspension", np.isinf(response.high)),
    ):
        if dropped := count[is_kind & lost].sum():
            whole = np.nansum(count[is_kind])
            share = "all" if dropped == whole else f"{dropped:,.15g} of the"
            shares.append(f"{share} {counted(whole, noun)}")
    if shares:
        finding += f", held {' and '.join(shares)}"
    blank = [str(name) for name, column in covariates.items() if column[lost].hasnans]
    earlier = [f"({subset})"] if isinstance(subset, str) else []
    complete = " & ".join([*earlier, *(f"!is.na({quote(name)})" for name in blank)])
    remedy = "Fill in those rows, or leave them out with subset= (--subset)."
    if blank and isinstance(subset, str | None):
        remedy = (
            f"Fill in {' and '.join(map(repr, blank))}, or confirm with subset={complete!r} "
            "(--subset)."
        )
    return Doubt(Weight.UNITS_LOST, finding, remedy)
