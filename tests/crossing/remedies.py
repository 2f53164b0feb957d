"""Reads a refusal as a user would, and does what it says.

A remedy works if the call then answers. It can also uncover a second obstacle, whose refusal is
followed in turn. It fails if the call has no such option, crashes, is refused for the same cause,
or is told to go back. A method that is named fails if it refuses where the default answers.
"""

import re
from dataclasses import dataclass

from . import rows
from .calls import Fault
from .cases import PLAIN, Case

MOST_OBSTACLES = 3
NAME = r"'[a-z-]+'"
NAMES = rf"{NAME}(?:(?:,| or|, or) {NAME})*"
PRIOR_PARTS = {
    r"give the shape a range such as wi\.Prior\(shape=\(.*?\)\)": "shape",
    r"give each slope a range with wi\.Prior\(coef=\{.*?\}\)": "coef",
    r"give life a range with wi\.Prior\(life=\(.*?\)\)(?: in place of '[a-z-]+')?": "life",
    r"give the spread a range with wi\.Prior\(batch_sd=\(.*?\)\)": "batch-sd",
    r"put 'matching' first in wi\.Prior(?: in place of '[a-z-]+')?": "matching",
}
PRIOR_PART = f"(?:{'|'.join(PRIOR_PARTS)})"


def use(case, found):
    table = "curve" if case.takes("curve") else "method"
    return [{table: name} for name in re.findall(r"'([a-z-]+)'", found[0])]


def assume_shape_and_use(case, found):
    return [{"shape": "assumed"} | change for change in use(case, found)]


def add_to_prior(part):
    def changes(case, found):
        kept = [name for name in case["prior"].split("+") if name not in (PLAIN["prior"], part)]
        if part in ("life", *rows.NAMED_PRIORS):  # each is a prior on life
            kept = [name for name in kept if name not in ("life", *rows.NAMED_PRIORS)]
        return [{"prior": "+".join([*kept, part])}]

    return changes


def add_all_to_prior(case, found):
    for words, name in PRIOR_PARTS.items():
        if re.search(words, found[0], re.IGNORECASE):
            case = case.but(**add_to_prior(name)(case, found)[0])
    method = case.row("method")
    if "in place of" in found[0] and "prior" in method.options:
        return [{"prior": case["prior"], "method": method.name}]
    return [{"prior": case["prior"]}]


def name_a_prior(case, found):
    (change,) = add_to_prior(found[1])(case, found)
    method = case.row("method")
    # A prior in the method would win over the fit's.
    return [change | {"method": method.name} if "prior" in method.options else change]


def without_prior_on_shape(case):
    kept = [name for name in case["prior"].split("+") if "shape" not in name]
    return {"prior": "+".join(kept) or PLAIN["prior"]}


def drop_shape_or_its_prior(case, found):
    return [{"shape": "free"}, without_prior_on_shape(case)]


def drop_families_or_shape(case, found):
    return [{"families": "no"}, {"shape": "free"} | without_prior_on_shape(case)]


def do(*changes):
    return lambda case, found: list(changes)


def ask_for(*targets):
    return do(*({"target": target} for target in targets))


# Advice, and the changes of rows that each follow it. An earlier pattern takes its words first.
# `do()` is advice that is known, and that no change of rows can follow.
REMEDIES = {
    rf"assume a shape and use {NAMES}": assume_shape_and_use,
    rf"assume a shape(?: and {PRIOR_PART})+": lambda case, found: [
        {"shape": "assumed"} | add_all_to_prior(case, found)[0]
    ],
    r"fit without shape= and use 'auto'": do({"shape": "free", "method": "auto"}),
    r"fit dist='(\w+)' and use 'auto'": lambda case, found: [
        {"family": found[1], "shape": "free", "method": "auto"}
    ],
    r"use bounds\(\) with the method 'bayes'": do({"verb": "bounds", "method": "bayes"}),
    r"give checked_every=0 if they are exact": do({"checked_every": "zero"}),
    r"leave it out for a bound that allows for the checks that times show": do(
        {"checked_every": "unsaid"}
    ),
    r"fit without shape=, and give the range in wi\.Prior\(shape=\.\.\.\)": lambda case, found: [
        {"shape": "free"} | add_to_prior("shape")(case, found)[0]
    ],
    r"or posterior\(\)": do({"verb": "posterior"}),
    r"fit the batches as a factor": do({"term": "factor"}),
    r"fit with survreg\(\.\.\., threshold=True\)": lambda case, found: [
        {"third": "threshold", "method": "auto"}
        | ({} if case.takes("third") else {"verb": "bounds"})
    ],
    r"for the target 'defective', fit with survreg\(.*?\)": lambda case, found: [
        {"third": "defective"}
        | ({} if case.takes("third") else {"verb": "bounds", "method": "auto"})
    ],
    r"ask for a coefficient, or for a bound at each condition": do({"versus": "no"}),
    r"ask for the term's coefficient, which is their difference": do(
        {"versus": "no", "target": "coefficient"}
    ),
    r"drop life=, or extend fit\.pymc_model\(\)": do({"prior": "default"}),
    r"give it the lognormal or the Weibull, which are close where lives vary little": do(
        {"family": "lognormal"}, {"family": "weibull"}
    ),
    r"name them, as in '~ design'": do({"term": "factor"}),
    r"add the shape's terms to the formula": do(),
    r"add one constant to the times of all components, so that they are positive": do(),
    r"put that model between the two": do({"verb": "anova"}),
    r"fit those that were seen from time 0, or drop threshold=True": do({"third": "none"}),
    r"drop (defective|threshold)=True": do({"third": "none"}),
    r"fit one of those, or drop it": do({"family": "lognormal"}, {"third": "none"}),
    r"ask for a B-life, for R\(t\), or for the scale of those that can": ask_for(
        "quantile", "scale"
    ),
    r"fit each on its own, and compare their aic and their bounds": do({"families": "no"}),
    r"leave that part of the prior out|give ranges in wi\.Prior": lambda case, found: [
        {"prior": "default"}
        | ({"method": "bayes-quad"} if "prior" in case.row("method").options else {})
    ],
    r"name the groups in shape= too, and drop strata\(\)": do({"term": "factor"}),
    r"fit the groups with wi\.survreg, and use anova\(\)": do({"verb": "anova"}),
    r"carry over the shape alone, with life=False": do({"verb": "Prior.from_fit"}),
    r"use plot\('confidence', target='(\w+)'\)": lambda case, found: [
        {"verb": "plot-confidence", "target": found[1]}
    ],
    r"use it with wi\.System": do({"verb": "System.bounds"}),
    r"use wi\.survreg with the method 'bayes'": do({"verb": "bounds", "method": "bayes"}),
    r"write lot for a curve for each": do({"term": "factor"}),
    r"give the other one as newdata": do({"term": "factor"}),
    r"use (?:wi\.)?survreg(?:, which can bound that)?": do({"verb": "bounds", "method": "auto"}),
    r"each of \.fits has its own mode's bounds at newdata": do(
        {"verb": "competing.fits", "method": "auto"}
    ),
    r"compare their aic": do({"verb": "loglik"}),
    r"(?<=survival curves\. )take it out": do({"term": "none"}),
    r"give life=True": do({"verb": "Prior.from_fit-life"}),
    r"(?:use )?plot\('([a-z-]+)'\)": lambda case, found: [{"verb": f"plot-{found[1]}"}],
    r"plot\(newdata=\.\.\.\)": do({"verb": "plot-probability"}),
    r"drop simultaneous=": do({"verb": "plot-probability"}),
    rf"{PRIOR_PART}(?: and {PRIOR_PART})*": add_all_to_prior,
    r"(?:use |with no failures )prior='([a-z-]+)'": name_a_prior,
    rf"use (?:method=|the method )?{NAMES}": use,
    r"or a parametric method": do({"method": "auto"}),
    r"assume a shape( for each part)?|assume one|give one, such as [\d.]+|give shape=": do(
        {"shape": "assumed"}
    ),
    r"fit (?:it )?without shape=|drop shape=": do({"shape": "free"}),
    r"fit dist='(\w+)'": lambda case, found: [{"family": found[1], "shape": "free"}],
    r"use dist='(\w+)' with it": lambda case, found: [{"family": found[1]}],
    r"(?:give it a prior such as |give |use )wi\.Prior\(shape=\(.*?\)\)": add_to_prior("shape"),
    r"(?:give |use )wi\.Prior\(life=\(.*?\)\)": add_to_prior("life"),
    r"give it a range with wi\.Prior\(coef=\{.*?\}\)": add_to_prior("coef"),
    r"drop that prior": lambda case, found: [without_prior_on_shape(case)],
    r"(?<=cannot also have a prior\. )drop one": drop_shape_or_its_prior,
    r"(?<=or a prior on it\. )drop one of the two": drop_families_or_shape,
    r"(?<=undo families=\. )drop one of the two": do({"calibrate": "no"}, {"families": "no"}),
    r"(?<=intervals already\. )leave it out": do({"checked_every": "unsaid"}),
    r"fit both groups together, as in '~ \w+'": do({"term": "factor"}),
    r"give two conditions that differ in a term of the formula": do({"term": "factor"}),
    r"fit each family on its own": do(
        {"families": "no"}, {"families": "no", "family": "lognormal"}
    ),
    r"give one plan for all units": do({"plan": "as-run"}),
    r"leave calibrate off": do({"calibrate": "no"}),
    r"leave (?:plan=|the plan|it) out(?: to infer it| to have it inferred)?": do(
        {"plan": "inferred"}
    ),
    r"correct the plan(?:'s times?, in the data's units)?": do(),
    r"give checked_every=0\b(?!\.\d)": do({"checked_every": "zero"}),
    r"give checked_every=": do({"checked_every": "period"}),
    r"(?:with families=, )?ask for a quantile, a reliability or the mean": ask_for(
        "quantile", "reliability", "mean"
    ),
    r"ask for a quantile|ask for another target": ask_for("quantile"),
    r"ask for R\(t\), F\(t\), a B-life or the mean": ask_for(
        "reliability", "failed", "quantile", "mean"
    ),
    r"ask for a B-life, the median, the mean, the scale or the shape": ask_for(
        "quantile", "mean", "scale"
    ),
    r"ask for a life, a reliability, the shape or a coefficient": ask_for(
        "quantile", "reliability"
    ),
    r"ask for F\(time\) to learn of new units": do({"verb": "bounds", "target": "failed"}),
    r"leave newdata out to count all survivors": do({"verb": "bounds-of-all-survivors"}),
    r"to compare two, add strata\(\) to the formula, as in '.*?'": do({"term": "strata"}),
    r"within an interval, the modes' order is unknown": do(),
    r"bound the target 'threshold' instead": ask_for("threshold"),
    r"(?:did you mean '[^']*'\? )?choose from: .*": do(),
}


@dataclass(frozen=True)
class Reading:
    cause: str
    remedies: list[tuple[str, dict]]  # the advice, and the change of rows that follows it
    unknown: list[str]  # sentences after the cause with words that no remedy took


def read(case, text):
    text = re.sub(r"^\S.*? gives no bound on .*?: ", "", text)
    remedies, rest = [], text
    for pattern, changes in REMEDIES.items():
        for found in re.finditer(pattern, rest, re.IGNORECASE):
            remedies += [(found[0].lower(), change) for change in changes(case, found)]
        rest = re.sub(pattern, lambda found: "~" * len(found[0]), rest, flags=re.IGNORECASE)
    # A sentence ends where the next begins, and a note's refusal where its next part does.
    starts = [found.end() for found in re.finditer(r"[.?] (?=[A-Z'])", text)]
    unknown = [
        text[start:end].partition("; ")[0].strip()
        for start, end in zip(starts, [*starts[1:], None], strict=False)
        if set(re.findall(r"\w+", rest[start:end].partition("; ")[0])) - {"or", "and"}
    ]
    cause = text[: starts[0] if starts else None].partition("; ")[0].rstrip(". ")
    return Reading(without_figures(cause), remedies, [without_figures(each) for each in unknown])


def without_figures(text):
    return re.sub(r"(?<![\w(])\d[\d,.]*(?<![,.])|(?<=\()\d[\d.]*(?=\))", "#", text)


def written(change):
    return " ".join(f"{table}={name}" for table, name in change.items())


def lacks_option(case, change):
    return not all(case.but(**change).takes(table) for table in change)


class Follower:
    """Follows the advice of refusals, and gathers what came of it."""

    def __init__(self, call):
        self.call = call
        self.faults: list[Fault] = []
        self.unknown: dict[str, Case] = {}
        self.followed = 0

    def refusal(self, case, text, obstacles=1):
        reading = read(case, text)
        self.unknown |= dict.fromkeys(reading.unknown, case)
        for advice, change in reading.remedies:
            remedied = case.but(**change)
            if not self.call.may_run(remedied):
                continue
            self.followed += 1
            if failure := self._failure(case, reading.cause, advice, change):
                what = f"{reading.cause}: {written(change)} {failure}"
                then = "" if lacks_option(case, change) else self.call(remedied).refusal
                self.faults.append(Fault("remedy fails", what, case, f"{text} -> {then}"))
            elif fault := self.call(remedied).fault:
                self.faults.append(fault)
            elif (second := self.call(remedied).refusal) and obstacles < MOST_OBSTACLES:
                self.refusal(remedied, second, obstacles + 1)

    def warning(self, case, text):
        """The call has answered, so less is asked: that its advice can be given at all."""
        for _, change in read(case, text).remedies:
            if "checked_every" not in change:
                continue
            self.followed += 1
            if lacks_option(case, change):
                what = "a warning advises checked_every=, which the call does not take"
                self.faults.append(Fault("remedy fails", what, case, text))
            elif fault := self.call(case.but(**change)).fault:
                self.faults.append(fault)

    def _failure(self, case, cause, advice, change):
        remedied = case.but(**change)
        if lacks_option(case, change):
            return "is no option of the call"
        if remedied == case:
            return "is what was asked"
        if not (refusal := self.call(remedied).refusal):
            return ""
        second = read(remedied, refusal)
        if second.cause == cause:
            return "is refused for the same cause"
        goes_back = [remedied.but(**back) == case for _, back in second.remedies]
        clashes = any(next_advice.startswith("drop") for next_advice, _ in second.remedies)
        # Where two options clash, a third row may need the one that is dropped.
        if any(goes_back) and (all(goes_back) or clashes) and not advice.startswith("drop"):
            return "is told to go back"
        default = remedied.plain_in("method")
        if "method" in change and self.call.may_run(default) and self.call(default).answered:
            return "is refused, where the default answers"
        return ""
