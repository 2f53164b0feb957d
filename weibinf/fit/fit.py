"""Fit: a model with its data, and everything that can be asked of it."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..display.text import Report, sentence
from ..formula.dataset import Dataset
from ..formula.requests import requests_of
from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import likelihood_of
from ..methods.bayes.sampled import Bayes, pymc_model
from ..methods.protocol import Problem
from ..methods.registry import resolve_method
from ..model.errors import DataError, one_of, warn
from ..model.levels import one_statement, parse_statements
from ..model.model import Model
from ..model.seeds import Seed
from ..plans.inference import checked_plan, infer_plan
from ..plans.plans import Plan
from .acceptance import verdict_table
from .anova import Candidate, anova_table, term_by_term
from .bounds import bounds_table, required_rows
from .compare import comparison_table
from .estimates import Estimates, estimates_of
from .predict import predictions, residuals
from .sensitivity import sensitivity_table
from .summary import heading, summary_text


class Fit:
    """The result of `survreg`. Estimates that do not exist are NaN, and `summary` says why."""

    def __init__(self, dataset: Dataset, model: Model, plan: Plan | None) -> None:
        self._dataset, self._model, self._given_plan = dataset, model, plan
        self._likelihood: Likelihood = likelihood_of(dataset.samples, model)
        self._lasting: dict[Any, Any] = {}
        # Zero failures are an expected outcome; a runaway coefficient is easy to overlook.
        if not dataset.samples.plain and self.failures and self._estimates.problem:
            warn(sentence(self._estimates.problem))

    @cached_property
    def _estimates(self) -> Estimates:
        return estimates_of(self._dataset, self._model, self._likelihood)

    @cached_property
    def _inferred_plan(self) -> Plan:
        return infer_plan(self._dataset.samples)

    @property
    def plan(self) -> Plan:
        """How the test stopped: as given, or else inferred from the censoring pattern.

        A plan that is assigned to it is checked against the data. None has it inferred again.
        """
        return self._given_plan or self._inferred_plan

    @plan.setter
    def plan(self, plan: Plan | None) -> None:
        inferred = plan is None or plan is vars(self).get("_inferred_plan")
        self._given_plan = None if inferred else checked_plan(plan, self._dataset.samples)
        self._lasting = {}  # the default prior follows the plan

    @property
    def n(self) -> float:
        """The number of units."""
        return _count(self._dataset.units)

    @property
    def failures(self) -> float:
        """The number of units that failed."""
        return _count(self._dataset.samples.failures[0])

    @property
    def coef(self) -> pd.Series:
        """Effects on log life, named and ordered as in R."""
        return self._estimates.coef.copy()

    @property
    def vcov(self) -> pd.DataFrame:
        """The covariance of the coefficients and of ln(sigma), unless the shape is fixed."""
        return self._estimates.vcov.copy()

    @property
    def loglik(self) -> float:
        """The maximised log-likelihood on the time scale: R's loglik[2]."""
        return self._estimates.loglik

    @property
    def sigma(self) -> Any:
        """R's `scale`: the scale of log life. With strata(), a Series."""
        sigma, strata = self._estimates.sigma, self._dataset.predictors.strata_names
        return float(sigma[0]) if len(sigma) == 1 else pd.Series(sigma.copy(), index=strata)

    @property
    def shape(self) -> Any:
        """1 / sigma: the Weibull shape. With strata(), a Series."""
        return self._model.shape or 1 / self.sigma

    @property
    def scale(self) -> float:
        """exp(intercept): the Weibull scale, for a model without covariates."""
        terms = self._dataset.predictors.terms
        if terms.terms or terms.offsets:
            raise AttributeError(
                "With covariates the Weibull scale differs by row: use fit.predict(newdata). "
                "R's $scale is fit.sigma."
            )
        return float(np.exp(self._estimates.coef.iloc[0]))

    @property
    def aic(self) -> float:
        return 2 * self._parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        """With n as the number of units. R counts rows, whatever their weights."""
        return float(np.log(self.n) * self._parameters - 2 * self.loglik)

    @property
    def _parameters(self) -> int:
        return Candidate("", self._dataset.samples, self._model).parameters

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Two-sided Wald intervals for the coefficients, as in R. `bounds` gives better ones."""
        errors = np.sqrt(np.diag(self.vcov)[: len(self.coef)])
        margin = one_statement(level, "two-sided").tails[0].score * errors
        return pd.DataFrame({"lower": self.coef - margin, "upper": self.coef + margin})

    def predict(
        self,
        newdata: Any = None,
        type: str = "response",
        *,
        p: Any = (0.1, 0.9),
        se_fit: bool = False,
    ) -> pd.DataFrame:
        """R's predictions in the column `fit`, and their standard errors in `se_fit`.

        `type` is "response" (the Weibull scale), "lp", "quantile" or "uquantile" (its logarithm).
        There is a row per row of `newdata` or of the data, and per `p` if that is a list.
        """
        return predictions(self._dataset, self._estimates.likelihood, newdata, type, p, se_fit)

    def residuals(self, type: str = "response") -> Any:
        """A Series with an entry per row used, each for one unit of that row.

        `type` is R's "response", "deviance", "working" or "ldcase", or "standardized" or
        "cox-snell". R's "dfbeta" and "dfbetas" have a column per parameter.
        """
        aliased = set(self.coef.index) - set(self._dataset.predictors.active_names)
        names = [name for name in self.vcov.index if name not in aliased]
        return residuals(self._dataset, self._estimates.likelihood, type, names)

    def anova(self, *others: "Fit") -> pd.DataFrame:
        """Likelihood-ratio tests: of each term in turn, or between this and nested `others`."""
        if not others:
            return anova_table(term_by_term(self._dataset, self._model))
        if not all(isinstance(each, Fit) for each in others):
            raise DataError("anova() compares results of wi.survreg.")
        return anova_table(
            [
                Candidate(
                    f"{fit._dataset.formula} ({fit._model.describe()})",
                    fit._dataset.by_row,
                    fit._model,
                )
                for fit in (self, *others)
            ]
        )

    def summary(self) -> Report:
        """The estimates as R's summary.survreg lays them out, with the data and plan."""
        return summary_text(self._heading(), self._dataset, self._model, self._estimates)

    def bounds(
        self,
        target: Any,
        method: Any = "auto",
        *,
        level: Any = 0.95,
        side: Any = "lower",
        newdata: Any = None,
        calibrate: bool = False,
        rng: Any = 0,
    ) -> pd.DataFrame:
        """Confidence bounds: a row per target, level and row of `newdata`.

        `level` is the confidence of the statement made, so a one-sided 0.90 bound is an end of
        the two-sided 0.80 interval. With `calibrate`, the method runs at the nominal level whose
        simulated coverage is `level`, and `note` gives it. Raises `NotEstimable` if the method
        cannot answer.

        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.bounds("B1", "conditional", level=0.9).lower.round().item()
        648179.0
        """
        requests = requests_of(target, newdata, self._dataset.predictors, self._model)
        statements = parse_statements(level, side)
        problem = self._problem(rng)
        rows = required_rows(resolve_method(method), problem, requests, statements, calibrate)
        return bounds_table(rows)

    def compare(
        self,
        target: Any,
        methods: Any = None,
        *,
        level: Any = 0.90,
        side: Any = "lower",
        newdata: Any = None,
        coverage: bool = True,
        trials: int | None = None,
        rng: Any = 0,
        workers: Any = None,
    ) -> pd.DataFrame:
        """Every method's bound beside its real coverage on a test like this one.

        Coverage is simulated under the fit's plan with the fitted model as the truth. Without
        an MLE it is the worst over a range of truths. `note` names the truth, flags methods that
        fall short, and gives the reason where a method has no bound. `trials` defaults to 4,000,
        and to fewer for slow methods.

        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.compare("B1", ["fisher", "conditional"]).coverage.round(1).tolist()
        [0.7, 0.9]
        """
        requests = requests_of(target, newdata, self._dataset.predictors, self._model)
        statements = parse_statements(level, side)
        problem = self._problem(rng)
        return comparison_table(methods, problem, requests, statements, coverage, trials, workers)

    def demonstrate(
        self,
        requirement: str,
        method: Any = "auto",
        *,
        level: float = 0.90,
        newdata: Any = None,
        rng: Any = 0,
    ) -> pd.DataFrame:
        """Test a requirement such as "B1 >= 750,000" at the confidence `level`.

        Adds to the columns of `bounds`: `required`, `accepted`, and `confidence`, the highest
        level at which the method's bound meets the requirement. To judge a test by the rule of
        `plan_demonstration`, fit it with the planned shape and use "parametric-binomial".

        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> verdict = fit.demonstrate("B1 >= 750,000", level=0.90)
        >>> verdict.accepted.item(), round(verdict.confidence.item(), 2)
        (False, 0.44)
        """
        requests = partial(
            requests_of, newdata=newdata, predictors=self._dataset.predictors, model=self._model
        )
        return verdict_table(
            resolve_method(method), self._problem(rng), requirement, level, requests
        )

    def posterior(
        self,
        method: Any = "bayes",
        *,
        prior_predictive: bool = False,
        posterior_predictive: bool = False,
        rng: Any = 0,
    ) -> Any:
        """The draws behind `bounds(method="bayes")`, as ArviZ's InferenceData or DataTree.

        It holds `shape`, `sigma`, and `scale` or `coef`, with a log-likelihood for each unit.
        `method` can be `wi.method("bayes", draws=...)`.
        """
        from ..methods.bayes.export import for_arviz

        sampler = resolve_method(method)
        if not isinstance(sampler, Bayes):
            raise DataError("posterior() takes the method 'bayes', or wi.method('bayes', ...).")
        by_row, strata = self._dataset.by_row, self._dataset.predictors.strata_names
        predictive = {"prior": prior_predictive, "posterior": posterior_predictive}
        return for_arviz(sampler, self._problem(rng), by_row, strata, predictive)

    def pymc_model(self) -> Any:
        """A new PyMC model of this fit's posterior, free to be extended and sampled."""
        return pymc_model(self._problem(0))

    def sensitivity(
        self,
        target: Any,
        *,
        priors: Any = None,
        shapes: Any = None,
        level: Any = 0.95,
        side: Any = "lower",
        newdata: Any = None,
        rng: Any = 0,
    ) -> pd.DataFrame:
        """How the posterior bound moves with the prior and with an assumed shape.

        A row per prior and shape, in `bounds`' columns plus `prior` and `shape`. By default the
        priors are the fit's and the named ones, and the shapes the fit's and a spread of fixed
        ones. A shape of None leaves it to the prior.

        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.skf(None), shape=1.5)
        >>> table = fit.sensitivity("L10", priors="uniform-rate", shapes=[1.39, 1.61])
        >>> table.lower.round(1).tolist()
        [98.0, 114.1]
        """
        requests = requests_of(target, newdata, self._dataset.predictors, self._model)
        statements = parse_statements(level, side)
        return sensitivity_table(self._problem(rng), requests, statements, priors, shapes)

    def plot(
        self,
        kind: str = "probability",
        *,
        methods: Any = None,
        target: Any = "B10",
        level: float = 0.90,
        side: str | None = None,
        newdata: Any = None,
        requirement: float | None = None,
        unit: str = "",
        ax: Any = None,
        rng: Any = 0,
    ) -> Any:
        """Draw on `ax`, or on a new Matplotlib Axes, and return it. `unit` names the time unit.

        - "probability": the data on probability paper, with the two-sided bands of `methods`.
          With covariates, all units are moved to the condition in `newdata`.
        - "contour": the likelihood's contours, with posterior draws and bootstrap refits.
        - "shape": the lower bound on `target` against the assumed shape.
        """
        from .plots import Plotter

        one_of("kind of plot", kind, ("probability", "contour", "shape"))
        statement = one_statement(level, side or ("lower" if kind == "shape" else "two-sided"))
        asked = (statement, methods, target, newdata, requirement, unit)
        return getattr(Plotter(self._dataset, self._problem(rng), *asked), kind)(ax)

    def _problem(self, rng: Any) -> Problem:
        seed = Seed.from_argument(rng)
        problem = Problem(
            self._dataset.samples, self._model, self.plan, seed, lasting=self._lasting
        )
        vars(problem)["likelihood"] = self._likelihood
        return problem

    def _heading(self) -> list[tuple[str, str]]:
        return heading(self._dataset, self._model, self.plan, inferred=self._given_plan is None)

    def __repr__(self) -> str:
        return str(self.summary())


def _count(value: float) -> float:
    return int(value) if value % 1 == 0 else float(value)
