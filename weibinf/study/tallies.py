"""Counts a method's outcomes over the trials, and turns the counts into a study's figures."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..methods.protocol import Method
from ..methods.simulation import order_error
from ..model.arrays import ALL, Array, quiet
from ..model.errors import NotEstimable
from ..model.levels import Statement, tails_of
from ..model.refusals import Refusal
from ..model.targets import Estimand
from .cells import Block, Question
from .judging import Judged, judge

_USUAL_SCORE = 2.33  # of a tail of 0.01


@dataclass(frozen=True)
class Detail:
    """What a study wants beyond coverage."""

    bounded: int | None = None  # first trials that measure tightness, where a method tests a value
    keeps_trials: bool = False

    def after(self, trials: int) -> "Detail":
        return (
            self if self.bounded is None else replace(self, bounded=max(self.bounded - trials, 0))
        )


@dataclass
class Tally:
    """What the trials so far say of one method's statement on one question. Its fields add up."""

    trials: int = 0
    defined: int = 0
    covered: int = 0
    accepted: int = 0
    bound_sums: Array = field(default_factory=lambda: np.zeros(2))  # to the powers 1 and 2
    estimates: int = 0  # that were sought
    # The sums of the finite errors to the powers 0, 1, 2 and 4.
    error_sums: Array = field(default_factory=lambda: np.zeros(4))
    ratios: list[Array] = field(default_factory=list)  # medians need a number for each trial
    upper_ratios: list[Array] = field(default_factory=list)
    widths: list[Array] = field(default_factory=list)
    kept: list[dict[str, Any]] = field(default_factory=list)  # columns of `by_trial`
    refusal: Refusal | None = None

    def add(self, other: "Tally") -> None:
        self.refusal = self.refusal or other.refusal
        for name, counts in vars(self).items():
            if name != "refusal":
                counts += getattr(other, name)
                setattr(self, name, counts)

    @quiet()
    def figures(self) -> dict[str, Any]:
        coverage, mc_se = _share(self.covered, self.defined)
        accepted, accepted_se = _share(self.accepted, self.trials)
        defined, defined_se = _share(self.defined, self.trials)
        ratios = _joined(self.ratios)
        bounded = len(ratios)
        mean, square = self.bound_sums / bounded
        return {
            "trials": self.trials,
            "defined": defined,
            "defined_se": defined_se,
            "coverage": coverage,
            "mc_se": mc_se,
            "bound_trials": bounded,
            "mean_bound": mean,
            "mean_bound_se": _error_of_mean(mean, square, bounded),
            **_median("median_ratio", ratios),
            **_median("upper_ratio", _joined(self.upper_ratios)),
            **_median("width", _joined(self.widths)),
            "accepted": accepted,
            "accepted_se": accepted_se,
            **self._errors(),
            "kept": self.kept,
            "refusal": self.refusal,
        }

    def _errors(self) -> dict[str, float]:
        count = self.error_sums[0]
        _, bias, square, fourth = self.error_sums / count
        square_se = _error_of_mean(square, fourth, count)
        estimated, estimated_se = _share(count, self.estimates)
        return {
            "estimate_trials": int(count),
            "estimated": estimated,
            "estimated_se": estimated_se,
            "bias": bias,
            "bias_se": _error_of_mean(bias, square, count),
            "rmse": np.sqrt(square),
            "rmse_se": square_se / (2 * np.sqrt(square)) if square else square_se,
        }


def _error_of_mean(mean: float, mean_square: float, count: float) -> float:
    return np.sqrt(np.maximum(mean_square - mean**2, 0) / (count - 1)) if count > 1 else np.nan


def _share(count: float, among: int) -> tuple[float, float]:
    """With its standard error."""
    share = count / among if among else np.nan
    return share, np.sqrt(share * (1 - share) / max(among, 1))


def _joined(parts: list[Array]) -> Array:
    return np.concatenate([np.empty(0, np.float32), *parts])


def _median(name: str, values: Array) -> dict[str, float]:
    """With its standard error, from the spread of the values around it. Sorts them in place."""
    if not values.size or np.isnan(values.max()):
        return {name: np.nan, f"{name}_se": np.nan}
    values.sort()
    median = (float(values[(values.size - 1) // 2]) + float(values[values.size // 2])) / 2
    error = float(order_error(values, np.array(0.5))) if values.size > 1 else np.nan
    return {name: median, f"{name}_se": error}


def tally(
    method: Method[Any],
    block: Block,
    question: Question,
    statements: Sequence[Statement],
    detail: Detail,
) -> list[Tally]:
    """Levels share a run only where that changes nothing: simulations grow for a rarer tail."""
    working = [question.estimand.on_working_scale(each) for each in statements]
    tails = tails_of(working)

    def apart(groups: Sequence[Sequence[Statement]]) -> list[Tally]:
        parts = (zip(g, tally(method, block, question, g, detail), strict=True) for g in groups)
        tallies = dict(itertools.chain(*parts))
        return [tallies[each] for each in statements]

    rare = [each for each in dict.fromkeys(statements) if abs(each.tails[0].score) > _USUAL_SCORE]
    if rare and len(set(statements)) > 1:
        usual = [each for each in statements if each not in rare]
        return apart(([usual] if usual else []) + [[each] for each in rare])
    try:
        judged = judge(method, block, question, tails, detail.bounded)
    except NotEstimable as error:
        if len(set(statements)) > 1:
            return apart([[each] for each in statements])
        return [_refused_tally(block, question, Refusal.of(error), detail) for _ in statements]

    tallies = []
    errors = _error_sums(question.estimand, judged.estimate, block.truth_of(question))
    for stated, statement in zip(statements, working, strict=True):
        rows = [tails.index(tail) for tail in statement.tails]
        rows = rows[::-1] if question.estimand.falls else rows
        counts = _counted(block, question, judged, rows, stated.side, detail)
        counts.estimates, counts.error_sums = len(judged.estimate), errors
        tallies.append(counts)
    return tallies


def uncalibrated_tally(
    method: Method[Any],
    block: Block,
    question: Question,
    statement: Statement,
    refusal: Refusal,
    detail: Detail,
) -> Tally:
    """A method that has no level to be run at still has its estimates."""
    (plain,) = tally(method, block, question, [statement], detail)
    counts = _refused_tally(block, question, refusal if plain.defined else plain.refusal, detail)
    for kept, new in zip(counts.kept, plain.kept, strict=True):
        kept["estimate"] = new["estimate"]
    return replace(counts, estimates=plain.estimates, error_sums=plain.error_sums)


def _refused_tally(
    block: Block, question: Question, refusal: Refusal | None, detail: Detail
) -> Tally:
    trials = block.problem.trials
    nothing = np.full((1, trials), np.nan)
    judged = Judged(nothing[0], nothing, nothing, np.zeros((1, trials), dtype=bool))
    counts = _counted(block, question, judged, [0], "lower", detail)
    counts.estimates, counts.refusal = trials, refusal
    return counts


@quiet()
def _error_sums(estimand: Estimand, estimate: Array, truth: Any) -> Array:
    truth = truth[: len(estimate)] if np.ndim(truth) else np.array(truth)
    if estimand.is_judged_by_ratio:
        errors = truth - estimate if estimand.falls else estimate - truth
    else:
        errors = estimand.natural(estimate) - estimand.natural(truth)
    if not np.isfinite(total := errors.sum()):
        errors = errors[np.isfinite(errors)]
        total = errors.sum()
    squares = errors * errors
    return np.array([len(errors), total, squares.sum(), np.einsum("i,i", squares, squares)])


@quiet()
def _counted(
    block: Block, question: Question, judged: Judged, rows: list[int], side: str, detail: Detail
) -> Tally:
    """`rows` are those of a statement's ends, from the lowest on the natural scale."""
    estimand, trials = question.estimand, block.problem.trials
    verdict = judged.covers[rows[0]] * judged.covers[rows[-1]]
    gaps = np.isnan(verdict)
    counts = Tally(
        trials, trials - int(np.count_nonzero(gaps)), int(np.count_nonzero(verdict == 1))
    )
    ends = [estimand.natural(judged.bounds[row]) for row in rows]
    truth = estimand.natural(np.array(block.truth_of(question)))
    unknown = gaps | np.isnan(ends[0]) | np.isnan(ends[-1])
    known = ~unknown if unknown.any() else ALL

    def ratios(end: Array) -> Array:
        ratios = (end / truth).astype(np.float32)
        ratios[end == truth] = 1.0  # both can be a count of 0
        return ratios[known]

    bounds = ends[0][known]
    counts.bound_sums = np.array([bounds.sum(), np.einsum("i,i", bounds, bounds)])
    counts.ratios.append(ratios(ends[0]))
    if len(rows) == 2:
        widths = ends[1] / ends[0] if estimand.is_judged_by_ratio else ends[1] - ends[0]
        counts.widths.append(widths[~(unknown | np.isnan(widths))].astype(np.float32))
        counts.upper_ratios.append(ratios(ends[1]))
    accepted = None if judged.accepts is None else judged.accepts[rows].any(axis=0) & ~gaps
    counts.accepted = 0 if accepted is None else int(np.count_nonzero(accepted))
    if detail.keeps_trials:
        open_ends = [np.where(gaps, np.nan, edge) for edge in estimand.edges]
        kept = {
            "trial": block.numbers,
            "estimate": estimand.natural(judged.estimate),
            "lower": open_ends[0] if side == "upper" else ends[0],
            "upper": open_ends[1] if side == "lower" else ends[-1],
            "failures": np.asarray(block.problem.failures, dtype=int),
            "true_value": np.broadcast_to(truth, trials),
            "covered": verdict == 1,
        }
        counts.kept.append(kept | ({"accepted": accepted} if question.requirement else {}))
    return counts
