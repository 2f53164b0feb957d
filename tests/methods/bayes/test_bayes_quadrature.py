import json
import subprocess
import sys

import numpy as np
import oracles
import pandas as pd
import pytest
from helpers import (
    fit,
    interval,
    lower,
    noted_error,
    printed,
    random_censored,
    reference,
    survivors,
    within,
)
from scipy import stats

import weibinf as wi
from weibinf.methods.precision import STUDY
from weibinf.methods.problem import Problem
from weibinf.methods.registry import METHODS
from weibinf.methods.run import procedure_for
from weibinf.model.families import WEIBULL
from weibinf.model.levels import parse_statements, tails_of
from weibinf.model.model import Model, Parameters
from weibinf.model.seeds import Seed
from weibinf.model.targets import Estimand, Shape
from weibinf.plans.population import Population
from weibinf.plans.stopping import censor

PRIOR = wi.Prior(shape=(1, 3), life=(100, 5000), p=0.10)


def test_the_flat_prior_gives_the_conditional_bound():
    row = fit(wi.datasets.brake(), prior="flat").bounds("B1", "bayes-quad", level=0.9).iloc[0]
    assert row.lower == printed("648179") and "prior: flat" in row.note
    found = fit(random_censored(1), prior="flat")
    for target in ("B10", "R(50)", "shape", "mean"):
        wanted = interval(found, target, "conditional")
        assert interval(found, target, "bayes-quad") == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("hours", [None, 150])
def test_known_shape_identities(hours):
    data = wi.datasets.skf(hours)
    uniform = fit(data, shape=1.5, prior="uniform-rate")
    assert lower(uniform, "L10", "bayes-quad") == pytest.approx(lower(uniform, "L10", "nelson"))
    wanted = (2 * (data.time**1.5).sum() / stats.chi2.ppf(0.9, 2 * data.status.sum() + 1)) ** (
        1 / 1.5
    )
    assert lower(fit(data, shape=1.5, prior="jeffreys"), "scale", "bayes-quad") == pytest.approx(
        wanted
    )


@pytest.mark.parametrize("dist", oracles.STANDARD)
@pytest.mark.parametrize("hours", [None, 150])
def test_proper_priors_match_weighting_prior_draws(dist, hours):
    data, rng, law, size = (
        wi.datasets.skf(hours),
        np.random.default_rng(0),
        oracles.STANDARD[dist],
        400_000,
    )
    shape = np.exp(rng.normal(np.log(3) / 2, np.log(3) / 3.92, size))
    life = np.exp(rng.normal(np.log(5e5) / 2, np.log(50) / 3.92, size))

    def z(time):
        return shape * np.log(time / life) + law.ppf(0.1)

    weight = law.sf(z(300)) ** 5 * (law.pdf(z(150)) * shape if hours else law.sf(z(300)))
    error = 4 * np.sqrt(0.09 * (weight**2).sum()) / weight.sum() * 1.5  # weights vary by tail
    found = fit(data, dist=dist, prior=PRIOR)
    for target, values in (("B10", life), ("R(3000)", law.sf(z(3000))), ("shape", shape)):
        below = [
            np.average(values < end, weights=weight)
            for end in interval(found, target, "bayes-quad")
        ]
        assert below == pytest.approx([0.1, 0.9], abs=error)


def test_flat_prior_on_a_complete_lognormal_sample_gives_students_t():
    logs = np.log(wi.datasets.field40().time[::8])
    wanted = np.exp(stats.t.interval(0.8, 4, logs.mean(), stats.sem(logs)))
    found = fit(wi.datasets.field40()[::8], dist="lognormal")
    rows = found.bounds("median", "bayes-quad", level=0.9, side=["lower", "upper"])
    for (_, row), end in zip(rows.iterrows(), wanted, strict=True):
        assert row[row.side] == pytest.approx(end, abs=4 * noted_error(row))
        assert noted_error(row) < 0.002 * end


def test_a_range_of_shapes_is_a_log_uniform_prior():
    found = fit(survivors(6, 300), shape=(1, 2), prior="uniform-rate")
    shapes = np.geomspace(1, 2, 2001)
    hazard = -6 * np.log(0.9) * (300 / lower(found, "L10", "bayes-quad")) ** shapes
    # With no failures each shape has weight 1 / shape, and an exponential total hazard.
    assert np.average(np.exp(-hazard), weights=1 / shapes) == pytest.approx(0.1, abs=1e-4)


@pytest.mark.parametrize("method", ["bayes", "bayes-quad"])
@pytest.mark.parametrize(
    ("data", "options", "remedy"),
    [
        (wi.datasets.skf(), {"prior": "jeffreys"}, "Prior\\(shape="),
        (wi.datasets.skf(None), {"prior": "jeffreys"}, "Prior\\(shape="),
        (wi.datasets.skf(None), {"prior": "flat", "shape": 1.5}, "jeffreys"),
        (wi.datasets.skf(None), {"prior": wi.Prior("flat", shape=(1, 3))}, "life="),
        (pd.DataFrame({"time": [4, 9, 9], "status": [0, 1, 1]}), {}, "no limit on the shape"),
    ],
)
def test_an_improper_posterior_is_refused_with_the_remedy(method, data, options, remedy):
    with pytest.raises(wi.NotEstimable, match=f"improper.*{remedy}"):
        fit(data, **options).bounds("L10", method)


def test_simulation_based_calibration():
    rng, trials, levels = np.random.default_rng(3), 2000, [0.1, 0.3, 0.5, 0.7, 0.9]
    shape = np.exp(rng.normal(np.log(3) / 2, np.log(3) / 3.92, trials))
    life = np.exp(rng.normal(np.log(5e5) / 2, np.log(50) / 3.92, trials))
    lives = life * rng.weibull(shape, (6, trials)) / (-np.log(0.9)) ** (1 / shape)
    tests = censor(Population(WEIBULL, Parameters.of(0.0, 1.0)), np.log(lives), np.log(1500))
    problem = Problem(tests, Model(prior=PRIOR), wi.TypeI(6, 1500), seed=Seed(0), precision=STUDY)
    tails, shares = tails_of(parse_statements(levels, "lower")), []
    for target, truth in ((wi.Quantile(0.1), life), (Shape(), shape)):
        answer = procedure_for(METHODS["bayes-quad"], problem, Estimand(target, WEIBULL)).answer(
            tails
        )
        shares += (answer.bounds <= np.log(truth)).mean(axis=1).tolist()
    table = pd.DataFrame({"coverage": shares, "trials": trials, "defined": 1})
    within(table, levels * 2)


def test_a_study_names_its_prior_and_counts_improper_trials():
    options = {"truth": wi.Weibull(1.5, 1283), "trials": 1000}
    plain = wi.coverage(
        wi.TypeI(6, 300), "L10", ["bayes-quad", "lr"], prior="jeffreys", **options
    ).table
    assert plain.prior.tolist() == ["jeffreys (noninformative)", ""]
    assert 0 < plain.defined[0] < plain.defined[1] < 1
    informed = wi.coverage(wi.TypeI(6, 300), "L10", "bayes-quad", prior=PRIOR, **options)
    assert informed.table.defined.item() == 1 and "B10 100 to 5000" in repr(informed)


def test_sensitivity_crosses_priors_with_shapes():
    table = fit(wi.datasets.skf(None), shape=1.5).sensitivity("L10", shapes=[1.39, 1.5, 1.61])
    assert len(table) == 4 * 3
    assert table[table.prior == "flat (noninformative)"].note.str.contains("improper").all()
    nelson = reference("l10_zero_failures").query("n == 6 and method == 'nelson'").recomputed
    found = table[table.prior == "uniform-rate (noninformative)"]
    assert found.lower.tolist() == pytest.approx(nelson.tolist(), abs=0.001)
    assert found["shape"].tolist() == ["1.39", "1.5", "1.61"]


@pytest.mark.parametrize("options", [{"shape": 1.5}, {}, {"dist": "lognormal"}])
def test_default_sensitivity_without_failures_raises_no_numerical_warning(options):
    assert fit(wi.datasets.skf(None), **options).sensitivity("L10").lower.notna().any()


def test_priors_on_the_command_line(run):
    command = ["fit", "skf", "--target", "L10", "--prior-shape", "1,3", "--prior-life", "100,5000"]
    row = json.loads(run(*command, "--method", "bayes-quad", "--format", "json").out)[0]
    assert row["lower"] == lower(fit(wi.datasets.skf(), prior=PRIOR), "L10", "bayes-quad", 0.95)
    text = run(*command, "--sensitivity").out
    assert "prior 4" in text and max(map(len, text.splitlines())) < 80


@pytest.mark.parametrize(
    "call",
    [
        lambda: wi.Prior(shape=(3, 1)),
        lambda: wi.Prior(shape=(2, 2)),
        lambda: wi.Prior(shape=2),
        lambda: wi.Prior(life=(0, 5)),
        lambda: wi.Prior(life=(1, 5), p=10),
        lambda: wi.Prior("jefreys"),
        lambda: wi.Prior("flat", life=(1, 5)),
        lambda: fit(wi.datasets.skf(), shape=1.5, prior=PRIOR),
        lambda: fit(wi.datasets.brake(), prior=wi.Prior(coef={"x": (0, 1)})).bounds(
            "B1", "bayes-quad"
        ),
    ],
)
def test_bad_priors(call):
    with pytest.raises(wi.DataError):
        call()


def test_sampling_very_many_rows_must_be_asked_for():
    with pytest.raises(wi.NotEstimable, match="draws="):
        fit({"time": np.arange(1.0, 60_000), "status": 1}).bounds("B10", "bayes")


@pytest.mark.slow
def test_pymc_is_not_imported_until_it_is_needed():
    code = (
        "import sys, weibinf as wi\n"
        "[getattr(wi, name) for name in wi.__all__]\n"
        "wi.survreg('Surv(time, status) ~ 1', wi.datasets.brake()).bounds('B1', 'bayes-quad')\n"
        "print({'pymc', 'pytensor', 'arviz', 'nutpie'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
