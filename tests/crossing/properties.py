"""What must hold of an answer. Each property takes a case that answered, and yields its faults.

Bounds are compared to a relative ROUNDING, which allows for where a search or a grid stops. A
simulated bound may also differ by STANDARD_ERRORS standard errors of the difference, from the Monte
Carlo errors that the two notes state. A note that states none promises an exact bound.
"""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from . import rows
from .arguments import Arguments, Wording
from .calls import Fault
from .cases import PLAIN

ROUNDING = 1e-4
# Thousands of bounds are compared, and each stated error is itself an estimate.
STANDARD_ERRORS = 5
IN_DAYS, SHUFFLED, SURER = Wording(unit=1 / 24), Wording(shuffled=True), Wording(level=0.97)
BOTH = replace(IN_DAYS, shuffled=True)


def ends_of(table):
    return table[["lower", "upper"]].to_numpy(float)


def errors_of(table):
    """The stated Monte Carlo error of each end, or 0."""
    errors = np.zeros((len(table), 2))
    if "note" not in table:
        return errors
    for own, note, side in zip(errors, table.note, table.side, strict=True):
        if stated := re.search(r"Monte Carlo error ((?:[\d.]|inf)[^;]*)", note):
            asked = {"lower": [0], "upper": [1], "two-sided": [0, 1]}[side]
            own[asked] = [float(each) for each in stated[1].split(", ")]
    return errors


def excess(first, second, scale=1.0):
    """By how much each end of `second` lies above that of `first`, or 0 within the tolerance."""
    ours, theirs = ends_of(first), ends_of(second) / scale
    noise = STANDARD_ERRORS * np.hypot(errors_of(first), errors_of(second) / scale)
    with np.errstate(invalid="ignore"):
        gap = theirs - ours
        size = np.nan_to_num(np.minimum(np.abs(ours), np.abs(theirs)), posinf=0)
        agree = (ours == theirs) | (np.abs(gap) <= noise + ROUNDING * size + 1e-12)
    return np.where(agree | (np.isnan(ours) & np.isnan(theirs)), 0.0, gap)


def shown(table, scale=1.0):
    ends, errors = ends_of(table)[:4] / scale, errors_of(table)[:4] / scale
    text = str([[float(f"{end:.6g}") for end in row] for row in ends])
    return f"{text} +- {errors.round(6).tolist()}" if errors.any() else text


def subject(case, table):
    """The verb and the method that ran, by which like faults are gathered."""
    method = table.method.iloc[0].partition("(")[0] if "method" in table else case["curve"]
    return f"{case['verb']} by {method}"


def bounds_are_numbers_in_order(case, call):
    table = call(case).answer
    lower, upper = ends_of(table).T
    missing = np.isnan(lower) | np.isnan(upper)
    # A curve's bound may be NaN, as its documentation says.
    if (lower > upper).any() or (missing.any() and case.takes("target")):
        yield Fault("not an interval", subject(case, table), case, shown(table))


def monotone_in_level(case, call):
    table, surer = call(case).answer, call(case, SURER)
    if surer.fault:
        yield replace(surer.fault, detail=f"at the level {SURER.level}: {surer.fault.detail}")
    elif surer.answered:  # a method may have no bound so far out
        moved = excess(table, surer.answer)
        if (moved[:, 0] > 0).any() or (moved[:, 1] < 0).any():
            detail = f"{shown(table)}, but at {SURER.level} {shown(surer.answer)}"
            yield Fault("not monotone in the level", subject(case, table), case, detail)


def same_bounds(case, call, wording, kind):
    table, other = call(case).answer, call(case, wording)
    scale = Arguments(case, call.seed, wording).scale if case.takes("target") else 1.0
    if other.fault:
        yield replace(other.fault, detail=f"with {wording}: {other.fault.detail}")
    elif other.refusal:
        yield Fault(kind, subject(case, table), case, f"now refused: {other.refusal}")
    elif len(other.answer) != len(table) or excess(table, other.answer, scale).any():
        detail = f"{shown(table)} becomes {shown(other.answer, scale)}"
        yield Fault(kind, subject(case, table), case, detail)


def ignores_unit_and_order(case, call):
    """One call changes both. Only a fault is worth two more, which tell which is to blame."""
    together = list(same_bounds(case, call, BOTH, "depends on the unit and the order together"))
    if not together:
        return []
    by_unit = same_bounds(case, call, IN_DAYS, "depends on the time unit")
    by_order = same_bounds(case, call, SHUFFLED, "depends on the order of rows")
    return [*by_unit, *by_order] or together


def is_by_default(case):
    return case["verb"] == "bounds" and case.row("method").name == "auto"


def continuous_in_the_times(case, call):
    """Not where the call itself states times, or rounding is what the data are about."""
    states_times = case["plan"] != PLAIN["plan"] or case["checked_every"] == "period"
    is_timed = case["data"].removeprefix("late-") not in ("rounded", "interval", "counts")
    if is_by_default(case) and is_timed and not states_times:
        yield from same_bounds(case, call, Wording(nudged=True), "jumps with the times")


def quantiles_are_in_order(case, call):
    if not is_by_default(case) or case["target"] != "quantile" or case.row("versus"):
        return
    calls = [call(case, Wording(quantile=each)) for each in ("B1", "B10", "B50")]
    yield from (each.fault for each in calls if each.fault)
    for first, second in pairwise(each.answer for each in calls if each.answered):
        if (excess(first, second) < 0).any():
            detail = f"{shown(first)}, and for a later one {shown(second)}"
            yield Fault("quantiles out of order", subject(case, first), case, detail)


def model_matters(case):
    # Where every unit has failed, the share that can fail has the binomial's bound in any model.
    return case.row("method").parametric and case.takes("family") and case["target"] != "defective"


def shape_matters(case):
    # A range leaves the estimates alone if it holds them.
    is_bound = case.row("verb").gives == "bounds"
    return model_matters(case) and (case["shape"] != "range" or is_bound or case.is_bayesian)


def family_matters(case):
    # With families= the fit's own gives the estimate, and no bound.
    return model_matters(case) and not case.row("families")


def prior_matters(case):
    if not case.is_bayesian or "prior" in case.row("method").options:
        return False
    if case["prior"] not in rows.NAMED_PRIORS:
        return True
    # The default is one of the named priors, and they can agree on all but the scale of life.
    is_default = case["prior"] == "matching" or case["data"].removeprefix("late-") in (
        "left",
        "interval",
    )
    coincide = case.row("data").exact_plan and case["prior"] != "uniform-rate"
    return not is_default and not coincide and asks_for_life(case)


def asks_for_life(case):
    return case.row("target").is_life and not case.row("versus")


def plan_matters(case):
    """A hybrid plan is not exact, so on such data it changes the default method and prior."""
    by_default = case.row("method").name == "auto" and case.takes("method")
    by_prior = case.is_bayesian and case["prior"] == PLAIN["prior"] and asks_for_life(case)
    fixes_shape = case["family"] in ("exponential", "rayleigh")
    chooses = (by_default and case["shape"] == "free" and not fixes_shape) or (
        by_prior and not case.row("method").options
    )
    is_exact = case["data"] == "failure-censored" and case["third"] == "none"
    return case["plan"] == "hybrid" and is_exact and chooses


def checks_matter(case):
    only_counts = case["method"] == "parametric-binomial"
    # The default takes the reading of checks by itself, on the side where that is more cautious.
    can_move = not only_counts and case.row("method").name != "auto"
    return case["checked_every"] == "period" and case.row("data").has_failures and can_move


# For each option, whether it must change this case's numbers.
MUST_MATTER = {
    "term": model_matters,
    "family": family_matters,
    "shape": shape_matters,
    "subset": lambda case: case.row("method").parametric,
    "prior": prior_matters,
    "plan": plan_matters,
    "checked_every": checks_matter,
    "versus": lambda case: True,
}


def numbers_of(case, answer):
    """Those that an option can be expected to move. Empty if there are none."""
    if case.row("verb").gives == "estimates":
        numbers = np.asarray(answer, float).ravel()
        return numbers if np.isfinite(numbers).all() else np.empty(0)
    # Without an estimate a bound can hold in any family, and a count moves only in steps.
    if "estimate" not in answer or case.row("target").is_count:
        return np.empty(0)
    numbers = ends_of(answer).ravel()
    claims = np.isfinite(numbers) & (numbers != 0) & (numbers != 1)
    return numbers if claims.any() and np.isfinite(answer.estimate).all() else np.empty(0)


def without_each_option(case):
    for table, name in case.chosen:
        if table in MUST_MATTER and MUST_MATTER[table](case):
            yield f"{table}={name}", case.plain_in(table)
    method = case.row("method")
    if method.options and (not method.bayesian or asks_for_life(case)):
        same_prior = method.bayesian and case["prior"] in ("life", method.options["prior"])
        if not same_prior:
            yield f"the method's {method.options}", case.but(method=method.name)


def options_take_effect(case, call):
    numbers = numbers_of(case, call(case).answer)
    if not numbers.size:
        return
    for option, without in without_each_option(case):
        if call.may_run(without) and (other := call(without)).answered:
            theirs = numbers_of(without, other.answer)
            if theirs.shape == numbers.shape and np.allclose(numbers, theirs, rtol=1e-9, atol=0):
                detail = f"{numbers[:4].tolist()} with it and without"
                yield Fault("option without effect", f"{case['verb']}: {option}", case, detail)


def families_give_the_worst_bound(case, call):
    if not case.row("families"):
        return
    table = call(case).answer
    for family in case.row("families"):
        single = case.but(families="no", family=family)
        if call(single).answered:
            moved = excess(call(single).answer, table)
            if (moved[:, 0] > 0).any() or (moved[:, 1] < 0).any():
                detail = f"{shown(table)}, but the {family} alone {shown(call(single).answer)}"
                yield Fault("option without effect", f"{case['verb']}: families=", case, detail)


def calibration_is_noted(case, call):
    # The level that it finds can be the one asked for, so the bound need not move.
    if case.row("calibrate") and not call(case).answer.note.str.contains("calibrated").all():
        yield Fault("option without effect", "bounds: calibrate=True", case)


PROPERTIES = {
    "bounds": [
        bounds_are_numbers_in_order,
        monotone_in_level,
        ignores_unit_and_order,
        continuous_in_the_times,
        quantiles_are_in_order,
        options_take_effect,
        families_give_the_worst_bound,
        calibration_is_noted,
    ],
    "estimates": [options_take_effect],
    "other": [],
}
