"""The arrays that the kernel reads and writes. It allocates none of its own.

A point is the coefficients and then each stratum's sigma, and its length is the `width`.
A group is a distinct row of the design, whatever its entry. Where blocks of groups have parameters
of their own, a point goes on with all their coefficients, and then with any sigmas of theirs.
"""

from typing import NamedTuple, Self

import numpy as np

from ...model.arrays import Array
from ...model.samples import Design

# Units of one group that met the same end. An unsigned index spares Numba's test for a negative.
ITEM = np.dtype(
    [("group", np.uint64), ("log_time", float), ("log_start", float), ("count", float)], align=True
)
GROUP = np.dtype(
    [
        ("stratum", np.int64),  # -1 if its block has a sigma of its own
        ("block", np.int64),  # or -1
        ("offset", float),
        # In the current trial:
        ("units", float),
        ("exact_failures", float),
        ("latest_suspension", np.int64),  # its place in `Sample.suspended`, or -1
        # At the current point, with the derivatives under a shift of z and a stretch of it:
        ("mu", float),
        ("inverse_sigma", float),
        ("shift", float),
        ("stretch", float),
        ("shift_shift", float),
        ("shift_stretch", float),
        ("stretch_stretch", float),
    ],
    align=True,
)
BLOCK = np.dtype(
    [
        ("coefficients", np.int64),
        ("has_intercept", np.int64),
        ("failures", float),  # in the current trial
        ("inverse_sigma", float),  # at the current point
    ],
    align=True,
)


class Blocks(NamedTuple):
    """Which rows of a design have parameters of their own."""

    block: Array  # (rows,), or -1
    own: Array  # (rows, own coefficients)
    table: Array  # of BLOCK
    own_sigmas: bool

    def take(self, rows: Array) -> "Blocks":
        return self._replace(block=self.block[rows], own=self.own[rows])

    @classmethod
    def none(cls, rows: int) -> Self:
        return cls(np.full(rows, -1), np.empty((rows, 0)), np.empty(0, BLOCK), False)


def plain(values: object, dtype: type = float) -> Array:
    """Contiguous and writable. To Numba any other array has another type."""
    return np.require(values, dtype, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE"])


class Batch(NamedTuple):
    """`Samples`, as (rows, trials). An axis of length 1 is shared."""

    log_time: Array
    log_start: Array
    failed: Array
    suspended: Array
    log_share: Array  # of the units that can fail, in one row
    group: Array  # (rows,), unsigned
    entry: Array  # (rows,): its place in `Sample.entries`, or -1
    trials: Array  # those to search, in order


class Sample(NamedTuple):
    """One trial, with its filled rows listed by kind."""

    design: Array  # (groups, coefficients)
    powers: Array  # (groups, sigmas): the design of ln sigma; without columns for strata
    groups: Array  # of GROUP
    exact_failures: Array  # (strata,)
    own: Array  # (groups, a block's own coefficients)
    blocks: Array  # of BLOCK
    # (blocks, own parameters, ...): their rows of the Hessian, by the shared parameters and by
    # their own, and last their gradient.
    equations: Array
    entries: Array  # of ITEM, as are the next three
    exact: Array
    suspended: Array
    intervals: Array
    log_share: float = 0.0

    @classmethod
    def with_room(cls, rows: int, design: Design, blocks: Blocks, entries: Array) -> Self:
        groups = np.zeros(len(design.matrix), GROUP)
        groups["stratum"], groups["offset"] = design.stratum, design.offset
        groups["block"] = blocks.block
        groups["stratum"][(blocks.block >= 0) & blocks.own_sigmas] = -1
        size, width = (
            blocks.own.shape[1] + blocks.own_sigmas,
            design.matrix.shape[1] + design.strata,
        )
        equations = np.empty((len(blocks.table), size, width + size + 1))
        own = plain(blocks.own), blocks.table.copy(), equations
        items = np.empty((3, rows), ITEM)
        powers = np.empty((len(groups), 0)) if design.sigma_matrix is None else design.sigma_matrix
        return cls(
            plain(design.matrix),
            plain(powers),
            groups,
            np.empty(design.strata),
            *own,
            entries.copy(),
            *items,
        )


class Constraint(NamedTuple):
    """row'coef = constant + the sum over `sigmas` of linear sigma + quadratic sigma^2.

    If the pivot is itself a sigma, it is `constant` times the last of `sigmas`.
    """

    pivot: int  # the coordinate that follows from the others; -1 if none does
    sigmas: Array  # their places in a point
    row: Array  # (coefficients,)
    constant: Array  # (trials,)
    linear: Array  # (sigmas, trials)
    quadratic: Array  # (sigmas, trials)


class Search(NamedTuple):
    """The rules of a search, and its state."""

    coefficients: int
    own_sigmas: int  # where the blocks' sigmas start in a point
    free: Array  # the coordinates that it may move, in rising order
    held: int  # the coordinate whose slope is reported
    iterations: int
    must_arrive: bool  # or else the point that so many iterations reach will do
    tolerance: float  # stop once a full step would gain less log-likelihood than this
    least_sigma: Array  # (sigmas,): below which one has collapsed
    widening: Array  # (sigmas,): as in `Design`
    given: Array  # (width,): the start
    here: Array  # the best point so far
    there: Array  # the point on trial
    step: Array  # from here
    new_step: Array  # from there
    follows: Array  # the pivot's gradient in the other coordinates
    gradient: Array
    hessian: Array  # (width, width)
    system: Array  # (width, width): room for the equations of the step


class Found(NamedTuple):
    """The results. The last two are in (coefficients, ln sigma), and need 0 iterations."""

    point: Array  # (width, trials): the start, which the maximum replaces
    loglik: Array  # (trials,)
    slope: Array  # (trials,)
    firmness: Array  # (trials,): the least curvature in any block's own parameter
    score: Array  # (width, trials)
    information: Array  # (width, width, trials)


def late_entries(design: Design) -> tuple[Array, Array]:
    """Each row's place among the distinct ones, or -1; and an item for each."""
    if design.log_entry is None:
        return np.full(len(design.offset), -1), np.empty(0, ITEM)
    (place, first), condition = design.groups, design.conditions[0]
    late = np.isfinite(design.log_entry[first])
    entries = np.zeros(late.sum(), ITEM)
    entries["group"], entries["log_time"] = condition[first[late]], design.log_entry[first[late]]
    return np.where(late, np.cumsum(late) - 1, -1)[place], entries
