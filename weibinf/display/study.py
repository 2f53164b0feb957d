"""A study as text."""

from dataclasses import dataclass

import pandas as pd

from .text import Report, blocks, fields, number, paragraph, plain_prior, share, table

_LEGENDS = {
    "coverage": "how often the bound held, among the share of trials (defined) that gave one",
    "mc_se": "the simulation error of the figure before it",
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
        return [plain_prior(each) for each in dict.fromkeys(self.rows.get("prior", [])) if each]


def study_text(view: StudyView) -> str:
    parts, shown = [], set()
    for rows in _sections(view.rows):
        tables = [_bounds(rows), _estimates(rows)]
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
    return [own for _, own in rows.groupby([rows.plan, truths, rows.question], sort=False)]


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


def _bounds(rows: pd.DataFrame) -> dict[str, list[str]]:
    """A table's cells by column. A second column of errors ends in a space, to be another key."""
    if not rows.defined.any() and rows.estimated.any():
        return {}
    columns = _leading(rows) | {"level": [f"{each:.6g}" for each in rows.level]}
    has_requirement = "accepted" in rows and rows.accepted.notna().any()
    has_width = (rows.side == "two-sided").any()
    if rows.side.nunique() > 1 or not has_requirement:
        columns["side"] = [each.replace("two-sided", "both") for each in rows.side]
    if "nominal_level" in rows:
        columns["nominal"] = [">0.9999" if x > 0.9999 else share(x, 4) for x in rows.nominal_level]
    columns["coverage"] = [share(each, 4) for each in rows.coverage]
    columns["mc_se"] = [share(each, 4) for each in rows.mc_se]
    columns["defined"] = [share(each) for each in rows.defined]
    if has_requirement:
        columns["accepted"] = [share(each, 4) for each in rows.accepted]
        columns["mc_se "] = [share(each, 4) for each in rows.accepted_se]
    elif (rows.side == "two-sided").all():
        columns["lower"] = [number(each, 3) for each in rows.median_ratio]
        columns["upper"] = [number(each, 3) for each in rows.upper_ratio]
    else:
        if not has_width and "nominal" not in columns:
            columns["mean bound"] = [number(each, 4) for each in rows.mean_bound]
        columns["ratio"] = [number(each, 3) for each in rows.median_ratio]
    if has_width and not has_requirement:
        columns["width"] = [number(each, 4) for each in rows.width]
    return columns


def _estimates(rows: pd.DataFrame) -> dict[str, list[str]]:
    """They do not depend on the level. An operating curve is about the verdicts alone."""
    if rows.truth.nunique() > 1:
        return {}
    rows = rows[rows.estimated > 0].drop_duplicates("method")
    if rows.empty:
        return {}
    return _leading(rows) | {
        "estimated": [share(each) for each in rows.estimated],
        "bias": [number(each, 3) for each in rows.bias],
        "mc_se": [number(each, 2) for each in rows.bias_se],
        "rmse": [number(each, 3) for each in rows.rmse],
        "mc_se ": [number(each, 2) for each in rows.rmse_se],
    }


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
