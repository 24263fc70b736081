"""Columns by name, position or pattern, and the column of structures."""

import pytest

from tiltband import TiltbandError
from tiltband.encoders.molecules import is_smiles
from tiltband.tables import find_column, find_columns, find_smiles_column, free_names, has_column


@pytest.fixture
def table(read):
    return read('LogS ,emb_1,emb_2,"mass, dry",c [g/L],Y_pred\n1,2,3,4,5,6\n')


@pytest.mark.parametrize("name", ["logs", "LogS ", " LOG S", "1"])
def test_case_spaces_and_positions(table, name):
    assert find_column(table, name) == 0
    assert has_column(table, name) == (name != "1")


def test_an_absent_name_lists_the_columns_and_the_nearest(table):
    with pytest.raises(TiltbandError, match=r"nearest is 'LogS'.*'emb_1', 'emb_2'"):
        find_column(table, "logD")


def test_an_exact_name_wins_and_a_repeated_one_is_refused(read):
    table = read("t,T,y,y\n1,2,3,4\n")
    assert find_column(table, "T") == 1
    with pytest.raises(TiltbandError, match="columns 3 and 4"):
        find_column(table, "y")


def test_a_name_in_a_file_without_a_header(read):
    with pytest.raises(TiltbandError, match="without a header"):
        find_column(read("CCO,1\nCCN,2\n"), "y")


@pytest.mark.parametrize(
    ("spec", "found"),
    [("EMB_*", [1, 2]), ("emb_2, logs,emb_?", [2, 0, 1]), ("mass, dry,2", [3, 1]), ("*[g/L]", [4])],
)
def test_lists_and_patterns(table, spec, found):
    assert find_columns(table, spec) == found


def test_a_pattern_must_match(table):
    with pytest.raises(TiltbandError, match="no column that matches 'fp_"):
        find_columns(table, "emb_*,fp_*")


def test_new_columns_never_take_the_name_of_a_users_column(table):
    assert free_names(table, ["Z_pred"]) == ["Z_pred"]
    assert free_names(table, ["y_pred", "y_lower"]) == ["y_pred_2", "y_lower_2"]


@pytest.mark.parametrize(
    ("content", "found"),
    [
        ("id,Canonical_SMILES\n1,CCO\n", 1),
        ("parent smiles,SMILES\nCCO,CCN\n", 1),
        ("smiles_length,smiles_std\n3,CCO\n", 1),
        ("grade,structure\nB, CCO \nC,C1CC(\nC,C[C@H](N)O |&1:1|\n", 1),
        ("element,y\nCl,1\nN,2\n", None),
        ("x,y\n1,2\n", None),
    ],
)
def test_the_smiles_column(read, content, found):
    assert find_smiles_column(read(content), is_smiles) == found


def test_two_smiles_columns_need_the_flag(read):
    with pytest.raises(TiltbandError, match=r"'solute', 'solvent'.*--smiles-column"):
        find_smiles_column(read("solute,solvent\nCCN,CCO\nCCC,CCO\n"), is_smiles)
