"""wi.simulate: one test, as the table that it would leave."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..formula.dataset import read_design
from ..formula.expressions import caller_scope
from ..model.arrays import Array, quiet
from ..model.distributions import Distribution
from ..model.errors import DataError
from ..model.model import Model
from ..model.samples import Samples, unit_rows
from ..model.seeds import RandomSeed, Seed
from ..model.truths import Truth, as_truth
from ..plans.plans import Plan
from ..tables.files.tables import TableLike, as_frame
from .building import checked_plan, hidden_batches, population_of
from .harness import ByComponent


@quiet()
def simulate(
    plan: ByComponent[Plan],
    truth: Truth,
    rng: RandomSeed = 0,
    *,
    formula: str | None = None,
    design: TableLike | None = None,
) -> pd.DataFrame:
    """Simulate one life test.

    Parameters
    ----------
    plan : Plan
        How the test stops, as in `coverage`.
    truth : distribution
        What the lives follow, as in `coverage`.
    rng : int, numpy.random.Generator or None, default 0
        The seed. Pass one Generator to many calls for many tests. None draws a fresh one.
    formula : str, optional
        For covariates, a right side such as "~ stress". The truth then needs `coef`.
    design : table, optional
        The covariates, with a row for each unit.

    Returns
    -------
    pandas.DataFrame
        A row for each unit, with its `time`, a `status` of 1 if it failed, and the columns of
        `design`. The rows are in time order, unless the plan or `design` gives the units an order.
        Under inspections `time` is when a failure was found, and `low` and `high` give
        its interval, for `Surv(low, high, type="interval2")`.

    Examples
    --------
    >>> import weibinf as wi
    >>> wi.simulate(wi.TypeII(5, 3), wi.Weibull(2, 1000)).status.tolist()
    [1, 1, 1, 0, 0]
    """
    # Our own families keep their scale. One of SciPy's is cut off at 0, as for the Weibull.
    model = Model(truth._dist) if isinstance(truth, Distribution) and truth._dist else Model()
    truth, seed = as_truth(truth, model.family.transform), Seed.from_argument(rng)
    if design is not None and formula is None:  # its columns only describe the units
        formula = "~ 1"
    predictors, units, labels = read = read_design(formula, design, caller_scope())
    units = hidden_batches(read, design, truth) or units
    population = population_of(truth, predictors, units, model)
    population = population.with_effects(1, seed.child("batches").generator())
    checked = checked_plan(plan, labels, units)
    in_order = units is not None or checked._tells_units_apart
    table = _by_unit(checked._run(replace(population, by_unit=in_order), 1, seed.generator()))
    if not in_order and design is None:
        table = table.sort_values(["time", "status"], ascending=[True, False], ignore_index=True)
    if design is None:
        return table
    covariates = as_frame(design, "design").reset_index(drop=True)
    if taken := [name for name in table if name in covariates]:
        raise DataError(f"design has a column {taken[0]!r}, which the result needs. Rename it.")
    return pd.concat([table, covariates], axis=1)


def _by_unit(samples: Samples) -> pd.DataFrame:
    """A row of the samples stands for its failures, and then for its suspensions."""
    counts = np.column_stack([samples.failed[:, 0], samples.suspended[:, 0]])
    row, suspended = np.divmod(unit_rows(counts.ravel()), 2)

    def times(y: Array) -> Array:
        distinct, place = np.unique(y[row, 0], return_inverse=True)
        return samples.transform.written(distinct)[place]

    table = pd.DataFrame({"time": times(samples.y), "status": 1 - suspended})
    if samples.y_start is None:
        return table
    low = np.where(suspended, table.time, times(samples.y_start))
    low = np.where(np.isinf(low), np.nan, low)
    return table.assign(low=low, high=table.time.where(suspended == 0))
