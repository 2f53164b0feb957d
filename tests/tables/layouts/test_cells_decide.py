"""Tables whose names mislead. The cells prove the reading, or leave it open."""

import json
import re
import shlex

import pytest
from helpers import REFERENCE, printed

import weibinf as wi
from weibinf.cli.app import main

EXPORTS = REFERENCE / "exports"
# The Weibull estimate of B10, from R's survreg on the lives that each table stands for.
READ = {
    "readings_per_unit.csv": "3135.02",
    "survivors_left.csv": "403.008",
    "cumulative_failed.csv": "504.684",
    "actuarial.csv": "105.05",
    "no_total.csv --tested 80": "195.947",
    "status_in_comment.csv": "244055",
    "exact_flag.csv": "246.298",
    "greater_than.csv": "497816",
    "no_header.csv": "505.194",
    "strength.csv": "366.597",
}
OFFERED_FIRST = {
    "repairs.csv": "216.452",
    "same_sample.csv": "414.474",
    "age_is_not_life.csv": "110.642",
    "blank_failure_date.csv": "2549.66",
    "runouts_unmarked.csv": "460.258",
    "signed_codes.csv": "8.64051",
    "entry_and_left.csv": "2.66681",
    "mixed_codes.csv": "206.931",
}


def b10(run, name, *options):
    asked = ["--target", "B10", "--methods", "fisher", "--no-coverage", "--format", "json"]
    return json.loads(run("compare", EXPORTS / name, *options, *asked).out)[0]["estimate"]


def columns(text):
    """From rows separated by |, with numbers as such."""
    header, *rows = (line.split(",") for line in text.split("|"))
    cells = [[float(c) if re.fullmatch(r"-?[\d.]+", c) else c or None for c in row] for row in rows]
    return dict(zip(header, map(list, zip(*cells, strict=True)), strict=True))


def refusal(text, **options):
    with pytest.raises(wi.DataError) as caught:
        wi.life_data(columns(text), **options)
    return str(caught.value)


def offered(message):
    return [shlex.split(line) for line in re.findall(r"^  (--.*)$", message, re.M)]


def lives(text, layout=None, **options):
    table = wi.life_data(columns(text), layout, **options).fillna({"low": 0, "high": -1})
    return sorted((*key, n) for key, n in table.groupby(["low", "high"])["count"].sum().items())


@pytest.mark.parametrize("call", READ)
def test_the_cells_prove_the_reading(call, run):
    assert b10(run, *call.split()) == printed(READ[call])


@pytest.mark.parametrize("name", OFFERED_FIRST)
def test_the_first_offer_is_right(name, run, capsys):
    with pytest.raises(SystemExit):
        main(["compare", str(EXPORTS / name), "--methods", "fisher", "--no-coverage"])
    assert b10(run, name, *offered(capsys.readouterr().err)[0]) == printed(OFFERED_FIRST[name])


@pytest.mark.parametrize(
    ("name", "required", "options"),
    [
        ("readings_per_unit.csv", 4000, []),
        ("repairs.csv", 280, []),
        ("repairs.csv", 280, ["--layout", "repairs"]),
        ("survivors_left.csv", 500, []),
        ("age_is_not_life.csv", 400, []),
        ("mixed_codes.csv", 300, ["--formula", 'Surv(time, code %in% c("1", "2", "3A")) ~ 1']),
    ],
)
def test_no_false_acceptance(name, required, options, run):
    result = run(
        "fit", EXPORTS / name, *options, "--require", f"B10 >= {required}", "--method", "lr"
    )
    assert result.code in (1, 2) and "ACCEPTED" not in result.out


def test_a_refusal_counts_each_offer_and_ends_with_the_way_out():
    message = refusal("hours,sample size,failures|168,50,1|336,50,2|504,50,4")
    tallies = re.findall(r"With (\d+) units and (\d+) failures.*\n  --", message)
    assert tallies[0] == ("50", "7") and {("50", "4"), ("150", "7")} < set(tallies)
    assert "a row for each unit and the columns low and high" in message.splitlines()[-1]


@pytest.mark.parametrize(
    ("text", "contradicted"),
    [
        ("hours,sample size,failures|168,50,4|336,50,2|504,50,5", "cumulative="),
        ("hours,sample size,failures|168,10,4|336,10,5|504,10,3", "With 10 units"),
        ("A,B,Remark|182,41,failed at weld|264,37,cracked|1000,52,run-out", "every unit failed"),
        ("time,truncated|5,1|8,0|9,1|12,0", "=truncated"),
        ("time,Truncation|5,left|8,none|9,left|12,none", "=Truncation"),
    ],
)
def test_no_offer_contradicts_the_cells(text, contradicted):
    message = refusal(text)
    assert offered(message) and contradicted not in message


@pytest.mark.parametrize("code", ["-1", "-999", "0", "99999"])
def test_a_code_is_offered_as_an_open_end(code):
    text = f"lower,upper|10,20|20,30|30,{code}|0,10|30,{code}"
    assert lives(text, offered(refusal(text))[0][1]) == [
        (0, 10, 1),
        (10, 20, 1),
        (20, 30, 1),
        (30, -1, 2),
    ]


@pytest.mark.no_warning
@pytest.mark.parametrize(
    "text",
    [
        "hours,Failed,Übrig|100,2,8|200,3,5|300,0,5",
        "hours,Failed,Cumulative failures,At risk|100,2,2,10|200,3,5,8|300,0,5,5",
        "At risk,Failed,hours|5,0,300|8,3,200|10,2,100",
        "From,To,Failures,Suspensions|1,100,2,0|101,200,3,0|201,300,0,5",
        "hours,Total failed,Still working|100,2,8|200,5,5|300,5,5",
    ],
)
def test_readouts_by_their_arithmetic(text):
    assert lives(text) == [(0, 100, 2), (100, 200, 3), (300, -1, 5)]


def test_readouts_of_several_groups_keep_their_group():
    text = "temp,hours,at risk,failed|85,100,40,1|85,200,39,2|125,100,30,4|125,200,26,5"
    table = wi.life_data(columns(text))
    assert table.groupby("temp")["count"].sum().to_dict() == {85: 40, 125: 30}


def test_a_kaplan_meier_table_is_not_taken_for_readouts():
    text = "time,n.risk,n.event,n.censor|137,4,1,0|291,3,0,1|466,2,1,0|803,1,0,1"
    assert offered(refusal(text))[0] == ["--layout", "counts"]


def test_tested_adds_the_units_that_are_not_listed():
    assert lives("days,fail|90,2|180,5|270,0", tested=10) == [
        (0, 90, 2),
        (90, 180, 5),
        (270, -1, 3),
    ]
    assert lives("days|120|340", tested=5) == [(120, 120, 1), (340, -1, 3), (340, 340, 1)]
    assert "--tested 80" in refusal("days,fail|90,2|180,5|270,4")
    assert "accounts for 11 units" in refusal("days,fail|90,2|180,5|270,4", tested=10)
    assert "accounts for 10 units" in refusal("days,at risk,fail|90,10,2|180,8,5", tested=12)


def test_failures_that_only_rise_are_doubted():
    with pytest.warns(UserWarning, match="(?s)only rises.*cumulative=fail"):
        wi.life_data(columns("days,fail|90,2|180,5|270,7"), tested=30)


def test_a_units_readings_keep_its_first_entry():
    text = "id,start,stop,event|a,2,5,0|a,5,9,1|b,0,4,0|b,4,11,0"
    assert lives(text, "readings(id=id, time=stop, status=event)") == [(9, 9, 1), (11, -1, 1)]


def test_two_repairs_at_one_age_count_as_one():
    text = "id,time,status|a,5,1|a,5,1|a,9,1|a,12,0|b,4,1|b,6,1|b,10,0|c,3,1|c,20,0"
    assert offered(refusal(text))[0] == ["--layout", "repairs"]
    assert sum(count for *_, count in lives(text, "repairs")) == 8


@pytest.mark.no_warning
@pytest.mark.parametrize(
    "text",
    [
        "Specimen,Stress,Cycles,Failed|1,100,54,1|2,100,73,1|1,80,154,1|2,80,200,0",
        "Test ID,Cycles,Failed|T7,54,1|T7,73,1|T7,154,1|T7,200,0",
        "Cycles,Failed,Hardness|54,1,51.3|73,1,49.8|154,1,55.1|200,0,52.7",
        "Cycles,Failed,Notes|54,1,|73,1,ok|154,1,|200,0,ok",
    ],
)
def test_rows_that_are_units_raise_no_question(text):
    assert lives(text) == [(54, 54, 1), (73, 73, 1), (154, 154, 1), (200, -1, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "Cure time,Endurance,Failed|20,540,1|35,730,1|25,1540,1|30,2000,0",
        "Soak hours,Wytrzymałość,Failed|20,540,1|35,730,1|25,1540,1|30,2000,0",
        "Hours,Y,Failed|20,540,1|35,730,1|25,900,0|30,900,0|28,900,0",
    ],
)
def test_a_column_that_could_as_well_be_the_life_leaves_it_open(text):
    assert "could each be the time" in refusal(text)


def test_suspensions_that_pile_up_decide_a_flag():
    text = "time,{}|54,0|73,0|200,1|200,1|200,1"
    assert lives(text.format("Censor")) == [(54, 54, 1), (73, 73, 1), (200, -1, 3)]
    assert offered(refusal(text.format("status")))[0] == ["--layout", "censor-flag"]


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("status(time=A, stat=B)", "Did you mean 'status'"),
        ("status(status=B)", "needs the role time="),
        ("status(A, B)", "each role once"),
        ("status(time=Z)", "Unknown column 'Z'"),
        ("readouts(time=A)", "one of failed= and cumulative="),
        ("one-shot(time=A, failed=B)", "such as tested="),
    ],
)
def test_a_layout_with_wrong_roles_says_so(layout, message):
    assert message in refusal("A,B|5,1|8,0", layout=layout)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Hours,Cum failed %,Sample size|100,2,200|200,5,200|300,11,200", "is a share"),
        ("Cycles,Failed,Dwell time (min)|112,1,10|245,1,10|387,0,30", "could each be the time"),
        ("Hours,Status,Hours left|112,1,88|145,1,55|200,0,0", "can be read in several ways"),
        ("Stunden,Kein Ausfall|112,0|245,0|387,1", "may mark the units that failed"),
        ("Row,Failures,Suspensions|a,120,500|b,230,|Total,350,500", "'Total' in row 3"),
        ("SN,Hours,Failed|a,112,1|b,245,0|Max,245,1|Min,112,0", "'Max' in row 3"),
        ("Zeit,Status,Vehicles|113,F,2|207,F,3|342,F,3|400,S,20", "--weights Vehicles"),
        ("Lot,Hours,Failed,At risk|A,100,1,50|,200,2,49|B,100,0,40|,200,3,40", "fill it down"),
        ("serial,hours,failed|a,,0|a,20,0|a,31,1|b,10,0|b,20,0|b,27,1", "needs its time"),
        ("serial,hours,failed|a,20,1|a,31,1|a,55,1", "--layout repairs"),
        ("Hours|112|-245|387", "status(time=abs(Hours), status=Hours > 0)"),
        ("Hours,Surviving|0,50|100,48|200,45", "1. With 50 units and 5 failures"),
    ],
)
def test_a_table_that_looks_plain_and_is_not(text, cause):
    assert cause in refusal(text)


@pytest.mark.no_warning
@pytest.mark.parametrize(
    "text",
    [
        "Hours,Status (0=failed)|54,0|73,0|200,1",
        "Hours,Status (1=fail 2=susp)|54,1|73,1|200,2",
        "Hours,Failure free|54,no|73,no|200,yes",
        "Hours,Failed,Inspector ID|54,1,a|73,1,a|200,0,b",
    ],
)
def test_a_header_that_gives_its_coding(text):
    assert lives(text) == [(54, 54, 1), (73, 73, 1), (200, -1, 1)]


def test_tested_takes_survivors_alone_and_no_groups():
    assert lives("Hours,Working|100,48|200,45", tested=50) == [
        (0, 100, 2),
        (100, 200, 3),
        (200, -1, 45),
    ]
    grouped = "Temp,Hours,Failed|85,100,0|85,200,2|125,100,2|125,200,1"
    assert "parts the units into groups" in refusal(grouped, tested=40)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Hours,Wheel|112,left|245,right|387,left", "kinds of censoring"),
        ("Hours,Status,n|112,F,3|245,S,3|387,F,3", "is the number of rows"),
        ("Hours|112|245|387|455|1199", "sum of those above"),
        ("Time,Unit,Status|112,h,F|24,days,F|387,h,S", "different units"),
        ("Month,Shipped,1,2,3|2024-01,100,2,5,9|2024-02,200,3,8,|2024-03,300,4,,", "only rise"),
    ],
)
def test_cells_that_tell_against_the_reading_are_a_doubt(text, doubt):
    with pytest.warns(UserWarning) as caught:
        table = wi.life_data(columns(text))
        wi.survreg('Surv(low, high, type="interval2") ~ 1', table, "count")
    assert doubt in str(caught[0].message)
