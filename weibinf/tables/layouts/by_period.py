"""Carries out the layouts with a row for each time, which counts the units that failed by then."""

import numpy as np

from ...model.arrays import Array
from ...model.errors import DataError
from .arranged import Arranged, rearranged
from .reading import Reading
from .survey import Survey

_WHEN = {"readouts": "since the readout before", "counts": "at that time", "one-shot": "before it"}
_COUNTS = {
    "at_risk": "the units on test until then",
    "surviving": "those still working",
    "tested": "those that began the test",
    "removed": "those last seen working then",
}


class Periods:
    """The table's columns, with each group's rows in the order of time."""

    def __init__(self, survey: Survey, reading: Reading) -> None:
        self.survey, self.roles, rows = survey, reading.roles, survey.rows
        column = survey.column(self.roles["time"])
        time = survey.times(column)
        remedy = "Fill in the time, or delete the row if it holds totals."
        rows.refuse(np.isnan(time), str(column.name), time, "the row has no time", remedy)
        group = np.zeros(len(time), dtype=int)
        if reading.layout == "one-shot":
            group = np.arange(len(time))
        elif "group" in self.roles:
            group = survey.column(self.roles["group"]).codes
        self.order = np.lexsort((time, group))
        self.time, changes = time[self.order], np.diff(group[self.order]) != 0
        self.is_first, self.is_last = np.append(True, changes), np.append(changes, True)

    def counts(self, role: str) -> Array:
        counts = self.survey.counts(self.survey.column(self.roles[role]))[self.order]
        self.refuse(np.isnan(counts), role, "it is missing", "Fill it in, with 0 for none.")
        return counts

    def before(self, values: Array) -> Array:
        """In the row before, and 0 in a group's first."""
        return np.where(self.is_first, 0, np.roll(values, 1))

    def after(self, values: Array) -> Array:
        return np.where(self.is_last, 0, np.roll(values, -1))

    def so_far(self, values: Array) -> Array:
        totals = np.cumsum(values)
        return totals - (totals - values)[self.is_first][np.cumsum(self.is_first) - 1]

    def refuse(self, bad: Array, role: str, problem: str, remedy: str) -> None:
        if bad.any():
            column, by_row = self.survey.column(self.roles[role]), bad[np.argsort(self.order)]
            self.survey.rows.refuse(by_row, str(column.name), column.column, problem, remedy)


def by_period(survey: Survey, reading: Reading) -> Arranged:
    roles, layout = reading.roles, reading.layout
    totals = [role for role in ("at_risk", "surviving", "tested") if role in roles]
    if reading.weights is not None:
        raise DataError(f"The layout {layout!r} has its own counts. Leave the weights out.")
    if ("failed" in roles) + ("cumulative" in roles) != 1 and not _has_survivors_alone(reading):
        raise DataError(f"The layout {layout!r} needs one of failed= and cumulative=. Give one.")
    if len(totals) > 1 or (layout == "one-shot" and not totals):
        raise DataError(
            f"The layout {layout!r} takes the units from one column, such as tested=. Give one."
        )
    periods = Periods(survey, reading)
    time, failures = periods.time, _failures(periods)
    start = {"readouts": _starts, "counts": lambda _: time, "one-shot": lambda _: 0 * time}[layout]
    parts = [
        (periods.order, start(periods), time, failures),
        (periods.order, time, np.nan, _leaving(periods, failures)),
    ]
    used = survey.inputs(*(text for role, text in roles.items() if role != "group"))
    table = rearranged(survey.frame, used, parts)
    return Arranged(table, _meaning(reading), last_readout=time.max(), knows_total=bool(totals))


def _has_survivors_alone(reading: Reading) -> bool:
    return "surviving" in reading.roles and not {"failed", "cumulative", "removed"} & {
        *reading.roles
    }


def _meaning(reading: Reading) -> str:
    roles, when = reading.roles, _WHEN[reading.layout]
    place = roles["time"] + (f" of each {roles['group']}" if "group" in roles else "")
    if _has_survivors_alone(reading):
        return f"at each {place}, {roles['surviving']} counts the survivors. The rest failed {when}"
    if "cumulative" in roles:
        when = f"so far, the new ones {when}"
    failures = roles.get("failed") or roles["cumulative"]
    counts = _COUNTS | ({"tested": "a new group of units"} if reading.layout == "one-shot" else {})
    others = [f"{roles[role]} {words}" for role, words in counts.items() if role in roles]
    return ", and ".join(
        [f"at each {place}, {failures} counts the units that failed {when}", *others]
    )


def _failures(periods: Periods) -> Array:
    if "failed" in periods.roles:
        return periods.counts("failed")
    if "cumulative" not in periods.roles:
        return _falls(periods)
    so_far = periods.counts("cumulative")
    failures = so_far - periods.before(so_far)
    periods.refuse(failures < 0, "cumulative", "a total so far cannot fall", "Correct the row.")
    return failures


def _falls(periods: Periods) -> Array:
    surviving, tested = periods.counts("surviving"), periods.survey.tested
    if tested is None and periods.time[periods.is_first].any():
        raise DataError("Survivors alone need the units at the start. Give tested= (--tested).")
    first = surviving if tested is None else tested
    failures = np.where(periods.is_first, first, periods.before(surviving)) - surviving
    periods.refuse(failures < 0, "surviving", "that is more than there were", "Correct the row.")
    return failures


def _starts(periods: Periods) -> Array:
    starts = periods.before(periods.time)
    remedy = "Name the column that tells the groups of units apart, as group= in the layout."
    repeated = ~periods.is_first & (starts == periods.time)
    periods.refuse(repeated, "time", "another readout has the same time", remedy)
    if "start" not in periods.roles:
        return starts
    stated = periods.survey.times(periods.survey.column(periods.roles["start"]))[periods.order]
    chained = np.isin(np.nan_to_num(stated) - starts, (0, 1))  # as in 0-100, 101-200
    problem = "a period must start where the one before ends"
    periods.refuse(~chained & ~periods.is_first, "start", problem, "Add the missing period.")
    counts_from_one = (stated - starts)[~periods.is_first].any()
    return np.where(periods.is_first & ~(chained & counts_from_one), np.nan_to_num(stated), starts)


def _leaving(periods: Periods, failures: Array) -> Array:
    """The units that are suspended at each time, as they do not go on to the next."""
    roles = periods.roles
    removed = periods.counts("removed") if "removed" in roles else 0 * failures
    if "tested" in roles:
        tested = periods.counts("tested")
        varies = ~periods.is_first & (tested != periods.before(tested))
        periods.refuse(varies, "tested", "it differs from the row before", "Give it as at_risk=.")
        left = tested - periods.so_far(failures + removed)
        periods.refuse(left < 0, "tested", "more units failed than that", "Correct the counts.")
        return removed + left * periods.is_last
    if "at_risk" in roles:
        role, at_risk = "at_risk", periods.counts("at_risk")
    elif "surviving" in roles:
        role, surviving = "surviving", periods.counts("surviving")
        at_risk = surviving + failures
        # Survivors may be counted before or after the removals.
        if (periods.after(at_risk + removed) == surviving)[~periods.is_last].all():
            at_risk = at_risk + removed
    else:
        return removed
    periods.refuse(at_risk < failures, role, "more units failed than that", "Correct the row.")
    leaving = at_risk - failures - periods.after(at_risk)
    problem = "that is more than survived the row before"
    periods.refuse(periods.before(leaving) < 0, role, problem, "Correct the counts.")
    if "removed" in roles:
        problem = "that is not the row before less its failures and removals"
        periods.refuse(periods.before(leaving - removed) != 0, role, problem, "Correct the counts.")
    return leaving
