"""A formula, a table and weights, read into Samples."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..files.tables import FROM_FILE, Rows, as_frame, headers_of, numbers
from ..model.arrays import Array
from ..model.errors import DataError, counted, unknown, warn
from ..model.families.transform import Transform
from ..model.samples import MAX_UNITS, Design, Samples, unit_rows
from ..plans.checked_every import Checks
from ..plans.inference import infer_plan
from ..plans.plans import Plan
from .conditions import condition_labels
from .expressions import Scope, column_of, unit_notes
from .predictors import Predictors
from .staggered import ages_at_analysis
from .surv import Response, Surv
from .terms import Terms, parse_terms, sides
from .tokens import tokenize
from .unused import review_unused


@dataclass(frozen=True, eq=False)
class Dataset:
    formula: str
    weights: str | None  # the column's name; empty if they came as an array
    by_row: Samples  # a row for each row of the table that was used
    samples: Samples  # the same, with equal times merged where units are alike
    index: pd.Index  # the table's labels for by_row
    units: float  # includes units suspended at time 0, which say nothing of life
    predictors: Predictors
    notes: list[str]
    labels: list[Any]  # of the conditions
    covariates: pd.DataFrame  # the table's columns that the right side uses, for by_row
    checks: Checks | None = None  # the inspections, where all units are known to share them
    unit_limits: Array | None = None  # each unit's stopping time, where the table tells it
    trusts_times: bool = False  # whether the user has said how failures were timed
    unused: tuple[Any, ...] = ()  # the table's columns that the formula leaves out

    @cached_property
    def inferred_plan(self) -> Plan:
        return infer_plan(self.samples, self.checks, self.unit_limits)


def read_dataset(
    formula: str,
    data: Any,
    weights: Any,
    scope: Scope,
    transform: Transform,
    *,
    as_groups: bool = False,
) -> Dataset:
    """With `as_groups`, each combination of the right side's variables becomes a stratum."""
    left, right = sides(formula)
    frame = _frame_from_scope(formula, scope) if data is None else as_frame(data)
    if not len(frame):
        raise DataError("The data are empty: they have no rows. Give at least one unit's time.")
    if isinstance(weights, str):
        weights = headers_of(frame).get(weights, weights)
    surv = Surv(left, frame, scope)
    response = surv.read()
    taken = {name for part in surv.parts.values() for name in part.columns.values()}
    taken |= {weights} if isinstance(weights, str) else set()
    others = [name for name in frame.columns if name not in taken]
    terms = parse_terms(right, frame, scope, others)
    if as_groups:
        if terms.offsets:
            raise DataError("offset() has no meaning for survival curves. Take it out.")
        if terms.batch:
            raise DataError(
                f"Survival curves take no random intercept. Write {terms.batch.text} for a curve "
                "for each, or use wi.survreg with the method 'bayes'."
            )
        terms = Terms(True, [], [], [], terms.variables + terms.strata)
    predictors = Predictors(terms)
    count = read_weights(weights, frame)
    unused = [name for name in others if name not in predictors.columns_used]
    unused_notes = review_unused(frame, unused, response.low, response.high, weights is not None)

    missing = response.missing | np.isnan(count)
    never_ran = (response.low == 0) & np.isinf(response.high)
    design, no_covariate = predictors.learn(frame, ~missing & ~never_ran & (count > 0))
    missing |= no_covariate
    used = ~missing & ~never_ran & (count > 0)
    if not used.any():
        raise DataError(
            "The data are empty once rows with a missing value, a weight of 0 or a suspension "
            "at time 0 are set aside. Check the columns that the formula names."
        )
    if predictors.batches and design:
        predictors.batches.check_informative(design, count[used])
    notes = [*frame.attrs.get(FROM_FILE, []), *response.notes, *unused_notes]
    notes += unit_notes([*surv.parts.values(), *predictors.expressions])
    for variable in terms.removed:
        if spared := np.count_nonzero(used & variable.missing_inputs(frame)):
            notes.append(
                f"{counted(spared, 'row')} without {variable.text} kept, which R would drop"
            )
    if missing.any():
        first = Rows(frame.index).name(int(missing.argmax()))
        notes.append(
            f"{counted(missing.sum(), 'row')} dropped for missing values, starting with {first}"
        )
        warn(f"{notes[-1]}.")
    if (weightless := ~missing & (count == 0)).any():
        notes.append(f"{counted(weightless.sum(), 'row')} with a weight of 0 had no effect")
    if (idle := ~missing & never_ran).any():
        notes.append(f"{counted(idle.sum(), 'row')} suspended at time 0 had no effect on the fit")
    for note in predictors.notes:
        warn(f"{note[0].upper()}{note[1:]}.")
    by_row = _samples(response, count, used, design, transform)
    samples = by_row
    if by_row.plain:
        samples = by_row.merged()
    units = float(count[~missing].sum())
    limits, countable = None, by_row.whole_counts and units <= MAX_UNITS
    if by_row.log_start is None and countable and not as_groups:
        failed = by_row.failed[:, 0] > 0
        if failed.any() and (found := ages_at_analysis(frame, used, response.low[used], failed)):
            notes.append(f"entry was staggered by {found[0]}, and the analysis has one date")
            limits = found[1][unit_rows(count[used])]
    named = weights if isinstance(weights, str | None) else ""
    return Dataset(
        formula,
        named,
        by_row,
        samples,
        frame.index[used],
        units,
        predictors,
        notes + predictors.notes,
        condition_labels(frame, np.flatnonzero(used), predictors, design),
        frame.loc[used, frame.columns.isin(list(predictors.columns_used))],
        unit_limits=limits,
        unused=tuple(unused),
    )


def with_checks(dataset: Dataset, checked_every: Any) -> Dataset:
    """The data, if each failure's time is that of the check which found it."""
    checks, seen = Checks.from_argument(checked_every), dataset.by_row
    if checks is None or not seen.failures[0]:
        return replace(dataset, trusts_times=True)
    if not seen.exact.any():
        raise DataError(
            "checked_every turns exact times into intervals, but all failures are intervals "
            "already. Leave it out."
        )
    notes = [f"with checked_every={checks}, each failure happened since the check before its time"]
    time, shared = seen.time[:, 0], checks.is_shared(seen)
    stray = (seen.exact[:, 0] > 0) & ~checks.holds(time) & (time < time.max())
    if not shared:
        notes.append(
            f"most failures' times are no multiples of {checks}, so each unit was taken to have "
            f"checks of its own, the last but one {checks} before its failure"
        )
    elif stray.any():
        notes.append(
            f"the time of {counted(stray.sum(), 'row')} is not that of a check, starting with "
            f"{time[stray][0]:.10g} in {Rows(dataset.index).name(int(stray.argmax()))}"
        )
    if len(notes) > 1:
        warn(f"{notes[1][0].upper()}{notes[1][1:]}. Make sure that checked_every is right.")
    samples = checks.intervals(seen)
    return replace(
        dataset,
        by_row=samples,
        samples=samples,
        notes=dataset.notes + notes,
        checks=checks if shared and seen.log_start is None else None,
        trusts_times=True,
    )


def read_design(
    formula: Any, design: Any, scope: Scope
) -> tuple[Predictors, Design | None, list[Any]]:
    """A study's units and the labels of their conditions. The formula's left side is ignored."""
    if (formula is None) != (design is None):
        raise DataError('A study with covariates needs both formula="~ x" and design=, a table.')
    frame = pd.DataFrame() if design is None else as_frame(design, "design")
    right = "1" if formula is None else sides(formula)[1]
    predictors = Predictors(parse_terms(right, frame, scope, list(frame.columns)))
    found, missing = predictors.learn(frame, np.ones(len(frame), dtype=bool))
    if missing.any():
        row = Rows(frame.index, "design").name(int(missing.argmax()))
        raise DataError(f"A covariate is missing in {row}. Fill it in.")
    if predictors.batches and found:
        predictors.batches.check_informative(found, np.ones(len(frame)))
    for note in predictors.notes:
        warn(f"In the design, {note}.")
    return predictors, found, condition_labels(frame, np.arange(len(frame)), predictors, found)


def _frame_from_scope(formula: str, scope: Scope) -> pd.DataFrame:
    """Without data, a table with no columns and as many rows as the formula's first vector."""
    for token in tokenize(formula):
        value = scope.get(token.name, scope.get(token.name.partition(".")[0]))
        if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.DataFrame):
            return pd.DataFrame(index=range(len(value)))
    raise DataError("No data were given. Pass a table with the formula's columns.")


def read_weights(weights: Any, frame: pd.DataFrame) -> Array:
    if weights is None:
        return np.ones(len(frame))
    if isinstance(weights, str):
        if weights not in frame.columns:
            raise unknown("weights column", weights, frame.columns)
        column, label = column_of(frame, weights), weights
    elif np.shape(weights) == (len(frame),):
        column, label = pd.Series(np.asarray(weights)), "weights"
    else:
        raise DataError(
            f"weights must name a column, or hold one count for each of {len(frame)} rows."
        )
    rows = Rows(frame.index)
    count = numbers(column, label, rows)
    bad = (count < 0) | (count > 1e15)
    problem = "a weight counts identical units, so it cannot be negative or above 1e15"
    rows.refuse(bad, label, count, problem, "Correct the row.")
    if (fractional := count % 1 > 0).any():
        warn(
            f"Weights count identical units, but {label!r} is {count[fractional][0]:g} in "
            f"{rows.name(int(fractional.argmax()))}, not a whole number. The likelihood is "
            "weighted as in R; methods that rank or simulate units will refuse."
        )
    return count


def _samples(
    response: Response, count: Array, used: Array, design: Design | None, transform: Transform
) -> Samples:
    low, high, count = response.low[used, None], response.high[used, None], count[used, None]
    failed = np.isfinite(high)

    def since(time: Array) -> Array:
        """The reader gives 0 for a start that is open."""
        return np.where(time == 0, -np.inf, transform.y(time))

    start = since(low) if (failed & (low < high)).any() else None
    if response.entry is not None and response.entry[used].any():
        design = replace(
            design or Design.intercept(len(low)), log_entry=since(response.entry[used])
        )
    y = transform.y(np.where(failed, high, low))
    return Samples(y, count * failed, count * ~failed, start, design, transform=transform)
