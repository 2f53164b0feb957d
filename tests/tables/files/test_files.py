"""Files as people save them. Each must give the clean file's fit, or name what is ambiguous."""

import json
import zipfile
from datetime import date, datetime, timedelta

import openpyxl
import pytest
from helpers import ONE_SAMPLE

import weibinf as wi
from weibinf.tables.files import decoding

CLEAN = "time,status\n1210.5,1\n340.25,1\n4550,0\n580,1\n12700.75,1\n"
ROWS = [(1210.5, 1), (340.25, 1), (4550, 0), (580, 1), (12700.75, 1)]
WANTED = wi.survreg(ONE_SAMPLE, dict(zip(("time", "status"), zip(*ROWS, strict=True), strict=True)))
GERMAN = "time;status\n1.210,5;1\n340,25;1\n4.550;0\n580;1\n12.700,75;1\n"

FORMS = {
    "utf-8": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32 without a mark": CLEAN.encode("utf-32-le"),
    "big-endian utf-32": CLEAN.encode("utf-32-be"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": GERMAN,
    "thousands commas": 'time,status\n"1,210.5",1\n340.25,1\n"4,550",0\n580,1\n"12,700.75",1\n',
    "thousands spaces": GERMAN.replace(".", "\u202f"),
    "thousands apostrophes": GERMAN.replace(".", "'").replace(",", "."),
    "title": "Life test 7, rig B\n\n" + CLEAN,
    "title with numbers": "Report;2024\nOperator;A. N.\nUnits;5\n;\n" + GERMAN,
    "comments": "# exported\n# by the rig, 3 channels\n" + CLEAN,
    "empty rows and columns": ",,\n" + "".join(f",{line},\n,,\n\n" for line in CLEAN.split()),
    "stray spaces and case": CLEAN.replace("time,status", " Time ,STATUS\xa0").replace(",", " , "),
    "quoted": "".join('"{}","{}"\n'.format(*line.split(",")) for line in CLEAN.split()),
    "r's row names": '"",' + "".join(f'{x}\n"{i + 1}",' for i, x in enumerate(CLEAN.split()))[:-4],
    "status in words": CLEAN.replace(",1\n", ",Failed\n", 2)
    .replace(",1", ",FAILED ")
    .replace(",0", ",susp"),
}


def saved(tmp_path, content, name="test.csv"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "test.xlsx")
    return tmp_path / "test.xlsx"


@pytest.mark.no_warning
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form, tmp_path, run):
    path = saved(tmp_path, FORMS[form])
    assert wi.survreg(ONE_SAMPLE, wi.read_table(path)).loglik == WANTED.loglik
    assert json.loads(run("fit", path, "--format", "json").out)[0]["estimate"] == WANTED.coef.item()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Prüfstand Süd"), ("cp1251", "Испытательный стенд номер один")],
)
def test_legacy_code_pages_are_read_and_named(encoding, name, tmp_path):
    text = "".join(f"{line};{'rig' if i == 0 else name}\n" for i, line in enumerate(GERMAN.split()))
    path = saved(tmp_path, text.encode(encoding))
    with pytest.warns(UserWarning, match="encoding="):
        assert wi.survreg(ONE_SAMPLE, wi.read_table(path)).loglik == WANTED.loglik
    assert wi.read_table(path, encoding=encoding).rig[0] == name


def test_workbooks(tmp_path):
    table = [["Life test"], [], [None, "Time", "Status"], *([None, *row] for row in ROWS)]
    path = workbook(tmp_path, notes=[["See the next sheet"]], data=table)
    fit = wi.survreg(ONE_SAMPLE, wi.read_table(path))
    assert fit.loglik == WANTED.loglik and "above the file's header" in fit.summary()
    path = workbook(tmp_path, first=table, second=table[:5])
    with pytest.raises(wi.DataError, match="sheet="):
        wi.read_table(path)
    assert len(wi.read_table(path, sheet="second")) == 2
    with pytest.raises(wi.DataError, match="ambiguous"):
        wi.read_table(workbook(tmp_path, data=[["time"], ["1.234"], ["2.500"]]))


@pytest.mark.parametrize(
    "text",
    ["time;status\n1,234;1\n950;1\n", "time\tstatus\n1,234\t1\n950\t1\n", "time\n1,234\n950\n"],
)
def test_an_ambiguous_number_names_the_option_that_settles_it(text, tmp_path, run):
    path = saved(tmp_path, text)
    with pytest.raises(
        wi.DataError, match="'1,234' in column 'time', line 2 is ambiguous.*decimal="
    ):
        wi.read_table(path)
    assert wi.read_table(path, decimal=",").time[0] == 1.234
    assert wi.read_table(path, decimal=".").time[0] == 1234
    assert "--decimal" in run("fit", path).err and run("fit", path, "--decimal", ",").code == 0


def test_a_quoted_comma_in_a_comma_file_is_thousands_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="decimal="):
        assert wi.read_table(saved(tmp_path, 'time,status\n"1,234",1\n950,1\n')).time[0] == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,status\n", "no rows"),
        ("150,1\n300,0\n", "no header"),
        ("```csv\ntime,status\n5,1\n6,0\n```\n", "Line 5 is a Markdown fence"),
        ("| time | status |\n|---|---|\n| 5 | 1 |\n", "rule of a Markdown table"),
        ("time,status\n5,\n6,\n", "'status' is empty in every row"),
        ("hours,at risk,failed\n100,40,1\n,39,2\n300,37,3\n", "(line 3): the row has no time"),
        ("time,status\n1,5,1\n2,0\n", "Line 2 has 3 cells"),
        ("time;status\n1,5;1\n2.5;0\n", "decimal point, but"),
        ("time,time\n1,1\n", "Several columns"),
        ('time,status\n"5,1\n6,1\n7,0\n', "quote opened in line 2"),
        ("Title\n\ntime,status\n5,1\n\n6O,1\n7,1\n", "'6O' in row 2 of the data (line 6)"),
        ("time,status\nabc,1\n6,1\n7,1\n", "'abc' in row 1"),
        ("time,status\n5,1\n6,1\nTotal,2\n", "'Total' in row 3"),
        (b"\x89PNG\0\0\x01\xff" * 9, "neither text nor a workbook"),
        (b"PK\x03\x04 broken", "workbook cannot be read"),
        ("hours,cycles,status\n5,50,1\n", "'hours' and 'cycles' could each be the time"),
        ("time,status,count,qty\n5,1,2,3\n", "--weights"),
        ("time,status,weight\n5,1,2\n", "may or may not count"),
        ("time,batch\n5,3\n6,4\n", "No column looks like the status"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, message, tmp_path, run):
    result = run("fit", saved(tmp_path, content))
    assert result.code == 2 and message in result.err


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (
            "Serial,Life (h),State,Qty\n7,5,F,2\n8,6,F,1\n9,7,S,4\n",
            "Surv(`Life (h)`, State) ~ 1, weights = Qty",
        ),
        ("Laufzeit;Ausfall\n5;1\n6;1\n7;0\n", "Surv(Laufzeit, Ausfall) ~ 1"),
        ("cycles\n5\n6\n7+\n", "Surv(cycles) ~ 1 Data: n = 3 units: 2 failed"),
        ("time to failure,failed\n5,yes\n6,yes\n7,no\n", "Surv(`time to failure`, failed)"),
    ],
)
def test_the_command_line_finds_the_columns_and_prints_the_formula(text, shown, tmp_path, run):
    assert shown in " ".join(run("fit", saved(tmp_path, text)).out.split())


def test_a_count_column_is_used_beside_a_formula_too(run):
    assert "n = 204 units" in run("fit", "centerguide", "--formula", ONE_SAMPLE).out


def test_levels_that_differ_in_case_are_merged_aloud(tmp_path):
    with pytest.warns(UserWarning, match="'south' .* was read as 'South'"):
        table = wi.read_table(saved(tmp_path, "time,site\n5,South\n6,South \n7,south\n8,North\n"))
    assert table.site.tolist() == ["South"] * 3 + ["North"]


def test_headers_and_cells_are_never_evaluated(tmp_path, run):
    code = f"__import__('pathlib').Path('{tmp_path}/ran').touch()"
    rows = "".join(f"{t},1,{t % 3},{['=1+1', code][t % 2]}\n" for t in range(5, 14))
    path = saved(tmp_path, f"time,status,`+{code}+`,=SUM(A1)\n{rows}")
    result = run("fit", path, "--formula", "Surv(time, status) ~ .", "--format", "csv")
    assert result.code == 0 and not (tmp_path / "ran").exists()
    at = ["--formula", "Surv(time) ~ `=SUM(A1)`", "--at", f"=SUM(A1)={code}", "--target", "B10"]
    header = run("fit", path, *at, "--method", "lr", "--format", "csv").out.splitlines()[0]
    assert header.endswith(",'=SUM(A1)")  # stays text in a spreadsheet


def test_oversized_files_are_refused_before_they_are_read(tmp_path, monkeypatch):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(decoding.MAX_BYTES + 1)
    with pytest.raises(wi.DataError, match="limit of 256 MiB"):
        wi.read_table(tmp_path / "big.csv")
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(wi.DataError, match="stray cells"):
        wi.read_table(tmp_path / "far.xlsx")
    monkeypatch.setattr(decoding, "MAX_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 3000)
    with pytest.raises(wi.DataError, match="unpacks"):
        wi.read_table(tmp_path / "packed.xlsx")


def test_a_workbooks_booleans_dates_and_durations_keep_their_kind(tmp_path):
    rows = [
        [date(2024, 1, 1), datetime(2024, 1, 1) + timedelta(days), timedelta(days), bool(failed)]
        for days, failed in ((0.5, 1), (3, 1), (40, 0))
    ]
    path = workbook(tmp_path, data=[["start", "end", "run", "status"], *rows])
    wanted = wi.survreg(ONE_SAMPLE, {"time": [0.5, 3, 40], "status": [1, 1, 0]}).loglik
    for response in ("end - start, status == TRUE", "run, status"):
        assert wi.survreg(f"Surv({response}) ~ 1", wi.read_table(path)).loglik == wanted


def test_a_far_cell_matters_only_if_it_holds_a_value_on_the_sheet_that_is_read(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path, data=[["time", "status"], *ROWS]))
    book["data"]["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    book.save(tmp_path / "formatted.xlsx")
    assert len(wi.read_table(tmp_path / "formatted.xlsx")) == 5
    other = book.create_sheet("other")
    other["A1"] = other["XFD1048576"] = "x"
    book.save(tmp_path / "other.xlsx")
    assert len(wi.read_table(tmp_path / "other.xlsx", sheet="data")) == 5
    with pytest.raises(wi.DataError, match="'other' spans over the limit.*choose 'data'"):
        wi.read_table(tmp_path / "other.xlsx")
    with pytest.raises(wi.DataError, match="stray cells"):
        wi.read_table(tmp_path / "other.xlsx", sheet="other")


def ods(tmp_path, **sheets):
    """Each sheet is the table of ROWS, and then the given XML."""

    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = (map(cell, row) for row in [("time", "status"), *ROWS])
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    tables = (f'<table:table table:name="{k}">{body}{v}</table:table>' for k, v in sheets.items())
    with zipfile.ZipFile(tmp_path / "test.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:spreadsheet>{''.join(tables)}</office:spreadsheet>"
        )
    return tmp_path / "test.ods"


def test_the_cell_limit_holds_for_ods(tmp_path):
    empty = '<table:table-cell table:number-columns-repeated="16000"/>'
    padding = f'<table:table-row table:number-rows-repeated="1000000">{empty}</table:table-row>'
    value = '<table:table-cell office:value-type="float" office:value="1"/>'
    far = f"{padding}<table:table-row>{empty}{value}</table:table-row>"
    assert len(wi.read_table(ods(tmp_path, data=padding))) == 5
    assert len(wi.read_table(ods(tmp_path, stray=far, data=""), sheet="data")) == 5
    with pytest.raises(wi.DataError, match="stray cells"):
        wi.read_table(ods(tmp_path, data=far))


@pytest.mark.slow
def test_a_damaged_workbook_is_bad_input_and_never_a_verdict(tmp_path, run):
    whole = workbook(tmp_path, data=[["time", "status"], *ROWS]).read_bytes()
    codes = set()
    for place in range(40, len(whole), 97):
        damaged = whole[:place] + bytes(255 - each for each in whole[place : place + 8])
        codes.add(run("fit", saved(tmp_path, damaged + whole[place + 8 :], "bad.xlsx")).code)
    assert 2 in codes and codes <= {0, 2}
