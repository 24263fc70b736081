"""However a text table was saved, it gives the cells of the clean file."""

import codecs
import csv
import gzip
import io

import pytest

from tiltband import TiltbandError, TiltbandWarning

COLUMNS = ("ID", "Name", "SMILES", "logS")
CELLS = (
    ["007", "1E5", "010"],
    ["1,2-dichloroethane", 'café "acid"; crude', "5 µM"],
    ["ClCCCl", "C[C@H](N)O |&1:1|", "c1ccccc1"],
    ["-1.06", "0.25", "-1.64"],
)


def text(separator=",", end="\n", quoting=csv.QUOTE_MINIMAL):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator=end, quoting=quoting)
    writer.writerows([COLUMNS, *zip(*CELLS, strict=True)])
    return stream.getvalue()


def assert_clean(table):
    assert (table.columns, table.cells) == (COLUMNS, CELLS)


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_separators_line_ends_and_quoting(read, separator, end, quoting):
    table = read(text(separator, end, quoting))
    assert_clean(table)
    assert table.lines == [2, 3, 4]


@pytest.mark.parametrize(
    "content",
    [
        *(text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        text().encode("utf-32"),
        codecs.BOM_UTF16_BE + text().encode("utf-16-be"),
        gzip.compress(text().encode("utf-16"), mtime=0),
        text().rstrip(),
        text() + "\x1a",
        "sep=;\n" + text(";"),
        text(end="\n\n"),
        text() + ",,,\n,,,\n",
        "\n\n" + text(),
        "Solubility\n" + text(),
        "Solubility, batch 2\nExported on 2024-01-02\n\n" + text(),
        "Solubility,,,\n,,,\n" + text(),
        "# made by a script, version 2\n" + text() + "# the end\n",
    ],
    ids=lambda content: ascii(content[:12] + content[-6:]),
)
def test_other_ways_to_save_the_same_table(read, content):
    assert_clean(read(content))


def test_a_code_page_is_guessed_with_a_warning_or_stated_without(read):
    with pytest.warns(TiltbandWarning, match="cp1252.*--text-encoding"):
        assert_clean(read(text().encode("cp1252")))
    assert_clean(read(text().encode("cp1252"), encoding="cp1252"))


def test_words_in_another_script_reveal_the_code_page(read):
    names = ["уксусная кислота", "этиловый спирт", "муравьиная кислота", "хлористый натрий"]
    content = "name,y\n" + "".join(f"{name},1\n" for name in names)
    with pytest.warns(TiltbandWarning, match="cp1251"):
        assert read(content.encode("cp1251")).column(0) == names


def test_a_foreign_byte_at_the_end_of_a_long_file(read):
    content = "name,y\n" + f"{'x' * 1000},1\n" * 1100 + "é,2\n"
    with pytest.warns(TiltbandWarning, match="cp1252"):
        assert read(content.encode("cp1252")).column(0)[-1] == "é"


@pytest.mark.parametrize(("stated", "mark"), [("tab", "\t"), ("semicolon", ";"), (":", ":")])
def test_a_stated_separator(read, stated, mark):
    assert_clean(read(text(mark), separator=stated))


def test_columns_aligned_with_spaces(read):
    assert read("  x    y\n1.5   20\n 12  3.5\n").cells == (["1.5", "12"], ["20", "3.5"])


def test_quotes_after_a_space(read):
    assert read('y, name\n1, "a, b"\n2, "c"\n').column(1) == ["a, b", "c"]


def test_lines_count_blank_rows_and_line_breaks_in_cells(read):
    table = read('name,y\n"two\nlines",1\n\nlast,2\n')
    assert (table.column(0), table.lines) == (["two\nlines", "last"], [2, 5])


@pytest.mark.parametrize(
    "cells",
    [["CCO some words", "CCN"], ["C[C@H](N)O |&1:1,2|", "CCN"], ["1,5", "-2,25", "NA", "3", "4,5"]],
)
def test_one_column_is_not_split(read, cells):
    name = "x" if cells[0] == "1,5" else "smiles"
    table = read("\n".join([name, *cells]))
    assert (table.columns, table.cells) == ((name,), (cells,))


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        ("CCO,1.5\nCCN,2\n", (["CCO", "CCN"], ["1.5", "2"])),
        ("CCO;1,5\nCCN;2,5\n", (["CCO", "CCN"], ["1,5", "2,5"])),
        ("C1CC(,>4\nCCN,2\n", (["C1CC(", "CCN"], [">4", "2"])),
        ("Title\n\nCCO,1.5\nCCN,2\n", (["CCO", "CCN"], ["1.5", "2"])),
        ("1.5,2\n3,4\n", (["1.5", "3"], ["2", "4"])),
        ("C\nCCO\n", (["C", "CCO"],)),
    ],
)
def test_without_a_header_the_first_row_is_kept(read, content, cells):
    table = read(content)
    assert table.cells == cells
    assert table.columns == ("1", "2")[: len(cells)]


@pytest.mark.parametrize("header", ["CO2,NO2,y,z", "0,1,2,3", "y,400,410,420", ",a,b,c"])
def test_headers_that_look_like_data(read, header):
    table = read(f"{header}\n5,1.5,7,2\n6,2.5,3,1\n")
    assert (table.columns, len(table)) == (tuple(header.split(",")), 2)


def test_a_doubtful_first_row_needs_a_flag(read):
    content = "unknown,1\nCCO,2\nCCN,3\n"
    with pytest.raises(TiltbandError, match=r"line 1.*--header or --no-header"):
        read(content)
    assert read(content, header=True).columns == ("unknown", "1")
    assert read(content, header=False).column(1) == ["1", "2", "3"]


def test_trailing_separators_are_no_cells(read):
    assert read("smiles,y\nCCO,1,\nCCN,2\n").cells == (["CCO", "CCN"], ["1", "2"])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows of data"),
        ("smiles,y\n", {}, "needs a header and at least one row"),
        ("smiles,y\nCCO,1\nCCN,2,5\nCCC,3\n", {}, "line 3: expected 2 cells but found 3"),
        ("smiles,y\nCCO,1\nCCC,3\nCC", {}, "line 4: expected 2 cells but found 1"),
        ('smiles,name\nCCO,"open\nCCN,b\n', {}, "line 2: a quote"),
        ('smiles,name,y\nCCO,"a,1\nCCN,b,2\nCCC,c",3\n', {}, "line 2: a quote.*runs on"),
        (bytes(range(256)), {}, "binary data"),
        (gzip.compress(text().encode(), mtime=0)[:-12], {}, "gzip file that is cut short"),
        (b"name,y\n\xe9,1\n", {"encoding": "utf-8"}, "not valid utf-8.*--text-encoding"),
        ("a,b\n1,2\n", {"encoding": "klingon"}, "--text-encoding klingon is not known"),
        ("a,b\n1,2\n", {"separator": "::"}, "--separator :: is not one character"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_gets_a_message_with_its_cause(read, content, options, message):
    with pytest.raises(TiltbandError, match=message):
        read(content, **options)
