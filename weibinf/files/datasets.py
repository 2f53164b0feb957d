"""Loads the bundled data sets, which users reach as `weibinf.datasets`."""

from importlib import resources

import pandas as pd

from ..model.errors import DataError, positive

__all__ = ["brake", "centerguide", "engines", "field40", "series_parts", "skf", "vanes"]


def _load(name: str) -> pd.DataFrame:
    with (resources.files(__package__) / "sets" / f"{name}.csv").open() as file:
        return pd.read_csv(file)


def brake() -> pd.DataFrame:
    """Cycles to failure of 7 brake parts, stopped at the 6th failure. 750,000 are required.

    From a US military master's thesis on the coverage of B1 bounds, whose author we do not know.

    >>> brake().shape
    (7, 2)
    """
    return _load("brake")


def centerguide() -> pd.DataFrame:
    """Miles run by 204 track guides of an amphibious vehicle; 23 failed. Use weights="count".

    From the same thesis as `brake`.
    """
    return _load("centerguide")


def skf(failure_time: float | None = 150) -> pd.DataFrame:
    """6 bearings run for 300 hours. A shape of 1.5 is assumed.

    The one failure is a scenario: it happens at `failure_time`, or not at all for None.
    From S. Jongerius, master's thesis, TU Eindhoven, 2022, on a problem posed by SKF.

    >>> int(skf(None).status.sum())
    0
    """
    table = _load("skf")
    if failure_time is not None and positive("failure_time", failure_time) > 300:
        raise DataError("The test ends at 300 hours. For no failure, give None.")
    first = 300 if failure_time is None else failure_time
    status = [int(failure_time is not None), *table.status[1:]]
    return table.assign(time=[first, *table.time[1:]], status=status)


def vanes() -> pd.DataFrame:
    """10 vanes, of which 6 failed and 4 were suspended along the way. A textbook example."""
    return _load("vanes")


def field40() -> pd.DataFrame:
    """40 times to failure from the field.

    From Z. Bluvband and L. Peshes, "Bootstrap Technology for RAM Analysis", 1993.
    """
    return _load("field40")


def series_parts() -> pd.DataFrame:
    """10 failures of a series system, each with the part that failed. A textbook example."""
    return _load("series_parts")


def engines() -> pd.DataFrame:
    """Yearly failures and removals among 200 engines. A textbook example."""
    return _load("engines")
