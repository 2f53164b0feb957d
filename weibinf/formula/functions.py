"""The R functions that a formula can call, with R's names for their arguments.

A function that takes `_memory` learns from the fitted data, and applies that to new data.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.errors import DataError, one_of, warn
from .factors import FALSE, TRUE, as_factor, cut, factor, is_true, relevel
from .operators import Memory, in_unit, require_equal_lengths, sequence
from .splines import b_spline, cubic_spline, natural_spline
from .vectors import (
    MICROSECONDS,
    NA,
    Vector,
    as_logical,
    as_number,
    as_temporal,
    from_dates,
    logical,
    number,
    text,
)


def _elementary(function: Callable[[Array], Array], x: Vector) -> Vector:
    return number(function(x.numbers()))


def _log(x: Vector, base: Vector | None = None) -> Vector:
    if base is None:
        return _elementary(np.log, x)
    require_equal_lengths(x, base)
    exact = {2.0: np.log2, 10.0: np.log10}.get(base.values.item() if base.size == 1 else 0)
    return number(exact(x.numbers()) if exact else np.log(x.numbers()) / np.log(base.numbers()))


def _round(x: Vector, digits: Vector | None = None) -> Vector:
    """To the nearer of the two candidates as floats, and at a tie to the even one, as R 4 does."""
    values = x.numbers()
    power = 10.0 ** (0 if digits is None else round(number(digits.numbers()).one("digits")))
    steps = np.floor(values * power)
    down, up = steps / power, np.ceil(values * power) / power
    lower = (values - down < up - values) | ((values - down == up - values) & (steps % 2 == 0))
    return number(np.where(lower, down, up), x.unit)


def _alike(vectors: list[Vector], memory: Memory) -> list[Vector]:
    """In the most general of their kinds: logical, then number, then text."""
    if any(each.kind == "date" or each.unit for each in vectors):
        vectors = as_temporal(vectors, memory)
    known = [each for each in vectors if each.kind != "logical" or not each.missing.all()]
    kinds = {each.kind for each in known}
    if kinds == {"date"}:
        return [Vector("date", each.values) for each in vectors]
    for each in known:
        if each.kind == "factor" and not all(isinstance(level, str) for level in each.levels):
            raise DataError("R would use the factor's codes, not its values. Use as.character()")
    if kinds & {"text", "factor"}:
        return [text(each.texts()) for each in vectors]
    if kinds <= {"logical"}:
        return vectors
    unit = next((each.unit for each in known if each.unit), "")
    return [number(in_unit(each, unit).numbers(), unit) for each in vectors]


def _combine(*values: Vector, _memory: Memory) -> Vector:
    if not values:
        raise DataError("c() needs at least one value")
    parts = _alike(list(values), _memory)
    return replace(parts[0], values=np.concatenate([np.ravel(each.values) for each in parts]))


def _ifelse(test: Vector, yes: Vector, no: Vector, *, _memory: Memory) -> Vector:
    require_equal_lengths(test, yes, no)
    if test.size < max(yes.size, no.size):
        raise DataError("ifelse() with a single test gives one value in R. Test a column instead")
    truths = as_logical(test).values
    # R's result takes its kind from the branches that some row uses.
    used = _memory.setdefault("used", [(truths == 1).any(), (truths == 0).any()])
    now = [(truths == 1).any(), (truths == 0).any()]
    branches = zip((yes, no), used, now, strict=True)
    yes, no = _alike([v if a or b else logical(0, True) for v, a, b in branches], _memory)
    gap = np.asarray(None if yes.kind == "text" else NA)
    chosen = np.where(truths == 1, yes.values, np.where(truths == 0, no.values, gap))
    return Vector(yes.kind, chosen, unit=yes.unit)


def _parallel(
    strict: np.ufunc, lenient: np.ufunc, *values: Vector, na_rm: Vector = FALSE, _memory: Memory
) -> Vector:
    require_equal_lengths(*values)
    parts = _orderable(list(values), _memory)
    combined = reduce(lenient if is_true(na_rm, "na.rm") else strict, (p.values for p in parts))
    return replace(parts[0], values=np.asarray(combined))


def _orderable(values: list[Vector], memory: Memory) -> list[Vector]:
    """All dates, or all numbers."""
    if not values:
        raise DataError("it needs at least one value")
    parts = as_temporal(values, memory)
    if all(each.kind == "date" for each in parts):
        return parts
    return _alike([number(each.numbers(), each.unit) for each in parts], memory)


def _summary(
    statistic: Callable[[Array], Any], *values: Vector, na_rm: Vector | None = None, _memory: Memory
) -> Vector:
    """Of the fitted data, also at new data, where R would compute it afresh."""
    if "value" not in _memory:
        pooled = _combine(*_orderable(list(values), _memory), _memory=_memory)
        present = pooled.values[~pooled.missing]
        if not present.size:
            raise DataError("it summarises no values. Check its column")
        if pooled.missing.any() and na_rm is None:
            warn(
                "A summary in the formula, such as mean(), left out missing values, where R would "
                "give NA. Write na.rm = TRUE in it to confirm."
            )
        keeps_gaps = pooled.missing.any() and na_rm is not None and not is_true(na_rm, "na.rm")
        summary = np.asarray(statistic(present), dtype=float)
        _memory["value"] = replace(pooled, values=np.where(keeps_gaps, NA, summary))
    return _memory["value"]


def _statistic(
    statistic: Callable[[Array], Any], x: Vector, *, na_rm: Vector | None = None, _memory: Memory
) -> Vector:
    return _summary(statistic, x, na_rm=na_rm, _memory=_memory)


def _mean(values: Array) -> float:
    """Summed in extended precision, as in R, so that a comparison with it ties alike."""
    return float(np.mean(values, dtype=np.longdouble))


def _variance(values: Array) -> float:
    return float(np.var(values, ddof=1, dtype=np.longdouble)) if len(values) > 1 else float(NA)


def _deviation(values: Array) -> float:
    return np.sqrt(_variance(values))


def _quantile(
    x: Vector, probs: Vector | None = None, na_rm: Vector | None = None, *, _memory: Memory
) -> Vector:
    shares = np.linspace(0, 1, 5) if probs is None else probs.numbers()
    if not ((shares >= 0) & (shares <= 1)).all():
        raise DataError("the probs of quantile() must lie from 0 to 1")
    return _summary(partial(np.quantile, q=shares), x, na_rm=na_rm, _memory=_memory)


def _seq(from_: Vector, to: Vector, by: Vector | None = None) -> Vector:
    start, end = (number(each.numbers()).one("each end of seq()") for each in (from_, to))
    step = (1 if end >= start else -1) if by is None else number(by.numbers()).one("by")
    return sequence(start, end, step)


def _scale(x: Vector, center: Vector = TRUE, scale: Vector = TRUE, *, _memory: Memory) -> Vector:
    """`center` and `scale` are each TRUE, FALSE or a number. Missing values take no part."""
    values = x.numbers()
    if "shift" not in _memory:
        present = values[~x.missing]
        if len(present) < 2:
            raise DataError("scale() needs a column with at least 2 values")
        shift, spread = center.one("center"), scale.one("scale")
        shift = _mean(present) if shift is True else float(shift)
        if scale.kind == "logical":
            spread = np.sqrt(((present - shift) ** 2).sum() / (len(present) - 1)) if spread else 1
        _memory |= {"shift": shift, "spread": spread}
    return number((values - _memory["shift"]) / _memory["spread"])


def _center(x: Vector, *, _memory: Memory) -> Vector:
    return _scale(x, TRUE, FALSE, _memory=_memory)


def _poly(
    x: Vector, degree: Vector | None = None, raw: Vector = FALSE, *, _memory: Memory
) -> Vector:
    order = 1 if degree is None else number(degree.numbers()).one("degree")
    if not 1 <= order <= 30:
        raise DataError(f"the degree in poly() must lie between 1 and 30, not {order:g}")
    values, plain = np.atleast_1d(x.numbers()), is_true(raw, "raw")
    if values.ndim > 1 or np.isinf(values).any():
        raise DataError("poly() takes one column of finite numbers")
    present = ~np.isnan(values)
    if not (plain or _memory) and len(np.unique(values[present])) <= order:
        raise DataError(f"poly() of degree {order:g} needs more than {order:g} distinct values")
    from formulaic.transforms import TRANSFORMS  # slow to load, and seldom needed

    columns = np.full((len(values), int(order)), NA)
    columns[present] = TRANSFORMS["poly"](values[present], int(order), raw=plain, _state=_memory)
    return number(columns if order >= 2 else columns[:, 0])


def _arrhenius(celsius: Vector) -> Vector:
    """1 / (k T), so that its coefficient is in eV. The field rounds 1 / k to 11605 K / eV."""
    kelvin = celsius.numbers() + 273.15
    if (kelvin <= 0).any():
        raise DataError(
            f"arrhenius() takes degrees Celsius, and {np.nanmin(celsius.numbers()):g} is not above "
            "absolute zero"
        )
    return number(11605 / kelvin)


def _unit_named(units: Vector) -> str:
    given = str(units.one("units"))
    spelt = [unit for unit in MICROSECONDS if given and unit.startswith(given)]  # "day" will do
    return spelt[0] if spelt else one_of("unit", given, MICROSECONDS)


def _as_numeric(x: Vector, units: Vector | None = None, *, _memory: Memory) -> Vector:
    if x.kind == "factor":  # R gives the level's position, not its value
        return number(x.values + 1)
    (x,) = as_temporal([x], _memory)
    if x.kind == "date":
        return number(x.values / MICROSECONDS["days"])
    return as_number(x if units is None else in_unit(x, _unit_named(units)))


def _as_integer(x: Vector, *, _memory: Memory) -> Vector:
    values = _as_numeric(x, _memory=_memory).values
    return number(np.where(np.isfinite(values), np.trunc(values), NA))


def _as_date(x: Vector, format: Vector | None = None, *, _memory: Memory) -> Vector:
    if format is not None or x.kind == "number":
        pattern, cells = "%Y%m%d" if format is None else format.one("format"), text(x.texts())
        moments = pd.to_datetime(cells.to_series(), format=pattern, errors="coerce")
        if (bad := np.ravel(moments.isna() & ~np.ravel(x.missing))).any():
            raise DataError(f"{np.ravel(cells.values)[bad][0]!r} is not a date like {pattern}")
        x = from_dates(moments.astype("datetime64[us]"))
    (x,) = as_temporal([text(x.texts()) if x.kind == "factor" else x], _memory)
    if x.kind != "date":
        raise DataError("as.Date() takes dates, such as '2024-12-31'")
    return Vector("date", np.asarray(x.values - x.values % MICROSECONDS["days"]))


def _difftime(
    time1: Vector, time2: Vector, *, units: Vector | None = None, _memory: Memory
) -> Vector:
    require_equal_lengths(time1, time2)
    end, start = as_temporal([time1, time2], _memory)
    if not end.kind == start.kind == "date":
        raise DataError("difftime() takes two dates")
    unit = "days" if units is None else _unit_named(units)
    return number((end.values - start.values) / MICROSECONDS[unit], unit)


def _identity(x: Vector) -> Vector:
    return x


def _is_na(x: Vector) -> Vector:
    return logical(x.missing)


def _as_character(x: Vector) -> Vector:
    return text(x.texts())


_ELEMENTARY = ["exp", "sqrt", "abs", "sin", "cos", "tan", "tanh", "sign", "floor", "trunc"]
_ELEMENTARY += ["log2", "log10", "log1p", "expm1"]

FUNCTIONS: dict[str, Callable[..., Vector]] = {
    **{name: partial(_elementary, getattr(np, name)) for name in _ELEMENTARY},
    "ceiling": partial(_elementary, np.ceil),
    "log": _log,
    "round": _round,
    "I": _identity,
    "c": _combine,
    "seq": _seq,
    "ifelse": _ifelse,
    "is.na": _is_na,
    "pmin": partial(_parallel, np.minimum, np.fmin),
    "pmax": partial(_parallel, np.maximum, np.fmax),
    "min": partial(_summary, np.min),
    "max": partial(_summary, np.max),
    "sum": partial(_summary, np.sum),
    "mean": partial(_statistic, _mean),
    "median": partial(_statistic, np.median),
    "var": partial(_statistic, _variance),
    "sd": partial(_statistic, _deviation),
    "quantile": _quantile,
    "scale": _scale,
    "center": _center,
    "poly": _poly,
    "bs": b_spline,
    "ns": natural_spline,
    "cr": cubic_spline,
    "arrhenius": _arrhenius,
    "factor": factor,
    "C": factor,
    "as.factor": as_factor,
    "relevel": relevel,
    "cut": cut,
    "as.numeric": _as_numeric,
    "as.double": _as_numeric,
    "as.integer": _as_integer,
    "as.logical": as_logical,
    "as.character": _as_character,
    "as.Date": _as_date,
    "difftime": _difftime,
}
# A function of the caller's wins over these, so that adding one cannot change a user's formula.
YIELDING = {"tanh", "trunc", "seq", "sum", "var", "quantile", "cut", "difftime"}
YIELDING |= {"bs", "ns", "cr", "arrhenius"}
