"""Finds the status column and its coding, and asks where either is in doubt."""

import numpy as np

from ..files.status import SUSPENDED_WORDS, status_words
from ..files.survey import Profile
from ..model.arrays import Array
from ..model.errors import DataError, warn
from .reading import Reading, Survey, formula_option, listing, literal, question, spelt


def status_column(survey: Survey, taken: list[Profile]) -> Profile | None:
    free = [each for each in survey.columns if each not in taken and not each.is_date]
    named = [each for each in free if each.says("status", "censoring")]
    found = [c for c in named if c.is_flag or (c.is_whole and c.seen.max() <= 2)]
    found = [c for c in found if not c.says("count")]
    found += [c for c in free if c.is_status_in_words and not c.says("condition", "remark")]
    if len(found) > 1:
        found = _without_echoes(found)
    if len(found) > 1:
        time = spelt(taken[-1])
        raise question(
            f"{listing(found)} could each be the status, and they do not agree.",
            [choice for each in found for choice in _status_choices(time, each)],
        )
    named = [each for each in named if not each.says("count", "maybe count", "time")]
    return next(iter(found or named), None)


def status_or_flag(survey: Survey, taken: list[Profile]) -> Profile | None:
    """Failing a name, a lone flag can be the status, though its meaning is then in doubt."""
    flags = [c for c in survey.columns if c.is_flag and c not in taken]
    flags = [c for c in flags if not c.says("condition", "count", "identifier")]
    return status_column(survey, taken) or (flags[0] if len(flags) == 1 else None)


def _without_echoes(found: list[Profile]) -> list[Profile]:
    """The clearest column alone, if all the others say the same as it does."""
    clearest = max(found, key=lambda each: (each.is_status_in_words, not each.says("censoring")))
    if not (clearest.is_status_in_words or clearest.is_flag):
        return found
    marks = status_words(clearest.column)
    failed = ~marks.isin(SUSPENDED_WORDS) if clearest.is_status_in_words else is_set(clearest)
    for other in found:
        if other.is_status_in_words:
            theirs = ~status_words(other.column).isin(SUSPENDED_WORDS)
        else:
            theirs = is_set(other) != other.says("censoring")
        if other is not clearest and (np.asarray(theirs) != np.asarray(failed)).any():
            return found
    return [clearest]


def is_set(flag: Profile) -> Array:
    return status_words(flag.column).isin(("true", "t", "yes", "y")).to_numpy() | (flag.values == 1)


def event_of(survey: Survey, time: str, status: Profile) -> tuple[str, str]:
    """The event argument of Surv(), and what it means. Asks where the coding is in doubt."""
    name = spelt(status)
    if status.is_flag:
        inverted = status.says("censoring")
        if survey.layout in ("status", "censor-flag"):
            inverted = survey.layout == "censor-flag"
        elif not status.says("status", "censoring") or (inverted and not status.is_logical):
            # Minitab and R mark a failure with 1, and JMP and SAS's CNSR a suspension.
            choices = _status_choices(time, status)
            raise question(
                f"The flag {status.name!r} may mark the units that failed, or those that did not.",
                [*choices, ("it is set for suspensions", "--layout censor-flag")]
                + [("it is set for failures", "--layout status")],
            )
        marks = status.column[is_set(status) != inverted].dropna()
        value = literal(marks.iloc[0]) if len(marks) else "FALSE" if inverted else "TRUE"
        if not status.is_logical:
            value = str(int(not inverted))
        if len(marks.unique()) > 1:
            raise DataError(f"The flag {status.name!r} is spelt in several ways. Use one of them.")
        event = f"{name} == {value}" if inverted or status.says("censoring") else name
        return event, f"failed where {status.name} is {value}"
    if status.is_whole and set(status.seen) <= {1, 2}:
        if status.says("censoring", "failures"):
            doubt = f"The codes 1 and 2 in {status.name!r} do not say which units failed."
            raise question(doubt, _status_choices(time, status))
        warn(
            f"{status.name!r} was read in R's coding, in which 2 is a failure and 1 a suspension. "
            f"If 1 is the failure, give {formula_option(f'Surv({time}, {name} == 1)')}."
        )
    return name, f"its status in {status.name}"


def with_status(
    survey: Survey, layout: str, time: str, meaning: str, used: list[Profile]
) -> Reading:
    status = status_or_flag(survey, used)
    if status is None:
        raise _ask_without_status(survey, time, used)
    event, coding = event_of(survey, time, status)
    layout = "censor-flag" if survey.layout == "censor-flag" else layout
    return Reading(layout, f"{meaning}, and {coding}", [*used, status], f"Surv({time}, {event})")


def _status_choices(time: str, status: Profile) -> list[tuple[str, str]]:
    if status.is_status_in_words:
        return [
            (f"{status.name!r} is the status", formula_option(f"Surv({time}, {spelt(status)})"))
        ]
    values = [1, 0] if status.is_flag and not status.is_logical else status.column.dropna().unique()
    return [
        (
            f"{literal(value)} in {status.name!r} marks a failure",
            formula_option(f"Surv({time}, {spelt(status)} %in% {literal(value)})")
            if status.column.hasnans
            else formula_option(f"Surv({time}, {spelt(status)} == {literal(value)})"),
        )
        for value in list(values)[:8]
    ]


def _mode_choices(time: str, mode: Profile) -> list[tuple[str, str]]:
    cells = mode.column.dropna().unique().tolist()
    modes = [literal(each) for each in cells if str(each).lower() not in SUSPENDED_WORDS][:8]
    groups = [(f"only {each} is a failure", each) for each in modes]
    groups += [("every mode is a failure", f"c({', '.join(modes)})")] * (1 < len(modes) < 8)
    return [
        (meaning, formula_option(f"Surv({time}, {spelt(mode)} %in% {values})"))
        for meaning, values in groups
    ]


def _ask_without_status(survey: Survey, time: str, taken: list[Profile]) -> DataError:
    choices = []
    for each in survey.columns:
        if each.says("mode") and each not in taken:
            choices += _mode_choices(time, each)
    choices.append(("every unit failed", formula_option(f"Surv({time})")))
    names = ", ".join(map(str, survey.frame.columns[:30]))
    doubt = f"No column looks like the status. The columns are: {names}. Name it in a formula."
    return question(doubt, choices)


def ask_which_time(survey: Survey, times: dict[str, str], taken: list[Profile]) -> DataError:
    """`times` has the name of each candidate, by its spelling in a formula."""
    status = status_or_flag(survey, taken)
    gapped = [c for c in taken if c.is_date and c.says("failures") and c.column.hasnans]
    choices = []
    for time, name in times.items():
        if status is None:
            events = [
                (f"{c.name!r} marks a failure", formula_option(f"Surv({time}, !is.na({spelt(c)}))"))
                for c in gapped
            ] or [("every unit failed", formula_option(f"Surv({time})"))]
        elif status.is_flag and status.says("status") and not status.says("censoring"):
            events = [("", formula_option(f"Surv({time}, {spelt(status)})"))]
        else:
            events = _status_choices(time, status)
        for mode in (each for each in survey.columns if each.says("mode")):
            events += _mode_choices(time, mode)
        choices += [(f"{name} is the life{' and ' * bool(a)}{a}", b) for a, b in events]
    if len(times) == 1:
        return question("The dates do not show each unit's time in service for certain.", choices)
    doubt = f"{' and '.join(times.values())} could each be the time."
    return question(doubt[0].upper() + doubt[1:], choices)
