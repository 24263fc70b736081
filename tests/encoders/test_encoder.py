import pickle
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from synthetic import molecules

from tiltband import TiltbandError
from tiltband.encoders import PROBE_SMILES, Encoder, make_encoder
from tiltband.encoders.encoder import PartFeatures
from tiltband.features import Block


class AtomCount:
    """A part that fails on one atom, overflows on two and remarks on three."""

    spec = "atoms"
    blocks = (Block("embedding", 1),)

    def featurize(self, molecules):
        sizes = [molecule.mol.GetNumAtoms() for molecule in molecules]
        return PartFeatures(
            np.array([[np.inf if size == 2 else size] for size in sizes], dtype=float),
            problems={row: "too small: one atom" for row, size in enumerate(sizes) if size == 1},
            notes={row: "three atoms" for row, size in enumerate(sizes) if size == 3},
        )


@pytest.fixture(scope="module")
def encoder():
    return make_encoder("descriptors")


@pytest.fixture(scope="module")
def pool(organic, awkward):
    return organic + awkward


@pytest.fixture(scope="module")
def alone(encoder, pool):
    return {smiles: encoder.encode([smiles], keys=True) for smiles in pool}


@given(st.data())
def test_neither_spelling_nor_batch_changes_a_bit(encoder, pool, alone, respell, data):
    batch = data.draw(st.lists(st.sampled_from(pool), min_size=1, max_size=20))
    spellings = [respell(smiles, data.draw(st.integers(0, 10_000))) for smiles in batch]
    encoded = encoder.encode(spellings, keys=True)
    assert_array_equal(encoded.features, np.vstack([alone[text].features for text in batch]))
    assert encoded.keys == [alone[text].keys[0] for text in batch]


def test_bad_rows_keep_their_places_and_leave_the_others_alone(encoder):
    good = molecules(150)[0]
    # The run of blanks fills a whole internal batch.
    cells = ["C1CC(", *good[:100], *[None] * 300, *good[100:], "C" * 2000]
    encoded = encoder.encode(cells, keys=True)
    usable = np.array([not problem for problem in encoded.problems])
    assert usable.tolist() == [cell in good for cell in cells]
    assert [bool(key) for key in encoded.keys] == usable.tolist()
    assert_array_equal(encoded.features[usable], encoder.encode(good).features)
    assert not encoded.features[~usable].any()
    reasons = {problem.split(":")[0] for problem in encoded.problems}
    assert reasons == {"", "empty SMILES", "SMILES not readable", "molecule too large"}


def test_problems_and_notes_of_parts_reach_their_rows(encoder):
    joined = Encoder((*encoder.parts, AtomCount()))
    encoded = joined.encode(["", "C", "CC", "CCC", "CCCC"])
    assert encoded.problems[1:3] == [
        "too small: one atom",
        "encoder failed: its output is not finite",
    ]
    assert encoded.notes == ["", "", "", "three atoms", ""]
    assert not encoded.features[:3].any()
    assert encoded.features[3:, -1].tolist() == [3, 4]
    assert_array_equal(encoded.features[3:, :-1], encoder.encode(["CCC", "CCCC"]).features)


@pytest.mark.parametrize(
    "spellings",
    [
        ["Oc1ccccc1", "C1=CC=C(O)C=C1", "[H]Oc1ccccc1"],
        ["C[C@H](N)O", "C[C@@H](N)O", "CC(N)O", "C[C@H](N)O |&1:1|"],
        ["C/C=C/C", "C/C=C\\C", "CC=CC"],
        ["[H]/N=C(/C)CC", "N=C(C)CC"],
        ["C[C@H]1CC[C@@H](C)CC1", "CC1CCC(C)CC1"],
        ["CC(=O)[O-].[Na+]", "[Na+].[O-]C(C)=O"],
    ],
)
def test_replicates_and_stereoisomers_share_a_key(encoder, spellings):
    keys = set(encoder.encode(spellings, keys=True).keys)
    assert len(keys) == 1
    assert keys != {""}


def test_other_structures_have_other_keys_and_only_on_request(encoder, pool):
    assert len(set(encoder.encode(pool, keys=True).keys)) == len(pool)
    assert encoder.encode(["CCO"]).keys == []


def test_any_sequence_is_taken_but_not_one_string(encoder):
    expected = encoder.encode(PROBE_SMILES)
    assert expected.problems == [""] * len(PROBE_SMILES)
    assert expected.features.dtype == np.float32
    assert_array_equal(encoder.encode(np.array(PROBE_SMILES)).features, expected.features)
    assert encoder.encode([]).features.shape == (0, expected.features.shape[1])
    with pytest.raises(TiltbandError, match="list of SMILES"):
        encoder.encode("CCO")


def test_an_encoder_survives_its_spec_and_a_trip_to_a_worker(encoder):
    expected = encoder.encode(PROBE_SMILES).features
    for copy in (make_encoder(f" {encoder.spec} "), pickle.loads(pickle.dumps(encoder))):
        assert_array_equal(copy.encode(PROBE_SMILES).features, expected)
        assert copy.versions.keys() == {"rdkit", "descriptors"}


@pytest.mark.parametrize("spec", ["", "morgan", "hf", "descriptors+", "descriptors:x", None])
def test_an_unknown_encoder_lists_the_choices(spec):
    with pytest.raises(TiltbandError, match="Choose from descriptors, minimol, hf:ID_OR_FOLDER"):
        make_encoder(spec)


def test_a_part_named_twice_is_refused():
    with pytest.raises(TiltbandError, match="same part twice"):
        make_encoder("descriptors + descriptors")


@pytest.mark.parametrize(
    ("spec", "extra"),
    [("minimol", "minimol"), ("descriptors+minimol", "minimol"), ("hf:a/b", "transformers")],
)
def test_a_missing_extra_gives_the_install_command(spec, extra, monkeypatch):
    def not_installed(package):
        raise metadata.PackageNotFoundError(package)

    monkeypatch.setattr(metadata, "version", not_installed)
    with pytest.raises(TiltbandError, match=rf"pip install .*\[{extra}\]"):
        make_encoder(spec)


def test_heavy_libraries_load_only_when_needed():
    script = """
import sys
import tiltband.encoders
heavy = {"rdkit", "torch", "transformers", "onnxruntime"}
print(sorted(heavy & sys.modules.keys()))
tiltband.encoders.make_encoder("descriptors").encode(["CCO"])
print(sorted(heavy & sys.modules.keys()))
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.split() == ["[]", "['rdkit']"]
