"""survreg(): from a formula and a table to a Fit."""

from typing import Any

from ..formula.dataset import read_dataset
from ..formula.expressions import Scope, caller_scope
from ..model.errors import DataError
from ..model.model import Model
from ..plans.inference import checked_plan
from ..plans.plans import Plan
from .fit import Fit


def survreg(
    formula: str,
    data: Any = None,
    weights: Any = None,
    *,
    dist: str = "weibull",
    shape: Any = None,
    prior: Any = None,
    plan: Plan | None = None,
) -> Fit:
    """Fit a life distribution to censored data, as R's `survreg` does.

    `weights` names a column, or is an array, of counts of identical units. `shape` is a number
    assumed known, or a (low, high) range known to hold it. `prior` is a `Prior` or its name, for
    the Bayesian methods. `plan` says how the test stopped, and is inferred from the data unless
    given. Any valid data give a Fit, even with no failures.

    A formula is code: it can call the functions in the caller's scope.

    >>> import weibinf as wi
    >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
    >>> round(fit.shape, 3), round(fit.scale), fit.plan
    (30.804, 886417, TypeII(n=7, failures=6))
    """
    return fit_formula(
        formula, data, weights, Model.from_arguments(dist, shape, prior), plan, caller_scope()
    )


def fit_formula(
    formula: str, data: Any, weights: Any, model: Model, plan: Plan | None, scope: Scope
) -> Fit:
    dataset = read_dataset(formula, data, weights, scope)
    if len(dataset.predictors.strata_names) > 1 and not model.free_shape:
        raise DataError(
            "strata() estimates a shape per group, so the shape cannot also be assumed."
        )
    return Fit(dataset, model, None if plan is None else checked_plan(plan, dataset.samples))
