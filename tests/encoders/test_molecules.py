import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rdkit import Chem, rdBase

from tiltband import TiltbandError
from tiltband.encoders import is_smiles
from tiltband.encoders.molecules import MAX_ATOMS, MAX_RINGS, MAX_SMILES_LENGTH, parse_smiles
from tiltband.rings import count_cycles

FULLERENE = (
    "c12c3c4c5c1c1c6c7c2c2c8c3c3c9c4c4c%10c5c5c1c1c6c6c%11c7c2c2c7c8c3c3c8c9c4c4c9c%10c5c5c1c1"
    "c6c6c%11c2c2c7c3c3c8c4c4c9c5c1c1c6c2c3c41"
)


def belt(benzenes):
    return "c1cc2ccc1" + "c1ccc(cc1)" * (benzenes - 2) + "c1ccc2cc1"


def problem(cell):
    with pytest.raises(TiltbandError) as caught:
        parse_smiles(cell)
    return str(caught.value)


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        (" CCO ", "CCO"),
        ("\tCCO\r\n", "CCO"),
        ("\u00a0CCO\u00a0", "CCO"),
        (np.str_("OCC"), "CCO"),
        ("C[C@H](N)O |&1:1|", "C[C@H](N)O"),
        ("C[C@H](N)[C@H](C)O |o1:1,3|", "C[C@H](N)[C@H](C)O"),
        ("[H]OC([H])([H])C", "CCO"),
        ("[CH3:7][CH2:2][OH:1]", "CCO"),
        ("C1=CC=CC=C1", "c1ccccc1"),
        ("CN(=O)=O", "C[N+](=O)[O-]"),
        ("C[C@H](C)O", "CC(C)O"),
        ("[Cl-].[Na+]", "[Na+].[Cl-]"),
    ],
)
def test_a_cell_gives_the_molecule_that_it_spells(cell, meant):
    assert parse_smiles(cell).smiles == Chem.CanonSmiles(meant)
    assert is_smiles(cell)


@pytest.mark.parametrize("cell", ["", "  ", "\n", None, float("nan"), np.float32("nan")])
def test_an_empty_cell_is_not_an_empty_molecule(cell):
    assert problem(cell) == "empty SMILES"


def test_nor_is_a_gap_in_a_pandas_column():
    assert problem(pytest.importorskip("pandas").NA) == "empty SMILES"


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("C1CC(", "parenthes"),
        ("C1CC", "ring|syntax"),
        ("CCO some words", "text after a space"),
        ("CC O", "text after a space"),
        ("CCO\tethanol", "text after a space"),
        ("C[C@H](N)O |&1:1| name", "text after a space"),
        ("C[C@H](N)O |&1:1| name |x|", "text after a space"),
        ("CCO |some words|", "CXSMILES|syntax"),
        ("CCCl₃", "unexpected character '₃'"),
        ("СCO", "unexpected character 'С'"),
        ("CC\nO", "unexpected character"),
        ("CC\0O", "unexpected character"),
        ("CC\udcffO", "unexpected character"),
        ("C(C)(C)(C)(C)C", "valence"),
        ("c1cccc1", "kekulize"),
        ("ethanol", "syntax error"),
        ("*", "no chemical element"),
        (3.5, "holds float"),
        (b"CCO", "holds bytes"),
    ],
)
def test_a_bad_cell_is_refused_with_its_cause(cell, cause):
    with pytest.raises(TiltbandError, match=f"^SMILES not readable: .*({cause})"):
        parse_smiles(cell)
    assert not is_smiles(cell)


def test_a_problem_quotes_the_cell_as_typed_and_briefly():
    assert problem("C/C=C\\C(").endswith("in 'C/C=C\\C('")
    assert len(problem("C" * 5000 + "(")) < 200


@given(st.text("CNOcn[]()=#@+-.12%/\\H*:| ", max_size=12) | st.text("CO \n\0₃é", max_size=8))
def test_any_text_is_read_as_rdkit_reads_it_or_refused_in_one_line(text):
    if is_smiles(text):
        mol = Chem.MolFromSmiles(text.strip())
        assert parse_smiles(text).mol.GetNumHeavyAtoms() == mol.GetNumHeavyAtoms()
    else:
        assert problem(text).isprintable()


@pytest.mark.parametrize(
    ("smiles", "cause"),
    [
        ("C" * (MAX_SMILES_LENGTH + 1), "10,001 characters, and the limit is 10,000"),
        ("C" * 5_000_000, "5,000,000 characters"),
        ("C" * (MAX_ATOMS + 1), "1,001 atoms, and the limit is 1,000"),
        ("C(" * 3000 + "C" + ")" * 3000, "3,001 atoms"),
        ("C1CC1" * (MAX_RINGS + 1), "101 rings, and the limit is 100"),
        (belt(12), "over 600 cycles"),
        (belt(90), "over 600 cycles"),
    ],
    ids=["length", "huge cell", "atoms", "deep branches", "rings", "belt", "huge belt"],
)
def test_monsters_are_refused_before_rdkit_perceives_their_rings(smiles, cause, monkeypatch):
    for slow_step in ("SanitizeMol", "RemoveHs", "GetSymmSSSR"):
        monkeypatch.setattr(Chem, slow_step, lambda *_, **__: pytest.fail("rings were perceived"))
    with pytest.raises(TiltbandError, match=f"^molecule too large: .*{cause}"):
        parse_smiles(smiles)


@pytest.mark.parametrize(
    ("smiles", "atoms"),
    [
        ("C" * MAX_ATOMS, 1000),
        ("C1CC1" * MAX_RINGS, 300),
        (FULLERENE, 60),
        (belt(8), 48),
        (".".join(["N1CCN->[Ni]<-1"] * 10), 50),
    ],
    ids=["atoms", "rings", "fullerene", "belt", "chelates"],
)
def test_large_molecules_within_the_limits_are_read(smiles, atoms):
    assert parse_smiles(smiles).mol.GetNumAtoms() == atoms


@pytest.mark.parametrize(("size", "cycles"), [(8, 264), (32, float("inf")), (64, float("inf"))])
def test_the_count_of_cycles_does_not_overflow(size, cycles):
    assert count_cycles(Chem.MolFromSmiles(belt(size), sanitize=False)) == cycles


def test_rdkit_is_quiet_and_its_logs_are_put_back(capfd):
    before = rdBase.LogStatus()
    assert [is_smiles(cell) for cell in ("C1CC(", "c1cccc1", "[H+]")] == [False, False, True]
    assert capfd.readouterr() == ("", "")
    assert rdBase.LogStatus() == before


@pytest.mark.parametrize(
    ("name", "column", "delimiter", "skipped", "rows"),
    [
        ("chembl_export.csv", "Smiles", ";", 0, 160),
        ("pubchem_smiles.csv", "PUBCHEM_EXT_DATASOURCE_SMILES", ",", 5, 6),
        ("moonshot_cxsmiles.csv", "SMILES", ",", 0, 34),
    ],
)
def test_real_exports_are_read(shared, name, column, delimiter, skipped, rows):
    with (shared / "inputs" / name).open(encoding="utf-8-sig", newline="") as file:
        cells = [row[column] for row in csv.DictReader(file, delimiter=delimiter)][skipped:]
    assert len(cells) == rows
    assert [cell for cell in cells if not is_smiles(cell)] == []


def test_a_real_smi_file_is_read(shared):
    lines = (shared / "inputs" / "noheader.smi").read_text().splitlines()
    assert sum(is_smiles(line.split()[0]) for line in lines) == 735
