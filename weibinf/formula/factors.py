"""R's functions that make factors. New data get the levels that the fitted data gave."""

from dataclasses import replace

import numpy as np

from ..model.errors import DataError, warn
from .operators import Memory
from .vectors import (
    NA,
    UNSEEN_LEVEL,
    Vector,
    as_logical,
    level_name,
    logical,
    number,
    sorted_levels,
    text,
    with_levels,
)

TRUE, FALSE = logical(True), logical(False)


def is_true(option: Vector, name: str) -> bool:
    return bool(as_logical(option).one(name))


def _levels_present(x: Vector) -> tuple[object, ...]:
    if x.kind == "factor":
        return tuple(x.levels[int(place)] for place in np.unique(x.values[~x.missing]))
    # Numbers that print alike are one level.
    return tuple({level_name(each): each for each in sorted_levels(x.to_series())}.values())


def _labelled(coded: Vector, labels: Vector) -> Vector:
    """One label is a prefix for the levels' numbers, and levels with equal labels merge."""
    names, count = list(np.ravel(labels.texts())), len(coded.levels)
    if len(names) == 1 and count > 1:
        names = [f"{names[0]}{place + 1}" for place in range(count)]
    if len(names) != count or None in names:
        raise DataError(f"there are {count} levels, so give {count} labels")
    merged = tuple(dict.fromkeys(names))
    named = np.array([*names, None], object)[np.nan_to_num(coded.values, nan=-1).astype(int)]
    return with_levels(text(named), merged, "")


def factor(
    x: Vector,
    levels: Vector | None = None,
    labels: Vector | None = None,
    *,
    _memory: Memory,
) -> Vector:
    x.refuse_undefined()
    if levels is None:
        if "levels" not in _memory:
            _memory["levels"] = _levels_present(x)
        coded = with_levels(x, _memory["levels"], UNSEEN_LEVEL)
    else:
        if "levels" not in _memory:
            _memory["levels"] = tuple(levels.to_series().dropna().tolist())
        given = _memory["levels"]
        if len(set(given)) < len(given):
            raise DataError("a level is given twice. Give each once")
        coded = with_levels(x, given, "is not among the levels given. Add it to")
    return coded if labels is None else replace(_labelled(coded, labels), ordered=coded.ordered)


def as_factor(x: Vector, *, _memory: Memory) -> Vector:
    return x if x.kind == "factor" else factor(x, _memory=_memory)


def relevel(x: Vector, ref: Vector, *, _memory: Memory) -> Vector:
    """As in R, text names the baseline and a number gives its position."""
    coded, wanted = as_factor(x, _memory=_memory), ref.one("ref")
    names = [level_name(level) for level in coded.levels]
    place = names.index(level_name(wanted)) if level_name(wanted) in names else None
    if ref.kind == "number" and wanted in range(1, len(names) + 1):
        if place not in (None, wanted - 1) and not _memory.get("warned"):
            _memory["warned"] = True
            warn(
                f"As in R, relevel() takes ref = {wanted:g} as a position, so the baseline is "
                f"{names[int(wanted) - 1]}. For the level {wanted:g}, write ref = '{wanted:g}'."
            )
        place = int(wanted) - 1
    if place is None:
        raise DataError(f"ref is not a level. Use one of {', '.join(names[:30])}")
    order = (coded.levels[place], *coded.levels[:place], *coded.levels[place + 1 :])
    return replace(with_levels(coded, order, ""), ordered=False)


def _even_breaks(values: np.ndarray, count: float) -> np.ndarray:
    """Equal intervals, with the ends moved out by 0.1% of the range to hold the extremes."""
    seen = values[~np.isnan(values)]
    if not 2 <= count <= 1000 or not seen.size or not 0 < np.ptp(seen) < np.inf:
        raise DataError("cut() needs from 2 to 1,000 intervals, and finite values that vary")
    low, high = seen.min(), seen.max()
    breaks = low + np.arange(int(count + 1)) * ((high - low) / int(count))
    breaks[0], breaks[-1] = low - (high - low) / 1000, high + (high - low) / 1000
    return breaks


def _interval_names(breaks: np.ndarray, right: bool, closed: bool, digits: int) -> list[str]:
    for shown in range(digits, max(digits, 12) + 1):  # until the ends differ
        ends = [f"{each + 0.0:.{shown}g}".replace("inf", "Inf") for each in breaks]
        if len(set(ends)) == len(ends):
            break
    else:
        raise DataError("the breaks of cut() are nearly equal. Spread them out")
    ends = [end.rjust(4) if end == "Inf" else end for end in ends]  # as R pads it
    opening, closing = "(]" if right else "[)"
    names = [f"{opening}{a},{b}{closing}" for a, b in zip(ends, ends[1:], strict=False)]
    if closed and right:
        names[0] = f"[{names[0][1:]}"
    elif closed:
        names[-1] = f"{names[-1][:-1]}]"
    return names


def cut(
    x: Vector,
    breaks: Vector,
    labels: Vector | None = None,
    include_lowest: Vector = FALSE,
    right: Vector = TRUE,
    dig_lab: Vector | None = None,
    *,
    _memory: Memory,
) -> Vector:
    if x.kind == "logical" or breaks.missing.any():
        raise DataError("cut() takes numbers, and breaks that are not missing")
    values, given = x.numbers(), breaks.numbers()
    if "breaks" not in _memory:
        even = given.size == 1
        _memory["breaks"] = _even_breaks(values, given.item()) if even else np.sort(given)
    edges, upper = _memory["breaks"], is_true(right, "right")
    if len(np.unique(edges)) < len(edges):
        raise DataError("two breaks of cut() are equal. Give each once")
    closed = is_true(include_lowest, "include.lowest")
    places = np.searchsorted(edges, values, side="left" if upper else "right") - 1
    if closed:
        end, place = (edges[0], 0) if upper else (edges[-1], len(edges) - 2)
        places = np.where(values == end, place, places)
    codes = np.where((places >= 0) & (places < len(edges) - 1) & ~x.missing, places, NA)
    if labels is not None and labels.kind == "logical" and not labels.one("labels"):
        return number(codes + 1)
    digits = 3 if dig_lab is None else int(number(dig_lab.numbers()).one("dig.lab"))
    coded = Vector("factor", codes, tuple(_interval_names(edges, upper, closed, digits)))
    if labels is not None and labels.size != len(coded.levels):
        raise DataError(f"there are {len(coded.levels)} intervals, so give as many labels")
    return coded if labels is None else _labelled(coded, labels)
