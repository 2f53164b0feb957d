"""What the reader makes of one table, by the same steps as the command line."""

import re
import shlex
import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np

import weibinf as wi
from weibinf.formula.dataset import read_dataset
from weibinf.model.families.transform import LOG
from weibinf.tables.files.reading import read_file
from weibinf.tables.layouts.finding import find_layout

from .headers import STYLES, as_table
from .writers import WRITERS

READ, ASKED, DOUBTED = "read", "asked", "doubted"
NOT_OFFERED, SILENT, BAD_OFFER = "asked, not offered", "silently misread", "an offer fails"


@dataclass(frozen=True)
class Trial:
    layout: str
    style: str
    outcome: str
    text: str  # the file
    said: str  # the refusal, or the doubts
    place: int = 0  # of the right offer


def read(path, layout=None, weights=None, tested=None, entry=None):
    found = find_layout(read_file(path).by_line, layout, weights, tested, entry)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read_dataset(
            f"{found.response} ~ 1", found.table, found.weights, {}, LOG, entry=found.entry
        )


def lives_of(dataset):
    rows, found = dataset.by_row, Counter()
    time = np.exp(rows.y[:, 0])
    start = time if rows.y_start is None else np.exp(rows.y_start[:, 0])
    entry = rows.full_design.y_entry
    entry = 0 * time if entry is None else np.exp(entry)
    for low, high, age, failed, suspended in zip(
        *(each.round(4) for each in (start, time, entry)),
        rows.failed[:, 0],
        rows.suspended[:, 0],
        strict=True,
    ):
        found[low, high, age] += failed
        found[high, np.inf, age] += suspended
    return +found


def offers_in(message):
    """Each line of options as arguments, with the units and failures that stand above it."""
    for units, failures, line in re.findall(
        r"With ([\d,]+) units? and ([\d,]+) failures?.*\n  (--.*)", message
    ):
        words, options = shlex.split(line), {}
        while words:
            flag = words.pop(0)[2:]
            options |= {"weights": False} if flag == "no-weights" else {flag: words.pop(0)}
        yield options, tuple(int(each.replace(",", "")) for each in (units, failures))


def simulated(number, seed):
    """The layouts and the styles of header take turns."""
    rng = np.random.default_rng([seed, number])
    layout = list(WRITERS)[number % len(WRITERS)]
    style = STYLES[number // len(WRITERS) % len(STYLES)]
    written = WRITERS[layout](rng)
    return layout, style, written, *as_table(rng, written, style)


def trial(number, folder, seed=0, every_offer=False):
    """Without `every_offer`, it stops at the right one."""
    layout, style, written, table, extras = simulated(number, seed)
    # A unit that leaves as it enters adds nothing to the likelihood.
    truth = Counter({life: n for life, n in written.truth.items() if life[1:] != (np.inf, life[0])})
    path = folder / f"{number}.csv"
    path.write_text(text := table.to_csv(index=False), encoding="utf-8")
    try:
        dataset = read(path, **written.options)
    except wi.DataError as error:
        outcome, place = NOT_OFFERED, 0
        for tried, (options, tally) in enumerate(offers_in(str(error)), 1):
            try:
                offered = read(path, **written.options | options)
            except wi.DataError as second:
                return Trial(layout, style, BAD_OFFER, text, f"{error}\n{options}\n{second}")
            if (offered.units, offered.samples.failures[0]) != tally:
                return Trial(layout, style, BAD_OFFER, text, f"{error}\n{options}")
            if not place and lives_of(offered) == truth:
                outcome, place = ASKED, tried
                if not every_offer:
                    break
        return Trial(layout, style, outcome, text, str(error), place)
    said = "\n".join([*dataset.notes, *map(str, dataset.doubts)])
    if lives_of(dataset) == truth:
        return Trial(layout, style, READ, text, said)
    # A doubt about an extra column alone does not excuse a misreading.
    own = [name for name in table if name not in extras]
    named = [(each.finding, re.findall(r"'(.+?)'", each.finding)) for each in dataset.doubts]
    doubted = any(not names or set(names) & set(own) for _, names in named)
    return Trial(layout, style, DOUBTED if doubted else SILENT, text, said)
