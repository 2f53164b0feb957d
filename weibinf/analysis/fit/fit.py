"""Fit: what survreg returns. Its methods are the reference, and hand the work on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ...methods.bayes.sampled import Bayes
from ...methods.protocol import Method
from ...methods.registry import MethodLike, Methods, resolve_method
from ...model.errors import DataError, flag, one_of
from ...model.families import FamilyName, Further
from ...model.levels import Levels, Side, Sides, one_statement, parse_statements
from ...model.model import AssumedShape
from ...model.priors import Prior, PriorLike
from ...model.seeds import RandomSeed, Seed
from ...model.targets import TargetLike, Targets, Unasked
from ...model.truths import Truth
from ...plans.plans import Plan
from ...reporting.progress import progress
from ...reporting.text import ShownAsReport
from ...study.workers import Workers
from ...tables.files.tables import TableLike
from ..bounds.comparison import NO_USE_FOR_TRUTH, compare
from ..bounds.rows import bound_row
from ..bounds.table import bounds_table
from ..bounds.verdicts import verdict_table
from .anova import Candidate, anova_table, from_the_plain_model
from .calibrated import calibrated_row
from .earlier import prior_from
from .fit_analysis import FitAnalysis
from .fitted import Fitted
from .intervals import coefficient_intervals
from .predict import ResidualType, predictions, residuals
from .sensitivity import sensitivity_table
from .summary import summary_text

if TYPE_CHECKING:
    from ...methods.bayes.export import Posterior
    from ...methods.bayes.pymc_model import PymcModel
    from ...plots.axes import Axes

PlotKind = Literal[
    "probability",
    "groups",
    "life-stress",
    "residuals",
    "residual-probability",
    "contour",
    "confidence",
    "shape",
    "forecast",
    "prior",
    "predictive",
]
_B10 = Unasked("B10")


class Fit(ShownAsReport):
    """A model fitted to life data: the result of `survreg`.

    Estimates that do not exist are NaN, and `summary` says why. Bounds may exist all the same.

    Examples
    --------
    >>> import weibinf as wi
    >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
    >>> fit.n, fit.failures
    (7, 6)
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    @property
    def plan(self) -> Plan:
        """How the test stopped: as given, or else inferred from the censoring pattern.

        A plan that is assigned to it is checked against the data. None has it inferred again.
        """
        return self._fitted.plan

    @plan.setter
    def plan(self, plan: Plan | Mapping[Any, Plan] | None) -> None:
        self._fitted = self._fitted.with_plan(plan)

    @property
    def n(self) -> float:
        """The number of units."""
        return _count(self._fitted.dataset.units)

    @property
    def failures(self) -> float:
        """The number of units that failed."""
        return _count(self._fitted.dataset.samples.failures[0])

    @property
    def coef(self) -> pd.Series:
        """Effects on log life, or on life itself, named and ordered as in R."""
        return self._fitted.estimates.coef

    @property
    def coef_table(self) -> pd.DataFrame:
        """The table of `summary`: `estimate`, `se`, `z` and `p` for every parameter.

        `z` and `p` are Wald's, as in R. With few failures, rely on `confint` and `anova` instead.
        After the coefficients come those of ln(sigma), and any threshold or share that can fail.
        """
        return self._fitted.estimates.coef_table()

    @property
    def vcov(self) -> pd.DataFrame:
        """The covariance of the parameters in `coef_table`."""
        return self._fitted.estimates.vcov

    @property
    def loglik(self) -> float:
        """The maximised log-likelihood on the time scale: R's loglik[2]."""
        return self._fitted.estimates.loglik

    @property
    def sigma(self) -> float | pd.Series:
        """R's `scale`. A Series by stratum with strata(), and by row with terms in `shape`."""
        sigma, dataset = self._fitted.estimates.sigma, self._fitted.dataset
        if dataset.predictors.of_sigma:
            return pd.Series(sigma, index=dataset.index)
        strata = dataset.predictors.strata_names
        return float(sigma[0]) if len(sigma) == 1 else pd.Series(sigma.copy(), index=strata)

    @property
    def shape(self) -> float | pd.Series:
        """The Weibull shape, 1 / sigma."""
        return self._fitted.model.shape or 1 / self.sigma

    @property
    def threshold(self) -> float:
        """The failure-free period: 0 unless the model has one."""
        return (
            self._fitted.estimates.further
            if self._fitted.model.further is Further.THRESHOLD
            else 0.0
        )

    @property
    def defective(self) -> float:
        """The share of the units that can fail: 1 unless the model has one."""
        return self._fitted.estimates.further if self._fitted.model.further is Further.CURE else 1.0

    @property
    def scale(self) -> float:
        """The Weibull scale exp(intercept), or on untransformed time the intercept."""
        terms = self._fitted.dataset.predictors.terms
        if terms.terms or terms.offsets:
            raise AttributeError(
                "With covariates the Weibull scale differs by row: use fit.predict(newdata). "
                "R's $scale is fit.sigma."
            )
        return float(self._fitted.model.family.transform.time(self.coef.iloc[0]))

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * _parameters(self._fitted) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with n as the number of units. R counts rows."""
        return float(np.log(self.n) * _parameters(self._fitted) - 2 * self.loglik)

    def confint(
        self, level: float = 0.95, method: MethodLike | None = None, *, rng: RandomSeed = 0
    ) -> pd.DataFrame:
        """Give two-sided intervals for the coefficients.

        Parameters
        ----------
        level : float, default 0.95
            The confidence.
        method : str or method, optional
            As in `bounds`. "fisher" gives R's Wald intervals. By default each interval keeps its
            level: it is by "auto" where few failures bear on the coefficient, by "r-star" from 15,
            and Wald's from 100 of at least 1,000. With `(1 | batch)` it is the posterior's.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        pandas.DataFrame
            `lower` and `upper`, with a row for each coefficient. With `method`, also the `method`
            that ran and its `note`.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.confint().round(2).values.tolist()
        [[13.66, 13.74]]
        """
        statement = one_statement(level, "two-sided")
        if method is None:
            return coefficient_intervals(self._fitted, statement, rng)
        names = self._fitted.dataset.predictors.active_names
        table = self.bounds(
            [f"coef:{n}" for n in names], method, level=level, side="two-sided", rng=rng
        )
        return table.set_axis(names)[["lower", "upper", "method", "note"]].reindex(self.coef.index)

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
        return predictions(self._fitted.estimates, newdata, type, p, se_fit)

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
        return residuals(self._fitted.estimates, type)

    @progress("Testing")
    def anova(self, *others: Fit, rng: RandomSeed = 0) -> pd.DataFrame:
        """Test nested models by their likelihood ratios.

        Parameters
        ----------
        *others : Fit
            Fits to the same rows, each nested in the next or the other way round. Without any, each
            of this fit's terms is added in turn, then those of `shape`, and then any threshold or
            share that can fail.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        pandas.DataFrame
            `model`, `parameters` and `loglik`, then `df`, `deviance`, `p` and `p_chisq` against
            the row before. `p_chisq` is R's, and is too small with few failures. `p` keeps its
            level: unless failures are many, it comes from up to 4,000 tests that are simulated at
            the smaller model's fit.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> assumed = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake(), shape=10)
        >>> assumed.anova(fit).df[1].item()
        1.0
        """
        if not others:
            fitted = self._fitted
            return anova_table(
                from_the_plain_model(fitted.dataset, fitted.model, partial(fitted.problem, rng))
            )
        if not all(isinstance(each, Fit) for each in others):
            raise DataError("anova() compares results of wi.survreg.")
        fits = (each._fitted for each in (self, *others))
        return anova_table(
            [Candidate.of(each.dataset, each.model, partial(each.problem, rng)) for each in fits]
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
        return summary_text(self._fitted.heading(), self._fitted.estimates)

    def __repr__(self) -> str:
        return self.summary()

    def bounds(
        self,
        target: Targets,
        method: MethodLike = "auto",
        *,
        level: Levels = 0.95,
        side: Sides = "lower",
        newdata: TableLike | None = None,
        versus: TableLike | None = None,
        families: FamilyName | Sequence[FamilyName] | None = None,
        calibrate: bool = False,
        rng: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Give confidence bounds.

        Parameters
        ----------
        target : str, Quantile, Reliability or list of them
            - "B10" or "L10": the time by which 10% fail, for any percentage; or "median".
            - "R(1000)", "F(1000)", "h(1000)": the chance of surviving past that time, that of
              failing by then, and the hazard there.
            - "R(500 | 1000)": the chance that a unit of age 1000 lasts 500 more; or with F.
            - "shape" ("beta"), "sigma", "scale" ("eta"), or "mean" ("MTTF").
            - "threshold" or "defective", in a model that has one.
            - "next", "next(4)": a prediction of one new unit's life, or of the first failure
              among 4.
            - "failures(300)": a prediction of how many suspended units fail in their next 300.
            - A name in `coef_table`, after "coef:" if it looks like one of these.
        method : str or method, default "auto"
            "auto" picks one that keeps its level. `help(weibinf.method)` describes them all:

            - Rank regression: "rrx", "rry", "rrx-mle", "rrx-fisher".
            - Likelihood: "fisher", "lr", "lr-bartlett", "r-star", "nelson", "parametric-binomial",
              and for a prediction "plug-in".
            - Pivotal: "conditional", "pivotal", "exact".
            - Bootstrap: "lr-bootstrap", "boot-percentile", "boot-basic", "boot-bca", "boot-t",
              and for a prediction "boot-predictive".
            - Nonparametric: "km", "binomial", "beta-product", "boot-rank".
            - Bayesian: "bayes", "bayes-quad".

            It can also be the result of `method`, or an object with `bound(sample, target, level,
            side)`.
        level : float or list of float, default 0.95
            The confidence of the statement made, so a one-sided 0.90 bound is an end of the
            two-sided 0.80 interval. `compare` and `demonstrate` default to 0.90 instead.
        side : {"lower", "upper", "two-sided"} or list of them, default "lower"
            Which bound is wanted.
        newdata : table, optional
            The covariates at which the target is asked, a row for each condition. With
            `(1 | batch)` a row is for a new batch, unless it names one of the data.
        versus : table, optional
            Another condition. The target, a life or the shape, is then its value at `newdata`
            divided by its value here. One row, or one for each of `newdata`.
        families : list of str, optional
            For a bound that holds if any one of these families is true: the worst of their bounds.
        calibrate : bool, default False
            Whether to run the method at the nominal level whose simulated coverage is `level`.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        pandas.DataFrame
            A row for each target, row of `newdata`, level and side. The columns are `target`,
            `method` (the one that ran), `level`, `side`, `estimate`, `lower`, `upper`, `note`, and
            those of `newdata`. The open end of a one-sided bound is the edge of the target's range.
            `note` has any caveat, and the Monte Carlo error of a simulated bound.

        Raises
        ------
        NotEstimable
            If the method can give no bound. The message says why, and what to use.

        Notes
        -----
        On complete and failure-censored tests "auto" is exact. On others it inverts a
        likelihood-ratio test that is simulated under the test's plan, or with an assumed Weibull
        shape takes Nelson's chi-square bound [1]_. A bound holds only under its model.

        References
        ----------
        .. [1] S. Jongerius, master's thesis, TU Eindhoven, 2022.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.bounds("B1", "conditional", level=0.9).lower.round().item()
        648179.0
        """
        analysis = FitAnalysis.of(self._fitted, rng, families, newdata=newdata, versus=versus)
        make = partial(calibrated_row, analysis) if calibrate else bound_row
        return bounds_table(analysis, target, method, level, side, make)

    def compare(
        self,
        target: Targets,
        methods: Methods | None = None,
        *,
        level: Levels = 0.90,
        side: Sides = "lower",
        newdata: TableLike | None = None,
        versus: TableLike | None = None,
        families: FamilyName | Sequence[FamilyName] | None = None,
        coverage: bool = True,
        truth: Truth | None = None,
        trials: int | None = None,
        rng: RandomSeed = 0,
        workers: Workers = None,
    ) -> pd.DataFrame:
        """Show every method's bound beside its real coverage on a test like this one.

        Parameters
        ----------
        target : str, Quantile, Reliability or list of them
            As in `bounds`.
        methods : list of str or of methods, optional
            As in `bounds`. By default all but "parametric-binomial", or for a prediction all
            that make one.
        level : float or list of float, default 0.90
            The confidence. `bounds` defaults to 0.95 instead.
        side : {"lower", "upper", "two-sided"} or list of them, default "lower"
            Which bound is wanted.
        newdata : table, optional
            The covariates at which the target is asked, a row for each condition.
        versus : table, optional
            As in `bounds`.
        families : list of str, optional
            As in `bounds`.
        coverage : bool, default True
            Whether to simulate the coverage.
        truth : distribution, optional
            What the lives follow in that simulation, such as `Lognormal(sigma=0.5, scale=900)`.
            With covariates it needs `coef`.
        trials : int, optional
            Simulated tests for each method. By default 4,000. For large data, and for methods that
            simulate within each trial, it falls to 2,000 for the default and 400 for the others.
            A threshold or a cure fraction halves those two.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.
        workers : int or distributed.Client, optional
            How many threads or processes to use, or a Dask client. All cores by default. It never
            changes the result.

        Returns
        -------
        pandas.DataFrame
            The columns of `bounds`, then `paradigm`, `coverage`, its standard error `mc_se`, and
            `defined`, the share of trials with a bound. `note` marks the default method, flags
            those that fall short, shows a failed `check`, and gives the reason where one has no
            bound.

        Notes
        -----
        Coverage is simulated under the fit's plan by default with the fitted model as the truth.
        Without an MLE it is the worst over a range of truths.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.compare("B1", ["fisher", "conditional"]).coverage.round(1).tolist()
        [0.7, 0.9]
        """
        if truth is not None and not coverage:
            raise DataError(NO_USE_FOR_TRUTH)
        analysis = FitAnalysis.of(
            self._fitted, rng, families, newdata=newdata, versus=versus, truth=truth
        )
        requests, statements = analysis.requests(target), parse_statements(level, side)
        return compare(
            analysis,
            requests,
            methods,
            statements,
            coverage=coverage,
            trials=trials,
            workers=workers,
        ).table()

    @progress("Demonstrating")
    def demonstrate(
        self,
        requirement: str,
        method: MethodLike = "auto",
        *,
        level: float = 0.90,
        newdata: TableLike | None = None,
        versus: TableLike | None = None,
        families: FamilyName | Sequence[FamilyName] | None = None,
        check: bool = True,
        rng: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Judge whether the data demonstrate a requirement.

        It is accepted if the bound meets it under every reading of the table and the model that is
        still open. If it meets it only as they were given, the verdict is undecided.

        Parameters
        ----------
        requirement : str
            A target, ">=" or "<=", and a value, such as "B1 >= 750,000" or "F(100) <= 5%".
        method : str or method, default "auto"
            As in `bounds`. To judge a test by the rule of `plan_demonstration`, fit it with the
            planned shape and use "parametric-binomial".
        level : float, default 0.90
            The confidence required.
        newdata : table, optional
            The covariates at which the target is asked, a row for each condition.
        versus : table, optional
            As in `bounds`.
        families : list of str, optional
            As in `bounds`.
        check : bool, default True
            False takes the model as given, so that a failed check cannot leave it undecided.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        pandas.DataFrame
            The columns of `bounds`, then `required`, `accepted`, `confidence` and `verdict`.
            `verdict` is "accepted", "not demonstrated" or "undecided", and only the first sets
            `accepted`. `confidence` is the highest level at which the method's bound meets the
            requirement, with the table and the model as given. `note` says what settles an
            undecided verdict, and names any family that fits as well and would reverse it.

        Warns
        -----
        UserWarning
            If the verdict is undecided.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> verdict = fit.demonstrate("B1 >= 750,000", level=0.90)
        >>> verdict.verdict.item(), round(verdict.confidence.item(), 2)
        ('not demonstrated', 0.44)
        """
        analysis = FitAnalysis.of(
            self._fitted, rng, families, newdata=newdata, versus=versus, check=flag("check", check)
        )
        return verdict_table(analysis, requirement, method, level)

    def check(self, *, rng: RandomSeed = 0) -> pd.DataFrame:
        """Test whether the model fits the data.

        Parameters
        ----------
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        pandas.DataFrame
            `check`, `statistic`, `p_value` and `note`, with a row for each check that applies. From
            a p-value of 0.05 down, `note` says what to try. It also says whether the check "fails"
            or is "borderline", as the model's checks share one level of 0.035. The p-value is NaN
            where the data are too few to tell.

        Notes
        -----
        "family"
            Whether the data bend away from the line on probability paper.
        "levelling off"
            With suspensions: whether failures fall short of the fit towards the end of the test.
        "assumed shape"
            The likelihood ratio against a free shape.
        "life-stress line"
            With covariates: the likelihood ratio against a level for each condition.
        "common shape"
            With covariates: the score statistic for a shape for each condition.
        "prior"
            With a stated prior: whether the data contradict it. Its p-value is chi-square's.

        P-values come from the fit's plan, simulated again at the fitted model, so they are right
        with few failures and any censoring. With few failures a pass says little.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake(), shape=2)
        >>> fit.check().query("p_value <= 0.05").check.tolist()
        ['assumed shape']
        """
        return self._fitted.checks(rng)

    @progress("Sampling")
    def posterior(
        self,
        method: Literal["bayes"] | Method = "bayes",
        *,
        prior_predictive: bool = False,
        posterior_predictive: bool = False,
        rng: RandomSeed = 0,
    ) -> Posterior:
        """Give the draws behind `bounds(method="bayes")`, for ArviZ.

        Parameters
        ----------
        method : str or method, default "bayes"
            Or `weibinf.method("bayes", draws=...)`.
        prior_predictive : bool, default False
            Whether to add draws from the prior, which must then be proper, and tests simulated at
            them.
        posterior_predictive : bool, default False
            Whether to add tests simulated at the posterior's draws.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            By ArviZ's version. It holds `shape`, `sigma`, and `scale` or `coef`, with a
            log-likelihood for each unit. With terms on the shape it has their `sigma_coef`, and
            `shape` is that of the average row. It also has any `threshold` or `defective`.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.posterior().to_netcdf("brake.nc")  # doctest: +SKIP
        """
        from ...methods.bayes.export import for_arviz

        sampler = resolve_method(method)
        if not isinstance(sampler, Bayes):
            raise DataError("posterior() takes the method 'bayes', or wi.method('bayes', ...).")
        by_row, terms = self._fitted.dataset.by_row, self._fitted.dataset.predictors
        names = terms.sigma_names if terms.of_sigma else terms.strata_names
        predictive = {"prior": prior_predictive, "posterior": posterior_predictive}
        return for_arviz(
            sampler, self._fitted.problem(rng), by_row, names, terms.to_sigma_coef, predictive
        )

    def pymc_model(self) -> PymcModel:
        """Build a new PyMC model of this fit's posterior, free to be extended and sampled.

        Returns
        -------
        pymc.Model
            With the variables `shape` and `coef`, `scale` where there are no covariates, and
            `batch_sd` and `batch_effect` with batches. `time` is observed, for each unit, so PyMC's
            log-likelihood and predictive draws work on it.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> trace = pm.sample(model=fit.pymc_model())  # doctest: +SKIP
        """
        from ...methods.bayes.export import for_pymc

        return for_pymc(self._fitted.problem(0), self._fitted.dataset.by_row)

    @progress("Varying the prior")
    def sensitivity(
        self,
        target: Targets,
        *,
        priors: PriorLike | Sequence[PriorLike] = None,
        shapes: float | Sequence[AssumedShape] | None = None,
        level: Levels = 0.95,
        side: Sides = "lower",
        newdata: TableLike | None = None,
        rng: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Show how the posterior bound moves with the prior and with an assumed shape.

        Parameters
        ----------
        target : str, Quantile, Reliability or list of them
            As in `bounds`.
        priors : list of Prior or of str, optional
            By default the fit's own and the named ones.
        shapes : list, optional
            Each a shape, a range, or None to leave it to the prior. By default the fit's own and a
            spread of fixed ones.
        level : float or list of float, default 0.95
            The confidence.
        side : {"lower", "upper", "two-sided"} or list of them, default "lower"
            Which bound is wanted.
        newdata : table, optional
            The covariates at which the target is asked, a row for each condition.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        pandas.DataFrame
            The columns of `bounds`, then `prior` and `shape`, with a row for each pair.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.skf(None), shape=1.5)
        >>> table = fit.sensitivity("L10", priors="uniform-rate", shapes=[1.39, 1.61])
        >>> table.lower.round(1).tolist()
        [98.0, 114.1]
        """
        analysis = FitAnalysis.of(self._fitted, rng, newdata=newdata)
        requests, statements = analysis.requests(target), parse_statements(level, side)
        return sensitivity_table(analysis.problem, requests, statements, priors, shapes)

    def _as_prior(self, life: bool, discount: float, newdata: Any) -> Prior:
        return prior_from(
            self._fitted.problem(0), self._fitted.dataset.predictors, life, discount, newdata
        )

    @progress("Plotting")
    def plot(
        self,
        kind: PlotKind = "probability",
        *,
        methods: Methods | None = None,
        target: TargetLike = _B10,
        level: float = 0.90,
        side: Side | None = None,
        simultaneous: bool = False,
        newdata: TableLike | None = None,
        requirement: float | str | None = None,
        unit: str = "",
        ax: Axes | None = None,
        rng: RandomSeed = 0,
    ) -> Axes:
        """Plot the data and the fit.

        Parameters
        ----------
        kind : str, default "probability"
            - "probability": the data on probability paper, with the bands of `methods`. With
              covariates, all units are moved to the condition in `newdata`. Without one it is
              "groups", or "residual-probability" if there are over 10.
            - "groups": each group or stress on one paper, with its fitted line. `newdata` adds
              the line and the bands at that condition.
            - "life-stress": life against the first numeric covariate, with the bound on `target`
              at `newdata`.
            - "residuals": standardised residuals against the fitted scale.
            - "residual-probability": those on probability paper.
            - "contour": the likelihood's contours, with posterior draws and bootstrap refits.
            - "confidence": the confidence with which each method shows `target` to be at least a
              value. For a Bayesian method that is the posterior probability.
            - "shape": the bound on `target` against the assumed shape.
            - "forecast": the failures among the suspended units, against the horizon.
            - "prior": the prior of `target` against its posterior, and against the data alone.
            - "predictive": the data on probability paper, among repeats of the test that are
              drawn from the posterior.
        methods : list of str or of methods, optional
            By default "auto" and "fisher", for "shape" also "lr", for "confidence" also "r-star"
            and "bayes-quad", for "life-stress" "auto", and for "forecast" "auto" and "plug-in".
        target : str, Quantile or Reliability, default "B10"
            For "confidence", "shape", "prior" and "life-stress". Probability paper frames and
            marks one that is given. For "forecast", one such as "failures(300)" sets the longest
            horizon, which is otherwise a quarter of the longest time seen.
        level : float, default 0.90
            The confidence.
        side : {"lower", "upper", "two-sided"}, optional
            By default two-sided, and for "confidence" and "shape" lower.
        simultaneous : bool, default False
            For "probability": whether a band is to hold at all quantiles at once.
        newdata : table, optional
            One row of covariates.
        requirement : float or str, optional
            A value of the target to mark, or a requirement such as "B1 >= 750,000", which names
            the target too.
        unit : str, optional
            The time unit, for the labels.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default on a new figure.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.plot(unit="cycles").get_xlabel()
        'Time (cycles)'
        """
        from ...plots.call import PlotCall, marked
        from ...plots.kinds import PLOTS

        one_of("kind of plot", kind, tuple(PLOTS))
        if simultaneous and kind not in ("probability", "groups"):
            raise DataError("Only the probability plot has a band. Drop simultaneous=.")
        target, requirement, own_side = marked(target, requirement)
        usual_side = own_side if kind in ("confidence", "shape") else "two-sided"
        statement = one_statement(level, side or usual_side)
        analysis = FitAnalysis.of(self._fitted, rng, newdata=newdata)
        call = PlotCall(analysis, statement, methods, target, requirement, unit, simultaneous)
        return PLOTS[kind](call, ax)

    @progress("Writing the report")
    def report(
        self,
        output: str | PathLike[str],
        requirement: str | None = None,
        *,
        target: TargetLike | None = None,
        method: MethodLike = "auto",
        level: float = 0.90,
        side: Side | None = None,
        newdata: TableLike | None = None,
        versus: TableLike | None = None,
        families: FamilyName | Sequence[FamilyName] | None = None,
        check: bool = True,
        unit: str = "",
        title: str = "",
        pymc: bool = True,
        trials: int | None = None,
        rng: RandomSeed = 0,
        workers: Workers = None,
    ) -> Path:
        """Write one self-contained HTML page, from the verdict to the call that repeats it.

        Parameters
        ----------
        output : path
            The file to write or replace, ending in ".html".
        requirement : str, optional
            As in `demonstrate`.
        target : str, Quantile or Reliability, optional
            Without a requirement, what to bound. By default "B10".
        method : str or method, default "auto"
            The one that gives the verdict, as in `bounds`.
        level : float, default 0.90
            The confidence.
        side : {"lower", "upper", "two-sided"}, optional
            Without a requirement, which bound is wanted. By default the lower.
        newdata : table, optional
            One row of covariates.
        versus : table, optional
            As in `bounds`.
        families : list of str, optional
            As in `bounds`.
        check : bool, default True
            As in `demonstrate`. The page still shows the checks.
        unit : str, optional
            The time unit, for the text and the labels.
        title : str, optional
            The name of the test, for the head of the page.
        pymc : bool, default True
            Whether the comparison has the row that PyMC samples.
        trials : int, optional
            As in `compare`.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. The page names it, even if it is a fresh one.
        workers : int or distributed.Client, optional
            As in `compare`.

        Returns
        -------
        pathlib.Path
            The file.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.report("report.html", "B1 >= 750,000", unit="cycles")  # doctest: +SKIP
        """
        from ...reporting.page.assembly import Order, page_of, writable, write_page
        from ...reporting.page.call import python_call

        order = Order(
            requirement=requirement,
            target=target,
            method=method,
            level=level,
            side=side,
            newdata=newdata,
            versus=versus,
            families=families,
            check=flag("check", check),
            unit=unit,
            title=title,
            pymc=pymc,
            trials=trials,
            rng=Seed.from_argument(rng).entropy,
            workers=workers,
        )
        path = writable(output)
        write_page(page_of(self._fitted, order, python_call(self._fitted, path.name, order)), path)
        return path


def _parameters(fitted: Fitted) -> int:
    return Candidate.of(fitted.dataset, fitted.model).parameters


def _count(value: float) -> float:
    return int(value) if value % 1 == 0 else float(value)
