"""Chunks, folders of parts and standard input."""

import io
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from tiltband import TiltbandError
from tiltband.tables import (
    ReadOptions,
    input_files,
    open_writer,
    read_chunks,
    read_numbers,
    read_table,
    records,
)
from tiltband.tables.formats import parquet
from tiltband.tables.table import join_tables

ENDINGS = [".csv", ".tsv", ".csv.gz", ".sdf", ".xlsx", ".parquet"]


@pytest.fixture
def table(read):
    return read("smiles,y\n" + "".join(f"{'C' * row}O,{row}.5\n" for row in range(1, 24)))


@pytest.fixture
def small_blocks(monkeypatch):
    for module in (records, parquet):
        monkeypatch.setattr(module, "block_rows", lambda width: 5)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(("size", "sizes"), [(1, [1] * 23), (7, [7, 7, 7, 2]), (100, [23])])
def test_chunks_equal_the_whole(table, save, request, ending, size, sizes):
    path = save(table, f"in{ending}", smiles_index=0)
    whole = read_table(path)
    request.getfixturevalue("small_blocks")
    chunks = list(read_chunks(path, ReadOptions(), size))
    assert list(map(len, chunks)) == sizes
    # Workers get their chunks by pickle.
    assert join_tables(pickle.loads(pickle.dumps(chunks))) == whole
    assert whole.column(-1) == table.column(-1)


@pytest.mark.parametrize("ending", ENDINGS)
def test_writing_in_chunks_equals_writing_at_once(table, save, tmp_path, ending):
    values = np.arange(23) / 8
    whole = read_table(save(table, f"whole{ending}", {"p": values}, smiles_index=0))
    with open_writer(tmp_path / f"chunks{ending}", 0) as writer:
        for start in (0, 10, 20):
            writer.write(table.rows(start, start + 10), {"p": values[start : start + 10]})
    chunked = read_table(tmp_path / f"chunks{ending}")
    assert (chunked.columns, chunked.cells) == (whole.columns, whole.cells)
    assert read_numbers(chunked, -1).values.tolist() == values.tolist()


def test_the_decimal_convention_does_not_depend_on_the_chunk(file):
    chunks = read_chunks(file("x;y\na;1,234\nb;2,5\n"), ReadOptions(), 1)
    assert [read_numbers(chunk, 1).values[0] for chunk in chunks] == [1.234, 2.5]


@pytest.mark.parametrize("ending", ENDINGS)
def test_standard_input(table, save, monkeypatch, ending):
    path = save(table, f"in{ending}", smiles_index=0)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    piped = read_table("-")
    assert (piped.source, piped.cells) == ("standard input", read_table(path).cells)


@pytest.mark.parametrize("ending", [".csv.gz", ".parquet"])
def test_a_folder_of_parts(table, save, file, ending):
    folder = file("", "parts/_SUCCESS").parent
    file("junk", f"parts/.hidden{ending}")
    second = save(table.rows(10, 23), f"parts/b{ending}")
    first = save(table.rows(0, 10), f"parts/a{ending}")
    assert input_files(folder) == [first, second]
    assert read_table(folder).cells == table.cells
    chunks = [(chunk.source, len(chunk)) for chunk in read_chunks(folder, ReadOptions(), 12)]
    assert chunks == [(str(first), 10), (str(second), 12), (str(second), 1)]


def test_inputs_that_cannot_be_read(file, tmp_path):
    with pytest.raises(TiltbandError, match="does not exist"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(TiltbandError, match="folder without"):
        read_table(tmp_path)
    file("x,y\n1,2\n", "a.csv")
    file("y,x\n1,2\n", "b.csv")
    with pytest.raises(TiltbandError, match="same format and columns"):
        read_table(tmp_path)


def test_memory_does_not_grow_with_the_file(file, tmp_path, monkeypatch):
    monkeypatch.setattr(records, "block_rows", lambda width: 100)

    def peak(rows):
        path = file("smiles,y\n" + f"{'C' * 1000},1.5\n" * rows)
        tracemalloc.start()
        try:
            with open_writer(tmp_path / "out.csv", 0) as writer:
                for chunk in read_chunks(path, ReadOptions(), 100):
                    writer.write(chunk, {})
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(12_000) < 1.2 * peak(4_000)


def test_reading_csv_loads_no_heavy_library(file):
    code = (
        "import sys, tiltband.tables as tables; tables.read_table(sys.argv[1]);"
        "print({'rdkit', 'pyarrow', 'scipy', 'python_calamine'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, file("smiles,y\nCCO,1\n")]
    assert subprocess.check_output(command, text=True).strip() == "set()"
