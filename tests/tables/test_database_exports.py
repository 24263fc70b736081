"""Exports of ChEMBL, PubChem and others: small files of their form, then the real ones."""

import numpy as np
import pytest

from tiltband import TiltbandError
from tiltband.encoders.molecules import is_smiles
from tiltband.tables import find_column, find_smiles_column, read_labels, read_table

CHEMBL = """\
"Molecule ChEMBL ID";"Smiles";"Standard Relation";"Standard Value";"Standard Units";"pChEMBL Value"
"CHEMBL1";"CCO";"'='";"100.0";"nM";"7.00"
"CHEMBL2";"CCN";"'>'";"10000.0";"nM";""
"CHEMBL3";"CCC";"'='";"45.0";"%";"None"
"""
PUBCHEM = """\
PUBCHEM_RESULT_TAG,PUBCHEM_SID,PUBCHEM_EXT_DATASOURCE_SMILES,Standard Relation,Standard Value
RESULT_TYPE,,,STRING,FLOAT
RESULT_DESCR,,,"Qualifier (e.g. >, <, =)",Activity
RESULT_UNIT,,,,NANOMOLAR
1,101,CCO,=,13
2,102,CCN,>,500
"""


def labels(table, name):
    values = read_labels(table, find_column(table, name)).values
    return values[~np.isnan(values)].tolist()


def structures(table):
    return table.column(find_smiles_column(table, is_smiles))


def test_the_form_of_chembl(read):
    table = read(CHEMBL)
    assert structures(table) == ["CCO", "CCN", "CCC"]
    assert labels(table, "pChEMBL Value") == [7]
    assert labels(table.rows(0, 2), "Standard Value") == [100]
    with pytest.raises(TiltbandError, match=r"nM \(2\), % \(1\)"):
        labels(table, "Standard Value")


def test_the_form_of_pubchem(read):
    table = read(PUBCHEM)
    assert (structures(table), table.lines) == (["CCO", "CCN"], [5, 6])
    assert labels(table, "Standard Value") == [13]


@pytest.mark.parametrize(
    ("name", "rows", "header", "first_line"),
    [
        ("chembl_export.csv", 160, "Smiles", 2),
        ("pubchem_smiles.csv", 6, "PUBCHEM_EXT_DATASOURCE_SMILES", 7),
        ("noheader.smi", 735, "SMILES", 1),
        ("moonshot_cxsmiles.csv", 34, "SMILES", 2),
    ],
)
def test_real_files(shared, name, rows, header, first_line):
    table = read_table(shared / "inputs" / name)
    assert (len(table), table.lines[0]) == (rows, first_line)
    assert table.columns[find_smiles_column(table, is_smiles)] == header
    assert all(map(is_smiles, structures(table)))


def test_real_chembl_labels(shared):
    table = read_table(shared / "inputs" / "chembl_export.csv")
    assert len(labels(table, "pChEMBL Value")) == 53
    with pytest.raises(TiltbandError, match=r"mixes units.*nM.*ug\.mL-1.*%"):
        labels(table, "Standard Value")
