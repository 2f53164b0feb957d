"""The side of a Fit that gives bounds, comparisons, verdicts and checks."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..bounds.comparison import comparison_table
from ..bounds.rows import bounds_table, required_rows
from ..bounds.verdicts import verdict_table
from ..diagnostics.findings import Finding, check_table, findings_of
from ..display.progress import progress
from ..files.tables import TableLike
from ..formula.requests import requests_of
from ..methods.bayes.conflict import conflict_of
from ..methods.protocol import Problem
from ..methods.registry import MethodLike, Methods, resolve_method
from ..model.distributions import Distribution
from ..model.families import FamilyName
from ..model.levels import Levels, Sides, parse_statements
from ..model.seeds import RandomSeed, Seed
from ..model.targets import Request, Targets
from ..regression.remarks import Remarks
from ..study.workers import Workers
from .regression import Regression


class Inference(Regression):
    """A fitted model that can be asked questions."""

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
            - "shape" ("beta"), "sigma", "scale" ("eta"), "mean" ("MTTF"), or "threshold".
            - "next", "next(4)": a prediction of one new unit's life, or of the first failure
              among 4.
            - "failures(300)": a prediction of how many suspended units fail in their next 300.
            - A coefficient's name, after "coef:" if it looks like one of these.
        method : str or method, default "auto"
            "auto" picks one that keeps its level. `help(weibinf.method)` describes them all:

            - Rank regression: "rrx", "rry", "rrx-mle", "rrx-fisher".
            - Likelihood: "fisher", "lr", "lr-bartlett", "nelson", "parametric-binomial", and
              for a prediction "plug-in".
            - Pivotal: "conditional", "pivotal", "exact".
            - Bootstrap: "lr-bootstrap", "boot-percentile", "boot-basic", "boot-bca", "boot-t",
              "three-parameter", and for a prediction "boot-predictive".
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
        problem, chosen = self._problem(rng, families), resolve_method(method)
        requests = requests_of(target, newdata, self._dataset.predictors, problem.model, versus)
        rows = required_rows(chosen, problem, requests, parse_statements(level, side), calibrate)
        remarks = Remarks(problem, self._coarseness)
        for row in rows:
            row.notes = [*row.notes, *remarks.on(row, is_default=chosen.name == "auto")]
        return bounds_table(rows)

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
        truth: Distribution | None = None,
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
            As in `bounds`. By default all but "three-parameter" and "parametric-binomial", or for
            a prediction all that make one. Where the default prior and "matching" differ, each has
            a row.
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
        problem = self._problem(rng, families)
        requests = requests_of(target, newdata, self._dataset.predictors, problem.model, versus)
        asked = requests, parse_statements(level, side), coverage, trials, workers, truth
        return comparison_table(methods, self._remarks(problem), *asked)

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
        rng: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Judge whether the data demonstrate a requirement.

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
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        pandas.DataFrame
            The columns of `bounds`, then `required`, `accepted`, and `confidence`: the highest
            level at which the method's bound meets the requirement. `note` shows a failed `check`,
            and any family that fits as well and would reverse an acceptance.

        Warns
        -----
        UserWarning
            If a simulated bound lies within its Monte Carlo error of the requirement, or if the
            requirement is met under a model that fails a check.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> verdict = fit.demonstrate("B1 >= 750,000", level=0.90)
        >>> verdict.accepted.item(), round(verdict.confidence.item(), 2)
        (False, 0.44)
        """
        problem, chosen = self._problem(rng, families), resolve_method(method)

        def requests(target: str) -> list[Request]:
            return requests_of(target, newdata, self._dataset.predictors, problem.model, versus)

        return verdict_table(chosen, problem, requirement, level, requests, self._remarks(problem))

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
            `check`, `statistic`, `p_value` and `note`, with a row for each check that applies. A
            check fails at a p-value of 0.05 or less, and `note` then says what to try. The p-value
            is NaN where the data are too few to tell.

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
        problem = self._problem(rng)
        return check_table(self._findings(problem.seed), conflict_of(problem))

    def _problem(self, rng: Any, families: Any = None) -> Problem:
        seed = rng if isinstance(rng, Seed) else Seed.from_argument(rng)
        model = self._model.with_families(families)
        problem = Problem(
            self._dataset.samples, model, self.plan, seed, sampler_runs=self._sampler_runs
        )
        if not problem.samples.has_batches:
            vars(problem)["likelihood"] = self._likelihood
        return problem

    @progress("Checking the model")
    def _findings(self, seed: Seed) -> list[Finding]:
        if seed not in self._checked:
            self._checked[seed] = findings_of(self._problem(seed), self._coarseness)
        return self._checked[seed]

    def _remarks(self, problem: Problem) -> Remarks:
        """With several families, the fit's own may be wrong as long as another is right."""
        findings = self._findings(problem.seed)
        if problem.model.families:
            others = (
                findings_of(problem.with_model(problem.model.in_family(dist)), self._coarseness)
                if dist != self._model.dist
                else findings
                for dist in problem.model.families
            )
            findings = min(others, key=lambda found: sum(each.failed for each in found))
        return Remarks(problem, self._coarseness, findings)
