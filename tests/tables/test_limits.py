"""Files past a limit are refused, with the limit in the message."""

import openpyxl
import pytest

from tiltband import TiltbandError
from tiltband.tables import FeatureSchema, Table, limits, read_table, text


def test_columns(read):
    with pytest.raises(TiltbandError, match="more than 50,000 columns"):
        read("a," * limits.MAX_COLUMNS + "a\n")


def test_a_wide_table_of_embeddings_is_within_them(read):
    header = ",".join(f"emb_{number}" for number in range(4096))
    table = read(f"{header}\n" + ("0.5," * 4095 + "1\n") * 2)
    assert (len(table), len(table.columns)) == (2, 4096)


@pytest.mark.parametrize(("name", "separator"), [("a.csv", ","), ("a.smi", " ")])
def test_characters_in_a_cell(read, name, separator):
    cell = "x" * (limits.MAX_CELL_CHARACTERS + 1)
    with pytest.raises(TiltbandError, match=r"line 3.*more than 1,000,000 characters"):
        read(f"smiles,name\nCCO,a\nCCN,{cell}\n".replace(",", separator), name)


def test_characters_in_a_line(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_CHARACTERS", 100)
    with pytest.raises(TiltbandError, match=r"Line 2 .* more than 100 characters"):
        read("a,b\n" + "1," * 100)


def test_categories(column):
    table = column(*(f"kind {number}" for number in range(limits.MAX_CATEGORIES + 1)))
    with pytest.raises(TiltbandError, match="more than 1,000 different texts"):
        FeatureSchema.learn(table, [1], [])


def test_the_unpacked_size_of_a_workbook(read, save, monkeypatch):
    path = save(read("x,y\n1,2\n"), "a.xlsx")
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(TiltbandError, match="more than 1,000 bytes when unpacked"):
        read_table(path)


def test_a_stray_cell_far_out_in_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ80000"] = "x"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(TiltbandError, match="more than 50,000,000 cells"):
        read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("columns", "rows", "characters", "message"),
    [(16_385, 1, 1, "16,384 columns"), (1, 2**20, 1, "1,048,576 rows"), (1, 1, 2**15, "32,767")],
)
def test_output_that_excel_would_cut_short(save, tmp_path, columns, rows, characters, message):
    table = Table("t", ("a",) * columns, (["x" * characters] * rows,) * columns, [1] * rows)
    with pytest.raises(TiltbandError, match=f"{message}.*Use CSV or Parquet"):
        save(table, "out.xlsx")
    assert not any(tmp_path.iterdir())
