"""bayes: posterior bounds from PyMC's model, with the sampler's diagnostics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.arrays import Array
from ...model.draws import Draws
from ...model.errors import DataError, NotEstimable, counted, fraction, whole
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.notes import Kind, Note
from ...model.refusals import LR, Refusal, Remedy, refused, use
from ...model.targets import Estimand, Trait
from ..problem import Problem
from ..protocol import Answer, Explanation, Method, Predictive
from ..simulation import below_probability, order_quantile
from .bayesian import Bayesian, from_posterior
from .importance import is_within_reach
from .propriety import proper_trials
from .quadrature import BayesQuad

_MAX_DRAWS = 1_000_000
_WORST_RHAT = 1.01
_FEWEST_TAIL_DRAWS = 400
_LARGEST_ERROR = 0.15  # of a bound, in posterior standard deviations
_MANY_ROWS = 50_000
_TOO_FEW = Refusal(
    "there are too few draws for this level", Remedy("raise draws= through wi.method()")
)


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
        rows = (*np.vstack(self.at.arrays), *([] if self.batch_sd is None else [self.batch_sd]))
        return [self.by_chain(row) for row in rows if np.ptp(row)]

    @cached_property
    def tail_size(self) -> float:
        """The least effective sample size in any parameter's tails."""
        from ...likelihood.posterior.libraries import az

        sizes = (float(az.ess(each, method="tail", prob=(0.05, 0.95))) for each in self._moving)
        return float(np.nan_to_num(min(sizes, default=0)))

    @cached_property
    def troubles(self) -> list[str]:
        from ...likelihood.posterior.libraries import az

        moving, troubles = self._moving, []
        if divergences := int(self.sample_stats["diverging"].sum()):
            troubles.append(counted(divergences, "divergence"))
        rhat = (
            max((float(az.rhat(each)) for each in moving), default=np.inf) if self.chains > 1 else 1
        )
        if not rhat <= _WORST_RHAT:
            troubles.append(f"R-hat {rhat:.3f}")
        if self.tail_size < _FEWEST_TAIL_DRAWS:
            troubles.append(f"tail ESS {self.tail_size:.0f}")
        return troubles


def _sampler() -> Callable[..., tuple[Parameters, Array | None, dict[str, Array]]]:
    try:
        from .nuts import sample
    except Exception as error:  # PyTensor and ArviZ write to their caches as they load
        raise _cannot_run(error) from error
    return sample


def _cannot_run(error: Exception) -> NotEstimable:
    cause = " ".join(str(error).split())[:200].replace("; ", ", ")
    home = Remedy("point HOME, where it keeps compiled code, to a folder that can be written")
    return refused(f"PyMC cannot run here ({cause})", use("bayes-quad"), home)


def trouble_notes(troubles: Sequence[str]) -> list[Note]:
    listed = ", ".join(troubles)
    warning = (
        f"Sampling trouble: {listed}, in the method 'bayes'. Do not rely on this posterior. Raise "
        "draws, tune or target_accept through wi.method('bayes', ...), tighten the prior, or use "
        "'bayes-quad'."
    )
    return [Note(listed, Kind.SAMPLING, warning=warning)] if troubles else []


@dataclass(frozen=True)
class Bayes(Bayesian):
    """`draws` and `tune` are per chain. A study defaults to a much shorter run per trial."""

    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    target_accept: float = 0.95
    needs = Trait.SMOOTH
    size_option = "draws"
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
            go_ahead = Remedy("set draws= through wi.method() to go ahead")
            raise refused(f"sampling over {_MANY_ROWS:,} rows is very slow", LR, go_ahead)
        sample = _sampler()
        draws, tune, chains = problem.precision.sampler
        try:
            at, batch_sd, stats = sample(
                problem.posterior.take(slice(trial, trial + 1)),
                draws=self.draws or draws * problem.precision.effort,
                tune=self.tune or tune,
                chains=self.chains or chains,
                target_accept=self.target_accept,
                seed=int(problem.seed.child("bayes", trial).generator().integers(2**31)),
            )
        except OSError as error:
            raise _cannot_run(error) from error
        except (RuntimeError, np.linalg.LinAlgError) as error:
            raise refused(
                f"the sampler could not start ({str(error).splitlines()[0]})",
                Remedy(
                    "check that the prior is in the data's time unit and allows positive values"
                ),
            ) from error
        return Chains(at, self.chains or chains, stats, batch_sd)

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        problem, shares = self.posed(problem), np.append(below_probability(tails), 0.5)
        ends = np.full((len(shares), problem.trials), np.nan)
        for trial in np.flatnonzero(proper_trials(problem)[0]).tolist():
            values = estimand.value(self.run(problem, trial).at)
            ends[:, trial] = order_quantile(np.sort(values), shares)

        def explain() -> Explanation:
            explanation = from_posterior(problem, _TOO_FEW)
            if np.isnan(ends[:, 0]).any():
                return explanation
            errors, notes = _diagnose(self.run(problem, 0), estimand, shares[:-1], ends[:-1, 0])
            return replace(explanation, notes=explanation.notes + notes, errors=errors)

        return Answer(ends[-1], ends[:-1], explain)

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        problem = self.posed(problem)
        proper = proper_trials(problem)[0]
        points = [[self.run(problem, each).at] if proper[each] else [] for each in trials.tolist()]

        def explain() -> Explanation:
            explanation = from_posterior(problem, _TOO_FEW)
            if not proper[0]:
                return explanation
            chains = self.run(problem, 0)
            notes = explanation.notes + trouble_notes(chains.troubles)
            return replace(explanation, notes=notes, independent=max(int(chains.tail_size), 1))

        return Predictive(Draws.of_trials(points, problem.any_parameters), None, explain)

    def stand_in(self, problem: Problem) -> Method[Problem]:
        return BayesQuad("bayes-quad", self.prior) if is_within_reach(problem) else self

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int:
        return 8

    def is_slow(self, problem: Problem) -> bool:
        return True  # PyMC takes a second for a few dozen trials


def without_pymc(method: Method[Problem], problem: Problem, estimand: Estimand) -> Method[Problem]:
    if isinstance((other := method.stand_in(problem)).chosen(problem, estimand), Bayes):
        raise DataError("Only PyMC can find a posterior with so many coefficients. Leave pymc on.")
    return other


def _diagnose(
    draws: Chains, estimand: Estimand, shares: Array, bounds: Array
) -> tuple[Array, list[Note]]:
    from ...likelihood.posterior.libraries import az

    values = draws.by_chain(estimand.value(draws.at))
    if np.isinf(bounds).all():  # as for a life beyond the share that can fail
        return 0 * shares, trouble_notes(draws.troubles)
    values = np.nan_to_num(values, posinf=1e300)
    errors = np.array([np.ravel(az.mcse(values, method="quantile", prob=p))[0] for p in shares])
    # A heavy tail puts the bound far out, and its error is judged against that distance.
    low, middle, high = np.quantile(values, [0.16, 0.5, 0.84])
    spread = np.maximum((high - low) / 2, np.abs(bounds - middle) / 2)
    troubles = list(draws.troubles)
    if not ((errors <= _LARGEST_ERROR * spread) | np.isinf(bounds)).all():
        troubles.append("a large Monte Carlo error in the bound")
    return errors, trouble_notes(troubles)
