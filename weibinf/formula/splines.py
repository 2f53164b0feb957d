"""R's bs() and ns(), with R's knots and columns, and mgcv's cr() as formulaic has it."""

from typing import Any

import numpy as np
import scipy

from ..model.arrays import Array
from ..model.errors import DataError, warn, whole
from .factors import FALSE, is_true
from .operators import Memory
from .vectors import NA, Vector, number

_MOST_COLUMNS = 100


def _basis(transform: str, x: Array, **options: Any) -> Array:
    from formulaic.transforms import TRANSFORMS  # slow to load, and seldom needed

    basis = TRANSFORMS[transform](x, extrapolation="extend", _state={}, **options)
    return np.column_stack(list(basis.values()))


def _present(name: str, x: Vector) -> tuple[Array, Array]:
    values = np.atleast_1d(x.numbers())
    if values.ndim > 1 or np.isinf(values).any():
        raise DataError(f"{name}() takes one column of finite numbers")
    return values[~np.isnan(values)], ~np.isnan(values)


def _filled(columns: Array, present: Array) -> Vector:
    filled = np.full((len(present), columns.shape[1]), NA)
    filled[present] = columns
    return number(filled)


def _knots(
    name: str, x: Array, df: Vector | None, knots: Vector | None, ends: Vector | None, least: int
) -> dict[str, Any]:
    """Inner knots lie at quantiles, one for each of the `df` columns beyond the `least`."""
    if len(np.unique(x)) < 2:
        raise DataError(f"{name}() needs a column with at least 2 different values")
    limits = np.array([x.min(), x.max()]) if ends is None else np.sort(np.ravel(ends.numbers()))
    if len(limits) != 2 or not -np.inf < limits[0] < limits[1] < np.inf:
        raise DataError(f"the Boundary.knots of {name}() must be two different numbers")
    if knots is not None:
        inner = np.sort(np.ravel(knots.numbers()))
    else:
        given = least if df is None else number(df.numbers()).one("df")
        count = whole(f"the df of {name}()", given, least, _MOST_COLUMNS) - least
        inside = x[(limits[0] <= x) & (x <= limits[1])]
        inner = np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1])
    if not (np.diff([limits[0], *inner, limits[1]]) > 0).all():
        raise DataError(
            f"the knots of {name}() must differ, and lie inside the range of the values. Lower "
            "df, or give knots"
        )
    return {"knots": inner.tolist(), "lower_bound": limits[0], "upper_bound": limits[1]}


def b_spline(
    x: Vector,
    df: Vector | None = None,
    knots: Vector | None = None,
    degree: Vector | None = None,
    intercept: Vector = FALSE,
    Boundary_knots: Vector | None = None,
    *,
    _memory: Memory,
) -> Vector:
    values, present = _present("bs", x)
    order = whole("the degree of bs()", 3 if degree is None else degree.one("degree"), 1, 10)
    whole_basis = is_true(intercept, "intercept")
    if not _memory:
        _memory |= _knots("bs", values, df, knots, Boundary_knots, order + whole_basis)
    if ((values < _memory["lower_bound"]) | (values > _memory["upper_bound"])).any():
        warn(
            "A value lies beyond the boundary knots of bs(), where the curve is a polynomial that "
            "the data hardly constrain. ns() continues in a straight line."
        )
    columns = _basis("bs", values, degree=order, include_intercept=whole_basis, **_memory)
    return _filled(columns, present)


def cubic_spline(
    x: Vector, df: Vector | None = None, knots: Vector | None = None, *, _memory: Memory
) -> Vector:
    """The values at the knots are its coefficients. The first is left to the intercept."""
    values, present = _present("cr", x)
    if not _memory:
        _memory |= _knots("cr", np.unique(values), df, knots, None, 1)
    return _filled(_through_knots(values, _memory)[:, 1:], present)


def _through_knots(x: Array, knots: dict[str, Any]) -> Array:
    """The natural splines that are 1 at one knot and 0 at the others."""
    if knots["knots"]:
        return _basis("cr", x, **knots)
    share = (x - knots["lower_bound"]) / (knots["upper_bound"] - knots["lower_bound"])
    return np.column_stack([1 - share, share])


def natural_spline(
    x: Vector,
    df: Vector | None = None,
    knots: Vector | None = None,
    intercept: Vector = FALSE,
    Boundary_knots: Vector | None = None,
    *,
    _memory: Memory,
) -> Vector:
    """R's columns span the B-splines whose second derivative is 0 at both ends."""
    values, present = _present("ns", x)
    first = 1 - is_true(intercept, "intercept")
    if not _memory:
        _memory |= _knots("ns", values, df, knots, Boundary_knots, 2 - first)
    nodes = np.array([_memory["lower_bound"], *_memory["knots"], _memory["upper_bound"]])
    splines = scipy.interpolate.BSpline(np.pad(nodes, 3, "edge"), np.eye(len(nodes) + 2), 3)
    bends = splines(nodes[[0, -1]], nu=2)[:, first:]
    at_nodes = splines(nodes)[:, first:] @ np.linalg.qr(bends.T, "complete")[0][:, 2:]
    return _filled(_through_knots(values, _memory) @ at_nodes, present)
