"""Cells keep their meaning: codes, marks, errors, and files without a header."""

import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt
from helpers import ONE_SAMPLE

import weibinf as wi

INTERVALS = 'Surv(low, high, type="interval2") ~ 1'
WITH_ERRORS = [["low", "high"], [10, "#REF!"], [20, 30], [30, "#N/A"], [15, 40], [40, None]]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "test.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return tmp_path / "test.csv"

    return save


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("code", ["1", "2", "3A", "0"]),
        ("lot", ["007", "7", "012", "120"]),
        ("x", ["01", "02", "10", "11"]),
        ("mode", ["1.1", "1.10", "2.1", "1.2"]),
        ("serial", ["1E5", "2E3", "417", "500"]),
        ("serial", ["12345678901234567891", "12345678901234567892", "5", "6"]),
    ],
)
def test_codes_keep_their_text(name, cells, saved):
    rows = (f"{time},{cell}" for time, cell in enumerate(cells, 5))
    assert wi.read_table(saved("|".join([f"time,{name}", *rows])))[name].tolist() == cells


def test_padded_codes_are_groups_and_still_equal_their_numbers(saved):
    table = wi.read_table(saved("time,lot|0510,007|0625,012|0733,007|0941,012|1207,012"))
    assert table.time.tolist() == [510, 625, 733, 941, 1207]
    assert list(wi.survreg("Surv(time) ~ lot", table).coef.index) == ["(Intercept)", "lot012"]
    for status in ("lot == 7", 'lot == "007"', "lot %in% c(7, 9)"):
        assert wi.survreg(f"Surv(time, {status}) ~ 1", table).failures == 2


@pytest.mark.parametrize("mark", [">{}", "> {}", "≥{}", ">={}", "{}+"])
def test_a_mark_makes_a_suspension(mark, saved):
    table = wi.life_data(saved(f"time;x|<120,5;a|340;a|{mark.format('1.500,5')};a"))
    assert table.fillna({"low": 0, "high": np.inf})[["low", "high"]].values.tolist() == [
        [0, 120.5],
        [340, 340],
        [1500.5, np.inf],
    ]


@pytest.mark.filterwarnings("ignore:There is no status")
@pytest.mark.parametrize(
    ("text", "failures"),
    [
        ("640|1180|415", 3),
        ("640;F|1180;S|415;F", 2),
        ("F\t640|S\t1180|F\t415", 2),
        ("640 F|1180 S|415 F", 2),
        ("Strength (MPa)|640|1180|415", 3),
        ("Breakdown voltage|640|1180|415", 3),
    ],
)
def test_a_file_without_a_header_or_a_status_loses_no_row(text, failures, saved):
    table = wi.life_data(saved(text))
    assert table.low.tolist() == [640, 1180, 415] and table.high.count() == failures


def test_a_first_life_that_became_the_header_is_a_doubt():
    with pytest.warns(UserWarning) as caught:
        wi.life_data({"640": [1180, 415, 902]})
    assert "may be the first unit's time" in str(caught[0].message)


@pytest.mark.parametrize("cells", [("1,5", "2.5", "3"), ("1,234", "5", "6")])
def test_an_unused_columns_numbers_matter_only_once_it_is_used(cells, saved, run):
    path = saved("time;status;price|512;1;{}|833;1;{}|907;0;{}".format(*cells))
    assert run("fit", path).code == 0
    assert "in column 'price'" in run("fit", path, "--formula", "~ price").err
    with pytest.warns(UserWarning, match="a formula cannot use it"):
        table = wi.read_table(path)
    assert wi.survreg(ONE_SAMPLE, table).failures == 2
    with pytest.raises(wi.DataError, match="in column 'price'"):
        wi.survreg("Surv(time, status) ~ price", table)
    assert len(wi.survreg("Surv(time, status) ~ price", table.assign(price=[1, 3, 2])).coef) == 2


def xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if str(cell).startswith("#"):
                sheet.row(row).set_cell_error(column, cell.replace("#N/A", "#N/A!"))
            elif cell is not None:
                sheet.write(row, column, cell)
    book.save(path)


def ods(path, rows):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        error = ' office:string-value="" calcext:value-type="error"' * value.startswith("#")
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string"{error}>{text}</table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="data">{body}</table:table>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{table}</office:spreadsheet>")


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_an_error_cell_is_no_blank(write, tmp_path, run):
    write(path := tmp_path / f"test.{write.__name__}", WITH_ERRORS)
    for options in ([], ["--formula", INTERVALS]):
        result = run("fit", path, *options)
        assert result.code == 2 and " in B2, " in result.err and " in B4." in result.err


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_an_error_cell_in_an_unused_column_does_no_harm(write, tmp_path):
    rows = [["time", "status", "notes"], [512, 1, "#DIV/0!"], [833, 1, 2.5], [907, 0, None]]
    write(path := tmp_path / f"test.{write.__name__}", rows)
    assert wi.life_data(path).high.count() == 2


def test_a_formula_without_its_value_is_no_blank(tmp_path):
    xlsx(path := tmp_path / "test.xlsx", [["low", "high"], [10, "=A2+5"], [20, 30], [30, 45]])
    with pytest.raises(wi.DataError, match="never computed in B2"):
        wi.life_data(path)


def with_status_formulas(path, stored, mode="auto"):
    with xlsxwriter.Workbook(path) as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["hours", "status"])
        for row, (hours, value) in enumerate(zip([121, 343, 1000], stored, strict=True), 1):
            sheet.write(row, 0, hours)
            sheet.write_formula(row, 1, f"=IF(A{row + 1}<1000,1,0)", None, value)
    return path


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize("placeholder", [0, ""])
def test_a_placeholder_is_not_a_formulas_value(placeholder, mode, tmp_path, run):
    path = with_status_formulas(tmp_path / "test.xlsx", [placeholder] * 3, mode)
    result = run("fit", path, "--shape", 2, "--require", "B10 >= 100")
    assert result.code == 2 and "never computed in B2" in result.err and "in B4" in result.err


def test_formulas_that_were_stored_with_their_values_are_read(tmp_path):
    table = wi.read_table(with_status_formulas(tmp_path / "test.xlsx", [1, 1, 0]))
    assert table.status.tolist() == [1, 1, 0]


@pytest.mark.filterwarnings("error::DeprecationWarning:weibinf")
def test_a_workbook_is_read_without_a_deprecated_call(tmp_path):
    xlsx(path := tmp_path / "test.xlsx", [["time", "status"], [512, 1], [907, 0]])
    assert wi.read_table(path).time.tolist() == [512, 907]


@pytest.mark.parametrize("stray", ["AX999999", "Z500"])
def test_a_stray_cell_is_named(stray, tmp_path):
    book = openpyxl.Workbook()
    for row in [["time", "status"], [512, 1], [833, 1], [907, 0]]:
        book.active.append(row)
    book.active[stray] = "x"
    book.save(tmp_path / "test.xlsx")
    with pytest.raises(wi.DataError, match=f"stray.*{stray}|{stray}.*stray") as refusal:
        wi.read_table(tmp_path / "test.xlsx")
    assert "--sep" not in str(refusal.value)
