"""Life tests as they are really run, each as the table that its user would hold.

Nothing here uses the package's own plans. Unless a case says otherwise, lives are Weibull with
shape 2 and scale 1,000, and the target is B10.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import optimize, stats

LIVES = {
    "weibull": stats.weibull_min(2, scale=1000),
    "lognormal": stats.lognorm(0.6, scale=800),
    "loglogistic": stats.fisk(3, scale=800),
}
WEIBULL = LIVES["weibull"]
INTERVALS = 'Surv(low, high, type="interval2")'


@dataclass
class Case:
    kind: str
    name: str
    table: Callable  # of a generator
    formula: str = "Surv(time, status) ~ 1"
    target: str = "B10"
    truth: float = WEIBULL.ppf(0.1)
    fit: dict = field(default_factory=dict)  # for survreg
    newdata: dict | None = None
    families: list | None = None
    advised: bool = True  # whether checked_every or families is given where it applies


def lives(rng, size, dist="weibull"):
    return LIVES[dist].ppf(rng.random(size))


def stopped(life, limit, **columns):
    return {"time": np.minimum(life, limit), "status": life <= limit} | columns


def stop_for(n, expected, dist="weibull"):
    return LIVES[dist].ppf(expected / n)


def time_censored(n, stop, dist, rng):
    return stopped(lives(rng, n, dist), stop)


def checked(n, period, stop, rng):
    """Each failure is typed at the check that found it."""
    return stopped(period * np.ceil(lives(rng, n) / period), stop)


def inspected(life, looks, **columns):
    """`looks` has a sorted row for each unit."""
    looks = np.broadcast_to(looks, (len(life), np.shape(looks)[-1]))
    low = np.where(looks < life[:, None], looks, 0).max(axis=1)
    high = np.where(looks >= life[:, None], looks, np.inf).min(axis=1)
    return {
        "low": np.where(low > 0, low, np.nan),
        "high": np.where(high < np.inf, high, np.nan),
    } | columns


def on_schedule(n, times, rng):
    return inspected(np.sort(lives(rng, n)), np.array(times, float))


def one_look(n, latest, rng):
    return inspected(lives(rng, n), latest * np.linspace(0.25, 1, n)[:, None])


def irregular(n, gap, rng):
    """Each unit gets four visits, with gaps that vary about fourfold."""
    return inspected(lives(rng, n), np.cumsum(gap * rng.gamma(3, 1 / 3, (n, 4)), axis=1))


def withdrawn_at_looks(n, gap, rng):
    """Three cohorts on one schedule, of which the younger have had fewer inspections."""
    last = gap * (2 + np.arange(n) % 3)
    return inspected(lives(rng, n), np.minimum(gap * np.arange(1, 5), last[:, None]))


def hybrid(n, failures, stop, rng):
    life = lives(rng, n)
    return stopped(life, min(np.sort(life)[failures - 1], stop))


def by_group(size, failures, stop, rng):
    """Group 1 lasts 1.5 times as long. Each group stops at its own failure, or at `stop`."""
    life = lives(rng, (2, size)) * [[1], [1.5]]
    limit = np.minimum(np.sort(life)[:, failures - 1], stop).repeat(size)
    return stopped(life.ravel(), limit, group=np.repeat([0, 1], size))


def sudden_death(groups, size, steels, rng):
    steel = np.arange(groups) % steels
    life = lives(rng, (groups, size)) * (1 + steel[:, None] / 2)
    return stopped(life.ravel(), life.min(axis=1).repeat(size), group=steel.repeat(size))


def staggered(n, span, with_start, rng):
    start = span * rng.random(n)
    return stopped(lives(rng, n), span - start, **{"installed": start} if with_start else {})


def late_entry(n, stop, rng):
    entry = stop * rng.random(n) / 2
    life = WEIBULL.isf(WEIBULL.sf(entry) * rng.random(n))
    return stopped(life, stop, entry=entry)


def checked_after_entry(n, period, entries, rng):
    """Five checks. The entries are in periods."""
    entry = period * np.resize(entries, n)
    life = WEIBULL.isf(WEIBULL.sf(entry) * rng.random(n))
    return stopped(period * np.ceil(life / period), 5 * period, entry=entry)


def accelerated(each, stop, dist, rng):
    """Life falls by e^1.2 at each step in stress, so that the lowest seldom fails."""
    stress = np.repeat([1.0, 2.0, 3.0], each)
    return stopped(lives(rng, 3 * each, dist) * np.exp(-1.2 * stress), stop, stress=stress)


def solved(share, expected):
    """The time at which `share(time)`, a sum over the units, is the expected failures."""
    return optimize.brentq(lambda time: share(time) - expected, 1e-3, 1e5)


def coarse_cases():
    for n, period, stop in (
        *((30, 168, stop) for stop in (336, 504, 672, 1008, np.inf)),
        (10, 100, np.inf),
        (10, 250, np.inf),
    ):
        name = f"{n} units, checked every {period}" + f" until {stop}" * (stop < np.inf)
        table = partial(checked, n, period, stop)
        yield Case("Typed at a check", name, table, fit={"checked_every": period})


def inspection_cases():
    case = partial(Case, formula=f"{INTERVALS} ~ 1")
    yield case("One schedule", "50 units at 168 and 500", partial(on_schedule, 50, (168, 500)))
    for expected in (2, 5, 10, 20):
        n = 20 if expected < 10 else 50
        times = stop_for(n, expected) * np.array([0.25, 0.5, 0.75, 1])
        yield case("One schedule", f"{n} units, 4 inspections", partial(on_schedule, n, times))
        latest = solved(lambda t, n=n: WEIBULL.cdf(t * np.linspace(0.25, 1, n)).sum(), expected)
        yield case("One inspection per unit", f"{n} units", partial(one_look, n, latest))
        gap = solved(lambda t, n=n: WEIBULL.cdf(t * (2 + np.arange(n) % 3)).sum(), expected)
        yield case("Cohorts on one schedule", f"{n} units", partial(withdrawn_at_looks, n, gap))
        gap = stop_for(n, expected) / 4.1
        yield case("Irregular inspections", f"{n} units", partial(irregular, n, gap))


def plan_cases():
    for n, failures, expected in ((12, 3, 3), (12, 6, 5), (30, 12, 12), (40, 22, 22)):
        stop = float(round(stop_for(n, expected)))
        table, name = (
            partial(hybrid, n, failures, stop),
            f"{n} units, failure {failures} or {stop:g}",
        )
        yield Case("Hybrid, not declared", name, table)
        yield Case("Hybrid, declared", name, table, fit={"plan": (n, failures, stop)})
    ratio = partial(Case, formula="Surv(time, status) ~ group", target="group", truth=np.log(1.5))
    for size, failures in ((4, 2), (8, 3), (12, 5), (20, 10)):
        name = f"2 groups of {size}, each to failure {failures}"
        yield ratio("A plan for each group", name, partial(by_group, size, failures, np.inf))
    for size, failures, stop in ((8, 3, 900), (20, 8, 950)):
        name = f"2 groups of {size}, each to failure {failures} or {stop}"
        yield ratio("A plan for each group", name, partial(by_group, size, failures, stop))
    for groups in (2, 5, 10):
        yield Case("Sudden death", f"{groups} groups of 4", partial(sudden_death, groups, 4, 1))
    for groups in (6, 20):
        name = f"{groups} groups of 4, in two steels"
        yield ratio("Sudden death", name, partial(sudden_death, groups, 4, 2))
    for expected in (2, 5, 10, 20):
        ages = (np.arange(50) + 0.5) / 50
        span = solved(lambda t, ages=ages: WEIBULL.cdf(t * ages).sum(), expected)
        for with_start in (True, False):
            name = f"50 units, {'with' if with_start else 'without'} their starts"
            yield Case("Staggered entry", name, partial(staggered, 50, span, with_start))
        table = partial(late_entry, 40, 1.04 * stop_for(40, expected))
        yield Case("Late entry", "40 units", table, "Surv(entry, time, status) ~ 1")
    for period, entries in ((80, (0, 2)), (250, (0, 2)), (160, (0.5, 1.3, 2.8))):
        yield Case(
            "Late entry, typed at a check",
            f"40 units that enter after {entries} periods of {period}",
            partial(checked_after_entry, 40, period, entries),
            "Surv(entry, time, status) ~ 1",
            fit={"checked_every": period},
        )


def family_cases():
    for dist in ("lognormal", "loglogistic"):
        for expected in (2, 5, 10, 20):
            table = partial(time_censored, 30, stop_for(30, expected, dist), dist)
            truth = LIVES[dist].ppf(0.1)
            yield Case("Other families", f"30 {dist}", table, truth=truth, fit={"dist": dist})
    for true, fitted in (("weibull", "lognormal"), ("lognormal", "weibull")):
        for n, stop in ((15, np.inf), (30, stop_for(30, 5, true))):
            case = partial(
                Case,
                "A doubtful family",
                f"{n} {true} lives{', censored' * bool(stop < np.inf)}, fitted as {fitted}, B1",
                partial(time_censored, n, stop, true),
                target="B1",
                truth=LIVES[true].ppf(0.01),
                fit={"dist": fitted},
            )
            yield case(families=[true, fitted])
            if (true, n) == ("weibull", 15):
                yield case(advised=False)


def accelerated_cases():
    for dist, each, expected in (
        *(("weibull", *sizes) for sizes in ((5, 2), (5, 5), (10, 10), (16, 20))),
        *(("lognormal", *sizes) for sizes in ((5, 5), (10, 12))),
    ):
        speeds, law = np.exp(1.2 * np.array([1, 2, 3])), LIVES[dist]
        stop = solved(lambda t, k=each, law=law, s=speeds: k * law.cdf(t * s).sum(), expected)
        yield Case(
            "Accelerated",
            f"3 stresses of {each} {dist}",
            partial(accelerated, each, stop, dist),
            "Surv(time, status) ~ stress",
            truth=law.ppf(0.1),
            fit={"dist": dist},
            newdata={"stress": [0.0]},
        )


CASES = [
    *coarse_cases(),
    *inspection_cases(),
    *plan_cases(),
    *family_cases(),
    *accelerated_cases(),
]
