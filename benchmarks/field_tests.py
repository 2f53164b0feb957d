"""Generated tests, built like the field's best-known ones, as rows of (low, high, count)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import weibinf as wi

ARRHENIUS = "I(11605 / (celsius + 273.15))"  # spelt out, as R reads it too


@dataclass(frozen=True)
class FieldTest:
    table: pd.DataFrame
    right: str = "1"
    dist: str = "weibull"
    at: dict = field(default_factory=dict)

    def fit(self):
        table = self.table.assign(status=self.table.high.notna())
        exact = ((table.low == table.high) | ~table.status).all()
        left = "Surv(low, status)" if exact else 'Surv(low, high, type="interval2")'
        return wi.survreg(f"{left} ~ {self.right}", table, weights="count", dist=self.dist)

    @property
    def newdata(self):
        return {name: [value] for name, value in self.at.items()} or None


def _counted(low, high, **columns):
    units = pd.DataFrame({"low": low, "high": high} | columns)
    return units.value_counts(dropna=False, sort=False).reset_index()


def _stopped(life, stop, **columns):
    return _counted(np.minimum(life, stop), np.where(life <= stop, life, np.nan), **columns)


def _inspected(life, visits, last, **columns):
    """Each unit is looked at on the `visits` up to its `last`."""
    edges = np.array([np.nan, *visits, np.nan])
    place, failed = np.searchsorted(visits, life), life <= last
    low, high = np.where(failed, edges[place], last), np.where(failed, edges[place + 1], np.nan)
    return _counted(low, high, **columns)


def _heated(rng, celsius, energy, median_at_hottest, sigma):
    inverse = 11605 / (celsius + 273.15)
    return median_at_hottest * rng.lognormal(energy * (inverse - inverse.min()), sigma)


def withdrawn(rng):
    return FieldTest(_stopped(28_000 * rng.weibull(3, 38), rng.uniform(6000, 28_000, 38)))


def fleet(rng, units=1700, ages=19, scale=11_000):
    age = rng.choice(np.linspace(50, 2050, ages), units)
    return FieldTest(_stopped(scale * rng.weibull(2, units), age))


def yearly(rng, each=100):
    life, last = 24 * rng.weibull(1.35, 3 * each), np.repeat([1.0, 2, 3], each)
    return FieldTest(_inspected(life, [1.0, 2, 3], last))


def one_shot(rng):
    age = np.concatenate([rng.integers(1, 13, 1900), rng.integers(13, 17, 40)]) + 0.5
    failed = 21 * rng.weibull(8, len(age)) <= age
    return FieldTest(_counted(np.where(failed, np.nan, age), np.where(failed, age, np.nan)))


def accelerated(rng):
    celsius = np.repeat([10.0, 40, 60, 80], [30, 100, 20, 15])
    table = _stopped(_heated(rng, celsius, 0.63, 1300, 1), 5000, celsius=celsius)
    return FieldTest(table, ARRHENIUS, "lognormal", {"celsius": 10})


def accelerated_and_inspected(rng):
    celsius = np.repeat([150.0, 175, 200, 250, 300], 50)
    life, last = _heated(rng, celsius, 0.83, 700, 0.5), np.repeat([1536, 1536, 96, 2304, 1536], 50)
    table = _inspected(life, [48, 96, 192, 384, 768, 1536, 2304], last, celsius=celsius)
    return FieldTest(table, ARRHENIUS, "lognormal", {"celsius": 100})


def two_modes(rng):
    lives = np.array([450 * rng.weibull(0.7, 30), 340 * rng.weibull(4, 30), np.full(30, 300.5)])
    mode = np.array(["surge", "wear", "suspended"])[lives.argmin(axis=0)]
    return FieldTest(_stopped(lives.min(axis=0), 300, mode=mode))


def two_groups(rng):
    life = np.sort(rng.weibull(2, (2, 8)), axis=1) * [[1000], [1500]]
    stop, group = np.repeat(life[:, 2], 8), np.repeat([0.0, 1], 8)
    return FieldTest(_stopped(life.ravel(), stop, group=group), "group", at={"group": 1})


def suspensions(rng, rows=23_000):
    failures = np.array([410.0, 655, 820])
    low = np.concatenate([failures, rng.uniform(100, 1000, rows)])
    return FieldTest(_counted(low, np.concatenate([failures, np.full(rows, np.nan)])))


def with_threshold(rng):
    return FieldTest(_stopped(500 + 1000 * rng.weibull(2, 300), np.inf))
