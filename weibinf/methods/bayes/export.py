"""A posterior for users: as a PyMC model, or as draws for either major version of ArviZ."""

from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray

from ...likelihood.posterior.libraries import az
from ...likelihood.posterior.prior_draws import prior_draws
from ...likelihood.rows import terms_at
from ...model.arrays import Array, chunks, quiet
from ...model.errors import NotEstimable, warn
from ...model.families import Further
from ...model.model import Parameters
from ...model.samples import INTERCEPT, Design, Samples, unit_rows
from ...plans.population import Population
from ..problem import Problem
from .bayesian import prior_words
from .conflict import conflict_notes
from .propriety import require_proper
from .pymc_model import PymcModel, build
from .sampled import Bayes, trouble_notes

Posterior: TypeAlias = "az.InferenceData | xarray.DataTree"

_MAX_CELLS = 50_000_000  # draws times units
_PRIOR_DRAWS = 2000
_USUAL_DRAWS = 2500  # by which the size of a user's pointwise log-likelihood is judged


def for_arviz(
    sampler: Bayes,
    problem: Problem,
    by_row: Samples,
    strata: list[str],
    to_sigma_coef: Array,
    predictive: dict[str, bool],
) -> Any:
    problem = sampler.posed(problem)
    require_proper(problem)
    rng = problem.seed.child("predictive").generator()
    prior, spread = (
        prior_draws(problem.posterior, _PRIOR_DRAWS, rng) if predictive["prior"] else (None, None)
    )
    named = partial(_named, by_row, problem.model.further, to_sigma_coef)
    with quiet():
        draws = sampler.run(problem, 0)
        for note in conflict_notes(problem) + trouble_notes(draws.troubles):
            warn(note.warning)
        design = by_row.full_design
        groups = {
            "posterior": named(draws.at, draws.batch_sd, draws.chains),
            "sample_stats": {name: each.copy() for name, each in draws.sample_stats.items()},
        }
        units = by_unit(by_row, draws.at.coef.shape[1])
        if units is not None:
            loglik = _pointwise(units, problem, draws.at)
            groups["log_likelihood"] = {"time": _by_chain(loglik, draws.chains)}
            status = (units.failed[:, 0] > 0).astype(int)
            groups["observed_data"] = {"time": units.time[:, 0], "status": status}
        elif any(predictive.values()):
            raise NotEstimable("These data are too large for predictive draws. Lower draws=.")
        else:
            warn("The pointwise log-likelihood would be too large, and is left out.")
        if predictive["posterior"]:
            groups["posterior_predictive"] = _predicted(problem, draws.at, draws.chains, rng)
        if prior is not None:
            groups["prior"] = named(prior, spread, 1)
            groups["prior_predictive"] = _predicted(problem, prior, 1, rng)
    dims = {"coef": ["term"], "batch_effect": ["batch"]} | dict.fromkeys(
        ("time", "status", "life"), ["unit"]
    )
    if design.sigma_matrix is not None:
        dims["sigma_coef"] = ["sigma_term"]
    elif design.strata > 1:
        dims |= {"shape": ["stratum"], "sigma": ["stratum"]}
    terms = list(design.fixed.names)
    coords = {
        "term": terms,
        "stratum" if design.sigma_matrix is None else "sigma_term": strata,
        "batch": list(design.names[len(terms) :]),
    }
    labels = {"coords": {name: each for name, each in coords.items() if each}, "dims": dims}
    result = (
        az.from_dict(**groups, **labels) if az.__version__ < "1" else az.from_dict(groups, **labels)
    )
    result.posterior.attrs["prior"] = prior_words(problem)
    return result


def for_pymc(problem: Problem, by_row: Samples) -> PymcModel:
    require_proper(problem)
    return build(problem.posterior, by_unit(by_row, _USUAL_DRAWS) or problem.samples)[0]


def _by_chain(values: Array, chains: int) -> Array:
    """A copy, as the draws behind it are kept for later bounds."""
    return values.T.reshape(chains, -1, *values.shape[:-1]).copy()


def _named(
    rows: Samples,
    further: Further | None,
    to_sigma_coef: Array,
    at: Parameters,
    spread: Array | None,
    chains: int,
) -> dict[str, Array]:
    design = rows.full_design
    sigma = at.sigma if design.sigma_groups > 1 else at.sigma[0]
    names, named = design.fixed.names, {"shape": 1 / sigma, "sigma": sigma}
    coef, effects = np.split(at.coef, [len(names)])
    named |= {"scale": rows.transform.time(coef[0])} if names == (INTERCEPT,) else {"coef": coef}
    if design.sigma_matrix is not None:
        named["sigma_coef"] = to_sigma_coef @ np.log(at.sigma)
    if further and at.further is not None:
        named[str(further)] = further.shown(at.further)
    if spread is not None:
        named |= {"batch_sd": spread, "batch_effect": effects}
    return {name: _by_chain(values, chains) for name, values in named.items()}


def by_unit(by_row: Samples, draws: int) -> Samples | None:
    """A row per unit, since leaving one out means one unit; failing that, the rows as they are."""
    if by_row.whole_counts and by_row.units[0] * draws <= _MAX_CELLS:
        units = by_row.take_rows(unit_rows(by_row.count[:, 0]))
        return replace(units, failed=1.0 * (units.failed > 0), suspended=1.0 * (units.failed == 0))
    if by_row.rows * draws > _MAX_CELLS:
        return None
    warn("The pointwise log-likelihood is by row, each with its weight, and not by unit.")
    return by_row


def _pointwise(units: Samples, problem: Problem, at: Parameters) -> Array:
    parts = []
    for part in chunks(at.coef.shape[1], 10**6 // units.rows):
        value = terms_at(units, problem.model.family, at.take(part), by=())[()]
        parts.append(value + units.exact * units.transform.log_slope(units.y))
    return np.hstack(parts)


def _predicted(problem: Problem, at: Parameters, chains: int, rng: Any) -> dict[str, Array]:
    """The test run again under its plan, and the uncensored lives of as many new units."""
    size, n = at.coef.shape[1], problem.plan.n
    if size * n > _MAX_CELLS:
        raise NotEstimable("These data have too many units for predictive draws. Lower draws=.")
    population = Population(
        problem.model.family, at, problem.samples.unit_design or Design.intercept(n), by_unit=True
    )
    test = problem.plan._run(population, size, rng)
    time, status = np.broadcast_arrays(test.time, 1 * (test.failed > 0), np.empty((n, size)))[:2]
    drawn = {
        "time": time,
        "status": status,
        "life": test.transform.time(population.draw(n, size, rng)),
    }
    return {name: _by_chain(values, chains) for name, values in drawn.items()}
