"""survdiff(): the log-rank test of whether groups have one survival curve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ...formula.dataset import Dataset, read_dataset
from ...formula.expressions import caller_scope
from ...model.arrays import Array, chunks, quiet
from ...model.errors import DataError, NotEstimable, is_number
from ...model.families.transform import LOG
from ...model.notes import p_words
from ...model.seeds import RandomSeed, Seed
from ...reporting.text import ShownAsReport, blocks, frame_text, number, paragraph, sentence
from ...tables.files.tables import TableLike

_FEW_FAILURES = 30  # expected in a group, below which the p-value comes from permutations
_PERMUTATIONS, _FEWEST_PERMUTATIONS = 19_999, 1999
_CELLS = 8_000_000  # failure times, times groups, times permutations
_MOST_UNITS = 1e9  # that NumPy's hypergeometric draws take


@dataclass(frozen=True, repr=False, eq=False)
class Difference(ShownAsReport):
    """A log-rank test: the result of `survdiff`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each group, with its `n` units and its `observed` and `expected` failures.
    statistic : float
        R's Chisq.
    df : int
        Its degrees of freedom.
    p_value : float
        From `permutations` of the groups' labels, or with many failures from chi-square. NaN with
        few failures and fractional weights.
    permutations : int
        0 where every group expects 30 failures or more.
    """

    table: pd.DataFrame
    statistic: float
    df: int
    p_value: float
    permutations: int
    _notes: list[str]

    def __repr__(self) -> str:
        result = f"Chisq = {number(self.statistic, 3)} on {self.df} df"
        result += "" if np.isnan(self.p_value) else f", {p_words(self.p_value)}"
        result += f", from {self.permutations:,} permutations" * bool(self.permutations)
        if self.permutations or np.isnan(self.p_value):
            result += (
                f". By chi-square, as in R, {p_words(special.chdtrc(self.df, self.statistic))}"
            )
        notes = (paragraph(sentence(note)) for note in self._notes)
        return blocks(frame_text(self.table), paragraph(f"{result}."), *notes)


def survdiff(
    formula: str,
    data: TableLike | None = None,
    weights: str | ArrayLike | None = None,
    *,
    rho: float = 0.0,
    subset: str | ArrayLike | None = None,
    rng: RandomSeed = 0,
) -> Difference:
    """Test whether groups have one survival curve, as R's `survdiff` does.

    Parameters
    ----------
    formula : str
        Such as "Surv(time, status) ~ design". Each combination of the right side's variables is a
        group. With `strata()`, groups are compared within each stratum.
    data : table, optional
        As in `survreg`.
    weights : str or array_like, optional
        Counts of identical units.
    rho : float, default 0
        Each failure time has the weight R(t) ** rho. 0 is the log-rank test, and 1 is Peto and
        Peto's, which stresses early failures.
    subset : str or array_like, optional
        As in `survreg`.
    rng : int, numpy.random.Generator or None, default 0
        The seed of all simulation. It is fixed by default, so that a decision can be repeated;
        None draws a fresh one.

    Returns
    -------
    Difference
        With `table`, `statistic`, `df` and `p_value`.

    Notes
    -----
    Where a group expects under 30 failures, chi-square is a poor guide. The p-value is then the
    share of random relabellings of the units whose statistic is at least as large. That is exact
    if the groups were censored alike, and still holds in large samples if they were not.

    Examples
    --------
    >>> import weibinf as wi
    >>> data = {"time": [1, 2, 3, 4, 5, 6], "design": ["old"] * 3 + ["new"] * 3}
    >>> round(wi.survdiff("Surv(time) ~ design", data).p_value, 1)
    0.1
    """
    if not (is_number(rho) and 0 <= rho < np.inf):
        raise DataError(f"rho must be a finite number from 0 up, not {rho!r}.")
    seed = Seed.from_argument(rng)
    dataset = read_dataset(
        formula, data, weights, caller_scope(), LOG, subset=subset, as_groups=True
    )
    if dataset.by_row.y_start is not None or dataset.by_row.full_design.y_entry is not None:
        raise NotEstimable(
            "The log-rank test needs exact times, of units that were seen from time 0. Fit the "
            "groups with wi.survreg, and use anova()."
        )
    labels, blocks_of_counts = _counts(dataset)
    with quiet():
        observed, expected, variance = _sums([each[..., None] for each in blocks_of_counts], rho)
    statistic = float(_statistic(observed - expected, variance)[0])
    if not (
        df := int(
            np.linalg.matrix_rank(variance[..., 0], tol=1e-9 * variance.max(), hermitian=True)
        )
    ):
        raise NotEstimable(
            "There is nothing to test: no unit failed while two groups were running."
        )
    units = sum(each.sum(axis=(0, 1)) for each in blocks_of_counts)
    figures = {"n": units, "observed": observed[:, 0], "expected": expected[:, 0]}
    labels = labels.rename(columns=lambda name: f"{name}_group" if name in figures else name)
    count, notes = 0, list(dataset.notes)
    p_value = float(special.chdtrc(df, statistic))
    failures_expected = _sums([each[..., None] for each in blocks_of_counts], 0.0)[1]
    if len(labels) > 2 and failures_expected.min() < 1:
        smallest = labels.iloc[int(failures_expected.argmin())]
        group = ", ".join(f"{name} = {value}" for name, value in smallest.items())
        notes.append(
            f"the group {group} expects under one failure, so chance in it can hide a difference "
            "between the others. Merge it with another, or leave it out with subset="
        )
    if failures_expected.min() < _FEW_FAILURES:
        if dataset.by_row.whole_counts and dataset.units < _MOST_UNITS:
            cells = sum(each[0].size for each in blocks_of_counts) * len(labels)
            count = int(np.clip(_CELLS // cells, _FEWEST_PERMUTATIONS, _PERMUTATIONS))
            p_value = _permuted(blocks_of_counts, rho, statistic, count, seed.generator())
        else:
            p_value = np.nan
            notes.append("these weights cannot be permuted, and chi-square needs more failures")
    return Difference(labels.assign(**figures), statistic, df, p_value, count, notes)


def _counts(dataset: Dataset) -> tuple[pd.DataFrame, list[Array]]:
    """The groups' labels, and for each stratum an array of (2, times, groups).

    It holds those that failed at each time, and those suspended from then until the next. The first
    time stands for the start of the test.
    """
    samples, terms = dataset.by_row, dataset.predictors.terms
    cells = pd.DataFrame(dataset.predictors.strata)
    within = [each.text for each in terms.strata[len(terms.strata) - dataset.stratifying :]]
    compared = cells.drop(columns=within)
    if len(labels := compared.drop_duplicates().reset_index(drop=True)) < 2 or compared.empty:
        raise DataError("survdiff compares two or more groups. Name them, as in '~ design'.")
    cell = samples.full_design.stratum
    group = compared.groupby(list(compared), sort=False).ngroup().to_numpy()[cell]
    stratum = cells.groupby(within, sort=False).ngroup().to_numpy()[cell] if within else 0 * cell
    by_time = []
    for rows in (stratum == each for each in np.unique(stratum)):
        y, failed, suspended = (e[rows, 0] for e in (samples.y, samples.failed, samples.suspended))
        place = np.searchsorted(np.unique(y[failed > 0]), y, side="right")
        counts = np.zeros((2, place.max() + 1, len(labels)))
        np.add.at(counts[0], (place, group[rows]), failed)
        np.add.at(counts[1], (place, group[rows]), suspended)
        by_time.append(counts)
    return labels, by_time


def _sums(strata: list[Array], rho: float) -> tuple[Array, Array, Array]:
    """Observed and expected failures, and the covariance of their difference, by permutation."""
    parts = []
    for counts in strata:
        at_risk = np.cumsum(counts.sum(axis=0)[::-1], axis=0)[::-1]
        failures, units = counts[0, ..., 0].sum(axis=1), at_risk[..., 0].sum(axis=1)
        weight = np.append(1, np.cumprod(1 - failures / units)[:-1]) ** rho
        share = at_risk / units[:, None, None]
        spread = weight**2 * failures * (units - failures) / np.where(units > 1, units - 1, np.inf)
        variance = -np.einsum("t,tib,tjb->ijb", spread, share, share)
        variance[np.diag_indices(len(variance))] += np.tensordot(spread, share, 1)
        parts.append(
            (
                np.tensordot(weight, counts[0], 1),
                np.tensordot(weight * failures, share, 1),
                variance,
            )
        )
    observed, expected, variance = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    return observed, expected, variance


def _statistic(excess: Array, variance: Array) -> Array:
    inverse = np.linalg.pinv(np.moveaxis(variance, -1, 0), 1e-9, hermitian=True)
    return np.einsum("ib,bij,jb->b", excess, inverse, excess)


@quiet()
def _permuted(
    strata: list[Array], rho: float, seen: float, count: int, rng: np.random.Generator
) -> float:
    beyond = 0
    for part in chunks(count, _CELLS // 4 // sum(each.size for each in strata)):
        observed, expected, variance = _sums(
            [_dealt(each, part.stop - part.start, rng) for each in strata], rho
        )
        beyond += int(np.count_nonzero(_statistic(observed - expected, variance) >= seen - 1e-9))
    return (beyond + 1) / (count + 1)


def _dealt(counts: Array, size: int, rng: np.random.Generator) -> Array:
    """Each outcome's units dealt at random among the groups, at a cost that ignores their
    number."""
    whole = counts.round().astype(np.int64)
    left = np.repeat(whole.sum(axis=(0, 1))[:, None], size, axis=1)
    dealt = np.zeros((*counts.shape, size))
    for outcome in zip(*np.nonzero(whole.sum(axis=2)), strict=True):
        units, others = np.full(size, whole[outcome].sum()), left.sum(axis=0)
        for group, remaining in enumerate(left):
            others = others - remaining
            drawn = rng.hypergeometric(remaining, others, units)
            dealt[outcome][group], units = drawn, units - drawn
            remaining -= drawn
    return dealt
