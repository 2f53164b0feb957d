"""The options that several commands share, with their help."""

from enum import StrEnum
from typing import Annotated

import typer


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


Data = Annotated[
    str, typer.Argument(help="A file, or a bundled set: brake, skf, centerguide, vanes, field40.")
]
Formula = Annotated[
    str | None,
    typer.Option(help='Such as "Surv(time, status) ~ 1". Without its left side, that is found.'),
]
Layout = Annotated[
    str | None,
    typer.Option(
        help="The table's layout, if in doubt: status, censor-flag, dates, intervals, "
        "two-columns, readouts, counts, one-shot or nevada."
    ),
]
DateOrder = Annotated[str | None, typer.Option(help="In dates like 01/02/24: dmy, mdy or ymd.")]
Weights = Annotated[str | None, typer.Option(help="The column that counts identical units.")]
NoWeights = Annotated[bool, typer.Option("--no-weights", help="Take each row as one unit.")]
Sep = Annotated[str | None, typer.Option(help="The file's delimiter, if not detected.")]
Decimal = Annotated[str | None, typer.Option(help="The file's decimal mark: . or ,")]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
Dist = Annotated[str, typer.Option(help="weibull, exponential, lognormal, loglogistic or frechet.")]
Shape = Annotated[str | None, typer.Option(help="An assumed shape (1.5) or a range (1.2,2).")]
PriorName = Annotated[str | None, typer.Option(help="flat, jeffreys, uniform-rate or matching.")]
PriorShape = Annotated[str | None, typer.Option(help="The shape's 95% prior range, as 1,3.")]
PriorLife = Annotated[str | None, typer.Option(help="A life quantile's 95% prior range.")]
PriorP = Annotated[float, typer.Option(help="The quantile that --prior-life is about.")]
PlanName = Annotated[
    str | None,
    typer.Option(
        help="How the test stopped, if not as inferred: time[:T], failure, hybrid:R,T or random."
    ),
]
CheckedEvery = Annotated[
    str | None,
    typer.Option(
        help="If times are those of the checks that found the failures: the time between checks, "
        "or their times. 0 says that times are exact."
    ),
]
Families = Annotated[
    str | None, typer.Option(help="Hold if any of these is true, such as weibull,lognormal.")
]
Targets = Annotated[
    str,
    typer.Option(help="Such as B1, median, mean, shape, R(1000), F(1000), next or failures(300)."),
]
Levels = Annotated[str, typer.Option(help="The confidence, such as 0.90. Commas separate several.")]
Side = Annotated[str, typer.Option(help="lower, upper or two-sided.")]
Methods = Annotated[str | None, typer.Option(help="Names separated by commas.")]
At = Annotated[
    list[str] | None, typer.Option(help="A covariate's value for the bound, as NAME=VALUE.")
]
Versus = Annotated[
    list[str] | None,
    typer.Option(help="As --at, for the condition to divide by. It makes the target a ratio."),
]
Seed = Annotated[int, typer.Option(help="The seed of all simulation.")]
Workers = Annotated[int | None, typer.Option(help="Parallel workers. All cores by default.")]
Plot = Annotated[str | None, typer.Option(help="Save a plot as .png, .svg or .pdf.")]
Unit = Annotated[str, typer.Option(help="The time unit, for the plot's labels.")]
Output = Annotated[Format, typer.Option("--format", help="How to print the result.")]
Trials = Annotated[int | None, typer.Option(help="Simulated tests per method.")]
Pymc = Annotated[bool, typer.Option(help="Include the row that PyMC samples.")]
