"""Which cases run: a seeded covering of all pairs of rows, in rounds.

A refusal says nothing of the rows that did not cause it. So a pair is covered only by a case that
answered, or by the case that holds the pair alone. Each round crowds fewer rows into a case than
the one before, and takes the pairs that are left.
"""

import itertools
import random
from functools import cache

from .cases import PLAIN, TABLES, alone
from .rows import TYPICAL_METHODS

# For each round, how many more rows may join the pair that a case starts from.
CROWDING = (4, 2, 0)
ROWS = [(table, name) for table, own in TABLES.items() for name in own]

# Each multiplies the time of a call, so two of them share a case only as its pair.
COSTLY = {
    ("shape", "range"),
    ("third", "defective"),
    ("third", "threshold"),
    ("families", "yes"),
    ("calibrate", "yes"),
    ("prior", "pymc-shape"),
    ("data", "group-without-failures"),
    ("data", "late-group-without-failures"),
}
# These are so like the plain rows that they run only where a remedy leads to them.
ONLY_FOR_REMEDIES = {("prior", "matching"), ("checked_every", "zero")}
# The other verbs, and calibrate=True, meet the typical methods unless all are asked for.
MEET_EVERY_METHOD = ("bounds", "demonstrate", "compare", "coverage", "System.bounds")

pair_alone = cache(alone)


def all_pairs(every_method=False):
    """Those that can meet in one call."""
    return [
        pair
        for pair in itertools.combinations(ROWS, 2)
        if pair[0][0] != pair[1][0]
        and not ONLY_FOR_REMEDIES & set(pair)
        and (every_method or not _hands_on_untypical_method(dict(pair)))
        and holds(pair_alone(*pair), pair)
    ]


def _hands_on_untypical_method(names):
    verb = names.get("verb", PLAIN["verb"])
    hands_on = verb not in MEET_EVERY_METHOD or names.get("calibrate") == "yes"
    return hands_on and names.get("method", PLAIN["method"]) not in TYPICAL_METHODS


def holds(case, pair):
    return all(case.takes(table) and case[table] == name for table, name in pair)


def pairs_in(case):
    """A pair counts under its own verb and method only: `summary` shows little of two options."""
    chosen = [(table, case[table]) for table in TABLES if case.takes(table)]
    leading = case["verb"], case["method"]
    return {pair for pair in itertools.combinations(chosen, 2) if _leading(pair) == leading}


@cache
def _leading(pair):
    case = pair_alone(*pair)
    return case["verb"], case["method"]


def covering(pairs, crowding, seed):
    """Cases that hold each of these pairs, and up to `crowding` other rows."""
    rng, left, cases = random.Random(seed), set(pairs), []
    for pair in rng.sample(sorted(left), len(left)):
        if pair in left:
            cases.append(_crowded(pair, crowding, left, rng))
            left -= pairs_in(cases[-1]) if cases[-1] != pair_alone(*pair) else {pair}
    return list(dict.fromkeys(cases))


def _crowded(pair, crowding, left, rng):
    case = pair_alone(*pair)
    # Most methods refuse most rows. Alone, a refusal is instant and its remedies are shared.
    if dict(pair).get("method", PLAIN["method"]) != PLAIN["method"] and "verb" not in dict(pair):
        return case
    fixed = {"verb", "method", *dict(pair), *dict(case.chosen)}
    free = [table for table in TABLES if case.takes(table) and table not in fixed]
    for table in rng.sample(free, len(free)):
        if crowding == 0:
            break
        others = rng.sample(list(TABLES[table])[1:], len(TABLES[table]) - 1)
        choices = [case, *(case.but(**{table: name}) for name in others)]
        most_costly = max(1, len(COSTLY & set(case.chosen)))
        choices = [each for each in choices if len(COSTLY & set(each.chosen)) <= most_costly]
        best = max(choices, key=lambda choice: len(pairs_in(choice) & left))
        case, crowding = best, crowding - (best != case)
    return case


def cross(pairs, examine_all, seed):
    """Yields the examination of each case, until every pair is covered."""
    left, done = set(pairs), set()
    for crowding in CROWDING:
        cases = [case for case in covering(left, crowding, seed) if case not in done]
        done.update(cases)
        for examination in examine_all(cases):
            held = pairs_in(examination.case)
            if not examination.answered:
                held = {pair for pair in held if pair_alone(*pair) == examination.case}
            left -= held
            yield examination


def sample(seed):
    """Each verb and method once, with the other rows dealt out among them. None is slow."""
    rng = random.Random(seed)
    usable = [row for row in ROWS if row[1] != PLAIN[row[0]] and not alone(row).is_slow]
    leaders = [row for row in usable if row[0] in ("verb", "method")]
    queue = [row for row in usable if row not in leaders]
    rng.shuffle(queue)
    cases = []
    for leader in rng.sample(leaders, len(leaders)):
        partner = next(row for row in queue if _go_together(leader, row))
        queue.remove(partner)
        queue.append(partner)
        cases.append(alone(leader, partner))
    return cases


def _go_together(first, second):
    case = alone(first, second)
    repeats_costly_call = second in COSTLY and first[0] == "verb"
    return holds(case, (first, second)) and not case.is_slow and not repeats_costly_call
