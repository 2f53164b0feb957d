"""All the checks on one case."""

from dataclasses import dataclass

from .calls import Fault, caller_of
from .cases import Case
from .properties import PROPERTIES
from .remedies import Follower


@dataclass(frozen=True)
class Examination:
    case: Case
    answered: bool
    refusal: str
    faults: list[Fault]
    remedies_followed: int
    unknown_advice: dict[str, Case]
    timings: list[tuple[float, Case]]  # of the calls that had not been made before


def examine(case, call):
    calls_before = len(call.timings)
    outcome, follower, faults = call(case), Follower(call), []
    if outcome.fault:
        faults.append(outcome.fault)
    elif outcome.refusal:
        follower.refusal(case, outcome.refusal)
    else:
        for faults_of in PROPERTIES[case.row("verb").gives]:
            faults += faults_of(case, call)
        for row_alone, note in refused_rows(case, outcome.answer):
            follower.refusal(row_alone, note)
        for text in outcome.warnings:
            follower.warning(case, text)
    return Examination(
        case,
        outcome.answered,
        outcome.refusal,
        list(dict.fromkeys(faults + follower.faults)),
        follower.followed,
        follower.unknown,
        call.timings[calls_before:],
    )


def examine_with(case, seed, cap, pymc):
    """For another process, which cannot share a Caller."""
    return examine(case, caller_of(seed, cap, pymc))


def refused_rows(case, table):
    """For each row without a bound, the case that asks for that row alone, and its note."""
    if verb := case.row("verb").row_alone:
        for row in table[table.lower.isna()].itertuples():
            yield case.but(verb=verb, method=row.method.partition("(")[0]), row.note


def smallest(fault, call):
    """The same fault, in a case without the rows that have no part in it."""
    for table, _ in reversed(fault.case.chosen):
        simpler = fault.case.plain_in(table)
        if call.may_run(simpler):
            found = examine(simpler, call).faults
            same = [each for each in found if (each.kind, each.what) == (fault.kind, fault.what)]
            fault = min([fault, *same], key=lambda each: len(each.case.chosen))
    return fault
