"""A formula, a table and weights, read into Samples."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.doubts import Change, Doubt, Weight, doubt, doubts_kept, reading_notes, warned_of
from ..model.errors import DataError, counted, unknown, warn
from ..model.families.transform import Transform
from ..model.notes import Note
from ..model.samples import MAX_UNITS, Design, Samples, unit_rows
from ..plans.checked_every import Checks
from ..plans.inference import infer_plan
from ..plans.plans import Plan
from ..tables.files.dates import as_days, holds_durations
from ..tables.files.headers import quote
from ..tables.files.tables import CONDITIONS, DOUBTS, FROM_FILE, Rows, as_frame, headers_of, numbers
from .conditions import condition_labels
from .expressions import Expression, Scope, column_of, unit_notes
from .lost_rows import refuse_lost_lives, summary_rows, without_covariates
from .near_ties import with_ties_merged
from .predictors import Predictors, independent_columns
from .rereading import Lives
from .staggered import ages_at_analysis
from .subsets import Subset
from .surv import Response, Surv
from .terms import Terms, parse_terms, sides
from .tokens import tokenize
from .unused import doubts_of_unused, unused_notes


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
    lives: Lives  # as the table gave them
    checks: Checks | None = None  # the inspections, where all units are known to share them
    unit_limits: Array | None = None  # each unit's stopping time, where the table tells it
    trusts_times: bool = False  # whether the user has said how failures were timed
    unused: tuple[Any, ...] = ()  # the table's columns that the formula leaves out
    entry: str | None = None  # the argument entry=; empty if it came as numbers
    subset: str | None = None  # likewise
    stratifying: int = 0  # of variables that were read as groups, the last ones, from strata()
    doubts: tuple[Doubt, ...] = ()  # about the reading, weightiest first

    @property
    def doubt_notes(self) -> list[Note]:
        return reading_notes(self.doubts, self.units, self.samples.failures[0])

    @cached_property
    def inferred_plan(self) -> Plan:
        rows = self.samples if self.by_row.whole_counts else self.by_row  # each with its weight
        return infer_plan(rows, self.checks, self.unit_limits)

    def reread(self, change: Change) -> "Dataset":
        """With the covariates coded as before. Raises DataError if the table cannot be read so."""
        lives, design = self.lives.changed(change), self.by_row.design
        if "tables" in change:
            if design is not None:
                raise DataError("The other reading has no covariates.")
            kept = np.zeros(lives.used.sum(), dtype=int)
        else:
            kept = np.flatnonzero(lives.used[self.lives.used])
        if design is not None:
            design = design.take(kept)
            has_all = len(set(design.stratum.tolist())) == design.sigma_groups
            if not (has_all and independent_columns(design.fixed.matrix)[0].all()):
                raise DataError("The rows that are left do not determine the model.")
        by_row = lives.samples(design, self.by_row.transform)
        return replace(
            self,
            by_row=by_row,
            samples=by_row.merged() if by_row.plain else by_row,
            index=self.index[kept],
            units=float(by_row.units[0]),
            covariates=self.covariates.iloc[kept],
            lives=lives,
            checks=None,
            unit_limits=None,
        )


def read_dataset(
    formula: str,
    data: Any,
    weights: Any,
    scope: Scope,
    transform: Transform,
    *,
    entry: Any = None,
    subset: Any = None,
    shape_terms: str | None = None,
    as_groups: bool = False,
) -> Dataset:
    """With `as_groups`, each combination of the right side's variables becomes a stratum."""
    frame = _frame_from_scope(formula, scope) if data is None else as_frame(data)
    notes, uncut = [], None
    if subset is not None:
        rows = Subset.of(subset, frame, scope)
        uncut = Surv(sides(formula)[0], frame, scope).as_uncut()
        texts = [each for each in (formula, shape_terms, entry) if isinstance(each, str)]
        names = {token.name.partition(".")[0] for each in texts for token in tokenize(each)}
        frame, weights, entry = map(rows.of_values, (frame, weights, entry))
        scope, notes = rows.of_scope(scope, names), [rows.note]
    if not len(frame):
        raise DataError("The data are empty: they have no rows. Give at least one unit's time.")
    surv = Surv(sides(formula)[0], frame, scope, transform.earliest, uncut)
    with doubts_kept(frame.attrs.get(DOUBTS, [])) as doubts:
        dataset = _read(
            formula, surv, shape_terms, frame, weights, entry, subset, scope, transform, as_groups
        )
    notes += dataset.notes + [each.finding for each in doubts if each.weight == Weight.REMARK]
    return replace(dataset, notes=notes, doubts=warned_of(doubts))


def _shape_terms(
    text: str | None, frame: pd.DataFrame, scope: Scope, dot: list[Any]
) -> Terms | None:
    if text is None:
        return None
    left, right = sides(text)
    terms = parse_terms(right, frame, scope, dot)
    if left or not terms.intercept or terms.offsets or terms.strata or terms.batch:
        raise DataError(
            f"Cannot fit shape={text!r}. It takes an intercept and plain terms, with nothing "
            "before the ~, as in shape='~ log(stress)'."
        )
    return terms if terms.terms else None


def _read(
    formula: str,
    surv: Surv,
    shape_terms: str | None,
    frame: pd.DataFrame,
    weights: Any,
    entry: Any,
    subset: Any,
    scope: Scope,
    transform: Transform,
    as_groups: bool,
) -> Dataset:
    if isinstance(weights, str):
        weights = headers_of(frame).get(weights, weights)
    response = surv.read()
    surv_columns = {name for part in surv.parts.values() for name in part.columns.values()}
    taken = surv_columns | ({weights} if isinstance(weights, str) else set())
    if entry is not None:
        response, columns = with_entry(response, entry, frame, scope)
        taken |= columns
    others = [name for name in frame.columns if name not in taken]
    terms = parse_terms(sides(formula)[1], frame, scope, others)
    stratifying = len(terms.strata)
    if as_groups:
        if terms.offsets:
            raise DataError("offset() has no meaning for survival curves. Take it out.")
        if terms.batch:
            raise DataError(
                f"Survival curves take no random intercept. Write {terms.batch.text} for a curve "
                "for each, or use wi.survreg with the method 'bayes'."
            )
        terms = Terms(True, [], [], [], terms.variables + terms.strata)
        response = with_ties_merged(response)
    predictors = Predictors(terms, _shape_terms(shape_terms, frame, scope, others))
    count = read_weights(weights, frame)
    unused = [name for name in others if name not in predictors.columns_used]
    for each in doubts_of_unused(
        frame, unused, response, weights is not None, "event" in surv.parts
    ):
        doubt(each)

    missing, never_ran = response.missing | np.isnan(count), response.never_ran
    if missing.any():
        given = {quote(weights): pd.Series(count)} if isinstance(weights, str) else {}
        if isinstance(entry, str):
            given[quote(entry) if entry in frame else entry] = pd.Series(response.entry)
        is_unit = (count != 0) & ~summary_rows(frame, surv)
        refuse_lost_lives(frame, missing, is_unit, surv, given, subset)
    design, no_covariate = predictors.learn(frame, ~missing & ~never_ran & (count > 0))
    no_covariate &= ~missing & (count > 0)
    used = ~missing & ~no_covariate & ~never_ran & (count > 0)
    if not used.any():
        raise DataError(
            "The data are empty once rows with a missing value, a weight of 0 or a suspension "
            "at time 0 are set aside. Check the columns that the formula names."
        )
    if predictors.batches and design:
        predictors.batches.check_informative(design, count[used])
    notes = [*frame.attrs.get(FROM_FILE, []), *response.notes]
    notes += unused_notes(unused) if CONDITIONS in frame.attrs else []
    notes += unit_notes([*surv.parts.values(), *predictors.expressions])
    for variable in terms.removed:
        if spared := np.count_nonzero(used & variable.missing_inputs(frame)):
            notes.append(
                f"{counted(spared, 'row')} without {variable.text} kept, which R would drop"
            )
    covariates = frame.loc[:, frame.columns.isin(list(predictors.columns_used))]
    if no_covariate.any():
        doubt(dropped := without_covariates(covariates, no_covariate, response, count, subset))
        notes.append(dropped.finding)
    if (totals := missing & (count != 0)).any():
        notes.append(f"{counted(totals.sum(), 'row')} of totals without a life had no effect")
    if (weightless := count == 0).any():
        notes.append(f"{counted(weightless.sum(), 'row')} with a weight of 0 had no effect")
    missing |= no_covariate
    if (idle := ~missing & never_ran).any():
        start = "time 0" if response.entry is None else "entry"
        notes.append(f"{counted(idle.sum(), 'row')} suspended at {start} had no effect on the fit")
    for note in predictors.notes:
        warn(f"{note[0].upper()}{note[1:]}.")
    lives = Lives(response, count, used)
    by_row = lives.samples(design, transform)
    samples = by_row
    if by_row.plain:
        samples = by_row.merged()
    units = float(count[~missing].sum())
    limits, countable = None, by_row.whole_counts and units <= MAX_UNITS
    if by_row.y_start is None and countable and not as_groups:
        failed = by_row.failed[:, 0] > 0
        if failed.any() and (ages := ages_at_analysis(frame, used, response.low[used], failed)):
            notes.append(f"entry was staggered by {ages[0]}, and the analysis has one date")
            limits = ages[1][unit_rows(count[used])]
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
        covariates[used],
        lives,
        unit_limits=limits,
        unused=tuple(unused),
        stratifying=stratifying,
        entry=entry if isinstance(entry, str | None) else "",
        subset=subset if isinstance(subset, str | None) else "",
    )


def with_entry(
    response: Response, entry: Any, frame: pd.DataFrame, scope: Scope
) -> tuple[Response, set[Any]]:
    """With the columns that it uses. `entry` is a column's name, an R expression, or ages."""
    if isinstance(entry, str):
        if entry in (headers := headers_of(frame)):
            expression = Expression.for_column(headers[entry], entry)
        else:
            expression = Expression(entry, frame, scope)
        column, label = pd.Series(expression.evaluate(frame)), entry
        used = set(expression.columns.values())
    elif np.shape(entry) in ((), (len(frame),)):
        column, label, used = pd.Series(np.broadcast_to(entry, len(frame))), "entry", set()
    else:
        raise DataError(f"entry must name a column, or hold one age for each of {len(frame)} rows.")
    rows = Rows(frame.index)
    ages = (as_days if holds_durations(column) else numbers)(column, label, rows)
    return response.entered_at(ages, label, rows), used


def with_checks(dataset: Dataset, checked_every: Any) -> Dataset:
    """The data, if each failure's time is that of the check which found it."""
    checks, seen = Checks.from_argument(checked_every), dataset.by_row
    if checks is None or not seen.failures[0]:
        return replace(dataset, trusts_times=True)
    if seen.time.min() <= 0:
        raise DataError("checked_every counts from time 0, so all times must be positive. Drop it.")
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
        checks=checks if shared and seen.y_start is None else None,
        trusts_times=True,
    )


def with_main_terms_on_shape(dataset: Dataset) -> Dataset:
    predictors, design = dataset.predictors.with_main_terms_on_shape(dataset.by_row.full_design)
    samples = replace(dataset.by_row, design=design)
    return replace(dataset, by_row=samples, samples=samples, predictors=predictors)


def read_design(
    formula: Any, design: Any, scope: Scope, shape_terms: str | None = None
) -> tuple[Predictors, Design | None, list[Any]]:
    """A study's units and the labels of their conditions. The formula's left side is ignored."""
    if shape_terms and formula is None:
        formula = "~ 1"
    if (formula is None) != (design is None):
        raise DataError('A study with covariates needs both formula="~ x" and design=, a table.')
    frame = pd.DataFrame() if design is None else as_frame(design, "design")
    right = "1" if formula is None else sides(formula)[1]
    dot = list(frame.columns)
    predictors = Predictors(
        parse_terms(right, frame, scope, dot), _shape_terms(shape_terms, frame, scope, dot)
    )
    learnt, missing = predictors.learn(frame, np.ones(len(frame), dtype=bool))
    if missing.any():
        row = Rows(frame.index, "design").name(int(missing.argmax()))
        raise DataError(f"A covariate is missing in {row}. Fill it in.")
    if predictors.batches and learnt:
        predictors.batches.check_informative(learnt, np.ones(len(frame)))
    for note in predictors.notes:
        warn(f"In the design, {note}.")
    return predictors, learnt, condition_labels(frame, np.arange(len(frame)), predictors, learnt)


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
            "weighted as in R; methods that rank or resample units will refuse."
        )
    return count
