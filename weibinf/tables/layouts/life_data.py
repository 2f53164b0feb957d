"""life_data(): a table in any known layout, as intervals with counts."""

from __future__ import annotations

from os import PathLike
from typing import Literal

import pandas as pd

from ...model.doubts import Doubt, as_attribute, warned_of
from ..files.dates import DateOrder, with_dates
from ..files.reading import read_file
from ..files.tables import DOUBTS, TableLike, as_frame
from .finding import find_layout
from .reading import Layout


def life_data(
    source: str | PathLike[str] | TableLike,
    layout: Layout | str | None = None,
    *,
    weights: str | Literal[False] | None = None,
    date_order: DateOrder | None = None,
    tested: int | None = None,
) -> pd.DataFrame:
    """Read life data in any known layout into intervals with counts.

    The columns' names propose readings, and the cells decide between them. Where they leave the
    reading open there is no result, and the error offers each reading that the cells allow.

    Parameters
    ----------
    source : path or table
        A file that `read_table` can read, or a pandas, Polars or Arrow table, or a dict of
        columns. For a file that needs a `sheet` or another option, pass `read_table`'s result.
    layout : str, optional
        Settles a doubt about the layout:

        - "status": a time and a status, in which 1 or true is a failure.
        - "censor-flag": a time and a flag, in which 1 or true is a suspension.
        - "dates": dates in and out of service, and a status. Life is in days.
        - "intervals": the two ends of each failure's interval, with or without a status.
        - "two-columns": times of failures in one column, and of suspensions in another.
        - "readings": several rows for each unit, which ends at its first failure or last row.
        - "repairs": each unit's ages at its repairs. A repair renews, so the gaps are lives.
        - "readouts": at each inspection, the number found failed and the number at risk or removed.
        - "counts": the same, for failures at exactly those times.
        - "one-shot": in each row a new group of units, and how many of them had failed.
        - "nevada": shipments by period, and returns in each later period.

        It can also name the columns, as the error's offers do:
        "readouts(time=A, failed=B, surviving=C)" or "status(time=A, status=B == 0)".
    weights : str or False, optional
        The column that counts identical units, or False if each row is one unit.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order in dates such as 01/02/2024, where no date in the table shows it.
    tested : int, optional
        The units that went on test, for a table that lists only the failures. The others are
        suspended at the table's last time.

    Returns
    -------
    pandas.DataFrame
        `low`, `high` and `count`, and then the columns that were not used. Each life lies in
        (low, high]. The two are equal for an exact time; a missing `high` is a suspension, and a
        missing `low` is left-censored. The summary of a fit to this table says how it was read,
        and its bounds note any doubt. A column of ages at entry comes along, for `entry=`.

    Raises
    ------
    DataError
        If the layout is unknown or in doubt, or a cell is invalid.

    Examples
    --------
    >>> import weibinf as wi
    >>> table = wi.life_data({"hours": [168, 500], "at risk": [40, 38], "failed": [2, 3]})
    >>> table
         low   high  count
    0    NaN  168.0      2
    1  168.0  500.0      3
    2  500.0    NaN     35
    >>> wi.survreg('Surv(low, high, type="interval2") ~ 1', table, weights="count").n
    40
    """
    is_file = isinstance(source, str | PathLike)
    frame = read_file(source).by_line if is_file else as_frame(source, "source")
    arranged = find_layout(with_dates(frame, date_order), layout, weights, tested)
    table = arranged.as_intervals()
    table.attrs[DOUBTS] = as_attribute(warned_of(Doubt(*each) for each in table.attrs[DOUBTS]))
    keeps_rows = not is_file and len(table) == len(frame) and table.index.equals(frame.index)
    return table if keeps_rows else table.reset_index(drop=True)
