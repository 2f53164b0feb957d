"""Life tests drawn at random over every model, kind of plan, target, side and level.

A `Cell` can go to the harness. It can also make its own tables and true value, and that part uses
NumPy and SciPy alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

import weibinf as wi

LAWS = {
    "weibull": stats.gumbel_l,
    "lognormal": stats.norm,
    "loglogistic": stats.logistic,
    "frechet": stats.gumbel_r,
    "gaussian": stats.norm,
}
MODELS = (
    *LAWS,
    *("exponential", "assumed shape", "range of shapes", "threshold", "cure fraction"),
    *("stress", "groups", "strata", "shape terms"),
)
PLANS = (
    *("complete", "failure-censored", "progressive", "hybrid", "time-censored"),
    *("staggered", "random", "inspections"),
)
ONLY_IN_TABLES = ("late entry", "fractional weights")  # the harness has no plan for these
LEVELS = (0.8, 0.9, 0.9, 0.95, 0.99)
SLOPE, SIGMA_SLOPE = -0.8, -0.5


@dataclass(frozen=True)
class Cell:
    model: str
    dist: str
    plan: str
    n: int
    failing: float  # the share of the units that can fail and are expected to
    sigma: float
    further: float  # a threshold, as a share of the scale; or the share that can fail
    term: str  # "", "x" or "g"
    at: float  # the condition of the target
    kind: str  # of the target
    share: float  # failed at the target's time
    side: str
    level: float

    @classmethod
    def drawn(cls, rng, models=MODELS, plans=PLANS, most_units=150):
        def one_of(values):
            return values[rng.integers(len(values))]

        model, plan = one_of(models), one_of(plans)
        dist = model if model in LAWS else one_of(["weibull", "weibull", "lognormal"])
        term = {"stress": "x", "shape terms": "x", "groups": "g", "strata": "g"}.get(model, "")
        if model in ("assumed shape", "range of shapes", "threshold", "cure fraction"):
            term = one_of(["", "", "", "x"])
        if model == "cure fraction" and plan in PLANS[:3] or term and plan == "progressive":
            plan = "time-censored"
        if model == "threshold" and plan == "late entry":
            plan = "staggered"
        fewest = 12 if term or model in ("threshold", "cure fraction") else 5
        n = 3 * round(np.exp(rng.uniform(np.log(fewest), np.log(most_units))) / 3)
        further = {"threshold": rng.uniform(0, 1.5), "cure fraction": rng.uniform(0.1, 0.8)}
        failures = np.exp(rng.uniform(np.log(fewest / 4), np.log(0.9 * n)))
        kinds = ["quantile"] * 4 + ["R"] * 3 + ["hazard", "conditional", "next", "failures"]
        kinds += ["mean"] * (model != "cure fraction" and dist in ("weibull", "lognormal"))
        kinds += ["shape"] * (model not in ("exponential", "assumed shape", "range of shapes"))
        kinds += ["further"] * 2 * (model in further) + ["coefficient"] * 2 * bool(term)
        kind = one_of(kinds)
        if kind == "failures" and (plan in ("complete", "fractional weights") or model == "strata"):
            kind = "next"
        return cls(
            model,
            "weibull" if model == "exponential" else dist,
            plan,
            n,
            1.0 if plan == "complete" else round(float(failures / n), 4),
            1.0 if model == "exponential" else round(float(np.exp(rng.uniform(-1.4, 0.3))), 2),
            round(further.get(model, 0), 2),
            term,
            one_of([-0.5, 0.0, 0.5]) if term == "x" else 1.0,
            kind,
            one_of([0.01, 0.1, 0.1, 0.3, 0.5]),
            one_of(["lower", "lower", "upper"]),
            one_of(LEVELS),
        )

    # The truth. Its scale is 100 at x = 0; a Gaussian's mu is 10 times its scale's log.

    @property
    def threshold(self):
        return 100 * self.further * (self.model == "threshold")

    @property
    def weak(self):
        return self.further if self.model == "cure fraction" else 1.0

    @cached_property
    def x(self):
        return np.repeat([0.0, 0.5, 1.0], self.n // 3) * bool(self.term)

    def _mu_sigma(self, x):
        varies = self.model in ("shape terms", "strata")
        return np.log(100) + SLOPE * x, self.sigma * np.exp(SIGMA_SLOPE * x * varies)

    def cdf(self, time, x):
        mu, sigma = self._mu_sigma(x)
        with np.errstate(divide="ignore"):
            y = (
                time / 10
                if self.dist == "gaussian"
                else np.log(np.maximum(time - self.threshold, 0))
            )
        return self.weak * LAWS[self.dist].cdf((y - mu) / sigma)

    def ppf(self, share, x):
        mu, sigma = self._mu_sigma(x)
        y = mu + sigma * LAWS[self.dist].ppf(np.minimum(share / self.weak, 1))
        return 10 * y if self.dist == "gaussian" else self.threshold + np.exp(y)

    @property
    def expected_failures(self):
        return self.n * self.failing * self.weak

    @cached_property
    def stop(self):
        def excess(log_time):
            return self.cdf(np.exp(log_time), self.x).mean() - min(self.failing, 0.99) * self.weak

        return float(f"{np.exp(optimize.brentq(excess, -20, 30)):.6g}")

    @property
    def last_failure(self):
        return int(np.clip(round(self.expected_failures), 2, self.n))

    @property
    def removals(self):
        ends = np.linspace(0, self.n - self.last_failure, self.last_failure + 1).round()
        return np.diff(ends).astype(int).tolist()

    @property
    def stops(self):
        """Of each unit, where they entered service one after another."""
        return self.stop * (0.7 + 0.6 * (np.arange(self.n) * 0.618034 % 1))

    @property
    def looks(self):
        start = self.threshold if self.dist != "gaussian" else self.ppf(0.003, 0.0)
        return (start + (self.stop - start) * np.arange(1, 6) / 5).round(6).tolist()

    # The question.

    @property
    def condition(self):
        return self.at if self.term else 0.0

    @property
    def _time(self):
        return float(f"{self.ppf(self.share * self.weak, self.condition):.6g}")

    @property
    def _age(self):
        return float(f"{self.ppf(self.share * self.weak / 3, self.condition):.6g}")

    @property
    def _horizon(self):
        return float(f"{self.ppf(0.3 * self.weak, 0.0) - self.ppf(0.1 * self.weak, 0.0):.6g}")

    @property
    def target(self):
        return {
            "quantile": f"B{100 * self.share * self.weak:.6g}",
            "R": f"R({self._time})",
            "hazard": f"h({self._time})",
            "conditional": f"R({self._time - self._age:.6g} | {self._age})",
            "next": "next" if self.weak == 1 else "next(20)",
            "failures": f"failures({self._horizon})",
            "further": "threshold" if self.model == "threshold" else "defective",
            "coefficient": "x" if self.term == "x" else "gC",
        }.get(self.kind, self.kind)

    def true_value(self, table, rng):
        x, time = self.condition, self._time
        if self.kind == "next":
            return self.ppf(rng.random(1 if self.weak == 1 else 20), x).min()
        if self.kind == "failures":
            alive = table[table.status == 0]
            before, after = (self.cdf(alive.time + each, alive.x) for each in (0, self._horizon))
            return np.sum(rng.random(len(alive)) < (after - before) / (1 - before))
        if self.kind == "mean":
            return integrate.quad(self.ppf, 0, 1, (x,))[0]
        density = (self.cdf(time * (1 + 1e-7), x) - self.cdf(time * (1 - 1e-7), x)) / (2e-7 * time)
        return {
            "quantile": self.ppf(self.share * self.weak, x),
            "R": 1 - self.cdf(time, x),
            "hazard": density / (1 - self.cdf(time, x)),
            "conditional": (1 - self.cdf(time, x)) / (1 - self.cdf(self._age, x)),
            "shape": 1 / self._mu_sigma(x)[1] / (10 if self.dist == "gaussian" else 1),
            "further": self.threshold if self.model == "threshold" else self.weak,
            "coefficient": SLOPE,
        }[self.kind]

    @property
    def right_side(self):
        return "g + strata(g)" if self.model == "strata" else self.term or "1"

    @property
    def options(self):
        """Of `survreg`, and of `coverage`."""
        shape = 1 / self.sigma
        return {"dist": "exponential" if self.model == "exponential" else self.dist} | {
            "assumed shape": {"shape": shape},
            "range of shapes": {"shape": (shape / 1.5, shape * 1.2)},
            "shape terms": {"shape": "~ x"},
            "threshold": {"threshold": True},
            "cure fraction": {"defective": True},
        }.get(self.model, {})

    @property
    def question(self):
        has_condition = self.term and self.kind not in ("coefficient", "failures", "further")
        newdata = {"x": [self.at]} if self.term == "x" else {"g": ["C"]}
        return {
            "level": self.level,
            "side": self.side,
            "newdata": newdata if has_condition else None,
        }

    @property
    def covariates(self):
        return pd.DataFrame({"x": self.x, "g": np.array(list("ABC"))[(2 * self.x).astype(int)]})

    # Through the harness.

    def study(self, methods="auto", **more):
        plan = {
            "complete": lambda: wi.Complete(self.n),
            "failure-censored": lambda: wi.TypeII(self.n, self.last_failure),
            "progressive": lambda: wi.Progressive(self.removals),
            "hybrid": lambda: wi.Hybrid(self.n, self.last_failure, self.stop),
            "time-censored": lambda: wi.TypeI(self.n, self.stop),
            "staggered": lambda: wi.TypeI(self.n, self.stops.tolist()),
            "random": lambda: wi.RandomCensoring(self.n, wi.Weibull(6, 1.08 * self.stop)),
            "inspections": lambda: wi.Inspections(self.n, self.looks),
        }[self.plan]()
        if self.term:
            more |= {"formula": f"~ {self.right_side}", "design": self.covariates}
        asked = self.options | self.question | more
        return wi.coverage(plan, self.target, methods, truth=self._truth(), **asked).table

    def _truth(self):
        coef = {"": None, "x": {"x": SLOPE}, "g": {"gB": SLOPE / 2, "gC": SLOPE}}[self.term]
        if self.model == "shape terms":
            coef["Log(scale):x"] = SIGMA_SLOPE
        if self.model == "strata":
            coef |= {"Log(scale):gB": SIGMA_SLOPE / 2, "Log(scale):gC": SIGMA_SLOPE}
        if self.dist == "gaussian":
            return wi.Gaussian(10 * np.log(100), 10 * self.sigma)
        more = {"coef": coef, "threshold": self.threshold, "defective": self.weak}
        first = self.sigma if self.dist == "lognormal" else 1 / self.sigma
        return getattr(wi, self.dist.capitalize())(first, 100, **more)

    # As a user would.

    def table(self, rng):
        table, limit = self.covariates, self.stop
        entry = self.stop * 0.6 * (np.arange(self.n) * 0.618034 % 1) * (self.plan == "late entry")
        before = self.cdf(entry, self.x) * (self.plan == "late entry")
        life = self.ppf(before + (1 - before) * rng.random(self.n), self.x)
        at_failure = np.sort(life)[self.last_failure - 1]
        if self.plan == "progressive":
            limit = np.full(self.n, np.inf)
            for removed in self.removals:
                running = np.flatnonzero(np.isinf(limit))
                first = running[life[running].argmin()]
                others = rng.permutation(running[running != first])[:removed]
                limit[[first, *others]] = life[first]
        limit = {
            "complete": np.inf,
            "failure-censored": at_failure,
            "fractional weights": at_failure if self.weak == 1 else self.stop,
            "hybrid": min(at_failure, self.stop),
            "staggered": self.stops,
            "random": 1.08 * self.stop * rng.weibull(6, self.n),
            "inspections": self.looks[-1],
        }.get(self.plan, limit)
        table = table.assign(time=np.minimum(life, limit), status=1 * (life <= limit))
        if self.plan == "inspections":
            ends = np.array([np.nan, *self.looks, np.nan])
            place = np.searchsorted(self.looks, life)
            return table.assign(low=ends[place], high=ends[place + 1])
        if self.plan == "fractional weights":
            return table.assign(weight=rng.uniform(0.5, 1.5, self.n))
        return table.assign(entry=entry) if self.plan == "late entry" else table

    def fit(self, table):
        left = {
            "inspections": 'Surv(low, high, type="interval2")',
            "late entry": "Surv(entry, time, status)",
        }.get(self.plan, "Surv(time, status)")
        weights = "weight" if "weight" in table else None
        return wi.survreg(f"{left} ~ {self.right_side}", table, weights, **self.options)

    def covers(self, rng):
        """Whether the default's bound on a new table holds; NaN if the call is refused."""
        table = self.table(rng)
        try:
            row = self.fit(table).bounds(self.target, rng=rng, **self.question).iloc[0]
        except (wi.DataError, wi.NotEstimable):
            return np.nan
        return float(row.lower <= self.true_value(table, rng) <= row.upper)
