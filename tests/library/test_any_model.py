import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import BayesianRidge, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from synthetic import coverage, molecules, numeric_table, shifted_rows

from tiltband import Calibrator, Gaussian, LabelShiftRegressor, TiltbandError

X, Y = numeric_table(1200)
NEW, NEW_Y = numeric_table(20_000, seed=1)
ROWS = shifted_rows(NEW_Y, -0.4)[:2000]
ESTIMATORS = {
    "with std": make_pipeline(StandardScaler(), BayesianRidge()),
    "forest": ensemble.RandomForestRegressor(15, min_samples_leaf=3),
    "bagging": make_pipeline(StandardScaler(), ensemble.BaggingRegressor(max_features=3)),
    "voting": ensemble.VotingRegressor([("a", Ridge()), ("b", KNeighborsRegressor())]),
    "boosting": ensemble.GradientBoostingRegressor(n_estimators=30),
    "points": KNeighborsRegressor(),
}


@pytest.mark.parametrize("calibration", ["auto", "split"])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_any_estimator_keeps_coverage_under_shift(name, calibration):
    model = LabelShiftRegressor(ESTIMATORS[name], calibration=calibration).fit(X, Y)
    bounds = model.adapt(NEW[ROWS]).predict_interval(NEW[ROWS])[1]
    assert coverage(bounds, NEW_Y[ROWS]) == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize("name", ["forest", "points"])
def test_the_learnt_spread_follows_the_noise(name):
    spread = LabelShiftRegressor(ESTIMATORS[name]).fit(X, Y).predictive(NEW[:2000]).std
    noisy = NEW[:2000, 2] > 0
    assert spread[noisy].mean() > 1.3 * spread[~noisy].mean()


def test_an_unseeded_estimator_gets_our_seed_and_is_left_unfitted():
    forest = ensemble.ExtraTreesRegressor(5)
    first, second = (LabelShiftRegressor(forest).fit(X[:99], Y[:99]).predict(NEW[:9]) for _ in "ab")
    np.testing.assert_array_equal(first, second)
    assert not hasattr(forest, "estimators_") and forest.random_state is None


def test_conformalize_uses_a_fitted_estimator_as_it_is():
    fitted = BayesianRidge().fit(X[:600], Y[:600])
    model = LabelShiftRegressor(fitted, shift=-0.4).conformalize(X[600:], Y[600:])
    core = Calibrator(shift=-0.4).fit(Gaussian(*fitted.predict(X[600:], return_std=True)), Y[600:])
    expected = core.interval(Gaussian(*fitted.predict(NEW[:50], return_std=True)))
    np.testing.assert_allclose(model.predict_interval(NEW[:50])[1], expected)


def test_conformalize_learns_a_spread_for_a_fitted_point_predictor():
    fitted = KNeighborsRegressor().fit(X[:600], Y[:600])
    model = LabelShiftRegressor(fitted).conformalize(X[600:], Y[600:])
    points, bounds = model.predict_interval(NEW[:3000])
    np.testing.assert_allclose(points, fitted.predict(NEW[:3000]))
    assert coverage(bounds, NEW_Y[:3000]) == pytest.approx(0.9, abs=0.035)


def test_conformalize_after_fit_replaces_only_the_calibration_rows():
    model = LabelShiftRegressor("bayesian_ridge").fit(X[:600], Y[:600])
    before = model.predict(NEW[:9])
    np.testing.assert_array_equal(model.conformalize(X[600:], Y[600:]).predict(NEW[:9]), before)
    np.testing.assert_array_equal(model.calibrator_.labels_, Y[600:])


def test_frames_and_texts_reach_a_pipeline_untouched():
    frame = pd.DataFrame(X, columns=list("abcd"), index=-np.arange(1200))
    frame["kind"] = ["p", "q"] * 600
    columns = make_column_transformer((OneHotEncoder(), ["kind"]), remainder="passthrough")
    smiles, y = molecules(300)
    letters = CountVectorizer(analyzer="char", lowercase=False, ngram_range=(1, 2))
    for step, inputs, labels in ((columns, frame, Y), (letters, smiles, y)):
        model = LabelShiftRegressor(make_pipeline(step, Ridge())).fit(inputs, labels)
        assert model.score(inputs, labels) > 0.6


def test_predictions_can_be_the_features():
    mean = 2 * np.sin(X[:, 0]) + X[:, 1]
    std = np.where(X[:, 2] > 0, 0.6, 0.15)
    model = LabelShiftRegressor("mean_std").fit(np.column_stack([mean, std]), Y)
    expected = Calibrator().fit(Gaussian(mean, std), Y).interval(Gaussian(mean, std))
    np.testing.assert_allclose(model.predict_interval(np.column_stack([mean, std]))[1], expected)

    members = mean[:, None] + std[:, None] / 5 * np.random.default_rng(0).normal(size=(1200, 8))
    spread = LabelShiftRegressor("members").fit(members, Y).predictive(members).std
    assert np.corrcoef(spread, std)[0, 1] > 0.8


def test_saving_an_estimator_points_to_the_calibrator(tmp_path):
    with pytest.raises(TiltbandError, match="Calibrator"):
        LabelShiftRegressor(Ridge()).fit(X[:99], Y[:99]).save(tmp_path / "model.tiltband")
    assert not list(tmp_path.iterdir())
