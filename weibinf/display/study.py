"""A coverage study as text."""

import pandas as pd

from .text import blocks, fields, number, paragraph, plain_prior, share, table


def covariates_of(study: pd.DataFrame) -> list[str]:
    added = study.columns[study.columns.get_loc("median_ratio") + 1 :]
    return [name for name in added if name != "prior"]


def study_text(study: pd.DataFrame) -> str:
    parts = []
    covariates = covariates_of(study)
    for key, rows in study.groupby(
        ["plan", "truth", "target", *covariates], sort=False, dropna=False
    ):
        plan, truth, target, *values = key
        target += "".join(f", {n} = {number(v)}" for n, v in zip(covariates, values, strict=True))
        fewest, most = rows.trials.min(), rows.trials.max()
        trials = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        heading = [("Plan", plan), ("Truth", truth), ("Target", f"{target}, in {trials} trials")]
        heading += [("Prior", plain_prior(each)) for each in set(rows.get("prior", [])) if each]
        header = ["method", "level", "side", "coverage", "mc_se", "defined", "mean bound", "ratio"]
        cells = [
            [
                row.method,
                f"{row.level:.6g}",
                row.side.replace("two-sided", "both"),
                share(row.coverage, 4),
                share(row.mc_se, 4),
                share(row.defined),
                number(row.mean_bound, 4),
                number(row.median_ratio, 3),
            ]
            for row in rows.itertuples()
        ]
        parts += [fields(heading), table(header, cells, left=(0, 2))]
    legend = (
        "coverage: how often the bound held, among the share of trials (defined) that gave one. "
        "mc_se: its simulation error. ratio: the median of bound / true value."
    )
    return blocks(*parts, paragraph(legend))
