import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from synthetic import coverage, labelled_predictions

from tiltband import Calibrator, Gaussian, TiltbandWarning

pytestmark = pytest.mark.filterwarnings("ignore::tiltband.TiltbandWarning")
ESTIMATORS = ["auto", "moments", "quadratic", "logistic", "gaussian_mean"]


def adapted(shift, seed=0, n=2000, m=2000, slope=0.0, curvature=0.0, **model):
    rng = np.random.default_rng(seed)
    source, y = labelled_predictions(rng, n, **model)
    target, _ = labelled_predictions(rng, m, slope, curvature, **model)
    return Calibrator(shift=shift).fit(source, y).adapt(target), y, target


def codes(calibrator):
    return {diagnostic.code for diagnostic in calibrator.diagnostics_}


def test_logistic_matches_unpenalised_scikit_learn():
    calibrator, y, target = adapted("logistic", m=700, slope=-0.5)
    oracle = LogisticRegression(C=1e15, tol=1e-12, max_iter=1000)
    oracle.fit(np.r_[y, target.mean][:, None], np.r_[np.zeros(2000), np.ones(700)])
    assert calibrator.shift_.slope == pytest.approx(oracle.coef_[0, 0], rel=1e-5)


def test_gaussian_mean_follows_the_papers_equation():
    calibrator, y, target = adapted("gaussian-mean", slope=-0.5)
    assert calibrator.shift_.slope == pytest.approx((target.mean.mean() - y.mean()) / y.var())


def test_shift_rows_replace_the_calibration_rows_in_the_estimate():
    rng = np.random.default_rng(0)
    (source, y), (other, other_y), (target, _) = (labelled_predictions(rng, 99) for _ in range(3))
    calibrator = Calibrator(shift="gaussian_mean").fit(source, y, shift_rows=(other, other_y))
    expected = (target.mean.mean() - other_y.mean()) / other_y.var()
    assert calibrator.adapt(target).shift_.slope == pytest.approx(expected)


@pytest.mark.parametrize("wrong", [False, True])
@pytest.mark.parametrize("shift", ["moments", "auto"])
def test_slope_is_unbiased_and_its_error_honest(shift, wrong):
    found = [adapted(shift, seed, slope=-0.7, wrong=wrong)[0].shift_ for seed in range(150)]
    slopes = np.array([each.slope for each in found])
    assert slopes.mean() == pytest.approx(-0.7, abs=0.015)
    assert np.mean([each.standard_error for each in found]) == pytest.approx(slopes.std(), rel=0.2)
    assert np.mean([each.curvature != 0 for each in found]) < 0.02


@pytest.mark.parametrize("curvature", [-1.0, 0.2])
@pytest.mark.parametrize("shift", ["quadratic", "auto"])
def test_curvature_is_found_with_an_honest_error(shift, curvature):
    found = [adapted(shift, seed, 5000, 5000, 0.2, curvature)[0].shift_ for seed in range(60)]
    values = np.array([each.curvature for each in found])
    assert values.mean() == pytest.approx(curvature, rel=0.08)
    assert np.mean([each.curvature_error for each in found]) == pytest.approx(
        values.std(), rel=0.35
    )


@pytest.mark.parametrize("curvature", [0.0, -1.0])
def test_the_printed_shift_repeats_the_result(curvature):
    rng = np.random.default_rng(0)
    source, y = labelled_predictions(rng, 2000)
    target, _ = labelled_predictions(rng, 2000, 0.5, curvature)
    first = Calibrator().fit(source, y).adapt(target)
    again = Calibrator(shift=str(first.shift_)).fit(source, y)
    np.testing.assert_allclose(again.interval(target), first.interval(target), atol=1e-9)


@pytest.mark.parametrize("shift", ESTIMATORS)
def test_a_batch_beyond_every_label_gets_a_bounded_answer_and_a_warning(shift):
    source, y = labelled_predictions(np.random.default_rng(0), 300)
    target = Gaussian(np.linspace(8, 9, 200), 0.5)
    with pytest.warns(TiltbandWarning, match="runs past the calibration labels"):
        calibrator = Calibrator(shift=shift).fit(source, y).adapt(target)
    assert 0 < calibrator.shift_.slope < 20
    assert not np.isnan(calibrator.interval(target)).any()


@pytest.mark.parametrize("shift", ["auto", 3.0])
def test_a_slope_of_three_standard_deviations_is_explained(shift):
    calibrator, _, target = adapted(shift, slope=3.0)
    assert {"few_effective_rows", "beyond_calibration_labels"} <= codes(calibrator)
    assert not np.isnan(calibrator.interval(target)).any()


@pytest.mark.parametrize("shift", ESTIMATORS)
@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_a_model_with_no_skill_is_named(shift, noise):
    rng = np.random.default_rng(0)
    source, target = (Gaussian(noise * rng.normal(size=500), 1.0) for _ in range(2))
    calibrator = Calibrator(shift=shift).fit(source, rng.normal(size=500)).adapt(target)
    assert "weak_model" in codes(calibrator)
    assert abs(calibrator.shift_.slope) < 0.2
    assert np.isfinite(calibrator.interval(target)).all()


@pytest.mark.parametrize("shift", ESTIMATORS)
@pytest.mark.parametrize(("n", "m"), [(1, 1), (2, 5), (12, 1), (300, 1)])
def test_tiny_samples_give_no_nan(shift, n, m):
    for seed in range(5):
        calibrator, _, target = adapted(shift, seed, n, m, noise=0.2)
        assert not np.isnan(calibrator.interval(target)).any()


def test_a_batch_that_no_tilt_explains_is_named():
    rng = np.random.default_rng(0)
    source, y = labelled_predictions(rng, 2000)
    target, _ = labelled_predictions(rng, 4000)
    holed = target[np.abs(np.abs(target.mean) - 0.5) > 0.35]
    assert "unexplained_batch" in codes(Calibrator().fit(source, y).adapt(holed))


def test_a_batch_picked_by_prediction_is_named_and_still_covered():
    rng = np.random.default_rng(0)
    source, y = labelled_predictions(rng, 3000)
    target, labels = labelled_predictions(rng, 5000)
    picked = np.argsort(target.mean)[:1000]
    covered = {}
    for hedge in (None, False):
        calibrator = Calibrator(hedge=hedge).fit(source, y).adapt(target[picked])
        assert "cut_by_prediction" in codes(calibrator) and calibrator.hedged_ == (hedge is None)
        covered[hedge] = coverage(calibrator.interval(target[picked]), labels[picked])
    assert covered[False] < 0.8 and covered[None] > 0.89


def test_repeated_rows_are_no_evidence_of_curvature():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        source, y = labelled_predictions(rng, 3000)
        target = labelled_predictions(rng, 40)[0][np.arange(1000) % 40]
        assert Calibrator().fit(source, y).adapt(target).shift_.curvature == 0


@pytest.mark.parametrize("slope", [0.0, 0.6])
def test_an_ordinary_shift_raises_no_alarm(slope):
    assert sum(bool(adapted("auto", seed, slope=slope)[0].diagnostics_) for seed in range(50)) <= 1


def piled_up(rng, rows, limit):
    """Labels cut off at an assay's upper limit, and a linear model's predictions of them."""
    y = np.minimum(rng.normal(size=rows), limit)
    x = rng.normal(y, y.std())
    return Gaussian(y.mean() + (x - y.mean()) / 2, y.std() / np.sqrt(2)), y


@pytest.mark.parametrize("shift", ["auto", "moments", "quadratic"])
@pytest.mark.parametrize("limit", [-0.3, 0.5, 2.0])
@pytest.mark.parametrize("drift", [0.3, 0.6, 1.2])
def test_labels_piled_at_a_limit_do_not_let_the_tilt_run_away(shift, limit, drift):
    rng = np.random.default_rng(0)
    (source, y), (target, _) = (piled_up(rng, 3000, limit) for _ in range(2))
    target = Gaussian(target.mean + drift * y.std(), target.std)
    calibrator = Calibrator(shift=shift).fit(source, y).adapt(target)
    assert np.median(calibrator.predict(target)) < limit + 3 * y.std()
    assert np.median(np.diff(calibrator.interval(target))) < np.ptp(y) + 2 * y.std()


def test_a_batch_that_the_model_is_less_sure_of_is_named_and_hedged():
    rng = np.random.default_rng(0)
    source, y = labelled_predictions(rng, 2000)
    target, _ = labelled_predictions(rng, 1000, slope=0.5)
    calibrator = Calibrator().fit(source, y).adapt(Gaussian(target.mean, 1.1 * target.std))
    assert codes(calibrator) == {"unfamiliar_batch"} and calibrator.hedged_


def test_one_wild_row_does_not_make_a_batch_unfamiliar():
    rng = np.random.default_rng(0)
    (source, y), (target, _) = labelled_predictions(rng, 500), labelled_predictions(rng, 100)
    calibrator = Calibrator().fit(Gaussian(source.mean, 0.5), y)
    assert not codes(calibrator.adapt(Gaussian(target.mean, [500.0] + 99 * [0.5])))


def test_a_few_close_analogues_do_not_shorten_the_intervals():
    calibrator = Calibrator().fit(*labelled_predictions(np.random.default_rng(0), 5000))
    series = Gaussian(np.linspace(-0.1, 0.1, 40), 0.5)
    found = calibrator.adapt(series).interval(series)
    np.testing.assert_allclose(found, calibrator.interval(series), atol=0.02)


def test_a_steep_slope_on_few_rows_is_not_taken_for_both_extremes():
    for seed in range(60):
        assert adapted("auto", seed, 100, 5000, slope=-1.5)[0].shift_.curvature <= 0
