"""The critical value of the signed root, where many failures make it change only slowly.

It then hardly depends on the value that is tested, so one simulation near the bound gives it. Nor
does it change fast with the condition, so rows of `newdata` share those at a lattice's points.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...likelihood.likelihood import Likelihood, Profile
from ...likelihood.profile import signed_root, value_at_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.targets import Estimand
from ..inversion import rough_replicates
from ..problem import Problem
from ..simulation import score_error
from .lattice import Lattice
from .null_roots import NullRoots, null_roots

# Failures that bear on the target. With fewer, their count shows in the root's distribution.
_ENOUGH = 8
_ENOUGH_IF_ALIKE = 100  # identical units' critical value jumps where the test stops
_ROOT_SPACING = 0.25  # null points lie at multiples of it, so that levels share them
_NEAR = 0.3  # from the null point's root to the critical value
SPACINGS = 0.5, 0.25  # of the lattice: the finer one is for where the first is too coarse
_WIDEST_STEP = 0.15  # in the critical value, between neighbouring points
_ROOT_MISS = 0.01  # a search that ends further off has met a jump
_COARSE = 0.01  # a share of the replicates that all have one root


class Critical(NamedTuple):
    root: float  # its size
    error: float


def _critical_root(
    problem: Problem, estimand: Estimand, tail: Tail, replicates: int
) -> Critical | None:
    if not is_steady(problem, estimand):
        return None
    for spacing in SPACINGS:
        weights, corners = zip(*lattice_of(problem).corners(estimand, spacing), strict=True)
        found = [_at_condition(problem, each, tail, replicates) for each in corners]
        if None in found:
            break
        roots, errors = np.array(found).T
        if np.ptp(roots) <= _WIDEST_STEP:
            return Critical(weights @ roots, weights @ errors)
    return _at_condition(problem, estimand, tail, replicates)


def lattice_of(problem: Problem) -> Lattice:
    design, count = problem.samples.full_design, problem.samples.count[:, 0]
    return problem.remember("lattice", partial(Lattice, design, count))


def is_steady(problem: Problem, estimand: Estimand) -> bool:
    samples, likelihood = problem.samples, problem.likelihood
    if problem.model.third or problem.failures[0] < _ENOUGH or not problem.identifies(estimand)[0]:
        return False
    design, failed = samples.design, samples.failed[:, 0]
    if design is None or len(design.conditions[1]) == 1:
        return bool(failed.sum() >= _ENOUGH_IF_ALIKE)
    own = failed * (design.stratum == estimand.stratum) if design.sigma_groups > 1 else failed
    return bool(min(bearing_failures(likelihood, estimand), own.sum()) >= _ENOUGH)


def bearing_failures(likelihood: Likelihood, estimand: Estimand) -> float:
    """Each failure has its pull on the target's mu. Kish's formula counts how many share it."""
    design, failed = likelihood.samples.full_design, likelihood.samples.failed[:, 0]
    size = design.width
    pull = (design.matrix @ (likelihood.covariance[:size, :size, 0] @ estimand.row)) ** 2
    return float((failed @ pull) ** 2 / (failed @ pull**2))


def _at_condition(
    problem: Problem, estimand: Estimand, tail: Tail, replicates: int
) -> Critical | None:
    def find() -> Critical | None:
        null, root = None, tail.score + 0.1
        for count in (rough_replicates(replicates, tail), replicates):
            tried = _ROOT_SPACING * round(root / _ROOT_SPACING)
            null = _null_at(problem, estimand, tried if tail.lower else -tried, count)
            if null is None or not np.isfinite(root := null.critical(tail)[0]):
                return None
        assert null
        roots = null.roots[np.isfinite(null.roots)]
        commonest = np.unique(roots.round(4), return_counts=True)[1].max()
        if abs(root - tried) > _NEAR or commonest > _COARSE * len(roots):
            return None
        return Critical(root, roots.std() * score_error(tail.alpha, len(roots)))

    return problem.remember(("critical", estimand, tail, replicates), find)


def _at_root(problem: Problem, estimand: Estimand, root: float) -> tuple[float, Profile] | None:
    """The value whose signed root this is, with its profile; None if there is none."""
    likelihood = problem.likelihood.bounded
    if not np.isfinite(value := value_at_root(likelihood, estimand, root))[0]:
        return None
    found, profile = signed_root(likelihood, estimand, value, likelihood.maximum.at)
    return (value[0], profile) if abs(found[0] - root) < _ROOT_MISS else None


def _null_at(problem: Problem, estimand: Estimand, root: float, count: int) -> NullRoots | None:
    def simulate() -> NullRoots | None:
        if (found := _at_root(problem, estimand, root)) is None:
            return None
        return null_roots(problem, estimand, found[1].at, count, problem.seed.child("null"))

    return problem.remember(("null", estimand, root, count), simulate)


def steady_bound(problem: Problem, estimand: Estimand, tail: Tail, replicates: int) -> Array | None:
    """Of one data set, with its Monte Carlo error. None where the test has to be inverted."""
    if (critical := _critical_root(problem, estimand, tail, replicates)) is None:
        return None
    root = critical.root if tail.lower else -critical.root
    if (found := _at_root(problem, estimand, root)) is None:
        return None
    value, profile = found
    if abs(root) > 0.01:
        error = critical.error * abs(root / profile.slope[0])
    else:  # the profile is level there
        error = critical.error * problem.likelihood.bounded.standard_error(estimand)[0]
    return None if np.isnan(error) else np.array([[value], [error]])
