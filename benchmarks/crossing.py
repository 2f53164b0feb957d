"""Crosses every kind of data, term, option and verb, pair by pair. Exits with 1 on any fault.

python benchmarks/crossing.py                              # all of it, into results/crossing.csv
python benchmarks/crossing.py --only report term=batch     # the pairs that hold any of these rows
python benchmarks/crossing.py --case verb=check term=batch # one case, with its data and answer
python benchmarks/crossing.py --minutes 10 --seed 1        # a random part
python benchmarks/crossing.py --list                       # the rows' names

The tables and the checks are in tests/crossing/.
"""

import argparse
import os
import sys
from collections import defaultdict
from pathlib import Path

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("WEIBINF_QUIET", "1")
# PyTensor's code is compiled once and run briefly, so optimising it costs more than it saves.
os.environ.setdefault("PYTENSOR_FLAGS", "gcc__cxxflags=-O0")
# First, so that `crossing` is the package there, and not this script.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import pandas as pd
from crossing.arguments import Arguments
from crossing.calls import AS_USUAL, caller_of
from crossing.cases import TABLES, Case
from crossing.design import ROWS, all_pairs, cross, holds, pair_alone
from crossing.examine import examine, examine_with, smallest
from joblib import Parallel, delayed
from report import RESULTS

RESULT = RESULTS / "crossing.csv"
SLOWEST_SHOWN = 30


def parse_options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--only", nargs="+", default=[], metavar="ROW", help="as TABLE=NAME, or NAME in any table")
    add("--without", nargs="+", default=[], metavar="ROW", help="leave out these rows' pairs")
    add("--case", nargs="+", metavar="TABLE=NAME", help="examine this case alone")
    add("--every-method", action="store_true", help="plots and the like meet all methods too")
    add("--list", action="store_true", help="list the rows")
    add("--seed", type=int, default=0, help="of the data and the design (default 0)")
    add("--processes", type=int, default=1, help="-1 for all cores (default 1)")
    add("--cap", type=float, default=60, help="seconds until a call is a stall (default 60)")
    add("--minutes", type=float, help="stop after so much CPU time; cases run in a random order")
    add("--no-pymc", action="store_true", help="leave out the calls that compile PyMC")
    return parser.parse_args()


def rows_named(words):
    found = set()
    for word in words:
        own = {(table, name) for table, name in ROWS if word in (name, f"{table}={name}")}
        if not own:
            raise SystemExit(f"No row is named {word!r}. See --list.")
        found |= own
    return found


def chosen_pairs(options):
    only, without = rows_named(options.only), rows_named(options.without)
    return [
        pair
        for pair in all_pairs(options.every_method)
        if (not only or only & set(pair))
        and not any(holds(pair_alone(*pair), [row]) for row in without)
        and not (options.no_pymc and pair_alone(*pair).compiles_pymc)
    ]


def run(options, settings):
    def examine_all(cases):
        cases = [case for case in cases if caller_of(*settings).may_run(case)]
        print(f"A round of {len(cases):,} cases", file=sys.stderr, flush=True)
        parallel = Parallel(options.processes, return_as="generator")
        return parallel(delayed(examine_with)(case, *settings) for case in cases)

    pairs, examinations, seen, spent = chosen_pairs(options), [], set(), 0.0
    print(f"{len(pairs):,} pairs", file=sys.stderr, flush=True)
    try:
        for examination in cross(pairs, examine_all, options.seed):
            examinations.append(examination)
            spent += sum(seconds for seconds, _ in examination.timings)
            if len(examinations) % 200 == 0:
                print(f"{len(examinations):,} cases in {spent:.0f} s of CPU", file=sys.stderr)
            for fault in examination.faults:
                if (fault.kind, fault.what) not in seen:
                    seen.add((fault.kind, fault.what))
                    print(f"  {fault.kind}: {fault.what} [{fault.case}]", file=sys.stderr)
            if options.minutes and spent > 60 * options.minutes:
                print("Out of time. This is of the finished cases.")
                return examinations, False
    except KeyboardInterrupt:
        print("Interrupted. This is of the finished cases.")
        return examinations, False
    return examinations, True


def show_case(case, call):
    given, outcome = Arguments(case, call.seed, AS_USUAL), call(case)
    print(given.table.to_string(), f"\n{given.formula()}, target {given.target}", sep="\n")
    for text in (*outcome.warnings, outcome.refusal):
        print(text)
    if outcome.answer is not None:
        print(pd.DataFrame(outcome.answer).to_string())
    print(outcome.traceback)


def by_verb(examinations):
    table = pd.DataFrame(
        {
            "verb": each.case["verb"],
            "cases": 1,
            "answered": int(each.answered),
            "refused": int(bool(each.refusal)),
            "remedies": each.remedies_followed,
            "faulty": int(bool(each.faults)),
            "calls": len(each.timings),
            "seconds": sum(seconds for seconds, _ in each.timings),
        }
        for each in examinations
    )
    return table.groupby("verb").sum().round(1)


def repeating_line(case, seed):
    return f"python benchmarks/crossing.py --seed {seed} --case {case}"


def show_unknown_advice(examinations, seed):
    advice = {text: case for each in examinations for text, case in each.unknown_advice.items()}
    print(f"\nAdvice that the table of remedies does not know: {len(advice)}")
    for text, case in sorted(advice.items()):
        print(f"- {text}\n    {repeating_line(case, seed)}")


def show_slowest(examinations):
    timings = [timing for each in examinations for timing in each.timings]
    print("\nThe slowest calls, in seconds of CPU")
    for seconds, case in sorted(timings, key=lambda timing: -timing[0])[:SLOWEST_SHOWN]:
        print(f"{seconds:7.1f}  {case}")


def show_faults(examinations, call, shrink):
    alike = defaultdict(set)
    for fault in (fault for each in examinations for fault in each.faults):
        alike[fault.kind, fault.what].add(fault)
    print(f"\nFaults: {len(alike)}")
    for (kind, what), faults in sorted(alike.items()):
        fault = min(faults, key=lambda each: (len(each.case.chosen), str(each.case)))
        if shrink and kind != "stall":
            fault = smallest(fault, call)
        print(f"- {kind}: {what} ({len(faults)} cases)\n    {fault.detail}")
        print(f"    {repeating_line(fault.case, call.seed)}", flush=True)
    return len(alike)


def main():
    options = parse_options()
    if options.list:
        for table, own in TABLES.items():
            print(f"{table}: {' '.join(own)}")
        return 0
    settings = options.seed, options.cap, not options.no_pymc
    call = caller_of(*settings)
    if options.case:
        case = Case.of(" ".join(options.case))
        rows_named(f"{table}={part}" for table, name in case.chosen for part in name.split("+"))
        examinations, finished = [examine(case, call)], True
        show_case(case, call)
    else:
        examinations, finished = run(options, settings)
        table = by_verb(examinations)
        print(pd.concat([table, table.sum().to_frame("all").T]).convert_dtypes().to_string())
        if finished and not (options.only or options.without or options.no_pymc):
            table.to_csv(RESULT)
        show_slowest(examinations)
    show_unknown_advice(examinations, options.seed)
    faults = show_faults(examinations, call, shrink=finished and not options.case)
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
