"""Times calls, and words the times and their ratios."""

import itertools
import subprocess
import timeit

import numpy as np

SEEDS = itertools.count()  # a new seed each time, so that no run finds another's tables


def seconds(work, repeats=3):
    return float(np.median(timeit.repeat(work, number=1, repeat=repeats)))


def output_of(*command):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=True
    ).stdout


def in_words(time):
    unit, size = next(((u, s) for u, s in (("s", 1), ("ms", 1e-3)) if time >= s), ("µs", 1e-6))
    return f"{time / size:.3g} {unit}"


def ratio_row(work, name, theirs, ours):
    ratio = theirs / ours
    shown = f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.1f}×"
    return {
        "Work": work,
        "Peer": f"{name}: {in_words(theirs)}",
        "weibinf": in_words(ours),
        "Ratio": shown,
    }
