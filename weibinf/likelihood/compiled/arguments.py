"""What the kernel is handed. It gets plain pointers, so that it needs no runtime of Numba's."""

from typing import Any, NamedTuple


class Job(NamedTuple):
    """Matrices are flat, row after row. Those by trial are (rows, trials), or (rows, 1) if shared.

    A group is a distinct row of the design. The first fields hold integers, the rest floats.
    """

    sizes: Any  # see `Size`
    group: Any  # of each row
    stratum: Any  # of each group
    item_group: Any  # work: the group of each filled row, packed by kind
    slot: Any  # work: each group's latest suspension among the items
    free: Any  # the coordinates that the search may move
    log_time: Any
    log_start: Any
    failed: Any
    suspended: Any
    design: Any  # (groups, coefficients)
    offset: Any
    log_entry: Any
    row: Any  # the constraint: row'coef = a + the sum over its strata of b sigma + c sigma^2
    curve: Any  # (3 or 5, trials): its a, and each b and c. Between two sigmas, a is their ratio
    tolerance: Any  # stop once a full step would gain less log-likelihood than this
    point: Any  # (coefficients + strata, trials): the start, replaced by the maximum
    loglik: Any
    slope: Any  # of the log-likelihood, in the pivot's coordinate
    information: Any  # if asked for: its rows and then the score, in (coefficients, ln sigma)
    items: Any  # work: each item's log time, log start and count
    totals: Any  # work: each group's units, then each stratum's exact failures
    sums: Any  # work: each group's mu, 1 / sigma and five derivatives
    state: Any  # work: the vectors and matrices of the search


INTEGER_FIELDS = 6
# Places in `Job.sizes`.
(
    TRIALS,
    ROWS,
    GROUPS,
    COEFFICIENTS,
    STRATA,
    FREE_COUNT,
    PIVOT,  # the coordinate that follows from the constraint; -1 without one
    TIED_STRATA,  # how many sigmas the constraint uses: these next two, or only the first
    OWN_STRATUM,
    OTHER_STRATUM,
    SLOPE_PLACE,
    ITERATIONS,
    WANTS_INFORMATION,
    TIME_WIDTH,  # these four: the trials that each array has, which is 1 if it is shared
    START_WIDTH,
    FAILED_WIDTH,
    SUSPENDED_WIDTH,
    EXACT_ITEMS,  # these three are set by the kernel for each trial
    SUSPENDED_ITEMS,
    INTERVAL_ITEMS,
) = range(20)
SIZES = 20
