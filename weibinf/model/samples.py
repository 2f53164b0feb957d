"""Samples: what was seen, as a batch. A user's data is a batch of one."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Array, Pick, pick, quiet, spread
from .families.transform import Transform
from .refusals import LR, refused, use

INTERCEPT = "(Intercept)"
LOG_SIGMA = "Log(scale"  # opens the names of ln sigma's coefficients, which follow R's
MAX_UNITS = 2_000_000  # for anything that needs a row per unit


@dataclass(frozen=True, eq=False)
class Design:
    """What is known of each row before the test starts. All trials share it."""

    matrix: Array  # (rows, coefficients)
    offset: Array  # (rows,)
    stratum: Array  # (rows,): which sigma applies
    strata: int = 1
    y_entry: Array | None = None  # (rows,): left truncation, -inf where there is none
    names: tuple[str, ...] = (INTERCEPT,)
    # So many last columns are random intercepts: one for each batch, then one for a new batch.
    effects: int = 0
    # (rows, strata): the design of ln sigma. None for indicators, which `stratum` gives. It is
    # orthogonal and starts with a column of ones, so the first sigma is that of the average row.
    sigma_matrix: Array | None = None

    @classmethod
    def intercept(cls, rows: int) -> "Design":
        return cls(np.ones((rows, 1)), np.zeros(rows), np.zeros(rows, dtype=np.intp))

    @classmethod
    def stacked(cls, parts: list["Design"]) -> "Design":
        arrays = parts[0]._by_row
        for name in arrays:
            arrays[name] = np.concatenate([getattr(part, name) for part in parts])
        return replace(parts[0], **arrays)

    @property
    def _by_row(self) -> dict[str, Any]:
        names = "matrix", "offset", "stratum", "y_entry", "sigma_matrix"
        return {name: values for name in names if (values := getattr(self, name)) is not None}

    def take(self, rows: Pick) -> "Design":
        return replace(self, **{name: values[rows] for name, values in self._by_row.items()})

    @property
    def width(self) -> int:
        """The number of coefficients."""
        return self.matrix.shape[1]

    def location(self, coef: Array) -> Array:
        """Each row's mu, for each trial."""
        return self.matrix @ coef + self.offset[:, None]

    @property
    def sigma_columns(self) -> Array:
        return np.eye(self.strata)[self.stratum] if self.sigma_matrix is None else self.sigma_matrix

    def sigma_by_row(self, sigma: Array) -> Array:
        """From the exponentials of ln sigma's coefficients, which for strata are their sigmas."""
        if self.sigma_matrix is not None:
            return np.exp(np.tensordot(self.sigma_matrix, np.log(sigma), 1))
        return sigma if len(sigma) == 1 else sigma[self.stratum]

    @cached_property
    def widening(self) -> Array:
        """The powers of a factor, one for each sigma, that widen every row's by that factor."""
        if self.sigma_matrix is None:
            return np.ones(self.strata)
        return np.linalg.lstsq(self.sigma_matrix, np.ones(len(self.matrix)))[0].round(12)

    def widest_sigma(self, sigma: Array) -> Array:
        return (sigma if self.sigma_matrix is None else self.sigma_by_row(sigma)).max(axis=0)

    def typical_sigma(self, sigma: Array) -> Array:
        if len(sigma) == 1 or self.sigma_matrix is not None:
            return sigma[0]
        return np.exp(np.log(sigma).mean(axis=0))

    @property
    def sigma_groups(self) -> int:
        """How many of the sigmas are each that of some rows."""
        return self.strata if self.sigma_matrix is None else 1

    @cached_property
    def without_shape_terms(self) -> "Design":
        return self if self.sigma_matrix is None else replace(self, sigma_matrix=None, strata=1)

    @cached_property
    def fixed(self) -> "Design":
        """Without the batches' columns."""
        if not self.effects:
            return self
        columns = slice(-self.effects)
        return replace(self, matrix=self.matrix[:, columns], names=self.names[columns], effects=0)

    def unless_constant(self) -> "Design | None":
        """None if it says nothing but that all units are alike."""
        alike = self.names == (INTERCEPT,) and self.strata == 1 and not self.offset.any()
        return None if alike and self.y_entry is None else self

    @cached_property
    def groups(self) -> tuple[Array, Array]:
        """The group of each row, where equal rows form a group; and each group's first row."""
        entry = self.offset if self.y_entry is None else self.y_entry
        of_sigma = self.stratum if self.sigma_matrix is None else self.sigma_matrix
        rows = np.column_stack([self.matrix, self.offset, of_sigma, entry]) + 0.0
        as_bytes = np.ascontiguousarray(rows).view(f"V{8 * rows.shape[1]}")[:, 0]
        _, first, group = np.unique(as_bytes, return_index=True, return_inverse=True)
        return group, first

    @cached_property
    def conditions(self) -> tuple[Array, Array]:
        """As `groups`, but whatever their entry, and numbered in order of appearance."""
        group, first = (self if self.y_entry is None else replace(self, y_entry=None)).groups
        return np.argsort(np.argsort(first))[group], np.sort(first)

    @cached_property
    def condition_sizes(self) -> list[int]:
        return np.bincount(self.conditions[0]).tolist()

    @cached_property
    def basis(self) -> tuple[Array, Array]:
        return orthogonal(self.matrix)


def orthogonal(matrix: Array) -> tuple[Array, Array]:
    """(Q, T) with Q = matrix @ T orthogonal and of unit mean square, for stable solving."""
    columns, change = matrix, np.eye(matrix.shape[1])
    for _ in range(2):  # a second Cholesky pass repairs the rounding of the first
        gram = columns.T @ columns / len(matrix)
        step = np.linalg.inv(np.linalg.cholesky(gram)).T
        columns, change = columns @ step, change @ step
    return columns, change


@dataclass(frozen=True, eq=False)
class Samples:
    """Arrays of shape (rows, trials), or (rows, 1) where all trials agree.

    A row is one time with the numbers of units that failed and were suspended then, so cost
    follows distinct times and not units. Rows with no units pad ragged batches.
    """

    y: Array
    failed: Array
    suspended: Array
    y_start: Array | None = None  # failures lie in (y_start, log_time]; equal means exact
    design: Design | None = None  # None: all units are alike
    transform: Transform = field(kw_only=True)  # that gave y

    def with_rows(self, *parts: Any) -> "Samples":
        """Other samples on the same scale, from the fields above."""
        return Samples(*parts, transform=self.transform)

    @quiet()
    def on(self, transform: Transform) -> "Samples":
        """On the scale of a transform with a threshold. A unit suspended before it says nothing."""
        y = transform.converted(self.y, self.transform)
        if y is self.y:
            return self
        has_begun, start = np.isfinite(y), self.y_start
        y = np.where(has_begun, y, y.max(axis=0))
        if start is not None:
            start = np.where(
                has_begun & (start < self.y), transform.converted(start, self.transform), y
            )
        return Samples(
            y, self.failed, self.suspended * has_begun, start, self.design, transform=transform
        )

    @property
    def time(self) -> Array:
        return self.transform.time(self.y)

    @property
    def last_time(self) -> float:
        """As it was written."""
        return self.transform.written(self.y.max())

    def merged(self) -> "Samples":
        """One sample's times in canonical form, so that row order and grouping cannot matter."""
        times, row = np.unique(self.y[:, 0], return_inverse=True)
        failed, suspended = (np.bincount(row, each[:, 0]) for each in (self.failed, self.suspended))
        return self.with_rows(times[:, None], failed[:, None], suspended[:, None])

    @property
    def full_design(self) -> Design:
        """The design, spelt out as an intercept where all units are alike."""
        return self.design or Design.intercept(self.rows)

    @property
    def has_batches(self) -> bool:
        return self.design is not None and self.design.effects > 0

    @cached_property
    def pooled(self) -> "Samples":
        """The same units, with their batches ignored."""
        if not self.has_batches:
            return self
        return replace(self, design=self.full_design.fixed.unless_constant())

    @property
    def trials(self) -> int:
        return max(each.shape[-1] for each in (self.y, self.failed, self.suspended))

    @cached_property
    def y_unit(self) -> float:
        return self.transform.unit(self.y)

    @property
    def rows(self) -> int:
        return len(self.y)

    @property
    def plain(self) -> bool:
        """Identical units, each failed at a known time or suspended."""
        return self.design is None and self.y_start is None

    @cached_property
    def count(self) -> Array:
        return self.failed + self.suspended

    @cached_property
    def units(self) -> Array:
        return np.broadcast_to(self.count.sum(axis=0), self.trials)

    @cached_property
    def failures(self) -> Array:
        return np.broadcast_to(self.failed.sum(axis=0), self.trials)

    @cached_property
    def exact(self) -> Array:
        """The failures whose time is known."""
        if self.y_start is None:
            return self.failed
        return self.failed * (self.y_start == self.y)

    @property
    def left_censored(self) -> Array:
        """The failures found at a unit's first inspection."""
        return self.failed * (self.y_start is not None and np.isinf(self.y_start))

    @cached_property
    def whole_counts(self) -> bool:
        return not (np.any(self.failed % 1) or np.any(self.suspended % 1))

    @property
    def whole_units(self) -> "Samples":
        """A row stands for the whole number of units in its weight, and at least one."""
        failed, suspended = (
            np.maximum(np.floor(each + 1e-9), each > 0) for each in (self.failed, self.suspended)
        )
        return replace(self, failed=failed, suspended=suspended)

    @cached_property
    def last_y(self) -> Array:
        if self.count.all():
            return self.y.max(axis=0)
        return np.where(self.count > 0, self.y, -np.inf).max(axis=0)

    @cached_property
    def first_failure(self) -> Array:
        """The least y by which a unit is known to have failed."""
        return np.where(self.failed > 0, self.y, np.inf).min(axis=0)

    def take(self, trials: Pick) -> "Samples":
        return replace(
            self,
            y=pick(self.y, trials),
            failed=pick(self.failed, trials),
            suspended=pick(self.suspended, trials),
            y_start=None if self.y_start is None else pick(self.y_start, trials),
        )

    def spread(self, trials: int) -> "Samples":
        """So many trials, even if they share all of their rows."""
        return replace(self, failed=spread(self.failed, trials))

    def take_rows(self, rows: Pick) -> "Samples":
        start = None if self.y_start is None else self.y_start[rows]
        design = None if self.design is None else self.design.take(rows)
        return self.with_rows(self.y[rows], self.failed[rows], self.suspended[rows], start, design)

    def without_padding(self) -> "Samples":
        filled = np.asarray(self.count.any(axis=1))
        return self if self.design is not None or filled.all() else self.take_rows(filled)

    @cached_property
    def ordered(self) -> "Samples":
        """Plain samples with their rows in time order."""
        if np.all(self.y[1:] >= self.y[:-1]):
            return self
        order = np.argsort(self.y, axis=0, kind="stable")
        parts = (self.y, self.failed, self.suspended)
        time, failed, suspended = (np.take_along_axis(part, order, axis=0) for part in parts)
        return self.with_rows(time, failed, suspended)

    @cached_property
    def at_risk(self) -> Array:
        """Units still running just before each row, for rows in time order."""
        return np.cumsum(self.count[::-1], axis=0)[::-1]

    def one_failure_per_row(self) -> "Samples":
        """Ordered samples with tied failures on rows of their own, suspensions after them."""
        ordered = self.ordered
        repeats = np.maximum(ordered.failed.max(axis=1), 1)
        if repeats.max() == 1:
            return ordered
        row = unit_rows(repeats)
        place = (np.arange(len(row)) - (np.cumsum(repeats) - repeats)[row])[:, None]
        return self.with_rows(
            ordered.y[row],
            (place < ordered.failed[row]).astype(float),
            ordered.suspended[row] * (place == repeats[row, None] - 1),
        )

    @cached_property
    def unit_design(self) -> Design | None:
        """The design with a row per unit, for simulating the test again."""
        if self.design is None or np.all(self.count == 1):
            return self.design
        return self.design.take(unit_rows(self.whole_units.count[:, 0]))


def check_units(units: float) -> None:
    if units > MAX_UNITS:
        raise refused(
            f"this needs a row for each of {units:,.0f} units, above the limit of {MAX_UNITS:,}",
            LR,
            use("fisher"),
        )


def unit_rows(count: Array) -> Array:
    """The row of each unit."""
    check_units(count.sum())
    return np.repeat(np.arange(len(count)), count.astype(np.intp))
