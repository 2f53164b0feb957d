"""Which posteriors are proper, against integration over growing ranges; and the remedies."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytensor
import pytest
from scipy import special, stats

import weibinf as wi
from weibinf.likelihood.posterior.libraries import pm
from weibinf.methods.bayes.propriety import proper_trials
from weibinf.model.model import Parameters

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
INF = np.inf

# For weibinf, and as a log density of the shape.
SHAPES = {
    "flat": (None, lambda shape: -np.log(shape)),
    "range": ((1, 3), stats.lognorm(np.log(3) / 3.92, scale=3**0.5).logpdf),
    "uniform": (pm.Uniform.dist(0, 5), stats.uniform(0, 5).logpdf),
    "exponential": (pm.Exponential.dist(0.25), stats.expon(scale=4).logpdf),
    "half-normal": (pm.HalfNormal.dist(2), stats.halfnorm(scale=2).logpdf),
    "gamma-half": (pm.Gamma.dist(0.5, 1), stats.gamma(0.5).logpdf),
    "gamma-two": (pm.Gamma.dist(2, 1), stats.gamma(2).logpdf),
    "half-cauchy": (pm.HalfCauchy.dist(2), stats.halfcauchy(scale=2).logpdf),
}
LAWS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}
# Each unit's (low, high), and then any x and entry.
DATA = {
    "survivors": [(1000, INF)] * 10,
    "one failure": [(150, 150), (300, INF), (300, INF)],
    "one failure, last": [(100, INF), (300, 300)],
    "a tie, last": [(100, INF), (300, 300), (300, 300)],
    "two failures": [(100, 100), (200, 200), (300, INF)],
    "touching": [(100, 200), (100, 200), (200, 300)],
    "overlapping": [(100, 500), (200, 400), (100, 600)],
    "a long interval": [(100, 110), (150, 160), (170, 900)],
    "one look each": [(0, 100), (150, INF), (0, 200), (300, INF)],
    "all found failed": [(0, 100), (0, 200)],
    "all late": [(100, 100, 0, 50), (200, 200, 0, 70), (250, 250, 0, 20), (300, INF, 0, 90)],
    "one from the start": [(100, 100, 0, 50), (200, 200, 0, 70), (300, INF, 0, 0)],
    "two groups": [(100, 100, 0), (200, INF, 0), (300, 300, 1), (400, INF, 1)],
    "two groups, fitted": [(100, 100, 0), (100, 100, 0), (300, 300, 1), (200, INF, 1)],
    "a group of survivors": [(100, 100, 0), (150, 150, 0), (200, 200, 0), (400, INF, 1)],
    "a late group": [(100, 100, 0), (150, 150, 0), (200, 200, 1, 50), (400, 400, 1, 90)],
    "a line": [(100, 100, 0), (300, 300, 1), (500, INF, 2), (100, 100, 0)],
    "off the line": [(100, 100, 0), (300, 300, 1), (1500, INF, 2), (100, 100, 0)],
    "intervals on a line": [(100, 110, 0), (150, 160, 0), (300, 2000, 1), (200, 220, 2)],
}


@pytest.fixture(autouse=True)
def interpreted():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def table(units):
    rows = [(*unit, 0, 0)[:4] for unit in units]
    return pd.DataFrame(rows, columns=["low", "high", "x", "entry"], dtype=float)


def fitted(data, terms=None, **options):
    left = "Surv(low, high, type='interval2')"
    if data.entry.any():
        left = "Surv(entry, low, high < Inf)"
    data = data.assign(low=data.low.replace(0, np.nan))
    terms = terms or ("x" if data.x.any() else "1")
    return wi.survreg(f"{left} ~ {terms}", data, checked_every=0, **options)


def is_proper(problem, prior):
    return proper_trials(problem.with_model(replace(problem.model, prior=prior)))[0].item()


def grid(data, shape, reach, points):
    """Values of mu and their log widths: fine near each time, out to `reach` sigmas."""
    times = data[["low", "high"]].to_numpy().ravel()
    centres = np.log(np.unique(times[(times > 0) & (times < INF)]))
    steps = np.sinh(np.linspace(-1, 1, points) * np.arcsinh(reach)) / shape
    mu = np.unique(centres[:, None] + steps if shape > 1 else centres[0] + steps)
    return mu, np.log(np.gradient(mu))


def log_terms(unit, mu, shape, law):
    """One unit's log-likelihood, and its log cumulative hazard to its end and while it ran."""
    low, high, entry = (shape * (np.log(each) - mu) for each in (unit.low, unit.high, unit.entry))

    def log_hazard(start, end):
        if law is stats.gumbel_l:
            return end + np.log(-np.expm1(start - end))
        return np.log(law.logsf(start) - law.logsf(end))

    ran = log_hazard(entry, low) if unit.low else -INF + 0 * mu
    if unit.high == INF:
        return -np.exp(ran), ran, ran
    if unit.high > unit.low:
        inside = log_hazard(low, high)
        failing = np.where(inside < -30, inside, np.log(-np.expm1(-np.exp(inside))))
        return failing - np.exp(ran), log_hazard(entry, high), ran
    rate = low if law is stats.gumbel_l else law.logpdf(low) - law.logsf(low)
    return np.log(shape) + rate - np.exp(ran), ran, ran


def log_marginal(data, dist, life, shape, reach):
    """The likelihood times the prior on life, integrated over the coefficients."""
    law, x, sloped = LAWS[dist], data.x.to_numpy(), data.x.any()
    first, value = grid(data, shape, reach, 41 if sloped and shape > 1 else 301)
    slope = 0.0
    if life == "stated":  # then the grid is of the B10 at the average row
        near = np.linspace(2, 10, 81)
        first = np.union1d(near, first[(first > 2) & (first < 10)] + law.ppf(0.1) / shape)
        value = np.log(np.gradient(first)) + stats.norm(5.7, 0.56).logpdf(first)
        first = first - law.ppf(0.1) / shape
    if sloped:  # the second axis is mu at x = 1
        slope, value = first[:, None] - first, value[:, None] + value
    terms = [log_terms(unit, first + slope * unit.x, shape, law) for unit in data.itertuples()]
    loglik, to_end, ran = np.nan_to_num(np.swapaxes(terms, 0, 1), nan=-INF, neginf=-INF)
    value = value + loglik.sum(axis=0)
    if power := {"jeffreys": 0.5, "uniform-rate": 1}.get(life):
        value += power * special.logsumexp(to_end, axis=0)
    if life == "matching":
        early = (data.low == 0).sum()
        censored = (early + (data.high == INF).sum()) / len(data)
        q = 1 if censored == 1 else special.entr(censored) / (1 - censored)
        if sloped:  # the determinant, by Cauchy and Binet
            pairs = [(i, j) for i in range(len(x)) for j in range(i) if x[i] != x[j]]
            ran = [ran[i] + ran[j] + 2 * np.log(abs(x[i] - x[j])) for i, j in pairs]
        if q:
            value += q / 2 * (special.logsumexp(ran, axis=0) + 2 * (1 + sloped) * np.log(shape))
    return special.logsumexp(np.nan_to_num(value, nan=-INF, neginf=-INF))


def settles(log_mass):
    """Whether the mass in a far stretch of the log shape is below that in a nearer, at each end."""
    with np.errstate(all="ignore"):
        ends = [[log_mass(np.exp(side * far)) for far in (7, 11)] for side in (-1, 1)]
    return all(far == -INF or far < near - 0.2 for near, far in ends)


def integrates(data, dist, life, shapes):
    """Whether the posterior's mass stays finite, under each of these priors on the shape."""
    with np.errstate(all="ignore"):
        narrow, wide = (log_marginal(data, dist, life, 2.0, reach) for reach in (300, 30_000))
        if not wide < narrow + 1:
            return [False] * len(shapes)
        marginal = {
            shape: log_marginal(data, dist, life, shape, 1e6)
            for shape in np.exp([-7, -11, 7, 11]).tolist()
        }
    early = (data.low == 0).sum() / max((data.high < INF).sum(), 1)

    def log_mass(name):
        power = 1 + (early / 4 if (life, name) == ("matching", "flat") else 0)
        return lambda shape: marginal[shape] + SHAPES[name][1](shape) + power * np.log(shape)

    return [settles(log_mass(name)) for name in shapes]


def agree(data, dist, life):
    problem = fitted(data, dist=dist)._fitted.problem()
    prior = wi.Prior(life=(100, 900)) if life == "stated" else wi.Prior(life)
    if problem.plan._invariant and life in ("jeffreys", "matching"):
        life = "flat"
    found = {name: is_proper(problem, replace(prior, shape=SHAPES[name][0])) for name in SHAPES}
    wanted = dict(zip(SHAPES, integrates(data, dist, life, SHAPES), strict=True))
    assert not [name for name in SHAPES if found[name] and not wanted[name]]
    # Along a line, the rule is only sufficient for the priors that sum H to the ends of intervals.
    on_a_line = data.x.nunique() > 2 and (data.high > data.low).all()
    assert found == wanted or (on_a_line and life in ("jeffreys", "uniform-rate"))


LIVES = ["flat", "jeffreys", "uniform-rate", "matching", "stated"]
CASES = [
    (name, dist, life)
    for name in DATA
    for dist in LAWS
    for life in LIVES
    if not (life == "stated" and table(DATA[name]).x.any())
]


@pytest.mark.parametrize(
    ("name", "dist", "life"),
    [
        case if place % 37 == 1 else pytest.param(*case, marks=pytest.mark.slow)
        for place, case in enumerate(CASES)
    ],
)
def test_the_rule_agrees_with_integration(name, dist, life):
    agree(table(DATA[name]), dist, life)


def log_batched(data, shape, batch_sd):
    """The Weibull's likelihood, integrated over a flat mu, the effects, and their spread."""
    mu, log_width = grid(data, shape, 1e6, 61)
    logliks = [
        log_width + sum(log_terms(u, mu, shape, stats.gumbel_l)[0] for u in own.itertuples())
        for _, own in data.groupby("x")
    ]
    logliks = np.nan_to_num(logliks, nan=-INF, neginf=-INF)
    masses = []
    for spread in np.exp(np.arange(min(-np.log(shape), -2), max(-np.log(shape), 0) + 2)):
        kernel = stats.norm.logpdf(mu[:, None], mu, spread)
        kernel -= special.logsumexp(kernel + log_width, axis=1, keepdims=True)
        value = log_width + special.logsumexp(kernel + logliks[:, None], axis=2).sum(axis=0)
        if batch_sd:
            value += stats.norm(np.log(batch_sd).mean(), 0.41).logpdf(np.log(spread))
        else:
            value += stats.t(3).logpdf(spread * shape) + np.log(spread * shape)
        masses.append(special.logsumexp(value))
    return special.logsumexp(masses)


def rigs(tied=1):
    """Sudden death: each rig stops at its first failure."""
    stops = enumerate([410, 520, 690])
    return table([(time, end, x) for x, time in stops for end in [time] * tied + [INF] * 2])


@pytest.mark.parametrize("batch_sd", [None, (0.1, 0.5)])
@pytest.mark.parametrize(
    "data",
    [
        rigs(),
        pytest.param(rigs(2), marks=pytest.mark.slow),
        pytest.param(rigs().drop(index=0), marks=pytest.mark.slow),
        pytest.param(rigs().replace({"low": {410: 400}}), marks=pytest.mark.slow),
        pytest.param(table(DATA["two groups"]), marks=pytest.mark.slow),
    ],
)
def test_batches_agree_with_integration(data, batch_sd):
    problem = fitted(data, "(1 | x)")._fitted.problem()
    marginal = cache(lambda shape: log_batched(data, shape, batch_sd))
    for shape, log_prior in SHAPES.values():
        wanted = settles(lambda at, own=log_prior: marginal(at) + own(at) + np.log(at))
        assert is_proper(problem, wi.Prior("flat", shape=shape, batch_sd=batch_sd)) == wanted


@pytest.mark.parametrize("name", ["one failure", "a tie, last", "two failures", "touching"])
def test_a_stratum_with_its_own_life_is_judged_as_if_alone(name):
    """The posterior is then a product."""
    own, other = table(DATA[name]), table([(time, time, 1) for time in (100, 150, 220)])
    problem = fitted(pd.concat([own, other]), "x + strata(x)")._fitted.problem()
    found = [is_proper(problem, wi.Prior("flat", shape=shape)) for shape, _ in SHAPES.values()]
    assert found == integrates(own, "weibull", "flat", SHAPES)


def test_trials_are_judged_as_they_would_be_alone():
    data = table([(100, 200, x) for x in (0, 0, 1, 1, 2, 2)])
    plan = wi.Inspections(6, [50, 100, 200, 300, 900])
    problem = fitted(data, prior="jeffreys", plan=plan)._fitted.problem()
    truth = Parameters(np.array([[5.3], [0.2]]), np.array([[0.5]]))
    samples = problem.simulate(truth, 12, np.random.default_rng(0))
    batch = replace(problem, samples=samples)
    alone = [proper_trials(batch.take(slice(k, k + 1)))[0].item() for k in range(12)]
    assert proper_trials(batch)[0].tolist() == alone and 0 < sum(alone) < 12


def followed(remedy, options):
    """The options of a fit, after doing as the remedy says."""
    prior, shape = options["prior"], options.get("shape")
    if name := re.search(r"use prior='(\w+)'", remedy, re.IGNORECASE):
        prior = wi.Prior(name[1])
    for words, parts in {
        "'matching' first": {"name": "matching"},
        "'jeffreys' first": {"name": "jeffreys"},
        "shape=(1, 3)": {"shape": (1, 3)},
        "assume a shape": {"shape": None},
        "life=": {"name": None, "life": (20, 2000)},
        "coef=": {"coef": {"x": (-2, 2)}},
        "batch_sd=": {"batch_sd": (0.1, 0.5)},
        "batch_sd out": {"batch_sd": None},
    }.items():
        prior = replace(prior, **parts) if words.lower() in remedy.lower() else prior
    return options | {"prior": prior, "shape": 2 if "assume" in remedy.lower() else shape}


def remedies_work(data, terms, options):
    """Returns the cause."""
    newdata = {"x": [0]} if data.x.any() else None
    with pytest.raises(wi.NotEstimable, match="improper") as refusal:
        fitted(data, terms, **options).bounds("B10", "bayes-quad", newdata=newdata)
    cause, remedies = re.search(r"improper: (.*?)\. (.*)", str(refusal.value)).groups()
    for remedy in remedies.split(", or "):
        found = fitted(data, terms, **followed(remedy, options))
        row = found.bounds("B10", "bayes-quad", newdata=newdata).iloc[0]
        assert row.lower < row.estimate < np.inf, remedy
    return cause


@pytest.mark.parametrize(
    ("data", "terms", "options", "cause"),
    [
        (
            table(DATA["survivors"]),
            "1",
            {"prior": wi.Prior("jeffreys", shape=SHAPES["uniform"][0])},
            "few",
        ),
        (rigs(), "(1 | x)", {"prior": wi.Prior(batch_sd=(0.1, 0.5))}, "batches' effects"),
        (table(DATA["survivors"]), "1", {"prior": wi.Prior("flat")}, "one side"),
        (table(DATA["touching"]), "1", {"prior": wi.Prior("jeffreys", shape=(1, 3))}, "outgrow"),
        (table(DATA["a late group"]), "x", {"prior": wi.Prior(), "dist": "loglogistic"}, "late"),
    ],
)
def test_a_refusal_names_its_cause_and_each_remedy_works(data, terms, options, cause):
    assert cause in remedies_work(data, terms, options)


def test_the_default_gives_way_to_matching_under_a_stated_shape_too():
    problem = fitted(table(DATA["touching"]), prior=wi.Prior(shape=(1, 3)))._fitted.problem()
    assert problem.posterior.named.matches and proper_trials(problem)[0].item()


def test_a_very_vague_prior_gives_nearly_the_flat_ones_bound():
    data, vague = table(DATA["two failures"] * 3), wi.Prior(shape=pm.Gamma.dist(0.001, 0.001))
    found, flat = (fitted(data, prior=each).bounds("B10", "bayes-quad") for each in (vague, None))
    assert found.lower.item() == pytest.approx(flat.lower.item(), rel=0.02)


def test_a_batch_that_was_never_seen_running_carries_jeffreys_away():
    """H^(1/2) is exponential in that batch's effect, whose tails are heavier than that."""
    data = table([(0, 100, 0), (0, 100, 0), (100, 200, 1), (200, INF, 1), (100, 200, 2)])
    problem = fitted(data, "(1 | x)", shape=2)._fitted.problem()
    assert not is_proper(problem, wi.Prior("jeffreys")) and is_proper(problem, wi.Prior("flat"))
