"""The pointwise level at which a whole band holds at once."""

from collections.abc import Callable

import numpy as np
import scipy
from scipy import special

from .levels import NominalLevel, Statement


def _at_score(statement: Statement, score: float) -> Statement:
    return Statement(NominalLevel(score, statement.side == "two-sided"), statement.side)


def _score_for(alpha: float, crossing: Callable[[float], float], least: float) -> float:
    if crossing(least) <= alpha:
        return least
    return float(scipy.optimize.brentq(lambda score: crossing(score) - alpha, least, 40))


def along_a_line(statement: Statement) -> Statement:
    """For all quantiles of a model with a location and a scale, by Scheffe's argument.

    As the share runs from 0 to 1, the quantile's direction in the parameters turns through half a
    circle. So the largest squared score is chi-square on 2 degrees, or on one side half that and
    half chi-square on 1.
    """
    alpha, score = 1 - statement.level, statement.tails[0].score
    if statement.side == "two-sided":
        return _at_score(statement, np.sqrt(-2 * np.log(alpha)))
    return _at_score(
        statement,
        _score_for(alpha, lambda z: np.exp(-z * z / 2) / 2 + special.ndtr(-z), max(score, 0)),
    )


def along_a_curve(statement: Statement, steps: int, variances: float = np.inf) -> Statement:
    """For a curve with so many steps, whose last variance is `variances` times its first.

    It is the lesser of Bonferroni's score and that of Nair's equal-precision band.
    """
    tail = statement.tails[0]
    score = -special.ndtri(tail.alpha / max(steps, 1))
    if np.isfinite(variances):

        def crossing(z: float) -> float:
            density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
            return density * ((z - 1 / z) * np.log(variances) + 4 / z) / 2

        score = min(score, _score_for(tail.alpha, crossing, max(tail.score, 1.5)))
    return _at_score(statement, score)
