"""bayes: posterior bounds from PyMC's model, with the sampler's diagnostics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.arrays import Array
from ...model.draws import Draws
from ...model.errors import NotEstimable, counted, fraction, warn, whole
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand, Trait
from ..protocol import Answer, Method, Predictive, Problem
from ..simulation import below_probability, order_quantile
from .bayesian import Bayesian, prior_notes
from .importance import is_within_reach
from .propriety import proper_trials
from .quadrature import BayesQuad
from .standardise import graph_form_of, model_data, pymc_priors

_MAX_DRAWS = 1_000_000
_WORST_RHAT = 1.01
_FEWEST_TAIL_DRAWS = 400
_LARGEST_ERROR = 0.15  # of a bound, in posterior standard deviations
_MANY_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class Chains:
    at: Parameters  # chain after chain
    chains: int
    sample_stats: dict[str, Array]
    batch_sd: Array | None = None

    def by_chain(self, values: Array) -> Array:
        return values.reshape(self.chains, -1)

    @property
    def _moving(self) -> list[Array]:
        rows = (*self.at.coef, *self.at.sigma, *([] if self.batch_sd is None else [self.batch_sd]))
        return [self.by_chain(row) for row in rows if np.ptp(row)]

    @cached_property
    def tail_size(self) -> float:
        """The least effective sample size in any parameter's tails."""
        from .libraries import az

        sizes = (float(az.ess(each, method="tail", prob=(0.05, 0.95))) for each in self._moving)
        return float(np.nan_to_num(min(sizes, default=0)))

    @cached_property
    def troubles(self) -> list[str]:
        from .libraries import az

        moving, found = self._moving, []
        if divergences := int(self.sample_stats["diverging"].sum()):
            found.append(counted(divergences, "divergence"))
        rhat = (
            max((float(az.rhat(each)) for each in moving), default=np.inf) if self.chains > 1 else 1
        )
        if not rhat <= _WORST_RHAT:
            found.append(f"R-hat {rhat:.3f}")
        if self.tail_size < _FEWEST_TAIL_DRAWS:
            found.append(f"tail ESS {self.tail_size:.0f}")
        return found


def _sampler() -> Callable[..., tuple[list[Array], dict[str, Array]]]:
    try:
        from .nuts import sample
    except Exception as error:  # PyTensor and ArviZ write to their caches as they load
        raise _cannot_run(error) from error
    return sample


def _cannot_run(error: Exception) -> NotEstimable:
    cause = " ".join(str(error).split())[:200].replace("; ", ", ")
    return NotEstimable(
        f"PyMC cannot run here ({cause}). It keeps compiled code under HOME, so point that to a "
        "folder that can be written. Use 'bayes-quad'"
    )


def report_trouble(troubles: Sequence[str]) -> str:
    found = ", ".join(troubles)
    warn(
        f"Sampling trouble: {found}. Do not rely on this posterior. Raise draws, tune or "
        "target_accept through wi.method('bayes', ...), tighten the prior, or use 'bayes-quad'."
    )
    return f"sampling trouble: {found}"


@dataclass(frozen=True)
class Bayes(Bayesian):
    """`draws` and `tune` are per chain. A study defaults to a much shorter run per trial."""

    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    target_accept: float = 0.95
    needs = Trait.SMOOTH
    one_process = True  # so that it compiles once

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, least, most in (
            ("draws", 10, _MAX_DRAWS),
            ("tune", 10, _MAX_DRAWS),
            ("chains", 1, 64),
        ):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole(name, given, least, most))
        fraction("target_accept", self.target_accept)

    def run(self, problem: Problem, trial: int) -> Chains:
        return problem.keep(
            (replace(self, prior=None), trial), lambda: self._sample(problem, trial)
        )

    def _sample(self, problem: Problem, trial: int) -> Chains:
        if problem.samples.rows > _MANY_ROWS and self.draws is None:
            raise NotEstimable(
                f"sampling over {_MANY_ROWS:,} rows is very slow, and 'lr' agrees with it given "
                "many failures. To go ahead, set draws= through wi.method()"
            )
        sample = _sampler()
        draws, tune, chains = problem.precision.sampler
        try:
            (coef, shape, *batches), stats = sample(
                graph_form_of(problem, trial),
                model_data(problem, trial),
                pymc_priors(problem),
                draws=self.draws or draws,
                tune=self.tune or tune,
                chains=self.chains or chains,
                target_accept=self.target_accept,
                seed=int(problem.seed.child("bayes", trial).generator().integers(2**31)),
            )
        except OSError as error:
            raise _cannot_run(error) from error
        except (RuntimeError, np.linalg.LinAlgError) as error:
            raise NotEstimable(
                f"the sampler could not start ({str(error).splitlines()[0]}). Check that the "
                "prior is in the data's time unit and allows positive values"
            ) from error
        at = Parameters(np.vstack([coef, *batches[:1]]), 1 / shape)
        return Chains(at, self.chains or chains, stats, batches[1][0] if batches else None)

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        problem = self.posed(problem)
        proper, reason = proper_trials(problem)
        shares = np.append(below_probability(tails), 0.5)
        found = np.full((len(shares), len(proper)), np.nan)
        for trial in np.flatnonzero(proper).tolist():
            values = estimand.value(self.run(problem, trial).at)
            found[:, trial] = order_quantile(np.sort(values), shares)
        reason = (
            reason or "there are too few draws for this level. Raise draws= through wi.method()"
        )
        answer = Answer(found[-1], found[:-1], reason)
        if problem.precision.explains and not np.isnan(found).any():
            draws = self.run(problem, 0)
            answer.errors, notes = _diagnose(draws, estimand, shares[:-1], found[:-1, 0])
            answer.notes = prior_notes(problem) + notes
        return answer

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        problem = self.posed(problem)
        proper, reason = proper_trials(problem)
        points = [[self.run(problem, each).at] if proper[each] else [] for each in trials.tolist()]
        draws = Draws.of_trials(points, problem.any_parameters)
        found = Predictive(draws, None, reason)
        if problem.precision.explains and proper[0]:
            chains = self.run(problem, 0)
            found.independent = max(int(chains.tail_size), 1)
            found.notes = prior_notes(problem)
            found.notes += [report_trouble(chains.troubles)] if chains.troubles else []
        return found

    def stand_in(self, problem: Problem) -> Method:
        return BayesQuad("bayes-quad", self.prior) if is_within_reach(problem) else self

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int:
        return 8


def _diagnose(
    draws: Chains, estimand: Estimand, shares: Array, bounds: Array
) -> tuple[Array, list[str]]:
    from .libraries import az

    values = draws.by_chain(estimand.value(draws.at))
    values = np.nan_to_num(values, posinf=1e300)
    errors = np.array([np.ravel(az.mcse(values, method="quantile", prob=p))[0] for p in shares])
    # A heavy tail puts the bound far out, and its error is judged against that distance.
    low, middle, high = np.quantile(values, [0.16, 0.5, 0.84])
    spread = np.maximum((high - low) / 2, np.abs(bounds - middle) / 2)
    troubles = list(draws.troubles)
    if not (errors <= _LARGEST_ERROR * spread).all():
        troubles.append("a large Monte Carlo error in the bound")
    return errors, [report_trouble(troubles)] if troubles else []
