"""Loads the bundled data sets, which users reach as `weibinf.datasets`."""

from __future__ import annotations

from importlib import resources

import pandas as pd

from ...model.errors import DataError, positive

__all__ = ["brake", "centerguide", "engines", "field40", "series_parts", "skf", "vanes"]


def _load(name: str) -> pd.DataFrame:
    with (resources.files(__package__) / "sets" / f"{name}.csv").open() as file:
        return pd.read_csv(file)


def brake() -> pd.DataFrame:
    """Load the cycles to failure of 7 brake parts, stopped at the 6th. 750,000 are required.

    From a US military master's thesis on the coverage of B1 bounds, whose author we do not know.

    Returns
    -------
    pandas.DataFrame
        `time` and `status`.

    Examples
    --------
    >>> brake().shape
    (7, 2)
    """
    return _load("brake")


def centerguide() -> pd.DataFrame:
    """Load the miles run by 204 track guides of an amphibious vehicle, of which 23 failed.

    From a US military master's thesis on the coverage of B1 bounds, whose author we do not know.

    Returns
    -------
    pandas.DataFrame
        `time`, `status` and `count`, so use weights="count".

    Examples
    --------
    >>> centerguide().shape
    (7, 3)
    """
    return _load("centerguide")


def skf(failure_time: float | None = 150) -> pd.DataFrame:
    """Load a test of 6 bearings for 300 hours, in which a shape of 1.5 is assumed.

    From S. Jongerius, master's thesis, TU Eindhoven, 2022, on a problem posed by SKF.

    Parameters
    ----------
    failure_time : float or None, default 150
        The one failure is a scenario: it happens at this time, or for None not at all.

    Returns
    -------
    pandas.DataFrame
        `time` and `status`.

    Examples
    --------
    >>> skf().shape
    (6, 2)
    """
    table = _load("skf")
    if failure_time is not None and positive("failure_time", failure_time) > 300:
        raise DataError("The test ends at 300 hours. For no failure, give None.")
    first = 300 if failure_time is None else failure_time
    status = [int(failure_time is not None), *table.status[1:]]
    return table.assign(time=[first, *table.time[1:]], status=status)


def vanes() -> pd.DataFrame:
    """Load a textbook test of 10 vanes, of which 4 were suspended along the way.

    Returns
    -------
    pandas.DataFrame
        `time` and `status`.

    Examples
    --------
    >>> vanes().shape
    (10, 2)
    """
    return _load("vanes")


def field40() -> pd.DataFrame:
    """Load 40 times to failure from the field.

    From Z. Bluvband and L. Peshes, "Bootstrap Technology for RAM Analysis", 1993.

    Returns
    -------
    pandas.DataFrame
        `time` and `status`.

    Examples
    --------
    >>> field40().shape
    (40, 2)
    """
    return _load("field40")


def series_parts() -> pd.DataFrame:
    """Load a textbook record of 10 failures of a series system.

    Returns
    -------
    pandas.DataFrame
        `time` and `failed_part`.

    Examples
    --------
    >>> series_parts().shape
    (10, 2)
    """
    return _load("series_parts")


def engines() -> pd.DataFrame:
    """Load a textbook record of yearly failures and removals among 200 engines.

    Returns
    -------
    pandas.DataFrame
        `year`, `failures` and `removals`.

    Examples
    --------
    >>> engines().shape
    (10, 3)
    """
    return _load("engines")
