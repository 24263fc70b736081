"""Coverage, tested statistically from both sides."""

import numpy as np
import pytest
from scipy import stats
from synthetic import coverage, labelled_predictions, length, predictions_for

from tiltband import Calibrator, Gaussian
from tiltband.conformal import metrics

pytestmark = pytest.mark.filterwarnings("ignore::tiltband.TiltbandWarning")


@pytest.mark.parametrize("wrong", [False, True])
@pytest.mark.parametrize("n", [20, 100, 2000])
@pytest.mark.parametrize("side", ["both", "upper"])
def test_the_theorem_holds_with_the_true_slope_and_a_label_range(side, n, wrong):
    rng, slope, found = np.random.default_rng(n), 1.0, []
    source_labels = stats.truncnorm(-3, 3).rvs((400, n), random_state=rng)
    target_labels = stats.truncnorm(-3 - slope, 3 - slope, slope).rvs((400, 50), random_state=rng)
    for y, truth in zip(source_labels, target_labels, strict=True):
        calibrator = Calibrator(shift=slope, label_range=(-3, 3))
        calibrator.fit(predictions_for(rng, y, wrong=wrong), y)
        bounds = calibrator.interval(predictions_for(rng, truth, wrong=wrong), side=side)
        found.append(coverage(bounds, truth))
    assert np.mean(found) > 0.9 - 2.5 * stats.sem(found)
    assert n < 2000 or np.mean(found) < 0.91


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
@pytest.mark.parametrize(("slope", "curvature"), [(0, 0), (-0.8, 0), (0.5, -1.0)])
def test_the_default_covers_without_being_told_the_shift(slope, curvature, side):
    rng, found = np.random.default_rng(0), []
    for _ in range(80):
        target, truth = labelled_predictions(rng, 2000, slope, curvature)
        adapted = Calibrator().fit(*labelled_predictions(rng, 2000)).adapt(target)
        found.append(coverage(adapted.interval(target, side=side), truth))
    assert np.mean(found) == pytest.approx(0.9, abs=0.008)


@pytest.mark.parametrize("m", [1, 5, 20])
def test_small_unshifted_batches_cost_little(m):
    rng = np.random.default_rng(0)
    calibrator = Calibrator().fit(*labelled_predictions(rng, 2000))
    pool, truth = labelled_predictions(rng, 600 * m)
    batches = [pool[start : start + m] for start in range(0, len(pool), m)]
    bounds = np.vstack([calibrator.adapt(batch).interval(batch) for batch in batches])
    plain = calibrator.interval(pool)
    assert coverage(bounds, truth) > coverage(plain, truth) - 0.012
    assert length(bounds) == pytest.approx(length(plain), rel=0.02)


def with_measured_rows(count, extra_noise):
    rng, found = np.random.default_rng(0), []
    for _ in range(250):
        calibrator = Calibrator().fit(*labelled_predictions(rng, 500))
        target, truth = labelled_predictions(rng, 500)
        truth += extra_noise * rng.normal(size=500)
        bounds = calibrator.adapt(target, np.where(np.arange(500) < count, truth, np.nan))
        bounds = bounds.interval(target)[200:]
        found.append([coverage(bounds, truth[200:]), length(bounds)])
    return np.mean(found, axis=0)


def test_measured_rows_repair_a_batch_that_is_not_label_shifted():
    assert with_measured_rows(0, 0.7)[0] < 0.7
    assert with_measured_rows(10, 0.7)[0] > 0.78
    assert 0.89 < with_measured_rows(50, 0.7)[0] < 0.92


@pytest.mark.parametrize("count", [1, 5, 12, 20])
def test_few_measured_rows_do_no_harm(count):
    (covered, wide), (covered_before, wide_before) = (with_measured_rows(k, 0) for k in (count, 0))
    assert covered > covered_before - 0.004
    assert wide < 1.06 * wide_before


def test_measured_coverage_is_that_of_the_intervals_before_recalibration():
    rng = np.random.default_rng(0)
    calibrator = Calibrator().fit(*labelled_predictions(rng, 500))
    target, truth = labelled_predictions(rng, 60)
    check = calibrator.adapt(target, truth + 1).measured_coverage()
    assert check.coverage == coverage(calibrator.adapt(target).interval(target), truth + 1)
    expected = stats.binomtest(round(check.coverage * 60), 60).proportion_ci()
    assert (check.low, check.high) == pytest.approx(expected)
    assert calibrator.measured_coverage() is None


def test_hedged_intervals_hold_both_the_adjusted_and_the_plain_ones():
    source, y = labelled_predictions(np.random.default_rng(0), 500)
    plain, tilted, hedged = (
        Calibrator(shift=shift, hedge=hedge).fit(source, y).interval(source)
        for shift, hedge in [("none", False), (0.6, False), (0.6, True)]
    )
    np.testing.assert_array_equal(hedged[:, 0], np.minimum(plain, tilted)[:, 0])
    np.testing.assert_array_equal(hedged[:, 1], np.maximum(plain, tilted)[:, 1])


def test_probabilities_are_calibrated_under_the_target_distribution():
    rng = np.random.default_rng(0)
    target, truth = labelled_predictions(rng, 40_000, slope=0.8)
    adapted = Calibrator().fit(*labelled_predictions(rng, 20_000)).adapt(target)
    above = adapted.probability_above(target, 1.0)
    for rows in metrics.equal_groups(above, 8):
        assert above[rows].mean() == pytest.approx(np.mean(truth[rows] > 1), abs=0.025)


def test_probability_outside_the_label_range_is_certain():
    calibrator = Calibrator(label_range=(-9, 9)).fit(
        *labelled_predictions(np.random.default_rng(0), 50)
    )
    assert calibrator.probability_above(Gaussian([0.0], 1), 9).tolist() == [0]
    assert calibrator.probability_above(Gaussian([0.0], 1), -10).tolist() == [1]


def test_interval_score_adds_a_price_for_each_miss():
    bounds = np.array([[0.0, 1.0], [0.0, 1.0]])
    assert metrics.interval_score(bounds, np.array([0.5, 2.0]), 0.9) == pytest.approx(11)


def test_measured_rows_undo_a_move_that_they_refute():
    rng = np.random.default_rng(0)
    calibrator = Calibrator().fit(*labelled_predictions(rng, 3000))
    # The inputs have shifted and the model is still right, which looks like a larger label shift.
    target = Gaussian(rng.normal(1.2, 0.86, 3000), 0.5)
    truth = rng.normal(target.mean, 0.5)
    adapted = calibrator.adapt(target)
    revised = adapted.recalibrate(target[:300], truth[:300])
    assert (adapted.predict(target) - target.mean).mean() > 0.25
    np.testing.assert_array_equal(revised.predict(target), target.mean)
    assert length(revised.interval(target)) == pytest.approx(2 * 1.645 * 0.5, rel=0.1)
    assert coverage(revised.interval(target), truth) == pytest.approx(0.9, abs=0.04)
