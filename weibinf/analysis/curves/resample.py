"""Distribution-free bootstrap intervals for a statistic of the user's own."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...methods.simulation import MAX_REPLICATES, below_probability, order_error, order_quantile
from ...model.arrays import Array, quiet
from ...model.errors import DataError, NotEstimable, counted, listed, one_of, whole
from ...model.levels import Levels, Sides, Statement, parse_statements
from ...model.notes import error_note
from ...model.samples import unit_rows
from ...model.seeds import RandomSeed, Seed
from ...reporting.progress import progress
from ...tables.files.status import read_status
from ...tables.files.tables import Rows, numbers

_Kind = Literal["percentile", "shortest", "centred"]


def _mtbf(time: Array, status: Array | None = None) -> float:
    return time.sum() / (len(time) if status is None else status.sum())


@progress("Resampling")
def bootstrap(
    data: ArrayLike | tuple[ArrayLike, ...],
    statistic: Callable[..., float] | None = None,
    *,
    status: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    interval: _Kind | Sequence[_Kind] = "percentile",
    level: Levels = 0.95,
    side: Sides = "two-sided",
    replicates: int = 9999,
    rng: RandomSeed = 0,
) -> pd.DataFrame:
    """Give distribution-free bootstrap intervals for a statistic of your own.

    Parameters
    ----------
    data : array_like or tuple of them
        One sample, or independent samples such as (uptimes, repair times).
    statistic : callable, optional
        It takes each sample as an argument. By default the MTBF: total time per failure.
    status : array_like, optional
        Which units failed. The call is then `statistic(time, status)`: units keep their marks, and
        a replicate without a failure is drawn again.
    weights : array_like, optional
        Counts of identical units.
    interval : {"percentile", "shortest", "centred"} or list of them, default "percentile"
        The centred one has equally many replicates on each side of the estimate [1]_.
    level : float or list of float, default 0.95
        The confidence.
    side : {"lower", "upper", "two-sided"} or list of them, default "two-sided"
        Only the percentile interval can have one side.
    replicates : int, default 9999
        How many resamples to draw.
    rng : int, numpy.random.Generator or None, default 0
        The seed of all simulation. It is fixed by default, so that a decision can be repeated;
        None draws a fresh one.

    Returns
    -------
    pandas.DataFrame
        In the columns of `Fit.bounds`.

    References
    ----------
    .. [1] Z. Bluvband and L. Peshes, "Bootstrap Technology for RAM Analysis", 1993.

    Examples
    --------
    >>> import weibinf as wi
    >>> wi.bootstrap(wi.datasets.field40().time, level=0.9).estimate.item()
    575.125
    """
    kinds = [one_of("interval", each, get_args(_Kind)) for each in listed("interval", interval)]
    statements = parse_statements(level, side)
    count = whole("replicates", replicates, least=19, most=MAX_REPLICATES)
    samples, name = _samples(data, status, weights), getattr(statistic, "__name__", "statistic")
    if statistic is None:
        if len(samples) > 1 and status is None:
            raise DataError("With several samples, give the statistic that combines them.")
        statistic, name = _mtbf, "MTBF"
    if not callable(statistic):
        raise DataError(f"statistic must be a function such as np.mean, not {statistic!r}.")
    if status is not None and not samples[1].any():
        raise NotEstimable(
            "There are no failures to resample. Use wi.survreg with an assumed shape."
        )
    estimate = statistic(*samples)
    if np.ndim(estimate) or not np.isfinite(estimate):
        raise DataError(f"The statistic must give one finite number on the data, not {estimate!r}.")
    values, notes = _replicates(samples, statistic, status is not None, count, rng)
    notes.append("approximate: in small samples its real coverage can be well below the level")
    return pd.DataFrame(
        {"target": name, "method": kind, "level": each.level, "side": each.side}
        | {"estimate": float(estimate)}
        | dict(zip(("lower", "upper"), _ends(values, estimate, kind, each), strict=True))
        | {"note": "; ".join([_error_note(values, estimate, kind, each), *notes])}
        for kind in kinds
        for each in statements
    )


def _samples(data: Any, status: Any, weights: Any) -> list[Array]:
    several = isinstance(data, tuple) and len(data) > 0 and np.ndim(data[0]) > 0
    if several and (status is not None or weights is not None):
        raise DataError("status and weights go with one sample. Pass data as a single array.")
    samples = [_column(each, "data", None, numbers) for each in (data if several else [data])]
    if status is not None:
        samples.append(_column(status, "status", len(samples[0]), lambda *a: read_status(*a)[0]))
    if weights is not None:
        counts = _column(weights, "weights", len(samples[0]), numbers)
        rows = unit_rows(np.array([whole("A weight", each, least=0) for each in counts]))
        samples = [each[rows] for each in samples]
    if min(map(len, samples)) < 2:
        raise DataError("A sample needs at least 2 values to be resampled.")
    return samples


def _column(values: Any, name: str, length: int | None, read: Callable[..., Array]) -> Array:
    if np.ndim(values) != 1 or length not in (None, len(values)):
        raise DataError(f"{name} must be a one-dimensional array with an entry for each row.")
    column = pd.Series(values)
    rows = Rows(column.index)
    as_read = read(column, name, rows)
    rows.refuse(~np.isfinite(as_read), name, as_read, "that is not finite", "Correct or remove it.")
    return as_read


def _resamples(
    samples: list[Array], count: int, paired: bool, generator: np.random.Generator
) -> Iterator[tuple[Array, ...]]:
    """Drawn as by scipy.stats.bootstrap, which would also warn about an interval of its own."""
    batch = 1 + 10**6 // sum(map(len, samples))
    for start in range(0, count, batch):
        size, drawn = min(batch, count - start), list[Array]()
        for each in samples:
            if not (paired and drawn):
                rows = generator.integers(len(each), size=(size, len(each)))
            drawn.append(each[rows])
        yield from zip(*drawn, strict=True)


def _replicates(
    samples: list[Array], statistic: Callable[..., float], censored: bool, count: int, rng: Any
) -> tuple[Array, list[str]]:
    generator, redrawn = Seed.from_argument(rng).generator(), 0
    replicates: list[float] = []
    with quiet():
        while len(replicates) < count:
            for drawn in _resamples(samples, count - len(replicates), censored, generator):
                if censored and not drawn[1].any():
                    redrawn += 1
                else:
                    replicates.append(statistic(*drawn))
    values = np.array(replicates, dtype=float)
    values = np.sort(values[~np.isnan(values)])
    if not values.size or values[0] == values[-1]:
        raise NotEstimable(
            "The replicates do not vary, so they show no uncertainty. Use wi.survreg."
        )
    notes = []
    if redrawn:
        notes.append(f"{counted(redrawn, 'replicate')} without a failure drawn again")
    if len(values) < count:
        notes.append(f"the statistic was NaN in {count - len(values):,} replicates")
    return values, notes


def _error_note(values: Array, estimate: float, kind: str, statement: Statement) -> str:
    """From the spread of the ends over resamples of the replicates themselves."""
    rng, ends = np.random.default_rng(0), []
    if kind == "percentile":
        errors = order_error(values, below_probability(statement.tails))
    else:
        for _ in range(50):
            with contextlib.suppress(NotEstimable):
                again = np.sort(rng.choice(values, len(values)))
                ends.append(_ends(again, estimate, kind, statement))
        errors = np.std(ends, axis=0) if ends else np.full(2, np.inf)
    return str(error_note(errors))


def _ends(values: Array, estimate: float, kind: str, statement: Statement) -> tuple[float, float]:
    tails, size = list(statement.tails), len(values)
    bounds = order_quantile(values, below_probability(tails))
    if np.isnan(bounds).any():
        raise NotEstimable(f"{size:,} replicates cannot resolve this level. Raise replicates=.")
    if kind == "percentile":
        lower, upper = statement.ends(tails, bounds)
        return float(lower), float(upper)
    if statement.side != "two-sided":
        raise DataError(f"The {kind} interval has two sides. For one, use interval='percentile'.")
    span = int(np.ceil(statement.level * size - 1e-9)) - 1
    if kind == "shortest":
        start = int(np.argmin(values[span:] - values[: size - span]))
        return values[start], values[start + span]
    distance = np.abs(values - estimate)
    middle, half = int(np.median(np.flatnonzero(distance == distance.min()))), (span + 1) // 2
    if not half <= middle < size - half:
        raise NotEstimable(
            "Too few replicates lie on one side of the estimate for a centred interval at this "
            "level. Lower the level, or use interval='percentile'."
        )
    return values[middle - half], values[middle + half]
