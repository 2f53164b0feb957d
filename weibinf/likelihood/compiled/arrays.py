"""The arrays that the kernel reads and writes. It allocates none of its own.

A point is the coefficients and then each stratum's sigma, and its length is the `width`.
A group is a distinct row of the design.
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
        ("stratum", np.int64),
        ("offset", float),
        ("log_entry", float),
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


class Sample(NamedTuple):
    """One trial, with its filled rows listed by kind."""

    design: Array  # (groups, coefficients)
    powers: Array  # (groups, sigmas): the design of ln sigma; without columns for strata
    groups: Array  # of GROUP
    exact_failures: Array  # (strata,)
    exact: Array  # of ITEM, as are the next two
    suspended: Array
    intervals: Array
    log_share: float = 0.0

    @classmethod
    def with_room(cls, rows: int, design: Design) -> Self:
        groups = np.zeros(len(design.matrix), GROUP)
        groups["stratum"], groups["offset"] = design.stratum, design.offset
        groups["log_entry"] = -np.inf if design.log_entry is None else design.log_entry
        items = np.empty((3, rows), ITEM)
        powers = np.empty((len(groups), 0)) if design.sigma_matrix is None else design.sigma_matrix
        return cls(plain(design.matrix), plain(powers), groups, np.empty(design.strata), *items)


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
    free: Array  # the coordinates that it may move, in rising order
    held: int  # the coordinate whose slope is reported
    iterations: int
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
    score: Array  # (width, trials)
    information: Array  # (width, width, trials)
