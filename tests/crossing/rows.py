"""The kinds of data, terms and options. The first row of each table is the plain one.

Times are in hours. Whatever holds a time takes `unit`, the number that stands for one hour.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import weibinf as wi

UNITS = 18
END = 1250.0
PERIOD = 250.0
TIME_COLUMNS = ["time", "low", "high", "entry"]
RIGHT_CENSORED = "Surv(time, {event})"
LEFT = 'Surv(time, {event}, type="left")'
INTERVALS = 'Surv(low, high, type="interval2")'


def complete(rng):
    """Every table has the columns of every term, so that a term changes the formula alone."""
    place = np.arange(UNITS)
    table = pd.DataFrame(
        {
            "g": np.array(["A", "B"])[place % 2],
            "x": (place // 2 % 3) / 2,
            "lot": np.array(["P", "Q", "R"])[place // 6],
            "known": 0.1 * (place % 3),
        }
    )
    scale = 1000 * np.exp(0.2 * (table.g == "B") - 0.3 * table.x)
    return table.assign(time=scale * rng.weibull(2, UNITS), status=1)


def stopped_at(table, end):
    return table.assign(time=np.minimum(table.time, end), status=(table.time <= end).astype(int))


def time_censored(rng):
    return stopped_at(complete(rng), END)


def failure_censored(rng):
    table = complete(rng)
    return stopped_at(table, np.sort(table.time)[11])


def randomly_censored(rng):
    return stopped_at(complete(rng), rng.uniform(400, 1800, UNITS))


def no_failures(rng):
    return complete(rng).assign(time=END, status=0)


def one_failure(rng):
    table = no_failures(rng)
    table.loc[3, ["time", "status"]] = rng.uniform(0.4, 0.9) * END, 1
    return table


def group_without_failures(rng):
    table = time_censored(rng)
    table.loc[table.g == "A", ["time", "status"]] = END, 0
    return table


def rounded(rng):
    table = time_censored(rng)
    return table.assign(time=PERIOD * np.ceil(table.time / PERIOD))


def counts(rng):
    return time_censored(rng).assign(weight=rng.integers(1, 4, UNITS))


def zero_and_one_weights(rng):
    return time_censored(rng).assign(weight=(np.arange(UNITS) % 5 > 0).astype(int))


def fractional_weights(rng):
    return time_censored(rng).assign(weight=rng.uniform(0.5, 1.5, UNITS))


def left_censored(rng):
    table = complete(rng)
    first_look = 2 * PERIOD
    return table.assign(
        time=np.maximum(table.time, first_look), status=(table.time > first_look).astype(int)
    )


def inspected(rng):
    table = rounded(rng)
    failed = table.status == 1
    return table.assign(low=table.time - PERIOD * failed, high=table.time.where(failed))


def late_entry(rng):
    table = time_censored(rng)
    entered_late = np.arange(UNITS) % 3 > 0
    return table.assign(entry=entered_late * table.time * rng.uniform(0.1, 0.6, UNITS))


def inspected_after_entry(rng):
    table = inspected(rng)
    return table.assign(entry=np.minimum(table.low, PERIOD) * (np.arange(UNITS) % 3 > 0))


def left_censored_after_entry(rng):
    table = left_censored(rng)
    return table.assign(entry=PERIOD / 2 * (np.arange(UNITS) % 3 > 0))


def all_late_with_group_without_failures(rng):
    table = group_without_failures(rng)
    return table.assign(entry=table.time * rng.uniform(0.1, 0.6, UNITS))


def units_in(table):
    return round(table.weight.sum()) if "weight" in table else len(table)


def stops_on_time(table, unit):
    return wi.TypeI(units_in(table), END * unit)


def stops_on_failure(table, unit):
    return wi.TypeII(len(table), int(table.status.sum()))


def runs_out(table, unit):
    return wi.Complete(len(table))


def stops_at_random(table, unit):
    return wi.RandomCensoring(units_in(table), wi.Weibull(3, END * unit))


def is_inspected(table, unit):
    return wi.Inspections(len(table), np.arange(PERIOD, END + 1, PERIOD) * unit)


def stops_at_whichever_first(table, unit):
    last = table.loc[table.time == table.time.max()]
    if last.status.any() and last.time.max() != END * unit:
        return wi.Hybrid(units_in(table), int(table.status.sum()), 2 * table.time.max())
    return wi.Hybrid(units_in(table), units_in(table), table.time.max())


@dataclass(frozen=True)
class Data:
    table: Callable
    response: str = RIGHT_CENSORED
    plan: Callable = stops_on_time  # how the test was really run
    exact_plan: bool = False  # on which the named priors coincide
    has_failures: bool = True
    entry: str | None = None  # the argument of survreg


LATE = "Surv(entry, time, {event})"
DATA = {
    "time-censored": Data(time_censored),
    "complete": Data(complete, plan=runs_out, exact_plan=True),
    "failure-censored": Data(failure_censored, plan=stops_on_failure, exact_plan=True),
    "randomly-censored": Data(randomly_censored, plan=stops_at_random),
    "no-failures": Data(no_failures, has_failures=False),
    "one-failure": Data(one_failure),
    "group-without-failures": Data(group_without_failures),
    "rounded": Data(rounded, exact_plan=True),  # a failure at the last check seems to end it
    "counts": Data(counts),
    "zero-weights": Data(zero_and_one_weights),
    "fractional-weights": Data(fractional_weights),
    "left": Data(left_censored, LEFT, runs_out),
    "interval": Data(inspected, INTERVALS, is_inspected),
    "late-entry": Data(late_entry, LATE),
    "late-interval": Data(inspected_after_entry, INTERVALS, is_inspected, entry="entry"),
    "late-left": Data(left_censored_after_entry, LEFT, runs_out, entry="entry"),
    "late-group-without-failures": Data(all_late_with_group_without_failures, LATE),
}


@dataclass(frozen=True)
class Term:
    formula: str
    newdata: dict | None = None
    versus: dict | None = None
    coef: dict = field(default_factory=dict)  # the truth's, for a study
    batches: bool = False


AT_A, AT_B = {"g": ["A"]}, {"g": ["B"]}
TERMS = {
    "none": Term("1"),
    "factor": Term("g", AT_B, AT_A, {"gB": 0.2}),
    "numeric": Term("x", {"x": [0.5]}, {"x": [1.0]}, {"x": -0.3}),
    "strata": Term("g + strata(g)", AT_B, AT_A, {"gB": 0.2}),
    "offset": Term("offset(known)", {"known": [0.1]}, {"known": [0.0]}),
    "batch": Term("(1 | lot)", batches=True),
    "factor-and-batch": Term("g + (1 | lot)", AT_B, AT_A, {"gB": 0.2}, batches=True),
}

FAMILIES = {
    name: name for name in ("weibull", "exponential", "lognormal", "loglogistic", "frechet")
}
ON_TIME = ("gaussian", "extreme")  # the logistic differs from these in its law alone
FAMILIES |= {name: name for name in (*ON_TIME, "rayleigh")}

FURTHERS = {"none": {}, "defective": {"defective": True}, "threshold": {"threshold": True}}

SUBSETS = {"all": None, "some": "x > 0 | lot != 'R'"}

SHAPES = {"free": None, "assumed": 1.7, "range": (1.5, 2.5), "terms": "~ x"}


def gamma_on_shape(given):
    import pymc as pm  # slow to load, and few cases need it

    return {"shape": pm.Gamma.dist(6, 3 * given.y_unit)}


# The arguments of wi.Prior. Rows join with "+", for a remedy that adds one part to another.
PRIORS = {
    "default": lambda given: {},
    "jeffreys": lambda given: {"name": "jeffreys"},
    "uniform-rate": lambda given: {"name": "uniform-rate"},
    "matching": lambda given: {"name": "matching"},
    "shape": lambda given: {"shape": (1 / given.y_unit, 4 / given.y_unit)},
    "life": lambda given: {"life": (100 * given.unit, 2000 * given.unit)},
    "coef": lambda given: {
        "coef": dict.fromkeys(given.term.coef or ["gB"], (-given.y_unit, given.y_unit))
    },
    "batch-sd": lambda given: {"batch_sd": (0.1 * given.y_unit, 0.5 * given.y_unit)},
    "pymc-shape": gamma_on_shape,
}
NAMED_PRIORS = ("jeffreys", "uniform-rate", "matching")

PLANS = {
    "inferred": lambda data, table, unit: None,
    "as-run": lambda data, table, unit: data.plan(table, unit),
    "hybrid": lambda data, table, unit: stops_at_whichever_first(table, unit),
    "by-group": lambda data, table, unit: {
        name: data.plan(own, unit) for name, own in table.groupby("g")
    },
}

CHECKED_EVERY = {"unsaid": None, "period": PERIOD, "zero": 0}

SEVERAL_FAMILIES = {"no": None, "yes": ["weibull", "lognormal"]}

NO_OR_YES = {"no": False, "yes": True}

SIDES = {side: side for side in ("two-sided", "lower")}


@dataclass(frozen=True)
class Target:
    text: str  # with a place for each of `times`, or for a coefficient's name
    required: float  # a value for a requirement
    power: int = 0  # of the time unit, in the target's own unit
    times: tuple = ()
    is_life: bool = True  # or else it does not move with the scale of life
    is_count: bool = False


TARGETS = {
    "quantile": Target("B10", 150, power=1),
    "reliability": Target("R({})", 0.6, times=(400,)),
    "failed": Target("F({})", 0.01, times=(400,)),
    "conditional": Target("R({} | {})", 0.5, times=(200, 400)),
    "hazard": Target("h({})", 1e-4, power=-1, times=(600,)),
    "mean": Target("mean", 500, power=1),
    "scale": Target("scale", 500, power=1),
    "shape": Target("shape", 1, is_life=False),
    "coefficient": Target("{coefficient}", -1, is_life=False),
    "threshold": Target("threshold", 10, power=1),
    "defective": Target("defective", 0.2, is_life=False),
    "next": Target("next", 100, power=1),
    "failures": Target("failures({})", 1, times=(300,), is_count=True),
}


@dataclass(frozen=True)
class Method:
    name: str
    options: dict = field(default_factory=dict)  # these must change its bounds
    effort: dict = field(default_factory=dict)  # these only keep it quick
    parametric: bool = True
    bayesian: bool = False


FEW = {"replicates": 200}
SHORT_CHAINS = {"draws": 300, "tune": 200, "chains": 2}
METHODS = {
    "auto": Method("auto", effort=FEW),
    "auto-in-full": Method("auto"),
    "rrx": Method("rrx"),
    "rrx-benard": Method("rrx", {"positions": "benard"}),
    "rry": Method("rry"),
    "rrx-mle": Method("rrx-mle"),
    "rrx-fisher": Method("rrx-fisher"),
    "plug-in": Method("plug-in"),
    "fisher": Method("fisher"),
    "lr": Method("lr"),
    "lr-bartlett": Method("lr-bartlett", effort=FEW),
    "r-star": Method("r-star"),
    "nelson": Method("nelson"),
    "parametric-binomial": Method("parametric-binomial"),
    "conditional": Method("conditional"),
    "pivotal": Method("pivotal", effort=FEW),
    "exact": Method("exact"),
    "lr-bootstrap": Method("lr-bootstrap", effort=FEW),
    "boot-percentile": Method("boot-percentile", effort=FEW),
    "boot-percentile-cases": Method("boot-percentile", {"scheme": "cases"}, FEW),
    "boot-basic": Method("boot-basic", effort=FEW),
    "boot-bca": Method("boot-bca", effort=FEW),
    "boot-bca-weights": Method("boot-bca", {"scheme": "weights"}, FEW),
    "boot-t": Method("boot-t", effort=FEW),
    "boot-predictive": Method("boot-predictive", effort=FEW),
    "km": Method("km", parametric=False),
    "binomial": Method("binomial", parametric=False),
    "beta-product": Method("beta-product", parametric=False),
    "boot-rank": Method("boot-rank", effort=FEW, parametric=False),
    "bayes": Method("bayes", effort=SHORT_CHAINS, bayesian=True),
    "bayes-quad": Method("bayes-quad", bayesian=True),
    "bayes-quad-uniform-rate": Method("bayes-quad", {"prior": "uniform-rate"}, bayesian=True),
    "double-monte-carlo": Method("double-monte-carlo", effort=FEW),
    "univariate": Method("univariate", effort=FEW),
    "bivariate": Method("bivariate", effort=FEW),
}

# One of each kind, for the verbs that only hand a method on.
TYPICAL_METHODS = ("auto", "rrx", "fisher", "nelson", "pivotal", "boot-t", "km", "bayes-quad")

CURVES = {name: name for name in ("km", "beta-product", "mpl", "ranks", "nelson-aalen", "turnbull")}

TABLES = {
    "data": DATA,
    "term": TERMS,
    "family": FAMILIES,
    "shape": SHAPES,
    "third": FURTHERS,
    "subset": SUBSETS,
    "prior": PRIORS,
    "plan": PLANS,
    "checked_every": CHECKED_EVERY,
    "families": SEVERAL_FAMILIES,
    "calibrate": NO_OR_YES,
    "versus": NO_OR_YES,
    "side": SIDES,
    "target": TARGETS,
    "method": METHODS,
    "curve": CURVES,
}
