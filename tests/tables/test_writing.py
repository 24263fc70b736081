"""Output holds every cell as typed, and appears whole or not at all."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiltband import TiltbandError
from tiltband.tables import Table, check_output, open_writer, read_numbers, read_table

CELLS = st.text(st.sampled_from(list("ab01 ,;|\t\"'\r\n=<>&#_.µ漢")), max_size=8)


@pytest.mark.parametrize("ending", [".csv", ".tsv.gz", ".parquet", ".xlsx"])
@given(rows=st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=5))
def test_any_text_comes_back(tmp_path_factory, ending, rows):
    cells = (["CCO"] * len(rows), *map(list, zip(*rows, strict=True)))
    table = Table("t", ("smiles", "a", "b"), cells, list(range(len(rows))))
    path = tmp_path_factory.getbasetemp() / f"any{ending}"
    with open_writer(path, 0) as writer:
        writer.write(table, {})
    written = read_table(path)
    assert (written.columns, written.cells) == (table.columns, table.cells)


def test_cells_pass_through_as_typed(read, save):
    table = read('id;smiles;y\n007; CCO ;1,50\n1E5;;NA\n"a\rb";C1CC(;>4\n')
    added = {"p": np.array([1 / 3, np.nan, -np.inf]), "note": ["", "empty", 'a, "b"']}
    with save(table, "out.csv", added).open(newline="", encoding="utf-8") as stream:
        assert list(csv.reader(stream)) == [
            ["id", "smiles", "y", "p", "note"],
            ["007", " CCO ", "1,50", "0.33333333", ""],
            ["1E5", "", "NA", "", "empty"],
            ["a\rb", "C1CC(", ">4", "-inf", 'a, "b"'],
        ]


def test_added_numbers_are_unambiguous_beside_decimal_commas(read, save):
    path = save(read("x;y\n1,5;2,5\n"), "out.csv", {"p": np.array([1.234])})
    assert read_numbers(read_table(path), 2).values.tolist() == [1.234]


def test_an_empty_cell_in_a_single_column_keeps_its_row(save):
    table = Table("t", ("smiles",), (["CCO", "", "CCN"],), [2, 3, 4])
    assert read_table(save(table, "out.csv")).cells == table.cells


def test_standard_output_is_csv_in_utf8(read, capsysbinary):
    with open_writer("-", None) as writer:
        writer.write(read("name;y\nµ;1\n"), {"note": ["x"]})
    assert capsysbinary.readouterr().out == "name,y,note\nµ,1,x\n".encode()


def test_gzip_output_is_reproducible(read, save):
    table = read("x,y\n1,2\n")
    assert save(table, "a.csv.gz").read_bytes() == save(table, "b.csv.gz").read_bytes()


@pytest.mark.parametrize("ending", [".csv", ".sdf.gz", ".parquet", ".xlsx"])
def test_an_interrupted_run_leaves_the_old_file(read, file, ending):
    table, path = read("smiles,y\nCCO,1\n"), file("old", f"out/result{ending}")
    with pytest.raises(KeyboardInterrupt), open_writer(path, 0) as writer:
        writer.write(table, {})
        raise KeyboardInterrupt
    assert [other.read_text() for other in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("data.csv", "is the input"),
        ("parts/../data.csv", "is the input"),
        ("link.csv", "is the input"),
        ("parts/out.csv", "inside the input folder"),
        ("parts", "is a folder"),
        ("absent/out.csv", "does not exist"),
        ("out.docx", r"End it in one of \.csv"),
    ],
)
def test_outputs_that_are_refused(file, tmp_path, name, message):
    inputs = [None, "-", file("x"), file("x", "parts/a.csv").parent]
    (tmp_path / "link.csv").hardlink_to(tmp_path / "data.csv")
    check_output(tmp_path / "out.CSV", inputs)
    with pytest.raises(TiltbandError, match=message):
        check_output(tmp_path / name, inputs)
