"""Tables of bounds as text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..model.notes import DOUBTS, Kind, Note, note_text, notes_in
from ..model.targets.ratios import SUFFIX
from .text import (
    Footnotes,
    blocks,
    fields,
    number,
    paragraph,
    percent,
    sentence,
    share,
    table,
)

COLUMNS = ("target", "method", "level", "side", "estimate", "lower", "upper", "note")
ALL_DEFINED = 0.995  # the share of trials with a bound, below which it is shown beside coverage
CHECK_COLUMNS = ("check", "statistic", "p_value", "note")


def bears(cell: str, kind: Kind) -> bool:
    """Whether a cell of the `note` column has a note of that kind."""
    return any(note.kind is kind for note in notes_in(cell))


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
            notes.mark(notes_in(row["note"])),
        ]
        for row in bounds.to_dict("records")
    ]
    header = ["target", "method", "level", *map(str, covariates), "estimate", *ends, "notes"]
    return blocks(table(header, cells, left=(0, 1, len(header) - 1)), notes.text())


def verdict_text(verdicts: pd.DataFrame) -> str:
    lines, rest = [], []
    for row in verdicts.itertuples():
        notes = notes_in(row.note)
        claim = f"{row.target} {'>=' if row.side == 'lower' else '<='} {row.required:,.10g}"
        shown = f"show it with a confidence of {confidence_reached(row.confidence)}."
        if reasons := [note for note in notes if note.kind is Kind.UNDECIDED]:
            verdict = (
                f"UNDECIDED at {percent(row.level)}: {claim}. Taken as given, the data {shown}"
            )
        else:
            reasons = [note for note in notes if note.kind is Kind.READING]
            buts = ["too close to call"] if bears(row.note, Kind.TOO_CLOSE) else []
            buts += [DOUBTS[Kind.READING]] if reasons else []
            verdict = (
                f"{'ACCEPTED' if row.accepted else 'NOT DEMONSTRATED'} at {percent(row.level)}"
                f"{', but ' + ' and '.join(buts) if buts else ''}: {claim}. The data {shown}"
            )
        sentences = [sentence(str(replace(each, kind=Kind.REMARK))) for each in reasons]
        lines.append(paragraph(" ".join([verdict, *sentences])))
        rest.append(note_text(note for note in notes if note.kind is not Kind.UNDECIDED))
    verdict_columns = ["required", "accepted", "confidence", "verdict"]
    return blocks(
        bounds_text(verdicts.drop(columns=verdict_columns, errors="ignore").assign(note=rest)),
        *lines,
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
            by_cell = {(row["shape"], row["prior"]): row[end] for row in rows.to_dict("records")}
            cells = [
                [shape, *(number(by_cell.get((shape, prior), math.nan)) for prior in priors)]
                for shape in rows["shape"].unique()
            ]
            header = ["shape", *(f"prior {notes.mark([prior])}" for prior in priors)]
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


def _covariates_of(comparison: pd.DataFrame) -> list[Any]:
    return list(comparison.columns[comparison.columns.get_loc("defined") + 1 :])


def comparison_text(comparison: pd.DataFrame, heading: Sequence[tuple[str, str]]) -> str:
    covariates = _covariates_of(comparison)
    defaults = comparison[comparison.note.apply(bears, kind=Kind.DEFAULT)]
    defaults = defaults.drop_duplicates(["target", "level", "side", *covariates])
    answers = (
        paragraph(default_answer(row, {name: row[name] for name in covariates}))
        for row in defaults.to_dict("records")
    )
    return blocks(*answers, fields(heading) if heading else "", comparison_details(comparison))


def comparison_details(comparison: pd.DataFrame) -> str:
    notes, covariates, parts = Footnotes(), _covariates_of(comparison), []
    simulated = comparison.attrs.get("truths", "")
    for key, rows in comparison.groupby(
        ["target", "level", "side", *covariates], sort=False, dropna=False
    ):
        parts += [statement_title(key, covariates), _comparison_table(rows, notes, simulated)]
    if simulated:
        parts.append(paragraph(_legend(comparison, simulated)))
    return blocks(*parts, notes.text())


def claim(row: Mapping[Any, Any], place: str, notes: Sequence[Note], unit: str = "") -> str:
    """A row's bound as a sentence."""
    level, subject = percent(row["level"]), row["target"] + place
    lower, upper = (f"{number(row[end])} {unit}".strip() for end in ("lower", "upper"))
    if row["side"] == "two-sided":
        return (
            f"With {level} confidence, {subject} lies between {number(row['lower'])} and {upper}."
        )
    if any(note.kind is Kind.NO_SUPPORT for note in notes):
        return f"The data support no {level} {row['side']} bound on {subject}."
    end = f"least {lower}" if row["side"] == "lower" else f"most {upper}"
    return f"With {level} confidence, {subject} is at {end}."


def where(covariates: Mapping[Any, Any], target: str) -> str:
    parts: dict[str, list[str]] = {" at ": [], " against ": []}
    for name, value in covariates.items():
        below = target.endswith(SUFFIX) and str(name).startswith("versus_")
        shown = str(name).removeprefix("versus_") if below else name
        parts[" against " if below else " at "].append(f"{shown} = {number(value)}")
    return "".join(word + ", ".join(value) for word, value in parts.items() if value)


def default_answer(row: Mapping[Any, Any], covariates: Mapping[Any, Any]) -> str:
    text = claim(row, where(covariates, row["target"]), notes_in(row["note"]))
    text += f" That is by '{row['method']}', the default for this test."
    if bears(row["note"], Kind.FAILED_CHECK):
        text += " But the model fails a check: see the notes."
    return text


def _comparison_table(rows: pd.DataFrame, notes: Footnotes, simulated: str) -> str:
    ends, cells, paradigm = bounded_ends(rows.side), [], None
    errors: list[str] = []
    partial = bool((rows.defined < ALL_DEFINED).any())
    header = ["method", "estimate", *ends]
    header += ["coverage", "+-", *["defined"] * partial, ""] * bool(simulated) + ["notes"]
    answered = rows[ends].notna().all(axis=1)
    for row in rows[answered].to_dict("records"):
        if row["paradigm"] != paradigm:
            paradigm = row["paradigm"]
            cells.append([paradigm[0].upper() + paradigm[1:]] + [""] * (len(header) - 1))
        row_notes = notes_in(row["note"])
        line = [f"  {row['method']}{' *' if bears(row['note'], Kind.DEFAULT) else ''}"]
        line += [number(row[name]) for name in ("estimate", *ends)]
        if simulated:
            line += [share(row["coverage"]), share(row["mc_se"])]
            line += [share(row["defined"], 2)] if partial else []
            line.append("LOW" if bears(row["note"], Kind.FALLS_SHORT) else "")
        for error in (note for note in row_notes if note.kind is Kind.ERROR):
            errors.append(f"{row['method']} {error.words.replace(', ', ' and ')}")
        cells.append([*line, notes.mark(footnotes_among(row_notes, simulated))])
    parts: list[str] = [table(header, cells, left=(0, len(header) - 1))] if cells else []
    if rows.note.apply(bears, kind=Kind.DEFAULT).any():
        parts.append(paragraph("The default method for this test.", "* "))
    if errors:
        parts.append(paragraph(f"Monte Carlo errors of the bounds: {', '.join(errors)}."))
    for reason, refused in rows[~answered].groupby("note", sort=False):
        parts.append(paragraph(f"No bound from {', '.join(refused.method)}: {reason}."))
    return blocks(blocks(*parts[:2]), *parts[2:], gap="\n")


def footnotes_among(notes: Iterable[Note], truths: str) -> list[Note]:
    """Without those that a comparison shows in other ways."""
    shown = (Kind.DEFAULT, Kind.FALLS_SHORT, Kind.ERROR)
    return [note for note in notes if note.kind not in shown and note.words != truths]


def _legend(comparison: pd.DataFrame, simulated: str) -> str:
    text = (
        f"Coverage is how often the method's bound really holds on a test like this one: "
        f"{simulated}. +- is its simulation error. "
        "LOW marks a method that holds less often than its level promises."
    )
    if (comparison.defined < ALL_DEFINED).any():
        text += " Defined is the share of such tests in which the method gives a bound."
    return text
