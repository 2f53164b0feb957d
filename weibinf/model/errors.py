"""The two errors that users catch, and the checks on arguments that raise them."""

import contextlib
import difflib
import math
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parents[1])


class DataError(ValueError):
    """The data or an argument is invalid. The message names the cause and the remedy.

    Examples
    --------
    >>> import weibinf as wi
    >>> wi.TypeII(3, 4)
    Traceback (most recent call last):
    weibinf.model.errors.DataError: failures (4) cannot exceed n (3).
    """


class NotEstimable(ValueError):
    """The input is valid, but this method cannot give a bound from it.

    Examples
    --------
    >>> import weibinf as wi
    >>> wi.survreg("Surv(time, status) ~ 1", wi.datasets.skf()).bounds("B10", "rrx")
    Traceback (most recent call last):
    weibinf.model.errors.NotEstimable: rrx gives no bound on B10: it needs at least 3 failures...
    """


_LISTENING: ContextVar[tuple[list[str], ...]] = ContextVar("listening", default=())


@contextlib.contextmanager
def warnings_kept() -> Iterator[list[str]]:
    """The messages of `warn`, whatever the filters then show. It warns of each only once."""
    said: list[str] = []
    token = _LISTENING.set((*_LISTENING.get(), said))
    try:
        yield said
    finally:
        _LISTENING.reset(token)


def warn(message: str) -> None:
    """Of the data or the result."""
    unaware = [said for said in _LISTENING.get() if message not in said]
    for said in unaware:
        said.append(message)
    if len(unaware) < len(_LISTENING.get()):
        return
    advise(message)


def advise(message: str) -> None:
    """Warns at the user's line that called into the package. A report does not keep it."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, contextlib.__file__)):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, UserWarning, stacklevel=depth)


def counted(count: Any, noun: str) -> str:
    return f"{count:,.15g} {noun}{'' if count == 1 else 's'}"


def unknown(kind: str, name: object, known: Iterable[object]) -> DataError:
    """An error for a name that is not among `known`, suggesting the nearest."""
    names = [str(each) for each in known]
    folded = {each.casefold(): each for each in names}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.6)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return DataError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed}.")


def one_of(kind: str, name: Any, known: Iterable[str]) -> str:
    choices = list(known)
    if not isinstance(name, str) or name not in choices:
        raise unknown(kind, name, choices)
    return name


def flag(name: str, value: Any) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise DataError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def positive(name: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < math.inf:
        raise DataError(f"{name} must be a positive, finite number, not {value!r}.")
    return float(value)


def whole(name: str, value: Any, least: int = 1, most: float = 2**53) -> int:
    if not is_number(value) or not math.isfinite(value) or value != int(value) or value < least:
        raise DataError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if value > most:
        raise DataError(f"{name} is {int(value):,}, above the limit of {int(most):,}. Lower it.")
    return int(value)


def fraction(name: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < 1:
        percent = is_number(value) and 1 < value < 100
        hint = f" For {value:g}%, write {value / 100:g}." if percent else ""
        raise DataError(f"{name} must lie strictly between 0 and 1, not {value!r}.{hint}")
    return float(value)


def positive_range(name: str, value: Any) -> tuple[float, float]:
    ends = listed(name, value)
    if len(ends) != 2:
        raise DataError(f"A range for {name} needs two numbers, (low, high), not {value!r}.")
    low, high = (positive(name, end) for end in ends)
    if low > high:
        raise DataError(f"The range for {name} runs backwards. Write ({high:g}, {low:g}).")
    return low, high


def listed(name: str, value: Any) -> list[Any]:
    """An argument that takes one item or several, as a list."""
    if isinstance(value, str | dict) or not isinstance(value, Iterable):
        return [value]
    items = list(value)
    if not items:
        raise DataError(f"{name} is empty. Give at least one.")
    return items
