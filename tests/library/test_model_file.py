import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from synthetic import numeric_table

from tiltband import LabelShiftRegressor, TiltbandError, TiltbandWarning, load, model_file

X, Y = numeric_table(300)


def rewritten(source, target, change):
    """A copy of a model file in which `change` has edited the entries."""
    with zipfile.ZipFile(source) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    change(entries)
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return target


def replacing(old, new):
    def change(entries):
        assert old in entries["model.json"]
        entries["model.json"] = entries["model.json"].replace(old, new)

    return change


@pytest.mark.parametrize("name", ["bayesian_ridge", "gaussian_process", "members"])
def test_a_saved_model_comes_back_whole_with_its_adaptation(name, tmp_path):
    options = {"conformity_score": "source", "label_range": (-np.inf, 9.0), "random_state": 3}
    features = Y[:, None] + X if name == "members" else X
    model = LabelShiftRegressor(name, shift="moments", **options).fit(features, Y)
    rows = np.random.default_rng(0).random(300) < np.exp(0.2 * (Y - Y.max()))
    adapted = model.adapt(features[rows], np.where(np.arange(rows.sum()) < 30, Y[rows], np.nan))
    for original in (model, adapted):
        original.save(tmp_path / "model.tiltband")
        opened = load(tmp_path / "model.tiltband")
        assert opened.get_params() == original.get_params() and opened.shift_ == original.shift_
        np.testing.assert_array_equal(
            opened.predict_interval(features)[1], original.predict_interval(features)[1]
        )


def test_the_file_is_json_and_plain_arrays(examples):
    with zipfile.ZipFile(examples / "table.tiltband") as archive:
        manifest = json.loads(archive.read("model.json"), parse_constant=pytest.fail)
        arrays = [np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()[1:]]
    assert manifest["format_version"] == 1
    assert {array.dtype.kind for array in arrays} <= {"f", "i"}


def pickled_array(entries):
    buffer = io.BytesIO()
    np.save(buffer, np.array([{}], dtype=object))
    entries["arrays/0.npy"] = buffer.getvalue()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (replacing(b'"format_version": 1', b'"format_version": 2'), "newer tiltband"),
        (replacing(b"tiltband model", b"other model"), "not a tiltband model"),
        (lambda entries: entries.pop("model.json"), "not a tiltband model"),
        (lambda entries: entries.pop("arrays/3.npy"), "damaged"),
        (lambda entries: entries.update({"arrays/0.npy": entries["arrays/4.npy"]}), "damaged"),
        (pickled_array, "damaged"),
        (replacing(b'"bayesian_ridge": {', b'"unknown_kind": {'), "damaged"),
        (replacing(b'"spec":', b'"trust_remote_code": true, "spec":'), "damaged"),
    ],
)
def test_an_altered_file_gets_a_clear_error(examples, tmp_path, change, cause):
    with pytest.raises(TiltbandError, match=cause):
        load(rewritten(examples / "molecules.tiltband", tmp_path / "altered", change))


def test_truncated_foreign_missing_and_huge_files(examples, tmp_path, monkeypatch):
    whole, path = (examples / "table.tiltband").read_bytes(), tmp_path / "file"
    flipped = whole[:5000] + bytes(200) + whole[5200:]
    for content, cause in [
        (whole[:100], "truncated"),
        (whole[:-30], "truncated"),
        (flipped, "damaged"),
        (b"", "not a tiltband model"),
        (b"smiles,y\n", "not a tiltband model"),
    ]:
        path.write_bytes(content)
        with pytest.raises(TiltbandError, match=cause):
            load(path)
    with pytest.raises(TiltbandError, match="No such file"):
        load(tmp_path / "absent")
    monkeypatch.setattr(model_file, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(TiltbandError, match="limit"):
        load(examples / "table.tiltband")


def test_an_interrupted_write_leaves_the_old_file(examples, tmp_path, monkeypatch):
    model, path = load(examples / "table.tiltband"), tmp_path / "model.tiltband"
    path.write_bytes(b"old")

    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        model.save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_an_encoder_that_now_computes_something_else_is_noticed(examples, monkeypatch):
    monkeypatch.setattr("rdkit.Chem.Descriptors.TPSA", lambda mol: 1.0)
    with pytest.warns(TiltbandWarning, match="no longer computes"):
        load(examples / "molecules.tiltband")


def test_column_names_are_kept(examples):
    model, batch = load(examples / "table.tiltband"), pd.read_csv(examples / "table_batch.csv")
    assert model.feature_names_in_.tolist() == ["a", "b", "c", "d"]
    np.testing.assert_array_equal(model.predict(batch[list("dcba")]), model.predict(batch))
