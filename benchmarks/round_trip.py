"""Writes simulated tests in every layout, and reads them back. Exits with 1 on a silent misread.

python benchmarks/round_trip.py                        # 5,040 tables, into docs/validation
python benchmarks/round_trip.py --tables 500 --seed 7  # others, with each fault shown

The layouts and the headers are in tests/round_trip/.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# First, so that `round_trip` is the package there, and not this script.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import pandas as pd
from joblib import Parallel, delayed
from report import markdown, write_section
from round_trip import judge
from round_trip.headers import STYLES

TABLES, SEED = 5040, 2024
OUTCOMES = [judge.READ, judge.ASKED, judge.DOUBTED, judge.NOT_OFFERED, judge.SILENT]


def shares(trials):
    table = pd.DataFrame([vars(each) for each in trials])
    groups = [(style, table[table["style"] == style]) for style in STYLES] + [("all", table)]
    return pd.DataFrame(
        {"Headers": name.capitalize(), "Tables": f"{len(own):,}"}
        | {each.capitalize(): f"{(own.outcome == each).mean():.1%}" for each in OUTCOMES[:-1]}
        | {"Silently misread": (own.outcome == judge.SILENT).sum()}
        | {"First offer right": f"{(own.place[own.place > 0] == 1).mean():.0%}"}
        for name, own in groups
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--tables", type=int, default=TABLES)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trials = Parallel(options.processes)(
            delayed(judge.trial)(number, Path(folder), options.seed)
            for number in range(options.tables)
        )
    for number, each in enumerate(trials):
        if each.outcome not in OUTCOMES[:3]:
            print(f"--- {number}, {each.layout}: {each.outcome}\n{each.text}{each.said}\n")
    print(pd.crosstab([t.layout for t in trials], [t.outcome for t in trials]).to_string())
    print(shares(trials).to_string(index=False))
    if (options.tables, options.seed) == (TABLES, SEED):
        write_section("input.md", "round-trip", markdown(shares(trials)))
    return int(any(each.outcome in (judge.SILENT, judge.BAD_OFFER) for each in trials))


if __name__ == "__main__":
    sys.exit(main())
