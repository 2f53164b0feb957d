"""Tables of bounds as text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ..model.targets.ratios import SUFFIX
from .text import Footnotes, blocks, fields, number, paragraph, percent, plain_prior, share, table

NOTE_SEPARATOR = "; "
FALLS_SHORT = "falls short of its level"
DEFAULT_NOTE = "the default (auto)"
ERROR_NOTE = "Monte Carlo error"
TOO_CLOSE = "too close to call"
FAILS_CHECK = "the model fails the check"
NO_SUPPORT = "the data support no"
COLUMNS = ("target", "method", "level", "side", "estimate", "lower", "upper", "note")
CHECK_COLUMNS = ("check", "statistic", "p_value", "note")


def error_note(errors: Iterable[float]) -> str:
    """With a Monte Carlo standard error for each end of a bound."""
    rounded = (float(f"{each:.2g}") for each in errors)
    return f"{ERROR_NOTE} {', '.join(f'{each:g}' for each in rounded)}"


def bounded_ends(sides: pd.Series) -> list[str]:
    return [end for end in ("lower", "upper") if sides.isin([end, "two-sided"]).any()]


def bounds_text(bounds: pd.DataFrame) -> str:
    notes, ends = Footnotes(), bounded_ends(bounds.side)
    covariates = [name for name in bounds if name not in COLUMNS]
    cells = [
        [
            row["target"],
            row["method"],
            percent(row["level"]),
            *(number(row[name]) for name in (*covariates, "estimate", *ends)),
            notes.mark(row["note"].split(NOTE_SEPARATOR)),
        ]
        for row in bounds.to_dict("records")
    ]
    header = ["target", "method", "level", *map(str, covariates), "estimate", *ends, "notes"]
    return blocks(table(header, cells, left=(0, 1, len(header) - 1)), notes.text())


def verdict_text(verdicts: pd.DataFrame) -> str:
    lines = [
        paragraph(
            f"{'ACCEPTED' if row.accepted else 'NOT DEMONSTRATED'} at {percent(row.level)}"
            f"{f', but {TOO_CLOSE}' * (TOO_CLOSE in row.note)}: "
            f"{row.target} {'>=' if row.side == 'lower' else '<='} {row.required:,.10g}. The data "
            f"show it with a confidence of {confidence_reached(row.confidence)}."
        )
        for row in verdicts.itertuples()
    ]
    return blocks(
        bounds_text(verdicts.drop(columns=["required", "accepted", "confidence"])), *lines
    )


def confidence_reached(confidence: float) -> str:
    """Rounded down, so that it never shows a level that was missed."""
    permille = min(math.floor(1000 * confidence + 1e-6), 999)
    # The search for it ends near here for a method that simulates.
    return f"{permille / 10:g}%" + " or more" * (permille >= 998)


def checks_text(checks: pd.DataFrame) -> str:
    notes = Footnotes()
    cells = [
        [row.check, number(row.statistic, 3), number(row.p_value, 2), notes.mark([row.note])]
        for row in checks.itertuples()
    ]
    return blocks(table(list(CHECK_COLUMNS), cells, left=(0, 3)), notes.text())


def sensitivity_text(bounds: pd.DataFrame) -> str:
    """For each statement, shapes down the side and priors across the top."""
    notes, parts = Footnotes(), []
    covariates = list(bounds.columns[bounds.columns.get_loc("shape") + 1 :])
    for key, rows in bounds.groupby(
        ["target", "level", "side", *covariates], sort=False, dropna=False
    ):
        priors = list(rows.prior.unique())
        for end in bounded_ends(rows.side):
            found = {(row["shape"], row["prior"]): row[end] for row in rows.to_dict("records")}
            cells = [
                [shape, *(number(found.get((shape, prior), math.nan)) for prior in priors)]
                for shape in rows["shape"].unique()
            ]
            header = ["shape", *(f"prior {notes.mark([plain_prior(prior)])}" for prior in priors)]
            parts += [
                statement_title(key, covariates) + f": {end} end" * (key[2] == "two-sided"),
                table(header, cells),
            ]
    return blocks(
        *parts, notes.text(), "A dash marks a posterior that is improper." * bounds.lower.hasnans
    )


def statement_title(key: tuple[Any, ...], covariates: list[Any]) -> str:
    target, level, side, *values = key
    where = "".join(f", {n} = {number(v)}" for n, v in zip(covariates, values, strict=True))
    kind = "two-sided interval" if side == "two-sided" else f"{side} bound"
    return paragraph(f"{percent(level)} {kind} on {target}{where}")


def comparison_text(comparison: pd.DataFrame, heading: Sequence[tuple[str, str]]) -> str:
    notes = Footnotes()
    simulated = comparison.attrs.get("truths", "")
    covariates = list(comparison.columns[comparison.columns.get_loc("defined") + 1 :])
    defaults = comparison[comparison.note.str.contains(DEFAULT_NOTE, regex=False)]
    defaults = defaults.drop_duplicates(["target", "level", "side", *covariates])
    answers = (paragraph(_answer(row, covariates)) for row in defaults.to_dict("records"))
    parts = [*answers, fields(heading) if heading else ""]
    for key, rows in comparison.groupby(
        ["target", "level", "side", *covariates], sort=False, dropna=False
    ):
        parts += [statement_title(key, covariates), _comparison_table(rows, notes, simulated)]
    if simulated:
        parts.append(paragraph(_legend(comparison, simulated)))
    return blocks(*parts, notes.text())


def claim(row: Mapping[Any, Any], covariates: Sequence[Any], unit: str = "") -> str:
    """A row's bound as a sentence."""
    level, subject = percent(row["level"]), row["target"] + where(row, covariates)
    lower, upper = (f"{number(row[end])} {unit}".strip() for end in ("lower", "upper"))
    if row["side"] == "two-sided":
        return (
            f"With {level} confidence, {subject} lies between {number(row['lower'])} and {upper}."
        )
    if NO_SUPPORT in row["note"]:
        return f"The data support no {level} {row['side']} bound on {subject}."
    end = f"least {lower}" if row["side"] == "lower" else f"most {upper}"
    return f"With {level} confidence, {subject} is at {end}."


def where(row: Mapping[Any, Any], covariates: Sequence[Any]) -> str:
    named = [name for name in covariates if name != "limiting"]
    words = " at " * bool(named) + ", ".join(f"{name} = {number(row[name])}" for name in named)
    if not row["target"].endswith(SUFFIX):
        return words
    return words.replace(", versus_", " against ", 1).replace(", versus_", ", ")


def _answer(row: Mapping[Any, Any], covariates: Sequence[Any]) -> str:
    if math.isnan(row["lower"]):
        return f"The default method gives no bound on {row['target']}{where(row, covariates)}."
    text = f"{claim(row, covariates)} That is by '{row['method']}', the default for this test."
    return text + " But the model fails a check: see the notes." * (FAILS_CHECK in row["note"])


def _comparison_table(rows: pd.DataFrame, notes: Footnotes, simulated: str) -> str:
    ends, cells, paradigm = bounded_ends(rows.side), [], None
    errors: list[str] = []
    partial = bool((rows.defined < 0.995).any())
    header = ["method", "estimate", *ends]
    header += ["coverage", "+-", *["defined"] * partial, ""] * bool(simulated) + ["notes"]
    answered = rows[ends].notna().all(axis=1)
    for row in rows[answered].to_dict("records"):
        if row["paradigm"] != paradigm:
            paradigm = row["paradigm"]
            cells.append([paradigm[0].upper() + paradigm[1:]] + [""] * (len(header) - 1))
        own = row["note"].split(NOTE_SEPARATOR)
        line = [f"  {row['method']}{' *' * (DEFAULT_NOTE in own)}"]
        line += [number(row[name]) for name in ("estimate", *ends)]
        if simulated:
            line += [
                share(row["coverage"]),
                share(row["mc_se"]),
                *[share(row["defined"], 2)] * partial,
            ]
            line.append("LOW" * (FALLS_SHORT in own))
        shown = (FALLS_SHORT, DEFAULT_NOTE, simulated)
        errors += [
            row["method"] + n.removeprefix(ERROR_NOTE).replace(", ", " and ")
            for n in own
            if n.startswith(ERROR_NOTE)
        ]
        own = [note for note in own if note not in shown and not note.startswith(ERROR_NOTE)]
        cells.append([*line, notes.mark(own)])
    parts: list[str] = [table(header, cells, left=(0, len(header) - 1))] if cells else []
    if rows.note.str.contains(DEFAULT_NOTE, regex=False).any():
        parts.append(paragraph("The default method for this test.", "* "))
    if errors:
        parts.append(paragraph(f"{ERROR_NOTE}s of the bounds: {', '.join(errors)}."))
    for reason, refused in rows[~answered].groupby("note", sort=False):
        parts.append(paragraph(f"No bound from {', '.join(refused.method)}: {reason}."))
    return blocks(blocks(*parts[:2]), *parts[2:], gap="\n")


def _legend(comparison: pd.DataFrame, simulated: str) -> str:
    text = (
        f"Coverage is how often the method's bound really holds on a test like this one: "
        f"{simulated}. +- is its simulation error. "
        "LOW marks a method that holds less often than its level promises."
    )
    if (comparison.defined < 0.995).any():
        text += " Defined is the share of such tests in which the method gives a bound."
    return text
