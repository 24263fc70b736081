"""Numeric tables: which columns are features, and the matrix that they give."""

import math

import pytest
from numpy.testing import assert_array_equal

from tiltband import TiltbandError
from tiltband.tables import FeatureSchema

NAN = math.nan


@pytest.fixture
def schema(read):
    table = read("x,z,kind,y\n1.5,7,wet,1\n2.5,,dry,2\n0.5,7,wet,3\n0.5,8,dry,3\n")
    return FeatureSchema.learn(table, None, [3])


@pytest.fixture
def learn(read):
    """The schema of a table with one plain feature, and the column `header` before it."""

    def learn(header, cell, chosen=None):
        rows = "".join(f"{cell(row)},{row / 7},{row % 5}\n" for row in range(30))
        return FeatureSchema.learn(read(f"{header},x,y\n{rows}"), chosen, [2])

    return learn


@pytest.mark.parametrize(
    ("header", "cell", "reason"),
    [
        ("Compound ID", lambda row: 7 * row, "an ID"),
        ("lot", lambda row: f"{7 * row:05}", "an ID"),
        ("n", lambda row: row + 1, "row numbers"),
        ("Sample no", lambda row: 7 * row, "row numbers"),
        ("Unnamed: 0", lambda row: 7 * row, "no header, like an index"),
        ("name", lambda row: f"mix {row}", "names or free text"),
        ("made", lambda row: f"2024-01-{row + 1:02}", "dates"),
        ("spare", lambda row: "", "empty"),
        ("relation", lambda row: "=", "relation signs"),
        ("y units", lambda row: "nM", "the label's units"),
    ],
)
def test_columns_that_are_no_features(learn, header, cell, reason):
    schema = learn(header, cell)
    assert (schema.columns, schema.ignored) == (["x"], {header: reason})


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("refractive index", lambda row: 1 + row / 100),
        ("number of rings", lambda row: row % 4),
        ("temperature", lambda row: 10 * row),
        ("impurity", lambda row: row / 9 if row else "<"),
        ("solvent", lambda row: ["water", "None"][row % 2]),
    ],
)
def test_features_that_resemble_them(learn, header, cell):
    assert learn(header, cell).columns == [header, "x"]


def test_chosen_columns_are_used_but_never_the_label(learn):
    assert learn("id", str, chosen=[0, 2]).columns == ["id"]


def test_features_are_matched_by_name(schema, read):
    matrix, problems, notes = schema.transform(read("KIND;other;z;x\nwet;0;3;1,5\ndry;0;4;2\n"))
    assert matrix.tolist() == [[1.5, 3, 0, 1], [2, 4, 1, 0]]
    assert schema.width == 4
    assert problems == notes == ["", ""]


def test_missing_features_are_named(schema, read):
    with pytest.raises(TiltbandError, match=r"no feature column 'z'.*Also missing: 'kind'"):
        schema.transform(read("x,other\n1,2\n"))


def test_gaps_stray_words_and_unseen_categories(schema, read):
    table = read("x,z,kind\n1,2,wet\n1,NA,wet\nhigh,2,damp\nNA,NA,NA\n")
    matrix, problems, notes = schema.transform(table)
    assert_array_equal(matrix[1:], [[1, NAN, 0, 1], [NAN, 2, 0, 0], [NAN] * 4])
    assert problems == ["", "", "", "no usable feature values"]
    assert notes[1] == "gap filled: 'z'"
    assert notes[2] == (
        "not a number, taken as a gap: 'high' in 'x'; unseen category: 'damp' in 'kind'"
    )


@pytest.mark.parametrize(
    ("cells", "width"),
    [
        (["wet", "Wet", "WET", " wet "], 1),
        (["ethyl acetate", "Ethyl  acetate", "Ethyl Acetate"], 1),
        (["caf\u00e9", "cafe\u0301"], 1),
        (["no", "No"], 1),
        (["Co", "CO"], 2),
        (["CoO", "COO"], 2),
        (["Cc1ccccc1", "CC1CCCCC1"], 2),
    ],
)
def test_spellings_of_one_category_are_one_feature(column, cells, width):
    table = column(*cells)
    matrix, _, notes = FeatureSchema.learn(table, [1], []).transform(table)
    assert matrix.shape[1] == width
    assert matrix.sum(axis=1).tolist() == [1] * len(cells)
    assert not any(notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [("id,y\n1,2\n", "no feature columns.*'id': an ID"), ("x,x,y\n1.5,2.5,3\n", "several columns")],
)
def test_tables_that_cannot_be_used(read, content, message):
    table = read(content)
    with pytest.raises(TiltbandError, match=message):
        FeatureSchema.learn(table, None, [len(table.columns) - 1])
