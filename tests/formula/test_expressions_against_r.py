"""Random expressions and formulas against the answers that reference/expressions.R stored.

Each must give R's value, or be refused in our own words. A departure that warns counts as refused.
"""

import gzip
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE

import weibinf as wi
from weibinf.formula.expressions import Expression
from weibinf.formula.predictors import Predictors
from weibinf.formula.surv import Surv
from weibinf.formula.terms import parse_terms
from weibinf.formula.vectors import level_name

ANSWERS = json.loads(gzip.decompress((REFERENCE / "expressions_answers.json.gz").read_bytes()))
PLAIN = pd.read_csv(REFERENCE / "expressions_data.csv", parse_dates=["start", "end"])
DATA = PLAIN.assign(kind=pd.Categorical(PLAIN.kind, ["z", "m", "a"]))
FRESH = pd.DataFrame(
    {"x": [0.3, -2.5], "gappy": [4.4, 0.7], "volt": [40, 20], "mode": [1, 3], "g": ["top", "Mid"]}
    | {"lab": "b", "flag": [True, False], "kind": ["a", "m"]}
)


class Refused(Exception):
    pass


def ours(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = work()
        except wi.DataError as error:
            assert error.__cause__ is None, f"a Python error was passed on: {error}"
            raise Refused from None
    if any("where R would" in str(each.message) for each in caught):
        raise Refused
    return found


def numbers(texts):
    return np.array([np.nan if each == "NA" else float(each) for each in texts])


def close(found, wanted):
    found = np.asarray(found, dtype=float)
    return found.shape == wanted.shape and np.allclose(found, wanted, 1e-8, 1e-9, equal_nan=True)


def words(column):
    return [None if pd.isna(each) else level_name(each) for each in column]


def same_column(found, r, rows):
    if "levels" in r and words(found.cat.categories) != r["levels"]:
        return False
    if "words" in r:
        return words(found) == [r["words"][row] for row in rows]
    if found.notna().any() and r["logical"] != pd.api.types.is_bool_dtype(found):
        return False
    return close(found.to_numpy(float, na_value=np.nan), numbers(r["numbers"])[rows])


def expression_agrees(r, row):
    expression = ours(lambda: Expression(r["text"], DATA, {}))
    found = ours(lambda: expression.evaluate(DATA))
    if len(r) == 1:  # R stops. We go on only to take a number as a level, or a duration as days
        return bool(re.search(r"relevel|start|end|as\.Date", r["text"]))
    # One row as new data must be coded as it was among the others.
    alone = ours(lambda: expression.evaluate(PLAIN.iloc[[row]]))
    return same_column(found, r, range(len(DATA))) and same_column(alone, r, [row])


def formula_agrees(r, _):
    predictors = Predictors(ours(lambda: parse_terms(r["text"], DATA, {}, [])))
    # R drops a row for a gap in a variable that the formula takes out again, and we do not.
    usable = ~np.any([e.missing_inputs(DATA) for e in predictors.terms.removed], axis=0)
    usable |= np.isin(np.arange(len(DATA)) + 1, r.get("rows", []))
    design, missing = ours(lambda: predictors.learn(DATA, usable))
    rows = np.flatnonzero(usable & ~missing) + 1
    if (predictors.names, rows.tolist()) != (r.get("names"), r.get("rows")):
        return False
    if design is None:
        return True
    wanted = numbers(r["columns"])[predictors.active]
    if not close(np.sqrt(rows) @ design.matrix, wanted) or not np.isclose(
        design.offset.sum(), r["offset"]
    ):
        return False
    if not predictors.active.all() or "fresh" not in r:
        return True
    ahead = ours(lambda: predictors.encode(FRESH)).matrix
    return close(ahead @ np.sqrt(np.arange(ahead.shape[1]) + 1), numbers(r["fresh"]))


def response_agrees(r, _):
    found = ours(lambda: Surv(r["text"], DATA, {}).read())
    if len(r) == 1:
        return np.ptp(np.isfinite(found.high[~found.missing]) * 1) == 0  # one status for all rows
    time, status = numbers(r["time"]), numbers(r["status"])
    known = ~np.isnan(time + status)
    return (
        np.array_equal(known, ~found.missing)
        and close(found.low[known], time[known])
        and close(np.isfinite(found.high[known]), status[known])
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "agrees", "answered"),
    [
        ("expressions", expression_agrees, 0.8),
        ("formulas", formula_agrees, 0.85),
        ("responses", response_agrees, 0.7),
    ],
)
def test_each_gives_rs_value_or_is_refused(kind, agrees, answered):
    verdicts = {}
    for place, r in enumerate(ANSWERS[kind]):
        try:
            verdicts[r["text"]] = agrees(r, place % len(DATA))
        except Refused:
            continue
    assert sorted((text for text, same in verdicts.items() if not same), key=len) == []
    # Refusing is no way out.
    assert len(verdicts) >= answered * sum(len(r) > 1 for r in ANSWERS[kind])
