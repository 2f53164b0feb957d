"""How much a simulation costs, in rows refitted under a small model."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from ..likelihood.layout import Layout
from ..model.errors import advise
from .problem import Evidence, Problem

# Each simulation's rows, under a key that is equal where two questions share it.
Work = list[tuple[Hashable, float]]

MANY_MINUTES = 3
SEARCH_SIMULATIONS = 3  # about the work of a search for one bound
_PER_MINUTE = 5e8  # on two cores
_FITS_WITH_FURTHER = 10
_PRODUCTS_PER_ROW = 60  # in a Hessian, which cost as much as a row does


def refit_cost(problem: Problem) -> float:
    """Of one replicate."""
    rows, design = problem.simulated_rows + 5.0, problem.samples.design
    if design is not None:
        width = Layout(design, False, np.zeros(design.width + design.strata, bool)).size
        rows += (len(design.conditions[1]) + width / 3) * width**2 / _PRODUCTS_PER_ROW
    return rows * (1 if problem.model.is_location_scale else _FITS_WITH_FURTHER)


def warn_of_work(work: Counter[str], problem: Evidence, otherwise: str) -> bool:
    """`work` is by the method's name. Returns whether it is much."""
    if is_much := work.total() > MANY_MINUTES * _PER_MINUTE:
        name = work.most_common(1)[0][0]
        warn_of_minutes(work.total() / _PER_MINUTE, name, problem, otherwise)
    return is_much


def warn_of_minutes(minutes: float, method: str, problem: Evidence, otherwise: str) -> None:
    quicker = "'r-star' and 'lr' simulate nothing"
    if not isinstance(problem, Problem):
        quicker = "'pivotal' needs no bootstrap"
    elif not problem.model.is_location_scale:
        quicker = "'lr' simulates nothing"
    advise(
        f"This will take roughly {minutes:,.0f} minutes, most of it in {method!r}. For a quicker "
        f"answer, {quicker}; or {otherwise}."
    )
