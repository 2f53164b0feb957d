import io

import pandas as pd
import pytest
from scipy import stats

import weibinf as wi


@pytest.mark.slow
def test_the_flags_give_the_study_of_the_same_call(run, tmp_path):
    flags = (
        "--n 6,9 --failures 3 --true-scale 700,1500 --methods lr,r-star --trials 200 --calibrate"
    )
    files = "--by-trial", tmp_path / "trials.csv", "--plot", tmp_path / "power.png"
    done = run("coverage", *flags.split(), "--require", "F(200) <= 0.1", "--format", "csv", *files)
    plans, truths = [wi.TypeII(6, 3), wi.TypeII(9, 3)], [wi.Weibull(2, 700), wi.Weibull(2, 1500)]
    asked = {"truth": truths, "trials": 200, "calibrate": True}
    wanted = wi.coverage(plans, "F(200) <= 0.1", ["lr", "r-star"], **asked).table
    assert pd.read_csv(io.StringIO(done.out)).accepted.tolist() == wanted.accepted.tolist()
    assert len(pd.read_csv(tmp_path / "trials.csv")) == 1600 and (tmp_path / "power.png").exists()


def test_simulate_prints_the_table_of_a_scipy_truth(run):
    done = run("simulate", "--n", 5, "--time", 900, "--truth", "gamma(3, scale=300)", "--seed", 4)
    wanted = wi.simulate(wi.TypeI(5, 900), stats.gamma(3, scale=300), rng=4)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(done.out)), wanted)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--truth gamma", "such as 'gamma(3, scale=300)'"),
        ("--truth gamma(print(1))", "with numbers"),
        ("--truth gama(3)", "Did you mean 'gamma'"),
        ("--truth gamma(scale=3)", "does not fit gamma(a, loc=0, scale=1)"),
        ("--require B10>=5 --target B1", "Drop --target"),
        ("--require B10", "Cannot read the requirement"),
        ("--plot-kind powers", "Did you mean 'power'"),
        ("--by-trial nowhere/trials.csv", "Check --by-trial"),
        ("--true-shape 0", "positive"),
    ],
)
def test_a_bad_flag_is_named(flags, words, run):
    done = run("coverage", "--n", 5, *flags.split())
    assert done.code == 2 and words in done.err


@pytest.mark.parametrize(
    "command", ["compare brake --methods lr --no-coverage", "fit brake --require B1>=500000"]
)
def test_confidence_curves(command, run, tmp_path):
    flags = "--plot-kind", "confidence", "--plot", tmp_path / "curves.svg"
    assert run(*command.split(), *flags).code == 0
    assert "Confidence that" in (tmp_path / "curves.svg").read_text()


def test_several_requirements(run):
    flags = "--n 6 --trials 50 --methods fisher --format csv"
    result = run("coverage", *flags.split(), "--require", "B1>=1,000,B10>=20", "--require", "B5>=3")
    assert pd.read_csv(io.StringIO(result.out)).required.tolist() == [1000, 20, 3]


@pytest.mark.parametrize("further", ["defective", "threshold"])
@pytest.mark.slow
def test_a_model_goes_from_simulate_to_fit_and_to_a_study(further, run, tmp_path):
    truth = ["--n", 40, "--time", 1500, f"--true-{further}", 0.6 if further == "defective" else 500]
    (file := tmp_path / "test.csv").write_text(run("simulate", *truth).out)
    asked = [f"--{further}", "--target", further, "--format", "csv"]
    found = run("fit", file, *asked, "--method", "lr", "--subset", "time > 0").out
    wanted = wi.survreg("Surv(time, status) ~ 1", pd.read_csv(file), **{further: True})
    assert pd.read_csv(io.StringIO(found)).estimate.item() == pytest.approx(
        getattr(wanted, further)
    )
    study = pd.read_csv(
        io.StringIO(run("coverage", *truth, *asked, "--methods", "lr", "--trials", 20).out)
    )
    assert study.true_value.item() == pytest.approx(truth[-1])
