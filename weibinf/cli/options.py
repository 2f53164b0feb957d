"""The flags, in groups that commands share. A command's class inherits the groups that it takes,
declares a flag again only to give it another help or default, and has its help as its docstring."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, dataclass_transform

from typer import Argument, Context, Option

from ..model.errors import advise

# Text to Typer. The package checks such a name itself, where its signatures have a Literal.
if TYPE_CHECKING:
    Name = Any
else:
    Name = str


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


# Flags that commands take in other company, or with other defaults.
Dist = Annotated[
    Name,
    Option(
        help="weibull, exponential, rayleigh, lognormal, loglogistic or frechet; or on time "
        "itself gaussian, logistic or extreme."
    ),
]
Shape = Annotated[str | None, Option(help="An assumed shape (1.5) or a range (1.2,2).")]
Replicates = Annotated[
    int | None, Option(help="For a simulated bound, in place of the usual number.")
]
Check = Annotated[bool, Option(help="Check the model. --no-check takes it as given.")]
Require = Annotated[
    str | None,
    Option(help='Such as "B1 >= 750000". Exits with 1 if not shown, and 3 if undecided.'),
]
Level = Annotated[float, Option(help="The confidence.")]
Levels = Annotated[
    str | None, Option(help="The confidence, such as 0.90. Commas separate several.")
]
MethodName = Annotated[Name, Option(help="The method of the bound.")]
Methods = Annotated[Name, Option(help="Names separated by commas.")]
Pymc = Annotated[bool, Option(help="Include the row that PyMC samples.")]
Trials = Annotated[int | None, Option(help="Simulated tests per method.")]
Seed = Annotated[int, Option(help="The seed of all simulation.")]
Workers = Annotated[int | None, Option(help="Parallel workers. All cores by default.")]


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Group:
    """Each subclass is a frozen dataclass."""

    def __init_subclass__(cls) -> None:
        dataclass(cls, frozen=True, kw_only=True)


class Options(Group):
    context: Context

    @property
    def will_sample(self) -> bool:
        """Whether one of its rows may come from PyMC, while others are simulated."""
        methods = getattr(self, "methods", None) or "bayes"
        return getattr(self, "pymc", False) and "bayes" in methods.replace(" ", "").split(",")

    @property
    def will_compare(self) -> bool:
        """Whether it simulates the coverage of its rows, on workers that it may choose."""
        return False

    @property
    def elsewhere(self) -> Any:
        """The command's second process, if any."""
        return self.context.meta.get("elsewhere")

    def is_given(self, name: str) -> bool:
        """Whether the user set this option, even if to its default."""
        source = self.context.get_parameter_source(name)
        return source is not None and source.name == "COMMANDLINE"

    def warn_unused(self, flags: list[str], when: str) -> None:
        """Names each of these flags that the user gave."""
        for option in self.context.command.params:
            if option.opts[0] in flags and self.is_given(str(option.name)):
                advise(f"{option.opts[0]} has no effect {when}.")


class Reading(Options):
    data: Annotated[
        str, Argument(help="A file, or a bundled set: brake, skf, centerguide, vanes, field40.")
    ]
    weights: Annotated[str | None, Option(help="The column that counts identical units.")] = None
    no_weights: Annotated[bool, Option("--no-weights", help="Take each row as one unit.")] = False
    sep: Annotated[str | None, Option(help="The file's delimiter, if not detected.")] = None
    decimal: Annotated[str | None, Option(help="The file's decimal mark: . or ,")] = None
    encoding: Annotated[str | None, Option(help="The file's encoding, such as cp1250.")] = None
    sheet: Annotated[str | None, Option(help="The workbook's sheet.")] = None
    date_order: Annotated[Name, Option(help="In dates like 01/02/24: dmy, mdy or ymd.")] = None


class Assumptions(Options):
    dist: Dist = "weibull"
    families: Annotated[
        str | None, Option(help="Hold if any of these is true, such as weibull,lognormal.")
    ] = None
    shape: Annotated[
        str | None, Option(help='An assumed shape (1.5), a range (1.2,2) or terms ("~ log(x)").')
    ] = None
    defective: Annotated[bool, Option("--defective", help="Estimate a cure fraction.")] = False
    threshold: Annotated[bool, Option("--threshold", help="Estimate a failure-free period.")] = (
        False
    )
    prior: Annotated[Name, Option(help="flat, jeffreys, uniform-rate or matching.")] = None
    prior_shape: Annotated[str | None, Option(help="The shape's 95% prior range, as 1,3.")] = None
    prior_life: Annotated[str | None, Option(help="A life quantile's 95% prior range.")] = None
    prior_p: Annotated[float, Option(help="The quantile that --prior-life is about.")] = 0.10


class Fitting(Reading, Assumptions):
    formula: Annotated[
        str | None,
        Option(help='Such as "Surv(time, status) ~ 1". Without its left side, that is found.'),
    ] = None
    layout: Annotated[
        str | None,
        Option(
            help="The table's layout, if in doubt: status, censor-flag, dates, intervals, "
            "two-columns, readings, repairs, readouts, counts, one-shot or nevada. It can name "
            "the columns, as in 'readouts(time=A, failed=B, surviving=C)'."
        ),
    ] = None
    tested: Annotated[
        int | None, Option(help="The units that went on test, if the table lists only failures.")
    ] = None
    subset: Annotated[str | None, Option(help='The rows to use, such as "sex == 1".')] = None
    entry: Annotated[
        str | None, Option(help="For late entry: the column with each unit's age at entry.")
    ] = None
    plan: Annotated[
        str | None,
        Option(
            help="How the test stopped, if not as inferred: time[:T], failure, hybrid:R,T or "
            "random."
        ),
    ] = None
    checked_every: Annotated[
        str | None,
        Option(
            help="If times are those of the checks that found the failures: the time between "
            "checks, or their times. 0 says that times are exact."
        ),
    ] = None
    at: Annotated[
        list[str] | None, Option(help="A covariate's value for the bound, as NAME=VALUE.")
    ] = None
    versus: Annotated[
        list[str] | None,
        Option(help="As --at, for the condition to divide by. It makes the target a ratio."),
    ] = None


class Question(Options):
    target: Annotated[
        str | None,
        Option(help="Such as B1, median, mean, shape, R(1000), F(1000), next or failures(300)."),
    ] = "B10"
    level: Levels = "0.90"
    side: Annotated[Name, Option(help="lower, upper or two-sided.")] = "lower"
    seed: Seed = 0


class Sizing(Options):
    n: Annotated[int | None, Option(help="Units at hand, to find the time.")] = None
    time: Annotated[float | None, Option(help="Time at hand, to find the units.")] = None
    level: Level = 0.90
    dist: Dist = "weibull"
    shape: Shape = None


class Printing(Options):
    format: Annotated[Format, Option(help="How to print the result.")] = Format.table


class Output(Printing):
    plot: Annotated[str | None, Option(help="Save a plot as .png, .svg or .pdf.")] = None
    unit: Annotated[str, Option(help="The time unit, for the plot's labels.")] = ""


class CompareOptions(Question, Fitting, Output):
    """Show every method's bound beside how often it really holds."""

    methods: Methods = None
    required: Annotated[float | None, Option(help="A value to mark in the plot.")] = None
    plot_kind: Annotated[Name, Option(help="bounds, or confidence for their curves.")] = "bounds"
    pymc: Pymc = True
    coverage: Annotated[bool, Option(help="Simulate each method's real coverage.")] = True
    trials: Trials = None
    true_dist: Annotated[str | None, Option(help="Simulate this family, not the fit.")] = None
    true_shape: Annotated[float | None, Option(help="Its shape, 1 / sigma.")] = None
    true_scale: Annotated[float | None, Option(help="Its scale.")] = None
    workers: Workers = None

    @property
    def will_compare(self) -> bool:
        return self.coverage and self.workers is None


class FitOptions(Question, Fitting, Output):
    """Fit a life distribution, and give a bound if a target is named."""

    target: Annotated[str | None, Option(help="What to bound, such as B10.")] = None
    require: Require = None
    check: Check = True
    replicates: Replicates = None
    method: MethodName = "auto"
    calibrate: Annotated[bool, Option(help="Adjust the nominal level by simulation.")] = False
    plot_kind: Annotated[Name, Option(help="Such as confidence: any kind of Fit.plot.")] = None
    sensitivity: Annotated[bool, Option(help="Vary the prior and the shape.")] = False
    level: Annotated[str | None, Option(help="By default 0.95, or 0.90 with --require.")] = None


class ReportOptions(Fitting):
    """Write the verdict, plots and checks as one HTML page."""

    output: Annotated[str, Option(help="The page to write.")] = "report.html"
    require: Require = None
    check: Check = True
    replicates: Replicates = None
    target: Annotated[
        str | None, Option(help="What to bound without a requirement. By default B10.")
    ] = None
    method: Annotated[str, Option(help="The method of the verdict.")] = "auto"
    level: Level = 0.90
    side: Annotated[str | None, Option(help="lower (the default), upper or two-sided.")] = None
    unit: Annotated[str, Option(help="The time unit, for the text and the labels.")] = ""
    title: Annotated[str, Option(help="The test's name. By default the file's.")] = ""
    pymc: Pymc = True
    trials: Trials = None
    seed: Seed = 0
    workers: Workers = None

    @property
    def will_compare(self) -> bool:
        return self.workers is None


class PlanOptions(Sizing, Output):
    """Find the units or the time that a demonstration test needs."""

    requirement: Annotated[str, Argument(help='Such as "B10 >= 500" or "R(100) >= 0.9".')]
    failures: Annotated[str, Option(help="The numbers of failures allowed.")] = "0,1,2"


class ModesOptions(Question, Reading, Output):
    """Fit each failure mode of one test, and bound the unit."""

    formula: Annotated[str, Option(help='Such as "Surv(time, mode) ~ 1".')]
    suspended: Annotated[
        str | None, Option(help='The marks of unfailed units: "" for a blank, - for none.')
    ] = None
    target: Annotated[str | None, Option(help="R(t), F(t), a B-life or mean.")] = None
    require: Annotated[
        str | None,
        Option(help='Such as "R(100) >= 0.9". Exits with 1 if not shown, and 3 if undecided.'),
    ] = None
    check: Check = True
    replicates: Replicates = None
    checked_every: Annotated[str | None, Option(help="0 says that the times are exact.")] = None
    without: Annotated[str | None, Option(help="Modes to design out.")] = None
    method: MethodName = "auto"
    compare: Annotated[bool, Option(help="Show all methods, with their coverage.")] = False
    trials: Trials = None
    level: Annotated[
        str | None, Option(help="By default 0.95, or 0.90 with --require or --compare.")
    ] = None
    dist: Dist = "weibull"
    shape: Annotated[
        list[str] | None, Option(help="A mode's assumed shape or range, as MODE=1.5.")
    ] = None


class PrecisionOptions(Sizing, Printing):
    """Find the units or the time for a bound near the truth."""

    target: Annotated[str, Argument(help="What will be bounded, such as B10.")]
    factor: Annotated[float, Option(help="How near the bound is to lie, such as 1.5.")]
    true_scale: Annotated[float, Option(help="The scale that is expected.")]
    true_shape: Annotated[float | None, Option(help="The shape that is expected.")] = None
    side: Annotated[Name, Option(help="lower, upper or two-sided.")] = None
    chance: Annotated[float, Option(help="The share of tests that are to reach it.")] = 0.5
    trials: Annotated[int, Option(help="Simulated tests of each size.")] = 1000
    seed: Seed = 0


class Simulated(Options):
    """A test and its truth. In a study, commas give several of each number."""

    n: Annotated[str | None, Option(help="Units on test.")] = None
    failures: Annotated[str | None, Option(help="Stop at this failure.")] = None
    time: Annotated[str | None, Option(help="Stop at this time, or sooner at --failures.")] = None
    removals: Annotated[str | None, Option(help="Units removed at each failure.")] = None
    true_dist: Annotated[str | None, Option(help="The truth's family.")] = None
    true_shape: Annotated[str | None, Option(help="The truth's shape.")] = None
    true_scale: Annotated[
        str, Option(help="The truth's scale, or on time itself its location.")
    ] = "1000"
    true_defective: Annotated[str, Option(help="The share of its units that can fail.")] = "1"
    true_threshold: Annotated[str, Option(help="Its failure-free period.")] = "0"
    truth: Annotated[
        list[str] | None, Option(help='A truth from SciPy, such as "gamma(3, scale=300)".')
    ] = None


class SimulateOptions(Simulated, Printing):
    """Simulate one test, and print a row for each unit."""

    format: Annotated[Format, Option(help="How to print the result.")] = Format.csv
    seed: Seed = 0


class CoverageOptions(Simulated, Question, Assumptions, Output):
    """Simulate a test plan, and measure each method's coverage, error and power.

    Commas give several of --n, --failures, --time and each --true- flag, and the
    study then has every combination.
    """

    require: Annotated[
        list[str] | None,
        Option(help='Such as "B10 >= 200", for the chance of acceptance. It can be repeated.'),
    ] = None
    methods: Methods = "auto"
    level: Levels = "0.95"
    calibrate: Annotated[bool, Option(help="Compare the methods at equal real coverage.")] = False
    trials: Annotated[int, Option(help="Simulated tests.")] = 10_000
    min_failures: Annotated[int, Option(help="Discard tests with fewer failures.")] = 0
    by_trial: Annotated[str | None, Option(help="Save each trial's results as CSV.")] = None
    plot_kind: Annotated[Name, Option(help="nominal, length, tightness, power or estimates.")] = (
        None
    )
    workers: Workers = None
