"""The table of `bounds`."""

import itertools
from collections.abc import Callable
from typing import Any

import pandas as pd

from ...methods.protocol import Method
from ...model.levels import Statement, parse_statements
from ...model.targets import Request
from .analysis import Analysis
from .rows import Row, bound_row, frame_of, required
from .workload import row_by_row

RowMaker = Callable[[Method[Any], Any, Request, Statement], Row]


def remarked_row(
    analysis: Analysis[Any],
    method: Method[Any],
    request: Request,
    statement: Statement,
    make: RowMaker = bound_row,
) -> Row:
    """Raises where there is no bound."""
    row = required(make(method, analysis.problem, request, statement))
    row.add(analysis.remarks(row, is_default=method.name == "auto"))
    return row


def bounds_table(
    analysis: Analysis[Any],
    targets: Any,
    method: Any,
    level: Any,
    side: Any,
    make: RowMaker = bound_row,
) -> pd.DataFrame:
    chosen, records = analysis.method(method), []
    questions = list(
        itertools.product([chosen], analysis.requests(targets), parse_statements(level, side))
    )
    with row_by_row("Bounding", analysis.problem, questions) as finish:
        for _, request, statement in questions:
            row = remarked_row(analysis, chosen, request, statement, make)
            records.append(request.beside(row.record(), analysis.last_columns(row)))
            finish()
    return frame_of(records)
