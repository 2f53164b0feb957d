import pickle
import re

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from helpers import ONE_SAMPLE, REFERENCE, fit, printed, reference

import weibinf as wi

DATA = reference("survreg_data")
TIMES = [12, 30, 41, 55, 70]
WANTED = fit({"time": TIMES, "status": [1, 1, 0, 1, 0]}).loglik


def right(terms, data=DATA, **options):
    return wi.survreg(f"Surv(time, status) ~ {terms}", data, **options)


@pytest.mark.parametrize(
    ("failed", "suspended"),
    [
        (2, 1),
        (True, False),
        ("F", "S"),
        ("f", " c"),
        ("T", "F"),
        ("TRUE", "false"),
        ("Failed", "Suspended"),
        ("failure", "censored"),
        ("yes", "no"),
        ("1", "0"),
        (1.0, 0.0),
    ],
)
@pytest.mark.parametrize("kind", [None, "category", object])
def test_status_codings(failed, suspended, kind):
    status = pd.Series([failed, failed, suspended, failed, suspended], dtype=kind)
    assert fit({"time": TIMES, "status": status}).loglik == WANTED


def test_times_with_a_plus_are_suspensions():
    times = ["12", 30, "41+", "55", "70 +"]
    assert wi.survreg("Surv(time) ~ 1", {"time": times}).loglik == WANTED
    with pytest.raises(wi.DataError, match="row 3 .*status says failed"):
        fit({"time": times, "status": [1, 1, 1, 1, 0]})


@pytest.mark.parametrize(
    ("status", "message"),
    [("FFFFF", "ambiguous"), ("FTSFT", "row 2"), ("01210", "neither"), ("F1SSF", "row 1")],
)
def test_unclear_status_codings_are_refused(status, message):
    with pytest.raises(wi.DataError, match=message):
        fit({"time": TIMES, "status": list(status)})


@pytest.mark.parametrize("name", ["censored", "is_censored", "Suspended"])
def test_a_column_called_censored_warns(name, warned):
    data = {"time": TIMES, name: [0, 0, 1, 0, 1]}
    assert wi.survreg(f"Surv(time, {name} == 0) ~ 1", data).loglik == WANTED
    assert wi.survreg(f"Surv(time, 1 - {name}) ~ 1", data).loglik == WANTED
    assert not warned()
    with pytest.warns(UserWarning, match=f"{name} == 0"):
        assert wi.survreg(f"Surv(time, {name}) ~ 1", data).failures == 2


@pytest.mark.parametrize(
    "make",
    [
        dict,
        polars.DataFrame,
        polars.LazyFrame,
        pyarrow.table,
        lambda c: pd.DataFrame(c).convert_dtypes(),
    ],
)
def test_kinds_of_table(make):
    columns = DATA[["time", "status", "gappy", "g", "flag"]].astype(object)
    columns = columns.where(columns.notna(), None).to_dict("list")
    with pytest.warns(UserWarning, match="3 rows dropped"):
        found, wanted = right("gappy + g + flag", make(columns)), right("gappy + g + flag")
    pd.testing.assert_series_equal(found.coef, wanted.coef)
    newdata = make({"gappy": [1.0], "g": ["top"], "flag": [True]})
    assert found.predict(newdata, "lp").fit.item() == pytest.approx(found.coef @ [1, 1, 0, 1, 1])


def test_names_in_the_callers_scope_resolve():
    boltzmann, extra = 2.0, DATA.x.to_numpy()  # noqa: F841

    def arrhenius(value):
        return 1 / value

    found = wi.survreg(
        "Surv(time, status) ~ arrhenius(volts * boltzmann) + extra + np.exp(x)", DATA
    )
    plain = right("a + x + e", DATA.assign(a=0.5 / DATA.volts, e=np.exp(DATA.x)))
    assert found.coef.tolist() == pytest.approx(plain.coef.tolist())
    assert wi.survreg("Surv(DATA$time, DATA$status) ~ extra").loglik == right("x").loglik


def test_a_summary_in_a_term_keeps_its_fitted_value_at_new_data():
    centred, plain = right("I(x - mean(x))"), right("x")
    assert centred.predict({"x": [3]}).fit.item() == pytest.approx(
        plain.predict({"x": [3]}).fit.item()
    )


def test_small_integers_do_not_wrap_around():
    narrow = DATA.assign(volts=DATA.volts.astype("int8"))
    assert right("I(volts * volts)", narrow).loglik == right("I(volts^2)").loglik


def test_missing_values_are_dropped_from_all_parts_despite_a_duplicated_index():
    data = DATA.set_axis([0, 1, 2] * 30).astype({"status": float, "w": float})
    for row, column in ((0, "time"), (1, "status"), (2, "g"), (3, "w"), (4, "lab")):
        data.iloc[row, data.columns.get_loc(column)] = np.nan
    formula = "Surv(time, status == 1) ~ gappy + g + strata(lab)"
    known = "!is.na(time) & !is.na(status == 1) & !is.na(w)"
    with pytest.raises(wi.DataError, match=re.escape(f"subset={known!r}")):
        wi.survreg(formula, data, "w")
    with pytest.warns(UserWarning, match="5 rows dropped"):
        found = wi.survreg(formula, data, "w", subset=known)
    assert "5 rows dropped" in found.summary()
    assert found.loglik == wi.survreg(formula, DATA[5:].dropna(subset="gappy"), "w").loglik


def test_aliased_columns_and_unused_levels_are_named():
    with pytest.warns(UserWarning, match="not estimated: twice"):
        aliased = right("x + twice")
    assert np.isnan(aliased.coef["twice"]) and "twice" in aliased.summary()
    assert aliased.predict({"x": [1], "twice": [2]}).equals(right("x").predict({"x": [1]}))
    with pytest.raises(wi.DataError, match="twice is aliased"):
        aliased.predict({"x": [1], "twice": [5]})
    with pytest.raises(wi.NotEstimable, match="aliased"):
        aliased.bounds("twice")
    with pytest.warns(UserWarning, match="left out: none"):
        spare = right("g", DATA.assign(g=pd.Categorical(DATA.g, ["none", "top", "low", "Mid"])))
    assert list(spare.coef.index) == ["(Intercept)", "glow", "gMid"]


@pytest.mark.parametrize(
    ("newdata", "message"),
    [
        ({"x": [1], "g": ["new"]}, "'new' in row 1 of the newdata.*low, Mid, top"),
        ({"x": [1]}, "column 'g'"),
        ({"x": [np.nan], "g": ["low"]}, "missing in row 1"),
        ({"x": ["much"], "g": ["low"]}, "not a number"),
        (None, "Give newdata with g, x"),
    ],
)
def test_bad_newdata(newdata, message):
    with pytest.raises(wi.DataError, match=message):
        right("x + g").bounds("B10", "fisher", newdata=newdata)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("log(ph.ecog)", "'log\\(ph.ecog\\)' is -inf in row"),
        ("sqrt(x)", "must be a finite number"),
        ("log(g)", "Cannot evaluate"),
        ("lg(x)", "function 'lg'. Did you mean 'log'"),
        ("ph.ecgo", "Did you mean 'ph.ecog'"),
        ("x > 2", "I\\(\\)"),
        ("2 * x", "Cannot read the terms"),
        ("x +", "Cannot read the terms"),
        ("x * strata(lab)", "stand alone"),
        ("(x + g + lab + flag + volts + w + class)^30", "limit of 5,000 terms"),
        ("x^1000000000", "limit of 5,000 terms"),
        ("factor(time):factor(x)", "limits are 500 columns"),
        ("poly(x, 1000000)", "between 1 and 30"),
        ("x + " * 6000 + "x", "limit of 20,000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_terms(terms, message):
    with pytest.raises(wi.DataError, match=message):
        right(terms)


def test_one_bad_cell_does_not_turn_a_covariate_into_a_factor():
    volts = DATA.volts.astype(str).mask(DATA.index == 4, "2O")
    with pytest.raises(wi.DataError, match="'2O' in row 5.*factor\\(volts\\)"):
        right("volts", DATA.assign(volts=volts))


@pytest.mark.parametrize(
    ("response", "message"),
    [
        ("Surv(time2, time, type='interval2')", "ends before its start"),
        ("Surv(time, time, status)", "exit must come after"),
        ("Surv(time, time2, volts, type='interval')", "not a status code"),
        ("Surv(time, status, type='intervall')", "Did you mean 'interval'"),
    ],
)
def test_bad_responses(response, message):
    with pytest.raises(wi.DataError, match=message):
        wi.survreg(f"{response} ~ 1", DATA)


def test_fractional_weights_warn_and_are_simulated():
    with pytest.warns(UserWarning, match="not a whole number"):
        found = wi.survreg(ONE_SAMPLE, DATA, "frac")
    assert found.bounds("B10").method.item() == "lr-bootstrap"
    table = found.compare("B10", ["fisher", "rrx", "boot-t"])
    assert table.lower.notna().tolist() == table.coverage.notna().tolist() == [True, False, True]


MODES = {"time": TIMES, "mode": [2, 2, 1, 2, 0]}


@pytest.mark.no_warning
@pytest.mark.parametrize(
    "status",
    [
        'mode == "2"',
        "mode %in% 2:3",
        "mode %in% '2'",
        "(mode > 1) + (mode > 5)",
        "!mode %% 2 + (mode < 1)",
    ],
)
def test_a_status_follows_rs_coercion_and_precedence(status):
    assert wi.survreg(f"Surv(time, {status}) ~ 1", MODES).loglik == WANTED


def test_text_that_only_looks_like_the_number_is_refused():
    with pytest.raises(wi.DataError, match="'2.0' with 2"):
        wi.survreg('Surv(time, mode == "2.0") ~ 1', MODES)
    with pytest.raises(wi.DataError, match="'true' with TRUE"):
        wi.survreg("Surv(time, s == TRUE) ~ 1", {"time": [1, 2], "s": ["true", "false"]})


def test_a_status_that_finds_no_failure_in_a_varying_column_warns(warned):
    wi.survreg("Surv(time, mode == 2) ~ 1", MODES | {"mode": 0})
    assert not warned()
    with pytest.warns(UserWarning, match="finds no failure, although 'mode' varies"):
        assert "finds no failure" in wi.survreg("Surv(time, mode == 3) ~ 1", MODES).summary()
    with pytest.raises(wi.DataError, match="would miss the rows that have 'Failed'"):
        wi.survreg("Surv(time, s == 'failed') ~ 1", {"time": TIMES, "s": "Failed"})


def test_a_blank_failure_mode_is_a_running_unit_in_a_file_and_a_question_in_a_frame():
    path = REFERENCE / "exports/blank_mode.csv"
    formula = 'Surv(operating_hours, failure_mode == "wear") ~ 1'
    found = wi.survreg(formula, wi.read_table(path))
    assert (found.n, found.shape, found.scale) == (8, printed("2.365209"), printed("3337.62"))
    with pytest.raises(wi.DataError, match="%in%"):
        wi.survreg(formula, pd.read_csv(path))
    assert wi.survreg(formula.replace("==", "%in%"), pd.read_csv(path)).loglik == found.loglik
    assert (
        wi.survreg("Surv(operating_hours, !is.na(failure_mode)) ~ 1", wi.read_table(path)).failures
        == 5
    )


@pytest.mark.parametrize(
    "term",
    [
        "factor(volts, labels = c('lo', 'mid', 'hi'))",
        "as.numeric(factor(volts))",
        "as.numeric(ordinal)",
        "relevel(factor(volts), ref = 3)",
        "cut(x, 3)",
        "I(x - x[1])",
        "I(x - np.mean(x))",
        "I(x / (x).max())",
        "scale(I(x^2))",
        "np.interp(x, np.arange(-100, 100), np.arange(200)^2)",
    ],
)
def test_a_row_alone_is_predicted_as_it_is_among_the_others(term):
    found = right(term, DATA.assign(ordinal=pd.Categorical(DATA.g, ["top", "low", "Mid"])))
    alone = [found.predict(DATA.assign(ordinal=DATA.g).iloc[[k]]).fit.item() for k in range(6)]
    assert alone == pytest.approx(found.predict().fit[:6].tolist())


def test_a_function_that_looks_at_other_rows_is_refused_at_new_data():
    found = wi.survreg("Surv(time, status) ~ np.cumsum(x)", DATA)
    with pytest.raises(wi.DataError, match="depends on the other rows"):
        found.predict({"x": [1.0]})


def test_relevel_takes_a_number_as_a_position_and_says_so():
    with pytest.warns(UserWarning, match="baseline is 1"):
        found = right("relevel(factor(ph.ecog), ref = 2)")
    assert [name[-1] for name in found.coef.index[1:]] == ["0", "2", "3"]
    by_value = right("relevel(factor(volts), ref = 20)")
    assert [name[-2:] for name in by_value.coef.index[1:]] == ["10", "40"]


def test_pythons_spellings_still_work():
    m, known = DATA[["x", "volts"]].to_numpy(), {"k": 2}  # noqa: F841
    ours = (
        "I(x ** 2) + I(volts % 3) + I(~flag) + I(g %in% ['low', 'top']) + I(m[:, 0] * known['k'])"
    )
    found = wi.survreg(f"Surv(time, status) ~ {ours}", DATA)
    rs = "I(x^2) + I(volts %% 3) + I(!flag) + I(g %in% c('low', 'top')) + I(m[, 1] * known$k)"
    assert found.loglik == wi.survreg(f"Surv(time, status) ~ {rs}", DATA).loglik
    with pytest.raises(wi.DataError, match="R counts from 1"):
        right("I(x - x[0])")


START = pd.Series(
    pd.to_datetime(["2024-01-01 06:10:01", "2024-03-30 23:59:00"] * 2 + ["2023-12-31 00:00:00"])
)
END = START + pd.to_timedelta(TIMES, "D")


@pytest.mark.parametrize(
    "convert",
    [
        lambda moments: moments,
        lambda moments: moments.astype("datetime64[ns]"),
        lambda moments: moments.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin"),
        lambda moments: moments.dt.date,
        lambda moments: moments.astype(str),
        lambda moments: moments.dt.strftime("%d.%m.%Y"),
    ],
)
@pytest.mark.parametrize("make", [pd.DataFrame, polars.DataFrame])
@pytest.mark.parametrize(
    "life",
    [
        "end - start",
        "as.numeric(end - start)",
        "as.Date(end) - as.Date(start)",
        "difftime(end, start, units = 'hours') / 24",
    ],
)
def test_a_difference_of_dates_is_in_days(convert, make, life):
    columns = {"start": convert(START), "end": convert(END), "failed": pd.Series([1, 1, 0, 1, 0])}
    data = make({k: v if make is pd.DataFrame else v.tolist() for k, v in columns.items()})
    found = wi.survreg(f"Surv({life}, failed) ~ 1", data)
    assert found.loglik == WANTED
    assert ("is hours" if "hours" in life else "is days") in " ".join(found.summary().split())


def test_a_duration_is_in_days_and_a_date_is_no_life():
    found = fit({"time": END - START, "status": [1, 1, 0, 1, 0]})
    assert found.loglik == WANTED and "unit of time is days" in found.summary()
    with pytest.raises(wi.DataError, match="end - start"):
        fit({"time": END, "status": 1})


@pytest.mark.parametrize(
    "terms", ["I(x^2) + np.log(volts)", "poly(x, 2) + cut(volts, 2) + scale(gappy)"]
)
@pytest.mark.filterwarnings("ignore:3 rows dropped")
def test_a_fit_can_be_pickled(terms):
    found = right(terms)
    assert pickle.loads(pickle.dumps(found)).predict(DATA[:3]).equals(found.predict(DATA[:3]))
