"""Each writer simulates a test, and gives its columns by role with the lives that they stand for.

A life is (low, high, entry), with high = inf for a suspension. Nothing here uses the package.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

INF = np.inf
WORDS = [("F", "S"), ("Failed", "Suspended"), ("failure", "runout"), ("fail", "pass")]
FOREIGN_WORDS = [("Bruch", "Durchläufer"), ("quebrou", "ativo"), ("X", "O")]


@dataclass
class Written:
    columns: dict[str, list]
    lives: list[tuple]
    counts: list[int] | None = None
    options: dict = field(default_factory=dict)  # that the user has to give, such as tested
    in_any_order: bool = True  # whether its rows can be shuffled

    @property
    def truth(self):
        found = Counter()
        for life, count in zip(self.lives, self.counts or [1] * len(self.lives), strict=True):
            found[(*life, 0)[:3]] += int(count)
        return +found


def lifetimes(rng, n):
    scale = 10 ** rng.uniform(2.5, 5)
    return np.ceil(scale * rng.weibull(rng.uniform(1, 4), n)) + 2, scale


def censored(rng, n=None):
    """Stopped at one time, or withdrawn at random, with both failures and suspensions."""
    while True:
        life, scale = lifetimes(rng, n or rng.integers(6, 40))
        limit = float(f"{scale * rng.uniform(0.7, 1.3):.2g}")
        if rng.random() < 0.5:
            limit = np.ceil(scale * rng.uniform(0.3, 1.6, len(life)))
        failed = life < limit
        if 2 <= failed.sum() < len(life):
            return np.minimum(life, limit), failed


def timed(time, failed):
    return [(t, t if f else INF) for t, f in zip(time, failed, strict=True)]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def coded(rng, failed):
    """A status column, under the role whose names suit its coding."""
    role, codes = pick(
        rng,
        [
            ("status", (1, 0)),
            ("status", (1, 0)),
            ("status", ("yes", "no")),
            ("words", pick(rng, WORDS)),
            ("words", pick(rng, WORDS)),
            ("words", pick(rng, FOREIGN_WORDS)),
            ("censor", (0, 1)),
            ("censor", (False, True)),
        ],
    )
    return {role: [codes[0] if each else codes[1] for each in failed]}


def status(rng):
    time, failed = censored(rng)
    return Written({"time": time} | coded(rng, failed), timed(time, failed))


def counted_rows(rng):
    time, failed = censored(rng)
    counts = (rng.geometric(0.6, len(time)) + ~failed * rng.integers(0, 9, len(time))).tolist()
    columns = {"time": time, "count": counts} | coded(rng, failed)
    return Written(columns, timed(time, failed), counts)


def complete(rng):
    time = lifetimes(rng, rng.integers(5, 30))[0]
    return Written({"time": time}, timed(time, time > 0))


def marked(rng):
    time, failed = censored(rng)
    mark = pick(rng, ["{:.0f}+", ">{:.0f}", "> {:.0f}"])
    cells = [f"{t:.0f}" if f else mark.format(t) for t, f in zip(time, failed, strict=True)]
    return Written({"time": cells}, timed(time, failed))


def unmarked_runouts(rng):
    life = np.sort(lifetimes(rng, rng.integers(8, 30))[0])
    end = life[rng.integers(3, len(life) - 3)] + 1
    return Written({"time": np.minimum(life, end)}, timed(np.minimum(life, end), life < end))


def modes(rng):
    time, failed = censored(rng)
    running = pick(rng, ["", "none", "censored"])
    cells = [pick(rng, ["wear", "leak", "seal"]) if each else running for each in failed]
    return Written({"time": time, "mode": cells}, timed(time, failed))


def signed_codes(rng):
    time, failed = censored(rng)
    left = failed & (np.cumsum(failed) % 3 == 1)
    codes = np.select([left, failed], [-1, 0], 1)
    lives = [
        (0 if early else low, high)
        for early, (low, high) in zip(left, timed(time, failed), strict=True)
    ]
    return Written({"time": time, "code": codes}, lives)


def in_service(rng, time):
    start = pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(0, 700, len(time)), "D")
    return start.strftime("%Y-%m-%d"), (start + pd.to_timedelta(time, "D")).strftime("%Y-%m-%d")


def dates(rng):
    time, failed = censored(rng)
    days = np.ceil(time / time.max() * 900)
    start, end = in_service(rng, days)
    return Written({"date in": start, "date out": end} | coded(rng, failed), timed(days, failed))


def failure_dates(rng):
    time, failed = censored(rng)
    start, end = in_service(rng, np.ceil(time / time.max() * 900))
    columns = {"time": time, "date in": start, "failure date": np.where(failed, end, "")}
    return Written(columns, timed(time, failed))


def inspected(rng):
    """Each unit's interval, with inf for an open end."""
    while True:
        life, scale = lifetimes(rng, rng.integers(8, 40))
        step = float(f"{scale / rng.uniform(3, 7):.1g}")
        high, end = np.ceil(life / step) * step, step * rng.integers(3, 8)
        failed = high <= end
        if 3 <= failed.sum() < len(life) and len(set(high[failed])) > 1:
            return np.where(failed, high - step, end), np.where(failed, high, INF)


def intervals(rng):
    low, high = inspected(rng)
    open_end = pick(rng, ["", "", "*", "Inf", -1])
    cells = [open_end if each == INF else each for each in high]
    return Written({"low": low, "high": cells}, list(zip(low, high, strict=True)))


def grouped_intervals(rng):
    lives = Counter(zip(*inspected(rng), strict=True))
    ordered = sorted(lives)
    counts = [lives[each] for each in ordered]
    high = ["" if each == INF else each for _, each in ordered]
    return Written(
        {"low": [each for each, _ in ordered], "high": high, "count": counts}, ordered, counts
    )


def last_inspected(rng):
    low, high = inspected(rng)
    failed = high < INF
    columns = {"last seen": low, "time": np.where(failed, high, low)} | coded(rng, failed)
    return Written(columns, list(zip(low, high, strict=True)))


def exact_flag(rng):
    time = lifetimes(rng, rng.integers(8, 30))[0]
    exact = np.arange(len(time)) % 3 == 0
    low = np.where(exact, time, np.floor(time * rng.uniform(0.5, 0.95, len(time))))
    high = np.where(exact, time, np.ceil(time * rng.uniform(1.05, 1.5, len(time))))
    return Written(
        {"low": low, "high": high, "exact": exact * 1}, list(zip(low, high, strict=True))
    )


def late_entry(rng):
    time, failed = censored(rng)
    entry = np.floor(time * rng.uniform(0.1, 0.9, len(time))) * (rng.random(len(time)) < 0.8)
    lives = [(*life, age) for life, age in zip(timed(time, failed), entry, strict=True)]
    return Written({"entry": entry, "time": time} | coded(rng, failed), lives)


def late_intervals(rng):
    low, high = inspected(rng)
    entry = np.minimum(low, np.unique(low)[1]) * (np.arange(len(low)) % 4 > 0)
    columns = {"entry": entry, "low": low, "high": ["" if each == INF else each for each in high]}
    return Written(columns, list(zip(low, high, entry, strict=True)))


def two_columns(rng):
    time, failed = censored(rng)
    sides = [time[failed].tolist(), time[~failed].tolist()]
    if rng.random() < 0.5:
        sides = [
            [t if f == side else "" for t, f in zip(time, failed, strict=True)]
            for side in (True, False)
        ]
    padded = [each + [""] * (max(map(len, sides)) - len(each)) for each in sides]
    columns = dict(zip(("failure times", "suspension times"), padded, strict=True))
    return Written(columns, timed(time, failed), in_any_order=False)


def unit_names(rng, units):
    form = pick(rng, ["D{}", "SN-0{}", "{}"])
    return [form.format(101 + each) for each in units]


def readings(rng):
    time, failed = censored(rng, rng.integers(5, 12))
    step = np.ceil(time.max() / rng.uniform(3, 7))
    ages = [[*np.arange(rng.integers(1, step + 1), t, step), t] for t in time]
    units = np.repeat(np.arange(len(time)), list(map(len, ages)))
    is_last = np.append(np.diff(units) > 0, True)
    columns = {"id": unit_names(rng, units), "time": np.concatenate(ages)}
    columns |= coded(rng, is_last & failed[units])
    return Written(columns, timed(time, failed), in_any_order=False)


def repairs(rng):
    sizes = rng.integers(2, 6, rng.integers(3, 8))
    units = np.repeat(np.arange(len(sizes)), sizes)
    gaps, failed = lifetimes(rng, len(units))[0], np.append(np.diff(units) == 0, False)
    columns = {
        "id": unit_names(rng, units),
        "time": pd.Series(gaps).groupby(units).cumsum().to_numpy(),
    }
    return Written(columns | coded(rng, failed), timed(gaps, failed), in_any_order=False)


def readout_test(rng, removals):
    """The readouts' times; and the units that enter each period, fail in it, and leave after it."""
    rows = rng.integers(4, 9)
    time = pick(rng, [24.0, 100, 168, 250]) * pick(
        rng, [np.arange(1, rows + 1), 2 ** np.arange(rows)]
    )
    while True:
        units, at_risk, failed, removed = rng.integers(30, 200), [], [], []
        for chance in rng.uniform(0.01, 0.12, rows):
            at_risk.append(units)
            failed.append(rng.binomial(units, chance))
            removed.append(rng.binomial(units - failed[-1], 0.05 * removals))
            units -= failed[-1] + removed[-1]
        removed[-1] += units
        if sum(failed[:-1]) > 2:
            return time, np.array(at_risk), np.array(failed), np.array(removed)


def readouts(columns_of, removals=False, tested=False):
    def write(rng):
        time, at_risk, failed, removed = readout_test(rng, removals)
        start = np.append(0, time[:-1])
        known = {
            "start": start,
            "end": time,
            "readout": time,
            "failures": failed,
            "cumulative": np.cumsum(failed),
            "at risk": at_risk,
            "surviving": at_risk - failed,
            "removed": removed,
            "sample size": np.full(len(time), at_risk[0]),
        }
        lives = [*zip(start, time, strict=True), *((t, INF) for t in time)]
        options = {"tested": int(at_risk[0])} if tested else {}
        columns = {role: known[role] for role in columns_of}
        return Written(columns, lives, [*failed, *removed], options, in_any_order=False)

    return write


def risk_table(rng):
    """Exact times, as a Kaplan-Meier table lists them."""
    time, failed = censored(rng, rng.integers(10, 40))
    times = np.unique(time)
    columns = {
        "time": times,
        "at risk": [(time >= t).sum() for t in times],
        "failures": [(failed & (time == t)).sum() for t in times],
        "removed": [(~failed & (time == t)).sum() for t in times],
    }
    return Written(columns, timed(time, failed), in_any_order=False)


def one_shot(rng):
    time = 5.0 * np.arange(1, rng.integers(5, 9))
    tested = rng.integers(10, 40, len(time)) if rng.random() < 0.5 else np.full(len(time), 20)
    failed = rng.binomial(tested, time / time.max() * 0.6)
    lives = [*((0, t) for t in time), *((t, INF) for t in time)]
    columns = {"time": time, "sample size": tested, "failures": failed}
    return Written(columns, lives, [*failed, *(tested - failed)], in_any_order=False)


def nevada(rng):
    months = pd.period_range("2023-03", periods=rng.integers(4, 8), freq="M").strftime("%Y-%m")
    shipped = rng.integers(200, 900, len(months) - 1)
    columns = {"month": list(months[:-1]), "shipped": shipped} | {f"={m}": [] for m in months[1:]}
    lives, counts = [], []
    for row, units in enumerate(shipped):
        returns = rng.poisson(3, len(shipped) - row)
        for month, cell in zip(months[1:], [""] * row + returns.tolist(), strict=True):
            columns[f"={month}"].append(cell)
        lives += [(age, age + 1) for age in range(len(returns))] + [(len(returns), INF)]
        counts += [*returns, units - returns.sum()]
    return Written(columns, lives, counts, in_any_order=False)


WRITERS = {
    "status": status,
    "status with counts": counted_rows,
    "no status": complete,
    "marked times": marked,
    "unmarked runouts": unmarked_runouts,
    "failure modes": modes,
    "signed codes": signed_codes,
    "dates": dates,
    "failure dates": failure_dates,
    "intervals": intervals,
    "intervals with counts": grouped_intervals,
    "last inspection": last_inspected,
    "exact flag": exact_flag,
    "late entry": late_entry,
    "intervals with entry": late_intervals,
    "two columns": two_columns,
    "readings": readings,
    "repairs": repairs,
    "at risk": readouts(["readout", "at risk", "failures"], removals=True),
    "survivors": readouts(["readout", "surviving", "failures"]),
    "removals": readouts(["readout", "removed", "failures"], removals=True),
    "same sample": readouts(["readout", "sample size", "failures"]),
    "cumulative": readouts(["readout", "sample size", "cumulative"]),
    "actuarial": readouts(["start", "end", "failures", "removed"], removals=True),
    "failures only": readouts(["readout", "failures"], tested=True),
    "risk table": risk_table,
    "one-shot": one_shot,
    "nevada": nevada,
}
