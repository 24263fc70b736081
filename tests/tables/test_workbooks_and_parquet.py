"""The formats with typed cells, checked against other libraries."""

from datetime import date, datetime

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tiltband import TiltbandError
from tiltband.tables import ReadOptions, Table, read_numbers, read_table, read_times

ROWS = [["id", "y", "made"], ["007", 1.234, datetime(2024, 2, 1)], [12, 2, datetime(2024, 1, 3, 9)]]


@pytest.fixture
def workbook(tmp_path):
    def write(hidden=(), **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def test_a_sheet_with_a_title_and_a_margin(workbook):
    table = read_table(workbook(data=[[None, "Results"], [], *([None, *row] for row in ROWS)]))
    assert (table.columns, table.lines) == (("id", "y", "made"), [4, 5])
    assert table.cells[:2] == (["007", "12"], ["1.234", "2"])
    assert -np.diff(read_times(table, 2).values) == [(29 * 24 - 9) * 3600]


def test_number_cells_ignore_the_decimal_convention_of_text_cells(workbook):
    path = workbook(data=[["y"], [1.234], ["2,5"]])
    for options in (ReadOptions(), ReadOptions(decimal="comma")):
        assert read_numbers(read_table(path, options), 0).values.tolist() == [1.234, 2.5]


def test_several_sheets_need_the_flag(workbook):
    path = workbook(Train=ROWS, Test=ROWS[:2])
    with pytest.raises(TiltbandError, match=r"'Train', 'Test'.*--sheet"):
        read_table(path)
    assert [len(read_table(path, ReadOptions(sheet=name))) for name in ("test", "2")] == [1, 2]
    with pytest.raises(TiltbandError, match=r"no sheet 'other'.*'Train'"):
        read_table(path, ReadOptions(sheet="other"))


def test_hidden_and_empty_sheets_do_not_count(workbook):
    assert len(read_table(workbook(hidden=["old"], old=ROWS[:2], data=ROWS))) == 2


def test_text_stays_text_in_a_workbook(save):
    texts = ["=1+1", "@x", "<b>x</b>", "{=A1}", "007", "1E5", "mailto:a", " a ", "<r>x</r>"]
    table = Table("t", ("=name",), (texts,), list(range(len(texts))))
    sheet = openpyxl.load_workbook(save(table, "out.xlsx", {"note": texts})).active
    assert [cell.value for cell in sheet["A"]] == ["=name", *texts]
    assert [cell.value for cell in sheet["B"]] == ["note", *texts]
    assert {(cell.data_type, cell.hyperlink) for row in sheet for cell in row} == {("s", None)}


def test_workbook_output_keeps_numbers_and_dates(workbook, save):
    added = {"p": np.array([0.5, np.nan]), "upper": np.array([np.inf, 3])}
    sheet = openpyxl.load_workbook(save(read_table(workbook(data=ROWS)), "out.xlsx", added)).active
    assert list(sheet.values)[1:] == [(*ROWS[1], 0.5, "inf"), (*ROWS[2], None, 3)]


@pytest.fixture
def typed(tmp_path):
    columns = {
        "id": [2**60, None],
        "y": [1.234, None],
        "text": ["2,5", "1,234"],
        "kind": pa.array(["a", "b"]).dictionary_encode(),
        "day": [date(2024, 1, 2), None],
        "list": [[1, 2], None],
    }
    pq.write_table(pa.table(columns), tmp_path / "typed.parquet")
    return tmp_path / "typed.parquet"


def test_parquet_cells(typed):
    table = read_table(typed)
    first = [str(2**60), "1.234", "2,5", "a", "2024-01-02", "[1, 2]"]
    assert [column[0] for column in table.cells] == first
    assert read_numbers(table, 1).values[0] == read_numbers(table, 2).values[1] == 1.234


def test_parquet_output_keeps_types(typed, save):
    written = pq.read_table(save(read_table(typed), "out.parquet", {"p": np.array([1, np.nan])}))
    assert written.drop_columns("p").equals(pq.read_table(typed))
    assert written["p"].to_pylist() == [1.0, None]


def test_a_long_id_keeps_its_digits_in_a_workbook(typed, save):
    sheet = openpyxl.load_workbook(save(read_table(typed), "out.xlsx")).active
    assert sheet["A2"].value == str(2**60)


def test_repeated_headers_get_distinct_names_in_parquet(read, save):
    assert pq.read_table(save(read("a,a\n1,2\n"), "out.parquet")).column_names == ["a", "a_2"]


@pytest.mark.parametrize("name", ["out.xlsx", "out.parquet"])
def test_binary_formats_are_known_by_content_and_checked(read, save, name):
    content = save(read("x,y\n1,2\n"), name).read_bytes()
    assert read(content, "misnamed.csv").cells == (["1"], ["2"])
    with pytest.raises(TiltbandError, match="damaged"):
        read(content[: len(content) // 2], name)
