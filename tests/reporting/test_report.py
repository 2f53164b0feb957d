"""The HTML report: what it says, that it repeats, and how a browser lays it out."""

import base64
import html
import json
import re
import shlex
import shutil
import subprocess

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import batches, fit, lower, reference, survivors, time_censored

import weibinf as wi

QUICK = {"pymc": False, "trials": 50}
BRAKE = fit(wi.datasets.brake())
HOSTILE = "<script>alert(1)</script> $\\bad{$ &amp; " + "W" * 60
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def read(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def rows(page, heading):
    table = page.find(re.compile("h[23]"), string=heading).find_next("table")
    return {own[0]: own[1:] for row in table("tr") if (own := [c.text for c in row("td")])}


@pytest.fixture(scope="module")
def brake(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "brake.html"
    return BRAKE.report(path, "B1 >= 750,000", unit="cycles", pymc=False, trials=400)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    data = time_censored(0, 20, 120.0).assign(**{"<i>": [HOSTILE, "b"] * 10})
    found, path = wi.survreg("Surv(time, status) ~ `<i>`", data), tmp_path_factory.mktemp("report")
    options = {"newdata": {"<i>": [HOSTILE]}, "title": HOSTILE, "unit": "<b>", "side": "two-sided"}
    return found.report(path / "hostile.html", **options, **QUICK)


def test_it_leads_with_the_verdict_and_ends_with_the_call(brake):
    page = read(brake)
    wanted = "The requirement B1 ≥ 750,000 cycles is not demonstrated at 90% confidence."
    assert page.h1.text == wanted and "at least 648,179 cycles" in page.header.text
    assert [each.text for each in page("h2")] == [
        "The data and the model",
        "The probability plot",
        "The bound by every method",
        "The confidence in each value",
        "Does the model fit?",
        "What the result rests on",
        "To repeat it",
    ]
    assert "stopped at failure 6 (inferred)" in page.text
    assert f"weibinf {wi.__version__}" in page.footer.text and "seed 0" in page.footer.text


def test_its_figures_are_those_of_the_separate_calls(brake):
    page, table = read(brake), BRAKE.compare("B1", ["fisher", "boot-t"], trials=400)
    for row in table.itertuples():
        bound, _, coverage, _ = rows(page, "The bound by every method")[row.method]
        assert bound == f"{row.lower:,.0f}" and coverage.endswith(f"{row.coverage:.3f}")
    known = fit(wi.datasets.brake(), shape=30.8)
    assert rows(page, "The shape")["30.8"][1:] == [f"{lower(known, 'B1', 'auto'):,.0f}", "yes"]
    (name,) = (each for each in rows(page, "The family") if each.startswith("Lognormal"))
    about = float(rows(page, "The family")[name][1].replace(",", ""))
    exact = lower(fit(wi.datasets.brake(), dist="lognormal"), "B1", "auto")
    assert about == pytest.approx(exact, rel=0.01)


def test_it_needs_nothing_from_outside_and_users_text_stays_text(hostile):
    page = read(hostile)
    assert not page(["script", "link", "a", "i", "iframe"]) and HOSTILE in page.title.text
    assert HOSTILE in page.h1.text and len(page("img")) == 6
    for picture in page("img"):
        kind, content = picture["src"].split(",")
        assert kind == "data:image/svg+xml;base64" and b"<script" not in base64.b64decode(content)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_the_call_writes_the_same_page_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = pd.DataFrame({"time": [168, 336, 336, 504, 672, 672], "status": [1] * 5 + [0], "n": 2})
    found = wi.survreg(
        "Surv(time, status) ~ 1", data, "n", checked_every=168, prior=wi.Prior(shape=(1, 4))
    )
    method = wi.method("lr-bartlett", replicates=500)
    path = found.report("page.html", target=wi.Quantile(0.2), method=method, rng=None, **QUICK)
    first, call = path.read_bytes(), read(path).pre.text
    path.unlink()
    exec(call, {"wi": wi, "data": data})
    assert path.read_bytes() == first


@pytest.mark.slow
def test_the_command_repeats_too_and_passes_on_what_reading_warned_of(run, tmp_path):
    (file := tmp_path / "my test.csv").write_text(
        time_censored(1).round(2).assign(volts=[10, 20] * 15).to_csv(index=False)
    )
    asked = "--require", "B10 >= 5", "--shape", "2", "--no-pymc", "--trials", 50
    done = run("report", file, *asked, "--output", path := tmp_path / "out.html")
    page, first = read(path), path.read_bytes()
    assert done.code == 0 and done.out.startswith("The requirement B10 >= 5 is demonstrated")
    assert "'volts' may be a stress" in page.header.text and "doubtful" in page.header["class"]
    path.unlink()
    assert run(*shlex.split(page.pre.text)[1:]).code == 0 and path.read_bytes() == first
    assert run("report", file, "--require", "B10 >= 500", *asked[2:], "--output", path).code == 1


@pytest.mark.slow
def test_an_acceptance_says_what_would_reverse_it(tmp_path):
    skf = fit(wi.datasets.skf(None), shape=1.5)
    page = read(skf.report(tmp_path / "skf.html", "L10 >= 100", **QUICK))
    assert "is demonstrated" in page.h1.text and "rests on the shape" in page.header.text
    assert "reverses with 0.75 or 1.12 or none assumed" in page.header.text
    assert rows(page, "The shape")["0.75"][-1] == "no"
    wrong = fit(wi.datasets.brake(), shape=2)
    page = read(wrong.report(tmp_path / "wrong.html", "B1 >= 1000", **QUICK))
    assert page.h1.text.endswith("but the model fails a check.")
    steep = fit(wi.datasets.brake(), shape=120)
    with pytest.warns(UserWarning, match="The verdict is undecided"):
        page = read(steep.report(tmp_path / "steep.html", "B1 >= 800000", **QUICK))
    assert "is undecided" in page.h1.text and "undecided" in page.header["class"]


@pytest.mark.slow
def test_it_shows_rows_from_first_to_last_and_names_the_columns_left_out(tmp_path):
    data = pd.DataFrame({"time": range(101, 141), "status": [1] * 38 + [0] * 2, "rig": "A"})
    found = fit(data, checked_every=0)
    page = read(found.report(tmp_path / "page.html", "B10 >= 1", method="boot-t", **QUICK))
    shown = [
        row.td.text for row in page.find("th", string="Units").find_parent("table").tbody("tr")
    ]
    assert len(shown) == 10 and shown[0] == "failed at 101"
    assert shown[-3:] == ["failed at 138", "still running at 139", "still running at 140"]
    assert "Columns not used: rig." in page.text and "99.8% or more" in page.header.text


DATA = reference("survreg_data")[["time", "status", "x", "g"]]
LOOKS = {"low": [None, None, 5, 9, 9], "high": [5, 9, None, None, None], "n": [1, 4, 9, 3, 3]}
CASES = {
    "no failures": (lambda: fit(survivors(6, 300)), {}),
    "one failure": (lambda: fit(wi.datasets.skf()), {"target": "F(100)", "side": "upper"}),
    "shape": (lambda: BRAKE, {"target": "shape", "side": "two-sided"}),
    "count": (lambda: fit(time_censored(1)), {"requirement": "failures(10) < 15"}),
    "nonparametric": (lambda: fit(time_censored(1)), {"method": "binomial"}),
    "families": (lambda: BRAKE, {"families": ["weibull", "lognormal"]}),
    "exponential": (lambda: fit(time_censored(1), dist="exponential"), {"target": "mean"}),
    "one look": (lambda: wi.survreg('Surv(low, high, type="interval2") ~ 1', LOOKS, "n"), {}),
    "coefficient": (lambda: wi.survreg("Surv(time, status) ~ x", DATA), {"target": "x"}),
    "ratio": (
        lambda: wi.survreg("Surv(time, status) ~ g + strata(g)", DATA),
        {"requirement": "B10 >= 0.5", "newdata": {"g": ["low"]}, "versus": {"g": ["top"]}},
    ),
    "batches": (
        lambda: wi.survreg("Surv(time, status) ~ (1 | batch)", batches(1)),
        {"method": "bayes-quad"},
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_question_has_a_whole_page(name, tmp_path):
    make, options = CASES[name]
    page = read(make().report(tmp_path / "page.html", **options, pymc=False, trials=8))
    assert page.img and not re.search(r"\b(nan|None)\b", page.body.text)
    assert all(each.find(["p", "figure", "table"]) for each in page("section"))


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("data.csv", {}, "End the name in .html"),
        ("nowhere/page.html", {}, "folder exists"),
        ("page.html", {"requirement": "B1 >= 5", "target": "B10"}, "names its own target"),
        ("page.html", {"target": ["B1", "B10"]}, "one target"),
    ],
)
def test_bad_arguments_write_nothing(output, options, message, tmp_path):
    with pytest.raises(wi.DataError, match=message):
        BRAKE.report(tmp_path / output, **options)
    assert not list(tmp_path.iterdir())


def chromium(folder, *arguments):
    options = ["--headless", "--no-sandbox", "--disable-background-networking"]
    command = [CHROMIUM, *options, f"--user-data-dir={folder / 'profile'}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout


MEASURE = """<script>onload = () => document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => [
    Math.max(...[page.documentElement, ...page.querySelectorAll(".scroll")].map(
      each => each.scrollWidth - each.clientWidth)),
    [...page.images].filter(each => each.offsetHeight > 200 && each.naturalWidth).length]))
</script>"""


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_a_browser_shows_each_picture_and_nothing_overflows(brake, hostile, tmp_path):
    frames = [
        f'<iframe width={width} srcdoc="{html.escape(path.read_text(encoding="utf-8"))}"></iframe>'
        for path in (brake, hostile)
        for width in (375, 1200)
    ]
    (holder := tmp_path / "frames.html").write_text(
        "<meta charset=utf-8>" + "".join(frames) + MEASURE, encoding="utf-8"
    )
    shown = BeautifulSoup(chromium(tmp_path, "--dump-dom", holder.as_uri()), "html.parser")
    assert json.loads(shown.body.text) == [[0, 2], [0, 2], [0, 3], [0, 3]]
    chromium(tmp_path, f"--print-to-pdf={tmp_path / 'brake.pdf'}", brake.as_uri())
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "brake.pdf").read_bytes())) in (3, 4)


@pytest.mark.slow
def test_the_table_judges_a_bound_as_the_headline_does(tmp_path):
    found = fit(survivors(10, 1000), shape=3)
    assert 1e-9 < 1 - lower(found, "R(2)", "auto") < 2e-9
    page = read(found.report(tmp_path / "near.html", "R(2) >= 0.999999999", **QUICK))
    assert "not demonstrated" in page.h1.text
    assert rows(page, "The bound by every method")["nelson\xa0*"][1] == "no"


@pytest.mark.parametrize("name", ["level", "note", "limiting"])
@pytest.mark.slow
def test_a_covariate_may_have_the_name_of_a_column(name, tmp_path):
    data = time_censored(0, 20, 120.0).assign(**{name: [1.0, 2.0] * 10})
    found, options = wi.survreg(f"Surv(time, status) ~ {name}", data), QUICK | {"trials": 1}
    page = read(found.report(tmp_path / "r.html", method="lr", newdata={name: [1.5]}, **options))
    assert f"B10 at {name} = 1.5 is at least" in page.h1.text


def test_without_pymc_a_report_on_batches_never_samples(monkeypatch, tmp_path):
    monkeypatch.setattr("weibinf.methods.bayes.sampled.Bayes.run", None)
    found = wi.survreg("Surv(time, status) ~ (1 | batch)", batches(0, 3, 4))
    page = read(found.report(tmp_path / "r.html", "B10 >= 1", **QUICK))
    assert "The method is 'bayes-quad'" in page.header.text


@pytest.mark.compiles_pymc
def test_sampling_trouble_puts_the_verdict_in_doubt(tmp_path):
    short = wi.method("bayes", draws=60, tune=60, chains=2)
    with pytest.warns(UserWarning, match="Do not rely on this posterior"):
        page = read(BRAKE.report(tmp_path / "r.html", "B1 >= 1000", method=short, trials=5))
    assert page.h1.text.endswith("is undecided at 90% confidence, as the sampler had trouble.")
    assert "undecided" in page.header["class"]


@pytest.mark.skipif(not shutil.which("bash"), reason="needs a shell to read the command")
def test_the_command_keeps_a_tab(run, tmp_path):
    title, path = "a\tb 'c' \\ é", tmp_path / "r.html"
    run("report", "brake", "--title", title, "--no-pymc", "--trials", "20", "--output", str(path))
    (command,) = (each.text for each in read(path)("pre") if "weibinf report" in each.text)
    words = subprocess.check_output(["bash", "-c", f"printf '%s\\n' {command}"], text=True)
    assert title in words.splitlines()
