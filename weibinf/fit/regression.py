"""The side of a Fit that R's survreg has too: estimates, predictions and tests."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..diagnostics.coarse import Coarseness, coarseness_of
from ..display.text import ShownAsReport, sentence
from ..files.tables import TableLike
from ..formula.conditions import as_plan
from ..formula.dataset import Dataset
from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import likelihood_of
from ..model.errors import DataError, warn
from ..model.levels import one_statement
from ..model.model import Model
from ..plans.inference import infer_plan
from ..plans.plans import Plan
from ..plans.validation import checked_plan
from ..regression.anova import Candidate, anova_table, term_by_term
from ..regression.estimates import Estimates, estimates_of
from ..regression.predict import ResidualType, predictions, residuals
from ..regression.summary import heading, summary_text


class Regression(ShownAsReport):
    """A model with its data."""

    def __init__(self, dataset: Dataset, model: Model, plan: Plan | None) -> None:
        if model.prior._family not in ("", model.family.name):
            raise DataError(
                f"The prior comes from a {model.prior._family} fit, and a shape means something "
                f"else in the {model.family.name}. Fit the earlier test with dist={model.dist!r}."
            )
        self._dataset, self._model, self._given_plan = dataset, model, plan
        self._sampler_runs: dict[Any, Any] = {}
        # For a report: the argument as it was given, and what reading the data warned of.
        self._checked_every: Any = None
        self._warnings: list[str] = []
        self._checked: dict[Any, Any] = {}  # the checks' findings, by seed
        # Zero failures are an expected outcome; a runaway coefficient is easy to overlook.
        if not dataset.samples.plain and self.failures and self._estimates.problem:
            warn(sentence(self._estimates.problem))

    @cached_property
    def _likelihood(self) -> Likelihood:
        return likelihood_of(self._dataset.samples, self._model)

    @cached_property
    def _estimates(self) -> Estimates:
        return estimates_of(self._dataset, self._model, self._likelihood)

    @cached_property
    def _inferred_plan(self) -> Plan:
        return infer_plan(self._dataset.samples, self._dataset.checks, self._dataset.unit_limits)

    @cached_property
    def _coarseness(self) -> Coarseness | None:
        if self._dataset.trusts_times:
            return None
        return coarseness_of(self._likelihood, self._model)

    @property
    def plan(self) -> Plan:
        """How the test stopped: as given, or else inferred from the censoring pattern.

        A plan that is assigned to it is checked against the data. None has it inferred again.
        """
        return self._given_plan or self._inferred_plan

    @plan.setter
    def plan(self, plan: Plan | Mapping[Any, Plan] | None) -> None:
        inferred = plan is None or plan is vars(self).get("_inferred_plan")
        given = as_plan(plan, self._dataset.labels)
        self._given_plan = None if inferred else checked_plan(given, self._dataset.samples)
        self._sampler_runs, self._checked = {}, {}  # the default prior and the p-values follow it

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
    def sigma(self) -> float | pd.Series:
        """The scale of log life, which R calls `scale`. With strata(), a Series."""
        sigma, strata = self._estimates.sigma, self._dataset.predictors.strata_names
        return float(sigma[0]) if len(sigma) == 1 else pd.Series(sigma.copy(), index=strata)

    @property
    def shape(self) -> float | pd.Series:
        """The Weibull shape, 1 / sigma. With strata(), a Series."""
        return self._model.shape or 1 / self.sigma

    @property
    def scale(self) -> float:
        """The Weibull scale, exp(intercept), for a model without covariates."""
        terms = self._dataset.predictors.terms
        if terms.terms or terms.offsets:
            raise AttributeError(
                "With covariates the Weibull scale differs by row: use fit.predict(newdata). "
                "R's $scale is fit.sigma."
            )
        return float(np.exp(self._estimates.coef.iloc[0]))

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self._parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with n as the number of units. R counts rows."""
        return float(np.log(self.n) * self._parameters - 2 * self.loglik)

    @property
    def _parameters(self) -> int:
        return Candidate("", self._dataset.samples, self._model).parameters

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Give R's two-sided Wald intervals for the coefficients. `bounds` gives better ones.

        Parameters
        ----------
        level : float, default 0.95
            The confidence.

        Returns
        -------
        pandas.DataFrame
            `lower` and `upper`, with a row for each coefficient.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.confint().round(2).values.tolist()
        [[13.67, 13.72]]
        """
        errors = np.sqrt(np.diag(self.vcov)[: len(self.coef)])
        margin = one_statement(level, "two-sided").tails[0].score * errors
        return pd.DataFrame({"lower": self.coef - margin, "upper": self.coef + margin})

    def predict(
        self,
        newdata: TableLike | None = None,
        type: Literal["response", "lp", "linear", "quantile", "uquantile"] = "response",
        *,
        p: float | Sequence[float] = (0.1, 0.9),
        se_fit: bool = False,
    ) -> pd.DataFrame:
        """Predict as R's `predict.survreg` does.

        Parameters
        ----------
        newdata : table, optional
            The covariates. By default those of the fitted rows.
        type : {"response", "lp", "linear", "quantile", "uquantile"}, default "response"
            The Weibull scale, its logarithm ("lp" or "linear"), a quantile, or a quantile's
            logarithm.
        p : float or list of float, default (0.1, 0.9)
            The fractions failed, for quantiles.
        se_fit : bool, default False
            Whether to add standard errors.

        Returns
        -------
        pandas.DataFrame
            `fit` and any `se_fit`, for each row, and for each `p` if that is a list.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.predict(type="quantile", p=0.01).fit.round()[0].item()
        763453.0
        """
        return predictions(self._dataset, self._estimates.likelihood, newdata, type, p, se_fit)

    def residuals(self, type: ResidualType = "response") -> pd.Series | pd.DataFrame:
        """Give residuals as R's `residuals.survreg` does, each for one unit of its row.

        Parameters
        ----------
        type : str, default "response"
            R's "response", "deviance", "working", "ldcase", "dfbeta" or "dfbetas"; or
            "standardized" or "cox-snell".

        Returns
        -------
        pandas.Series or pandas.DataFrame
            An entry for each row used. "dfbeta" and "dfbetas" have a column for each parameter.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.residuals("cox-snell").sum().round(6).item()
        6.0
        """
        aliased = set(self.coef.index) - set(self._dataset.predictors.active_names)
        names = [name for name in self.vcov.index if name not in aliased]
        return residuals(self._dataset, self._estimates.likelihood, type, names)

    def anova(self, *others: "Regression") -> pd.DataFrame:
        """Test nested models by their likelihood ratios.

        Parameters
        ----------
        *others : Fit
            Fits to the same rows, each nested in the next or the other way round. Without any, each
            of this fit's terms is added in turn.

        Returns
        -------
        pandas.DataFrame
            `model`, `parameters` and `loglik`, then `df`, `deviance` and `p` against the row
            before.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> assumed = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake(), shape=10)
        >>> assumed.anova(fit).df[1].item()
        1.0
        """
        if not others:
            return anova_table(term_by_term(self._dataset, self._model))
        if not all(isinstance(each, Regression) for each in others):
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

    def summary(self) -> str:
        """Lay out the estimates as R's `summary.survreg` does, with the data and the plan.

        Returns
        -------
        str
            Text that a prompt shows without quotes, and a notebook as HTML.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> "failure-censored: 7 units" in fit.summary()
        True
        """
        return summary_text(self._heading(), self._dataset, self._model, self._estimates)

    def _heading(self) -> list[tuple[str, str]]:
        lines = heading(self._dataset, self._model, self.plan, inferred=self._given_plan is None)
        return lines + ([("Note", sentence(self._coarseness.advice()))] if self._coarseness else [])

    def __repr__(self) -> str:
        return self.summary()


def _count(value: float) -> float:
    return int(value) if value % 1 == 0 else float(value)
