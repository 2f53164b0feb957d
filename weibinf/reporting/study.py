"""A study as text."""

from dataclasses import dataclass

import pandas as pd

from .text import Report, blocks, fields, number, paragraph, share, table

_LEGENDS = {
    "coverage": "how often the bound held, among the share of trials (defined) that gave one",
    "mc_se": "the simulation error of the figure before it. The study's table has that of every "
    "figure",
    "trials": "how many trials the figures of that line rest on",
    "ratio": "the median of bound / true value",
    "lower": "with upper, the median of that end / true value",
    "nominal": "the level that was asked of the method, to give it that coverage",
    "accepted": "how often the bound met the requirement. Where the truth does not, that is the "
    "customer's risk. Where it does, the rest is the producer's risk",
}


@dataclass(frozen=True, eq=False)
class StudyView:
    """A study's table, with each row's `question` and `curve` in words, and `by_ratio`."""

    rows: pd.DataFrame

    @property
    def priors(self) -> list[str]:
        return [each for each in dict.fromkeys(self.rows.get("prior", [])) if each]


def study_text(view: StudyView) -> str:
    parts, shown = [], set()
    for rows in _sections(view.rows):
        tables = [_coverage(rows), _tightness(rows), _estimates(rows)]
        shown |= {name for each in tables for name in each}
        parts.append(_heading(rows))
        parts += [_table(each) for each in tables if each]
    legends = _LEGENDS | _scale_legends(view.rows)
    legend = " ".join(f"{name}: {words}." for name, words in legends.items() if name in shown)
    return blocks(*parts, paragraph(legend))


def _sections(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """An operating curve is one table. Otherwise each truth has its own."""
    truths = rows.truth
    if "accepted" in rows:
        curves = rows.groupby(["plan", "curve", "question"])
        apart = curves.true_value.transform("nunique") == curves.truth.transform("nunique")
        truths = rows.curve.where(apart & rows.accepted.notna(), truths)
    return [
        section_rows
        for _, section_rows in rows.groupby([rows.plan, truths, rows.question], sort=False)
    ]


def _heading(rows: pd.DataFrame) -> Report:
    first, truths = rows.iloc[0], rows.truth.unique()
    fewest, most = rows.trials.min(), rows.trials.max()
    trials = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    target = f"{first.question}, in {trials} trials"
    if len(truths) == 1 and pd.notna(first.true_value):
        target += f". The true value is {number(float(first.true_value))}"
    other = "" if _families(first.true_dist) <= _families(first.dist) else " (not the true family)"
    heading = [
        ("Plan", first.plan),
        ("Truth", truths[0] if len(truths) == 1 else f"{truths[0]} to {truths[-1]}"),
        ("Assumed", first.model + other),
        ("Target", target),
    ]
    return fields(heading + [("Prior", each) for each in StudyView(rows).priors])


def _families(dists: str) -> set[str]:
    names = set(dists.split(", "))
    return names | {each.replace("weibull", "exponential") for each in names}


def _coverage(rows: pd.DataFrame) -> dict[str, list[str]]:
    """A table's cells by column. Further columns of errors end in spaces, to be other keys."""
    if not rows.defined.any() and rows.estimated.any():
        return {}
    columns = _statements(rows)
    if "nominal_level" in rows:
        columns["nominal"] = [">0.9999" if x > 0.9999 else share(x, 4) for x in rows.nominal_level]
        if not _has_requirement(rows):  # which leaves no room
            columns["mc_se "] = [share(each, 4) for each in rows.nominal_level_se]
    columns["coverage"] = [share(each, 4) for each in rows.coverage]
    columns["mc_se"] = [share(each, 4) for each in rows.mc_se]
    columns["defined"] = [share(each) for each in rows.defined]
    if _has_requirement(rows):
        columns["accepted"] = [share(each, 4) for each in rows.accepted]
        columns["mc_se "] = [share(each, 4) for each in rows.accepted_se]
    return columns


def _has_requirement(rows: pd.DataFrame) -> bool:
    return "accepted" in rows and bool(rows.accepted.notna().any())


def _statements(rows: pd.DataFrame) -> dict[str, list[str]]:
    columns = _leading(rows) | {"level": [f"{each:.6g}" for each in rows.level]}
    if rows.side.nunique() > 1 or not _has_requirement(rows):
        columns["side"] = [each.replace("two-sided", "both") for each in rows.side]
    return columns


def _tightness(rows: pd.DataFrame) -> dict[str, list[str]]:
    if _has_requirement(rows) or (rows := rows[rows.bound_trials > 0]).empty:
        return {}
    columns, figures = _statements(rows), {"mean bound": "mean_bound", "ratio": "median_ratio"}
    if (rows.side == "two-sided").all():
        figures = {"lower": "median_ratio", "upper": "upper_ratio", "width": "width"}
        del columns["side"]
    elif (rows.side == "two-sided").any():
        figures = {"ratio": "median_ratio", "width": "width"}
    return columns | _with_errors(rows, figures) | _trials(rows, rows.bound_trials)


def _estimates(rows: pd.DataFrame) -> dict[str, list[str]]:
    """They do not depend on the level. An operating curve is about the verdicts alone."""
    if rows.truth.nunique() > 1:
        return {}
    rows = rows[rows.estimated > 0].drop_duplicates("method")
    if rows.empty:
        return {}
    columns = _leading(rows) | {"estimated": [share(each) for each in rows.estimated]}
    errors = _with_errors(rows, {"bias": "bias", "rmse": "rmse"})
    return columns | errors | _trials(rows, rows.estimate_trials)


def _with_errors(rows: pd.DataFrame, figures: dict[str, str]) -> dict[str, list[str]]:
    columns = {}
    for place, (header, name) in enumerate(figures.items()):
        digits = 4 if name in ("mean_bound", "width") else 3
        columns[header] = [number(each, digits) for each in rows[name]]
        columns["mc_se" + " " * place] = [number(each, 2) for each in rows[f"{name}_se"]]
    return columns


def _trials(rows: pd.DataFrame, counts: pd.Series) -> dict[str, list[str]]:
    """Where some figures rest on fewer than the heading says."""
    return {"trials": [f"{each:,}" for each in counts]} if (counts < rows.trials).any() else {}


def _leading(rows: pd.DataFrame) -> dict[str, list[str]]:
    along = {"truth": [number(x, 4) for x in rows.true_value]} if rows.truth.nunique() > 1 else {}
    return along | {"method": list(rows.method)}


def _table(columns: dict[str, list[str]]) -> Report:
    left = [place for place, name in enumerate(columns) if name in ("method", "side")]
    return table([name.strip() for name in columns], zip(*columns.values(), strict=True), left)


def _scale_legends(rows: pd.DataFrame) -> dict[str, str]:
    def on_its_scale(ratio: str, difference: str) -> str:
        if rows.by_ratio.nunique() > 1:
            return f"{ratio} for a life, a shape or a ratio, and else of {difference}"
        return ratio if rows.by_ratio.all() else difference

    error = on_its_scale("ln(estimate / true value)", "estimate - true value")
    return {
        "width": f"the median of {on_its_scale('upper / lower', 'upper - lower')}",
        "bias": f"with rmse, the mean and the root mean square of {error}, among the share of "
        "trials (estimated) where that is finite",
    }
