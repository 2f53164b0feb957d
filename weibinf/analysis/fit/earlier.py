"""Prior.from_fit(): what an earlier test says, as ranges."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...formula.predictors import Predictors
from ...formula.requests import requests_of
from ...methods.bayes.bayesian import Bayesian
from ...methods.bayes.draws import required_draws
from ...methods.bayes.weighted import weighted_quantiles
from ...methods.problem import Problem
from ...model.arrays import Array, quiet
from ...model.errors import DataError, NotEstimable, is_number
from ...model.priors import Prior
from ...model.refusals import Refusal, Remedy
from ...model.targets import Quantile

_ENDS = np.array([0.025, 0.975])
_LARGEST_LOG = 700
_SHARES = np.array(
    [0.0001, 0.0003, 0.001, 0.003, 0.01, 0.02, 0.03, 0.05, 0.07, *np.arange(2, 19) / 20]
)


def prior_from(
    problem: Problem, predictors: Predictors, life: bool, discount: float, newdata: Any
) -> Prior:
    model = problem.model
    if not (is_number(discount) and 0 <= discount < 1):
        raise DataError(
            f"discount is the share of the earlier test's information to give up, from 0 to below "
            f"1, not {discount!r}."
        )
    if not isinstance(life, bool | np.bool_):
        raise DataError(f"life says whether to carry life over too: True or False, not {life!r}.")
    has_life = not model.further and model.family.transform.is_log
    if life and not has_life:
        raise DataError(
            "A prior on life is for a plain model of log time. Carry over the shape alone, with "
            "life=False."
        )
    if not (life or model.free_shape):
        remedies = [Remedy("give life=True")] * has_life
        with suppress(DataError, NotEstimable):  # it is offered only if it works
            prior_from(problem.after(model.freed), predictors, life, discount, newdata)
            remedies.insert(0, model.freed)
        raise DataError(f"{Refusal('That fit assumes its shape', *remedies)}.")
    if model.prior.name is None and model.prior.life is None and not model.further:
        problem = Bayesian("", "matching").posed(problem)
    first, *more = requests_of("B10" if life else "shape", newdata, predictors, model)
    if more:
        raise DataError("A prior is for one condition. Give newdata one row.")
    draws = required_draws(problem)

    def discounted(logs: Array) -> tuple[float, ...]:
        low, high = weighted_quantiles(logs, draws.weight, _ENDS)[:, 0]
        ends = (low + high) / 2 + np.array([-1, 1]) * (high - low) / 2 / np.sqrt(1 - discount)
        if not (np.abs(ends) < _LARGEST_LOG).all():
            raise NotEstimable(
                "The earlier test says too little for a range that numbers can hold. Lower "
                "discount, or fit that test with an assumed shape or a narrower prior on it."
            )
        digits = 3 + max(int(-np.log10(np.ptp(ends) / 10)), 0)  # few, but enough for its width
        return tuple(float(f"{each:.{digits - 1}e}") for each in np.exp(ends))

    def log_life(p: float) -> Array:
        return replace(first.estimand, target=Quantile(p)).value(draws.at)

    def width(p: float) -> float:
        return float(np.ptp(weighted_quantiles(log_life(p), draws.weight, np.array([0.16, 0.84]))))

    with quiet():
        prior = Prior()  # a life means the same in every family, and so needs none
        if model.free_shape:
            shape = discounted(-np.log(first.estimand.own_sigma(draws.at.sigma)))
            prior = Prior(shape=shape, _family=model.family.name)
        if not life:
            return prior
        # The best known quantile is the one that the shape hardly moves, so independent priors on
        # the two lose least.
        p = 0.1 if model.shape else min(_SHARES.tolist(), key=width)
        return replace(prior, life=discounted(log_life(p)), p=p)
