"""Layouts with a row for each time, which counts the units that failed by then."""

import shlex

import numpy as np

from ..files.survey import Profile
from ..model.arrays import Array
from ..model.errors import DataError
from .reading import Reading, Survey, formula_option, listing, question, spelt

_LAYOUTS = ("readouts", "counts", "one-shot")
_CHOICES = {
    "readouts": "the failures were found at readouts of the same units",
    "counts": "the failures happened at exactly these times",
    "one-shot": "each row is a new group of units, inspected once",
}


def counted_failures(survey: Survey) -> Reading | None:
    """A time and a number failed, beside the number suspended or the number on test."""
    if not survey.allows(*_LAYOUTS):
        return None
    whole = [each for each in survey.columns if each.is_whole and not each.says("time")]
    failures = [each for each in whole if each.says("failures")]
    times = [c for c in survey.numbers if c.says("time")]
    times = times or [c for c in survey.numbers if c.says("period") and c not in failures]
    has_words = any(c.is_status_in_words and not c.says("condition") for c in survey.columns)
    if len(failures) != 1 or len(times) != 1 or (has_words and not survey.layout):
        return None
    (time,), (failed,) = times, failures
    rest = [each for each in whole if each not in (time, failed)]
    if not survey.layout and any(c.is_flag and c.says("status") for c in rest):
        return None
    removed = next(
        (each for each in rest if each.says("censoring") and not each.says("at risk")), None
    )
    units = next((each for each in rest if each.says("at risk")), None)
    if units is None and survey.weights is None:
        sizes = (c for c in rest if c is not removed and c.says("count", "maybe count", "tested"))
        units = next(sizes, None)
    layout = survey.layout or _evident_layout(survey, time, failed, removed, units)
    if layout is None:
        return None
    if layout == "one-shot" and units is None and removed is None:
        raise survey.missing("the number of units in each group", "Name one 'units'")
    return _read(survey, layout, time, failed, removed, units)


def _evident_layout(
    survey: Survey, time: Profile, failed: Profile, removed: Profile | None, units: Profile | None
) -> str | None:
    """None where the failures column is a plain status. Asks where the numbers allow several."""
    status = formula_option(f"Surv({spelt(time)}, {spelt(failed)})")
    rising = not (np.diff(time.values) <= 0).any()
    if units is not None:
        left = units.values - np.nan_to_num(failed.values)
        left -= 0 if removed is None else np.nan_to_num(removed.values)
        follows = rising and len(left) > 1 and bool((left[:-1] == units.values[1:]).all())
        telling = (
            len(left) > 2
            and failed.seen[:-1].any()
            and not (failed.is_flag and units.says("count"))
        )
        if units.says("at risk") or (follows and telling):
            return "readouts"
        dwindles = rising and len(left) > 1 and not (left[:-1] < units.values[1:]).any()
        if failed.is_flag and not (dwindles and units.seen.max() > 1) and not units.says("tested"):
            return None
        layouts = ["readouts"] * dwindles
        choices = [(_CHOICES[each], f"--layout {each}") for each in (*layouts, "one-shot")]
        if failed.is_flag:
            choices.append((f"{failed.name!r} is a status", f"{status} --weights {_word(units)}"))
    elif removed is not None and not (
        failed.is_flag and removed.is_flag and (failed.values + removed.values == 1).all()
    ):
        if time.says("inspection") and rising:
            return "readouts"
        layouts = [each for each in _LAYOUTS if rising or each != "readouts"]
        choices = [(_CHOICES[each], f"--layout {each}") for each in layouts]
    elif not failed.is_flag:
        choices = [
            (f"{_CHOICES[each]}, and none is left", f"--layout {each}") for each in _LAYOUTS[:2]
        ]
        choices += [
            (
                f"it is a code, and {code:g} a failure",
                formula_option(f"Surv({spelt(time)}, {spelt(failed)} == {code:g})"),
            )
            for code in np.unique(failed.seen)[:3]
            if failed.seen.max() <= 3
        ]
    else:
        return None
    used = [each for each in (time, failed, removed, units) if each]
    raise question(f"The columns {listing(used)} can be read in several ways.", choices)


def _word(column: Profile) -> str:
    return shlex.quote(str(column.name))


def _read(
    survey: Survey,
    layout: str,
    time: Profile,
    failed: Profile,
    removed: Profile | None,
    units: Profile | None,
) -> Reading:
    rows, at = survey.rows, survey.times(time)
    used = [each for each in (time, failed, removed, units) if each]
    counts = {each: survey.counts(each) for each in used[1:]}
    for column, values in {time: at, **counts}.items():
        rows.refuse(
            np.isnan(values),
            str(column.name),
            values,
            "it is missing",
            "Fill it in, with 0 for none.",
        )
    failures = counts[failed]
    leaving = np.zeros(len(at)) if removed is None else counts[removed]
    if layout == "readouts":
        problem = "each readout must come after the one before"
        remedy = "Sort the rows, and give each group of units a table of its own."
        rows.refuse(np.diff(at, prepend=-1) <= 0, str(time.name), at, problem, remedy)
    if units is not None:
        leaving = _survivors_leaving(
            survey,
            layout,
            units,
            counts[units] - failures,
            counts.get(removed) if removed else None,
        )
    start = {"readouts": np.append(0, at[:-1]), "counts": at, "one-shot": 0 * at}[layout]
    row = np.arange(len(at))
    table = survey.rearranged(used, [(row, start, at, failures), (row, at, np.nan, leaving)])
    when = {
        "readouts": "since the readout before",
        "counts": "at that time",
        "one-shot": "before it",
    }
    meaning = f"at each {time.name}, {failed.name} counts the units that failed {when[layout]}"
    if units is not None:
        group = "of a new group" if layout == "one-shot" else "on test until then"
        meaning += f", and {units.name} the units {group}"
    elif removed is not None:
        meaning += f", and {removed.name} those last seen working then"
    return Reading(layout, meaning, used, table=table, counted=True)


def _survivors_leaving(
    survey: Survey, layout: str, units: Profile, survivors: Array, stated: Array | None
) -> Array:
    """Those that do not go on to the next row are suspended."""
    label, refuse = str(units.name), survey.rows.refuse
    refuse(survivors < 0, label, units.values, "more units failed than that", "Correct the row.")
    if layout == "one-shot":
        return survivors
    leaving = survivors - np.append(units.values[1:], 0)
    problem = "that is more than survived the row before"
    refuse(np.append(False, leaving[:-1] < 0), label, units.values, problem, "Correct the counts.")
    if stated is not None and (stated[:-1] != leaving[:-1]).any():
        row = survey.rows.name(int((stated[:-1] != leaving[:-1]).argmax()) + 1)
        raise DataError(
            f"{label!r} in {row} is not the row before less its failures and removals. "
            "Correct the counts."
        )
    return leaving
