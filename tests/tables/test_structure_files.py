"""SMILES files and SD files."""

import gzip

import numpy as np
import pytest
from rdkit import Chem

from tiltband import TiltbandError
from tiltband.tables import read_table

ALANINE = "C[C@H](N)C(=O)O"
BELT = "c1cc2ccc1" + "c1ccc(cc1)" * 11 + "c1ccc2cc1"


def record(smiles, name="", **fields):
    molecule = Chem.MolFromSmiles(smiles)
    molecule.SetProp("_Name", name)
    text = "".join(f">  <{key}>  (1)\n{value}\n\n" for key, value in fields.items())
    return f"{Chem.MolToMolBlock(molecule)}{text}$$$$\n"


@pytest.mark.parametrize("name", ["a.smi", "a.txt"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("above", ["", "SMILES Name\n", "# a remark\n"])
def test_names_with_spaces_and_commas(read, name, encoding, above):
    content = f"{above}CCO ethyl alcohol\nC[C@H](N)O |&1:1| 007\n\nOCCO 1,2-diol\nCCN amine\nCC\n"
    table = read(content.encode(encoding), name)
    assert table.columns == ("SMILES", "Name")
    assert table.column(0) == ["CCO", "C[C@H](N)O |&1:1|", "OCCO", "CCN", "CC"]
    assert table.column(1) == ["ethyl alcohol", "007", "1,2-diol", "amine", ""]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("CCO\ta\t1.5\nCCN\tb\t2\n", {}),
        ("CCO,a,1.5\nCCN,b,2\n", {}),
        ("smiles name y\nCCO a 1.5\nCCN b 2\n", {}),
        ("CCO a 1.5\nCCN b 2\n", {"separator": "space"}),
    ],
)
def test_smiles_files_with_more_columns(read, content, options):
    assert read(content, "a.smi", **options).cells == (["CCO", "CCN"], ["a", "b"], ["1.5", "2"])


def test_a_number_in_a_name_does_not_join_the_label(read):
    table = read("smiles name y\nCCO compound 1 234.5\nCCN amine 2\n", "a.smi")
    assert table.cells[1:] == (["compound 1", "amine"], ["234.5", "2"])


def test_smiles_after_the_name(read):
    table = read("id smiles\n1 CCO\n2 CCN\n", "a.smi")
    assert (table.columns, table.column(1)) == (("id", "smiles"), ["CCO", "CCN"])


def test_a_broken_first_smiles_is_no_header(read):
    assert read("CCCl₃ a\nCCO b\n", "a.smi").column(0) == ["CCCl₃", "CCO"]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("a.sdf", str.encode),
        ("a.txt", str.encode),
        ("a.txt", lambda text: text.encode("utf-16")),
        ("a.sdf.gz", lambda text: gzip.compress(text.encode())),
        ("a.SDF", lambda text: text.replace("\n", "\r\n")),
        ("a.sdf", lambda text: text.removesuffix("$$$$\n")),
        ("a.sdf", lambda text: text.replace("$$$$\n", "$$$$\n\n")),
    ],
)
def test_sd_files(read, name, change):
    content = record("OCC", "007", y=">4.5") + record(ALANINE, y="2", note="two\nlines")
    table = read(change(content), name)
    assert table.columns == ("SMILES", "Name", "y", "note")
    assert table.cells == (["CCO", ALANINE], ["007", ""], [">4.5", "2"], ["", "two\nlines"])
    assert table.lines == [1, 2]


def test_a_broken_record_keeps_its_row(read):
    broken = record("CCN", y=1).replace("  3  2  0", "  9  2  0")
    table = read(broken + record("CCO", y=2), "a.sdf")
    assert (table.column(0), table.column(2)) == (["", "CCO"], ["1", "2"])


def test_a_field_named_smiles_is_kept(read):
    table = read(record("CCO", SMILES="OCC"), "a.sdf")
    assert dict(zip(table.columns, table.cells, strict=True))["SMILES"] == ["OCC"]


def test_a_monstrous_record_is_not_parsed(read):
    block = Chem.MolToV3KMolBlock(Chem.MolFromSmiles("CC")).replace("COUNTS 2", "COUNTS 30000")
    table = read(f"{block}$$$$\n{record('CCO')}", "a.sdf")
    assert table.column(0) == ["too large: 30,000 atoms", "CCO"]


@pytest.mark.parametrize(
    ("content", "message"),
    [("smiles,y\nCCO,1\n", "not an SD file"), (record("C").replace("$$$$", "") * 2, "runs on")],
    ids=["csv", "no end"],
)
def test_files_that_are_no_sd_files(read, content, message):
    with pytest.raises(TiltbandError, match=message):
        read(content, "a.sdf")


def test_rdkit_reads_the_sd_output(read, save):
    table = read(f"smiles,note\n{ALANINE},$$$$\n CCO ,b\n")
    path = save(table, "out.sdf", {"p": np.array([1.5, np.nan])}, smiles_index=0)
    molecules = list(Chem.SDMolSupplier(str(path)))
    assert list(map(Chem.MolToSmiles, molecules)) == [ALANINE, "CCO"]
    assert [molecule.GetProp("p") for molecule in molecules] == ["1.5", ""]


@pytest.mark.parametrize(
    "cell", ["", "C1CC(", "CCO some words", "CCCl₃", BELT, "C" * 1500], ids=len
)
def test_a_bad_or_monstrous_structure_is_written_without_atoms(read, save, cell):
    written = read_table(save(read(f"smiles,y\n{cell},1\nCCN,2\n"), "out.sdf", smiles_index=0))
    assert written.column(0) == ["", "CCN"]
    assert written.cells[2:] == ([cell, "CCN"], ["1", "2"])


def test_sd_output_keeps_the_drawings_of_sd_input(read, save):
    table = read(record(ALANINE, "ala", y=1).replace("0.0000 N", "1.2345 N"), "a.sdf")
    written = read_table(save(table, "out.sdf.gz", {"note": ["fine"]}))
    assert written.mol_blocks == table.mol_blocks
    assert written.cells == (*table.cells, ["fine"])


def test_sd_output_needs_structures(read, save):
    with pytest.raises(TiltbandError, match="needs structures"):
        save(read("x,y\n1,2\n"), "out.sdf")
