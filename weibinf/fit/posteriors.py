"""The side of a Fit that hands its posterior on: to ArviZ, to PyMC, and to a later test."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from ..display.progress import progress
from ..files.tables import TableLike
from ..formula.requests import requests_of
from ..methods.bayes.conflict import conflict_note
from ..methods.bayes.sampled import Bayes
from ..methods.protocol import Method
from ..methods.registry import resolve_method
from ..model.errors import DataError
from ..model.levels import Levels, Sides, parse_statements
from ..model.model import AssumedShape
from ..model.priors import Prior, PriorLike
from ..model.seeds import RandomSeed
from ..model.targets import Targets
from ..regression.earlier import prior_from
from ..regression.sensitivity import sensitivity_table
from .inference import Inference

if TYPE_CHECKING:
    from ..methods.bayes.export import Posterior
    from ..methods.bayes.observed import PymcModel


class Posteriors(Inference):
    """A fitted model with its posterior."""

    @progress("Sampling")
    def posterior(
        self,
        method: Literal["bayes"] | Method = "bayes",
        *,
        prior_predictive: bool = False,
        posterior_predictive: bool = False,
        rng: RandomSeed = 0,
    ) -> "Posterior":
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
            log-likelihood for each unit.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fit.posterior().to_netcdf("brake.nc")  # doctest: +SKIP
        """
        from ..methods.bayes.export import for_arviz

        sampler = resolve_method(method)
        if not isinstance(sampler, Bayes):
            raise DataError("posterior() takes the method 'bayes', or wi.method('bayes', ...).")
        by_row, strata = self._dataset.by_row, self._dataset.predictors.strata_names
        predictive = {"prior": prior_predictive, "posterior": posterior_predictive}
        problem = self._problem(rng)
        conflict_note(sampler.posed(problem))
        return for_arviz(sampler, problem, by_row, strata, predictive)

    def pymc_model(self) -> "PymcModel":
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
        from ..methods.bayes.observed import observed_model

        return observed_model(self._problem(0), self._dataset.by_row)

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
        requests = requests_of(target, newdata, self._dataset.predictors, self._model)
        statements = parse_statements(level, side)
        return sensitivity_table(self._problem(rng), requests, statements, priors, shapes)

    def _as_prior(self, life: bool, discount: float, newdata: Any) -> Prior:
        return prior_from(self._problem(0), self._dataset.predictors, life, discount, newdata)
