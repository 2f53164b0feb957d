"""What a column's name says about its role."""

import re
from functools import lru_cache
from typing import Any, Literal

Role = Literal[
    "time",
    "period",
    "date",
    "start",
    "end",
    "low",
    "high",
    "last seen",
    "maybe low",
    "inspection",
    "status",
    "censoring",
    "mode",
    "count",
    "maybe count",
    "at risk",
    "tested",
    "failures",
    "shipped",
    "identifier",
    "condition",
    "remark",
    "maybe time",
    "entry",
    "truncation",
    "cumulative",
    "surviving",
    "derived",
    "serial",
    "stress",
    "code",
]

_TIME_WORDS = (
    r"times?|ttf|tbf|life|lifetimes?|lives|age|duration|hours|hrs|days|cycles?|runtime|uptime|"
    r"mileage|odometer|revolutions|laufzeit|zeit|stunden|lebensdauer|zyklen|temps|durée|tiempo"
)
TIME_UNITS = (
    r"t|h|hr|hour|seconds|secs?|minutes|mins|weeks|wks|months|years|yrs|miles|km|kilomet(er|re)s|"
    r"distance|revs|[km]cycles"
)
_COUNTED = (
    r"units?|items|parts|state|group|pieces|pcs|events|observations|obs|cases|samples|specimens|"
    r"devices|records|occurrences"
)
_NUMBER_OF = r"(number|num|no|nr|n|count|qty|quantity)( of| in)?"
_FAILURES = r"failures?|failed|fails?|failing|deaths|dead|died|defectives?|ausfälle"
_NEGATED = (
    r"(not|no|non|without|kein\w*|nicht|ohne|sans|sin|sem) "
    r"(fail|brok|event|ausf|ausgef|defekt|panne|défaill|fall)\w*|fail\w* free"
)
_LAST_SEEN = (
    r"(last|previous|prev|prior) (inspect|check|seen|ok|good|known|pass|work|surv|read)\w*|"
    r"(inspected|checked|seen) last"
)
_STRESSES = (
    r"temp(erature)?|celsius|kelvin|fahrenheit|deg\w*|volt\w*|kv|stress\w*|strain|load|force|"
    r"torque|humid\w*|rh|pressure|amps?|amplitude|speed|rpm|dose|level|ratio|mpa|kn|price|cost|mass"
)
# A name that says whose time it is, or no more than that it is a time. "Cure time" does neither.
_OF_THE_LIFE = re.compile(rf"\b(ttf|tbf|life|lifetimes?|lives|lebensdauer|surviv\w*|{_FAILURES})\b")
_PLAIN_WORD = re.compile(
    rf"{_TIME_WORDS}|{TIME_UNITS}|\d+|[a-z]|to|of|in|on|at|the|no|number|total|elapsed|test\w*|"
    r"service|operat\w*|run\w*|power|driven|use\w*|usage|observ\w*|event|end|exit|stop|follow|up|"
    r"inspect\w*|read|readouts?|out|check\w*|remov\w*|millions?|thousands?|load|min|sec"
)

# Each pattern is searched for as whole words, in the name's words joined by single spaces.
_PATTERNS: dict[str, str] = {
    "strong time": _TIME_WORDS,
    "time": f"{_TIME_WORDS}|{TIME_UNITS}",
    "period": r"^(year|month|week|day|quarter|period|interval)$|read ?outs?|inspection",
    "date": r"dates?|datum|timestamp|(model|build|calendar) year",
    "start": (
        r"start\w*|begin\w*|entry|entered|install\w*|commission\w*|deploy\w*|activat\w*|fitted|"
        r"in service|on test|(date|time|hours|age|miles) in$|^in$|purchase\w*|sold|deliver\w*|t0"
    ),
    "end": (
        r"end|ended|ending|stop|stopped|exit|finish\w*|remov\w*|retire\w*|return\w*|replac\w*|"
        r"out|off"
    ),
    "low": (
        rf"{_LAST_SEEN}|lower|^(low|lo|left|l|from|after|min|lb|tl|ltime)$|"
        r"(low|left|from|after) (time|end|bound|limit|endpoint|hours|days|cycles|h)|"
        r"(time|t|hours|days|cycles|age) (low|lo|left|from|min)$|interval (start|begin\w*|from)"
    ),
    "high": (
        r"upper|^(high|hi|right|r|u|to|until|before|max|ub|tr|tu|rtime)$|"
        r"(high|right|^to|before) (time|end|bound|limit|endpoint|hours|days|cycles|h)|"
        r"(time|t|hours|days|cycles|age) (high|hi|right|to|max)$|interval (end|to)|found|detected"
    ),
    "last seen": _LAST_SEEN,
    "maybe low": r"(left|min)$",  # or the hours left, or minutes
    "inspection": r"inspect\w*|read ?outs?|check\w*|period|interval",
    "status": (
        rf"status|state|events?|{_FAILURES}|outcome|f s|f or s|death|broken|observed|uncensored|"
        r"exact|ausfall|ausgefallen|defekt|panne|défaillance|fall[ao]|^(d|delta|di)$"
    ),
    "censoring": (
        r"(right ?|is|was|r)?(cens|zens|cnsr|susp)\w*|surviv(ed|ors?|ing)|alive|run ?outs?|running|"
        r"working|operating|operational|active|intact|ok|okay|good|pass(ed)?|success\w*|unfailed|"
        rf"{_NEGATED}|withdrawn|withdrawals|removals|removed|in service$"
    ),
    "mode": r"modes?|causes?|mechanism|reason|(failed|failure) (part|component|type)",
    "count": (
        r"^(counts?|n|freq|frequency|frequencies|qty|quantity|anzahl|häufigkeit|multiplicity|"
        r"stück(zahl)?|"
        rf"{_NUMBER_OF} ({_COUNTED})(?<! unit)|(unit|item|part|event) (count|qty|quantity))$"
    ),
    "maybe count": (
        r"^(weights?|wts?|units|items|parts|pieces|pcs|number|num|total|amount|(\w+ )?size|"
        rf"reps|repeats|replicates|ties|cnt|{_NUMBER_OF} .*|.* (counts?|qty|quantity|freq\w*))$"
    ),
    "at risk": r"at ?risk|n ?risk|enter(ing|ed)|on test|(units|n|number|no) (at )?(start|in)$",
    "tested": r"tested|inspected$|trials|sample size",
    "failures": rf"{_FAILURES}|events|^n event$",
    "shipped": r"ship\w*|sales|sold|deliver\w*|produc\w*|built|installed|volume",
    "strong identifier": r"id|serial\w*|sn|s n|vin|uuid|key|tag|barcode|^(column|unnamed) \d+$",
    "identifier": (
        r"no|nr|number|num|index|idx|row|obs|ref|^(unit|specimen|sample|item|part|asset|device|"
        r"case|subject|patient|record|order|test|run|name|label)$"
    ),
    "condition": (
        rf"{_STRESSES}|group|"
        r"batch|lot|heat|supplier|vendor|manufacturer|plant|site|location|line|rig|machine|"
        r"material|steel|alloy|design|model|version|variant|subset|treatment|sex|gender|side|"
        r"position|condition|region"
    ),
    "remark": r"comments?|notes?|remarks?|description|operator|inspector|technician",
    "maybe time": r"survival|endurance|strength|follow ?up|futime|tte|lifespan|burst|breakdown",
    "entry": r"entry|(age|time|hours) in$",
    "truncation": r"l?trunc\w*",
    "cumulative": r"cum\w*|so far|to date|running total|total fail\w*|kumul\w*",
    "surviving": (
        r"surviv\w*|remain\w*|alive|working|running|operating|intact|good|ok|pass(ed)?|unfailed|"
        rf"(units|n|number) left|{_NEGATED}"
    ),
    "derived": r"percent\w*|pct|ppm|rate|fraction|proportion|reliability|probability|rank|cdf",
    "stress": _STRESSES,
    "code": r"codes?|lot|batch|heat|version|revision",
}
_NO_UNITS = re.compile(r"\b(test|run|study|operator|inspector|technician|customer|chamber|oven)\b")
_SEARCHES = {role: re.compile(rf"(?<!\w)({text})(?!\w)") for role, text in _PATTERNS.items()}


@lru_cache(maxsize=4096)
def _words_of(name: Any) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", str(name)[:200])
    spaced = spaced.replace("#", " number ").replace("%", " percent ")
    spaced = re.sub(r"[(\[]min\.?[)\]]", " minutes ", spaced, flags=re.IGNORECASE)
    return re.sub(r"[\W_]+", " ", spaced).strip().lower()


@lru_cache(maxsize=4096)
def _roles(name: str) -> frozenset[str]:
    roles = {role for role, search in _SEARCHES.items() if search.search(name)}
    counts = roles & {"count", "at risk"} or (
        "maybe count" in roles and not roles & {"time", "strong identifier"}
    )
    if "truncation" in roles:
        return frozenset({"truncation"})
    if "strong identifier" in roles:  # but "Subset ID" may name groups
        names_groups = "condition" in roles or _NO_UNITS.search(name)
        return frozenset({"identifier", *roles & {"condition"}, *["serial"] * (not names_groups)})
    if "condition" in roles and "strong time" not in roles and not counts:  # "speed (km/h)"
        return frozenset(
            {"condition"} | roles & {"mode", "censoring", "stress", "code", "maybe time"}
        )
    if roles & {"time", "date"}:  # "number of cycles", "time to failure", "load cycles"
        roles -= {"identifier", "condition", "stress", "status", "maybe count", "at risk"}
    if "mode" in roles:
        roles -= {"status", "failures"}
    if "low" in roles and name.startswith(("last", "prev", "prior")):  # "last OK"
        roles -= {"censoring"}
    if "censoring" in roles:  # "not failed", "right censored"
        roles -= {"failures", "low", "high"}
    if counts or roles & {"status", "censoring"}:
        roles -= {"identifier", "condition"}
    return frozenset(roles)


def has_role(name: Any, *roles: Role) -> bool:
    """Whether the name suggests any of these roles. It can suggest several."""
    return not _roles(_words_of(name)).isdisjoint(roles)


def has_any_role(name: Any) -> bool:
    return bool(_roles(_words_of(name)))


@lru_cache(maxsize=4096)
def names_the_life(name: Any) -> bool:
    """Whether it is a time that is hardly any other than the life. An age can be a covariate."""
    words = _words_of(name)
    if not has_role(name, "time"):
        return False
    plain = all(map(_PLAIN_WORD.fullmatch, words.split())) and "age" not in words.split()
    return plain or bool(_OF_THE_LIFE.search(words))


def is_familiar(name: Any) -> bool:
    return has_role(name, "time", "status", "count", "maybe count", "censoring", "low", "high")


def quote(name: str) -> str:
    """A column's name as a formula must spell it."""
    return name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`"
