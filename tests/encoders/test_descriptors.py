import csv
import hashlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rdkit import Chem
from rdkit.Chem import Descriptors, GraphDescriptors, rdFingerprintGenerator
from synthetic import molecules

from tiltband.encoders import groups, make_encoder
from tiltband.encoders.descriptors import describe
from tiltband.encoders.molecules import parse_smiles

RDKIT = dict(Descriptors.descList)
THREE_BOND_PATHS = {"Chi3n", "Chi3v", "Kappa3"}


def described(smiles):
    return describe([parse_smiles(text) for text in smiles])


def differences_from_rdkit(smiles):
    """For each column with a name of RDKit's, the molecules on which the two differ."""
    columns = described(smiles)
    mols = [Chem.MolFromSmiles(parse_smiles(text).smiles) for text in smiles]
    differences = {}
    for name in columns.keys() & RDKIT.keys():
        for text, mol, ours in zip(smiles, mols, columns[name], strict=True):
            if name in THREE_BOND_PATHS and mol.HasSubstructMatch(Chem.MolFromSmarts("[r3]")):
                continue
            ours, theirs = np.nan_to_num([ours, RDKIT[name](mol)], posinf=0, neginf=0)
            if abs(ours - theirs) > 1e-6 * (1 + abs(theirs)):
                differences.setdefault(name, []).append((text, ours, theirs))
    return differences


def test_columns_with_rdkits_names_have_rdkits_values(organic):
    assert len(described(["C"]).keys() & RDKIT.keys()) > 150
    assert differences_from_rdkit(organic + molecules(20)[0]) == {}


def test_they_do_on_real_drugs_too(shared):
    with (shared / "data" / "lipophilicity.csv").open() as file:
        smiles = [row["smiles"] for row in csv.DictReader(file)][::60]
    assert differences_from_rdkit(smiles) == {}


def test_skipping_searches_misses_no_group(organic, awkward):
    mols = [parse_smiles(text).mol for text in organic + awkward]
    columns = described(organic + awkward)
    for name in " ".join(groups._GROUPS.values()).split():
        searched = list(map(groups._counter(name), mols))
        assert any(searched), f"no test molecule has {name}"
        assert_array_equal(columns[name], searched, err_msg=name)


def test_graph_indices_match_direct_computations(organic):
    columns = described(organic)
    for row, mol in enumerate(map(Chem.MolFromSmiles, organic)):
        distances = Chem.GetDistanceMatrix(mol)
        assert columns["WienerIndex"][row] == distances.sum() / 2
        assert columns["Diameter"][row] == distances.max()
        balaban = GraphDescriptors.BalabanJ(mol, dMat=distances, forceDMat=0)
        assert columns["PlainBalabanJ"][row] == pytest.approx(balaban)


@pytest.mark.parametrize(
    ("smiles", "expected"),
    [
        ("[Na+].[Cl-]", {"Fragments": 2, "AlkaliMetals": 1, "Cations": 1, "NetCharge": 0}),
        ("[Ca+2].[O-]C([O-])=O", {"AlkalineEarthMetals": 1, "Anions": 2, "LargestFragment": 4}),
        ("CC[Sn](CC)(CC)CC", {"Metals": 1, "HeaviestElement": 50, "CountH": 20}),
        ("[Fe+3]", {"Metals": 1, "MaxFormalCharge": 3, "Diameter": 0}),
        ("CCC.CC", {"Metals": 0, "Diameter": 2, "WienerIndex": 5}),
        ("NCCCCC(N)C(=O)O", {"Acids": 1, "Bases": 2, "BasesLessAcids": 1, "Donors": 3}),
    ],
)
def test_salts_metals_and_mixtures_are_described_whole(smiles, expected):
    columns = described([smiles])
    assert {name: columns[name][0] for name in expected} == expected


def test_awkward_molecules_get_finite_and_modest_features(awkward):
    smiles = [*awkward, "C" * 400, ".".join(["[U+6]"] * 200)]
    encoder = make_encoder("descriptors")
    encoded = encoder.encode(smiles)
    assert encoded.problems == [""] * len(smiles)
    assert np.isfinite(encoded.features).all()
    assert np.abs(encoded.features[:, : encoder.blocks[0].width]).max() < 25
    assert len(np.unique(encoded.features, axis=0)) == len(smiles)


def test_features_are_signed_logs_and_then_morgan_counts(organic):
    encoder = make_encoder("descriptors")
    assert [block.kind for block in encoder.blocks] == ["descriptors", "counts"]
    logs, counts = np.hsplit(encoder.encode(organic).features, [encoder.blocks[0].width])
    raw = np.nan_to_num(np.column_stack(list(described(organic).values())), posinf=0, neginf=0)
    assert_allclose(np.sign(logs) * np.expm1(np.abs(logs)), raw, rtol=1e-5, atol=1e-12)
    morgan = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=2048)
    mols = map(Chem.MolFromSmiles, organic)
    assert_array_equal(counts, [morgan.GetCountFingerprintAsNumPy(mol) for mol in mols])


def test_the_columns_change_only_with_the_recipes_version():
    digest = hashlib.sha256(" ".join(described(["C"])).encode()).hexdigest()[:12]
    assert (make_encoder("descriptors").versions["descriptors"], digest) == ("1", "f71851e13720")
