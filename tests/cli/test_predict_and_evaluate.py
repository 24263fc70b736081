import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from synthetic import coverage

from tiltband import LabelShiftRegressor, load


@pytest.fixture
def files(examples):
    return examples / "table.tiltband", examples / "table_batch.csv"


def test_every_row_comes_back_as_typed_with_the_librarys_numbers(tiltband, examples):
    batch = pd.read_csv(examples / "molecules_batch.csv", dtype=str)
    batch.loc[:2, "name"], batch.loc[4, "smiles"] = ["007", "1E5", "=1+1"], "C1CC("
    batch.to_csv("in.csv", index=False)
    result = tiltband("predict", examples / "molecules.tiltband", "in.csv", "-o", "out.csv")
    out = pd.read_csv("out.csv", dtype=str)
    assert out.columns[3:].tolist() == ["logS_pred", "logS_lower", "logS_upper", "logS_note"]
    pd.testing.assert_frame_equal(out[batch.columns], batch)
    assert out.iloc[4, 3:6].isna().all() and "not readable" in out.logS_note[4]

    good = batch.smiles.drop(4)
    points, bounds = load(examples / "molecules.tiltband").adapt(good).predict_interval(good)
    found = out.drop(4).iloc[:, 3:6].astype(float)
    np.testing.assert_allclose(found, np.column_stack([points, bounds]), atol=1e-6)
    assert "299 done, 1 skipped" in result.out and "line 6" in result.err
    assert re.search(r"Shift: slope -0\.\d+ ± .* lower than", result.out)
    assert f"intervals: {np.median(np.diff(bounds)):.3g}." in result.out
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "out.csv"]
    tiltband(
        "predict", examples / "molecules.tiltband", "in.csv", "-o", "no.csv", "--strict", code=2
    )
    assert not list(Path().glob("no.csv*"))


@pytest.mark.parametrize("shift", ["auto", "quadratic", "logistic", "gaussian-mean"])
def test_the_printed_shift_repeats_the_result(tiltband, files, shift):
    out = tiltband("predict", *files, "-o", "first.csv", "--shift", shift).out
    flags = re.search("another batch: (.*)", out)[1].split()
    tiltband("predict", *files, "-o", "second.csv", *flags)
    pd.testing.assert_frame_equal(pd.read_csv("first.csv"), pd.read_csv("second.csv"))


def test_levels_sides_ranges_and_thresholds(tiltband, files):
    levels = ["--confidence", "0.8", "--confidence", "0.975"]
    tiltband("predict", *files, "-o", "out.csv", *levels, "--threshold", "-1")
    out = pd.read_csv("out.csv")
    ends = ["y_lower_80", "y_upper_80", "y_lower_97.5", "y_upper_97.5"]
    assert out.columns[5:].tolist() == ["y_pred", *ends, "y_p_above", "y_note"]
    assert coverage(out[ends[:2]].to_numpy(), out.y) == pytest.approx(0.8, abs=0.05)
    assert out.y_p_above.mean() == pytest.approx((out.y > -1).mean(), abs=0.02)
    tiltband("predict", *files, "-o", "out.csv", "--side", "lower")
    out = pd.read_csv("out.csv")
    assert np.isposinf(out.y_upper).all()
    assert (out.y_lower <= out.y).mean() == pytest.approx(0.9, abs=0.04)
    tiltband("predict", *files, "-o", "out.csv", "--label-range", "-3", "2")
    out = pd.read_csv("out.csv")
    assert (out.y_lower.min(), out.y_upper.max()) == (-3, 2)


def test_an_unreachable_level_is_infinite_with_a_note_and_one_warning(tiltband, files):
    result = tiltband(
        "predict", *files, "-o", "out.csv", "--confidence", "0.9999", "--chunk-rows", 2000
    )
    out = pd.read_csv("out.csv")
    assert np.isneginf(out.y_lower).all() and out.y_note.str.contains("infinite bound").all()
    assert result.err.count("infinite bound") == 1


def test_the_users_columns_are_never_overwritten(tiltband, files):
    tiltband("predict", *files, "-o", "first.csv")
    tiltband("predict", files[0], "first.csv", "-o", "second.csv", "--shift", "none")
    first, second = pd.read_csv("first.csv"), pd.read_csv("second.csv")
    pd.testing.assert_frame_equal(second[first.columns], first)
    assert "y_pred_2" in second


def test_rows_far_from_the_training_data_get_a_note(tiltband, files):
    batch = pd.read_csv(files[1])[:100]
    batch.loc[:19, ["a", "b"]] = 40
    batch.to_csv("in.csv", index=False)
    assert "far from all training" in tiltband("predict", files[0], "in.csv", "-o", "out.csv").err
    assert pd.read_csv("out.csv").y_note[:20].str.contains("far from").all()


def test_a_model_fitted_on_an_array_needs_its_columns_named(tiltband, files):
    batch = pd.read_csv(files[1])
    model = LabelShiftRegressor("bayesian_ridge").fit(batch.to_numpy()[:, :4], batch.y.to_numpy())
    model.save("m.tiltband")
    assert "--feature-columns" in tiltband("predict", "m.tiltband", files[1], code=2).err
    out = tiltband(
        "predict", "m.tiltband", files[1], "--feature-columns", "a,b,c,d", "--shift", "none"
    ).out
    expected = model.predict(batch.to_numpy()[:, :4])
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out)).Y_pred, expected, atol=1e-6)


def test_a_pipe_in_and_a_pipe_out(tiltband, files):
    command = [sys.executable, "-m", "tiltband", "predict", files[0], "-", "-o", "-"]
    piped = subprocess.run(command, input=files[1].read_bytes(), capture_output=True, check=True)
    tiltband("predict", *files, "-o", "out.csv")
    assert piped.stdout == Path("out.csv").read_bytes() and b"Rows: 3,400 done" in piped.stderr


@pytest.mark.parametrize("ending", ["tsv", "csv.gz", "parquet", "xlsx", "sdf"])
def test_every_output_format_reads_back(tiltband, examples, ending):
    model = examples / "molecules.tiltband"
    tiltband("predict", model, examples / "molecules_batch.csv", "-o", f"out.{ending}")
    tiltband("predict", model, f"out.{ending}", "-o", "again.csv")
    again = pd.read_csv("again.csv")
    np.testing.assert_allclose(again.logS_lower_2, again.logS_lower, atol=1e-6)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--confidence", "90"], "between 0 and 1"),
        (["--shift", "up"], "Unknown shift"),
        (["--score", "best"], "Unknown conformity score"),
        (["--side", "left"], "Unknown side"),
        (["--threshold", "nan"], "threshold"),
        (["--label-range", "2", "1"], "low then high"),
        (["-o", "in.csv"], "is the input"),
        (["-o", "out.pdf"], "which format"),
        (["--report", "in.csv"], "is the input"),
        (["--report", "out.csv"], "same file"),
        (["--measured", "absent.csv"], "does not exist"),
        (["--feature-columns", "a,b"], "4 feature columns"),
        ([], "no feature column 'c'"),
    ],
)
def test_a_mistake_exits_with_2_and_leaves_nothing(tiltband, files, flags, cause):
    pd.read_csv(files[1]).drop(columns="c").to_csv("in.csv", index=False)
    assert cause in tiltband("predict", files[0], "in.csv", "-o", "out.csv", *flags, code=2).err
    assert [path.name for path in Path().iterdir()] == ["in.csv"]


def test_evaluate_scores_what_predict_writes(tiltband, files):
    found = json.loads(tiltband("evaluate", *files, "--json").out)
    for expected, flags in ((found, []), (found["unadjusted"], ["--shift", "none"])):
        tiltband("predict", *files, "-o", "out.csv", *flags)
        out = pd.read_csv("out.csv")
        bounds = out[["y_lower", "y_upper"]].to_numpy()
        misses = np.maximum(out.y_lower - out.y, 0) + np.maximum(out.y - out.y_upper, 0)
        assert expected["coverage"] == pytest.approx(coverage(bounds, out.y))
        assert expected["length"] == pytest.approx(np.diff(bounds).mean())
        assert expected["interval_score"] == pytest.approx(expected["length"] + 20 * misses.mean())
    assert found["coverage_low"] < found["coverage"] < found["coverage_high"]
    assert found["slope"] == pytest.approx(-0.5, abs=0.12)
    for groups in (found["by_predicted_value"], found["by_length"]):
        assert len(groups) == 5 and sum(group["rows"] for group in groups) == found["rows"] == 3400
    assert f"adjusted       {found['coverage']:.3f}" in tiltband("evaluate", *files).out


def test_evaluate_adapts_without_the_labels(tiltband, files):
    batch = pd.read_csv(files[1])
    batch.assign(y=np.where(batch.index < 400, np.nan, -batch.y)).to_csv("in.csv", index=False)
    true = json.loads(tiltband("evaluate", *files, "--json").out)
    wrong = json.loads(tiltband("evaluate", files[0], "in.csv", "--json").out)
    assert wrong["slope"] == pytest.approx(true["slope"])
    assert wrong["coverage"] < 0.5 and wrong["rows"] == 3000


def test_json_has_null_for_an_infinite_length(tiltband, files):
    out = tiltband("evaluate", *files, "--json", "--side", "upper").out
    assert json.loads(out, parse_constant=pytest.fail)["length"] is None


def test_measured_rows_check_and_repair_the_coverage_and_are_not_scored(tiltband, files):
    batch = pd.read_csv(files[1])
    batch["y"] += np.random.default_rng(0).normal(size=len(batch))
    batch.to_csv("in.csv", index=False)
    batch[:100].to_csv("measured.csv", index=False)
    flags = [files[0], "in.csv", "--measured", "measured.csv"]
    assert "less than the stated 90%" in tiltband("predict", *flags, "-o", "out.csv").out
    found = json.loads(tiltband("evaluate", *flags, "--json").out)
    assert found["rows"] == 3300 and found["measured"]["high"] < 0.8
    assert found["coverage"] == pytest.approx(0.9, abs=0.06)
