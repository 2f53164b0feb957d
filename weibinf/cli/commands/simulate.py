"""weibinf simulate."""

from ...model.errors import DataError
from ...reporting.text import frame_text
from ...study.simulate import simulate
from .. import options, studies
from ..output import show


def run(given: options.SimulateOptions) -> None:
    plans, truths = studies.plans_of(given), studies.truths_of(given, "weibull", None)
    if len(plans) * len(truths) > 1:
        raise DataError("This simulates one test. Give one value for each option.")
    table = simulate(plans[0], truths[0], given.seed)
    show(given, table, lambda: frame_text(table, most_rows=len(table)))
