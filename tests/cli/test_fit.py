import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from synthetic import coverage

from tiltband import Calibrator, Gaussian, LabelShiftRegressor, load

RIDGE = ["--model", "bayesian-ridge", "-o", "m.tiltband"]


@pytest.fixture
def molecules(examples, tiltband):
    return pd.read_csv(examples / "molecules.csv")[:120]


@pytest.fixture
def table(examples, tiltband):
    return pd.read_csv(examples / "table.csv")


def test_the_command_and_the_library_fit_the_same_model(tiltband, molecules):
    molecules.to_csv("in.csv", index=False)
    result = tiltband("fit", "in.csv", "--target-column", "logs", "-o", "m.tiltband")
    assert "gaussian-process to 'logS' on 120 rows" in result.out and result.err == ""
    expected = LabelShiftRegressor(encoder="descriptors").fit(molecules.smiles, molecules.logS)
    np.testing.assert_allclose(
        load("m.tiltband").predict_interval(molecules)[1],
        expected.predict_interval(molecules)[1],
        atol=1e-3,
    )


def test_rows_left_out_are_named_by_line_and_reason(tiltband, molecules):
    molecules = molecules.astype(str)
    molecules.loc[0, "smiles"], molecules.loc[[3, 4], "logS"] = "C1CC(", [">4.5", "n/a"]
    molecules.to_csv("in.csv", index=False)
    result = tiltband("fit", "in.csv", "--target-column", "logS", *RIDGE)
    for words in ("not readable: line 2", "exact value: line 5", "missing: line 6", "label range"):
        assert words in result.err
    assert "117 rows" in result.out
    Path("m.tiltband").unlink()
    strict = tiltband("fit", "in.csv", "--target-column", "logS", "--strict", *RIDGE, code=2)
    assert "line 2" in strict.err and not Path("m.tiltband").exists()


def test_the_wrong_column_is_suggested(tiltband, molecules):
    molecules.to_csv("in.csv", index=False)
    result = tiltband("fit", "in.csv", "--target-column", "name", *RIDGE, code=2)
    assert "wrong column" in result.err


def test_ids_are_no_features_and_patterns_choose_columns(tiltband, table):
    table = table.rename(columns={"a": "emb_0", "b": "emb_1"}).assign(sample_id=range(len(table)))
    table.to_csv("in.csv", index=False)
    out = tiltband("fit", "in.csv", "--target-column", "y", *RIDGE).out
    assert "columns 'emb_0', 'emb_1', 'c', 'd'." in out and "Not used: 'sample_id'" in out
    out = tiltband(
        "fit", "in.csv", "--target-column", "y", "--feature-columns", "emb_*", *RIDGE
    ).out
    assert "columns 'emb_0', 'emb_1'." in out


def test_skewed_labels_get_a_hint_and_a_log_target_answers_in_their_units(tiltband, table):
    table.assign(y=10 ** (table.y + 2)).to_csv("in.csv", index=False)
    assert "--log-target" in tiltband("fit", "in.csv", "--target-column", "y", *RIDGE).err
    assert tiltband("fit", "in.csv", "--target-column", "y", "--log-target", *RIDGE).err == ""
    tiltband("predict", "m.tiltband", "in.csv", "-o", "out.csv")
    out = pd.read_csv("out.csv")
    assert (out.y_lower > 0).all()
    assert coverage(out[["y_lower", "y_upper"]].to_numpy(), out.y) == pytest.approx(0.9, abs=0.03)


def test_a_time_column_chooses_forward_calibration_and_is_no_feature(tiltband, table):
    dates = pd.date_range("2020-01-01", periods=len(table)).strftime("%d/%m/%Y")
    table.assign(made=dates).sample(frac=1, random_state=0).to_csv("in.csv", index=False)
    out = tiltband("fit", "in.csv", "--target-column", "y", "--time-column", "made", *RIDGE).out
    assert "360 rows, each predicted from earlier ones" in out and "made" not in out
    np.testing.assert_allclose(
        sorted(load("m.tiltband").calibrator_.labels_), sorted(table.y[240:])
    )


def test_predictions_made_elsewhere_are_calibrated_without_a_refit(tiltband, table):
    table["mu"], table["sigma"] = 2 * np.sin(table.a) + table.b, np.where(table.c > 0, 0.6, 0.15)
    table.to_csv("in.csv", index=False)
    flags = ["--target-column", "y", "-o", "m.tiltband"]
    tiltband("fit", "in.csv", "--mean-column", "mu", "--std-column", "sigma", *flags)
    batch = table[:50].copy()
    batch.loc[0, "sigma"], batch.loc[1, "mu"] = 0, np.nan
    batch.to_csv("batch.csv", index=False)
    tiltband("predict", "m.tiltband", "batch.csv", "-o", "out.csv", "--shift", "-0.3")
    out = pd.read_csv("out.csv")
    core = Calibrator(shift=-0.3).fit(Gaussian(table.mu, table.sigma), table.y)
    expected = core.interval(Gaussian(batch.mu[2:], batch.sigma[2:]))
    np.testing.assert_allclose(out[["y_lower", "y_upper"]][2:], expected, atol=1e-6)
    assert "not positive" in out.y_note[0] and "no prediction" in out.y_note[1]

    table.assign(m1=table.mu + table.sigma, m2=table.mu - table.sigma).to_csv("in.csv", index=False)
    tiltband("fit", "in.csv", "--member-columns", "m1,m2", *flags)
    tiltband("predict", "m.tiltband", "in.csv", "-o", "out.csv", "--shift", "none")
    out = pd.read_csv("out.csv")
    np.testing.assert_allclose(out.y_pred, table.mu, atol=1e-6)
    assert np.corrcoef(out.y_upper - out.y_lower, table.sigma)[0, 1] > 0.8


@pytest.mark.parametrize(
    ("rows", "flags", "cause"),
    [
        (slice(0), [], "no rows of data"),
        (slice(5), [], "at least 10"),
        (slice(None), ["--target-column", "same"], "constant"),
        (slice(None), ["--target-column", "why"], "Its columns are"),
        (slice(None), ["-o", "in.csv"], "is the input"),
        (slice(None), ["-o", "nowhere/m.tiltband"], "does not exist"),
        (slice(None), ["--model", "forest"], "Unknown model"),
        (slice(None), ["--calibration", "forward"], "--time-column"),
        (slice(None), ["--encoder", "descriptors"], "needs a column of SMILES"),
        (slice(None), ["--mean-column", "a"], "go together"),
        (slice(None), ["--mean-column", "y", "--std-column", "a"], "different columns"),
        (slice(None), ["--member-columns", "a,b", "--log-target"], "--log-target"),
        (slice(None), ["--smiles-column", "a", "--feature-columns", "b"], "only one"),
        (slice(None), ["--jobs", "0"], "cannot be 0"),
    ],
)
def test_a_mistake_exits_with_2_and_names_its_cause(tiltband, table, rows, flags, cause):
    table.assign(same=1.5)[rows].to_csv("in.csv", index=False)
    result = tiltband("fit", "in.csv", "--target-column", "y", "-o", "m.tiltband", *flags, code=2)
    assert cause in result.err and result.out == "" and not Path("m.tiltband").exists()


def test_help_and_import_load_nothing_heavy():
    script = (
        "import sys, tiltband.cli\n"
        "try: tiltband.cli.run(['--help'])\n"
        "except SystemExit: print(*sys.modules)"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    heavy = {"numpy", "scipy", "sklearn", "rdkit", "matplotlib", "torch", "dask", "pyarrow"}
    assert "tiltband.cli.fit" in out.split() and heavy.isdisjoint(out.split())


def test_real_exports(tiltband, shared):
    export = shared / "inputs" / "chembl_export.csv"
    assert "53 rows" in tiltband("fit", export, "--target-column", "pChEMBL Value", *RIDGE).out
    assert "nM" in tiltband("fit", export, "--target-column", "Standard Value", *RIDGE, code=2).err
    for name, rows in (
        ("pubchem_smiles.csv", 6),
        ("noheader.smi", 735),
        ("moonshot_cxsmiles.csv", 34),
    ):
        result = tiltband("predict", "m.tiltband", shared / "inputs" / name, "-o", "out.csv")
        assert f"Rows: {rows} done, 0 skipped" in result.out


def test_every_output_can_be_thrown_away(tiltband, examples):
    fitted = tiltband(
        "fit", examples / "molecules.csv", "--target-column", "logS", "-o", os.devnull
    )
    files = examples / "table.tiltband", examples / "table_batch.csv"
    predicted = tiltband("predict", *files, "-o", os.devnull)
    assert "400 rows" in fitted.out and "3,400 done" in predicted.out
    assert "coverage" in tiltband("evaluate", *files, "--report", os.devnull).out
