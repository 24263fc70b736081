import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import HistGradientBoostingRegressor
from synthetic import numeric_table

from tiltband import Gaussian, TiltbandError
from tiltband.features import Block
from tiltband.models import gaussian_process, groups
from tiltband.models.holdout import CALIBRATIONS
from tiltband.models.noise import learn_noise
from tiltband.models.training import Fitted, Prediction, Training
from tiltband.models.trees import export_trees


def test_exported_trees_predict_as_scikit_learn_does():
    X, y = numeric_table(600)
    boosting = HistGradientBoostingRegressor(loss="gamma", max_depth=5, max_iter=20).fit(X, y**2)
    new = numeric_table(200, seed=1)[0]
    np.testing.assert_allclose(np.exp(export_trees(boosting)(new)), boosting.predict(new))


def test_no_rows_variance_has_seen_its_own_group():
    rng = np.random.default_rng(0)
    signals, details, ratios = rng.normal(size=(400, 2)), rng.normal(size=(400, 3)), np.ones(400)
    numbers = np.arange(400) // 2

    def factors(values):
        model, found = learn_noise(
            1.0, signals, details, values**0.5, numbers, np.random.default_rng(0)
        )
        return found / model.level

    before = factors(ratios)
    ratios[:2] = 500
    after = factors(ratios)
    np.testing.assert_allclose(after[:2], before[:2], rtol=1e-4)
    assert after.mean() > 1.2 * before.mean()


@pytest.mark.parametrize(("exact_rows", "cross_fitted_rows"), [(5000, 5000), (5000, 0), (500, 0)])
def test_the_process_finds_the_mean_and_the_noise(monkeypatch, exact_rows, cross_fitted_rows):
    monkeypatch.setattr(gaussian_process, "MOST_EXACT_ROWS", exact_rows)
    monkeypatch.setattr(gaussian_process, "LOW_RANK", 200)
    monkeypatch.setattr(gaussian_process, "_MOST_CROSS_FITTED_ROWS", cross_fitted_rows)
    X, y = numeric_table(1200)
    training = Training(X, y, np.arange(1200), (Block("table", 4),))
    fitted = gaussian_process.fit_gaussian_process(training, leave_out=True)
    assert len(fitted.model.weights) == (1200 if exact_rows > 1200 else 200)
    new, labels = numeric_table(3000, seed=1)
    prediction = fitted.model.predict(new)
    found, noisy = prediction.gaussian, new[:, 2] > 0
    assert np.std(found.mean - 2 * np.sin(new[:, 0]) - new[:, 1]) < 0.13
    assert found.std[noisy].mean() > 2 * found.std[~noisy].mean()
    held_out, fresh = np.abs(fitted.left_out.normal_score(y)), np.abs(found.normal_score(labels))
    assert fresh.mean() == pytest.approx(held_out.mean(), rel=0.08)
    assert prediction.far.mean() < 0.02
    assert fitted.model.predict(np.full((1, 4), 30.0)).far.all()


@given(st.lists(st.integers(0, 30), min_size=12, max_size=80), st.integers(0, 99))
def test_splits_keep_replicates_together(numbers, seed):
    numbers, rng = np.array(numbers), np.random.default_rng(seed)
    positions = groups.shuffled_positions(numbers, rng)
    assert (
        len(set(zip(numbers, positions, strict=True))) == len(set(numbers)) == len(set(positions))
    )
    splits = groups.folds(numbers, 4, rng)
    assert sorted(np.concatenate([inside for _, inside in splits])) == list(range(len(numbers)))
    assert all(set(numbers[outside]).isdisjoint(numbers[inside]) for outside, inside in splits)


def test_identical_rows_are_replicates_unless_repeats_are_the_rule():
    rows = np.array([[1.0, 0.0], [2.0, 0.0], [1.0, -0.0], [3.0, 0.0]])
    found = groups.group_identical_rows(rows)
    assert found[0] == found[2] and len(set(found)) == 3
    assert len(set(groups.group_identical_rows(np.tile(rows, (5, 1))))) == 20


class Spy:
    """A model that predicts the latest time that it has seen, and refuses a group that it knows."""

    def __init__(self, training):
        self.seen = training.features

    def predict(self, features):
        assert set(features[:, 1]).isdisjoint(self.seen[:, 1])
        latest = np.full(len(features), self.seen[:, 0].max())
        return Prediction(Gaussian(latest, 1.0), np.zeros(len(features), dtype=bool))


def hold_out(scheme, times, numbers):
    training = Training(np.column_stack([times, numbers]), times, numbers, ())
    return CALIBRATIONS[scheme](lambda rows, leave_out: Fitted(Spy(rows)), training, times)


def test_forward_calibration_predicts_each_fifth_from_the_rows_before_it():
    times = np.random.default_rng(0).permutation(100).astype(float)
    held = hold_out("forward", times, np.arange(100))
    assert sorted(held.labels) == list(range(40, 100))
    np.testing.assert_array_equal(held.gaussian.mean, held.labels // 20 * 20 - 1)
    assert len(held.model.seen) == 100


def test_forward_calibration_keeps_ties_and_replicates_together():
    times = np.repeat([0.0, 1.0, 2.0], [50, 30, 20])
    held = hold_out("forward", times, np.arange(100) % 90)
    assert len(held.labels) == 40
    with pytest.raises(TiltbandError, match="same time"):
        hold_out("forward", np.zeros(100), np.arange(100))


def test_split_calibration_holds_a_quarter_apart():
    held = hold_out("split", np.arange(200.0), np.arange(200) // 2)
    assert (len(held.labels), len(held.model.seen)) == (50, 150)
