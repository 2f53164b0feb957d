"""The steps of `search.Search`, for one trial."""

from ...model.arrays import Array
from .arrays import Constraint, Search
from .maths import function


@function
def copy(source: Array, target: Array) -> None:
    """`target[:] = source` would allocate, in case the two overlap."""
    for k in range(len(source)):
        target[k] = source[k]


@function
def restore(point: Array, constraint: Constraint, trial: int) -> None:
    """Moves to the nearest point that meets the constraint."""
    row = constraint.row
    if constraint.pivot < 0:
        return
    if constraint.pivot >= len(row):
        point[constraint.pivot] = constraint.constant[trial] * point[constraint.sigmas[-1]]
        return
    miss, norm = constraint.constant[trial], 0.0
    for tie, own in enumerate(constraint.sigmas):
        sigma = point[own]
        miss += sigma * (constraint.linear[tie, trial] + constraint.quadratic[tie, trial] * sigma)
    for k in range(len(row)):
        miss -= row[k] * point[k]
        norm += row[k] * row[k]
    for k in range(len(row)):
        point[k] += row[k] * miss / norm


@function
def _fold_in_pivot(search: Search, point: Array, constraint: Constraint, trial: int) -> None:
    """The pivot follows the other coordinates, so the chain rule adds its derivatives to theirs."""
    gradient, hessian, follows = search.gradient, search.hessian, search.follows
    pivot, row, width = constraint.pivot, constraint.row, len(gradient)
    slope, has_strata = gradient[pivot], width > len(row) + 1
    for k in range(width):
        follows[k] = -row[k] / row[pivot] if max(k, pivot) < len(row) else 0.0
    follows[pivot] = 0.0
    if pivot >= len(row):
        follows[constraint.sigmas[-1]] = 1.0
    else:
        for tie, own in enumerate(constraint.sigmas):
            sigma, second = point[own], constraint.quadratic[tie, trial]
            first = constraint.linear[tie, trial] + 2 * second * sigma
            follows[own] = -sigma * first / row[pivot]
            bend = 2 * sigma * (sigma * second + (first if has_strata else 0.0))
            hessian[own, own] += slope * bend / row[pivot]
    for i in range(width):
        if i == pivot:
            continue
        gradient[i] += follows[i] * slope
        for j in range(width):
            if j != pivot:
                both = hessian[pivot, pivot] * follows[j] + hessian[pivot, j]
                hessian[i, j] += follows[i] * both + follows[j] * hessian[pivot, i]


@function
def direction(search: Search, point: Array, constraint: Constraint, trial: int) -> float:
    """Writes the Newton step as `new_step`, and returns twice the gain that it predicts."""
    if constraint.pivot >= 0:
        _fold_in_pivot(search, point, constraint, trial)
    free, step, system, count = search.free, search.new_step, search.system, len(search.free)
    for k in range(len(search.gradient)):
        step[k] = 0.0
    for i in range(count):
        step[free[i]] = search.gradient[free[i]]
        for j in range(count):
            system[i, j] = -search.hessian[free[i], free[j]]
    # Gauss's elimination. A pivot that is not positive is replaced by its size, to go uphill.
    for j in range(count):
        least = 1e-14 * abs(search.hessian[free[j], free[j]]) + 1e-150
        system[j, j] = max(abs(system[j, j]), least)
        for i in range(j + 1, count):
            factor = system[i, j] / system[j, j]
            step[free[i]] -= factor * step[free[j]]
            for k in range(j + 1, count):
                system[i, k] -= factor * system[j, k]
    gain = pivot_step = 0.0
    for j in range(count - 1, -1, -1):
        moved = step[free[j]]
        for k in range(j + 1, count):
            moved -= system[j, k] * step[free[k]]
        moved = step[free[j]] = moved / system[j, j]
        gain += moved * search.gradient[free[j]]
        pivot_step += moved * search.follows[free[j]]
    if constraint.pivot >= 0:
        step[constraint.pivot] = pivot_step
    return gain


@function
def _is_sigma(search: Search, k: int) -> bool:
    return search.coefficients <= k < len(search.gradient) or k >= search.own_sigmas


@function
def safe_length(search: Search) -> float:
    """The share of the step that keeps sigma positive and goes no absurd distance."""
    point, step, excess, widest, shift = search.here, search.step, 1.0, 0.0, 0.0
    for k in range(len(point)):
        if _is_sigma(search, k):
            excess = max(excess, max(-step[k] / 0.9, step[k] / 9))
            widest = max(widest, point[k])
        else:
            shift = max(shift, abs(step[k]))
    return 1 / max(excess, shift / widest / 50)


@function
def move(search: Search, length: float) -> None:
    """Sets `there` to this share of the step from `here`."""
    coefficients, width = search.coefficients, len(search.gradient)
    shared = 1 + length * search.step[coefficients] if width == coefficients + 1 else 1.0
    for k in range(len(search.here)):
        here, step = search.here[k], length * search.step[k]
        search.there[k] = here / (1 + step) if _is_sigma(search, k) else here + step / shared


@function
def has_collapsed(search: Search) -> bool:
    for k in range(search.own_sigmas, len(search.here)):
        if search.here[k] < search.least_sigma[0]:
            return True
    for k in search.free:  # noqa: SIM110, as Numba compiles no generator
        if (
            k >= search.coefficients
            and search.here[k] < search.least_sigma[k - search.coefficients]
        ):
            return True
    return False
