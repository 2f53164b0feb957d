"""survreg(): from a formula and a table to a Fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from numpy.typing import ArrayLike

from ...formula.dataset import read_dataset, with_checks
from ...formula.expressions import Scope, caller_scope
from ...model.errors import DataError, warn, warnings_kept
from ...model.families import FamilyName
from ...model.model import AssumedShape, Model
from ...model.priors import PriorLike
from ...plans.plans import Plan
from ...reporting.progress import progress
from ...reporting.text import sentence
from ...tables.files.tables import TableLike
from .fit import Fit
from .fitted import Fitted

_SEARCH = "The search needs no start or settings, and the fit says so if it finds no maximum"
_SANDWICH = (
    "There are no sandwich errors. For units that share a batch, add (1 | batch) to the formula. "
    "For bounds that lean less on the family, give bounds() families=, or use "
    "wi.method('boot-bca', scheme='cases')"
)
_R_ARGUMENTS = {
    "scale": "R's scale is sigma, so for a fixed one give shape=1 / scale",
    "robust": _SANDWICH,
    "cluster": _SANDWICH,
    "init": _SEARCH,
    "control": _SEARCH,
    "maxiter": _SEARCH,
    "parms": "No family has further constants. For a third parameter see threshold= and defective=",
    "na_action": (
        "A row without its time or status is an error, and one without a covariate is dropped "
        "with a warning. Leave rows out with subset='!is.na(x)'"
    ),
    "anc": "For terms on the shape, give shape='~ x'",
}


def survreg(
    formula: str,
    data: TableLike | None = None,
    weights: str | ArrayLike | None = None,
    *,
    dist: FamilyName = "weibull",
    shape: AssumedShape | str = None,
    defective: bool = False,
    threshold: bool = False,
    prior: PriorLike = None,
    plan: Plan | Mapping[Any, Plan] | None = None,
    checked_every: float | Sequence[float] | None = None,
    entry: str | ArrayLike | None = None,
    subset: str | ArrayLike | None = None,
    **r_arguments: NoReturn,
) -> Fit:
    """Fit a life distribution to censored data, as R's `survreg` does.

    Any valid data give a Fit, even with no failures. A formula is code: it can call the functions
    in the caller's scope.

    Parameters
    ----------
    formula : str
        R's formula, such as "Surv(time, status) ~ 1" or "Surv(hours, mode == 'wear') ~ log(kv)".
        The left side says what was seen of each unit:

        - `Surv(time, status)`: failed at `time` if `status` is 1, true or a word such as "F", and
          else suspended then.
        - `Surv(low, high, type="interval2")`: failed between the two. A missing `high` is a
          suspension, and a missing `low` is left-censored. `life_data` gives this form.
        - `Surv(entry, exit, status)`: seen only from the age `entry` on.
        - R's `type="left"` and `type="interval"`.

        The right side acts on log life, or on life itself. It takes R's operators and common
        functions, `offset()`, `strata()` for a shape per group, and `(1 | batch)` for a random
        intercept, which only the Bayesian methods take.
    data : table, optional
        A pandas, Polars or Arrow table, or a dict of columns. `read_table` makes one from a file.
        Names that are not columns are looked up in the caller's scope.
    weights : str or array_like, optional
        The column that counts the identical units in each row, or those counts.
    dist : str, default "weibull"
        The family of the lives.

        - On log time: "weibull", "exponential", "rayleigh", "lognormal" ("loggaussian"),
          "loglogistic" or "frechet".
        - On time itself, which can then be negative: "gaussian" ("normal"), "logistic" or
          "extreme".
    shape : float, (float, float) or str, optional
        A shape, 1 / sigma, that is assumed known, or a range known to hold it. By default it is
        estimated. Terms such as "~ log(stress)" let it vary: ln sigma is then linear in them.
    defective : bool, default False
        Whether only a share of the units can fail, which is then estimated.
    threshold : bool, default False
        Whether lives start after a failure-free period, which is then estimated. For the Weibull
        and the lognormal.
    prior : Prior or {"flat", "jeffreys", "uniform-rate", "matching"}, optional
        For the Bayesian methods only. By default "matching", which is noninformative.
    plan : Plan or dict, optional
        How the test stopped, such as `TypeI(n, time)`. By default inferred from the data. A dict
        gives each group or stress its own plan. Its keys are the covariate's values, or tuples in
        the order of the table's columns.
    checked_every : float or list of float, optional
        The time between checks, or the checks' times, if a failure's time is that of the check
        which found it. Each failure then lies between the check before and its recorded time. 0
        says that the times are exact. Without it, times that look coarse are read in both ways,
        and the default bound is the more cautious one.
    entry : str or array_like, optional
        For late entry with any censoring: the age from which each unit was observed, or 0. Units
        that failed before that age are not in the data. A column, an R expression, or the ages.
    subset : str or array_like, optional
        The rows to use: an R expression such as "sex == 1", or True or False for each row. A row
        that it cannot decide is an error.
    **r_arguments
        None is taken. One of R's, such as `scale` or `robust`, gets an error that names its
        counterpart.

    Returns
    -------
    Fit
        Its `bounds`, `compare` and `demonstrate` give the inference.

    Raises
    ------
    DataError
        If the formula, a cell or an argument is invalid, or a row lacks its time or its status.

    Warns
    -----
    UserWarning
        If ties or a common grid show that the times are too coarse to be taken as exact, or if
        rows without a covariate are dropped, or a column that was not used could change the result.
        The `note` of every bound then says so too, and a verdict that rests on it is undecided.

    Examples
    --------
    >>> import weibinf as wi
    >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
    >>> round(fit.shape, 3), round(fit.scale), fit.plan
    (30.804, 886417, TypeII(n=7, failures=6))
    """
    for name in r_arguments:
        if name in _R_ARGUMENTS:
            raise DataError(f"{name}= is not here. {_R_ARGUMENTS[name]}.")
        raise TypeError(f"survreg() got an unexpected keyword argument {name!r}")
    model, scope = Model.for_a_fit(dist, shape, prior, defective, threshold), caller_scope()
    return fit_formula(formula, data, weights, model, scope, plan, checked_every, entry, subset)


@progress("Fitting")
def fit_formula(
    formula: str,
    data: Any,
    weights: Any,
    model: Model,
    scope: Scope,
    plan: Any = None,
    checked_every: Any = None,
    entry: Any = None,
    subset: Any = None,
    of_modes: bool = False,
) -> Fit:
    with warnings_kept() as said:
        dataset = read_dataset(
            formula,
            data,
            weights,
            scope,
            model.family.transform,
            entry=entry,
            subset=subset,
            shape_terms=model.shape_terms,
        )
        if checked_every is not None:
            dataset = with_checks(dataset, checked_every)
        fitted = Fitted(dataset, model, None, checked_every, of_modes, said).with_plan(plan)
        # Zero failures are an expected outcome; a runaway coefficient is easy to overlook.
        if not dataset.samples.plain and dataset.samples.failures[0] and fitted.estimates.fault:
            warn(sentence(fitted.estimates.fault))
        if fitted.coarseness:
            warn(sentence(fitted.coarseness.advice()))
    return Fit(fitted)
