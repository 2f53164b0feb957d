"""Shared by the tests: reference tables, small fits and seeded random data."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import weibinf as wi

ONE_SAMPLE = "Surv(time, status) ~ 1"
REFERENCE = Path(__file__).parent / "reference"


def reference(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def fit(data, **options):
    weights = "count" if "count" in data else None
    return wi.survreg(ONE_SAMPLE, data, weights, **options)


def lower(fitted, target, method, level=0.9, **options):
    return fitted.bounds(target, method, level=level, **options).lower.item()


def interval(fitted, target, method, level=0.8, **options):
    row = fitted.bounds(target, method, level=level, side="two-sided", **options)
    return row.lower.item(), row.upper.item()


def printed(text):
    """Equal to the digits given."""
    return pytest.approx(float(text), abs=0.5001 * 10.0 ** -len(text.partition(".")[2]))


def survivors(n, time):
    return pd.DataFrame({"time": [time] * n, "status": [0] * n})


def random_censored(seed, n=12):
    rng = np.random.default_rng(seed)
    life, stop = 100 * rng.weibull(1.7, n), rng.uniform(60, 250, n)
    return pd.DataFrame({"time": np.minimum(life, stop).round(1), "status": 1 * (life <= stop)})


def time_censored(seed, n=30, stop=55.0):
    life = 100 * np.random.default_rng(seed).weibull(2, n)
    return pd.DataFrame({"time": np.minimum(life, stop), "status": 1 * (life <= stop)})


def within(table, wanted, errors=4, reference_trials=np.inf, rounding=0.0):
    """Coverage lies within so many Monte Carlo standard errors of `wanted`."""
    wanted = np.broadcast_to(np.asarray(wanted, float), len(table))
    p = np.clip(wanted, 0.001, 0.999)
    error = np.sqrt(p * (1 - p) * (1 / (table.trials * table.defined) + 1 / reference_trials))
    missed = ~(np.abs(table.coverage - wanted) <= errors * error + rounding)
    assert not missed.any(), table.assign(wanted=wanted)[missed].to_string()


def batches(seed, count=5, each=6, spread=0.5, stop=np.inf):
    """Weibull lives of shape 2, in batches whose log scales are normal."""
    rng = np.random.default_rng(seed)
    batch = np.repeat(np.arange(count), each)
    life = 1000 * np.exp(rng.normal(0, spread, count))[batch] * rng.weibull(2, len(batch))
    labels = [f"lot{k}" for k in batch]
    return pd.DataFrame({"time": np.minimum(life, stop), "status": life <= stop, "batch": labels})


def noted_error(row):
    """The Monte Carlo error of a bound, which is 0 unless its note gives one."""
    found = re.search(r"Monte Carlo error ([^;]+)", row.note)
    return float(found[1]) if found else 0.0


def highest(loglik, start):
    """The maximum of a plain log-likelihood, by a search that shares nothing with the package."""
    with np.errstate(all="ignore"):
        for _ in range(2):
            found = optimize.minimize(
                lambda x: np.nan_to_num(-loglik(x), nan=1e300),
                start,
                method="Nelder-Mead",
                tol=1e-10,
            )
            start = found.x
    return found.x, -found.fun


def censored_loglik(law, data):
    return np.where(data.status, law.logpdf(data.time), law.logsf(data.time)).sum()
