import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks
from synthetic import coverage, length, molecules, numeric_table, shifted_rows
from threadpoolctl import threadpool_limits

from tiltband import LabelShiftRegressor, TiltbandError, TiltbandWarning, load

X, Y = numeric_table(300)


def ridge(**options):
    return LabelShiftRegressor("bayesian_ridge", **options)


@parametrize_with_checks([LabelShiftRegressor(), ridge()])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_adapting_restores_coverage_and_leaves_the_model_as_it_was(examples):
    model = load(examples / "table.tiltband")
    new, y = numeric_table(20_000, seed=5)
    rows = shifted_rows(y, -0.8)[:3000]
    adapted = model.adapt(new[rows])
    assert adapted.shift_.slope == pytest.approx(-0.8, abs=3 * adapted.shift_.standard_error)
    assert model.shift_.slope == 0
    points, bounds = adapted.predict_interval(new[rows], confidence_level=[0.8, 0.9])
    assert points.shape == (3000,) and bounds.shape == (3000, 2, 2)
    assert coverage(bounds[:, :, 1], y[rows]) == pytest.approx(0.9, abs=0.035)
    assert points.mean() < model.predict(new[rows]).mean()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(adapted)).predict(new[rows]), points)


def test_the_default_is_shorter_than_ridge_at_the_same_coverage(examples):
    new, y = numeric_table(3000, seed=2)
    process = load(examples / "table.tiltband").predict_interval(new)[1]
    linear = ridge().fit(*numeric_table(600)).predict_interval(new)[1]
    assert coverage(process, y) > 0.87 and length(process) < 0.75 * length(linear)


@settings(max_examples=8)
@given(st.sampled_from([1e-9, -1.0, 1e6]), st.floats(-1e3, 1e3), st.integers(0, 9))
def test_units_sign_and_row_order_change_only_the_units(scale, offset, seed):
    order = np.random.default_rng(seed).permutation(len(Y))
    batch = X[Y < 1]
    for name in ("bayesian_ridge", "gaussian_process"):
        model = LabelShiftRegressor(name, shift="moments", hedge=False)
        with pytest.warns(TiltbandWarning):
            plain = model.fit(X[:60], Y[:60]).adapt(batch).predict_interval(batch, 0.7)[1]
            rows = order[order < 60]
            model.fit(X[rows], scale * (Y[rows] + offset))
            moved = model.adapt(batch).predict_interval(batch, 0.7)[1]
        np.testing.assert_allclose(np.sort(moved / scale - offset), plain, atol=0.01)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        lambda a: pd.DataFrame(a, index=np.arange(len(a))[::-1]),
        lambda a: pd.DataFrame(a, columns=list("abcd"), index=["same"] * len(a)),
        pl.DataFrame,
    ],
)
def test_every_container_gives_the_same_intervals(convert):
    expected = ridge().fit(X, Y).predict_interval(X)[1]
    for y in (Y.tolist(), pd.Series(Y, index=np.arange(300) * 7), pl.Series(Y)):
        found = ridge().fit(convert(X), y).predict_interval(convert(X))[1]
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    "convert", [lambda frame: frame, lambda f: pl.DataFrame(f.to_dict("list"))]
)
def test_frames_may_have_gaps_and_categories_and_are_matched_by_name(convert):
    frame = pd.DataFrame(X, columns=list("abcd")).assign(solvent=["water", "oil", "DMSO"] * 100)
    y = Y + 5 * (frame.solvent == "oil")
    frame.loc[3, "a"] = np.nan
    model = ridge().fit(convert(frame), y)
    points = model.predict(convert(frame))
    assert points[1::3].mean() - points[::3].mean() == pytest.approx(5, abs=0.6)
    np.testing.assert_array_equal(model.predict(convert(frame[frame.columns[::-1]])), points)
    assert "unseen category" in model.notes(convert(frame.assign(solvent="tar")))[0]
    with pytest.raises(TiltbandError, match="no column 'b'"):
        model.predict(convert(frame.drop(columns="b")))


def test_unusable_smiles_get_a_warning_and_nan_or_stop_a_strict_model():
    smiles, y = molecules(80)
    smiles[5] = "C1CC("
    with pytest.warns(TiltbandWarning, match="row 5"):
        model = ridge(encoder="descriptors").fit(smiles, y)
    with pytest.warns(TiltbandWarning, match="row 1"):
        points, bounds = model.predict_interval(["CCO", "CCO words", "CCN"])
    assert (
        np.isnan(points).tolist() == np.isnan(bounds).all(axis=1).tolist() == [False, True, False]
    )
    assert "SMILES not readable" in model.notes(["C1CC("])[0]
    with pytest.raises(TiltbandError, match="row 5"):
        ridge(encoder="descriptors", strict=True).fit(smiles, y)


@pytest.mark.parametrize("name", ["bayesian_ridge", "gaussian_process"])
def test_replicates_in_other_spellings_cannot_shorten_the_intervals(name):
    from rdkit import Chem

    smiles, _ = molecules(60)
    y = np.random.default_rng(0).normal(size=60)
    spellings = [Chem.MolToRandomSmilesVect(Chem.MolFromSmiles(s), 3, 1) for s in smiles]
    model = LabelShiftRegressor(name, encoder="descriptors").fit(np.ravel(spellings), y.repeat(3))
    # The labels are noise, so only a leak between replicates could predict them.
    errors = model.calibrator_.labels_ - model.calibrator_.held_out_.mean
    assert errors.std() > 0.8


def test_an_adapted_model_encodes_its_batch_once(examples, monkeypatch):
    batch = pd.read_csv(examples / "molecules_batch.csv").smiles
    adapted = load(examples / "molecules.tiltband").adapt(batch)
    expected = adapted.predict(batch[:5])
    monkeypatch.setattr("tiltband.encoders.encoder.parse_smiles", None)
    np.testing.assert_allclose(adapted.predict(batch)[:5], expected)


def test_measured_rows_repair_a_changed_assay():
    model = ridge().fit(X, Y)
    new, y = numeric_table(2000, seed=3)
    y += np.random.default_rng(0).normal(0, 1.5, 2000)
    some = np.where(np.arange(2000) < 100, y, np.nan)
    assert coverage(model.adapt(new).predict_interval(new)[1], y) < 0.7
    assert coverage(model.adapt(new, some).predict_interval(new)[1], y) > 0.85


def test_a_log_target_answers_in_the_users_units():
    logged = ridge(log_target=True, label_range=(0, 1e4)).fit(X, 10**Y)
    plain = ridge(label_range=(-np.inf, 4)).fit(X, Y)
    np.testing.assert_allclose(logged.predict_interval(X)[1], 10 ** plain.predict_interval(X)[1])
    np.testing.assert_allclose(logged.probability_above(X, 10), plain.probability_above(X, 1))
    assert (logged.probability_above(X, -1) == 1).all()


def test_the_method_can_change_without_a_refit():
    model = ridge().fit(X, Y).set_params(shift=-0.5, conformity_score="residual")
    expected = ridge(shift=-0.5, conformity_score="residual").fit(X, Y).predict_interval(X)[1]
    np.testing.assert_array_equal(model.predict_interval(X)[1], expected)


@pytest.mark.parametrize(
    "time",
    [np.arange(300), pd.date_range("2020-01-01", periods=300), [f"CPD-{i}" for i in range(300)]],
)
def test_a_time_of_any_kind_chooses_forward_calibration(time):
    model = ridge().fit(X, Y, time=time)
    assert sorted(model.calibrator_.labels_) == sorted(Y[120:])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ridge().fit(X, np.append(Y[1:], np.nan)), "NaN"),
        (lambda: ridge().fit(np.where(X > 2, np.nan, X), Y), "NaN or infinity"),
        (lambda: ridge().fit(pd.DataFrame(np.where(X > 2, np.inf, X)), Y), "infinity"),
        (lambda: ridge().fit(X, Y[1:]), "Mismatched lengths"),
        (lambda: ridge().fit(X[:5], Y[:5]), "at least 10"),
        (lambda: ridge().fit(X, 0 * Y), "constant"),
        (lambda: ridge().fit(["CCO"] * 20, Y[:20]), "encoder='descriptors'"),
        (lambda: ridge(encoder="descriptors").fit(["CCO"] * 20, Y[:20]), "different structures"),
        (lambda: ridge(encoder="descriptors").fit(X, Y), "one SMILES a row"),
        (lambda: ridge(log_target=True).fit(X, Y), "positive"),
        (lambda: ridge(calibration="forward").fit(X, Y), "time"),
        (lambda: ridge(shift="sideways").fit(X, Y), "Unknown shift"),
        (lambda: LabelShiftRegressor("forest").fit(X, Y), "Unknown model"),
        (lambda: ridge().fit(X, Y).predict_interval(X, 90), "between 0 and 1"),
        (lambda: ridge().fit(X, Y).adapt(X, Y[1:]), "Mismatched lengths"),
        (lambda: ridge().fit(X, Y).adapt(X[:0]), "empty"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(TiltbandError, match=cause):
        call()


@pytest.mark.parametrize("method", ["predict", "predict_interval", "adapt", "save"])
def test_a_call_before_fit_says_so(method):
    with pytest.raises(NotFittedError, match="call fit"):
        getattr(ridge(), method)(X)


@pytest.mark.parametrize("levels", [1, 2, 4])
def test_a_table_of_a_few_factors_does_not_leak_its_errors_into_the_spread(levels):
    rng = np.random.default_rng(0)
    factor = rng.integers(levels, size=4400)
    features, y = np.eye(levels)[factor], 2 * factor + rng.normal(size=4400)
    bounds = LabelShiftRegressor().fit(features[:400], y[:400]).predict_interval(features[400:])[1]
    assert coverage(bounds, y[400:]) == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("name", ["bayesian_ridge", "gaussian_process"])
def test_a_model_with_no_skill_finds_no_shift_and_says_why(name):
    model = LabelShiftRegressor(name).fit(X[:, 3:], Y)
    with pytest.warns(TiltbandWarning, match="no skill"):
        adapted = model.adapt(X[:, 3:] / 2)
    assert adapted.shift_.slope == 0 and np.isfinite(adapted.predict_interval(X[:, 3:])[1]).all()


def test_threads_do_not_change_the_model():
    features, y = numeric_table(1300)
    found = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            found.append(LabelShiftRegressor().fit(features, y).predict_interval(features[:50])[1])
    np.testing.assert_allclose(*found, rtol=1e-9)
